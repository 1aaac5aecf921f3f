"""The command line, as a user meets it."""

import json
import re

import matplotlib
import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup

import sbgp
from sbgp.analysis import stored
from sbgp.cli import options, train
from sbgp.inference.result import METHODS
from sbgp.inference.training import RECIPES, load_estimator
from sbgp.records import fetch_era5
from tools.reference import leaf_commands

AUTUMN = ["--season", "09-21:12-21", "--block", "7"]
PAIR = ["--pair", "Brussels", "Nivelles"]
NAMES = ['=A1 "x" $\\b{ $', "<script>'B'</script>"]


@pytest.fixture
def gauges(tmp_path):
    """A file of two undated series with awkward names, and one row that lacks a value."""
    values = sbgp.SBGP.from_tail(0.8, 0.2, 0.2, 30, 30, 0.1, 0.7).rvs(300, rng=1) + 50
    values[5, 0] = np.nan
    pd.DataFrame(values, columns=NAMES).to_csv(tmp_path / "my gauges.csv", index=False)
    return tmp_path / "my gauges.csv"


@pytest.mark.parametrize("context", list(leaf_commands()), ids=lambda context: context.command_path)
def test_each_command_has_help_with_an_example(run, context):
    status, out, _ = run(*context.command_path.split()[1:], "--help")
    assert status == 0 and re.search(rf"Example:\s+{context.command_path}", out)


def test_the_methods_offered_are_those_that_exist():
    assert set(options.METHODS) == set(METHODS) and set(train.NETWORKS) == set(RECIPES)


@pytest.mark.flanders
def test_the_belgian_pair_has_its_known_exceedances(run):
    status, out, _ = run("fit", "flanders", *PAIR, *AUTUMN, "--method", "nbe-penalised")
    assert status == 0 and "183 exceedances in 559 blocks" in out
    assert re.search(r"^xi1( +\d\.\d+){3}$", out, re.MULTILINE)


def test_the_json_and_the_saved_fit_are_what_the_library_gives(run):
    extras = ["--json", "--save", "fit.json", "--levels", 30, 30, "--seed", 3, "--coverage", 0.8]
    status, out, _ = run("fit", "synthetic", *PAIR, *AUTUMN, *extras)
    printed, saved = json.loads(out, parse_constant=pytest.fail), sbgp.load_fit("fit.json")
    weekly = sbgp.block_maxima(sbgp.load("synthetic", sites=PAIR[1:]), 7, AUTUMN[1])
    fit = sbgp.fit(sbgp.exceedances(weekly), rng=3)
    assert status == 0 and printed["synthetic"]
    assert printed["n_exceedances"] == len(fit.sample)
    assert printed["thresholds"] == fit.sample.thresholds.tolist()
    assert printed["parameters"] == fit.summary(0.8).to_dict("index")
    assert printed["risk"][0]["period_upper"] == fit.return_period((30, 30), level=0.8).upper
    np.testing.assert_array_equal(saved.draws, fit.draws)


def test_a_dropped_row_is_mentioned_once_in_text_and_in_the_json(run, gauges):
    status, out, err = run("fit", gauges, "--thresholds", 50, 50, "--levels", 60, 60)
    assert status == 0 and (out + err).count("1 of 300 rows") == 1
    assert f"{NAMES[0]} > 60 and {NAMES[1]} > 60" in out
    printed = json.loads(run("fit", gauges, "--json")[1])
    assert printed["names"] == NAMES and "1 of 300 rows" in " ".join(printed["warnings"])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["fit", "absent.csv"], "absent.csv"),
        (["fit", "synthetic", "--pair", "Brussels", "Atlantis"], "Atlantis"),
        (["fit", "synthetic", "--pair", "-33.9,18.4", "Spa"], "-33.9"),
        (["fit", "my gauges.csv", "--quantile", "70"], "--quantile"),
        (["fit", "my gauges.csv", "--quantile", "0.99"], "30"),
        (["fit", "my gauges.csv", "--quantile", "0.8", "--thresholds", "1", "1"], "not both"),
        (["fit", "my gauges.csv", "--block", "7"], "dates"),
        (["fit", "my gauges.csv", "--save", "my gauges.csv"], "one of the inputs"),
        (["fit", "my gauges.csv", "--save", "my gauges.csv/fit.json"], "cannot write"),
        (["fit", "my gauges.csv", "--estimator", "my gauges.csv"], "estimator"),
        (["fit", "my gauges.csv", "--methd", "mle"], "--method"),
        (["fit", "my gauges.csv", "--covariate", "seasons"], "no file 'seasons'"),
        (["fit", "my gauges.csv", "--covariate", "my gauges.csv"], "has no dates"),
        (["fit", "my gauges.csv", "--covariate", "trend"], "--date-column"),
        (["fit", "my gauges.csv", "--covariate", "trend", "--method", "mle"], "--method copula"),
        (["fit", "my gauges.csv", "--at", "2030"], "--covariate trend"),
        (["fit", "my gauges.csv", "--at", "soon"], "NAME=NUMBER"),
        (["fit", "my gauges.csv", "--at", "2030", "--at", "2040"], "twice"),
        (["map", "my gauges.csv", "--covariate", "trend", "--at", "2030"], "--levels"),
        (["map", "my gauges.csv", "--levels", "60", "60"], "no dates"),
        (["map", "my gauges.csv", "--out", "map.txt"], "must end in"),
        (["map", "my gauges.csv", "--out", "map.png"], "no coordinates"),
        (["map", "my gauges.csv", "--quantile", "0.99"], "no pair could be fitted"),
        (["train", "--out", "w", "--steps", "0"], "steps"),
        (["train", "--out", "w", "--xi", "0.5", "0.1"], "xi"),
        (["fetch", "era5", "--months", "9,13"], "13"),
        (["sweep", "absent.yml"], "absent.yml"),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, list) else "",
)
def test_a_refusal_is_one_line_and_loses_nothing(run, gauges, arguments, cause):
    before = gauges.read_bytes()
    status, out, err = run(*arguments)
    assert status != 0 and out == ""
    assert len(err.splitlines()) == 1 and cause in err
    assert list(gauges.parent.iterdir()) == [gauges] and gauges.read_bytes() == before


