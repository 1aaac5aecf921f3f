"""`fit_joint` as a user meets it."""

import json
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats
from scipy.special import ndtr, ndtri

import sbgp

pytestmark = pytest.mark.filterwarnings("ignore::sbgp.SBGPWarning")


def scores(n=600, d=4, seed=0, r=0.5):
    rng = np.random.default_rng(seed)
    return r**0.5 * rng.normal(size=(n, 1)) + (1 - r) ** 0.5 * rng.normal(size=(n, d))


def rain(z):
    """Return exponential series with mean 10."""
    return pd.DataFrame(-10 * np.log(ndtr(-z)), columns=list("abcdefghijkl")[: z.shape[1]])


def at_least(k, d, tail, r=0.5):
    z, weights = np.polynomial.hermite_e.hermegauss(80)
    each = ndtr((r**0.5 * z + ndtri(tail)) / (1 - r) ** 0.5)
    return stats.binom.sf(k - 1, d, each) @ weights / weights.sum()


def quick(data, **options):
    return sbgp.fit_joint(data, rng=0, **{"draws": 40} | options)


@pytest.fixture(scope="module")
def fit():
    return sbgp.fit_joint(rain(scores()), rng=0, blocks_per_year=13)


@pytest.mark.parametrize(("event", "k"), [("any", 1), (2, 2), ("all", 4)])
@pytest.mark.parametrize("tail", [0.6, 0.1, 0.01])
def test_intervals_hold_the_truth_above_and_below_the_thresholds(fit, event, k, tail):
    estimate, lower, upper = fit.probability(-10 * np.log(tail), event)
    assert lower < at_least(k, 4, tail) < upper
    assert lower <= estimate <= upper < at_least(k, 4, tail) ** 0.75 * 1.1


def test_a_sound_record_raises_no_doubt(fit):
    assert fit.warnings == () and fit.pooled
    table = fit.sites_hit(0.9)
    assert table.counted.between(table.lower, table.upper).all()
    assert np.allclose(np.diag(fit.shares()), 1) and "600 blocks" in repr(fit)


def test_the_answers_agree_with_each_other(fit):
    x = fit.simulate_blocks(100_000, rng=1)
    assert fit.probability(25, 3).estimate == pytest.approx(
        ((x > 25).sum(axis=1) >= 3).mean(), 0.08
    )
    assert fit.probability(30, sites="b").estimate == pytest.approx((x.b > 30).mean(), 0.05)
    for years in (5, 500):
        total, one = fit.return_level(years).estimate, fit.return_level(years, "c").estimate
        assert fit.return_period(total, "sum").estimate == pytest.approx(years, 0.25)
        assert fit.return_period(one, sites="c").estimate == pytest.approx(years, 0.02)
    assert fit.count(25, 3) == (((fit.sample.blocks > 25).sum(axis=1) >= 3).sum(), 600)


def test_the_interval_of_a_mean_loss_is_that_of_its_probability(fit):
    losses = fit.losses(lambda a, b: (a > 20) & (b > 20), 5000, rng=0, sites=["a", "b"])
    assert np.allclose(losses.mean(), 13 * np.array(fit.probability(20, sites=[0, 1])), 0.15)


def test_levels_go_by_name_and_keep_their_shape(fit):
    by_name = fit.probability({"c": 30, "a": 15})
    assert by_name == fit.probability([30, 15], sites=["c", "a"])
    assert by_name == fit.probability(pd.Series({"a": 15, "c": 30}), sites=["c", "a"])
    assert fit.probability([[30, 15], [20, 20]], sites=[2, 0]).estimate[0] == by_name.estimate
    assert fit.lifetime_probability([[20] * 4] * 3, [1, 2]).estimate.shape == (2, 3)


def test_an_event_beyond_bounded_tails_is_never_impossible():
    fit = quick(ndtr(scores(d=3)))
    with pytest.warns(sbgp.SBGPWarning, match="beyond the reach of the fitted tail of"):
        assert 0 < fit.probability(2, "any").lower <= fit.probability(2, "any").estimate < 1e-9
    with pytest.warns(sbgp.SBGPWarning, match="order of magnitude"):
        assert 0 < fit.probability(6, "sum").estimate < 1e-9


