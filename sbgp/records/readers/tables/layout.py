"""The table in a sheet: its rows, and the names and units that stand above them."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sbgp.records.options import Options
from sbgp.records.readers.tables.headings import join_levels, names_and_units, split_unit
from sbgp.records.readers.tables.prose import describe
from sbgp.records.readers.tables.shapes import (
    BLANK,
    DATE,
    NUMBER,
    TEXT,
    WHEN,
    WHERE,
    NoTable,
    Run,
    find_run,
    is_label,
    kind,
    kinds_of,
    prevailing,
)
from sbgp.records.readers.tables.sheet import HEAD_ROWS, Cells, Sheet
from sbgp.records.series import Remark, count, listing
from sbgp.records.sites import fold

__all__ = ["NoTable", "Table", "find_table", "is_counter", "table_of"]

SKIPPED = "-"  # the name that the option `columns` gives to a column which is not wanted
_RULER = re.compile(r"[-=:_+]*|\d+[sdn]")  # a line under the names, or the widths of the fields
_ABOUT_A_SERIES = re.compile(
    r"(lat|lon|elev|alt|height|area|catchment|east|north|unit|(\w+ )?(id|code|number)\b|[xyz]$)"
)


@dataclass(frozen=True)
class Table:
    """A sheet's data rows, with the name, unit and prevailing kind of each column.

    `chosen` holds the columns that the option `variable` picked from headings on several levels.
    """

    body: Sheet
    names: list[str]
    units: list[str]
    kinds: list[int]
    chosen: list[int] | None = None

    def column(self, name: str) -> int:
        """Return the column that the user named."""
        for same in (str, fold):
            for j, other in enumerate(self.names):
                if same(name) in (same(other), same(split_unit(other)[0])):
                    return j
        raise ValueError(f"no column is called {name!r}: the table has {listing(self.names)}")

    def named(self, pattern: str) -> list[int]:
        """Return the columns whose whole name, as `fold` writes it, matches `pattern`."""
        return [j for j, name in enumerate(self.names) if re.fullmatch(pattern, fold(name))]


def find_table(sheet: Sheet, options: Options) -> Table:
    """Return the table in a sheet. What the text around it says is put in the sheet's `said`."""
    run = find_run(sheet, options)
    rows = np.flatnonzero(~run.aside[: run.stop])
    rows = rows[rows >= run.start]
    usual = prevailing(run.kinds[rows])
    sheet.said.update(
        describe(sheet.rows(np.r_[: run.start, run.stop : len(run.fits)][:HEAD_ROWS]))
    )
    header = _find_header(sheet, run, usual, options)
    if header is not None and not options.first_row:
        rows = np.r_[_first_rows(sheet, run, header, usual), rows]
    _count_left_out(sheet, run, usual)
    body = sheet.rows(rows)
    kinds = table_of(body, [], options).kinds
    names, units, chosen = [""] * len(kinds), [""] * len(kinds), None
    if header is not None:
        names, units, chosen = _names(sheet, run, header, usual, options)
    if body.delimiter == " ":
        _check_spaced(body, usual)
    if given := options.columns or (header is None and sheet.said.get("columns", "").split(",")):
        names = _given(list(given), names, kinds, bool(options.columns))
        kinds = [BLANK if name == SKIPPED else k for name, k in zip(names, kinds, strict=True)]
        names = [name * (name != SKIPPED) for name in names]
    elif header is not None:
        names = _align(names, body, kinds)
    if not any(names):
        note = f"no column names were found, so line {body.lines[0]} is data; if not, give {WHERE}"
        plain = options.header_line == 0 or (DATE in kinds and kinds.count(NUMBER) == 1)
        sheet.notes.append(Remark(note) if plain else note)
    return Table(body, names, units, kinds, chosen)


