"""Tables, curves, maps and commands answer as the truth does, where events grow in number."""

import json
from dataclasses import replace

import numpy as np
import pytest

import sbgp
from sbgp.analysis.return_curves import observed_return_levels, record_in_climate, return_curves
from sbgp.analysis.risk import compare_assumptions, risk_table
from sbgp.cli.main import main
from sbgp.records.frames import as_record
from tests.truth.worlds import KINDS, World

LEVEL, YEAR = 5, 2100  # in that year, events are 1.6 times as many as on average

pytestmark = pytest.mark.filterwarnings("ignore::sbgp.SBGPWarning")


@pytest.fixture(scope="module")
def world():
    return World("claims", "trend", replace(KINDS["claims"], years=100))


@pytest.fixture(scope="module")
def claims(world, tmp_path_factory):
    path = tmp_path_factory.mktemp("list") / "claims.csv"
    world.frame().rename_axis("date").to_csv(path)
    return path


def true_period(world, level=LEVEL, event="both"):
    return pytest.approx(1 / world.yearly(level, event, YEAR), rel=0.2)


def test_tables_and_curves(world, claims):
    sample = sbgp.exceedances(sbgp.load(claims, duplicates="keep"))
    fit = sbgp.fit(sample, "copula", 0, draws=40, covariates="trend")
    assert risk_table(fit, LEVEL)["return_period"][0] == true_period(world)
    assert compare_assumptions(fit, LEVEL)["return_period"]["sBGP"] == true_period(world)
    curve = return_curves(fit, 0.5, level=None)
    assert true_period(world, curve[["x1", "x2"]].min(axis=1).max()) == 0.5
    years, level = observed_return_levels(record_in_climate(fit)).iloc[-200]
    assert years == true_period(world, level, "first")


def test_a_map(world, claims):
    data = sbgp.load(claims, duplicates="keep")
    pairs = sbgp.fit_pairs(data, "a", 0.7, "copula", 0, draws=40, covariates="trend", levels=LEVEL)
    assert pairs["return_period"].item() == true_period(world)


def test_the_summary_of_a_command(world, claims, capsys):
    flags = f"--duplicates keep --covariate trend --level {LEVEL} --json"
    assert main(["fit", str(claims), *flags.split()]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary["risk"][0]["return_period"] == true_period(world)
    assert summary["blocks_per_year"] == pytest.approx(world.rows(YEAR).sum(), rel=0.1)


def test_a_series_that_starts_late_has_the_events_of_its_own_years(world):
    frame = world.frame()
    frame.loc[:"2055", "b"] = np.nan
    data = as_record(frame, "keep")
    fit = sbgp.fit(sbgp.exceedances(data), "copula", 0, draws=40, covariates="trend")
    assert fit.return_period(LEVEL).estimate == true_period(world)
    pairs = sbgp.fit_pairs(data, "a", 0.7, "copula", 0, draws=40, covariates="trend", levels=LEVEL)
    assert pairs["return_period"].item() == true_period(world)


@pytest.mark.parametrize(("block", "method"), [(None, "copula"), (7, "copula"), (7, "neural")])
def test_a_series_that_is_observed_in_summer_alone_answers_for_the_summer(block, method):
    world = World("daily rows", "season", replace(KINDS["daily rows"], years=80))
    frame = world.frame()
    summer = frame.index.month.isin([6, 7, 8])
    frame.loc[~summer, "b"] = np.nan
    data = sbgp.block_maxima(frame, block)
    with pytest.warns(sbgp.SBGPWarning, match="observed together in only 2.% of the year"):
        fit = sbgp.fit(sbgp.exceedances(data, 0.8), method, 0)
    pairs = sbgp.fit_pairs(data, "a", 0.8, method, 0, levels=3.5)
    counted = 80 / (fit.sample.blocks > 3.5).all(axis=1).sum()
    for found in (fit.return_period(3.5).estimate, pairs["return_period"].item()):
        assert found == pytest.approx(counted, rel=0.2)