def test_units_and_order_do_not_matter(fit):
    factors, order = np.array([1e-3, 25.4, 1, 1e4]), [2, 0, 3, 1]
    other = sbgp.fit_joint((rain(scores()) * factors + 7).iloc[:, order], rng=0)
    names = list("abcd")
    assert np.allclose(other.probability(25 * factors + 7, 3, names), fit.probability(25, 3), 0.05)
    total = other.probability(100 + (7 / factors).sum(), "sum", names, 1 / factors)
    assert np.allclose(total, fit.probability(100, "sum"), 0.05)
    assert np.allclose(other.summary().xi[names], fit.summary().xi, atol=1e-3)


def test_a_saved_fit_gives_the_same_answers(fit, tmp_path):
    fit.save(path := tmp_path / "fit.json")
    again = sbgp.load_fit(path)
    assert again.return_period(25, 3) == fit.return_period(25, 3) and repr(again) == repr(fit)
    stored = json.loads(path.read_text())
    assert (stored["format"], stored["format_version"]) == ("sbgp-joint-fit", "1")
    path.write_text(json.dumps({key: stored[key] for key in stored.keys() - {"tails"}}))
    with pytest.raises(ValueError, match="damaged"):
        sbgp.load_fit(path)


def test_independent_clusters_multiply():
    fit = quick(rain(np.hstack([scores(3000, 3, seed, 0.7) for seed in (1, 2)])), draws=100)
    assert {frozenset(sites) for sites in fit.forms().sites} == {frozenset("abc"), frozenset("def")}
    _, lower, upper = fit.probability(-10 * np.log(0.02))
    assert lower < at_least(3, 3, 0.02, 0.7) ** 2 < upper < 100 * lower


def test_pairs_that_never_meet_are_linked_through_a_third_series():
    data = rain(scores(1500, 3, r=0.7))
    data.iloc[:750, 0] = data.iloc[750:, 1] = np.nan
    fit = quick(data)
    assert "fewer than 20 blocks in common: a with b" in fit.warnings[0]
    assert fit.probability(20).estimate == pytest.approx(at_least(3, 3, np.exp(-2), 0.7), 0.35)
    assert fit.count(20) == (0, 0)


def test_like_series_pool_and_unlike_ones_do_not(fit):
    z = scores(d=3)
    unlike = np.column_stack([np.exp(z[:, 0]), z[:, 1], ndtr(z[:, 2]) ** 2])
    assert not quick(unlike).pooled and quick(unlike, pool=True).pooled
    apart, width = quick(rain(scores()), pool=False).summary(), "xi_upper - xi_lower"
    assert (fit.summary().eval(width) < 0.95 * apart.eval(width)).all()
    for units, pooled in [(["mm", "in", "cm"], True), (["mm", "m/s", "ft"], False)]:
        series = xr.Dataset(
            {n: ("time", x, {"units": u}) for (n, x), u in zip(rain(z).items(), units, strict=True)}
        )
        assert quick(series).pooled == pooled


def test_labelled_thresholds_and_quantiles_go_to_their_own_series():
    data, given = rain(scores(d=3)), {"c": 16, "a": 10, "b": 12}
    for thresholds in (given, pd.Series(given)):
        assert quick(data, thresholds=thresholds).thresholds.tolist() == [10, 12, 16]
    found = quick(data, quantile=pd.Series({"c": 0.9, "b": 0.8, "a": 0.7})).thresholds
    assert np.allclose((data > found).mean(), [0.3, 0.2, 0.1])
    with pytest.raises(ValueError, match="thresholds have labels, but none for c"):
        quick(data, thresholds={"a": 10, "b": 12, "x": 16})


def test_levels_are_matched_to_sites_that_are_named_by_numbers():
    data = rain(scores(d=3)).set_axis([260, 0, 235], axis=1)
    found, given = quick(data), {235: 20, 260: 1}
    seen = ((data[235] > 20) & (data[260] > 1)).sum()
    for levels in (given, pd.Series(given)):
        assert found.count(levels)[0] == found.count(levels, sites=[260, 235])[0] == seen
    assert found.count(pd.Series([20, 1]), sites=[235, 260])[0] == seen


