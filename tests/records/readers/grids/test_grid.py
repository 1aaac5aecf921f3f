import tracemalloc
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from sbgp.records import options
from sbgp.records.readers.grids import netcdf

NAN = np.nan
HOURS = pd.date_range("2001-01-01 01:00", periods=72, freq="h")
DAYS = pd.date_range("2001-01-01", periods=3)
METRES = np.random.default_rng(0).gamma(0.5, 4e-4, 72)
TOTALS = 1000 * METRES.reshape(3, 24).sum(axis=1)
RUNNING = METRES.reshape(3, 24).cumsum(axis=1).ravel()
LAND = {"lat": (50.9, 50.8), "lon": (4.3, 4.4)}


def first_cell(data, abs=1e-4):
    return pytest.approx(data.values[:, 0], nan_ok=True, abs=abs)


def test_an_hourly_stamp_closes_its_hour(write_grid, load):
    data = load(write_grid(METRES, HOURS))
    assert first_cell(data) == TOTALS
    assert list(data.time.values) == list(DAYS)
    assert data.attrs["units"] == "mm"


def test_a_day_with_a_gap_is_missing_and_counted(write_grid, load):
    values = np.where(np.arange(72) == 60, NAN, METRES)
    data = load(write_grid(np.delete(values, 5), HOURS.delete(5)))
    assert first_cell(data) == [NAN, TOTALS[1], NAN]
    assert "2 of 3 days" in data.attrs["notes"]


def test_packed_values_are_not_negative(write_grid, load):
    packing = {"dtype": "int16", "scale_factor": 1e-7, "add_offset": 3e-8, "_FillValue": -32767}
    values = np.where(np.arange(72) < 24, -1e-7, METRES)
    data = load(write_grid(values, HOURS, time="time", **packing))
    assert first_cell(data, 1e-3) == [0, *TOTALS[1:]]
    assert data.min() == 0


def test_final_and_preliminary_data_are_merged(write_grid, load, tmp_path):
    with xr.open_dataset(write_grid(METRES, HOURS, time="time")) as whole:
        final = whole.time < HOURS[30]
        both = xr.concat([whole.where(final), whole.where(~final)], pd.Index([1, 5], name="expver"))
    both.transpose("time", ...).to_netcdf(tmp_path / "mixed.nc")
    assert first_cell(load(tmp_path / "mixed.nc")) == TOTALS
    both.rename(expver="number").to_netcdf(tmp_path / "ensemble.nc")
    with pytest.raises(ValueError, match="2 values along 'number'"):
        load(tmp_path / "ensemble.nc")


@pytest.mark.parametrize("every", [1, 6, 24])
def test_era5_land_holds_the_day_before_at_midnight(write_grid, load, every):
    data = load(write_grid(RUNNING[every - 1 :: every], HOURS[every - 1 :: every], **LAND))
    assert first_cell(data) == TOTALS
    assert list(data.time.values) == list(DAYS)


def test_the_values_and_not_the_grid_tell_running_totals_from_hours(write_grid, load):
    assert first_cell(load(write_grid(METRES, HOURS, **LAND))) == TOTALS
    path = write_grid(RUNNING, HOURS, "coarse.nc")
    assert first_cell(load(path)) == TOTALS
    assert "--accumulation hourly" in load(path).attrs["notes"]
    assert load(path, accumulation="hourly")[0, 0] == pytest.approx(1000 * RUNNING[:24].sum())


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        (HOURS[2::3], "3 hours apart"),
        (HOURS[5::6], "6 hours apart"),
        (HOURS[11::24], "one value a day, at 12:00"),
        (pd.date_range("2001", periods=9, freq="MS"), "monthly"),
        (HOURS[:9], "no complete day"),
    ],
)
def test_what_cannot_give_daily_totals_is_refused(write_grid, load, times, cause):
    with pytest.raises(ValueError, match=cause):
        load(write_grid(METRES[: len(times)], times))


def test_daily_sums_are_not_shifted_and_daily_means_are_doubted(write_grid, load):
    assert list(load(write_grid(TOTALS / 1000, DAYS)).time.values) == list(DAYS)
    means = write_grid(METRES / 2, pd.date_range("2001", periods=72), "means.nc")
    assert "--units m/h" in load(means).attrs["notes"]
    assert first_cell(load(means, units="m/h")) == 24_000 * METRES / 2


def test_files_in_any_order_zipped_or_overlapping_share_days(write_grid, load, tmp_path):
    late, early = (
        write_grid(METRES[30:], HOURS[30:], "b.nc"),
        write_grid(METRES[:35], HOURS[:35], "a.nc"),
    )
    with zipfile.ZipFile(tmp_path / "download.nc", "w") as archive:
        archive.write(early, "accum.nc")
        archive.write(write_grid(METRES, HOURS, variable="t2m", units="K"), "instant.nc")
    data = load([late, tmp_path / "download.nc"])
    assert first_cell(data) == TOTALS
    assert "5 repeated time stamps" in data.attrs["notes"]
    other = write_grid(2 * METRES, HOURS, "c.nc")
    with pytest.raises(ValueError, match="--duplicates"):
        load([early, other])
    assert first_cell(load([early, other], duplicates="last")) == 2 * TOTALS


