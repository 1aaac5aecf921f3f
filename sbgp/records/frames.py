"""Data in memory: frames of pandas, polars and Arrow, xarray's objects, and plain arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sbgp.errors import warn
from sbgp.records.codes import code_doubts
from sbgp.records.options import Options
from sbgp.records.pairing import paired
from sbgp.records.readers.tables import frame
from sbgp.records.series import (
    count,
    doubts_among,
    is_dated,
    listing,
    make_series,
    names_of,
    notes_of,
    with_notes,
)
from sbgp.records.timing.align import join
from sbgp.records.timing.clock import one_clock


def is_frame(data: Any) -> bool:
    """Say whether `data` is a container in memory whose columns have names."""
    return (
        isinstance(data, pd.DataFrame | pd.Series | xr.DataArray | xr.Dataset | Mapping)
        or type(data).__module__.startswith(("polars", "pyarrow"))
        or (isinstance(data, np.ndarray) and data.dtype.names is not None)
    )


def as_series(data: Any, duplicates: str | None = None) -> xr.DataArray:
    """Return a frame, a DataArray or an array with one column a series as a (time, site) array.

    A date may repeat only in a list of events, or if `duplicates` says what to do, as in `load`.
    """
    options, notes = Options(duplicates=duplicates), list[str]()
    if isinstance(data, list | tuple) and data and all(isinstance(s, pd.Series) for s in data):
        data = pd.concat(data, axis=1, sort=True)
    if frame.is_labelled(data):
        data = frame.labelled(data)
        if duplicates and is_dated(data) and not data.attrs.get("events"):
            data = join([data], options, notes).assign_attrs(data.attrs)
    elif is_frame(data):
        parts = frame.read(data, options, notes, strict=True)
        if len(parts) > 1 or "utc_offset" in parts[0].attrs:
            parts = one_clock(parts, None, notes)
        for part in parts if duplicates is None else ():
            _refuse_repeats(part)
        data = join(parts, options, notes)
    else:
        try:
            values: np.ndarray = np.ma.filled(
                np.ma.asarray(_without_dates(data), dtype=float), np.nan
            )
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"the data must be numbers ({error}); give dates in a data frame, and files to "
                "sbgp.load"
            ) from None
        if values.ndim != 2:
            raise ValueError(f"the data need one column for each series, not shape {values.shape}")
        data = make_series(values, None, (f"X{j + 1}" for j in range(values.shape[1])))
    if is_dated(data):
        stamps = data.indexes["time"]
        if stamps.hasnans:
            raise ValueError(f"{stamps.isna().sum()} rows have no date; remove them")
        if not data.attrs.get("events"):
            _refuse_repeats(data)
        if not stamps.is_monotonic_increasing:
            data = data.isel(time=np.argsort(stamps, kind="stable"))
    if "block_days" not in data.attrs:  # their values were looked at before
        notes += code_doubts(data, notes_of(data))
    warn(doubts_among(notes), stacklevel=3)
    return with_notes(data, notes)


def _without_dates(data: Any) -> Any:
    """Return `data`, unless NumPy would turn dates in it into numbers."""
    array = data if isinstance(data, np.ndarray) else np.asarray(data)
    dated = array.dtype.kind == "O" and any(isinstance(x, np.datetime64) for x in array.flat[:999])
    if dated or array.dtype.kind == "M":
        raise TypeError("they hold dates")
    return data


def _refuse_repeats(series: xr.DataArray) -> None:
    stamps = series.indexes["time"]
    if is_dated(series) and stamps.has_duplicates:
        raise ValueError(
            f"the date {stamps[stamps.duplicated()][0]} occurs more than once: for a list of "
            'events give duplicates="keep" to sbgp.load or sbgp.exceedances, and for local times '
            "across a change of the clocks give timezone to sbgp.load"
        )


def as_record(data: Any, duplicates: str | None = None) -> xr.DataArray:
    """Return whatever `exceedances` takes as any number of series, each with finite values.

    Annual peaks are paired by year, and series that can meet only in blocks are refused.
    """
    data = as_series(data, duplicates)
    for name, column in zip(names_of(data), np.asarray(data.values, dtype=float).T, strict=True):
        if np.isnan(column).all():
            raise ValueError(f"{name!r} has no values: the whole series is missing")
        if np.isinf(column).any():
            raise ValueError(f"{name!r} has {count(np.isinf(column).sum(), 'infinite value')}")
    notes = list[str]()
    data = paired(data, notes) if is_dated(data) else data
    warn(doubts_among(notes), stacklevel=3)
    return with_notes(data, notes)


def as_pair(data: Any, duplicates: str | None = None) -> xr.DataArray:
    """Return `as_record(data)`, and refuse anything but two series."""
    data = as_record(data, duplicates)
    if len(names := names_of(data)) != 2:
        raise ValueError(
            f"exactly two series are needed, and the data hold {len(names)}: "
            f"{listing(names)}" + "; choose a pair" * (len(names) > 2)
        )
    return data
