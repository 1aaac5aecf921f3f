"""Dates as people write them. The order of day and month is never guessed."""

import datetime
import re
import unicodedata
from collections.abc import Mapping
from contextlib import suppress
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
import pandas as pd

from sbgp.aliases import Array
from sbgp.records.options import Options
from sbgp.records.readers.tables.numbers import is_missing, plain_number
from sbgp.records.readers.tables.sheet import Sheet
from sbgp.records.series import DAY, Remark
from sbgp.records.sites import fold
from sbgp.records.timing.calendars import Calendar
from sbgp.records.timing.clock import seconds
from sbgp.records.timing.seasons import Times
from sbgp.records.timing.zones import ZONE, offset_of

# The months in English, French, Dutch, German, Spanish and Italian, without accents.
_MONTHS = (
    "january janvier januari enero gennaio",
    "february fevrier februari febrero febbraio",
    "march mars maart mrt marz mrz marzo",
    "april avril abril aprile",
    "may mai mei mayo maggio",
    "june juin juni junio giugno",
    "july juillet juli julio luglio",
    "august aout augustus agosto",
    "september septembre septiembre settembre",
    "october octobre oktober octubre ottobre",
    "november novembre noviembre",
    "december decembre dezember diciembre dicembre",
)
CLOCK = re.compile(
    rf"(\d\d?)[:h](\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]m)? ?({ZONE})?(?:\[[\w/]+\])?", re.IGNORECASE
)
_STAMP = re.compile(rf"(.+?)(?:[-t_, ]+({CLOCK.pattern}))?", re.IGNORECASE)
_NUMERIC = re.compile(r"(\d{1,4})([-/.年]) ?(\d\d?)(?:\2|月) ?(\d{1,4})[.日]?")
_COMPACT = re.compile(
    r"([12]\d{3})(\d\d)(\d\d)(?:[-tT_ :]?(\d\d):?(\d\d)?:?(\d\d)?([zZ]|[-+][\d:]{4,5})?)?"
)
_BARE_HOUR = re.compile(
    rf"(\d{{1,4}}[-/.]\d\d?[-/.]\d{{1,4}})[-t_:/ ](\d\d?)"
    rf"(?:[-_.]?(\d\d))?(?:[-_.]?(\d\d))?h? ?([ap]m|{ZONE})?",
    re.IGNORECASE,
)
_MONTHLY = re.compile(r"(\d{4})[-/](\d\d?)|(\d\d?)[-/](\d{4})")
_ISO = re.compile(
    r"(\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d)?)?)(?:(?<=:\d\d)(?:\.0+)?(Z|[-+]\d\d:\d\d)?)?"
)
_ORDERS = ("dmy", "mdy", "ymd")
_NO_DATE = np.datetime64("NaT", "s")
_THIS_YEAR = datetime.date.today().year

_Parts = tuple[tuple[str, str, str], tuple[str, ...], int, float]


class Stamps(NamedTuple):
    """What the clock showed in each row, and its seconds east of UTC where the rows state them.

    `about` holds attributes for the series, such as `yearly` where only the year is known.
    """

    times: Times
    offsets: Array | None = None
    about: Mapping[str, int] = MappingProxyType({})


def month_of(word: str) -> int | None:
    """Return the number of the month whose name `word` is, or begins: "marsh" is no month."""
    return next((m for m, names in enumerate(_MONTHS, 1) if f" {word}" in f" {names}"), None)


