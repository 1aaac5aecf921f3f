"""Data frames and xarray's objects, whose dates are found as those of a table are."""

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sbgp.aliases import Array
from sbgp.records.options import Options
from sbgp.records.readers.grids import memory
from sbgp.records.readers.tables.date_signs import may_say_when, steady_note
from sbgp.records.readers.tables.dates import Stamps
from sbgp.records.readers.tables.headings import join_levels
from sbgp.records.readers.tables.layout import table_of
from sbgp.records.readers.tables.numbers import mask_codes, plain_number, read_numbers
from sbgp.records.readers.tables.sheet import Sheet
from sbgp.records.readers.tables.time_columns import find_times
from sbgp.records.series import count, listing, make_series
from sbgp.records.sites import fold, label
from sbgp.records.timing.align import from_records
from sbgp.records.timing.clock import on_clock
from sbgp.records.timing.zones import clock_and_offsets

_Column = tuple[str, pd.Series]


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
    table, units = _to_pandas(data)
    if table.empty:
        raise ValueError("the data have no rows, or no columns")
    levels = [c if isinstance(c, tuple) else (c,) for c in table.columns]
    names = join_levels([[str(part) for part in level] for level in levels], options.variable)
    columns = [(name, table.iloc[:, j]) for j, name in names.items()]
    if options.variable and len(levels[0]) == 1:
        _position(columns, options.variable)
    index = [
        (str(name or ""), pd.Series(table.index.get_level_values(k)))
        for k, name in enumerate(table.index.names)
    ]
    everything = [*index, *columns]
    stamps, spent = _when(everything, len(index), options, notes)
    free = [j for j in range(len(everything)) if j not in spent]
    numbers = {j: _numbers(*everything[j], options, notes) for j in free if j >= len(index)}
    key = _site_column(everything, free, numbers, stamps, options)
    series = {j: values for j, values in numbers.items() if values is not None and j != key}
    if options.variable and len(levels[0]) == 1:
        series = {j: v for j, v in series.items() if j == _position(everything, options.variable)}
    for j in list(series):
        if note := steady_note(everything[j][0], series[j], stamps is not None):
            notes.append(note)
            del series[j]
    if text := [everything[j][0] for j in numbers if numbers[j] is None and j != key]:
        if len(series) < 1 + (strict and key is None):
            raise ValueError(f"the data must be numbers, and those in {listing(text)} are not")
        notes.append(f"{listing(text)} holds no numbers, and was left out")
    if not series:
        raise ValueError("the data have no column of numbers beside their dates")
    own = [everything[j][0] for j in series]
    codes = [plain_number(str(code)) for code in options.missing]
    for j, values in () if strict else series.items():
        values = np.where(np.isin(values, codes), np.nan, values)
        series[j] = mask_codes(values, everything[j][0], notes)
    stated = dict(zip(range(len(index), len(everything)), names, strict=True))
    unit = [options.units or (units[stated[j]] if units else "") for j in series]
    times, offsets, about = stamps or (None, None, {})
    if key is None or times is None:
        wide = make_series(np.column_stack(list(series.values())), times, own, units=unit)
        return [on_clock(wide.assign_attrs(about, synthetic=_synthetic(data)), offsets)]
    sites = everything[key][1].astype(str).to_numpy(dtype=object)
    return [
        part.assign_attrs(about)
        for name, values, each in zip(own, series.values(), unit, strict=True)
        for part in from_records(times, sites + f" {name}" * (len(own) > 1), values, each, offsets)
    ]


def read_parquet(path: Path) -> pd.DataFrame:
    """Return a Parquet file as a frame, if pandas has a library to read it with."""
    try:
        return pd.read_parquet(path)
    except ImportError:
        raise ValueError("Parquet needs pyarrow (pip install pyarrow), or save it as CSV") from None


def _synthetic(data: Any) -> int:
    return int(bool(getattr(data, "attrs", {}).get("synthetic", 0)))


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
        for name, coord in dataset.variables.items()
        if coord.ndim == 1 and may_say_when(str(name), pd.Series(coord.to_index()), dates_only=True)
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


def _position(columns: list[_Column], name: str) -> int:
    for same in (str, fold):
        for j, (other, _) in enumerate(columns):
            if same(other) == same(name):
                return j
    known = listing(other for other, _ in columns if other)
    raise ValueError(f"no column is called {name!r}: the frame has {known}")


def _numbers(name: str, column: pd.Series, options: Options, notes: list[str]) -> Array | None:
    """Return a column as numbers, which may be written as in a table; None if it holds others."""
    if column.dtype.kind == "M":
        return None
    with suppress(TypeError, ValueError):
        return column.to_numpy(dtype=float, na_value=np.nan)
    with suppress(TypeError, ValueError):
        sheet = Sheet(_texts(column)[:, None], np.arange(len(column)), "", ",", notes)
        if not np.isnan(values := read_numbers(sheet, 0, name, options)).all():
            return values
    return None


def _when(
    columns: list[_Column], levels: int, options: Options, notes: list[str]
) -> tuple[Stamps | None, list[int]]:
    """Return the rows' stamps, if there are any, and the columns that say when."""
    columns = [
        (name, column.dt.to_timestamp() if isinstance(column.dtype, pd.PeriodDtype) else column)
        for name, column in columns
    ]
    chosen = _position(columns, options.date_column) if options.date_column else None
    found = [j for j, column in enumerate(columns) if j == chosen or may_say_when(*column)]
    if not found:
        return None, []
    first = columns[found[0]][1]
    if len(found) == 1 and first.dtype.kind == "M":
        stamps: Stamps | None = Stamps(*clock_and_offsets(pd.DatetimeIndex(first)))
        spent = found
    else:
        cells = np.column_stack([_texts(columns[j][1]) for j in found])
        names = [columns[j][0] or "date" for j in found]
        sheet = Sheet(cells, np.arange(1, len(cells) + 1), "", notes=notes)
        if found[0] < levels and first.dtype.kind == "M" and chosen is None:
            options = Options(date_column=names[0])
        try:
            stamps, used = find_times(table_of(sheet, names, options), options)
        except ValueError as error:
            cause = re.sub(r"\bline (?=\d)", "row ", str(error))
            raise ValueError(cause + " (sbgp.load takes that option)" * ("--" in cause)) from None
        spent = [found[k] for k in used]
    if stamps is not None and (undated := np.isnat(stamps.times)).any():
        raise ValueError(f"{count(undated.sum(), 'row')} have no date; remove them")
    return stamps, spent


def _texts(column: pd.Series) -> np.ndarray:
    codes, distinct = pd.factorize(column)
    texts = [str(value).strip().removesuffix(".0") for value in distinct]
    return np.array([*texts, ""], dtype=object)[codes]


def _site_column(
    columns: list[_Column],
    free: list[int],
    numbers: dict[int, Array | None],
    stamps: Stamps | None,
    options: Options,
) -> int | None:
    """Return the column that names the site, if the frame is long."""
    if options.site_column and stamps is None:
        raise ValueError("a long frame needs dates to pair its rows")
    if options.site_column:
        return _position(columns, options.site_column)
    if stamps is None or options.duplicates == "keep":
        return None
    if pd.Index(stamps.times).duplicated().mean() > 0.1:
        for j in free:
            keys = columns[j][1]
            named = numbers.get(j) is None or re.match("site|station|gauge", fold(columns[j][0]))
            few = named and keys.nunique() <= len(keys) / 2
            if few and not pd.MultiIndex.from_arrays([stamps.times, keys]).has_duplicates:
                return j
    return None
