import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import sbgp
from sbgp.inference.copula.regression import regress
from sbgp.inference.methods import fit_many
from tools.evidence.copula_study import changing_record

BOTH = ["season", "trend"]
WARMING = pd.Series(0.02 * np.arange(81.0), np.arange(1950, 2031), name="warming")


def quiet(sample, covariates):
    (fit,) = fit_many([sample], "copula", [0], covariates=covariates)
    return fit


@pytest.fixture(scope="module")
def rain():
    sample, period = changing_record("rain, rising 30%", np.random.default_rng(0))
    return sample, period, quiet(sample, BOTH)


def test_the_smoothed_regression_is_close_to_the_linear_programme():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(3000, 2))
    y = x @ [0.5, -0.2] + rng.exponential(size=3000)
    design = np.column_stack([np.ones(3000), x])
    dual = linprog(-y, A_eq=design.T, b_eq=0.3 * design.sum(axis=0), bounds=(0, 1))
    slopes, influence = regress(x, y, 0.3, 0.08)
    assert slopes == pytest.approx(-dual.eqlin.marginals[1:], abs=0.03)
    # The asymptotic standard error is sqrt(0.3 * 0.7 / n) over the density, which is 0.3.
    assert np.sqrt((influence**2).sum(axis=0)) == pytest.approx([0.028] * 2, rel=0.25)


@pytest.mark.parametrize(
    ("case", "levels"), [("rain, rising 30%", (35, 35)), ("levels, shifted and spreading", (7, 6))]
)
def test_an_early_and_a_late_year_get_their_own_periods(case, levels):
    sample, period = changing_record(case, np.random.default_rng(1))
    fit = quiet(sample, BOTH)
    for year in (1952, 2024):
        found = fit.at(year).return_period(levels, level=0.99)
        truth = period(year, np.array(levels))
        assert found.lower < truth < found.upper and 1 / 3 < found.estimate / truth < 3
    assert fit.at(1952).return_period(levels).estimate > 2 * fit.return_period(levels).estimate


def test_effects_are_in_plain_units(rain):
    row = rain[2].summary(0.99).loc["trend: threshold1 (% per decade)"]
    assert row["lower"] < 100 * np.expm1(0.26 / 7.5) < row["upper"]
    row = rain[2].summary(0.99).loc["season: threshold2 (% peak over trough)"]
    assert row["lower"] < 100 * np.expm1(0.6) < row["upper"]
    shifted = quiet(changing_record("levels, shifted", np.random.default_rng(0))[0], BOTH)
    row = shifted.summary(0.99).loc["trend: threshold2 (units per decade)"]
    assert row["lower"] < 4 / 7.5 < row["upper"]


def test_it_says_which_year_it_speaks_for_and_warns_far_beyond(rain):
    fit = rain[2]
    assert "climate of 2024" in fit.describe() and "climate of 1960" in fit.at(1960).describe()
    with pytest.warns(sbgp.SBGPWarning, match="2100, far outside the 1950 to 2024"):
        far = fit.at(2100)
    assert len(far.warnings) == len(fit.warnings) + 1 and far.at(2030).warnings == fit.warnings


def test_a_series_that_is_linear_in_time_is_the_trend(rain):
    sample, _, trend = rain
    expected = trend.at(2000).return_period(35)
    monthly = WARMING.repeat(12).set_axis(pd.date_range("1950", periods=972, freq="ME"))
    for series in (WARMING, monthly, monthly.resample("YE").mean().to_period()):
        fit = quiet(sample, ["season", series])
        for asked in (fit.at(2000), fit.at(1.0), fit.at(warming=1), fit.at({"warming": 1})):
            assert asked.return_period(35) == pytest.approx(expected, rel=1e-4)
    assert "warming at 1.48" in fit.describe()
    with pytest.raises(ValueError, match="known from 1950 to 2030, but not for 2050"):
        fit.at(2050)


