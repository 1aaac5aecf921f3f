import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sbgp
from sbgp.analysis.backtest import _at_any_level
from sbgp.analysis.backtest_scores import Backtest

STEPS = np.array([1.5, 2, 3, 4, 5])


def record(years=20, sites="ABC", seed=0):
    """Weeks at sites that share shocks: each is unit exponential, and P(both > x) = exp(-1.5 x)."""
    weeks = pd.date_range("1980-01-01", f"{1979 + years}-12-31", freq="7D")
    x = 2 * np.random.default_rng(seed).exponential(size=(len(weeks), len(sites) + 1))
    return pd.DataFrame(np.minimum(x[:, 1:], x[:, :1]), weeks, list(sites))


def truth(sample, levels):
    return np.exp([-(levels.sum(axis=1) + levels.max(axis=1)) / 2, *-levels.T])


def independent(sample, levels):
    return np.exp([-levels.sum(axis=1), *-levels.T])


def test_the_score_is_the_poisson_likelihood_ratio_of_the_held_out_counts():
    frame, terms, rare = record(sites="AB"), [], []
    for parity in (0, 1):
        train, test = (frame[frame.index.year % 2 == p] for p in (parity, 1 - parity))
        u = train.quantile(0.7)
        for step in STEPS:
            level = u + step * (train[train > u] - u).mean()
            seen = (test > level).all(axis=1).sum()
            expected = max(len(test) * (train > level).all(axis=1).mean(), 0.02)
            terms.append(2 * np.subtract(*stats.poisson.logpmf(seen, [seen, expected])))
            rare += [(expected, seen)] * bool(step >= 3)
    row = sbgp.backtest(frame, methods="counting").summary().loc["counting"]
    assert row["joint"] == pytest.approx(np.mean(terms))
    assert row["joint_ratio"] == pytest.approx(np.divide(*np.sum(rare, axis=0)))
    assert np.isnan(row["warned"])


def test_the_true_law_scores_about_one_and_beats_a_wrong_one():
    result = sbgp.backtest(record(200, "ABCDEF"), None, [truth, independent], steps=[1, 1.5, 2])
    scores = result.summary()
    assert scores.loc["truth", ["joint", "single"]].between(0.4, 2).all()
    assert result.against("truth").loc["independent", "lower"] > 0
    assert list(result.against("truth", "single").loc["independent"]) == [0] * 5
    ratios = result.ratios()
    assert ratios.loc["truth", "lower"] < 1 < ratios.loc["truth", "upper"]
    assert ratios.loc["independent", "upper"] < 0.5


def test_a_fit_sees_no_held_out_year_and_has_its_own_quantile():
    seen = []

    def spy(sample, levels):
        seen.append((sample, levels))
        return truth(sample, levels)

    result = sbgp.backtest(record(), [("C", "A")], [spy, "copula@0.8"], rng=3)
    assert [set(sample.years % 2) for sample, _ in seen] == [{1}, {0}]
    odd = record()[["C", "A"]].loc[lambda frame: frame.index.year % 2 == 1]
    with pytest.warns(sbgp.SBGPWarning):  # of the missing years
        fit = sbgp.fit(sbgp.exceedances(odd, 0.8), "copula", rng=3)
    chances = result.where(method="copula@0.8").counts["probability"].sel(fold="even", event="both")
    assert chances.values[0, 0] == pytest.approx(fit.probability(seen[0][1]).estimate)
    sbgp.backtest(record(), 1, [spy], runs=False)
    assert seen[-1][0].years is None


def test_a_pair_has_the_same_result_in_any_company_and_units():
    methods = ["copula", "neural", "logistic", "gaussian", "counting"]
    among = sbgp.backtest(record(), methods=methods, rng=0).where(site1="B", site2="C")
    alone = sbgp.backtest(1000 * record()[["B", "C"]] - 7, methods=methods, rng=0)
    pd.testing.assert_frame_equal(among.summary(), alone.summary(), rtol=1e-3)


