"""Tables of any variables: wide or long, with or without dates."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from sbgp.aliases import Array
from sbgp.records.options import Options
from sbgp.records.readers.tables.dates import month_of
from sbgp.records.readers.tables.flags import day_numbers, read_values, without_flagged
from sbgp.records.readers.tables.headings import split_unit
from sbgp.records.readers.tables.layout import Table, find_table
from sbgp.records.readers.tables.numbers import mask_codes, plain_number, read_numbers
from sbgp.records.readers.tables.prose import rejected_rows, station_of
from sbgp.records.readers.tables.roles import Roles, roles_of
from sbgp.records.readers.tables.sheet import Sheet
from sbgp.records.readers.tables.time_columns import find_times
from sbgp.records.series import DAY, listing, make_series
from sbgp.records.sites import fold, locate
from sbgp.records.timing.align import from_records
from sbgp.records.timing.clock import on_clock
from sbgp.records.timing.seasons import Times


def read(sheet: Sheet, options: Options, sites: list[str], alone: bool) -> list[xr.DataArray]:
    """Return the series in a table. Only the columns that `sites` may mean need be numbers.

    Unless the table is `alone`, the others stay, without values, so that no series' name changes.
    """
    table = find_table(sheet, options)
    for code in sheet.said.get("missing", "").split()[:1]:  # "Missing: 12" is rather a count
        if "99" in code or not 0 <= plain_number(code) < min(len(table.body.cells), 999):
            options = replace(options, missing=(*options.missing, code))
    stamps, spent = find_times(table, options)
    times, offsets, about = stamps or (None, None, {})
    if times is not None and (undated := np.isnat(times)).any():
        if undated.all():
            raise ValueError("the column of dates is empty")
        table = replace(table, body=table.body.without_undated(undated))
        times, offsets = times[~undated], None if offsets is None else offsets[~undated]
    if times is not None:
        _doubt_far_dates(table.body, times)
    roles = roles_of(table, times, spent, options, sites)
    columns, keys = roles.series, roles.keys
    if len(columns) == 1:
        table.units[columns[0]] = table.units[columns[0]] or sheet.said.get("unit", "")
    days = None if times is None else day_numbers(times, keys)
    meant = _meant(table, columns, sites, every=keys is not None or alone)
    rejected = rejected_rows(sheet, times)

    def values_of(j: int, name: str) -> Array:
        if j not in meant:
            return np.full(len(table.body.cells), np.nan)
        values = read_values(table, j, name, roles.flags, days, options)
        if rejected is not None:
            values = without_flagged(values, rejected, "of years that the file rejects", table.body)
        return mask_codes(values, name, sheet.notes)

    if keys is None:
        wide = _wide(table, times, columns, options, sites if alone else [], values_of)
        parts = [on_clock(wide, offsets)]
    else:
        parts = long_series(table, roles, times, offsets, options, values_of)
    attrs: dict[str, object] = dict(about)
    if month := month_of(fold(sheet.said.get("year starts", "none"))):
        attrs["year_starts"] = month
    if (keys is None or len(parts) == len(columns)) and (
        says := station_of(table.body, table.names)
    ):
        attrs["says"] = says
    return [part.assign_attrs(attrs) for part in parts]


def _meant(table: Table, columns: list[int], sites: list[str], every: bool) -> list[int]:
    """Return the columns that `sites` may name, alone or after a station or a file.

    If a site names none, that is all of them where `every` says so: it may be a code or a position.
    """
    words = {j: {word.lstrip("0") for word in fold(table.names[j]).split()} for j in columns}
    stems = {j: set(fold(split_unit(table.names[j])[0]).split()) for j in columns}
    meant = []
    for site in sites:
        own = set(fold(site).split())
        bare = {word.lstrip("0") for word in own}
        found = [j for j in columns if bare <= words[j] or stems[j] <= own]
        found = found or [j for j in columns if bare & words[j]]
        meant += found or columns * (every or "," in site)
    return meant if sites and len(columns) > 1 else columns


def _doubt_far_dates(body: Sheet, times: Times) -> None:
    """Note a first or last date that lies years from all the others, as a mistyped year does."""
    stamps = np.unique(times)
    for end, neighbour in ((0, 1), (-1, -2)) if len(stamps) > 100 else ():
        far = max(5 * 365 * DAY, 30 * (stamps[-2] - stamps[1]) / len(stamps))  # events may be rare
        if abs(stamps[end] - stamps[neighbour]) > far:
            line = body.lines[times == stamps[end]][0]
            body.notes.append(f"the date on line {line} is years from any other; is it mistyped?")


def _wide(
    table: Table,
    times: Times | None,
    columns: list[int],
    options: Options,
    sites: list[str],
    values_of: Callable[[int, str], Array],
) -> xr.DataArray:
    names, units = table.headings(columns, options)
    codes = [table.names[j] or name for j, name in zip(columns, names, strict=True)]
    names = names if len(set(names)) == len(set(codes)) else codes
    layout = make_series(np.empty((0, len(names))), None, names, code=codes)
    chosen = locate(layout, sites or None)
    if twice := [codes[k] for k in chosen if codes.count(codes[k]) > 1]:
        raise ValueError(f"two columns are called {twice[0]!r}: name them all with --columns")
    values = np.column_stack([values_of(columns[k], names[k]) for k in chosen])
    return make_series(
        values,
        times,
        (names[k] for k in chosen),
        units=[units[k] for k in chosen],
        code=[codes[k] for k in chosen],
    )


def _row_keys(table: Table, keys: np.ndarray, counters: list[int]) -> np.ndarray:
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
    roles: Roles,
    times: Times | None,
    offsets: Array | None,
    options: Options,
    values_of: Callable[[int, str], Array],
) -> list[xr.DataArray]:
    """Return a series for each site of a long table and each of its columns of values."""
    body, columns, spelling = table.body, roles.series, dict[str, str]()
    codes, texts = pd.factorize(np.asarray(roles.keys))
    keys = np.array([spelling.setdefault(text.casefold(), text) for text in texts], object)[codes]
    if (unnamed := keys == "").any():
        raise ValueError(f"line {body.lines[unnamed][0]} names no site; fill in the column")
    rows_of = pd.Series(keys).value_counts()
    if len(stray := rows_of.index[(rows_of <= 2) & (rows_of < rows_of.max() / 10)]):
        body.notes.append(f"only a row or two name the site {listing(stray)}; is it misspelt?")
    rows = _row_keys(table, keys, roles.counters) if times is None else times
    where = {
        axis: read_numbers(body, j, table.names[j], options)
        for axis, j in zip(("lat", "lon"), roles.position, strict=False)
    }
    parts = []
    for j, name, unit in zip(columns, *table.headings(columns, options), strict=True):
        names = keys if len(columns) == 1 else keys + f" {name}"
        values = values_of(j, name)
        parts += from_records(rows, names, values, unit, offsets, **where)
    return parts
