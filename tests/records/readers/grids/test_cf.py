import netCDF4
import numpy as np
import pytest

NAN = np.nan


@pytest.fixture
def netcdf(tmp_path):
    """Write stored values and attributes exactly as given, on a grid of one cell."""

    def netcdf(
        values, dtype="f4", name="hs", times=None, axis=None, bounds=None, file="a", **attrs
    ):
        path = tmp_path / f"{file}.nc"
        times = np.arange(len(values)) if times is None else times
        with netCDF4.Dataset(path, "w") as data:
            for dim, size in {"t": len(values), "j": 1, "i": 1, "nv": 2}.items():
                data.createDimension(dim, size)
            for dim, unit in ("j", "degreeN"), ("i", "degrees_E"):
                data.createVariable(dim, "f4", dim).units = unit
                data[dim][:] = 50
            data.createVariable("t", times.dtype, "t")[:] = times
            data["t"].units = axis or "days since 2001-01-01"
            if bounds is not None:
                data.createVariable("edges", "f8", ("t", "nv"))[:] = np.transpose(bounds)
                data["t"].bounds = "edges"
            fill = attrs.pop("_FillValue", None)
            variable = data.createVariable(name, dtype, ("i", "t", "j"), fill_value=fill)
            variable.set_auto_maskandscale(False)
            variable[0, :, 0] = values
            variable.setncatts(attrs)
        return path

    return netcdf


@pytest.mark.parametrize(
    ("stored", "dtype", "attrs", "expected"),
    [
        ([1, 50, 51], "f4", {"valid_max": 50.0}, [1, 50, NAN]),
        ([0.1, 0, 2], "f4", {"valid_min": 0.1, "valid_max": 2.0}, [0.1, NAN, 2]),
        ([1, 9.969209968386869e36, 2], "f8", {}, [1, NAN, 2]),
        ([1, -32767, 2], "i2", {"scale_factor": 0.5}, [0.5, NAN, 1]),
        ([1, -32767, 7], "i2", {"_FillValue": 7, "scale_factor": 1e-4}, [1e-4, -3.2767, NAN]),
        ([1, -127, 2], "i1", {}, [1, -127, 2]),
        ([1, -2, -1], "i1", {"_Unsigned": "true", "_FillValue": -1}, [1, 254, NAN]),
        ([1, -7.7, 8], "f4", {"missing_value": [-7.7, 8]}, [1, NAN, NAN]),
        (
            [5, 100, 101],
            "i2",
            {"valid_range": np.int16([0, 100]), "scale_factor": 0.1},
            [0.5, 10, NAN],
        ),
        ([-5, 0, 900], "i2", {"valid_range": [150.0, 400.0], "add_offset": 300.0}, [295, 300, NAN]),
        ([1, -9999, 2], "f4", {}, [1, NAN, 2]),
    ],
)
def test_missing_values(netcdf, load, stored, dtype, attrs, expected):
    data = load(netcdf(stored, dtype, **attrs), sites="50,50")
    assert data.values[:, 0] == pytest.approx(expected, nan_ok=True)
    ranged = any(key.startswith("valid") for key in attrs)
    assert ("1 value outside the valid range" in data.attrs["notes"]) == ranged


@pytest.mark.parametrize(
    ("times", "axis", "minutes"),
    [
        (np.float32(40_000 + np.arange(48) / 24), "days since 1900-01-01", 60),
        (np.float32(1.5e9 + 600 * np.arange(48)), "seconds since 1970-1-1 0:0:0", 10),
        (np.round(np.arange(48) / 48, 4), "Days since 2001-01-01T00:00:00Z", 30),
        (np.arange(48) * 7.0, "min since 2001-01-01", 7),
    ],
)
def test_rounded_times_are_put_back_on_their_step(netcdf, load, times, axis, minutes):
    data = load(netcdf(np.arange(48), times=times, axis=axis))
    assert set(np.diff(data.time)) == {np.timedelta64(minutes, "m")}


def test_an_offset_in_the_unit_of_time(netcdf, load, write):
    for name in "hs", "pr":
        daily = netcdf([1, 2, 3], name=name, axis="days since 2001-01-01 00:00 +10:00", units="mm")
        assert load(daily).time[0] == np.datetime64("2001-01-01")
    hourly = netcdf([1, 2, 3], axis="hours since 2001-01-01 00:00:00 -6:00")
    table = write("time,a\n" + "".join(f"2001-01-01T0{5 + k}:00Z,{k}\n" for k in (1, 2, 3)))
    assert load([hourly, table]).values.tolist() == [[1, 1], [2, 2], [3, 3]]


RAIN = np.random.default_rng(0).gamma(0.5, 2, (8, 24))
ENDS = np.arange(1.0, 193)
HOURLY = {"axis": "hours since 2001-01-01", "units": "mm"}


