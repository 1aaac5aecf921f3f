import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sbgp
from sbgp.records.timing.calendars import calendar_of

YEARS = 8


def model_run(calendar, first="2297", step="D"):
    time = xr.date_range(first, str(int(first) + YEARS), freq=step, calendar=calendar)[:-1]
    values = np.random.default_rng(0).gamma(0.5, 8, (len(time), 2))
    coords = {"time": time, "station": ["a", "b"]}
    return xr.DataArray(values, coords, name="pr", attrs={"units": "mm"})


@pytest.fixture(params=["file", "memory", "undecoded"])
def read(request, tmp_path):
    def read(run):
        run.to_netcdf(tmp_path / "run.nc")
        undecoded = xr.load_dataset(tmp_path / "run.nc", decode_times=False)
        given = {"file": tmp_path / "run.nc", "memory": run, "undecoded": undecoded}
        return sbgp.load(given[request.param])

    return read


@pytest.mark.parametrize(("calendar", "days"), [("360_day", 360), ("365_day", 365)])
def test_blocks_and_rates_follow_the_models_own_year(read, calendar, days):
    run = model_run(calendar)
    data, by_year = read(run), run.values.reshape(YEARS, days, 2)
    np.testing.assert_allclose(data, run, atol=1e-4)
    assert sbgp.exceedances(data).blocks_per_year == pytest.approx(days)
    for length in 7, 30, days:
        blocks, per_year = sbgp.block_maxima(data, length), days // length
        expected = by_year[:, : per_year * length].reshape(-1, length, 2).max(axis=1)
        np.testing.assert_allclose(blocks, expected, atol=1e-4)
        assert blocks.attrs["blocks_per_year"] == per_year
        assert str(blocks.time.values[-per_year]).startswith("2304-01-01")


@pytest.mark.parametrize("calendar", ["360_day", "noleap"])
@pytest.mark.parametrize("season", ["12-01:02-29", "03-01:05-29", "06-03:09-02"])
def test_a_season_holds_the_models_own_dates(calendar, season):
    run = model_run(calendar, "1999")
    first, last = season.replace("02-29", "02-30").split(":")
    dates = run.time.dt.strftime("%m-%d").values
    inside = (np.logical_and if first < last else np.logical_or)(dates >= first, dates <= last)
    rows = sbgp.block_maxima(run, None, season)
    np.testing.assert_array_equal(rows, run[inside])
    assert rows.attrs["blocks_per_year"] == pytest.approx(inside.sum() / YEARS)


@pytest.mark.parametrize("step", ["MS", "ME"])
def test_monthly_rows_stay_in_their_months(step):
    run = model_run("360_day", step=step)
    np.testing.assert_array_equal(sbgp.load(run).time.dt.month, run.time.dt.month)


def test_a_true_gap_is_still_a_gap():
    run = model_run("360_day")
    with pytest.warns(sbgp.SBGPWarning, match="1 of 96 blocks"):
        monthly = sbgp.block_maxima(run.drop_isel(time=range(400, 410)), 30)
    assert np.flatnonzero(np.isnan(monthly[:, 0])).tolist() == [13]


def test_rain_every_six_hours_adds_up_to_the_models_days(tmp_path, load):
    run = model_run("360_day", step="6h")
    run.to_netcdf(tmp_path / "run.nc")
    np.testing.assert_allclose(
        load(tmp_path / "run.nc"), run.values.reshape(-1, 4, 2).sum(axis=1), atol=1e-4
    )


@pytest.mark.parametrize(("calendar", "lost"), [("all_leap", "7 rows"), ("julian", "1 row")])
def test_days_without_a_real_date_are_counted(read, calendar, lost):
    run = model_run(calendar)
    with pytest.warns(sbgp.SBGPWarning, match=f"{lost} left out"):
        data = read(run)
    real = (run.time.dt.strftime("%m-%d") != "02-29") | (run.time.dt.year == 2304)
    np.testing.assert_allclose(data, run[real.values], atol=1e-4)
    assert set(np.diff(data.time)) == {np.timedelta64(1, "D")}


def test_files_in_different_calendars_are_refused(tmp_path):
    model_run("360_day", "2000").to_netcdf(tmp_path / "a.nc")
    model_run("noleap", "2008").to_netcdf(tmp_path / "b.nc")
    with pytest.raises(ValueError, match=r"a\.nc has the 360_day calendar"):
        sbgp.load(tmp_path)


def test_real_records_with_gaps_are_not_taken_for_a_models():
    days, rng = pd.date_range("1980", "2020").values, np.random.default_rng(0)
    assert not any(calendar_of(days[rng.random(len(days)) > p]) for p in (0, 0.01, 0.04, 0.5))
    assert calendar_of(pd.bdate_range("1980", "2020").values) is None
