from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sbgp.inference import questions


def test_the_papers_model_is_simulated_as_its_record_was(known_fit):
    fit = known_fit(blocks=60_000)
    table = fit.simulate(1200, rng=0)
    assert list(table) == ["year", "A", "B"] and table.attrs["synthetic"]
    values = table[["A", "B"]].to_numpy()
    assert (values > fit.sample.thresholds).any(axis=1).all()
    for direction in [(1, 0), (0, 1), (1, 1), (1, -1)]:
        assert stats.ks_2samp(values @ direction, fit.sample.values @ direction).pvalue > 0.001


def test_the_copula_simulates_the_law_of_its_record(gaussian_fit, gaussian_blocks):
    fit, truth = gaussian_fit(), gaussian_blocks(300_000, 0.5, seed=1)
    values = fit.simulate(2000, rng=0)[["A", "B"]].to_numpy()
    truth = truth[(truth > fit.sample.thresholds).any(axis=1)]
    assert len(values) / (2000 * 365.25 / 7) == pytest.approx(len(truth) / 300_000, rel=0.04)
    for direction in [(1, 0), (0, 1), (2, 1), (2, -1)]:
        assert stats.ks_2samp(values @ direction, truth @ direction).statistic < 0.03


@pytest.mark.parametrize("changes", [{"years": 40}, {"years": 60, "growth": 0.01, "swing": 0.3}])
def test_simulated_counts_agree_with_the_copulas_probabilities(gaussian_fit, changes):
    fit = gaussian_fit(**changes)
    u, years = fit.region.thresholds, 6000
    values = fit.simulate(years, rng=0, uncertainty=True)[["A", "B"]].to_numpy()
    asked = [(u * 1.5, "both"), (u * (0.4, 1.5), "both"), (u * 2, "either")]
    counts = [questions.occurs(values, *question)[0].sum() for question in asked]
    periods = [fit.return_period(*question).estimate for question in asked]
    counts.append((values @ (0.7, 0.3) > 6).sum())
    periods.append(fit.return_period(6, "sum", weights=(0.7, 0.3)).estimate)
    expected = years / np.array(periods)
    assert (np.abs(counts - expected) < 4 * np.sqrt(expected)).all()


def test_a_trend_fit_simulates_the_climate_asked_for(gaussian_fit):
    fit = gaussian_fit(years=100, growth=0.01)
    early, late = (fit.at(year).simulate(1000, rng=0)["A"].quantile(0.7) for year in (1940, 2010))
    assert late / early == pytest.approx(np.exp(0.7), rel=0.1)


def test_blocks_are_counted_as_binomial_and_listed_events_as_poisson(known_fit):
    fit = known_fit()
    rate = len(fit.sample) / 600
    listed = replace(fit, sample=replace(fit.sample, kind="events"))
    for source, dispersion in [(fit, 1 - rate), (listed, 1)]:
        counts = source.simulate(5000, rng=0).groupby("year").size()
        assert counts.mean() == pytest.approx(52 * rate, rel=0.015)
        assert counts.var() / counts.mean() == pytest.approx(dispersion, rel=0.08)


def test_years_may_be_empty(known_fit):
    fit = known_fit(blocks_per_year=1.0)
    table = fit.simulate(6000, rng=0)
    assert table["year"].is_unique and table["year"].between(1, 6000).all()
    assert len(table) / 6000 == pytest.approx(len(fit.sample) / 600, abs=0.025)
    assert {len(fit.simulate(1, rng=seed)) for seed in range(12)} == {0, 1}


def test_with_uncertainty_the_events_of_a_year_share_one_draw(known_fit):
    fit = known_fit(spread=1.0)

    def differ_by_year(table):
        return stats.kruskal(*(x for _, x in table.groupby("year")["A"])).pvalue < 1e-3

    assert differ_by_year(fit.simulate(100, rng=0, uncertainty=True))
    assert not differ_by_year(fit.simulate(100, rng=0))


def test_a_seed_repeats_a_simulation(gaussian_fit):
    fit = gaussian_fit(years=40)
    pd.testing.assert_frame_equal(fit.simulate(20, rng=1), fit.simulate(20, rng=1))
    assert not fit.simulate(20, rng=1).equals(fit.simulate(20, rng=2))


@pytest.mark.parametrize(
    ("years", "changes", "cause"),
    [
        (0, {}, "whole number"),
        (2.5, {}, "whole number"),
        ("10", {}, "whole number"),
        (10**9, {}, "ask for fewer"),
        (10, {"names": ("year", "B")}, "rename"),
        (10, {"blocks_per_year": None}, "no dates"),
    ],
)
def test_what_cannot_be_simulated_is_refused(known_fit, years, changes, cause):
    with pytest.raises(ValueError, match=cause):
        known_fit(**changes).simulate(years)