def test_a_map_is_written_in_each_form_and_keeps_a_failed_pair(run):
    rain = sbgp.load("synthetic", sites=["Brussels", "Ostend", "Spa"]).to_pandas()
    rain.rename(columns={"Spa": "=Spa"}).assign(Dry=0.0).to_csv("rain.csv")
    arguments = ["--reference", "Brussels", *AUTUMN, "-o", "map.nc", "-o", "map.csv"]
    status, out, err = run("map", "rain.csv", *arguments)
    assert status == 0 and "2 of 3 pairs" in out and "constant" in err
    table, pairs = pd.read_csv("map.csv"), stored.read("map.nc", "pairs")
    assert table["site2"].tolist() == ["Ostend", "'=Spa", "Dry"]
    np.testing.assert_allclose(table["w"], pairs["estimate"].sel(parameter="w"))


@pytest.mark.parametrize("model", [[], ["--covariate", "trend", "--levels", 30, 30]])
@pytest.mark.parametrize("reference", [[], ["--reference", "Brussels"]])
def test_a_map_is_drawn(run, monkeypatch, tmp_path, reference, model):
    few = sbgp.load("synthetic", sites=["Brussels", "Ostend", "Spa", "Nivelles"])
    monkeypatch.setattr("sbgp.records.sources.load", lambda *_, **__: few)
    with matplotlib.rc_context():
        status, out, _ = run("map", "synthetic", *reference, *AUTUMN, *model, "-o", "map.svg")
    assert status == 0 and "synthetic pairs" in out
    picture = (tmp_path / "map.svg").read_text()
    assert "synthetic data" in picture
    assert ("return period" in picture) == ("chi(0.99)" in picture) == bool(model)
    assert ("threshold with trend" in picture) == bool(model and reference)


def test_a_trained_network_is_the_one_that_fits(run, gauges):
    settings = ["--method", "nbe", "--steps", 2, "--sizes", 30, 40, "--xi", 0.1, 0.2]
    assert run("train", *settings, "--out", "mine.safetensors")[0] == 0
    assert load_estimator("mine.safetensors").prior.xi == (0.1, 0.2)
    _, out, _ = run("fit", gauges, "--method", "nbe", "--estimator", "mine.safetensors")
    assert "trained on 30 to 40" in out
    assert run("fit", gauges, "--estimator", "mine.safetensors")[1] == out


def test_fetching_passes_its_options_on(run, monkeypatch):
    calls = []
    monkeypatch.setattr(fetch_era5, "fetch_era5", lambda *a, **k: calls.append(k) or [1, 2])
    assert "2 files" in run("fetch", "era5", "--area", 52, -3.5, 47, 7, "--months", "9,10")[1]
    wanted = {"years": (1950, 2024), "area": (52, -3.5, 47, 7), "months": [9, 10]}
    assert calls == [wanted | {"progress": False}]


def test_a_report_is_one_page_in_which_names_stay_text(run, gauges):
    status, out, err = run("report", gauges, "--thresholds", 50, 50, "--levels", 61, 62)
    source = (gauges.parent / "report.html").read_text()
    page = BeautifulSoup(source, "html.parser")
    assert status == 0 and "299 exceedances" in out and "1 of 300 rows" in err
    assert page.h2.text == "The answer" and "method = 'copula'" in page.footer.text
    assert page.strong.text == out.splitlines()[1] and "per observation" in out
    assert page.h1.text == f"Joint extremes of {NAMES[0]} and {NAMES[1]}"
    assert f"{NAMES[0]} and {NAMES[1]} share 299 observations" in page.main.text
    assert f"{NAMES[0]} > 61 and {NAMES[1]} > 62" in [cell.text for cell in page("td")]
    assert "1 of 300 rows" in page.select_one(".admonition").text
    assert not page(["script", "link", "a"]) and page("math")
    assert [image["src"][:15] for image in page("img")] == ["data:image/png;"] * 4
    assert not re.search(r"\{(doc|numref|cite)|\\(eta|xi)", page.main.text)


def test_a_failed_report_leaves_the_old_one(run, gauges):
    old = gauges.with_name("report.html")
    old.write_text("earlier")
    status, _, err = run("report", gauges, "--pair", "Atlantis", "Mu")
    assert status == 1 and len(err.splitlines()) == 1 and "Atlantis" in err
    assert old.read_text() == "earlier" and len(list(old.parent.iterdir())) == 2
