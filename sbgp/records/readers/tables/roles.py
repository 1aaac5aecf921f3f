"""What each column of a table or a frame is for: a series, its flags, a site or a row's label."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sbgp.records.options import Options
from sbgp.records.readers.tables.flags import flag_columns, is_flagged_value
from sbgp.records.readers.tables.headings import UNIT, split_unit
from sbgp.records.readers.tables.layout import Table, is_counter
from sbgp.records.readers.tables.numbers import is_value, plain_number, read_numbers
from sbgp.records.readers.tables.shapes import BLANK, NUMBER, TEXT, WHERE
from sbgp.records.series import Remark, listing
from sbgp.records.sites import fold, label
from sbgp.records.timing.seasons import Times

_SITE = (
    r"(site|station|stn|staid|gauge|location|cell)( ?(id|name|code|no|nr|num(ber)?))?|name|variable"
    "|climate id(entifier)?|id climatologique|num poste"
)
_ID = r"id|(event|claim|loss|storm|record) ?(id|no|nr|number)"
_ROW = rf"|{_ID}|index|row|no|nr|obs|observation|event|record|cycle|unnamed 0|doy|week"
_POSITION = ("lat|latitude( y)?", "lon|long|lng|longitude( x)?")
_WITH_UNIT = re.compile(rf"[$€£] ?-?[\d.,]+|-?[\d.,]+ ?(?:{UNIT.pattern})", re.IGNORECASE)
_FEW_SITES = 4  # more names that follow one another in time are rather those of storms
_HEIGHT = "elevation|altitude|elev|alti?"


@dataclass(frozen=True)
class Roles:
    """The columns of a table, by what they are for.

    Attributes:
        series: Those that hold series.
        flags: Those that hold flags, each with the columns that it is about.
        counters: Those that label the rows.
        position: Those of latitude and longitude, if there are both.
        keys: The site of each row, if the table is long.
    """

    series: list[int]
    flags: dict[int, list[int]]
    counters: list[int]
    position: list[int]
    keys: np.ndarray | None


def roles_of(
    table: Table, times: Times | None, spent: list[int], options: Options, sites: list[str]
) -> Roles:
    """Return what the columns are for, those aside that are `spent` on dates."""
    counters = [j for j in table.named(_ROW) if _labels_rows(table, j)]
    codes = [j for j in table.named(_SITE) if table.kinds[j] != BLANK and _labels_sites(table, j)]
    position = [found[0] for pattern in _POSITION if (found := table.named(pattern))]
    position *= len(position) == 2
    labels = counters + codes + position + table.named(_HEIGHT) * bool(position)
    wanted = set(map(fold, sites))
    asked = [j for j, name in enumerate(table.names) if fold(split_unit(name)[0]) in wanted]
    spent = spent + [j for j in labels if j not in asked]
    if options.site_column:
        spent.append(table.column(options.site_column))
    flags = {j: own for j, own in flag_columns(table, spent).items() if j not in asked}
    for j, values in table.body.numbers.items():  # a frame may well have a score called "quality"
        if j in flags and (times is None or (values % 1 > 0).any()):
            del flags[j]
    series = _value_columns(table, spent, flags, options)
    for j in series[:] if len(series) > 1 and not options.variable else ():
        if j not in asked and _is_steady(table, j, times):
            table.body.notes.append(
                f"{table.label(j)!r} rises in even steps, as dates and row numbers do, and was "
                "left out; if it holds the dates, give --date-column"
            )
            series.remove(j)
    if not series:
        raise ValueError("no column holds a series: each rises in even steps")
    keys = _site_keys(table, times, series, codes, position, options)
    series = [j for j in series if keys is None or (table.body.cells[:, j] != keys).any()] or series
    for j in codes if keys is None else ():
        if 1 < len(set(table.body.cells[:, j])) <= len(table.body.cells) / 3:
            table.body.notes.append(
                f"the rows are of several sites ({listing(pd.unique(table.body.cells[:, j]), 3)}), "
                f"and were pooled; --site-column {table.names[j]!r} keeps them apart"
            )
    return Roles(series, flags, counters, position, keys)


def _is_steady(table: Table, j: int, times: Times | None) -> bool:
    """Say whether a column of numbers advances as dates do, and so is no series."""
    body = table.body
    values = body.numbers[j] if j in body.numbers else [*map(plain_number, body.cells[:200, j])]
    least = 1700 if times is None else 1e8  # beside real dates, only Unix times are beyond doubt
    if len(values) < 10 or not values[0] > least or not ((steps := np.diff(values)) > 0).all():
        return False
    return bool(np.mean(np.abs(steps / np.median(steps) - 1) < 0.11) >= 0.6)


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
            table.body.notes.append(
                f"{table.label(j)!r} has units beside its numbers, and was left out"
            )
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


def _turns(keys: np.ndarray) -> int:
    """Return the number of sites if their rows stand one site after another, and otherwise 0."""
    return len(set(keys)) if len(set(keys)) == (keys[1:] != keys[:-1]).sum() + 1 else 0


def _site_keys(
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
        if named and len(columns) == 1 and len(set(candidates[0])) <= len(times) / 3:
            return candidates[0]
        # Dates that start afresh show several sites; so do a few names, unless one code joins them.
        restarts = len(set(np.sign(np.diff(times).astype(int))) - {0}) > 1
        coded = any(len(set(cells[:, j])) == 1 for j in table.named(".* (id|code|no|number)"))
        own = [*named, *table.named("id"), *words * (restarts and len(columns) == 1)]
        most = len(times) / 10 if restarts else min(len(times) / 10, _FEW_SITES) * (not coded)
        return next((cells[:, j] for j in own if 1 < _turns(cells[:, j]) <= most), None)
    numbered = [*range(table.labels), *table.named("id|(site|station|gauge).*")]
    candidates += [cells[:, j] for j in numbered]
    if position:
        lat, lon = (read_numbers(table.body, j, table.names[j], options).tolist() for j in position)
        candidates.append(np.array(list(map(label, lat, lon)), dtype=object))
    if len(named) > 1:  # such as a station and a variable
        candidates.append(cells[:, named[0]] + " " + cells[:, named[1]])
    for keys in candidates:
        left = pd.MultiIndex.from_arrays([times, keys]).duplicated().sum()
        if left < repeats / 2 and len(set(keys)) <= len(keys) / 2:
            return keys
    return None
