"""The table in a sheet: its rows, and the names and units that stand above them."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sbgp.records.options import Options
from sbgp.records.readers.tables.header import find_header, read_names
from sbgp.records.readers.tables.headings import split_unit
from sbgp.records.readers.tables.prose import describe
from sbgp.records.readers.tables.shapes import (
    BLANK,
    DATE,
    NUMBER,
    TEXT,
    WHERE,
    Run,
    find_run,
    is_label,
    kind,
    kinds_of,
    prevailing,
)
from sbgp.records.readers.tables.sheet import HEAD_ROWS, Sheet
from sbgp.records.series import Remark, count, listing
from sbgp.records.sites import fold

SKIPPED = "-"  # the name that the option `columns` gives to a column which is not wanted
_ABOUT_A_SERIES = re.compile(
    r"(lat|lon|elev|alt|height|area|catchment|east|north|unit|(\w+ )?(id|code|number)\b|[xyz]$)"
)


@dataclass(frozen=True)
class Table:
    """A sheet's data rows, with the name, unit and prevailing kind of each column.

    `chosen` holds the columns that the option `variable` picked from headings on several levels.
    The first `labels` columns are the index of a data frame.
    """

    body: Sheet
    names: list[str]
    units: list[str]
    kinds: list[int]
    chosen: list[int] | None = None
    labels: int = 0

    def column(self, name: str) -> int:
        """Return the column that the user named."""
        for same in (str, fold):
            for j, other in enumerate(self.names):
                if same(name) in (same(other), same(split_unit(other)[0])):
                    return j
        raise ValueError(f"no column is called {name!r}: the table has {listing(self.names)}")

    def headings(self, series: list[int], options: Options) -> tuple[list[str], list[str]]:
        """Return the names and the units of the series. A frame's names stay as they are."""
        names = [self.names[j] or f"X{rank}" for rank, j in enumerate(series, 1)]
        pairs = [(name, "") if self.body.numbers else split_unit(name) for name in names]
        units = [options.units or p[1] or self.units[j] for j, p in zip(series, pairs, strict=True)]
        return [name for name, _ in pairs], units

    def label(self, j: int) -> str:
        """Return what a message calls a column."""
        return self.names[j] or f"column {j + 1}"

    def mostly(self, j: int, test: Callable[[str], object]) -> bool:
        """Say whether nine in ten of a column's texts pass a test."""
        texts = [text for text in self.body.sample(500)[:, j] if text]
        return sum(bool(test(text)) for text in texts) > 0.9 * len(texts)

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
    header = find_header(sheet, run, usual, options)
    if header is not None and not options.first_row:
        rows = np.r_[_first_rows(sheet, run, header, usual), rows]
    _count_left_out(sheet, run, usual)
    body = sheet.rows(rows)
    kinds = table_of(body, [], options).kinds
    names, units, chosen = [""] * len(kinds), [""] * len(kinds), None
    if header is not None:
        names, units, chosen = read_names(sheet, run, header, usual, options)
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
    sample = body.sample()
    kinds = prevailing(kinds_of(sample, options))
    for j in np.flatnonzero(kinds == BLANK):  # a sparse column may have escaped the sample
        kinds[j] = prevailing(kinds_of(pd.unique(body.cells[:, j])[:, None], options))[0]
    for j in np.flatnonzero(kinds == DATE):  # codes such as 45-67-89 only look like dates
        texts = [text for text in body.sample(50)[:, j] if text]
        if texts and not any(kind(text, options) == DATE for text in texts):
            kinds[j] = TEXT
    return Table(body, names, [""] * len(names), kinds.tolist())


def _first_rows(sheet: Sheet, run: Run, header: int, usual: np.ndarray) -> np.ndarray:
    """Return the imperfect rows between the names and the run that are data all the same."""
    rows = []
    for i in range(header + 1, run.start):
        row, kinds = sheet.cells[i], run.kinds[i]
        key = row[np.argmax(usual != BLANK)]
        described = (
            run.aside[i] or is_label(row) or (DATE in usual and _ABOUT_A_SERIES.match(fold(key)))
        )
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
