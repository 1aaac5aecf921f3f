import numpy as np
import pytest
import xarray as xr

import sbgp


@pytest.fixture(params=["standard", "360_day"])
def rotated(request, tmp_path):
    """A regional model's file: rain as a flux, and a grid turned by 30 degrees."""
    days = xr.date_range("2001-01-01", periods=401, calendar=request.param, use_cftime=True)
    y, x = np.meshgrid(0.11 * np.arange(4), 0.11 * np.arange(5), indexing="ij")
    rain = np.random.default_rng(0).gamma(0.5, 8, (400, 4, 5))
    about = {"units": "kg m-2 s-1", "standard_name": "precipitation_flux"}
    model = xr.Dataset(
        {
            "pr": (("time", "rlat", "rlon"), rain / 86_400, about),
            "time_bnds": (("time", "bnds"), np.column_stack([days[:-1], days[1:]])),
            "rotated_pole": ((), 0, {"grid_mapping_name": "rotated_latitude_longitude"}),
        },
        {
            "time": ("time", days[:-1].shift(12, "h"), {"bounds": "time_bnds"}),
            "rlat": ("rlat", y[:, 0], {"standard_name": "grid_latitude", "units": "degrees"}),
            "rlon": ("rlon", x[0], {"standard_name": "grid_longitude", "units": "degrees"}),
            "lat": (("rlat", "rlon"), 45 + 0.87 * y + 0.5 * x, {"units": "degrees_north"}),
            "lon": (("rlat", "rlon"), 9 - 0.5 * y + 0.87 * x, {"units": "degrees_east"}),
        },
    )
    model.to_netcdf(tmp_path / "model.nc", encoding={"time": {"units": "hours since 1949-12-01"}})
    return tmp_path / "model.nc", rain


@pytest.mark.filterwarnings("ignore:incomplete blocks")
@pytest.mark.parametrize("opening", [{}, {"decode_times": False}, {"decode_coords": "all"}])
def test_a_rotated_grid_in_memory_is_read_as_its_file_is(rotated, opening):
    path, rain = rotated
    model = xr.load_dataset(path, **opening)
    before = model.copy(deep=True)
    cells = [(1, 3), (3, 0)]
    sites = [f"{model.lat.values[c] + 0.01},{model.lon.values[c]}" for c in cells]
    from_file = sbgp.load(path, sites=sites)
    np.testing.assert_allclose(from_file, np.transpose([rain[:, *c] for c in cells]), atol=1e-4)
    for given in model, model["pr"], model.transpose("rlon", "time", ...):
        found = sbgp.load(given, sites=sites)
        xr.testing.assert_equal(found, from_file)
        assert found.attrs["units"] == "mm"
    assert sbgp.block_maxima(model, 7).sizes["site"] == 20
    xr.testing.assert_identical(model, before)
    with pytest.raises(ValueError, match="km"):
        sbgp.load(model, sites="50,4")
