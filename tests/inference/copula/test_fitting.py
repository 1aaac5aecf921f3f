import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sbgp
from sbgp.analysis.goodness import goodness_of_fit
from sbgp.inference import questions
from sbgp.inference.methods import fit_many
from tools.evidence.copula_study import CASES, own_blocks
from tools.evidence.other_laws import Law, seasons_of

LAW = Law("Gaussian", 0.6, ("gamma", "lognormal"))


def quiet(sample, **options):
    (fit,) = fit_many([sample], "copula", [0], **options)
    return fit


def blocks(n, seed=0, law=LAW):
    return law.values(law.tails(n, np.random.default_rng(seed)))


@pytest.fixture(scope="module")
def fit():
    return quiet(seasons_of(blocks(1500)))


def test_the_model_is_recovered_from_100000_blocks():
    x = own_blocks((0.8, 0.2, 0.1, 0.7), (0.3, -0.4), 100_000, np.random.default_rng(1))
    fit = sbgp.fit(sbgp.exceedances(x, thresholds=(1, 1)), "copula", 0)
    assert fit.details["ess"] >= 400 and not fit.warnings
    assert fit.estimate[:4] == pytest.approx([0.3, -0.4, 1, 1], abs=0.03)
    assert fit.summary(0.999).loc["eta", "lower"] < 0.8 < fit.summary(0.999).loc["eta", "upper"]
    for event in questions.EVENTS:
        hits, chances = questions.occurs(x, np.array([5, 2.6]), event)
        counted = hits.sum() / chances.sum()
        error = 4 * counted / np.sqrt(hits.sum())
        assert fit.probability((5, 2.6), event).estimate == pytest.approx(counted, abs=error)


@pytest.mark.parametrize("correlation", [0, 0.4, 0.8])
def test_one_level_below_its_threshold(correlation):
    law = Law("Gaussian", correlation, ("Lomax", "Lomax"))
    fit = quiet(seasons_of(blocks(40_000, law=law)))
    for share in (0.35, 0.5, 0.8, 0.999):
        found = fit.probability(law.values([0.01, share]), "second|first").estimate
        assert found == pytest.approx(law.joint(0.01, share) / 0.01, abs=0.025)


@pytest.mark.parametrize("quantiles", [(0.95, 0.7), (0.3, 0.4), (0.98, 0.98)])
def test_thresholds_at_any_quantiles(quantiles):
    x = blocks(20_000)
    fit = quiet(sbgp.exceedances(x, thresholds=np.quantile(x, quantiles, axis=0).diagonal()))
    found = fit.probability(LAW.values([0.015, 0.015]), level=0.999)
    assert found.estimate == pytest.approx(LAW.joint(0.015, 0.015), rel=0.25)


def test_independence_and_near_perfect_dependence():
    rng = np.random.default_rng(2)
    apart = rng.exponential(size=(20_000, 2))
    together = apart[:, :1] * (1 + 1e-3 * rng.normal(size=(20_000, 2)))
    assert quiet(seasons_of(apart)).probability(3).estimate == pytest.approx(np.exp(-6), rel=0.2)
    assert quiet(seasons_of(together)).probability(6, "first|second").lower > 0.97


def test_units_offsets_and_order_do_not_matter():
    x = np.round(blocks(800), 1)
    first, second = (
        quiet(seasons_of(x)),
        quiet(seasons_of(x[:, ::-1] * [0.03937, 1000] + [-40, 273])),
    )
    for level, event, swapped in [
        ((25, 20), "both", "both"),
        ((30, 3.05), "second|first", "first|second"),
    ]:
        moved = np.array(level[::-1]) * [0.03937, 1000] + [-40, 273]
        assert second.probability(moved, swapped) == pytest.approx(
            first.probability(level, event), rel=1e-3
        )


def test_many_zeros_and_whole_millimetres_give_no_negative_rain():
    wet = np.maximum(blocks(6000) - [14, 15], 0)
    with pytest.warns(sbgp.SBGPWarning, match="smallest value"):
        sample = replace(sbgp.exceedances(np.round(wet)), blocks_per_year=365)
    fit = quiet(sample)
    truth = LAW.joint(*LAW.chances([24, 25]))
    found = fit.probability(10, level=0.99)
    assert found.lower < truth < found.upper
    assert fit.simulate(50, rng=0).iloc[:, 1:].to_numpy().min() == 0
    assert fit.probability((10, -1)).estimate == pytest.approx(
        fit.probability(10, "first").estimate
    )
    assert fit.probability((10, 0)).estimate == pytest.approx(fit.probability((10, 0.4)).estimate)


def test_thirty_exceedances_and_bare_excesses():
    sample = seasons_of(blocks(80))
    bare = quiet(sample.excesses)
    assert len(sample) < 36 and np.isfinite(quiet(sample).summary().to_numpy()).all()
    with pytest.warns(sbgp.SBGPWarning, match="per exceedance"):
        assert bare.probability(0, "either").estimate == pytest.approx(1)
    assert bare.probability(0, "first|second").estimate == pytest.approx(
        (sample.excesses > 0).all(axis=1).sum() / (sample.excesses[:, 1] > 0).sum(), abs=0.1
    )


def test_a_bounded_tail_ends():
    fit = quiet(seasons_of(blocks(5000, law=Law("Gaussian", 0.5, ("beta", "beta")))))
    assert fit.summary().loc["xi1", "upper"] < 0
    assert fit.probability(500).estimate == 0 and fit.return_period(500).lower == np.inf
    end = np.quantile(fit.details["origins"][0] - fit.draws[:, 2] / fit.draws[:, 0], 0.99)
    with pytest.warns(sbgp.SBGPWarning, match="few extreme draws"):
        assert fit.probability(end, "first").estimate > 0
    with pytest.raises(ValueError, match="ends below"):
        fit.probability(500, "first|second")