@pytest.mark.parametrize("lat", [(50, 51, 52), (52, 51, 50)])
@pytest.mark.parametrize("lon", [(-1, 0, 1), (0, 1, 359)])
def test_either_order_of_latitude_and_either_range_of_longitude(write_grid, load, lat, lon):
    values = np.add.outer(lat, np.mod(lon, 360) / 1000) * np.ones((3, 1, 1))
    path = write_grid(values, DAYS, lat=lat, lon=lon, variable="rr", units="mm")
    assert load(path, sites=["52.2,-0.8", "50,1"]).values[0].tolist() == [52.359, 50.001]
    with pytest.raises(ValueError, match="not covered"):
        load(path, sites=["51,0", "51,-1.6"])
    with pytest.raises(ValueError, match="same cell, '51,0'"):
        load(path, sites=["51.1,0", "50.9,0.2"])


def test_one_file_for_each_point(write_grid, load):
    files = [
        write_grid(METRES * k, HOURS, f"{k}.nc", lat=[lat], lon=[lon])
        for k, (lat, lon) in enumerate([(50.75, 4.25), (51.25, 3.0), (50.5, 5.75)], 1)
    ]
    assert load(files, sites=["Spa", "Ostend"]).values == pytest.approx(
        np.outer(TOTALS, [3, 2]), abs=1e-4
    )


@pytest.mark.parametrize(
    ("units", "factor"), [("mm", 1), ("kg m-2 s-1", 86_400), ("mm/day", 1), ("inches", 25.4)]
)
def test_other_grids_end_up_in_millimetres(write_grid, load, units, factor):
    path = write_grid(TOTALS / factor, DAYS + pd.Timedelta("12h"), variable="pr", units=units)
    assert first_cell(load(path)) == TOTALS


def test_unknown_units_and_cells_at_sea(write_grid, load):
    values = np.ones((3, 2, 2)) * [1, NAN]
    path = write_grid(values, DAYS, variable="rr", units="buckets")
    with pytest.raises(ValueError, match="--units"):
        load(path)
    with pytest.raises(ValueError, match="at sea"):
        load(path, units="mm", sites="Brussels")


def test_other_variables_keep_their_step_and_unit(write_grid, load):
    files = [
        write_grid(METRES - 1, HOURS, f"{name}.nc", variable=name, units="m/s") for name in "uv"
    ]
    with pytest.raises(ValueError, match="--variable: there are 'u', 'v'"):
        load(files)
    data = load(files, variable="V")
    assert (first_cell(data, 0), data.attrs["units"]) == (METRES - 1, "m/s")


def test_a_rotated_grid_with_bounds_and_no_leap_days(tmp_path, load):
    edges = xr.date_range("2000-02-27", periods=4, calendar="noleap").values
    y, x = np.mgrid[:3, :3]
    dataset = xr.Dataset(
        {
            "pr": (("time", "y", "x"), (3 * y + x) * np.ones((3, 1, 1)), {"units": "mm"}),
            "time_bnds": (("time", "two"), np.column_stack([edges[:-1], edges[1:]])),
        },
        {
            "time": ("time", edges[1:], {"bounds": "time_bnds"}),
            "lat": (("y", "x"), 50 + 0.2 * y + 0.02 * x),
            "lon": (("y", "x"), 4 + 0.3 * x - 0.03 * y),
        },
    )
    dataset.to_netcdf(tmp_path / "model.nc", encoding={"time": {"units": "days since 2000-01-01"}})
    data = load(tmp_path / "model.nc", sites="50.25,4.55")
    assert first_cell(data) == [5, 5, 5]  # 29 February is no gap
    assert data.time[0] == np.datetime64("2000-02-27")


def test_an_hourly_grid_is_streamed(write_grid, load, monkeypatch):
    hours = pd.date_range("2001-01-01 01:00", periods=24 * 200, freq="h")
    values = np.random.default_rng(1).random((len(hours), 20, 20)) / 1000
    path = write_grid(values, hours, lat=np.arange(20), lon=np.arange(20))
    monkeypatch.setattr(netcdf, "SLAB_VALUES", 30_000)
    tracemalloc.start()
    data = load(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < values.nbytes / 4
    totals = 1000 * values.reshape(200, 24, 400).sum(axis=1)
    np.testing.assert_allclose(data, totals, atol=1e-5)

    monkeypatch.setattr(options, "MAX_VALUES", 1000)
    with pytest.raises(ValueError, match="--pair"):
        load(path)
    np.testing.assert_allclose(load(path, sites=["19,19", "0,0"]), totals[:, [-1, 0]], atol=1e-5)


def test_real_files(samples, load):
    folder = samples / "era5"
    new = load(folder / "new_cds_hourly_telangana_202309.nc", sites="20.0,77.0")
    assert first_cell(new[[0, 1, 2, 3, -1]], 5e-4) == [NAN, 0.421, 1.908, 0.582, NAN]

    old = folder / "old_cds_hourly_london_grid_201310.nc"
    with xr.open_dataset(old) as raw:
        hours = raw.tp.sel(latitude=51.5, longitude=-0.125).values[1:721]
    assert (
        first_cell(load(old, sites="51.5,359.88")[1:-1], 1e-3)
        == hours.reshape(30, 24).sum(1) * 1000
    )

    land = folder / "era5land_rwanda_20160101.nc"
    with xr.open_dataset(land) as raw:
        assert first_cell(load(land)) == [1000 * raw.tp.values[0, 0, 0], NAN]
    with pytest.raises(ValueError, match="monthly"):
        load(folder / "old_cds_monthly_expver_victoria.nc")
