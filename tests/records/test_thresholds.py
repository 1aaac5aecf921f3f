import re

import numpy as np
import pandas as pd
import pytest

from sbgp import SBGPWarning, block_maxima, exceedances
from sbgp.analysis.clusters import decluster
from sbgp.records.frames import as_record
from sbgp.records.lags import pair_peaks
from sbgp.records.observed import record_of
from sbgp.records.thresholds import rethreshold

VALUES = np.random.default_rng(0).gamma(2, 3, (1461, 2))
FRAME = pd.DataFrame(VALUES, pd.date_range("2001", periods=1461), ["a", "b"])


def test_independent_series_fill_the_l_shaped_region():
    sample = exceedances(np.random.default_rng(1).random((20_000, 2)), 0.7)
    assert len(sample) / 20_000 == pytest.approx(1 - 0.7**2, abs=0.01)
    assert (sample.excesses.max(axis=1) > 0).all()
    assert (sample.excesses > 0).sum(axis=0).tolist() == [6000, 6000]
    assert sample.blocks_per_year is None


def test_a_value_at_the_threshold_does_not_exceed_it():
    sample = exceedances([[4, 4], [4, 5], [6, 1], [0, 0]], thresholds=(4, 4))
    assert sample.values.tolist() == [[4, 5], [6, 1]]


def test_gaps_are_counted_and_do_not_change_the_rate():
    frame = FRAME.copy()
    frame.loc["2002-02":"2003-01", "a"] = np.nan
    with pytest.warns(SBGPWarning, match="365 of 1,461 rows"):
        sample = exceedances(frame)
    assert (sample.n_blocks, sample.blocks_per_year) == (1096, 365.25)
    assert "365 of" in sample.notes[0]


@pytest.mark.parametrize("days", [None, 7])
def test_years_with_one_series_are_a_note_and_no_warning(days):
    frame = FRAME.copy()
    frame.loc[:"2001-06", "b"] = frame.loc["2003", "a"] = np.nan
    sample = exceedances(block_maxima(frame, days))
    assert set(sample.years) == {2001, 2002, 2004}
    assert sample.blocks_per_year == (52 if days else 365.25)
    assert "exist together in 3 years" in sample.notes[0]


def test_each_series_may_have_its_own_quantile():
    sample = exceedances(VALUES[:1000], (0.9, 0.6))
    assert (sample.excesses > 0).sum(axis=0).tolist() == [100, 400]
    assert sample.quantile is None
    assert exceedances(VALUES, [0.8, 0.8]).quantile == 0.8


def test_dates_may_be_a_column():
    assert exceedances(FRAME.reset_index()).names == ("a", "b")


def test_absent_dates_and_irregular_dates_are_doubted():
    with pytest.warns(SBGPWarning, match="add them as zeros"):
        exceedances(FRAME[FRAME.a > 2.5])
    with pytest.warns(SBGPWarning, match="no regular step"):
        exceedances(FRAME[FRAME.a > 12])


def test_a_threshold_among_dry_days_is_doubted():
    with pytest.warns(SBGPWarning, match="smallest value"):
        exceedances(np.where(VALUES > 12, VALUES, 0))


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (VALUES, {"thresholds": (1, 1e3)}, "no value of 'X2' is above"),
        (VALUES, {"thresholds": (1, 2, 3)}, "two finite numbers"),
        (VALUES, {"quantile": 70}, "between 0 and 1"),
        (VALUES * [1, 0], {}, "'X2' is constant"),
        (VALUES * [np.nan, 1], {}, "'X1' has no values"),
        (VALUES * [np.inf, 1], {}, "infinite"),
        (VALUES[:, [0, 0]], {}, "same series"),
        (VALUES[:, [0, 1, 1]], {}, "exactly two"),
        (VALUES[:, 0], {}, "one column for each"),
        ([[1, np.nan], [np.nan, 1]], {}, "never observed at the same time"),
        (pd.DataFrame({"a": ["x"], "b": [1]}), {}, "must be numbers"),
    ],
)
def test_refusals_name_the_cause(data, options, cause):
    with pytest.raises(ValueError, match=cause):
        exceedances(data, **options)


def test_rethreshold_equals_starting_afresh():
    sample = exceedances(FRAME)
    early = sample.years < 2003
    np.testing.assert_array_equal(rethreshold(sample, 0.9), exceedances(FRAME, 0.9))
    np.testing.assert_array_equal(
        rethreshold(sample, 0.8, keep=early), exceedances(FRAME[early], 0.8)
    )
    late = rethreshold(sample, keep=~early)
    np.testing.assert_array_equal(late, exceedances(FRAME[~early], thresholds=sample.thresholds))
    assert set(late.years) == {2003, 2004}
    with pytest.raises(ValueError, match="mask"):
        rethreshold(sample, keep=[0, 1])