@pytest.mark.parametrize(
    ("name", "unit", "per"), [("tp", "m", 1000), ("tp", "mm", 1), ("rain", "inch", 25.4)]
)
@pytest.mark.parametrize("bounds", [None, (ENDS - 1, ENDS), ((ENDS - 1) // 24 * 24, ENDS)])
def test_running_totals_in_any_unit(netcdf, load, name, unit, per, bounds):
    values = RAIN.cumsum(axis=1).ravel() / per
    data = load(netcdf(values, name=name, times=ENDS, bounds=bounds, **HOURLY | {"units": unit}))
    np.testing.assert_allclose(data[:, 0], RAIN.sum(axis=1), atol=1e-3)
    assert data.time[0] == np.datetime64("2001-01-01")


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (RAIN.cumsum(), "never start"),
        (np.roll(np.tile(RAIN, (3, 1)).cumsum(axis=1), 6), "start at 06:00"),
    ],
)
def test_other_running_totals_are_refused(netcdf, load, values, cause):
    path = netcdf(values.ravel(), name="pr", times=np.arange(1, values.size + 1), **HOURLY)
    with pytest.raises(ValueError, match=cause):
        load(path)


@pytest.mark.parametrize("stamp", [0, 3, 6])
def test_bounds_say_what_a_value_covers_wherever_its_stamp_is(netcdf, load, stamp):
    starts, sums = np.arange(0.0, 192, 6), RAIN.reshape(-1, 6).sum(axis=1)
    about = {"name": "tp", "times": starts + stamp, **HOURLY, "units": "m"}
    data = load(netcdf(sums / 1000, bounds=(starts, starts + 6), **about))
    np.testing.assert_allclose(data[:, 0], RAIN.sum(axis=1), atol=1e-3)
    with pytest.raises(ValueError, match="each value covers 1"):
        load(netcdf(sums / 1000, bounds=(starts, starts + 1), **about))


def test_a_variable_is_never_chosen_in_silence(netcdf, load):
    files = [netcdf([1, 2, 3], name="pr", units="mm"), netcdf([7, 8, 9], name="flow", file="b")]
    assert "'pr' was read, and not 'flow'" in load(files).attrs["notes"]
    assert load(files, variable="pr").attrs["notes"] == ""
    both = load(files, sites=["flow", "50,50 pr"])
    assert both.values.T.tolist() == [[7, 8, 9], [1, 2, 3]]


@pytest.mark.parametrize(
    ("origin", "hours"),
    [
        ("2001-01-01 00:00:00 EST", -5),
        ("2001-01-01 CET", 1),
        ("2001-1-1 0:0:0 (aest)", 10),
        ("2001-01-01T00:00:00+0530", 5.5),
        ("2001-01-01 00:00 UTC-3", -3),
        ("2001-01-01 00:00:00 0:00", 0),
        ("2001-01-01 00:00:00 IST (UTC+5:30)", 5.5),
        ("2001-01-01 00:00:00 America/New_York", -5),
    ],
)
def test_the_zone_in_the_unit_of_time_is_kept(netcdf, load, origin, hours):
    data = load(netcdf([1, 2, 3], axis=f"hours since {origin}"))
    assert data.time[0] == np.datetime64("2001-01-01") and data.attrs["utc_offset"] == 3600 * hours


def test_an_unknown_zone_is_not_called_utc(netcdf, load):
    path = netcdf([1, 2, 3], axis="hours since 2001-01-01 00:00:00 local time")
    assert "utc_offset" not in load(path).attrs and "'local time'" in load(path).attrs["notes"]
    named = load(path, timezone="+02:00")
    assert named.time[0] == np.datetime64("2001-01-01") and named.attrs["utc_offset"] == 7200


FLUX = {"units": "kg m-2 s-1", "standard_name": "precipitation_flux"}


@pytest.mark.parametrize(
    ("name", "attrs", "factor"),
    [
        ("pr", FLUX | {"cell_methods": "area: time: mean"}, 86_400),
        ("pr", FLUX | {"cell_methods": "area: maximum time: mean (comment: time: max)"}, 86_400),
        ("pr", FLUX | {"cell_methods": "time: maximum"}, 1),
        ("pr", FLUX | {"cell_methods": "time: mean within hours time: maximum over hours"}, 1),
        ("pr", FLUX | {"cell_methods": "time: area: standard_deviation"}, 1),
        ("mxtpr", {"units": "kg m-2 s-1", "long_name": "Maximum total precipitation rate"}, 1),
        ("x", {"units": "m", "standard_name": "unknown", "long_name": "Total precipitation"}, 1000),
        ("x", {"units": "cm", "long_name": "10 min rainfall, summed over days"}, 10),
        ("ws", {"units": "m s-1", "long_name": "Speed at 10 m above terrain"}, 1),
        ("q", {"units": "m", "long_name": "Level of the drain"}, 1),
        ("ws", {"units": "m s-1", "standard_name": "wind_speed", "long_name": "During rain"}, 1),
        ("tp", {"units": "s", "long_name": "Peak period"}, 1),
        ("pr", {"units": "m", "standard_name": "sea_surface_height"}, 1),
    ],
)
def test_only_precipitation_that_adds_up_becomes_daily_totals(netcdf, load, name, attrs, factor):
    data = load(netcdf([1, 2, 3], name=name, **attrs))
    assert data.values[:, 0] == pytest.approx(factor * np.array([1, 2, 3]))
    assert data.attrs["units"] == (attrs["units"] if factor == 1 else "mm")


def test_a_rate_at_instants_makes_rough_totals(netcdf, load):
    data = load(netcdf([1, 2, 3], name="pr", cell_methods="time: point", **FLUX))
    assert "rate at an instant" in data.attrs["notes"]