def test_a_return_level_has_the_period_asked_for(fit):
    for years, level in zip([2, 500], fit.return_level([2, 500], 1).estimate, strict=True):
        assert fit.return_period(level, "second").estimate == pytest.approx(years, rel=1e-6)


def test_runs_widen_the_intervals_when_the_years_are_known():
    x = np.repeat(blocks(500), 4, axis=0) * np.random.default_rng(0).normal(1, 0.01, (2000, 2))
    dated, undated = quiet(seasons_of(x)), quiet(replace(seasons_of(x), years=None))
    wide, narrow = (
        np.log(f.probability(22).upper / f.probability(22).lower) for f in (dated, undated)
    )
    assert wide / narrow == pytest.approx(2, abs=0.4)
    assert any("runs" in remark for remark in dated.remarks)


def test_the_margins_errors_go_together_as_the_series_do():
    close, far = (quiet(seasons_of(blocks(2000, law=replace(LAW, strength=r)))) for r in (0.99, 0))
    together = [np.corrcoef(f.draws[:, 2], f.draws[:, 3])[0, 1] for f in (close, far)]
    assert together[0] > 0.8 and abs(together[1]) < 0.2


def test_the_curve_of_chi_follows_the_counts():
    from sbgp.distributions.empirical import chi_curve

    sample, q = seasons_of(blocks(30_000)), [0.05, 0.2, 0.5, 0.9]
    assert quiet(sample).chi_curve(q).estimate == pytest.approx(chi_curve(sample, q), abs=0.025)


def test_the_model_at_the_estimate_simulates_its_own_law(fit):
    y, margin = fit.model.rvs(20_000, rng=0), fit.model.marginal(1)
    assert (y.max(axis=1) > 0).all()
    assert (y > [6, -2]).all(axis=1).mean() == pytest.approx(fit.model.sf([6, -2]), abs=0.01)
    assert np.quantile(y[:, 1], [0.1, 0.6, 0.95]) == pytest.approx(
        margin.ppf([0.1, 0.6, 0.95]), abs=0.5
    )
    assert margin.pdf(3) == pytest.approx((margin.sf(2.99) - margin.sf(3.01)) / 0.02, rel=1e-3)
    xi, sigma = fit.estimate[[1, 3]]
    assert stats.kstest(y[y[:, 1] > 0, 1], stats.genpareto(xi, scale=sigma).cdf).statistic < 0.015
    assert fit.model.latent.eta == pytest.approx(fit.summary().loc["eta", "estimate"])


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ("a second kind of storm", "tail of Y1 is not generalized Pareto"),
        ("a gauge that overflows", "tail of Y1 is not generalized Pareto"),
        ("one value a hundred times too large", "largest value of Y1, 800,"),
        ("a third of the values copied", "dependence is not fitted well"),
        ("negative dependence", "negative dependence"),
    ],
)
def test_the_self_check_names_what_is_wrong(case, words):
    with pytest.warns(sbgp.SBGPWarning) as raised:
        sbgp.fit(seasons_of(CASES[case](3000, np.random.default_rng(0))), "copula", 0)
    assert any(words in str(warning.message) for warning in raised)


@pytest.mark.slow
def test_the_bootstrap_test_of_fit_tells_right_from_wrong():
    rng = np.random.default_rng(0)
    right, wrong = (
        goodness_of_fit(quiet(seasons_of(CASES[case](600, rng))), 19, rng=0)["p_value"]
        for case in ("the model itself", "a second kind of storm")
    )
    assert right["first margin"] > 0.05 >= wrong["first margin"]


def test_a_saved_fit_gives_the_same_answers(fit, tmp_path):
    fit.save(tmp_path / "fit.json")
    again = sbgp.load_fit(tmp_path / "fit.json")
    assert repr(again) == repr(fit) and again.return_period(50, "sum") == fit.return_period(
        50, "sum"
    )


def test_many_pairs_give_what_single_fits_do():
    x = np.column_stack([blocks(1040), blocks(1040, 1)[:, 0]])
    frame = pd.DataFrame(x, pd.date_range("1990", periods=len(x), freq="7D"), list("abc"))
    fits = sbgp.fit_pairs(frame, "a", method="copula", rng=0, chi_levels=[0.99], progress=False)
    alone = quiet(sbgp.exceedances(frame[["a", "b"]])).summary()
    assert list(fits["parameter"].values) == list(alone.index)
    assert fits["estimate"][0, :6].values == pytest.approx(alone["estimate"][:6], abs=0.03)
    assert fits["chi"][0, 0] == pytest.approx(alone.loc["chi(0.99)", "estimate"], abs=0.02)
    assert fits["chi"][1, 0] < 0.05


def test_it_needs_neither_torch_nor_the_quadrature():
    code = (
        "import sys, numpy, sbgp; x = numpy.random.default_rng(0).exponential(size=(500, 2));"
        "sbgp.fit(sbgp.exceedances(x), 'copula').probability(6, 'sum'); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"torch", "numba"} & set(loaded)


def test_the_papers_model_points_to_the_copula():
    sample = seasons_of(blocks(500))
    for made in fit_many([sample, seasons_of(np.round(sample.blocks / 3))], rng=0):
        assert made.describe().count("method='copula'") == 1
    with pytest.raises(ValueError, match="uses no network"):
        sbgp.fit(sample, "copula", estimator="mine.safetensors")
