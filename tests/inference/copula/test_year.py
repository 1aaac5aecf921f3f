"""A year's answers, beyond the table in tests/truth: other covariates, and stored fits."""

import gzip
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sbgp
from sbgp.analysis.clusters import decluster
from sbgp.analysis.return_curves import record_in_climate
from sbgp.inference.copula.covariates import calendar_of, terms
from sbgp.inference.methods import fit_many
from tests.truth.worlds import World, draw, survival, winter


def quiet(sample, covariates):
    (fit,) = fit_many([sample], "copula", [0], 40, covariates=covariates)
    return fit


def record(scale, times, quantile=0.8, seed=0, **options):
    frame = pd.DataFrame(draw(np.asarray(scale), np.random.default_rng(seed)), times)
    return sbgp.exceedances(frame, quantile, **options)


def noise(times, seed=1):
    return pd.Series(np.random.default_rng(seed).normal(size=len(times)), times, name="flow")


@pytest.fixture(scope="module")
def weekly():
    """Weekly rows, which fall on other dates each year, with a covariate that has no memory."""
    flow = noise(pd.date_range("1700", "2019-12-31", freq="7D"))
    scale = np.exp(0.3 * flow)
    return scale, quiet(record(scale, flow.index), [flow])


def test_each_year_has_the_period_of_its_own_values(weekly):
    scale, fit = weekly
    for year in (1750, 1900, 2019):
        truth = 1 / (survival(8, scale[str(year)]).mean() * 365.25 / 7)
        assert fit.at(year).return_period(8, "first").estimate == pytest.approx(truth, rel=0.13)
    assert "flow as in 2019, when its mean was" in fit.describe()


def test_a_few_times_stand_for_the_whole_year(weekly):
    fit = weekly[1]
    design, rows = fit.year_design()
    whole = replace(fit._law, adjustment=fit.effects.adjustment(design, rows / rows.sum()))
    levels = np.array([[6.0, 6], [15, 15], [40, 40]])
    assert len(fit._law.weights) <= 20 < len(rows)
    assert fit._law.both(levels) == pytest.approx(whole.both(levels), rel=0.02)


def test_a_value_is_held_all_year_with_a_warning(weekly):
    with pytest.warns(sbgp.SBGPWarning, match="flow varies within the year, and is held at 1"):
        held = weekly[1].at(flow=1)
    truth = survival(6, np.exp(0.3))
    assert held.probability(6, "first").estimate == pytest.approx(truth, rel=0.12)
    assert held.at(2000).warnings == weekly[1].warnings


def test_the_record_is_carried_to_the_year_asked_for(weekly):
    fit = weekly[1].at(1900)
    counted = (record_in_climate(fit).blocks[:, 0] > 6).mean()
    assert counted == pytest.approx(fit.probability(6, "first").estimate, rel=0.1)


def test_a_year_and_its_values_are_saved(weekly, tmp_path):
    weekly[1].at(1900).save(tmp_path / "fit.json")
    again = sbgp.load_fit(tmp_path / "fit.json")
    assert again.return_period(8) == weekly[1].at(1900).return_period(8)
    assert again.at(1950).return_period(8) == weekly[1].at(1950).return_period(8)


def test_a_block_takes_the_mean_of_a_finer_covariate_and_a_part_year_is_unknown():
    flow = noise(pd.date_range("2001", "2011-03-31"))
    days = flow[:"2010"].index
    frame = pd.DataFrame(draw(np.ones(len(days)), np.random.default_rng(0)), days)
    sample = sbgp.exceedances(sbgp.block_maxima(frame, 10, "06-01:08-29"))
    (term,) = terms(sample, [flow])
    assert term.in_year(2005) == pytest.approx(
        flow["2005-06-01":"2005-08-29"].to_numpy().reshape(9, 10).mean(axis=1)
    )
    assert term.table[:, 0].tolist() == list(range(2001, 2011))


def test_months_count_alike_in_leap_years_and_despite_gaps():
    months = pd.date_range("1950", periods=480, freq="MS")
    months = months[(months.month > 3) | (months.year % 2 == 0)]
    with pytest.warns(sbgp.SBGPWarning, match="have no row"):
        sample = record(np.ones(len(months)), months)
    assert calendar_of(sample, terms(sample, ["season"])).rows == pytest.approx(np.ones(12))


