"""Which columns of a table say when: a date, a date and a time, or year, month and day."""

import re
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from sbgp.aliases import Array
from sbgp.records.options import Options
from sbgp.records.readers.tables.date_signs import DATE_NAMES, LIKE_A_DATE, PARTS, ZONE_NAMES
from sbgp.records.readers.tables.dates import (
    CLOCK,
    Stamps,
    compose,
    counted_dates,
    is_date,
    month_of,
    read_dates,
)
from sbgp.records.readers.tables.layout import Table
from sbgp.records.readers.tables.numbers import is_missing, plain_number, read_numbers
from sbgp.records.readers.tables.shapes import BLANK, DATE, NUMBER, TEXT
from sbgp.records.readers.tables.years import (
    WATER_YEAR,
    calendar_years,
    first_month,
    is_split,
    year_labels,
    yearly_stamps,
)
from sbgp.records.series import Remark, listing
from sbgp.records.sites import fold
from sbgp.records.timing.zones import offset_of

_FOLLOWS = {"min": "h", "s": "min"}  # their short names count only in their place
_HHMM = re.compile(r"(?:[01]?\d|2[0-4])?[0-5]\d|\d")


def find_times(table: Table, options: Options) -> tuple[Stamps | None, list[int]]:
    """Return the rows' stamps, if they have any, and the columns that are not series.

    A column that looks like a date, and is not used as one, is named in a note.
    """
    cells, named = table.body.cells, table.named(DATE_NAMES)
    split = [j for j, k in enumerate(table.kinds) if k in (DATE, TEXT) and is_split(cells[:, j])]
    years = [j for j in table.named(PARTS["year"][0]) if _is_part(table, "year", j)] + split
    years.sort(key=lambda j: j in table.named(WATER_YEAR))
    parts = _parts(table, years[:1])
    stamped = [j for j, kind in enumerate(table.kinds) if kind == DATE and j not in split]
    clocks = [j for j in stamped if _mostly(table, j, CLOCK.fullmatch)]
    dated = [j for j in stamped if j not in clocks]
    dated += [j for j in named if table.kinds[j] == NUMBER and _mostly(table, j, is_date)]
    texts = [j for j, kind in enumerate(table.kinds) if kind == TEXT]
    alike = [j for j in texts if _mostly(table, j, LIKE_A_DATE.fullmatch)]
    spent = list(dict.fromkeys([*named, *years, *parts.values(), *stamped, *alike]))

    stamps: Stamps | None
    if dated or options.date_column:
        used = _date_columns(table, dated, named, options)
        stamps = _from_column(table, used[0], clocks[:1], options)
        used += clocks[:1]
        for j in {*table.named(WATER_YEAR), *split} & set(years) - set(used):
            stamps = stamps._replace(about=first_month(cells[:, j], stamps.times))
    elif "year" in parts and ("month" in parts or "doy" in parts):
        stamps, used = _from_parts(table, parts, options)
        if clocks and "day" in parts:
            days = np.datetime_as_string(stamps.times, "D").astype(object)
            stamps = _with_clock(table, np.where(days == "NaT", "", days), clocks[0], options)
            used.append(clocks[0])
    else:
        stamps, used = _from_counts(table, named, parts.get("year"), options)
    if stamps is not None:
        times = stamps.times
        if (np.isnat(times) | (times == times.astype("datetime64[D]"))).all():
            for unit in [unit for unit in ("h", "min", "s") if unit in parts]:
                numbers = read_numbers(table.body, parts[unit], table.names[parts[unit]], options)
                times = times + pd.to_timedelta(numbers, unit=unit).to_numpy("timedelta64[s]")
                used.append(parts[unit])
            hours = [j for j in table.named("time|hhmm") if _mostly(table, j, _HHMM.fullmatch)]
            if hours and hours[0] not in used and pd.Index(times).has_duplicates:
                numbers = read_numbers(table.body, hours[0], table.names[hours[0]], options)
                minutes = (
                    60 * numbers if np.nanmax(numbers) <= 24 else numbers - numbers // 100 * 40
                )
                times = times + pd.to_timedelta(minutes, unit="min").to_numpy("timedelta64[s]")
                used.append(hours[0])
        offsets = _offsets(table, used, options) if stamps.offsets is None else stamps.offsets
        stamps = Stamps(times, offsets, stamps.about)
    if unused := [j for j in spent if j not in used and table.kinds[j] != BLANK]:
        names = listing(table.names[j] or f"column {j + 1}" for j in unused)
        if stamps is not None:
            note = (
                f"{names} may also say when, and was left out; the dates are those of "
                f"{table.names[used[0]] or f'column {used[0] + 1}'!r}"
            )
            echoes = set(unused) <= {*years, *parts.values(), *clocks}
            table.body.notes.append(Remark(note) if echoes else note)
        else:
            repeats = years and year_labels(cells[:, years[0]], "year")
            remedy = (
                "for events, give --duplicates keep" if repeats else "write dates like 2024-01-31"
            )
            table.body.notes.append(f"{names} gives no dates, and was left out; {remedy}")
    zones = [j for j in table.named(ZONE_NAMES) if stamps is not None]
    return stamps, list(dict.fromkeys([*spent, *used, *zones]))


