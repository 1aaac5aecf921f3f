"""Weighted sums, and the total that belongs to a return period."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import sbgp

WEIGHTS = (0.7, 0.3)


def independent_sum_sf(total):
    """P(0.7 A + 0.3 B > total) for independent exponentials with means 1 and 2."""
    return (0.7 * np.exp(-total / 0.7) - 0.6 * np.exp(-total / 0.6)) / 0.1


@pytest.mark.parametrize("weights", [WEIGHTS, (0.05, 3), (1, 1)])
def test_a_weighted_sum_of_the_papers_model_has_its_frequency(known_fit, weights):
    fit = known_fit(blocks=300_000)
    total = np.dot(weights, (20, 22))
    hits = fit.sample.blocks @ weights > total
    found = fit.probability(total, "sum", weights=weights)
    assert found.estimate == pytest.approx(hits.mean(), abs=4 * hits.std() / np.sqrt(len(hits)))
    assert fit.probability((20, 22), "sum", weights=weights) == pytest.approx(found)


def test_the_total_of_the_papers_model_is_a_quantile_of_the_sum(known_fit):
    fit = known_fit(blocks=300_000)
    expected = np.quantile(fit.sample.blocks @ WEIGHTS, 1 - 1 / (52 * np.array([0.5, 3])))
    found = fit.return_level([0.5, 3], "sum", weights=WEIGHTS)
    assert found.estimate == pytest.approx(expected, rel=0.02)


def test_a_weighted_sum_of_independent_series_has_its_closed_form(gaussian_fit):
    fit = gaussian_fit(0.0)
    for total in (3.1, 4, 5.5):
        found = fit.probability(total, "sum", 0.99, weights=WEIGHTS)
        assert found.lower < independent_sum_sf(total) < found.upper < 4 * found.lower
    truth = brentq(lambda t: independent_sum_sf(t) * 10 * 365.25 / 7 - 1, 1, 20)
    found = fit.return_level(10, "sum", 0.99, weights=WEIGHTS)
    assert found.lower < truth < found.upper < 1.25 * found.lower


def test_a_weighted_sum_of_dependent_series_has_its_frequency(gaussian_fit, gaussian_blocks):
    fit, sums = gaussian_fit(0.8), gaussian_blocks(1_000_000, 0.8, seed=1) @ WEIGHTS
    for total in (3.1, 5, 7):
        found = fit.probability(total, "sum", 0.99, weights=WEIGHTS)
        assert found.lower < (sums > total).mean() < found.upper < 3 * found.lower


@pytest.mark.parametrize("model", ["paper", "copula"])
def test_totals_and_their_periods_invert_each_other(known_fit, gaussian_fit, model):
    fit = known_fit(spread=0.1) if model == "paper" else gaussian_fit(years=40)
    totals = fit.return_level([2, 100], "sum", weights=WEIGHTS)
    back = [fit.return_period(t, "sum", weights=WEIGHTS).estimate for t in totals.estimate]
    assert back == pytest.approx([2, 100], rel=2e-3)
    highest = fit.return_period(totals.upper[1], "sum", weights=WEIGHTS)
    assert highest.lower == pytest.approx(100, rel=0.1)
    scaled = fit.return_level([2, 100], "sum", weights=(7, 3))
    assert np.array(scaled) == pytest.approx(10 * np.array(totals), rel=1e-3)


@pytest.mark.parametrize("model", ["paper", "copula"])
def test_a_sum_that_is_nearly_one_series_has_that_series_tail(known_fit, gaussian_fit, model):
    fit = known_fit() if model == "paper" else gaussian_fit()
    total = fit.return_level(20, "sum", weights=(1e-4, 1)).estimate
    assert total == pytest.approx(fit.return_level(20, "B").estimate, rel=2e-3)


def test_weights_allow_unlike_units_and_move_the_edge_of_the_region(known_fit):
    fit = known_fit(units=("mm", "m"))
    with pytest.raises(ValueError, match="like units"):
        fit.return_level(10, "sum")
    assert fit.probability(10.6, "sum", weights=WEIGHTS).estimate > 0.1
    with pytest.raises(ValueError, match="outside the modelled region: .* at least 10.6"):
        fit.probability(10.5, "sum", weights=WEIGHTS)
    with pytest.raises(ValueError, match="below the sum of the thresholds"):
        fit.return_level(0.03, "sum", weights=WEIGHTS)


@pytest.mark.parametrize("weights", [(1, 0), (1, -1), (1, 2, 3), 2, (1, np.nan), "ab"])
def test_bad_weights_are_refused(known_fit, weights):
    with pytest.raises(ValueError, match="two positive numbers"):
        known_fit().return_period(50, "sum", weights=weights)


def test_weights_belong_to_sums_alone(known_fit):
    with pytest.raises(ValueError, match="belong to a sum"):
        known_fit().return_period(50, "both", weights=WEIGHTS)
    with pytest.raises(ValueError, match="belong to a sum"):
        known_fit().return_level(50, "A", weights=WEIGHTS)


@pytest.mark.parametrize("method", ["copula", "paper"])
def test_no_end_of_a_sums_level_is_below_that_of_a_part(gaussian_fit, known_fit, method):
    fit = gaussian_fit(years=40) if method == "copula" else known_fit(spread=0.3)
    weights, lowest = (1, 1e-3), fit.sample.blocks[:, 1].min()
    total = np.array(fit.return_level([100, 10_000], "sum", weights=weights))
    part = np.array(fit.return_level([100, 10_000]))
    assert (total >= part + 1e-3 * lowest).all() and total == pytest.approx(part, rel=0.01)


def test_the_ends_of_a_sums_level_have_the_period_asked_for_in_a_bounded_tail():
    uniform = np.random.default_rng(0).random((600, 2))
    frame = pd.DataFrame(1 - uniform**0.3, pd.date_range("1960", periods=600, freq="7D"))
    with warnings.catch_warnings(action="ignore", category=sbgp.SBGPWarning):
        fit = sbgp.fit(sbgp.exceedances(frame), "copula", 0, draws=200)
        found = fit.return_level(10_000, "sum")
        lower, upper = (
            fit.return_period([[x * f / 2] * 2 for f in (0.995, 1.005)], "sum") for x in found[1:]
        )
    assert lower.upper[0] < 10_000 < lower.upper[1] and upper.lower[0] < 10_000 < upper.lower[1]


def test_sums_that_would_overflow_are_refused(gaussian_fit):
    fit = gaussian_fit(years=40)
    for ask, cause in [
        (lambda: fit.return_level(100, "sum", weights=(1e308, 1e308)), "another unit"),
        (lambda: fit.probability(9, "sum", weights=(1, 1e-308)), "another unit"),
        (lambda: fit.probability((1e308, 1e308), "sum"), "too large to be added"),
    ]:
        with pytest.raises(ValueError, match=cause):
            ask()
    large = fit.probability(9e49, "sum", weights=(1e49, 1e49))
    assert large == pytest.approx(fit.probability(9, "sum"))
