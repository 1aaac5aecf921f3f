import numpy as np
import pytest
from scipy import optimize, stats

import sbgp
from sbgp.inference.copula import drift, tail_check
from sbgp.inference.methods import fit_many
from sbgp.records.thresholds import rethreshold
from tools.evidence.threshold_study import DRIFTING, STEADY, warns

LIGHTER = DRIFTING["lighter"]


def quiet(sample):
    return fit_many([sample], "copula", [0], draws=200)[0]


@pytest.mark.parametrize(
    ("xi", "n", "step"), [(0.1, 60, 0), (-0.5, 400, 0), (0.8, 400, 0), (0.1, 2000, 0.5)]
)
def test_p_values_are_uniform_under_a_gp_tail(xi, n, step):
    x = stats.genpareto.rvs(xi, size=(200, n), random_state=0)
    p_values = [drift.of(row).p_value for row in ((x // step + 0.5) * step if step else x)]
    assert stats.kstest(p_values, "uniform").pvalue > 0.005


def test_a_sliding_shape_is_recovered():
    # With the shape 0.5 - 0.08 h at depth h, the logarithm of the scale is its integral.
    h = np.linspace(0, 25, 20_001)
    values = np.append(0, np.cumsum(np.exp(0.5 * h - 0.04 * h**2)[1:] * np.diff(h)))
    found = drift.of(np.interp(np.random.default_rng(0).exponential(size=100_000), h, values))
    assert found.shapes == pytest.approx(
        (0.5, 0.5 - 0.08 * np.interp(found.high, values, h)), abs=0.04
    )


def test_the_straight_line_is_the_gp_fit():
    x = stats.genpareto.rvs(0.3, scale=7, size=5000, random_state=1)
    best = optimize.fmin(
        lambda p: -stats.genpareto.logpdf(x, p[0], 0, p[1]).sum(), [0.3, 7], disp=0
    )
    assert drift.of(x).line == pytest.approx(best, rel=0.02)
    assert drift.of(25.4 * x).p_value == pytest.approx(drift.of(x).p_value, rel=1e-4)


def test_awkward_samples_give_a_p_value():
    rng = np.random.default_rng(0)
    for _ in range(100):
        x = stats.genpareto.rvs(rng.uniform(-2, 3), size=rng.integers(5, 400), random_state=rng)
        for odd in (x, np.ceil(3 * x), np.minimum(x, np.median(x)), np.append(x, 1e9)):
            assert 0 <= drift.of(odd).p_value <= 1


@pytest.mark.parametrize("name", DRIFTING)
def test_the_suggested_quantile_settles_it_and_mends_the_answer(name):
    tail, rng = DRIFTING[name], np.random.default_rng(0)
    fit = tail.fit(tail.sample(15_600, rng), rng)
    quantile = fit.details["suggested_quantile"]
    assert f"tail of Y1 grows {name.split(',')[0]}" in fit.warnings[0]
    assert f"quantile={quantile:g} " in fit.warnings[0]
    again, truth = tail.fit(rethreshold(fit.sample, quantile), rng), tail.level(100)
    before, after = (one.return_level(100, 0) for one in (fit, again))
    assert not warns(again) and after.lower < truth < after.upper
    assert abs(after.estimate - truth) < abs(before.estimate - truth)


def test_one_quantile_settles_both_series():
    depths = np.random.default_rng(0).exponential(size=(10_000, 2))
    x = np.column_stack([LIGHTER.value(depths[:, 0]), DRIFTING["heavier"].value(depths[:, 1])])
    fit = quiet(sbgp.exceedances(x))
    assert sum("Try quantile" in text for text in fit.warnings) == 2
    assert not warns(quiet(sbgp.exceedances(x, fit.details["suggested_quantile"])))


def test_a_level_is_named_where_a_quantile_would_mislead():
    sample = LIGHTER.sample(8000, np.random.default_rng(0))
    for fit in map(quiet, [sample.excesses, rethreshold(sample, (0.7, 0.99))]):
        assert "Try a threshold of" in fit.warnings[0]
        assert fit.details["suggested_quantile"] is None


def test_no_threshold_is_named_if_none_would_do():
    x = np.random.default_rng(0).exponential(size=3000)
    x[:20] = 300 + x[:20]
    (found,), quantile = tail_check.thresholds([tail_check.Series("a", "", x, 1.2, 0, 1)])
    assert quantile is None and "No higher threshold" in found.warnings[0]


def test_runs_in_an_undated_record_are_no_drift():
    rng = np.random.default_rng(0)
    samples = (STEADY["GP"].sample(400, rng).blocks.repeat(6, axis=0) for _ in range(15))
    assert sum(bool(quiet(sbgp.exceedances(x)).warnings) for x in samples) <= 2


@pytest.mark.needs("gauges")
def test_perpignan():
    rain = sbgp.load("gauges", sites=["Perpignan", "Lille"])
    with pytest.warns(sbgp.SBGPWarning) as raised:
        fit = sbgp.fit(sbgp.exceedances(sbgp.block_maxima(rain, 7)), "copula", 0)
    assert any("tail of Perpignan grows lighter" in str(one.message) for one in raised)
    again = quiet(rethreshold(fit.sample, fit.details["suggested_quantile"]))
    assert not again.warnings and again.return_level(100, 0).estimate < 300


@pytest.mark.slow
def test_the_whole_self_check_has_at_most_five_per_cent_false_alarms():
    rng = np.random.default_rng(1)
    fits = (t.fit(t.sample(2080, rng), rng) for t in STEADY.values() for _ in range(150))
    assert np.mean([bool(fit.warnings) for fit in fits]) <= 0.05
