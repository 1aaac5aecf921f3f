import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import sbgp


@pytest.mark.parametrize(
    ("levels", "event", "weights"),
    [((40, 35), "both", None), ((45, 45), "either", None), (35, "sum", (0.7, 0.3))],
)
def test_the_chance_is_the_share_of_lives_with_the_event(known_fit, levels, event, weights):
    fit = known_fit(blocks=52 * 2 * 3000)
    blocks = fit.sample.blocks
    combine = {"both": np.all, "either": np.any}.get(event)
    hits = combine(blocks > levels, axis=1) if combine else blocks @ weights > levels
    share = hits.reshape(3000, -1).any(axis=1).mean()
    assert 0.1 < share < 0.9
    found = fit.lifetime_probability(levels, 2, event, weights=weights)
    assert found.estimate == pytest.approx(share, abs=0.03)


def test_the_chance_and_its_interval_go_with_the_return_period(gaussian_fit):
    fit = gaussian_fit(years=40)
    level = fit.return_level(100).estimate
    assert fit.lifetime_probability(level, 50, "first").estimate == pytest.approx(0.3935, abs=1e-3)
    pairs, lives = [(5, 10), (6, 12), (7, 9)], np.array([0.5, 30])
    each = np.array(fit.probability(pairs))[:, None]
    expected = 1 - (1 - each) ** (lives[:, None] * fit.sample.blocks_per_year)
    assert np.array(fit.lifetime_probability(pairs, lives)) == pytest.approx(expected)


def test_listed_events_come_as_a_poisson_process(known_fit):
    fit = known_fit(blocks_per_year=3.0)
    listed = replace(fit, sample=replace(fit.sample, kind="events"))
    rate = len(fit.sample) / 600
    for source, none in [(fit, (1 - rate) ** 3), (listed, np.exp(-3 * rate))]:
        found = source.lifetime_probability((10, 12), 1, "either")
        assert found.estimate == pytest.approx(1 - none, rel=1e-3)


def test_a_moving_climate_has_its_closed_form(gaussian_fit):
    fit = gaussian_fit(years=200, growth=0.005)
    weekly = np.exp(-8 / np.exp(0.005 * (np.arange(1920, 2020) - 2019)))
    truth = 1 - np.prod((1 - weekly) ** (365.25 / 7))
    moving = fit.lifetime_probability(8, 100, "first", start=1920)
    assert moving.lower < truth < moving.upper
    held = [fit.at(year).lifetime_probability(8, 100, "first").estimate for year in (1920, 2019)]
    assert held[0] < moving.lower and moving.upper < held[1]
    assert fit.lifetime_probability(8, 100, "first").estimate == held[1]


def test_a_moving_climate_multiplies_the_years_chances_of_no_event(gaussian_fit):
    fit = gaussian_fit(years=100, growth=0.01)
    quiet = [1 - fit.at(y).lifetime_probability((6, 12), 1).estimate for y in range(1970, 2030)]
    expected = [1 - quiet[0] ** 0.5, 1 - np.prod(quiet[:20]), 1 - np.prod(quiet)]
    found = fit.lifetime_probability((6, 12), [0.5, 20, 60], start=1970)
    assert found.estimate == pytest.approx(expected, rel=3e-3)


def test_the_users_covariate_is_followed_year_by_year(gaussian_fit):
    sample = gaussian_fit(years=40).sample
    index = pd.Series(np.random.default_rng(0).normal(size=60), range(1975, 2035), name="index")
    fit = sbgp.fit(sample, "copula", covariates=[index], draws=100, rng=0)
    quiet = [1 - fit.at(y).lifetime_probability((5, 10), 1).estimate for y in range(1990, 2010)]
    found = fit.lifetime_probability((5, 10), 20, start=1990)
    assert found.estimate == pytest.approx(1 - np.prod(quiet))
    with pytest.raises(ValueError, match="not for 2035"):
        fit.lifetime_probability((5, 10), 20, start=2020)


def test_a_life_far_beyond_the_record_warns_once_and_may_leave_the_region(gaussian_fit):
    fit = gaussian_fit(years=100, growth=0.01)
    with pytest.warns(sbgp.SBGPWarning, match="extrapolates: the year is 2119") as caught:
        fit.lifetime_probability(30, 100, start=2020)
    assert len(caught) == 1
    with pytest.raises(ValueError, match=r"climate of 20\d\d, .* outside the modelled region"):
        fit.lifetime_probability(2.5, 40, "first", start=2000)


def test_runs_warn_and_the_extremal_index_allows_for_them():
    # Each shock lasts three weeks, so the extremal index is 1/3 and P(X <= x) = exp(-3 / e^x).
    shocks = np.random.default_rng(0).gumbel(size=(13_002, 2))
    weeks = pd.date_range("1750-01-01", periods=13_002, freq="7D")
    sample = sbgp.exceedances(pd.DataFrame(shocks, weeks).rolling(3).max().dropna(), 0.9)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sbgp.SBGPWarning)
        fit = sbgp.fit(sample, "copula", draws=200, rng=0)
    truth = 1 - np.exp(-5 * 365.25 / 7 * np.exp(-6))
    with pytest.warns(sbgp.SBGPWarning, match="come in runs .* too high"):
        assert fit.lifetime_probability(6, 5, "first").lower > truth
    found = fit.lifetime_probability(6, 5, "first", extremal_index=1 / 3)
    assert found.lower < truth < found.upper


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"years": 0}, "design life"),
        ({"years": "long"}, "design life"),
        ({"event": "first|second"}, "conditional"),
        ({"levels": (5, 5)}, "outside the modelled region"),
        ({"start": 2030}, "same in every year"),
        ({"start": 2030.5}, "first year"),
        ({"start": 2030, "years": 1e6}, "at most 1,000 years"),
        ({"extremal_index": 3}, "extremal index"),
    ],
)
def test_bad_questions_are_refused(known_fit, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        known_fit().lifetime_probability(**{"levels": (30, 30), "years": 50} | arguments)
