"""Which columns of a table say when, and the stamps that they give."""

import re

import numpy as np
import pandas as pd

from sbgp.aliases import Array
from sbgp.records.options import Options
from sbgp.records.readers.tables.date_parts import find_parts, from_parts, is_part, with_hours
from sbgp.records.readers.tables.dates import CLOCK, Stamps, counted_dates, is_date, read_dates
from sbgp.records.readers.tables.layout import Table
from sbgp.records.readers.tables.numbers import is_missing
from sbgp.records.readers.tables.shapes import BLANK, DATE, NUMBER, TEXT, NoTable
from sbgp.records.readers.tables.years import (
    WATER_YEAR,
    YEAR_NAMES,
    first_month,
    is_split,
    year_labels,
    yearly_stamps,
)
from sbgp.records.series import Remark, listing
from sbgp.records.timing.zones import clock_and_offsets, offset_of

DATE_NAMES = (
    r"(\w+ )?(date|datum|fecha|datetime|timestamp|yyyy ?mm ?dd(hh)?(mm)?|epoch)( .*)?"
    r"|(valid |unix )?time( utc| gmt)?|day|dag|jour|tag|tijd|zeit"
)
_ZONE_NAMES = "tz( cd)?|time ?zone|utc offset"
_LIKE_A_DATE = re.compile(
    r"(?:1[89]|20)\d\d(?:[-/._ ]\d{1,3}\b|[-/ ]?[wqm]\d\d?\b).*|.*\b\d\d?[-/.]\d\d?[-/.]\d{2,4}\b.*"
    r"|.*\d\d:\d\d.*\b(?:1[89]|20)\d\d|[wq]\d\d?[-/ ](?:1[89]|20)\d\d",
    re.IGNORECASE,
)


def find_times(table: Table, options: Options) -> tuple[Stamps | None, list[int]]:
    """Return the rows' stamps, if they have any, and the columns that are not series.

    A column that looks like a date, and is not used as one, is named in a note.
    """
    cells, held = table.body.cells, table.body.numbers
    # In a frame, numbers that are called "time" and go up and down are a series.
    named = [
        j for j in table.named(DATE_NAMES) if j not in held or not (np.diff(held[j]) < 0).any()
    ]
    split = [j for j, k in enumerate(table.kinds) if k in (DATE, TEXT) and is_split(cells[:, j])]
    years = [j for j in table.named(YEAR_NAMES) if is_part(table, "year", j)] + split
    years.sort(key=lambda j: j in table.named(WATER_YEAR))
    parts = find_parts(table, years[:1])
    stamped = [j for j, kind in enumerate(table.kinds) if kind == DATE and j not in split]
    clocks = [j for j in stamped if table.mostly(j, CLOCK.fullmatch)]
    dated = [j for j in stamped if j not in clocks]
    dated += [j for j in named if table.kinds[j] == NUMBER and table.mostly(j, is_date)]
    texts = [j for j, kind in enumerate(table.kinds) if kind == TEXT]
    alike = [j for j in texts if table.mostly(j, _LIKE_A_DATE.fullmatch)]
    spent = list(dict.fromkeys([*named, *years, *parts.values(), *stamped, *alike]))

    stamps: Stamps | None
    if dated or options.date_column:
        used = _date_columns(table, dated, named, options)
        stamps = _from_column(table, used[0], clocks[:1], options)
        used += clocks[:1]
        for j in {*table.named(WATER_YEAR), *split} & set(years) - set(used):
            stamps = stamps._replace(about=first_month(cells[:, j], stamps.times))
    elif "year" in parts and ("month" in parts or "doy" in parts):
        stamps, used = from_parts(table, parts, options)
        if clocks and "day" in parts:
            days = np.datetime_as_string(stamps.times, "D").astype(object)
            stamps = _with_clock(table, np.where(days == "NaT", "", days), clocks[0], options)
            used.append(clocks[0])
    else:
        stamps, used = _from_counts(table, named, parts.get("year"), options)
    if stamps is not None:
        times = with_hours(table, stamps.times, parts, used, options)
        offsets = _offsets(table, used, options) if stamps.offsets is None else stamps.offsets
        stamps = Stamps(times, offsets, stamps.about)
    if unused := [j for j in spent if j not in used and table.kinds[j] != BLANK]:
        names = listing(map(table.label, unused))
        if stamps is not None:
            note = (
                f"{names} may also say when, and was left out; the dates are those of "
                f"{table.label(used[0])!r}"
            )
            echoes = set(unused) <= {*years, *parts.values(), *clocks}
            table.body.notes.append(Remark(note) if echoes else note)
        else:
            repeats = years and year_labels(cells[:, years[0]], "year")
            remedy = (
                "for events, give --duplicates keep" if repeats else "write dates like 2024-01-31"
            )
            table.body.notes.append(f"{names} gives no dates, and was left out; {remedy}")
    zones = [j for j in table.named(_ZONE_NAMES) if stamps is not None]
    return stamps, list(dict.fromkeys([*spent, *used, *zones]))


