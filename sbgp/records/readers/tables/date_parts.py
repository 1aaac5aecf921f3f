"""Dates that are spread over several columns: year, month and day, hour and minute."""

import re
from functools import partial

import numpy as np
import pandas as pd

from sbgp.records.options import Options
from sbgp.records.readers.tables.dates import Stamps, compose, month_of
from sbgp.records.readers.tables.layout import Table
from sbgp.records.readers.tables.numbers import plain_number, read_numbers
from sbgp.records.readers.tables.shapes import DATE
from sbgp.records.readers.tables.years import YEAR_NAMES, calendar_years
from sbgp.records.sites import fold
from sbgp.records.timing.seasons import Times

# A column is a part of the date only if both its name and its values fit: "mm" may be rain.
PARTS = {
    "year": (YEAR_NAMES, r"(?i:[wh]y ?)?\d{1,7}"),
    "month": ("month|mnth|mth|mm|mo|mon|maand|mois|monat|mes", r"0?[1-9]|1[012]|[^\W\d]{3,}\.?"),
    "day": ("day|dd|dy|dag|jour|tag|dia", r"0?[1-9]|[12]\d|3[01]"),
    "doy": ("doy|yday|jday|day of year|julian day", r"[0-3]?\d?\d"),
    "h": ("hour|hh|hr|uur|heure|stunde|hora", r"[01]?\d|2[0-4]"),
    "min": ("minute|min|mn|mi|mm", r"[0-5]?\d"),
    "s": ("second|sec|ss", r"[0-5]?\d"),
}
_FOLLOWS = {"min": "h", "s": "min"}  # their short names count only in their place
_SECONDS = {"h": 3600, "min": 60, "s": 1}
_HHMM = re.compile(r"(?:[01]?\d|2[0-4])?[0-5]\d|\d")


def is_part(table: Table, part: str, column: int) -> bool:
    """Say whether the values of a column could be this part of a date."""
    return table.mostly(column, re.compile(rf"(?:{PARTS[part][1]})(?:\.0)?").fullmatch)


def find_parts(table: Table, year: list[int]) -> dict[str, int]:
    """Return the columns that hold the year, the month and so on."""
    fits, parts = partial(is_part, table), dict(zip(["year"], year, strict=False))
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
            four = table.mostly(j, re.compile(r"(1[789]|20)\d\d").fullmatch)
            annual = len(set(table.body.cells[:, j])) > len(table.body.cells) / 5
            if four and not annual and all(fits(*item) for item in found.items()):
                repeats = pd.DataFrame(table.body.cells[:, : j + 3]).duplicated().mean() > 0.4
                found |= {"h": j + 3} if repeats and fits("h", j + 3) else {}
                table.body.notes.append(f"columns {j + 1} to {j + 3} were read as year, month, day")
                return found
    return parts


def from_parts(table: Table, parts: dict[str, int], options: Options) -> tuple[Stamps, list[int]]:
    """Return the dates that the parts give, and the columns that were used."""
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
    if by_number and about:
        raise ValueError(
            f"the days of the water year {name!r} may count from January or from its start: "
            "give the rows calendar dates"
        )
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


def with_hours(
    table: Table, times: Times, parts: dict[str, int], used: list[int], options: Options
) -> Times:
    """Add to dates the times that columns of plain numbers give, and those columns to `used`."""
    if not (np.isnat(times) | (times == times.astype("datetime64[D]"))).all():
        return times
    units = {parts[unit]: size for unit, size in _SECONDS.items() if unit in parts}
    clocks = [j for j in table.named("time|hhmm") if table.mostly(j, _HHMM.fullmatch)]
    if not units and clocks and clocks[0] not in used and pd.Index(times).has_duplicates:
        units = {clocks[0]: _SECONDS["h"]}
    for j, size in units.items():
        numbers = read_numbers(table.body, j, table.names[j], options)
        if j in clocks and np.nanmax(numbers) > 24:
            numbers = numbers // 100 + numbers % 100 / 60
        times = times + np.round(numbers * size).astype("timedelta64[s]")
    used += units
    return times
