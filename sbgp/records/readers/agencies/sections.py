"""How a provider's layout is declared, and the rows of a file that have that layout.

Patterns match a whole text, in any case. Those for columns match headings as `fold` writes them.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from sbgp.aliases import Array, Mask
from sbgp.records.options import Options
from sbgp.records.readers.tables.headings import split_unit
from sbgp.records.readers.tables.sheet import HEAD_ROWS, Sheet
from sbgp.records.sites import fold


class Element(NamedTuple):
    """How to read the columns whose names match `pattern`: value / `per` is in `unit`."""

    pattern: str
    unit: str = ""
    per: float = 1
    missing: tuple[float, ...] = ()
    zero: tuple[str | float, ...] = ()


class Flag(NamedTuple):
    """Values to drop, or only to count: those where `column` ("{}" is their own) matches `mark`.

    A flag without a `reason` is not counted, and one with `says` holds only if the prose says that.
    What is dropped is a mere note, unless it is cause for `doubt`.
    """

    column: str
    mark: str
    reason: str = ""
    drop: bool = True
    says: str = ""
    doubt: bool = False


@dataclass(frozen=True)
class Provider:
    """A layout: prose, a row of headings, and a row for each station and time.

    Attributes:
        header: Columns by which the layout is known. The first is a plain word.
        when: The columns that give the time.
        sign: What must also be found, in the header or the rows below it.
        station: The column of station codes.
        label: The name of a station whose own is unknown.
        about: Patterns sought in the prose, with the groups `code`, `name`, `lat` and `lon`.
        stem: A pattern for the file's name, with such groups.
        companions: Files beside this one that add to its prose; "{}" is the station's code.
        other: Columns that are not series.
        rename: Substitutions that turn a heading into the name of its element.
        main: Elements that are read by default; the first that is present. Without one, all are.
        main_only: Whether a file without them is refused instead.
        elements: Units and codes. The first that matches counts.
        convert: What gives a column's values and unit, if not all files have the same.
        missing: Codes for no value in any column.
        counted: Words that stand in place of a value, and are reported.
        flags: What drops a value, or casts doubt on it.
        span: The column that gives the number of days which a value covers.
        decimal_point: Whether 1.234 is known to have a decimal point.
        utc: Whether times of day are in UTC.
        cet: Where they are in Central European Time instead: a pattern for periods in the prose,
            with the groups `first`, `last` and `sure`, and the day on which stamps with minutes
            left it.
        year_starts: In a file of annual peaks, the first month of the water year.
        summed: Elements that become daily totals when they are given by the hour.
        day: For elements whose day is not the calendar's, a sentence that says so.
    """

    header: tuple[str, ...]
    when: str
    sign: str = ""
    station: str = ""
    label: str = "{}"
    about: tuple[str, ...] = ()
    stem: str = ""
    companions: str = ""
    other: str = ""
    rename: dict[str, str] = field(default_factory=dict)
    main: tuple[str, ...] = ()
    main_only: bool = False
    elements: tuple[Element, ...] = ()
    convert: Callable[["Section", int, Array, Options], tuple[Array, str]] | None = None
    missing: tuple[str | float, ...] = ()
    counted: str = ""
    flags: tuple[Flag, ...] = ()
    span: str = ""
    decimal_point: bool = False
    utc: bool = False
    cet: tuple[str, str] | None = None
    year_starts: int = 0
    summed: str = ""
    day: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Section:
    """The rows under one header. `names` are the headings, renamed as the provider declares."""

    provider: Provider
    headings: list[str]
    names: list[str]
    body: Sheet
    prose: str = ""

    def columns(self, pattern: str) -> list[int]:
        """Return the columns whose names match a pattern."""
        return [j for j, name in enumerate(self.names) if name and fits(pattern, name)]

    def elements(self) -> list[int]:
        """Return the columns that hold series."""
        p = self.provider
        spent = self.columns("|".join((p.when, p.station, p.other, p.span)))
        return [j for j, name in enumerate(self.names) if name and j not in spent]

    def element(self, j: int) -> Element:
        """Return how a column is read."""
        declared = (e for e in self.provider.elements if fits(e.pattern, self.names[j]))
        return next(declared, Element("", split_unit(self.names[j])[1]))

    def called(self, word: str) -> list[int]:
        """Return the elements that a user means by a name, a heading or a provider's code."""
        key, when = fold(word), self.columns(self.provider.when)
        own = [j for j in range(len(self.names)) if j not in when]
        exact = [j for j in own if key in (fold(self.names[j]), fold(self.headings[j]))]
        coded = [j for j in self.elements() if f" {key} " in f" {fold(self.headings[j])} "]
        return exact or (coded if key[:1].isdigit() else [])

    def named_in(self, sites: list[str]) -> list[int]:
        """Return the elements that sites name, alone or after their station."""
        return [
            j
            for j in self.elements()
            if any(f" {fold(site)}".endswith(f" {fold(self.names[j])}") for site in sites)
            or fold(self.headings[j]) in map(fold, sites)
        ]