def _split(text: str) -> _Parts | None:
    """Return a date's three fields, the orders they may have, its seconds and its UTC offset."""
    text = unicodedata.normalize("NFKC", text)
    if 1e7 < (number := plain_number(text)) < 3e7 and not number % 1:
        text = f"{number:.0f}"  # 20240131, after a spreadsheet has treated it as a number
    text = _dashed(text)
    if bare := _BARE_HOUR.fullmatch(text):  # 2024-01-31-06, 2024-01-31T06 or 31/01/2024 0600
        text = f"{bare[1]} {bare[2]}:{bare[3] or '00'}:{bare[4] or '00'}{bare[5] or ''}"
    if len(text) > 60 or not (stamp := _STAMP.fullmatch(text)):
        return None
    day, (hours, minutes, second_text, half, zone) = stamp[1], stamp.groups()[2:]
    hour = int(hours or 0) % 12 + 12 * (half.lower() == "pm") if half else int(hours or 0)
    clock, offset = (
        3600 * hour + 60 * int(minutes or 0) + int(second_text or 0),
        offset_of(zone or ""),
    )
    if hour > 24 or int(minutes or 0) > 59 or int(second_text or 0) > 60:
        return None
    if match := _NUMERIC.fullmatch(day):
        orders = ("ymd",) if len(match[1]) == 4 else _ORDERS[: 2 if len(match[4]) == 4 else 3]
        return (match[1], match[3], match[4]), orders, clock, offset
    if match := _MONTHLY.fullmatch(day):
        return (match[1] or match[4], match[2] or match[3], "1"), ("ymd",), clock, offset
    numbers, words = re.findall(r"\d+", day), re.findall(r"[a-z]{3,}", fold(day))
    months = [month for month in map(month_of, words) if month]
    if months and len(words) == 1 and [len(number) for number in numbers] == [4]:
        return (numbers[0], str(months[0]), "1"), ("ymd",), clock, offset
    if months and len(numbers) == 2 and len(words) <= 2:
        order = "ymd" if len(numbers[0]) == 4 else "dmy"
        return (numbers[0], str(months[-1]), numbers[1]), (order,), clock, offset
    return None


def _fields(parts: _Parts | None, order: str) -> tuple[int, int, int]:
    """Return the year, month and day that a date has in an order; zeros if it has none."""
    if parts is None:
        return 0, 0, 0
    named = dict(zip(order if order in parts[1] else parts[1][0], parts[0], strict=True))
    if len(named["y"]) not in (2, 4):
        return 0, 0, 0
    year = full_year(int(named["y"])) if len(named["y"]) == 2 else int(named["y"])
    return year, int(named["m"]), int(named["d"])


def full_year(two_digits: int) -> int:
    """Return the latest year that ends in these digits, and is not still to come."""
    return _THIS_YEAR - (_THIS_YEAR - two_digits) % 100


def compose(year: np.ndarray, month: np.ndarray, day: np.ndarray, notes: list[str]) -> Times:
    """Return dates, NaT where there is no such day. A model's year may have 360 days."""
    valid = (month >= 1) & (month <= 12) & (day >= 1)
    months = 12 * (year - 1970) + month - 1
    if {29, 30} <= set(day[month == 2].tolist()) and day.max() == 30:
        notes.append(Remark("February has 30 days, so the dates are of a 360-day calendar"))
        dates = Calendar(360).dates((30 * months + day - 1).astype("datetime64[D]"))
    else:
        dates = months.astype("datetime64[M]") + (day - 1) * DAY
        valid &= dates < (months + 1).astype("datetime64[M]")
    return np.where(valid, dates.astype("datetime64[s]"), _NO_DATE)


def _in_order(parts: list[_Parts | None], order: str, notes: list[str]) -> Times:
    year, month, day = np.array([_fields(part, order) for part in parts]).T
    return compose(year, month, day, notes) + seconds(np.array([p[2] if p else 0 for p in parts]))


def carries_on(before: np.ndarray, after: np.ndarray) -> bool:
    """Say whether some dates follow others as the next rows of one record would."""
    parts, join = [_split(text) for text in (*before, *after)], len(before) - 1
    for order in _ORDERS if len(parts) > 2 else ():
        steps = np.diff(_in_order(parts, order, [])) / DAY
        gap, steps = steps[join], np.delete(steps, join)
        if gap and (gap * steps >= 0).all() and abs(gap) <= max(31, 3 * np.abs(steps).max()):
            return True
    return False


def is_date(text: str) -> bool:
    """Say whether `text` is a date in some order of day, month and year.

    Example:
        >>> is_date("31 janv. 2024"), is_date("1/31/24 6:00 PM"), is_date("31.1")
        (True, True, False)
    """
    parts = _split(text)
    fields = (_fields(parts, order) for order in _ORDERS)
    return any(1 <= month <= 12 and 1 <= day <= 31 for _, month, day in fields)


def _dashed(text: str) -> str:
    """Return 20240131, with or without an hour and minutes, in the form that NumPy reads."""
    if not (compact := _COMPACT.fullmatch(text)):
        return text
    return "{}-{}-{}T{}:{}:{}".format(*compact.groups("00")) + (compact[7] or "")