def test_simulated_years_agree_with_the_whole_year_answers(rain):
    fit, years = rain[2].at(1960), 3000
    x = fit.simulate(years, rng=0, uncertainty=True).iloc[:, 1:].to_numpy()
    level = fit.return_level(2, 0).estimate
    assert x.min() >= 0
    for count, period in [
        ((x > 24).all(axis=1).sum(), fit.return_period(24).estimate),
        ((x > [28, 8]).all(axis=1).sum(), fit.return_period((28, 8)).estimate),
        ((x.sum(axis=1) > 55).sum(), fit.return_period(55, "sum").estimate),
        ((x[:, 0] > level).sum(), 2),
    ]:
        assert count == pytest.approx(years / period, abs=4 * np.sqrt(count))


def test_the_region_starts_at_the_highest_threshold_of_the_year(rain):
    fit = rain[2]
    highest = fit.thresholds().loc["2024"].max().to_numpy()
    assert fit.region.thresholds == pytest.approx(highest, rel=0.02)
    assert (fit.sample.blocks > fit.thresholds()).mean().tolist() == pytest.approx(
        [0.15] * 2, abs=0.002
    )
    with pytest.raises(ValueError, match="outside the modelled region"):
        fit.probability(0.9 * highest)


def test_a_change_of_dependence_is_noticed(rain):
    sample = rain[0]
    x, early = sample.blocks.copy(), sample.years < 1985
    x[early, 1] = np.roll(x[early, 1], 52)
    frame = pd.DataFrame(x, sample.times)
    fit = quiet(sbgp.exceedances(frame, 0.85), BOTH)
    assert any("dependence changes with the trend" in text for text in fit.warnings)
    assert not any("dependence changes" in text for text in rain[2].warnings)


def test_it_saves_and_reopens(rain, tmp_path):
    for fit in (rain[2].at(1990), quiet(rain[0], ["season", WARMING]).at(0.4)):
        fit.save(tmp_path / "fit.json")
        again = sbgp.load_fit(tmp_path / "fit.json")
        assert repr(again) == repr(fit)
        assert again.at(2010).return_period(35) == pytest.approx(fit.at(2010).return_period(35))


def test_a_map_holds_the_effects(rain):
    frame = pd.DataFrame(rain[0].blocks, rain[0].times, ["a", "b"])
    fits = sbgp.fit_pairs(
        frame, quantile=0.85, method="copula", covariates=BOTH, rng=0, progress=False
    )
    expected = rain[2].summary()["estimate"]
    assert fits["estimate"][0, 10:].to_series().to_dict() == pytest.approx(expected[10:].to_dict())


@pytest.mark.parametrize(
    ("covariates", "cause"),
    [
        (["seasons"], "'season', 'trend' or a dated pandas Series"),
        ([np.arange(3)], "not a ndarray"),
        (["trend", "trend"], "two covariates are called"),
        (["trend", WARMING], "too alike"),
        ([WARMING[10:]], "no value for 520 of 3,900 blocks, between 1950-01-01"),
        ([WARMING * 0], "constant"),
        ([pd.Series([1.0, 2.0])], "indexed by dates or by years"),
        ([WARMING.rename("trend")], "rename it"),
    ],
)
def test_bad_covariates_are_refused(rain, covariates, cause):
    with pytest.raises(ValueError, match=cause):
        sbgp.fit(rain[0], "copula", covariates=covariates)


def test_other_misuse_is_refused(rain):
    sample, _, fit = rain
    for call, cause in [
        (lambda: sbgp.fit(sample, covariates="trend"), "need method='copula'"),
        (lambda: sbgp.fit(sbgp.exceedances(sample.blocks), "copula", covariates="trend"), "date"),
        (lambda: quiet(sample, None).at(2000), "same in every year"),
        (lambda: fit.at(), "give a year"),
        (lambda: fit.at("soon"), "finite number"),
        (lambda: fit.at(warming=2), "no covariate 'warming'"),
    ]:
        with pytest.raises(ValueError, match=cause):
            call()


def test_coarse_rounding_changes_little(rain):
    sample, _, fit = rain
    rounded = quiet(
        sbgp.exceedances(pd.DataFrame(3 * np.round(sample.blocks / 3), sample.times), 0.85), BOTH
    )
    assert not rounded.warnings
    assert rounded.return_period(35).estimate == pytest.approx(
        fit.return_period(35).estimate, rel=0.2
    )