def fits(pattern: str, name: str) -> bool:
    """Say whether the name of a column matches a pattern."""
    return bool(re.fullmatch(pattern, fold(name)))


def matching(texts: np.ndarray, pattern: str) -> Mask:
    """Mark the texts that match a pattern."""
    index, distinct = pd.factorize(texts)
    match = re.compile(pattern, re.IGNORECASE).fullmatch
    return np.array([bool(match(text)) for text in distinct], dtype=bool)[index]


def find_sections(sheet: Sheet, providers: tuple[Provider, ...]) -> list[Section]:
    """Return the sections of a file in the first layout that fits it; none if no layout does."""
    heads = ["\t".join(row[:200]).lower() for row in sheet.cells[:HEAD_ROWS]]
    for provider in providers:
        word, *patterns = provider.header
        for top in (k for k, text in enumerate(heads) if word in text):
            headed = all(any(fits(p, cell) for cell in sheet.cells[top]) for p in patterns)
            if headed and re.search(provider.sign, "\n".join(heads[top:]), re.I | re.M):
                return _cut(sheet, top, provider)
    return []


def _cut(sheet: Sheet, top: int, provider: Provider) -> list[Section]:
    """Cut a file at each header: USGS repeats it for each gauge, with other columns."""
    key = next(j for j, cell in enumerate(sheet.cells[top]) if fits(provider.when, cell))
    starts = top + np.flatnonzero(sheet.cells[top:, key] == sheet.cells[top, key])
    sections, above = [], sheet.cells[:top]
    for start, stop in zip(starts, [*starts[1:], None], strict=True):
        headings = names = [cell.lstrip("# ") for cell in sheet.cells[start]]
        for pattern, name in provider.rename.items():
            names = [re.sub(pattern, name, old, flags=re.IGNORECASE) for old in names]
        names = [h if names.count(n) > 1 else n for h, n in zip(headings, names, strict=True)]
        rows = sheet.rows(slice(start + 1, stop))
        comments = matching(rows.cells[:, 0], r"#.*|\d+[sdn]")  # or the widths of the fields
        body = dated_rows(rows.rows(~comments), key)
        prose = "\n".join(",".join(row).strip(",") for row in above)
        sections += [Section(provider, headings, names, body, prose)] * bool(len(body.cells))
        above = rows.cells[~np.isin(rows.lines, body.lines)]
    if not sections:
        raise ValueError("the file has no rows of data")
    return sections


def dated_rows(rows: Sheet, column: int) -> Sheet:
    """Return the rows that have a date in a column, and count the others."""
    dated = matching(rows.cells[:, column], r"\d.*|[a-z]{3,}\.? \d+,? \d{4}.*")
    return rows.without_undated(~dated | matching(rows.cells[:, 0], "total.*"))