def read_dates(texts: np.ndarray, sheet: Sheet, options: Options) -> Stamps:
    """Return one stamp for each text, a column of `sheet`; NaT where there is none."""
    codes, distinct = pd.factorize(texts)
    present = np.array([not is_missing(text, options) for text in distinct], dtype=bool)
    stamps, offsets = np.full(len(distinct), _NO_DATE), np.full(len(distinct), np.nan)
    found = None
    if all(iso := [_ISO.fullmatch(_dashed(text)) for text in distinct[present]]):
        with suppress(ValueError):  # 24:00, or a day that does not exist, takes the long way
            times = np.array([match[1] for match in iso if match], dtype="datetime64[s]")
            found = times, np.array([offset_of(match[2] or "") for match in iso if match])
    if found is None:
        lines = sheet.lines[np.unique(codes, return_index=True)[1]]
        found = _parse(distinct[present], lines[present], sheet.notes, options)
    stamps[present], offsets[present] = found
    if np.isnan(offsets).all():
        return Stamps(stamps[codes])
    if np.isnan(found[1]).any():
        sheet.notes.append("some stamps state no offset from UTC, and were given their neighbours'")
    return Stamps(stamps[codes], offsets[codes])


def _parse(
    texts: np.ndarray, lines: np.ndarray, notes: list[str], options: Options
) -> tuple[Times, Array]:
    parts = [_split(text) for text in texts]
    open_orders = {order for part in parts if part and len(part[1]) > 1 for order in part[1]}
    orders = [options.date_order] if options.date_order else sorted(open_orders) or ["ymd"]
    said: dict[str, list[str]] = {order: [] for order in orders}
    trials = {order: _in_order(parts, order, said[order]) for order in orders}
    fewest = min(np.isnat(dates).sum() for dates in trials.values())
    order, *rivals = (order for order, dates in trials.items() if np.isnat(dates).sum() == fewest)
    stamps = trials[order]
    if fewest:
        k = np.isnat(stamps).argmax()
        others = f" in the order of the others ({order})" if open_orders and parts[k] else ""
        raise ValueError(f"line {lines[k]}: {texts[k][:40]!r} is not a date{others}")
    for rival in rivals:
        for k in np.flatnonzero(stamps != trials[rival]):
            one, other = np.datetime_as_string([stamps[k], trials[rival][k]], "D")
            raise ValueError(
                f"line {lines[k]}: the date {texts[k]!r} is ambiguous: {one} with "
                f"--date-order {order}, {other} with --date-order {rival}"
            )
    notes += said[order]
    known = [part for part in parts if part]
    if any(len(part[0][0]) < 4 and len(part[0][2]) < 4 for part in known):
        first, last = np.datetime_as_string([stamps.min(), stamps.max()], "Y")
        notes.append(f"years have two digits, and were read as {first} to {last}")
    if open_orders and any(part[1] == ("ymd",) for part in known):
        notes.append(
            "the dates are written in two ways; check that a spreadsheet has not swapped day "
            "and month in some of them"
        )
    return stamps, np.array([part[3] for part in known])


def counted_dates(texts: np.ndarray, notes: list[str]) -> Stamps | None:
    """Return a date column of plain numbers as months, spreadsheet days or Unix times.

    Numbers that fit none of these, such as 1, 2, 3, give None.
    """
    numbers = np.array([plain_number(text) for text in texts])
    known = ~np.isnan(numbers)
    if not known.any():
        return None
    values, stamps = numbers[known], np.full(len(numbers), _NO_DATE)
    low, high = values.min(), values.max()
    unit = next((k for k in (1, 10**3, 10**6, 10**9) if 2e8 < max(-low, high) / k < 5e9), None)
    if low >= 170_001 and high <= 250_012 and np.isin(values % 100, range(1, 13)).all():
        months = (values // 100 - 1970) * 12 + values % 100 - 1
        kind, stamps[known] = "years and months", months.astype(np.int64).astype("datetime64[M]")
    elif low > 60 and 10_000 < high < 80_000:
        kind = "spreadsheet day numbers"
        stamps[known] = np.datetime64("1899-12-30") + 60 * seconds(np.round(values * 1440))
    elif unit:
        kind = "Unix times"
        stamps[known] = np.datetime64("1970-01-01") + 60 * seconds(np.round(values / unit / 60))
    else:
        return None
    notes.append(
        f"the dates were read as {kind}, from {np.datetime_as_string(stamps[known].min(), 'D')}"
    )
    return Stamps(stamps, np.zeros(len(stamps)) if unit else None)
