"""`sbgp fit` and `sbgp report` on three or more series."""

import json

import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from scipy import stats

import sbgp
from sbgp.publish.sweep import run_sweep

NAMES = ["North", "=South $x{ $", "<b>East</b>", "West"]


@pytest.fixture
def network(tmp_path):
    """Four independent unit exponentials, a row a day, of which no row is complete."""
    values = np.random.default_rng(0).exponential(size=(2000, 4))
    values[np.arange(2000), np.arange(2000) % 4] = np.nan
    days = pd.date_range("2000-01-01", periods=2000, name="date")
    pd.DataFrame(values, days, NAMES).to_csv(tmp_path / "four.csv")
    return "four.csv"


@pytest.mark.parametrize(
    ("flags", "words", "truth"),
    [
        ("--at-least 3 --level 1.5", "at least 3 of", stats.binom.sf(2, 4, np.exp(-1.5))),
        ("--event all --level 1,2,0.5,0.5", "(1, 2, 0.5, 0.5)", np.exp(-4)),
        ("--event any --level 3 --no-pool", "any of", 1 - (1 - np.exp(-3)) ** 4),
        ("--weights 2,2,2,0 --level 12", "weighted sum", stats.gamma.sf(6, 3)),
        ("--sites west,north,south --event sum --level 6", "the 3 series", stats.gamma.sf(6, 3)),
    ],
)
def test_each_event_has_its_known_probability(run, network, flags, words, truth):
    status, out, _ = run("fit", network, *flags.split(), "--json")
    printed = json.loads(out, parse_constant=pytest.fail)
    asked = printed["risk"][0]
    assert status == 0 and words in asked["words"] and printed["pooled"] != ("--no-pool" in flags)
    assert asked["probability"] == pytest.approx(truth, rel=0.25)
    assert asked["return_period"] == pytest.approx(1 / 365.25 / asked["probability"], rel=0.01)


def test_the_summary_and_the_saved_fit_agree(run, network):
    flags = ["--threshold", 1.25, "--level", 2, "--coverage", 0.8, "--save", "fit.json"]
    printed = json.loads(run("fit", network, *flags, "--json")[1])
    saved = sbgp.load_fit("fit.json")
    assert (printed["format"], printed["names"]) == ("sbgp-joint-summary", NAMES)
    assert printed["thresholds"] == [1.25] * 4 and printed["quantile"] is None
    assert printed["parameters"]["xi4"]["upper"] == saved.summary(0.8).xi_upper["West"]
    assert printed["risk"][0]["lower"] == saved.probability(2, 2, level=0.8).lower
    assert "at least 2 of the 4 series above 2\n  Probability" in run("fit", network, *flags)[1]


def test_two_of_the_sites_are_a_pair(run, network):
    common = ["fit", network, "--method", "copula", "--json"]
    new = run(*common, "--sites", "North,West", "--level", 3, "--threshold", 1)
    assert new == run(*common, "--pair", "North", "West", "--levels", 3, 3, "--thresholds", 1, 1)
    assert json.loads(new[1])["format"] == "sbgp-fit-summary"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("fit --method copula", "--method is for two series"),
        ("fit --covariate trend", "--covariate is for two series"),
        ("report --covariate trend --at-least 2", "--covariate is for two series"),
        ("fit --levels 3 3", "--pair"),
        ("fit --levels 3 --block 7", "did you mean --level?"),
        ("fit --levels 3 3 3 3", "did you mean --level?"),
        ("fit --level 1,2,3", "4 series need one level or 4"),
        ("fit --level 1 2 3 4", "commas"),
        ("fit --level high", "not a number"),
        ("fit --at-least 5", "1 to 4"),
        ("fit --at-least 2 --event all", "not both"),
        ("fit --threshold 1 --quantile 0.9", "not both"),
        ("fit --weights 1,2", "4 weights"),
        ("fit --sites North West South", "commas"),
        ("fit --sites North,West,Atlantis", "Atlantis"),
        ("report --pair North West --at-least 2", "three or more"),
    ],
)
def test_a_refusal_names_its_cause(run, network, arguments, cause):
    command, *flags = arguments.split()
    status, out, err = run(command, network, *flags)
    assert status != 0 and out == "" and len(err.splitlines()) == 1 and cause in err


@pytest.mark.slow
def test_a_report_opens_with_the_answer_and_keeps_names_as_text(run, network, tmp_path):
    status, out, _ = run("report", network, "--level", 3)
    page = BeautifulSoup((tmp_path / "report.html").read_text(), "html.parser")
    assert status == 0 and page.h1.text == "Joint extremes of 4 series"
    assert page.h2.text == "The answer" and page.strong.text == out.splitlines()[1]
    assert "at least 2 of the 4 series above 3" in out and "no map" in page.main.text
    assert set(NAMES) <= {cell.text for cell in page("th")} and not page(["b", "script", "a"])


@pytest.mark.slow
def test_a_sweep_runs_the_report_for_a_network(tmp_path):
    plan = "chapter: your_own_network\nparameters: {levels: 20}\ngrid: {event: [any, 6, all]}"
    (tmp_path / "sweep.yml").write_text(plan)
    runs = run_sweep(tmp_path / "sweep.yml", tmp_path, jobs=1, progress=False)
    assert set(runs["run_error"]) == {""} and (runs["return_period"].diff()[1:] > 0).all()