def _date_columns(table: Table, dated: list[int], named: list[int], options: Options) -> list[int]:
    """Return the column of dates, followed by those that only repeat it."""
    cells = table.body.cells
    first, *others = [table.column(options.date_column)] if options.date_column else (
        sorted([j for j in dated if j in named] or dated, key=lambda j: -len(cells[0, j]))
    )  # fmt: skip
    same = [j for j in dated if j != first and _repeats(cells[:, first], cells[:, j])]
    if set(others) - set(same):
        raise (ValueError if NUMBER in table.kinds else NoTable)(
            f"the columns {listing(table.names[j] for j in (first, *others))} all hold dates: "
            "choose one with --date-column, or put each series in a file of its own"
        )
    return [first, *same]


def _repeats(stamps: np.ndarray, days: np.ndarray) -> bool:
    """Say whether a column only repeats another's stamps, or their dates."""
    return all(
        a == b or (b and a.startswith((f"{b} ", f"{b}T")))
        for a, b in zip(stamps, days, strict=True)
    )


def _from_column(table: Table, column: int, clock: list[int], options: Options) -> Stamps:
    body, texts = table.body, table.body.cells[:, column]
    if column in body.dates:
        return Stamps(*clock_and_offsets(body.dates[column]))
    if labels := year_labels(texts, table.names[column]):
        return yearly_stamps(labels, body.notes)
    if table.kinds[column] == NUMBER and not table.mostly(column, is_date):
        counted = counted_dates(texts, body.notes)
        if counted is not None:
            return counted
    if clock and not table.mostly(column, re.compile(r":(?!00(:00)?$)|[1-9]\d?:00$").search):
        return _with_clock(table, texts, clock[0], options)
    return read_dates(texts, body, options)


def _with_clock(table: Table, days: np.ndarray, clock: int, options: Options) -> Stamps:
    joined = [
        # A workbook gives a date with midnight attached.
        day
        and f"{re.sub('[T ]00:00:00$', '', day)} {time * (not is_missing(time, options))}".strip()
        for day, time in zip(days, table.body.cells[:, clock], strict=True)
    ]
    return read_dates(np.array(joined, dtype=object), table.body, options)


def _from_counts(
    table: Table, named: list[int], year: int | None, options: Options
) -> tuple[Stamps | None, list[int]]:
    """Return stamps from a column of plain numbers, if its name and its values both allow it."""
    body = table.body
    for j in named + ([] if year is None else [year]):
        texts, notes = body.cells[:, j], list[str]()
        if labels := year_labels(texts, table.names[j]):
            stamps: Stamps | None = yearly_stamps(labels, notes)
        elif table.kinds[j] == TEXT and "dat" in table.names[j].lower():
            return read_dates(texts, body, options), [j]  # refuses, with the spelling
        else:
            stamps = counted_dates(texts, notes) if table.kinds[j] == NUMBER else None
        if stamps and (j in named or options.duplicates or _once_a_site(table, stamps.times)):
            body.notes.extend(notes)
            return stamps, [j]
    return None, []


def _once_a_site(table: Table, times: np.ndarray) -> bool:
    """Say whether no stamp repeats, in the table or at any one site that a column of text names."""
    names = (table.body.cells[:, j] for j, kind in enumerate(table.kinds) if kind == TEXT)
    sites = [np.zeros(len(times)), *(own for own in names if len(set(own)) <= len(own) / 3)]
    return any(pd.MultiIndex.from_arrays([times, own]).is_unique for own in sites)


def _offsets(table: Table, used: list[int], options: Options) -> Array | None:
    """Return the offsets that a column of zones gives, or a heading or the text above it."""
    for j in table.named(_ZONE_NAMES):
        index, texts = pd.factorize(table.body.cells[:, j])
        offsets = np.array([offset_of(text) for text in texts])
        if not (unknown := [t for t, at in zip(texts, offsets, strict=True) if t and np.isnan(at)]):
            return offsets[index]
        if not options.timezone:
            table.body.notes.append(
                f"the zone {listing(unknown)} was not applied to the times: give --timezone"
            )
    for text in [*(table.names[j] for j in used), table.body.said.get("zone", "")]:
        # Other abbreviations over a column often mean the local clock, summer time included.
        if match := re.search(r"(?<![a-z])(?:utc|gmt)(?: ?[-+][\d:]+)?", text.lower()):
            return np.full(len(table.body.cells), offset_of(match[0]))
    return None