def seasonal(years):
    days = pd.date_range("1950", periods=round(365.25 * years))
    scale = np.exp(0.5 * np.cos(2 * np.pi * days.day_of_year.to_numpy() / 365.25))
    values = np.random.default_rng(0).exponential(size=(len(days), 2)) * scale[:, None]
    return pd.DataFrame(values, days, ["a", "b"])


def test_a_sample_knows_its_kind_and_its_block():
    frame = seasonal(12)
    twice = frame[(frame.index.day == 1) & frame.index.month.isin([6, 7])]
    for sample, expected in [
        (exceedances(frame), ("blocks", None, 365.25)),
        (exceedances(block_maxima(frame, 45, "06-01:08-29")), ("blocks", 45, 2)),
        (exceedances(twice), ("blocks", None, 2)),
        (exceedances(frame[::10], duplicates="keep"), ("events", None, 36.5)),
        (exceedances(pair_peaks(frame, 3)), ("peaks", 7, 52.2)),
        (decluster(exceedances(frame, 0.999)), ("peaks", None, 365.25)),
    ]:
        assert (sample.kind, sample.block_days) == expected[:2]
        assert sample.blocks_per_year == pytest.approx(expected[2], rel=0.01)
        assert rethreshold(sample, 0.8).kind == sample.kind


def test_a_record_of_many_series_keeps_its_gaps():
    frame = FRAME.assign(c=VALUES.sum(axis=1))
    frame.iloc[:100, 0], frame.iloc[200:203] = np.nan, np.nan
    record, doubts = record_of(as_record(frame))
    assert record.blocks.shape == (1458, 3) and np.isnan(record.blocks).sum() == 100
    assert (record.names, record.blocks_per_year, doubts) == (("a", "b", "c"), 365.25, [])


def test_gaps_in_the_wild_season_are_named_with_their_bias():
    frame = seasonal(40)
    lost = frame.index.month.isin([12, 1, 2]) & (frame.index.year % 4 > 0)
    with pytest.warns(SBGPWarning) as caught:
        sample = exceedances(frame.mask(pd.Series(lost, frame.index), axis=0))
    (text,) = [str(w.message) for w in caught if "too long" in str(w.message)]
    level = np.quantile(sample.blocks, 0.97)
    truth = (frame > level).mean(axis=None) / 0.03 - 1
    assert int(re.search(r"(\d+)% too long", text)[1]) / 100 == pytest.approx(truth, abs=0.12)


def test_keeping_one_season_shortens_the_year_and_keeping_some_years_does_not():
    sample = exceedances(seasonal(12))
    summer = np.isin(pd.DatetimeIndex(sample.times).month, [6, 7, 8])
    assert rethreshold(sample, keep=summer).blocks_per_year == pytest.approx(92, abs=1.5)
    assert rethreshold(sample, keep=sample.years < 1954).blocks_per_year == 365.25


def test_a_season_that_is_kept_has_its_length_despite_gaps():
    frame = seasonal(12)
    lost = frame.index.month.isin([12, 1, 2, 3]) & (frame.index.year % 3 > 0)
    with pytest.warns(SBGPWarning):
        sample = exceedances(frame[~lost])
    winter = np.isin(pd.DatetimeIndex(sample.times).month, [12, 1, 2])
    assert rethreshold(sample, keep=winter).blocks_per_year == pytest.approx(90, abs=2)


@pytest.mark.parametrize(("years", "rate"), [(20, 50), (1500, 0.4)])
def test_some_years_of_a_list_of_events_have_their_own_rate(years, rate):
    rng = np.random.default_rng(0)
    days = np.datetime64("2000-01-01") + np.arange(round(365.25 * 2 * years))
    times = days.repeat(rng.poisson(np.repeat([rate, 3 * rate], len(days) // 2) / 365.25))
    frame = pd.DataFrame(rng.exponential(size=(len(times), 2)), times.astype("M8[s]"))
    sample = exceedances(frame, duplicates="keep")
    early, some = sample.years < 2000 + years, rng.random(len(times)) < 0.5
    counted = early.sum() / years
    assert rethreshold(sample, keep=early).blocks_per_year == pytest.approx(counted, rel=0.02)
    assert rethreshold(sample, keep=some).blocks_per_year == pytest.approx(2 * rate, rel=0.07)
