from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import sbgp
from sbgp.inference import events

# With these parameters the first excess is Pareto: P(Y1 > y) = (1 + y / 20)^-4.
PARETO = (0.75, 0.25, 0.25, 20, 15, 0, 1)


def excess(first, second):
    return np.maximum(first - 10, 0)


def pareto_layer(attachment, limit, scale=20):
    ends = (1 + np.array([attachment, attachment + limit])[:, None] / scale) ** -3
    return scale / 3 * (ends[0] - ends[1])


def test_with_one_block_a_year_everything_has_a_closed_form(known_fit):
    fit = known_fit(PARETO, blocks=100_000, blocks_per_year=1.0)
    losses, rate = fit.losses(excess, 100_000, rng=0), len(fit.sample) / 100_000
    at_risk = 20 * ((0.01 / rate) ** -0.25 - 1)
    truths = [
        (losses.mean(0.99), rate * 20 / 3),
        (losses.probability(0, 0.99), rate),
        (losses.value_at_risk(0.99, 0.99), at_risk),
        (losses.expected_shortfall(0.99, 0.99), at_risk + (20 + at_risk) / 3),
        (losses.expected_shortfall(0.5, 0.99), 2 * rate * 20 / 3),
        (losses.layer(10, 30, 0.99), rate * pareto_layer(10, 30)[0]),
    ]
    for found, truth in truths:
        assert found.lower < truth < found.upper < 1.25 * found.lower
    assert losses.value_at_risk([0.5, 0.99]).estimate[0] == 0
    assert losses.layer(10, 30, per="year") == losses.layer(10, 30)


def test_annual_totals_of_a_fixed_loss_are_binomial(known_fit):
    fit = known_fit(blocks=100_000, blocks_per_year=13.0)
    losses = fit.losses(lambda a, b: (a > 15) & (b > 15), rng=0)
    count = stats.binom(13, (fit.sample.blocks > 15).all(axis=1).mean())
    assert losses.value_at_risk([0.5, 0.9]).estimate.tolist() == count.ppf([0.5, 0.9]).tolist()
    assert losses.probability([0, 2]).estimate == pytest.approx(count.sf([0, 2]), abs=0.02)
    stop_loss = count.expect(lambda n: np.clip(n - 1, 0, 2))
    assert losses.layer(1, 2, per="year").estimate == pytest.approx(stop_loss, rel=0.06)


def test_the_interval_of_a_layer_is_that_of_its_closed_form_over_the_draws(known_fit):
    fit = known_fit(PARETO, blocks=100_000, spread=0.15, blocks_per_year=13.0)
    each = 13 * len(fit.sample) / 100_000 * pareto_layer(10, 30, fit.draws[:, 3])
    found = fit.losses(excess, 20_000, rng=0).layer(10, 30, 0.8)
    assert found == pytest.approx((each.mean(), *np.quantile(each, [0.1, 0.9])), rel=0.06)


@pytest.mark.parametrize("changes", [{"years": 40}, {"years": 60, "growth": 0.01, "swing": 0.3}])
def test_the_copulas_intervals_agree_with_its_exact_probabilities(gaussian_fit, changes):
    fit = gaussian_fit(**changes)
    losses = fit.losses(lambda a, b: np.maximum(a + b - 17, 0), rng=0)
    exact = fit.lifetime_probability(17, 1, "sum", 0.8)
    assert exact.upper > 1.5 * exact.lower
    assert tuple(losses.probability(0, 0.8)) == pytest.approx(tuple(exact), rel=0.08)


def test_each_draws_weights_stand_for_a_simulation_of_that_draw(gaussian_fit):
    fit = gaussian_fit(years=40)
    losses = fit.losses(lambda a, b: np.maximum(a + b - 8, 0), rng=0)
    law, rng = fit.law(events.MOST_DRAWS), np.random.default_rng(1)
    means = losses.weights @ losses.annual.to_numpy()
    for draw in means.argsort()[[5, -6]]:
        values = law.simulate(np.full(30_000, draw + 1), rng)
        yearly = law.exceeding[draw + 1] * fit.sample.blocks_per_year
        direct = yearly * np.maximum(values.sum(axis=1) - 8, 0).mean()
        assert means[draw] == pytest.approx(direct, rel=0.05)
        assert abs(direct / means.mean() - 1) > 0.08


def test_losses_of_another_law_are_recovered(gaussian_fit, gaussian_blocks):
    def loss(a, b):
        return np.maximum(a * b - 15, 0) ** 0.5

    totals = loss(*gaussian_blocks(52 * 20_000, 0.5, seed=1).T).reshape(-1, 52).sum(axis=1)
    losses = gaussian_fit().losses(loss, rng=0)
    at_risk = np.quantile(totals, 0.98)
    truths = [
        (losses.value_at_risk(0.98), at_risk),
        (losses.expected_shortfall(0.98), totals[totals > at_risk].mean()),
        (losses.layer(10, 10, per="year"), np.clip(totals - 10, 0, 10).mean()),
    ]
    for found, truth in truths:
        assert found.lower < truth < found.upper < 2 * found.lower


