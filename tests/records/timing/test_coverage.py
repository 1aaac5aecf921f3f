"""Records that are not a regular grid: their gaps, their maxima and their yearly rates."""

import numpy as np
import pandas as pd
import pytest

from sbgp import SBGPWarning, block_maxima, exceedances

WEEKDAYS = pd.bdate_range("2001", "2010-12-31")
TRADING = WEEKDAYS[
    ~WEEKDAYS.strftime("%m-%d").isin(["01-01", "05-01", "07-04", "12-24", "12-25", "12-26"])
]


def record(stamps, seed=0):
    return pd.DataFrame(
        np.random.default_rng(seed).gamma(2, 3, (len(stamps), 2)), stamps, ["a", "b"]
    )


def by_block(frame, maxima, days):
    starts = pd.DatetimeIndex(maxima.time.values)
    ends = starts + pd.Timedelta(days=days) - pd.Timedelta(seconds=1)
    return [frame[start:end].max() for start, end in zip(starts, ends, strict=True)]


@pytest.mark.parametrize("padded", [False, True])
@pytest.mark.filterwarnings("ignore:.*lack a value")
def test_weekends_and_holidays_are_not_gaps(padded):
    frame = record(TRADING).asfreq("D") if padded else record(TRADING)
    weekly = block_maxima(frame, 7)[1:]
    np.testing.assert_array_equal(weekly, by_block(frame, weekly, 7))
    assert weekly.attrs["blocks_per_year"] == 52
    assert "working days" in weekly.attrs["notes"]
    for data in frame, block_maxima(frame, 1), block_maxima(frame, None, "01-01:12-31"):
        assert exceedances(data).blocks_per_year == pytest.approx(len(TRADING) / 10, rel=0.002)


def test_a_working_week_from_sunday_and_a_real_gap():
    days = pd.bdate_range("2001", "2002-12-30", freq="C", weekmask="Sun Mon Tue Wed Thu")
    frame = record(days).drop(pd.date_range("2001-03-04", "2001-03-08"))
    with pytest.warns(SBGPWarning, match="2 of 104 blocks"):
        assert "Fridays and Saturdays" in block_maxima(frame, 7).attrs["notes"]


def test_a_market_that_closes_at_night():
    hours = pd.date_range("2001", "2002-12-31 23:00", freq="h")
    frame = record(hours[(hours.day_of_week < 5) & (hours.hour >= 9) & (hours.hour < 17)])
    assert exceedances(frame).blocks_per_year == pytest.approx(len(frame) / 2, rel=0.01)
    weekly = block_maxima(frame, 7)
    np.testing.assert_array_equal(weekly, by_block(frame, weekly, 7))


@pytest.mark.parametrize(
    "steps", [("3h", "h"), ("10min", "h"), ("D", "15min"), ("h", "6h", "30min")]
)
def test_a_change_of_step_is_no_gap_and_hides_none(steps):
    edges = pd.date_range("2001", periods=len(steps) + 1, freq="20D")
    pieces = [pd.date_range(edges[k], edges[k + 1], freq=step)[:-1] for k, step in enumerate(steps)]
    frame = record(pieces[0].append(pieces[1:]))
    lost = [piece[len(piece) // 2] for piece in pieces]
    with pytest.warns(SBGPWarning) as caught:
        daily = block_maxima(frame.drop(lost), 1, max_missing=0)
    assert any("step between values changes" in str(warning.message) for warning in caught)
    expected = frame.resample("D").max()
    expected.loc[[stamp.floor("D") for stamp in lost]] = np.nan
    np.testing.assert_array_equal(daily, expected)


def test_two_gauges_with_their_own_steps(load):
    a = record(pd.date_range("2001", periods=960, freq="15min"))[["a"]]
    b = record(pd.date_range("2001-01-01 00:50", periods=240, freq="h"), 1)[["b"]]
    expected = np.hstack([frame.resample("D").max() for frame in (a, b)])
    np.testing.assert_array_equal(block_maxima(load([a, b]), 1), expected)
    with pytest.raises(ValueError, match="take block maxima"):
        exceedances(load([a, b]))


def claims(rate, years=10):
    days = np.sort(np.random.default_rng(rate).integers(0, round(365.25 * years), rate * years))
    return record(pd.Timestamp("2001") + pd.to_timedelta(days, "D"))


@pytest.mark.parametrize("rate", [20, 300, 3000])
def test_a_list_of_events_has_its_own_yearly_rate(load, write, rate):
    frame = claims(rate)
    kinds = frame.assign(cause=np.random.default_rng(0).choice(list("uvwxyz"), len(frame)))
    files = [
        write(kinds[:"2004"].to_csv(), "claims_2001.csv"),
        write(kinds["2005":].to_csv(), "claims_2005.csv"),
    ]
    listed = load(files, duplicates="keep")
    for sample in exceedances(frame, duplicates="keep"), exceedances(listed):
        np.testing.assert_array_equal(sample.blocks, frame)
        np.testing.assert_array_equal(sample.years, frame.index.year)
        assert sample.blocks_per_year == pytest.approx(rate, rel=0.015)
    summer = exceedances(block_maxima(listed, None, "06-01:08-31"))
    assert summer.blocks_per_year == pytest.approx(summer.n_blocks / 10, rel=0.015)


def test_what_a_list_of_events_cannot_do(load):
    frame = claims(200)
    with pytest.raises(ValueError, match='duplicates="keep"'):
        exceedances(frame)
    with pytest.raises(ValueError, match="list of events"):
        block_maxima(load(frame, duplicates="keep"), 7)
    with pytest.raises(ValueError, match="which events of one day go together"):
        load([frame[["a"]], claims(300)[["b"]]], duplicates="keep")
    with pytest.warns(SBGPWarning, match="no event for 3.0 years"):
        exceedances(frame[~frame.index.year.isin([2004, 2005, 2006])], duplicates="keep")
