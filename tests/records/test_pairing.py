"""Annual peaks, rows labelled by their year, and series of different steps."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sbgp import SBGPWarning, block_maxima, exceedances, load

INPUTS = Path(__file__).parent / "inputs"
pytestmark = pytest.mark.filterwarnings("error::sbgp.SBGPWarning")


def series(name, stamps, seed=0):
    values = np.random.default_rng(seed).gamma(2, 5, len(stamps)).round(2)
    return pd.Series(values, pd.DatetimeIndex(stamps, name="date"), name=name)


def peaks(name, month, seed, years=range(1950, 2010), within=360):
    days = np.random.default_rng(seed).integers(0, within, len(years))
    starts = pd.to_datetime([f"{year}-{month}-01" for year in years])
    return series(name, starts + pd.to_timedelta(days, "D"), seed)


def test_annual_peaks_pair_by_year():
    files = [INPUTS / f"annual_peaks_apart/{name}.csv" for name in ("upper", "lower")]
    sample = exceedances(load(files), quantile=0.2)
    np.testing.assert_array_equal(sample.blocks.T, [pd.read_csv(f).iloc[:, 1] for f in files])
    assert (sample.blocks_per_year, sample.kind) == (1, "blocks")
    assert sample.years.tolist() == list(range(1925, 2020))
    with pytest.raises(ValueError, match="annual values"):
        block_maxima(load(files), None, "01-01:03-31")


@pytest.mark.parametrize(("month", "within"), [(1, 360), (10, 360), (7, 360), (11, 120)])
@pytest.mark.parametrize("duplicates", [None, "keep"])
def test_the_year_of_the_peaks_is_found_from_their_dates(write, month, within, duplicates):
    mill, ford = (peaks("flow", month, seed, within=within) for seed in (1, 2))
    files = [write(mill.to_csv(), "mill.csv"), write(ford[5:].to_csv(), "ford.csv")]
    frame = pd.concat({"mill": mill, "ford": ford[5:]}, axis=1, sort=True)
    for data in load(files, duplicates=duplicates), frame:
        sample = exceedances(data)
        np.testing.assert_array_equal(sample.blocks.T, [mill[5:], ford[5:]])
        assert sample.blocks_per_year == 1


def test_lost_years_do_not_lower_the_rate_of_annual_peaks():
    upper = peaks("upper", 10, 1, [*range(1950, 1970), *range(1985, 2010)])
    assert exceedances(upper.to_frame().assign(lower=upper.to_numpy()[::-1])).blocks_per_year == 1


def test_peaks_of_calendar_years_and_of_summer_to_summer_are_not_paired_in_silence():
    both = pd.concat([peaks("a", 1, 1), peaks("b", 7, 2)], axis=1, sort=True)
    with pytest.raises(ValueError, match="years that begin in different months"):
        exceedances(both)


def test_separate_lists_of_peaks_are_not_a_pair():
    with pytest.warns(SBGPWarning) as caught:
        exceedances(load(INPUTS / "event_lists_pooled", variable="flow", duplicates="keep"))
    assert "separate lists of peaks, with only 41 dates in common" in str(caught[0].message)


def test_a_list_of_about_one_event_a_year_is_not_taken_for_annual_peaks():
    days = np.sort(np.random.default_rng(0).choice(36_525, 130, replace=False))
    storms = series("a", pd.Timestamp("1900") + pd.to_timedelta(days, "D")).to_frame()
    with pytest.warns(SBGPWarning, match="no regular step"):
        sample = exceedances(storms.assign(b=storms.a.to_numpy()[::-1]))
    assert sample.blocks_per_year == pytest.approx(1.3, rel=0.03)


def test_years_written_as_1950_51_come_once_a_year():
    sample = exceedances(load(INPUTS / "split_year_labels/maxima.csv", date_column="Water year"))
    assert (sample.n_blocks, sample.blocks_per_year) == (70, 1)


def test_days_in_water_years_come_daily():
    sample = exceedances(load(INPUTS / "water_year_dates/flows.csv"))
    assert (sample.n_blocks, sample.blocks_per_year) == (2191, 365.25)


def test_simulated_years_give_the_yearly_rate():
    path = INPUTS / "simulated_years/losses.csv"
    losses = load(path, sites=["wind", "flood"], date_column="Year", duplicates="keep")
    assert exceedances(losses).blocks_per_year == 3
    with pytest.raises(ValueError, match="by their year alone"):
        block_maxima(losses, None, "01-01:03-31")


@pytest.mark.parametrize(("years", "events"), [(50, 400), (1000, 900), (20_000, 90)])
@pytest.mark.parametrize("duplicates", ["keep", "sum"])
def test_simulated_years_without_events_count(write, years, events, duplicates):
    rng = np.random.default_rng(years)
    labels = np.sort(np.append(rng.integers(1, years, events - 1), years))
    table = pd.DataFrame(rng.gamma(2, 5, (events, 2)), pd.Index(labels, name="Year"), ["a", "b"])
    with warnings.catch_warnings(action="ignore" if duplicates == "sum" else "error"):
        data = load(write(table.to_csv()), date_column="Year", duplicates=duplicates)
    sample = exceedances(data)
    rows = events if duplicates == "keep" else len(set(labels))
    assert (sample.n_blocks, sample.blocks_per_year) == (rows, rows / years)


def test_daily_rain_meets_hourly_sea_level_in_blocks_only():
    files = [INPUTS / f"daily_with_hourly/{name}.csv" for name in ("rain", "sea")]
    weekly = [pd.read_csv(f).iloc[:, 1].to_numpy().reshape(20, -1).max(axis=1) for f in files]
    np.testing.assert_array_equal(block_maxima(load(files), 7).T, weekly)
    with pytest.raises(ValueError, match=r"1 day for 'rain' and 1 hour for 'sea'.*--block 1"):
        exceedances(load(files))
    assert exceedances(block_maxima(load(files), 1)).blocks_per_year == 365.25
    with pytest.warns(SBGPWarning) as caught:
        exceedances(load(files).to_pandas())
    assert "different time steps" in str(caught[0].message)


@pytest.mark.parametrize("zone", [None, "America/New_York"])
@pytest.mark.parametrize("step", ["15min", "6h"])
def test_a_day_meets_the_finer_values_of_its_own_local_day(step, zone):
    fine = series("sea", pd.date_range("2001", "2002", freq=step, tz=zone)[:-1])
    daily = series("rain", pd.date_range("2001-01-01 09:00", periods=365), 1)
    expected = [daily, fine.resample("D").max()]
    np.testing.assert_array_equal(block_maxima(load([daily, fine]), 1).T, expected)


@pytest.mark.parametrize(("step", "days"), [("7D", 28), ("MS", 365), ("ME", 365)])
def test_weekly_and_monthly_series_meet_daily_ones(step, days):
    daily = series("flow", pd.date_range("2001", "2001-12-30" if days == 28 else "2008-12-31"))
    sparse = series("well", pd.date_range("2001", daily.index[-1], freq=step), 1)
    with pytest.warns(SBGPWarning, match="'well' has a step of"):
        found = block_maxima(load([daily, sparse]), days)
    np.testing.assert_array_equal(found[:, 1], sparse.to_numpy().reshape(len(found), -1).max(1))
    with pytest.raises(ValueError, match="longer than the block"):
        block_maxima(load([daily, sparse]), 3)


def test_the_advice_for_annual_peaks_with_a_daily_record_gives_the_right_pairs():
    daily, annual = series("rain", pd.date_range("1990", "2009-12-31")), peaks("flow", 1, 1)
    with pytest.raises(ValueError, match="block_maxima over 365 days"):
        load([daily, annual])
    sample = exceedances(load([block_maxima(daily, 365), annual]))
    expected = daily[daily.index.day_of_year < 366].resample("YS").max(), annual["1990":]
    np.testing.assert_array_equal(sample.blocks.T, expected)
    assert sample.blocks_per_year == 1


def test_two_lists_of_simulated_losses_are_not_added_up_in_silence(write):
    rng, files = np.random.default_rng(0), []
    for name in "wind", "flood":
        years = pd.Index(np.sort(rng.integers(1, 201, 300)), name="Year")
        files.append(
            write(pd.Series(rng.gamma(2, 5, 300), years, name=name).to_csv(), f"{name}.csv")
        )
    with pytest.raises(ValueError, match="--duplicates sum"):
        load(files, date_column="Year", duplicates="keep")
    with pytest.warns(SBGPWarning) as caught:
        exceedances(load(files, date_column="Year", duplicates="sum"))
    assert any("had no event then, write 0" in str(warning.message) for warning in caught)