def test_the_years_are_those_of_simulate(known_fit):
    fit = known_fit(spread=0.1, blocks_per_year=2.0)
    table, losses = fit.simulate(500, rng=3, uncertainty=True), fit.losses(excess, 500, rng=3)
    expected = np.bincount(table["year"], excess(table["A"], table["B"]), 501)[1:]
    assert losses.annual.to_numpy() == pytest.approx(expected)
    assert "only the modelled events" in repr(losses)


def test_a_heavy_tail_warns_unless_the_loss_is_capped(known_fit):
    fit = known_fit((0.7, 0.3, 0.2, 20, 15, 0.1, 0.7), blocks_per_year=2.0)

    def power(k, cap=np.inf):
        return fit.losses(lambda a, b: np.minimum(excess(a, b) ** k, cap), 3000, rng=0)

    with pytest.warns(sbgp.SBGPWarning, match="index 0.60 .* variance may be infinite"):
        assert np.isfinite(power(2).mean()).all()
    wild = power(4)
    for unbounded in (wild.mean, wild.expected_shortfall, lambda: wild.layer(5)):
        with pytest.warns(sbgp.SBGPWarning, match="index 1.20 .* too heavy for a mean"):
            assert np.isinf(unbounded()).all()
    bounded = [wild.layer(5, 100), wild.value_at_risk(0.99), power(4, 1e4).mean(), power(1).mean()]
    assert np.isfinite(bounded).all()


def test_a_mean_that_some_draws_lack_has_no_upper_end(known_fit):
    fit = known_fit(blocks_per_year=2.0)
    draws = fit.draws.copy()
    draws[:10, 1:3] = 0.6
    losses = replace(fit, draws=draws).losses(lambda a, b: excess(a, b) ** 2, 3000, rng=0)
    with pytest.warns(sbgp.SBGPWarning, match="infinite with probability 0.10"):
        assert np.isfinite(losses.mean()).tolist() == [True, True, False]


def test_losses_outside_the_modelled_region_are_refused_or_named(known_fit):
    fit = known_fit()
    losses = fit.losses(np.add, 1000, rng=0)
    assert losses.layer(22, 10).estimate > 0
    with pytest.raises(ValueError, match="outside the modelled region: attach it at 22 or more"):
        losses.layer(21, 10)
    left_out = fit.sample.blocks[~fit.sample.exceeds].sum() * 52 / 600
    with pytest.warns(sbgp.SBGPWarning, match=f"only the modelled events.* {left_out:.0f} a year"):
        losses.value_at_risk(0.9)


def test_runs_put_annual_totals_in_doubt_but_not_a_layer_on_each_event(known_fit):
    fit = known_fit()
    fit = replace(fit, sample=replace(fit.sample, blocks=fit.sample.blocks.repeat(3, axis=0)))
    losses = fit.losses(excess, 1000, rng=0)
    assert losses.layer(5, 10).estimate > 0
    with pytest.warns(sbgp.SBGPWarning, match="come in runs"):
        losses.layer(5, 10, per="year")


def test_questions_beyond_the_simulation_warn_or_are_refused(known_fit):
    losses = known_fit().losses(excess, 1000, rng=0)
    with pytest.warns(sbgp.SBGPWarning, match="only 5 of the 1,000 years"):
        losses.value_at_risk(0.995)
    with pytest.warns(sbgp.SBGPWarning, match="only 0 of"):
        losses.layer(1e6, 1)
    for question, cause in [
        (lambda: losses.value_at_risk(0.9999), "simulate at least 200,000"),
        (lambda: losses.expected_shortfall(99), "between 0 and 1"),
        (lambda: losses.probability(np.nan), "finite"),
        (lambda: losses.layer(-1, 5), "attachment"),
        (lambda: losses.layer(5, 0), "limit"),
        (lambda: losses.layer(5, 5, per="month"), "'event' or per 'year'"),
    ]:
        with pytest.raises(ValueError, match=cause):
            question()


@pytest.mark.parametrize(
    ("loss", "years", "cause"),
    [
        (5, 100, "must be a function"),
        (lambda a, b: max(a, b), 100, "np.maximum"),
        (lambda x: x, 100, "two arrays"),
        (lambda a, b: np.sum(a + b), 100, "one loss for each"),
        (lambda a, b: np.where(a > 30, np.nan, a), 100, r"the loss at \(.*\) is nan"),
        (np.add, 1, "simulate more"),
        (np.add, 10**7, "at most"),
    ],
)
def test_bad_loss_functions_and_lengths_are_refused(known_fit, loss, years, cause):
    with pytest.raises(ValueError, match=cause):
        known_fit().losses(loss, years, rng=0)
