"""Tables of any variables: wide or long, with or without dates."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from sbgp.aliases import Array
from sbgp.records.options import Options
from sbgp.records.readers.tables.date_signs import steady_note
from sbgp.records.readers.tables.dates import Stamps, month_of
from sbgp.records.readers.tables.flags import (
    day_numbers,
    flag_columns,
    is_flagged_value,
    read_values,
    without_flagged,
)
from sbgp.records.readers.tables.headings import UNIT, split_unit
from sbgp.records.readers.tables.layout import Table, find_table, is_counter
from sbgp.records.readers.tables.long import long_series, row_keys, site_keys
from sbgp.records.readers.tables.numbers import is_value, mask_codes, plain_number
from sbgp.records.readers.tables.prose import rejected_rows, station_of
from sbgp.records.readers.tables.shapes import BLANK, NUMBER, TEXT, WHERE
from sbgp.records.readers.tables.sheet import Sheet
from sbgp.records.readers.tables.time_columns import find_times
from sbgp.records.series import DAY, Remark, count, listing, make_series
from sbgp.records.sites import Site, as_list, fold, locate
from sbgp.records.timing.clock import on_clock
from sbgp.records.timing.seasons import Times

_SITE = (
    r"(site|station|stn|staid|gauge|location|cell)( ?(id|name|code|no|nr|number))?|name|variable"
    "|climate id(entifier)?"
)
_ID = r"id|(event|claim|loss|storm|record) ?(id|no|nr|number)"
_ROW = rf"|{_ID}|index|row|no|nr|obs|observation|event|record|cycle|unnamed 0|doy|week"
_POSITION = ("lat|latitude( y)?", "lon|long|lng|longitude( x)?")
_WITH_UNIT = re.compile(rf"[$€£] ?-?[\d.,]+|-?[\d.,]+ ?(?:{UNIT.pattern})", re.IGNORECASE)
_HEIGHT = "elevation|altitude|elev|alt"


def read(
    sheet: Sheet, options: Options, sites: Site | Sequence[Site] | None = None, alone: bool = True
) -> list[xr.DataArray]:
    """Return the series in a table. Only the columns that `sites` may mean need be numbers.

    Unless the table is `alone`, the others stay, without values, so that no series' name changes.
    """
    table = find_table(sheet, options)
    if code := sheet.said.get("missing"):
        options = replace(options, missing=(*options.missing, code.split()[0]))
    stamps, spent = find_times(table, options)
    times, offsets, about = stamps or (None, None, {})
    if times is not None and (undated := np.isnat(times)).any():
        if undated.all():
            raise ValueError("the column of dates is empty")
        sheet.notes.append(
            f"{count(undated.sum(), 'row')} without a date left out "
            f"(the first is line {table.body.lines[undated][0]})"
        )
        table = replace(table, body=table.body.rows(~undated))
        times, offsets = times[~undated], None if offsets is None else offsets[~undated]
    if times is not None:
        _doubt_far_dates(table.body, times)
    counters = [j for j in table.named(_ROW) if _labels_rows(table, j)]
    codes = [j for j in table.named(_SITE) if table.kinds[j] != BLANK and _labels_sites(table, j)]
    position = [found[0] for pattern in _POSITION if (found := table.named(pattern))]
    spent += counters + codes + (position + table.named(_HEIGHT)) * (len(position) == 2)
    if options.site_column:
        spent.append(table.column(options.site_column))
    flags, wanted = flag_columns(table), as_list(sites) if sites else []
    columns = _value_columns(table, spent, flags, options)
    asked = set(map(fold, [options.variable or "", *wanted])) - {""}
    for j in [
        j for j in columns if len(columns) > 1 and fold(split_unit(table.names[j])[0]) not in asked
    ]:
        first = np.array([plain_number(text) for text in table.body.cells[:200, j]])
        if note := steady_note(table.names[j] or f"column {j + 1}", first, times is not None):
            sheet.notes.append(note)
            columns.remove(j)
    if not columns:
        raise ValueError("no column holds a series: each rises in even steps")
    if len(columns) == 1:
        table.units[columns[0]] = table.units[columns[0]] or sheet.said.get("unit", "")
    keys = site_keys(table, times, columns, codes, position, options)
    days = None if times is None else day_numbers(times, keys)
    meant = _meant(table, columns, wanted, every=keys is not None or alone)
    rejected = rejected_rows(sheet, times)

    def values_of(j: int, name: str) -> Array:
        if j not in meant:
            return np.full(len(table.body.cells), np.nan)
        values = read_values(table, j, name, flags, days, options)
        if rejected is not None:
            values = without_flagged(values, rejected, "of years that the file rejects", table.body)
        return mask_codes(values, name, sheet.notes)

    if keys is None:
        wide = _wide(table, times, columns, options, wanted if alone else [], values_of)
        parts = [on_clock(wide, offsets)]
    else:
        rows = Stamps(times if times is not None else row_keys(table, keys, counters), offsets)
        parts = long_series(table, rows, keys, columns, position, options, values_of)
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


def _labels_rows(table: Table, j: int) -> bool:
    """Say whether a column with a name like "id", or with none, labels the rows: "NO" may not."""
    texts, name = table.body.cells[:, j], fold(table.names[j])
    if table.kinds[j] != NUMBER or re.fullmatch(_ID, name):
        return bool(name)
    if not all(map(str.isdecimal, texts)):
        return False
    if not name:  # without any names, a first column that never changes is a station's number
        constant = len(texts) > 9 and len(texts[0]) > 3 and (texts == texts[0]).all()
        return is_counter(texts) or (j == 0 and (any(table.names) or bool(constant)))
    steps = np.diff(texts.astype(float))
    return bool((steps >= 0).all() or np.mean(steps == 1) > 0.8)


def _labels_sites(table: Table, j: int) -> bool:
    """Say whether a column with a name like "gauge" holds codes, and not that gauge's values."""
    if table.kinds[j] != NUMBER or fold(table.names[j]).endswith(("id", "code", "identifier")):
        return True
    uses = pd.Series(table.body.cells[:, j]).value_counts()
    return all(map(str.isdecimal, uses.index)) and uses.min() > 1 and "0" not in uses.index


