"""Long tables, in which a column says whose value each row holds."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr

from sbgp.aliases import Array
from sbgp.records.options import Options
from sbgp.records.readers.tables.dates import Stamps
from sbgp.records.readers.tables.layout import Table
from sbgp.records.readers.tables.numbers import read_numbers
from sbgp.records.readers.tables.shapes import TEXT
from sbgp.records.series import listing
from sbgp.records.sites import label
from sbgp.records.timing.align import from_records
from sbgp.records.timing.seasons import Times


def site_keys(
    table: Table,
    times: Times | None,
    columns: list[int],
    named: list[int],
    position: list[int],
    options: Options,
) -> np.ndarray | None:
    """Return the site of each row if the table is long, and None if it is wide."""
    cells = table.body.cells
    if options.site_column:
        return cells[:, table.column(options.site_column)]
    words = [j for j, kind in enumerate(table.kinds) if kind == TEXT and j not in columns]
    candidates = [
        cells[:, j]
        for j in sorted({*named, *words}, key=lambda j: (j not in named, j not in words, j))
    ]
    if options.duplicates == "keep" and len(columns) > 1:  # each row is an event, of whatever kind
        return None
    if times is None:
        repeating = (keys for keys in candidates if 1 < len(set(keys)) <= len(keys) / 3)
        return next(repeating, None) if len(columns) == 1 else None
    repeats = pd.Index(times).duplicated().sum()
    if repeats <= 0.1 * len(times):
        single = named and len(columns) == 1 and len(set(candidates[0])) <= len(times) / 3
        return candidates[0] if single else None
    candidates += [cells[:, j] for j in table.named("id")]
    if len(position) == 2:
        lat, lon = (read_numbers(table.body, j, table.names[j], options).tolist() for j in position)
        candidates.append(np.array(list(map(label, lat, lon)), dtype=object))
    if len(named) > 1:  # such as a station and a variable
        candidates.append(cells[:, named[0]] + " " + cells[:, named[1]])
    for keys in candidates:
        left = pd.MultiIndex.from_arrays([times, keys]).duplicated().sum()
        if left < repeats / 2 and len(set(keys)) <= len(keys) / 2:
            return keys
    return None


def row_keys(table: Table, keys: np.ndarray, counters: list[int]) -> np.ndarray:
    """Return what pairs the rows of a long table without dates: an id, or else their order."""
    for j in counters:
        if pd.Index(table.body.cells[:, j]).has_duplicates:
            return pd.factorize(table.body.cells[:, j])[0]
    if pd.Series(keys).value_counts().nunique() > 1:
        raise ValueError(
            "the series differ in length, and no column of dates or ids pairs their rows"
        )
    table.body.notes.append("there are no dates or ids, so the series were paired in their order")
    return pd.Series(keys).groupby(keys).cumcount().to_numpy()


def long_series(
    table: Table,
    rows: Stamps,
    keys: np.ndarray,
    columns: list[int],
    position: list[int],
    options: Options,
    values_of: Callable[[int, str], Array],
) -> list[xr.DataArray]:
    """Return a series for each site in `keys` and each of the columns."""
    body, spelling = table.body, dict[str, str]()
    codes, texts = pd.factorize(keys)
    keys = np.array([spelling.setdefault(text.casefold(), text) for text in texts], object)[codes]
    if (unnamed := keys == "").any():
        raise ValueError(f"line {body.lines[unnamed][0]} names no site; fill in the column")
    rows_of = pd.Series(keys).value_counts()
    if len(stray := rows_of.index[(rows_of <= 2) & (rows_of < rows_of.max() / 10)]):
        body.notes.append(f"only a row or two name the site {listing(stray)}; is it misspelt?")
    where = {}
    if len(position) == 2:
        lat, lon = (read_numbers(body, j, table.names[j], options) for j in position)
        where = {"lat": lat, "lon": lon}
    parts = []
    for rank, j in enumerate(columns):
        name, unit = table.heading(j, rank, options)
        names = keys if len(columns) == 1 else keys + f" {name}"
        values = values_of(j, name)
        parts += from_records(rows.times, names, values, unit, rows.offsets, **where)
    return parts