def _mostly(table: Table, column: int, test: Callable[[str], object]) -> bool:
    cells = table.body.cells
    texts = [text for text in cells[:: len(cells) // 500 + 1, column] if text]
    return sum(bool(test(text)) for text in texts) > 0.9 * len(texts)


def _is_part(table: Table, part: str, column: int) -> bool:
    return _mostly(table, column, re.compile(rf"(?:{PARTS[part][1]})(?:\.0)?").fullmatch)


def _parts(table: Table, year: list[int]) -> dict[str, int]:
    """Return the columns that hold the year, the month and so on."""
    fits, parts = partial(_is_part, table), dict(zip(["year"], year, strict=False))
    for part, (name, _) in list(PARTS.items())[1:]:
        for j in table.named(name):
            placed = part not in _FOLLOWS or parts.get(_FOLLOWS[part]) == j - 1
            late = part == "month" and j - 1 in table.named(PARTS["h"][0]) and not year
            if (placed or fold(table.names[j]) == "minute") and not late and fits(part, j):
                parts.setdefault(part, j)
    unnamed = not {"year", "month"} <= set(parts) and DATE not in table.kinds
    if unnamed and len(table.body.cells) > 9:  # no names that we know: their order must tell
        for j in range(min(3, len(table.names) - 3)):
            found = {part: j + k for k, part in enumerate(("year", "month", "day"))}
            four = _mostly(table, j, re.compile(r"(1[789]|20)\d\d").fullmatch)
            annual = len(set(table.body.cells[:, j])) > len(table.body.cells) / 5
            if four and not annual and all(fits(*item) for item in found.items()):
                repeats = pd.DataFrame(table.body.cells[:, : j + 3]).duplicated().mean() > 0.4
                found |= {"h": j + 3} if repeats and fits("h", j + 3) else {}
                table.body.notes.append(f"columns {j + 1} to {j + 3} were read as year, month, day")
                return found
    return parts


def _date_columns(table: Table, dated: list[int], named: list[int], options: Options) -> list[int]:
    """Return the column of dates, followed by those that only repeat it."""
    cells = table.body.cells
    first, *others = [table.column(options.date_column)] if options.date_column else (
        sorted([j for j in dated if j in named] or dated, key=lambda j: -len(cells[0, j]))
    )  # fmt: skip
    same = [j for j in dated if j != first and _repeats(cells[:, first], cells[:, j])]
    if set(others) - set(same):
        raise ValueError(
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
    if labels := year_labels(texts, table.names[column]):
        return yearly_stamps(labels, body.notes)
    if table.kinds[column] == NUMBER and not _mostly(table, column, is_date):
        counted = counted_dates(texts, body.notes)
        if counted is not None:
            return counted
    if clock and not _mostly(table, column, re.compile(r":(?!00(:00)?$)|[1-9]\d?:00$").search):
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


def _from_parts(table: Table, parts: dict[str, int], options: Options) -> tuple[Stamps, list[int]]:
    cells, body = table.body.cells, table.body
    by_number = "doy" in parts and not {"month", "day"} <= set(parts)
    keys = (
        ["year", "doy"] if by_number else [key for key in ("year", "month", "day") if key in parts]
    )
    known = np.all([cells[:, parts[key]] != "" for key in keys], axis=0)
    month, day = (
        _whole_numbers(cells[known, parts[key]]) if key in keys else np.ones(known.sum(), dtype=int)
        for key in ("month", "day")
    )
    name = table.names[parts["year"]]
    year, about = calendar_years(cells[known, parts["year"]], name, month, day, body.notes)
    times = np.full(len(cells), np.datetime64("NaT", "s"))
    times[known] = compose(year, month * (year > 0), day, body.notes)
    for i in np.flatnonzero(np.isnat(times) & known):
        date = "-".join(cells[i, parts[key]] for key in keys)
        raise ValueError(f"line {body.lines[i]}: {date[:40]!r} is not a date")
    if by_number:
        numbers = read_numbers(body, parts["doy"], table.names[parts["doy"]], options)
        times = times + pd.to_timedelta(numbers - 1, unit="D").to_numpy("timedelta64[s]")
    return Stamps(times, None, about), [parts[key] for key in keys]


def _whole_numbers(texts: np.ndarray) -> np.ndarray:
    """Return days or months, which may have names, as numbers; 0 for any other text."""
    index, distinct = pd.factorize(texts)
    numbers = [month_of(fold(t)) if t[0].isalpha() else plain_number(t) for t in distinct]
    return np.array([n if n in range(32) else 0 for n in numbers], dtype=int)[index]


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
    for j in table.named(ZONE_NAMES):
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