def test_a_number_of_pairs_is_a_seeded_draw():
    def drawn(seed):
        counts = sbgp.backtest(record(4, "ABCDE"), 3, "counting", rng=seed).counts
        return set(zip(counts["site1"].values, counts["site2"].values, strict=True))

    assert len(drawn(0)) == 3 and drawn(0) == drawn(0) != drawn(1)


def test_a_pair_that_one_method_refuses_is_left_out_for_all(tmp_path):
    frame = record()
    frame.loc["1986":, "C"] = np.nan
    with pytest.warns(sbgp.SBGPWarning, match="2 of 3 pairs.*A and C: logistic@0.95, fitted to"):
        result = sbgp.backtest(frame, methods=["counting", "logistic@0.95"])
    result.save(tmp_path / "scores.nc")
    again = Backtest.open(tmp_path / "scores.nc")
    assert again.left_out == result.left_out and "too few" in again.left_out[1]
    assert repr(again) == repr(result) and repr(again).startswith("Backtest of 1 pair\n")
    pd.testing.assert_frame_equal(again.against("counting"), result.against("counting"))


def test_records_of_unequal_length_are_scored_on_their_own_years():
    frame = record()
    frame.loc["1990":, "C"] = np.nan
    among = sbgp.backtest(frame, methods=["counting", truth]).where(site1="A", site2="C")
    alone = sbgp.backtest(frame.loc[:"1989", ["A", "C"]], methods=["counting", truth])
    pd.testing.assert_frame_equal(among.against("truth"), alone.against("truth"))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"data": record().to_numpy()}, "no dates"),
        ({"data": record(3)}, "share 3 years"),
        ({"data": record()[["A"]]}, "two series or more"),
        ({"pairs": ("A", "B")}, "a list such as"),
        ({"pairs": 0}, "at least 1"),
        ({"pairs": [("A", "Z")]}, "no series is called 'Z'"),
        ({"pairs": [("A", "B"), ("B", "A")]}, "listed twice"),
        ({"methods": ["kopula"]}, "no method 'kopula'"),
        ({"methods": ["logistic@high"]}, "strictly between"),
        ({"methods": ["counting"] * 2}, "name of its own"),
        ({"methods": [lambda sample, levels: levels]}, r"shape \(3, 5\)"),
        ({"quantile": 70}, "strictly between"),
        ({"steps": [-1]}, "none negative"),
        ({"rng": -1}, "must not be negative"),
    ],
)
def test_refusals(changes, cause):
    with pytest.raises(ValueError, match=cause):
        sbgp.backtest(**{"data": record(), "methods": "counting"} | changes)


def test_a_result_refuses_what_it_does_not_hold():
    result = sbgp.backtest(record(), 1, "counting")
    for ask, cause in [
        (result.against, "'copula' was not scored"),
        (lambda: result.ratios("both"), "kind must be"),
        (lambda: result.where(site1="Z"), "no site1 is 'Z'"),
        (lambda: result.where(river="Z"), "no label 'river'"),
    ]:
        with pytest.raises(ValueError, match=cause):
            ask()


@pytest.mark.parametrize("method", ["copula@0.97", "logistic@0.97", "gaussian@0.97"])
def test_levels_below_a_methods_own_thresholds_are_predicted_as_they_are(method):
    methods, steps = [truth, method], [0, 1, 2, 3]
    chances = sbgp.backtest(record(300, "AB"), 1, methods, rng=0, steps=steps).counts["probability"]
    np.testing.assert_allclose(chances[0, 1, ..., :2], chances[0, 0, ..., :2], rtol=0.12)
    np.testing.assert_allclose(chances[0, 1], chances[0, 0], rtol=0.6)


def test_one_level_may_lie_below_its_threshold_and_the_other_above():
    sample = sbgp.exceedances(record(2000, "AB").to_numpy(), 0.95)
    levels = np.array([[0.5, 3.1], [3.2, 2], [1, 2.5], [4, 4]])
    found = _at_any_level(lambda raised: truth(sample, raised), sample, levels)
    np.testing.assert_allclose(found, truth(sample, levels), rtol=0.04)
