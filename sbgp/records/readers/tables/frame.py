"""Data frames and xarray's objects, whose dates are found as those of a table are."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sbgp.aliases import Array
from sbgp.records.options import Options
from sbgp.records.readers.grids import memory
from sbgp.records.readers.tables.dates import Stamps, is_date
from sbgp.records.readers.tables.flags import day_numbers, read_values
from sbgp.records.readers.tables.headings import join_levels
from sbgp.records.readers.tables.layout import Table, table_of
from sbgp.records.readers.tables.numbers import mask_codes, read_numbers
from sbgp.records.readers.tables.prose import describe
from sbgp.records.readers.tables.roles import roles_of
from sbgp.records.readers.tables.shapes import BLANK, DATE, NUMBER, TEXT
from sbgp.records.readers.tables.sheet import Sheet, gather
from sbgp.records.readers.tables.table import long_series
from sbgp.records.readers.tables.time_columns import DATE_NAMES, find_times
from sbgp.records.series import count, listing, make_series
from sbgp.records.sites import as_list, fold, label
from sbgp.records.timing.clock import on_clock


def is_labelled(data: Any) -> bool:
    """Say whether `data` is a DataArray of series whose `time` holds dates or numbers the rows."""
    if not isinstance(data, xr.DataArray) or "time" not in data.dims or data.ndim > 2:
        return False
    time = data["time"]
    if not isinstance(time.dtype, np.dtype) or time.dtype.kind not in "Miuf":
        return False
    beside = any(coord.dtype.kind == "M" and coord.ndim for coord in data.coords.values())
    return time.dtype.kind == "M" or not (
        beside or "units" in time.attrs or (time[:1] > 1000).any()
    )


def labelled(data: xr.DataArray) -> xr.DataArray:
    """Return such a DataArray with the dimensions (time, site)."""
    if data.ndim == 1:
        name = data["site"].item() if "site" in data.coords else data.name or "X1"
        data = data.drop_vars("site", errors="ignore").expand_dims(site=[name])
    other = next(dim for dim in data.dims if dim != "time")
    if other != "site":
        data = data.drop_vars("site", errors="ignore").rename({other: "site"})
    if "site" not in data.coords:
        data = data.assign_coords(site=[f"X{j + 1}" for j in range(data.sizes["site"])])
    return data.transpose("time", "site")


def read(
    data: Any, options: Options, notes: list[str], strict: bool = False, sites: Any = None
) -> list[xr.DataArray]:
    """Return the series of a frame, wide or long.

    Columns of text are left out with a note. If `strict`, that is so only where two series remain,
    and no number is taken for a code.
    """
    if memory.is_rotated(data):
        return memory.read(data, options, notes, sites)
    if isinstance(data, xr.DataArray | xr.Dataset):
        data = memory.with_real_dates(data, notes)  # type: ignore[type-var]
    if is_labelled(data):
        return [labelled(data)]
    table, options = _as_table(*_to_pandas(data), options, notes)
    stamps, spent = _when(table, options)
    times, offsets, about = stamps or (None, None, {})
    if options.site_column and times is None:
        raise ValueError("a long frame needs dates to pair its rows")
    spent += range(table.labels)
    text = [j for j, kind in enumerate(table.kinds) if kind == TEXT and j not in spent]
    refusal = f"the data must be numbers, and those in {listing(map(table.label, text))} are not"
    if set(table.body.numbers) <= set(spent):
        raise ValueError(refusal if text else "the data have no numbers beside their dates")
    roles = roles_of(table, times, spent + text, options, [] if sites is None else as_list(sites))
    several = times is not None and roles.keys is not None and len(set(roles.keys)) > 1
    keys, cells = roles.keys if several or options.site_column else None, table.body.cells
    days = None if times is None else day_numbers(times, keys)
    if text := [j for j in text if j not in roles.flags and not np.all(cells[:, j] == keys)]:
        if strict and keys is None and len(roles.series) < 2:
            raise ValueError(refusal)
        notes.append(f"{listing(map(table.label, text))} holds no numbers, and was left out")

    def values_of(j: int, name: str) -> Array:
        values = read_values(table, j, name, roles.flags, days, options)
        return values if strict else mask_codes(values, name, notes)

    if keys is not None:
        parts = long_series(table, roles, times, offsets, options, values_of)
        return [part.assign_attrs(about) for part in parts]
    names, units = table.headings(roles.series, options)
    values = np.column_stack([*map(values_of, roles.series, names)])
    wide = make_series(values, times, names, units=units)
    synthetic = int(bool(getattr(data, "attrs", {}).get("synthetic", 0)))
    return [on_clock(wide.assign_attrs(about, synthetic=synthetic), offsets)]


def read_parquet(path: Path) -> pd.DataFrame:
    """Return a Parquet file as a frame, if pandas has a library to read it with."""
    try:
        return pd.read_parquet(path)
    except ImportError:
        raise ValueError("Parquet needs pyarrow (pip install pyarrow), or save it as CSV") from None


def _to_pandas(data: Any) -> tuple[pd.DataFrame, list[str]]:
    """Return any frame as one of pandas, and the units of its columns where it states them."""
    library = type(data).__module__.split(".")[0]
    if library == "polars":  # its own conversion would need pyarrow
        data = data.collect() if hasattr(data, "collect") else data
        columns = {}
        for column in data.get_columns() if hasattr(data, "get_columns") else [data]:
            values, zone = pd.Series(column.to_numpy()), getattr(column.dtype, "time_zone", None)
            columns[column.name] = (
                values.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else values
            )
        return pd.DataFrame(columns), []
    if library == "pyarrow":
        return pd.DataFrame(data.to_pandas()), []
    if isinstance(data, xr.DataArray | xr.Dataset):
        return _from_xarray(data)
    if isinstance(data, pd.Series) and data.name is None:
        data = data.rename("X1")
    return pd.DataFrame(dict(data) if isinstance(data, Mapping) else data), []


def _from_xarray(data: xr.DataArray | xr.Dataset) -> tuple[pd.DataFrame, list[str]]:
    dataset = data if isinstance(data, xr.Dataset) else data.to_dataset(name=data.name or "X1")
    dated = [
        coord
        for coord in dataset.variables.values()
        if coord.ndim == 1 and any(map(is_date, _texts(pd.Series(coord.to_index()[:3]))))
    ]
    dated.sort(key=lambda coord: not isinstance(coord, xr.IndexVariable))
    along = dated[0].dims[0] if dated else max(dataset.sizes, key=dataset.sizes.__getitem__)
    arrays = [
        array
        for name, array in dataset.data_vars.items()
        if along in array.dims
        and array.dtype.kind in "fiub"
        and not re.search("bo?u?nds", str(name))
    ]
    columns, units = {}, []
    for array in arrays:
        others = [dim for dim in array.dims if dim != along]
        others.sort(key=lambda dim: not str(dim).lower().startswith("lat"))
        cells = pd.MultiIndex.from_product(
            [array[dim].values for dim in others] or [np.array([""])]
        )
        grid = [str(dim).lower()[:3] for dim in others] == ["lat", "lon"]
        values = array.transpose(along, *others).values.reshape(array.sizes[along], -1)
        for cell, column in zip(cells, values.T, strict=True):
            site = label(*map(float, cell)) if grid else " ".join(map(str, cell))
            columns[str(array.name), site] = column
            units.append(str(array.attrs.get("units", "")))
    rows = dated[0].to_index() if dated else dataset.indexes.get(along)
    table = pd.DataFrame(columns, rows)
    if len(columns) and all(array.ndim == 1 for array in arrays):
        table = table.droplevel(1, axis=1)
    return table, units


def _as_table(
    frame: pd.DataFrame, units: list[str], options: Options, notes: list[str]
) -> tuple[Table, Options]:
    """Return a frame and its index as a table, and the options that are left to apply to it."""
    if frame.empty:
        raise ValueError("the data have no rows, or no columns")
    levels = [[str(part) for part in (c if isinstance(c, tuple) else (c,))] for c in frame.columns]
    kept = join_levels(levels, options.variable)
    options = replace(options, variable=None) if len(levels[0]) > 1 else options
    index = [frame.index.get_level_values(k) for k in range(frame.index.nlevels)]
    if frame.index.dtype.kind in "iuf" and not (frame.index.name or frame.index[0] > 1e7):
        index = []  # it only numbers the rows
    names = [*(str(level.name or "index") for level in index), *kept.values()]
    if index and index[0].dtype.kind == "M" and not options.date_column:
        options = replace(options, date_column=names[0])
    columns = [*map(pd.Series, index), *(frame.iloc[:, j] for j in kept)]
    body, kinds = _as_sheet(columns, names, options, notes)
    units = [""] * len(index) + [units[j] if units else "" for j in kept]
    return Table(body, names, units, kinds, labels=len(index)), options


def _as_sheet(
    columns: list[pd.Series], names: list[str], options: Options, notes: list[str]
) -> tuple[Sheet, list[int]]:
    """Return columns as a sheet, with their kinds. Numbers with decimals are not made text."""
    cells = np.full((len(columns[0]), len(columns)), "", dtype=object, order="F")
    legend = describe(gather(enumerate([name] for name in names), ""))  # a heading may imply one
    body, dates = Sheet(cells, np.arange(1, len(cells) + 1), "", ",", notes, legend), {}
    for j, (name, column) in enumerate(zip(names, columns, strict=True)):
        if isinstance(column.dtype, pd.PeriodDtype):
            column = column.dt.to_timestamp()
        if column.dtype.kind == "M":
            dates[j] = column
            continue
        with suppress(TypeError, ValueError):
            body.numbers[j] = column.to_numpy(dtype=float, na_value=np.nan)
        decimals = j in body.numbers and (np.modf(np.nan_to_num(body.numbers[j]))[0]).any()
        if not decimals or re.fullmatch(DATE_NAMES, fold(name)) or name == options.date_column:
            cells[:, j] = _texts(column)
    kinds = table_of(body, names, options).kinds
    for j, column in dates.items():
        if len(dates) == 1 and DATE not in kinds:
            body.dates[j] = pd.DatetimeIndex(column)
        else:
            cells[:, j] = _texts(column)
        kinds[j] = DATE
    for j in (j for j, kind in enumerate(kinds) if kind != DATE):
        with suppress(ValueError):  # numbers may be written as in a table
            if j not in body.numbers and kinds[j] != BLANK:
                body.numbers[j] = read_numbers(body, j, names[j], options)
        kinds[j] = NUMBER if j in body.numbers else TEXT
    return body, kinds


def _when(table: Table, options: Options) -> tuple[Stamps | None, list[int]]:
    """Return the rows' stamps, if there are any, and the columns that say when."""
    try:
        stamps, spent = find_times(table, options)
    except ValueError as error:
        cause = re.sub(r"\bline (?=\d)", "row ", str(error))
        raise ValueError(cause + " (sbgp.load takes that option)" * ("--" in cause)) from None
    if stamps is not None and (undated := np.isnat(stamps.times)).any():
        raise ValueError(f"{count(undated.sum(), 'row')} have no date; remove them")
    return stamps, spent


def _texts(column: pd.Series) -> np.ndarray:
    codes, distinct = pd.factorize(column.map(str, "ignore") if column.dtype == object else column)
    texts = [str(value).strip().removesuffix(".0") for value in distinct]
    return np.array([*texts, ""], dtype=object)[codes]