def _value_columns(
    table: Table, spent: list[int], flags: dict[int, list[int]], options: Options
) -> list[int]:
    if options.variable:
        return table.chosen or [table.column(options.variable)]
    if used := [table.names[j] for j in flags if j not in spent and table.kinds[j] != BLANK]:
        table.body.notes.append(Remark(f"{listing(used)} read as quality flags"))
    free = [j for j in range(len(table.names)) if j not in spent and j not in flags]
    columns = [j for j in free if table.kinds[j] == NUMBER]
    empty = [j for j in free if table.kinds[j] == BLANK and table.names[j]]
    for j in (j for j in free if table.kinds[j] == TEXT):  # one word, like "dry", may prevail
        texts = pd.unique(table.body.cells[:, j])[:1000]
        if sum(map(is_flagged_value, texts)) > len(texts) / 2 and sum(map(is_value, texts)):
            columns.append(j)
        elif sum(bool(_WITH_UNIT.fullmatch(text)) for text in texts) > len(texts) / 2:
            name = table.names[j] or f"column {j + 1}"
            table.body.notes.append(f"{name!r} has units beside its numbers, and was left out")
    if empty and not columns:
        raise ValueError(f"{listing(table.names[j] for j in empty)} has no values")
    if empty:
        table.body.notes.append(Remark(f"{listing(table.names[j] for j in empty)} has no values"))
    if not columns:
        raise ValueError(
            f"no column holds a series of plain numbers: line {table.body.lines[0]} has "
            f"{listing(filter(None, table.body.cells[0]))}; if that is not data, give {WHERE}"
        )
    return sorted(columns)


def _wide(
    table: Table,
    times: Times | None,
    columns: list[int],
    options: Options,
    sites: list[str],
    values_of: Callable[[int, str], Array],
) -> xr.DataArray:
    names, units = map(
        list, zip(*(table.heading(j, k, options) for k, j in enumerate(columns)), strict=True)
    )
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
