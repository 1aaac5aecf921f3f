"""Which rows above the data name their columns."""

import re

import numpy as np

from sbgp.records.options import Options
from sbgp.records.readers.tables.headings import join_levels, names_and_units
from sbgp.records.readers.tables.shapes import (
    BLANK,
    DATE,
    NUMBER,
    TEXT,
    WHEN,
    Run,
    is_label,
)
from sbgp.records.readers.tables.sheet import Cells, Sheet

_RULER = re.compile(r"[-=:_+]*|\d+[sdn]")  # a line under the names, or the widths of the fields


def find_header(sheet: Sheet, run: Run, usual: np.ndarray, options: Options) -> int | None:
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
        else:  # "Rows,40" suggests that any two words above it are no names either
            valued |= TEXT in kinds[usual == DATE]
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


def read_names(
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
    elif usual[0] == NUMBER and len(names) > 1:  # R has no name for its row numbers
        needed -= 1
    return [*names, *[""] * (len(row) - len(names))] if needed <= len(names) <= most else []