def table_of(body: Sheet, names: list[str], options: Options) -> Table:
    """Return rows of data, whose names are known, as a table."""
    sample = body.cells[:: len(body.cells) // HEAD_ROWS + 1]
    kinds = prevailing(kinds_of(sample, options))
    for j in np.flatnonzero(kinds == BLANK):  # a sparse column may have escaped the sample
        kinds[j] = prevailing(kinds_of(pd.unique(body.cells[:, j])[:, None], options))[0]
    for j in np.flatnonzero(kinds == DATE):  # codes such as 45-67-89 only look like dates
        texts = [text for text in sample[:: len(sample) // 50 + 1, j] if text]
        if texts and not any(kind(text, options) == DATE for text in texts):
            kinds[j] = TEXT
    return Table(body, names, [""] * len(names), kinds.tolist())


def _find_header(sheet: Sheet, run: Run, usual: np.ndarray, options: Options) -> int | None:
    """Return the nearest row above the data that has a name for most of their columns."""
    if options.header_line is not None:
        found = np.flatnonzero(sheet.lines == options.header_line)
        if options.header_line and (not found.size or DATE in run.kinds[found[0], usual == DATE]):
            raise ValueError(f"line {options.header_line} holds no column names")
        return int(found[0]) if found.size else None
    width, expected = int((usual != BLANK).sum()), np.isin(usual, (NUMBER, DATE))
    start, misses, valued = run.start, 0, False
    while options.first_row and start and run.fits[start - 1] | _is_skipped(run, start - 1, usual):
        start -= 1
    for i in range(start - 1, -1, -1):
        row, kinds = sheet.cells[i], run.kinds[i]
        words, values = (kinds[expected] == TEXT).sum(), np.isin(kinds[expected], (NUMBER, DATE))
        filled, when = (row != "").sum(), WHEN.search(row[np.argmax(expected)])
        label = is_label(row) and (filled < 3 or sheet.delimiter == " ") and not when
        dates = any(not text.isdecimal() for text in row[kinds == DATE])
        dates = dates and row[0][:1] != "#"
        if run.fits[i] or dates or misses > 3 or (label and filled == 1 < width):
            break
        if label or all(map(_RULER.fullmatch, row)) or TEXT not in kinds and not values.any():
            continue
        if sheet.delimiter == " " and not _may_name(row, kinds, usual, nearest=not misses):
            misses += 1
        elif words > values.sum() or (words and when):
            lone = filled == 1 and TEXT not in kinds[usual == NUMBER]
            if not lone and 2 * filled >= width:
                return i if when or not valued or width > 2 else None
            misses += 1
        elif not valued and DATE in usual and _numbers_as_names(sheet, run, i, usual):
            return i
        else:
            valued = True
    return None


def _may_name(row: Cells, kinds: np.ndarray, usual: np.ndarray, nearest: bool) -> bool:
    """Say whether words between spaces may be names, and not a sentence of the same length."""
    names = _spaced_names(row, usual)
    plausible = nearest or WHEN.search(" ".join(row)) or (row[0][:1] != "#" and DATE not in usual)
    return bool(names and plausible and not (row[0][:1] == "#" and NUMBER in kinds))


def _is_skipped(run: Run, i: int, usual: np.ndarray) -> bool:
    """Say whether a row above the first that the user wants is like those below it."""
    own = np.isin(usual, (NUMBER, DATE))
    return bool((run.kinds[i, own] == usual[own]).any() and TEXT not in run.kinds[i, own])


def _numbers_as_names(sheet: Sheet, run: Run, i: int, usual: np.ndarray) -> bool:
    """Say whether a row of numbers without a date names stations, for want of words above it."""
    series, key = usual == NUMBER, sheet.cells[i, np.argmax(usual == DATE)]
    named = (run.kinds[max(i - 6, 0) : i, series] == TEXT).all(axis=1).any()
    alone = series.sum() == 1 and (key or i)
    return not (named or alone or re.search(r"\d", key)) and all(sheet.cells[i, series])


def _first_rows(sheet: Sheet, run: Run, header: int, usual: np.ndarray) -> np.ndarray:
    """Return the imperfect rows between the names and the run that are data all the same."""
    rows = []
    for i in range(header + 1, run.start):
        row, kinds = sheet.cells[i], run.kinds[i]
        key = row[np.argmax(usual != BLANK)]
        described = run.aside[i] or is_label(row) or _ABOUT_A_SERIES.match(fold(key))
        empty = DATE not in usual and TEXT not in kinds[usual == NUMBER] and set(row) - {"-", ""}
        if described or not (NUMBER in kinds or empty):
            continue
        if DATE in usual and kinds[np.argmax(usual == DATE)] == TEXT:
            raise ValueError(
                f"line {sheet.lines[i]}: {row[np.argmax(usual == DATE)][:40]!r} is not a date; if "
                f"that line is not data, give --first-row {sheet.lines[run.start]}"
            )
        rows.append(i)
    return np.array(rows, dtype=int)


def _count_left_out(sheet: Sheet, run: Run, usual: np.ndarray) -> None:
    """Count the other rows among and below the data; doubt one that has all their numbers."""
    below = np.arange(len(run.fits)) >= run.stop
    left = np.flatnonzero((run.aside | below) & ~run.fits)
    if (left := left[left > run.start]).size:
        note = (
            f"{count(left.size, 'row')} of totals, remarks or repeated names left out "
            f"(the first is line {sheet.lines[left[0]]})"
        )
        stop, series = run.stop, usual == NUMBER
        whole = below.any() and (run.kinds[stop, series] == NUMBER).all() and not run.aside[stop]
        sheet.notes.append(note if whole and not is_label(sheet.cells[stop]) else Remark(note))


def _names(
    sheet: Sheet, run: Run, header: int, usual: np.ndarray, options: Options
) -> tuple[list[str], list[str], list[int] | None]:
    """Return names and units, and the columns that `variable` picks from several levels."""
    top, start, series = header, run.start, np.flatnonzero(usual == NUMBER)
    while top > max(header - 3, 0) and not run.fits[top - 1]:
        top -= 1
    rows = sheet.cells[top : header + 1]
    if options.header_line:  # only a row of units below it may add to the line that was named
        rows = sheet.cells[header : min(header + 2, start)]
    if sheet.delimiter == " ":
        fitting = [names for row in rows if (names := _spaced_names(row, usual))]
        if not fitting:
            raise ValueError(
                f"line {sheet.lines[header]} has not one word for each column: name them with "
                "--columns, as in --columns date,time,flow"
            )
        rows = np.array(fitting, dtype=object)
    elif header + 1 < start and (levels := _levels(sheet.cells[:start], usual)):
        joined = join_levels(list(levels.values()), options.variable)
        names, columns = list(sheet.cells[start - 1]), list(levels)
        for k, j in enumerate(columns):
            names[j] = joined.get(k, " ".join(levels[j]))
        return names, [""] * len(names), [columns[k] for k in joined] if options.variable else None
    dates = np.flatnonzero(usual == DATE)
    return *names_and_units(rows, series, dates, sheet.notes, bool(options.header_line)), None


def _levels(rows: Cells, usual: np.ndarray) -> dict[int, list[str]]:
    """Return each series' headings if, as pandas writes them, the dates' name has its own row."""
    series, lone = np.flatnonzero(usual == NUMBER), rows[-1] != ""
    if (usual[lone] != DATE).any() or not series.size or not WHEN.search("".join(rows[-1])):
        return {}
    top = len(rows) - 1
    while top and (rows[top - 1, series] != "").all():
        top -= 1
    return {int(j): list(rows[top:-1, j]) for j in series} if top < len(rows) - 1 else {}


def _spaced_names(row: Cells, usual: np.ndarray) -> list[str]:
    """Return the words of a row, if there is one for each column; "Flow (m3/s)" is one."""
    words = list(row[row != ""])
    names = words[1:] if words[0] == "#" else words
    if any(word[0] not in "([" for word in names[1:]):
        names = re.sub(r"\t(?=[(\[])", " ", "\t".join(names)).split("\t")
    needed, most = (
        np.flatnonzero(own).max(initial=0) + 1 for own in (np.isin(usual, (NUMBER, DATE)), usual)
    )
    dates = np.flatnonzero(usual == DATE)
    if len(names) == needed - 1 and len(dates) > 1:  # one name for the date and the time
        names.insert(dates[1], "time")
    elif len(names) == needed - 1 and not len(dates) and len(names) > 1:  # R names no row numbers
        return [*names, *[""] * (len(row) - len(names))]
    return [*names, *[""] * (len(row) - len(names))] if needed <= len(names) <= most else []


def _given(given: list[str], names: list[str], kinds: list[int], strict: bool) -> list[str]:
    """Return the names that the user or the file's description gives, if they fit the table."""
    filled = np.flatnonzero(kinds)
    needed = max(j for j in filled if kinds[j] != TEXT) + 1
    if needed <= len(given) <= len(kinds):
        return given + [""] * (len(kinds) - len(given))
    if strict:
        raise ValueError(f"--columns has {count(len(given), 'name')} for {filled[-1] + 1} columns")
    return names


def _align(names: list[str], body: Sheet, kinds: list[int]) -> list[str]:
    """Refuse numbers to the right of the last name, unless the rows start with R's row names."""
    last = max(j for j, name in enumerate(names) if name or j == 0)
    beyond = [j for j in range(last + 1, len(names)) if kinds[j] == NUMBER]
    if not beyond:
        return names
    if beyond == [last + 1] and is_counter(body.cells[:, 0]):
        return ["", *names[:-1]]
    row = np.argmax(body.cells[:, beyond[0]] != "")
    whole = body.delimiter == "," and not any(
        re.fullmatch(r"-?\d*\.\d+", t) for t in body.cells[row]
    )
    remedy = "a decimal comma needs quotes or semicolons" if whole else f"give {WHERE}"
    raise ValueError(
        f"line {body.lines[row]} has more fields than there are column names; {remedy}"
    )


def _check_spaced(body: Sheet, usual: np.ndarray) -> None:
    """Refuse rows that lack some values, where only spaces part the fields."""
    fields, series = (body.cells != "").sum(axis=1), np.flatnonzero(usual == NUMBER)
    if series.size and (uneven := (fields > series[0]) & (fields <= series[-1])).any():
        raise ValueError(
            f"line {body.lines[uneven][0]} has fewer fields than the table has columns, and with "
            "spaces between them it is unclear which is absent: use commas or tabs"
        )


def is_counter(texts: np.ndarray) -> bool:
    """Say whether a column just numbers the rows, upward from 0 or 1."""
    start = int(texts[0] == "1")
    return len(texts) > 2 and all(text == str(k) for k, text in enumerate(texts, start))
