"""Results of long runs on disk: compressed NetCDF files that say how they were made."""

import sys
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import xarray as xr

from sbgp.aliases import PathLike
from sbgp.files import atomic, check_stamp, stamp

FORMAT_VERSION = 1


def stamped(results: xr.Dataset, kind: str, **provenance: Any) -> xr.Dataset:
    """Return the results with a format stamp, and their seed, settings and `remake` command."""
    return results.assign_attrs(stamp(kind, FORMAT_VERSION, **provenance))


def write(results: xr.Dataset, path: PathLike) -> None:
    """Write stamped results, atomically."""
    numeric = [name for name, values in results.items() if values.dtype.kind in "fiub"]
    with atomic(path) as scratch:
        results.to_netcdf(scratch, encoding={name: {"zlib": True} for name in numeric})


def read(path: PathLike, kind: str) -> xr.Dataset:
    """Read results of the given kind."""
    if not Path(path).is_file():
        raise ValueError(f"there are no stored results at {path}")
    results = xr.load_dataset(path, engine="netcdf4")
    check_stamp(results.attrs, kind, FORMAT_VERSION, path)
    return results


def tool(name: str, clone: Path) -> ModuleType:
    """Return a module of a clone's `tools`, which make the stored results and are not installed."""
    if not (clone / "tools" / "reproduce.py").is_file():
        raise ValueError(f"remaking stored results needs a clone of sbgp, and {clone} is not one")
    if str(clone) not in sys.path:
        sys.path.insert(0, str(clone))
    return import_module(f"tools.{name}")
