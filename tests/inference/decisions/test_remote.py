"""Means that depend on losses beyond the simulation, and simulations too long for one batch."""

import numpy as np
import pytest

import sbgp
from sbgp.inference.decisions import loss_function, simulation


def pareto(known_fit, shape, eta=0.75):
    """Each excess has P(Y > y) = (1 + y / 20)^(-1 / shape). Return the yearly rate too."""
    fit = known_fit((eta, shape, shape, 20, 20, 0, 1), blocks=20_000, blocks_per_year=3.0)
    return fit, 3 * len(fit.sample) / 20_000


def excess(x):
    return np.maximum(x - 10, 0)


@pytest.mark.parametrize("cap", [1e9, 1e30])
def test_a_cap_that_no_simulated_year_reaches_still_gives_the_mean(known_fit, cap):
    fit, rate = pareto(known_fit, 0.3)
    # The loss (1 + Y / 20)^4 is above t with the chance t^(-1 / 1.2).
    losses = fit.losses(lambda a, b: (1 + excess(a) / 20) ** 4 - 1, 2000, rng=0)
    capped = fit.losses(lambda a, b: np.minimum((1 + excess(a) / 20) ** 4 - 1, cap), 2000, rng=0)
    truth = rate * 6 * (cap ** (1 / 6) - 1)
    for ask, factor in [
        (capped.mean, 1),
        (lambda: capped.expected_shortfall(0.9), 10),
        (lambda: losses.layer(0, cap), 1),
        (lambda: losses.layer(0, cap, per="year"), 1),
    ]:
        with pytest.warns(sbgp.SBGPWarning, match="rests on losses above any in the 2,000"):
            assert ask().estimate == pytest.approx(factor * truth, rel=0.2)


def test_a_loss_that_is_bounded_above_has_a_finite_shortfall(known_fit):
    fit, _ = pareto(known_fit, 0.3)
    losses = fit.losses(
        lambda a, b: np.minimum(excess(a), 50) - (excess(b - 2) / 50) ** 4, 3000, rng=0
    )
    assert 0 < losses.expected_shortfall(0.99).upper <= 3 * 50
    assert np.isfinite(losses.layer(1)).all()
    with pytest.warns(sbgp.SBGPWarning, match="tail of the gain, with index 1.20"):
        assert losses.mean() == (-np.inf,) * 3


@pytest.mark.parametrize(("eta", "index"), [(0.5, 0.6), (0.75, 0.9), (1, 1.2)])
def test_a_product_has_the_tail_that_the_dependence_gives_it(known_fit, eta, index):
    fit, _ = pareto(known_fit, 0.3, eta)
    losses = fit.losses(lambda a, b: (a * b) ** 2, 300, rng=0)
    assert losses.tail_index == pytest.approx(index, abs=0.01)


def test_a_loss_that_needs_the_other_series_low_has_its_tail(known_fit):
    losses = pareto(known_fit, 0.3)[0].losses(lambda a, b: a**4 * (b < 11), 300, rng=0)
    assert losses.tail_index == pytest.approx(1.2, abs=0.01)


def test_a_loss_may_take_one_array(known_fit):
    fit = known_fit()
    whole, apart = (fit.losses(f, 50, rng=0) for f in (lambda x: x.sum(axis=1), np.add))
    assert whole.annual.equals(apart.annual)


def test_batches_add_up_and_keep_the_largest_losses(known_fit, monkeypatch, capsys):
    monkeypatch.setattr(simulation, "_BATCH_VALUES", 3000)
    monkeypatch.setattr(loss_function, "_MOST_KEPT", 2000)
    fit, rate = pareto(known_fit, 0.2)
    losses = fit.losses(lambda a, b: excess(a), 10_000, rng=0)
    assert "event/s" in capsys.readouterr().err
    table = fit.simulate(10_000, rng=0, uncertainty=True)
    totals = np.bincount(table["year"] - 1, excess(table["A"]), 10_000)
    assert losses.annual.to_numpy() == pytest.approx(totals)
    assert len(losses.per_event) == pytest.approx(2000, rel=0.15)
    layer = losses.layer(20, 20, 0.99)
    assert layer.lower < rate * 5 * (2**-4 - 3**-4) < layer.upper < 1.5 * layer.lower
    with pytest.raises(ValueError, match="were kept one by one"):
        losses.layer(1, 5)


def test_a_capped_gain_is_followed_as_far_as_a_capped_loss(known_fit):
    fit, rate = pareto(known_fit, 0.3)
    profit = fit.losses(lambda a, b: 1 - np.minimum((1 + excess(a) / 20) ** 4, 1e30), 2000, rng=0)
    with pytest.warns(sbgp.SBGPWarning, match="rests on gains above any in the 2,000"):
        found = profit.mean()
    assert found.estimate == pytest.approx(-rate * 6 * (1e5 - 1), rel=0.2)
    assert found.lower < found.estimate < found.upper < 0


@pytest.mark.filterwarnings("ignore:annual totals cover only", "error:this mean rests on")
def test_losses_that_other_events_offset_are_not_taken_for_unseen_ones(known_fit):
    """Every year ends in a gain, but many single events have the largest loss there is."""
    fit = known_fit(blocks_per_year=100.0)
    losses = fit.losses(lambda a, b: np.where(a > 30, 5, -5), 1000, rng=0)
    assert losses.annual.max() < 0
    found = losses.expected_shortfall(0.98)
    assert found.estimate == pytest.approx(losses.annual.nlargest(20).mean())
    assert found.upper <= losses.annual.max()