@pytest.mark.parametrize("known", ["every day", "at the events"])
def test_events_that_come_when_a_covariate_is_high_are_answered_for_those_days(known):
    flow = noise(pd.date_range("1870", "2019-12-31"))
    rate, scale = 0.1 * np.exp(0.7 * flow.clip(upper=3)), np.exp(0.25 * flow)
    hit = np.random.default_rng(2).random(len(flow)) < rate
    sample = record(scale[hit], flow.index[hit], 0.7, duplicates="keep")
    fit = quiet(sample, [flow if known == "every day" else flow[hit]])
    years = range(1900, 2010, 5)
    found = np.mean([1 / fit.at(year).return_period(5, "first").estimate for year in years])
    truth = (rate * survival(5, scale)).groupby(flow.index.year).sum()[list(years)].mean()
    assert found == pytest.approx(truth, rel=0.15)


def test_the_number_of_events_follows_a_trend_only_if_it_does():
    days = pd.date_range("1950", "2019-12-31")
    for growth in (0.0, 0.02):
        rate = 0.06 * np.exp(growth * (days.year.to_numpy() - 2019))
        times = days.repeat(np.random.default_rng(0).poisson(rate))
        sample = record(np.ones(len(times)), times, duplicates="keep")
        fit = quiet(sample, ["trend"])
        assert fit.region.blocks_per_year == pytest.approx(0.06 * 365.25, rel=0.1)
        assert ("number of events follows" in fit.describe()) == bool(growth)
        early = fit.at(1960).region.blocks_per_year
        assert early == pytest.approx(0.06 * 365.25 * np.exp(-59 * growth), rel=0.15)
        again = quiet(fit.at(1960).sample, ["trend"])
        assert again.return_period(4) == fit.return_period(4)


def test_a_reopened_trend_carries_the_record_to_its_climate(tmp_path):
    days = pd.date_range("1990", "2019-12-31", freq="7D")
    fit = quiet(record(np.linspace(1, 3, len(days)), days), ["trend"])
    fit.save(tmp_path / "fit.json")
    carried = record_in_climate(sbgp.load_fit(tmp_path / "fit.json")).blocks
    assert carried == pytest.approx(record_in_climate(fit).blocks)
    assert carried[:500].mean() == pytest.approx(3 / 0.9, rel=0.2)


@pytest.mark.slow
def test_clusters_of_a_seasonal_record_with_gaps_have_their_counted_rate():
    world = World("daily rows", "season")
    frame = world.frame()
    lost = frame.index.month.isin([12, 1, 2]) & (frame.index.year % 2 == 0)
    with pytest.warns(sbgp.SBGPWarning):
        whole, part = (decluster(sbgp.exceedances(x, 0.9)) for x in (frame, frame[~lost]))
    counted = (whole.blocks[:, 0] > 6).sum() / world.kind.years
    found = quiet(part, ["season"]).return_period(6, "first").estimate
    assert found == pytest.approx(1 / counted, rel=0.12)


def stored(name, folder):
    packed = Path(__file__).with_name(f"{name}_v2.json.gz").read_bytes()
    (folder / "fit.json").write_bytes(gzip.decompress(packed))
    return sbgp.load_fit(folder / "fit.json")


def test_a_format_2_fit_with_a_monthly_covariate_gets_its_year_back(tmp_path):
    """The file has synthetic weeks of 1990 to 2019, and their covariate until 2025."""
    fit = stored("monthly", tmp_path)
    (term,) = fit.effects.terms
    temperature = term.points[1] + term.points[3] * term.columns[fit.sample.years == 2019, 0]
    truth = 1 / survival(7, np.exp(0.07 * (temperature - 10))).sum()
    found = fit.return_period(7, "first")
    assert found.lower < truth < found.upper < 2.5  # at the mean temperature it is 3.1
    assert fit.at(2025).return_period(7, "first").estimate == pytest.approx(truth, rel=0.5)


def test_a_format_2_list_of_storms_gets_its_seasonal_mix(tmp_path):
    """The file has synthetic storms of 30 years, most of them in winter, on distinct dates."""
    fit = stored("storms", tmp_path)
    truth = 30 / survival(7, np.exp(0.5 * winter(fit.sample.times.astype("M8[D]")))).sum()
    found = fit.return_period(7, "first")
    assert fit.sample.kind == "events"
    assert found.lower < truth < found.upper and found.estimate < 1.8  # equal weights give 2.3
