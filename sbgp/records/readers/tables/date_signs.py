"""The names and the values by which a column shows that it may hold dates."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from sbgp.aliases import Array
from sbgp.records.readers.tables.dates import CLOCK, counted_dates, is_date
from sbgp.records.readers.tables.years import YEAR_NAMES, year_labels
from sbgp.records.sites import fold

DATE_NAMES = (
    r"(\w+ )?(date|datum|fecha|datetime|timestamp|yyyy ?mm ?dd(hh)?(mm)?|epoch)( .*)?"
    r"|(valid |unix )?time( utc| gmt)?|day|dag|jour|tag|tijd|zeit"
)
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
ZONE_NAMES = "tz( cd)?|time ?zone|utc offset"
LIKE_A_DATE = re.compile(
    r"(?:1[89]|20)\d\d(?:[-/._ ]\d{1,3}\b|[-/ ]?[wqm]\d\d?\b).*|.*\b\d\d?[-/.]\d\d?[-/.]\d{2,4}\b.*"
    r"|.*\d\d:\d\d.*\b(?:1[89]|20)\d\d|[wq]\d\d?[-/ ](?:1[89]|20)\d\d",
    re.IGNORECASE,
)


def may_say_when(name: str, column: pd.Series, dates_only: bool = False) -> bool:
    """Say whether a column of a data frame should be shown to `find_times`."""
    if column.dtype.kind == "M":
        return True
    sample = column.iloc[:: len(column) // 200 + 1].dropna()
    texts = [str(value).strip().removesuffix(".0") for value in sample]

    def mostly(test: Callable[[str], object]) -> bool:
        return sum(bool(test(text)) for text in texts) > 0.5 * len(texts)

    if column.dtype.kind not in "iuf":
        if not dates_only and re.fullmatch(YEAR_NAMES, fold(name)):
            return True
        named = not dates_only and re.fullmatch(f"{ZONE_NAMES}|{PARTS['month'][0]}", fold(name))
        return bool(named) or mostly(
            lambda text: is_date(text) or CLOCK.fullmatch(text) or LIKE_A_DATE.fullmatch(text)
        )
    if mostly(lambda text: text.isdecimal() and len(text) > 7 and is_date(text)):
        return True
    if re.fullmatch(DATE_NAMES, fold(name)) and column.is_monotonic_increasing:
        numbers = np.array(texts, dtype=object)
        return not dates_only and bool(year_labels(numbers, name) or counted_dates(numbers, []))
    return not dates_only and any(
        re.fullmatch(names, fold(name)) and all(re.fullmatch(values, text) for text in texts)
        for names, values in PARTS.values()
    )


def steady_note(name: str, values: Array, dated: bool) -> str:
    """Return a sentence if a column of numbers advances as dates do, and so is no series."""
    least = 1e8 if dated else 1700  # beside real dates, only Unix times are beyond doubt
    if len(values) < 10 or not values[0] > least or not ((steps := np.diff(values)) > 0).all():
        return ""
    if np.mean(np.abs(steps / np.median(steps) - 1) < 0.11) < 0.6:
        return ""
    return (
        f"{name!r} rises in even steps, as dates and row numbers do, and was left out; if it holds "
        "the dates, give --date-column"
    )
