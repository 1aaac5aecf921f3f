"""What xarray's objects need of the CF conventions: rotated grids, and the models' calendars."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from sbgp.records.options import Options
from sbgp.records.readers.grids import cf, grid
from sbgp.records.readers.grids.netcdf import InMemory
from sbgp.records.readers.grids.times import time_axis
from sbgp.records.sites import Site
from sbgp.records.timing.calendars import lost_note, real_dates

Data = TypeVar("Data", xr.DataArray, xr.Dataset)


def is_rotated(data: Any) -> bool:
    """Say whether `data` is an xarray grid whose latitude changes along both of its axes."""
    if not isinstance(data, xr.DataArray | xr.Dataset):
        return False
    latitude = cf.position(_as_dataset(data), tuple(data.dims), "latitude")
    return latitude is not None and latitude.ndim == 2


def read(
    data: xr.DataArray | xr.Dataset,
    options: Options,
    notes: list[str],
    sites: Site | Sequence[Site] | None = None,
) -> list[xr.DataArray]:
    """Return the series of a grid as they would come from its file."""
    dataset = _as_dataset(data).copy()
    for name, variable in list(dataset.variables.items()):
        if _holds_dates(variable):
            dataset[name] = _encoded(variable)
        elif {"scale_factor", "add_offset"} & set(variable.encoding):  # its range is still packed
            variable.attrs = {k: v for k, v in variable.attrs.items() if "valid_" not in k}
    return grid.read([InMemory(dataset)], options, notes, sites)


def with_real_dates(data: Data, notes: list[str]) -> Data:
    """Return `data` with NumPy's dates on any axis of time that is undecoded, or of `cftime`."""
    for name, variable in list(_as_dataset(data).variables.items()):
        if variable.ndim == 1 and variable.dtype.kind == "O" and _holds_dates(variable):
            variable = _encoded(variable)
        if cf.is_time(variable):
            axis = time_axis(xr.Dataset(), variable)
            stamps = real_dates(axis.stamps, axis.calendar)
            notes += lost_note(stamps, axis.calendar)
            dated = data.assign_coords({name: (variable.dims, stamps)})
            data = dated.isel({variable.dims[0]: ~np.isnat(stamps)})
    return data


def _as_dataset(data: xr.DataArray | xr.Dataset) -> xr.Dataset:
    if isinstance(data, xr.Dataset):
        return data
    return data.to_dataset(
        name="X1" if data.name is None or data.name in data.coords else data.name
    )


def _holds_dates(variable: xr.Variable) -> bool:
    if variable.dtype.kind == "O" and variable.size:
        return hasattr(variable.values.flat[0], "calendar")
    return isinstance(variable.dtype, np.dtype) and variable.dtype.kind == "M"


def _encoded(variable: xr.Variable) -> xr.Variable:
    """Return dates as a file holds them, on the clock of the zone that their file named."""
    plain = variable.to_base_variable().copy()
    plain.attrs = {"bounds": variable.attrs.get("bounds", variable.encoding.get("bounds"))}
    plain.encoding = {"units": "microseconds since 1970-01-01"}
    encoded = xr.coders.CFDatetimeCoder().encode(plain)
    # xarray moves stamps to UTC by a numerical offset, and passes over the name of a zone.
    last_word = str(variable.encoding.get("units", "")).rpartition(" ")[2]
    return xr.Variable(
        encoded.dims, encoded.values, encoded.attrs | {"time_zone": last_word * last_word.isalpha()}
    )