@pytest.mark.parametrize("pool", [True, False])
def test_a_misfit_is_blamed_on_pooling_only_where_tails_are_pooled(pool):
    data = rain(scores(2000))
    data.loc[data.b > 18, "b"] += 15
    (doubt,) = (w for w in quick(data, pool=pool).warnings if "not generalized Pareto at b" in w)
    assert ("pool=False" in doubt) == pool


def test_wild_values_name_their_site_once_and_need_a_tail_to_stand_out_from():
    data = rain(scores())
    data.loc[[17, 30], "b"] = 900, 800
    data["c"] = pd.Series([*np.linspace(1, 10, 12), 35, 36, 38])
    (doubt,) = (w for w in quick(data).warnings if "wild" in w)
    assert "series: b has 900 in row 17 and 800 in row 30. Check" in doubt


def wild(data):
    data.loc[17, "b"] = 900


def gap_code(data):
    data.loc[17, "b"] = -999


def duplicate(data):
    data["d"] = data["a"] / 25.4


def opposed(data):
    data["c"] = rain(-scores()).c


def short(data):
    data.loc[50:, "c"] = np.nan


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (wild, "wild value.*b has 900 in row 17"),
        (gap_code, "wild value.*b has -999 in row 17"),
        (duplicate, "duplicates.*a with d"),
        (opposed, "negative dependence.*with c"),
        (short, r"Too few values.* at c \(15\)"),
    ],
)
def test_a_fault_is_named(spoil, message):
    spoil(data := rain(scores()))
    with pytest.warns(sbgp.SBGPWarning, match=message):
        fit = quick(data)
    assert fit.warnings and 0 < fit.probability(15).estimate < 0.2


def test_a_site_whose_dependence_ends_in_the_tail_is_named():
    z, rng = scores(1200, 5, r=0.9), np.random.default_rng(0)
    z[rng.choice(1200, 50, replace=False), 4] = z[:, 4].max() + rng.exponential(0.3, 50)
    assert any(
        "dependence is not fitted well" in w and "are e (" in w for w in quick(rain(z)).warnings
    )


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda x: x.assign(c=3.0), {}, "'c' is constant"),
        (lambda x: x.assign(c=x.c[:9]), {}, "'c' has too few values"),
        (lambda x: x[["a", "b"]], {}, "at least three series"),
        (lambda x: np.ones((5, 201)), {}, "at most 200 series"),
        (lambda x: x, {"quantile": 70}, "between 0 and 1"),
        (lambda x: x, {"thresholds": [1, 2]}, "one for each of the 4"),
        (lambda x: x, {"pool": "yes"}, "pool is True"),
    ],
)
def test_bad_data_are_refused(change, options, message):
    with pytest.raises(ValueError, match=message):
        quick(change(rain(scores())), **options)


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ((20, "both"), "the event is 'all'"),
        ((20, 5), "from 1 to 4"),
        (([20, 20],), "one for each of the 4 sites"),
        ((np.nan,), "finite numbers"),
        ((20, "all", ["a", "z"]), "no site 'z'"),
        ((20, "all", ["a", 0]), "none twice"),
        ((20, "all", None, [1] * 4), "weights belong to a sum"),
        ((20, "sum", None, [1, -1, 1, 1]), "none negative"),
    ],
)
def test_bad_questions_are_refused(fit, question, message):
    with pytest.raises(ValueError, match=message):
        fit.probability(*question)


def test_a_progress_bar_is_shown_when_asked_for(capsys):
    quick(rain(scores(d=3)), progress=True)
    assert "100%" in capsys.readouterr().err


@pytest.mark.slow
def test_the_self_check_seldom_cries_wolf():
    with warnings.catch_warnings(action="ignore"):
        alarms = sum(bool(quick(rain(scores(d=6, seed=seed))).warnings) for seed in range(30))
    assert alarms <= 4


@pytest.mark.slow
def test_torch_is_not_needed():
    code = (
        "import sys, sbgp, numpy as np; sys.modules['torch'] = None; "
        "sbgp.fit_joint(np.random.default_rng(0).gumbel(size=(300, 3))).probability(2)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
