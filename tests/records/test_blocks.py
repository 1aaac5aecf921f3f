import numpy as np
import pandas as pd
import pytest

from sbgp import SBGPWarning, block_maxima


def daily(start, end, seed=0, freq="D"):
    days = pd.date_range(start, end, freq=freq)
    return pd.DataFrame(np.random.default_rng(seed).gamma(1, 5, (len(days), 2)), days, ["a", "b"])


@pytest.mark.filterwarnings("ignore::sbgp.SBGPWarning")
@pytest.mark.parametrize("seed", range(12))
def test_any_season_and_block_agree_with_a_loop_over_the_calendar(seed):
    rng = np.random.default_rng(seed)
    frame = daily("1998-01-01", "2005-12-31", seed)
    frame = frame.mask(rng.random(frame.shape) < 0.003).drop(frame.index[rng.integers(9, 2900, 9)])
    first = pd.Timestamp("2001-01-01") + pd.Timedelta(days=int(rng.integers(365)))
    last, days = first + pd.Timedelta(days=int(rng.integers(40, 360))), int(rng.integers(3, 31))
    shuffled = frame.sample(frac=1, random_state=0)
    found = block_maxima(shuffled, days, f"{first:%m-%d}:{last:%m-%d}", max_missing=0)
    for year in range(1999, 2004):
        season = pd.date_range(first.replace(year=year), last.replace(year=year + last.year - 2001))
        weeks = frame.reindex(season).to_numpy()[: len(season) // days * days]
        ours = found.isel(time=found.year.values == year)
        np.testing.assert_array_equal(ours, weeks.reshape(-1, days, 2).max(axis=1))
        assert list(ours.time.values) == list(season[: len(weeks) : days])


def test_a_winter_belongs_to_the_year_in_which_it_starts():
    frame = daily("1999-12-01", "2001-02-28")
    frame.loc["2000-02-10", "a"] = 999
    winter = block_maxima(frame, 30, ("12-01", "02-29"))
    assert winter.year.values.tolist() == [1999] * 3 + [2000] * 3
    assert winter.year.values[winter.values[:, 0].argmax()] == 1999


def test_gaps_are_missing_and_counted_and_never_zero():
    frame = daily("2001-01-01", "2001-12-31").drop(pd.date_range("2001-01-08", "2001-01-15"))
    frame.loc["2001-06-05", "b"] = np.nan
    with pytest.warns(SBGPWarning, match="3 of 52 blocks"):
        weekly = block_maxima(frame)
    assert weekly.isnull().sum("time").values.tolist() == [2, 3]


def test_a_day_may_lack_two_hours_but_not_three():
    frame = daily("2001-01-01", "2001-01-03 23:00", freq="h")
    with pytest.warns(SBGPWarning, match="1 of 3 blocks"):
        days = block_maxima(frame.drop(frame.index[[5, 9, 30, 32, 34]]), 1)
    expected = frame.drop(frame.index[[5, 9]]).resample("D").max()
    np.testing.assert_array_equal(days[[0, 2]], expected.iloc[[0, 2]])


@pytest.mark.parametrize(
    ("days", "season", "rate"),
    [(7, None, 52), (1, None, 365.25), (None, "09-21:12-21", 92), (None, "12-01:02-29", 90.25)],
)
def test_blocks_per_year(days, season, rate):
    assert block_maxima(daily("2001", "2004-12-29"), days, season).attrs["blocks_per_year"] == rate


def test_a_record_of_one_season_is_not_taken_for_whole_years():
    frame = daily("2001", "2005")
    with pytest.warns(SBGPWarning) as caught:
        block_maxima(frame[frame.index.month.isin([9, 10, 11])])
    assert any("covers only 91 days" in str(warning.message) for warning in caught)


def test_a_long_remainder_is_reported():
    with pytest.warns(SBGPWarning, match="last 165 days"):
        block_maxima(daily("2001", "2002-12-31"), 200)


@pytest.mark.parametrize(
    ("data", "days", "season", "cause"),
    [
        (np.ones((9, 2)), 7, None, "need dates"),
        (daily("2001", "2002"), 0, None, "whole number"),
        (daily("2001", "2002"), 2.5, None, "whole number"),
        (daily("2001", "2002"), 7, "21-09:21-12", "MM-DD"),
        (daily("2001", "2002"), 7, "02-30:03-10", "MM-DD"),
        (daily("2001", "2002"), 40, "01-01:01-31", "longer than the season"),
        (daily("2001", "2001-03"), 7, "09-21:12-21", "no row"),
        (daily("2001", "2001-01-04"), 7, None, "no block"),
        (daily("2001", "2003", freq="7D"), 7, None, "7 days apart"),
        (pd.concat([daily("2001", "2002")] * 2), 7, None, "more than once"),
    ],
)
def test_refusals_name_the_cause(data, days, season, cause):
    with pytest.raises(ValueError, match=cause):
        block_maxima(data, days, season)
