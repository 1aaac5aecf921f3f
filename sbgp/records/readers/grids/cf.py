"""The CF conventions: missing values (2.5.1), packing (8.1) and axes (4)."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from sbgp.aliases import Array, Mask

SINCE = re.compile(r"\s*([a-z]+) +since +(.+?)\s*", re.IGNORECASE)
_AXES = {
    "latitude": ("north|n", ("latitude", "lat", "nav_lat")),
    "longitude": ("east|e", ("longitude", "lon", "nav_lon")),
}


def unpack(stored: np.ndarray, attrs: Mapping[Any, Any]) -> tuple[Array, Mask]:
    """Return stored values as numbers, NaN where missing, and which were outside the valid range.

    Codes and ranges apply to the values as stored, before `scale_factor` and `add_offset`. A
    variable without `_FillValue` has the library's default one, unless it is of bytes.
    """
    kind = stored.dtype
    unsigned = kind.kind == "i" and str(attrs.get("_Unsigned")).lower() == "true"

    def as_stored(numbers: Any) -> np.ndarray:
        numbers = np.atleast_1d(numbers)
        numbers = numbers.astype(float) if numbers.dtype.kind in "SUO" else numbers
        if unsigned and numbers.dtype.kind == "i":
            return numbers.astype(f"u{kind.itemsize}")
        return numbers.astype(kind) if kind.kind == "f" else numbers

    from netCDF4 import default_fillvals  # only when a grid is read, since it is slow to load

    default: Any = default_fillvals.get(kind.str[1:], []) if kind.itemsize > 1 else []
    codes = [as_stored(attrs.get("_FillValue", default)), as_stored(attrs.get("missing_value", []))]
    stored = stored.astype(f"u{kind.itemsize}") if unsigned else stored
    missing = np.zeros(stored.shape, dtype=bool)
    for code in np.concatenate(codes):
        missing |= stored == code
    packed = "scale_factor" in attrs or "add_offset" in attrs
    values = stored.astype(float)
    if packed:
        values = values * attrs.get("scale_factor", 1) + attrs.get("add_offset", 0)
    ends = np.ravel(attrs.get("valid_range", []))
    low, high = ends if len(ends) == 2 else (attrs.get("valid_min"), attrs.get("valid_max"))
    outside = np.abs(values) > 9e36  # a default fill that has since changed its type
    for end, beyond in ((low, np.less), (high, np.greater)):
        if end is not None:
            # A range in decimals cannot be meant for packed integers, whatever the conventions say.
            unpacked = packed and kind.kind != "f" and np.asarray(end).dtype.kind == "f"
            margin = (1 if beyond is np.greater else -1) * abs(attrs.get("scale_factor", 0)) / 2
            outside |= beyond(values, end + margin) if unpacked else beyond(stored, as_stored(end))
    values[missing | outside] = np.nan
    return values, outside & ~missing


def is_time(variable: xr.Variable) -> bool:
    """Say whether a variable is an axis of time, which its unit alone shows."""
    return variable.ndim == 1 and bool(SINCE.fullmatch(str(variable.attrs.get("units", ""))))


def bounds_names(dataset: xr.Dataset) -> set[str]:
    """Return the names of the variables that hold the bounds of others."""
    named = {str(variable.attrs.get("bounds")) for variable in dataset.variables.values()}
    return named | {str(n) for n in dataset.variables if re.search("bnds|bounds|vertices", str(n))}


def position(dataset: xr.Dataset, dims: tuple, axis: str) -> xr.Variable | None:
    """Return the "latitude" or "longitude" of a variable: by unit, standard name or own name."""
    direction, names = _AXES[axis]
    found, edges = [], bounds_names(dataset)
    for name, variable in dataset.variables.items():
        unit, standard = (str(variable.attrs.get(key, "")) for key in ("units", "standard_name"))
        signs = (
            bool(re.fullmatch(f"degrees?[_ ]?({direction})", unit.strip(), re.IGNORECASE)),
            standard == axis,
            str(name).lower() in names and unit not in ("m", "km") and "grid_" not in standard,
        )
        if any(signs) and name not in edges and variable.dtype.kind in "fiu":
            found.append(((set(variable.dims) <= set(dims), variable.ndim > 0, *signs), variable))
    if not found:
        return None
    best = max(found, key=lambda item: item[0])[1]
    return xr.Variable(best.dims, unpack(best.values, best.attrs)[0])
