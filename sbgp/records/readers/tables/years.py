"""Years as labels: calendar years, water years, "1950/51", and a simulation's years from 1 to N."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from sbgp.aliases import Array
from sbgp.records.readers.tables.dates import Stamps, compose, full_year
from sbgp.records.readers.tables.numbers import plain_number
from sbgp.records.series import Remark
from sbgp.records.sites import fold
from sbgp.records.timing.seasons import Times

WATER_YEAR = r"(water|hyd\w*|flood) ?(year|yr|jahr)|[wh]y|wyear|abflussjahr|an\w+ hydro\w+"
_KINDS = r"sim\w*|model|event|loss|accident|policy|underwriting|calendar|fiscal"
YEAR_NAMES = rf"(({_KINDS}) ?)?year( ?id)?|yyyy|yy|yr|jaar|annee|an|jahr|ann?o|{WATER_YEAR}"
_SIMULATED = rf"{YEAR_NAMES}|.*\b(years?|period|trial|sim\w*|run|iteration)\b.*"
_SPLIT = re.compile(r"(?:[^\W\d]+ ?)?(\d{4}|\d\d) ?[-/–_] ?(\d{1,4})\W?")
_OCTOBER = 10


class Labels(NamedTuple):
    """The year of each row, NaN if it has none; 1950/51 is 1951."""

    years: Array
    simulated: bool = False


def is_split(texts: np.ndarray) -> bool:
    """Say whether a column holds labels such as 1950/51. Alone, 2001/02 could be a month."""
    sample = set(texts[:: len(texts) // 200 + 1]) - {""}
    pairs = filter(None, map(_SPLIT.fullmatch, sample))
    labels = sum(f"{int(pair[1]) + 1:02}".endswith(pair[2]) for pair in pairs)
    return labels > max(1, 0.9 * len(sample))


def _numbers(texts: np.ndarray) -> Array:
    index, distinct = pd.factorize(texts)
    if is_split(texts):
        firsts = [int(pair[1]) if (pair := _SPLIT.fullmatch(t)) else np.nan for t in distinct]
        years = [(full_year(int(first)) if first < 100 else first) + 1 for first in firsts]
    else:
        years = [plain_number(re.sub("(?i)^[wh]y ?", "", text)) for text in distinct]
    return np.array(years, dtype=float)[index]


def year_labels(texts: np.ndarray, name: str) -> Labels | None:
    """Return a column as years, if it holds them. Small numbers need a name that says so."""
    if np.isnan(_numbers(texts[:: len(texts) // 200 + 1])).all():
        return None
    years = _numbers(texts)
    known = years[~np.isnan(years)]
    low, high = known.min(), known.max()
    if (known % 1).any() or len(known) < 0.9 * (texts != "").sum():
        return None
    if low >= 1000 and high <= 2500:
        return Labels(years)
    counted = high > 99 or (
        (np.diff(known) >= 0).all() and not any(t[:1] == "0" < t for t in texts)
    )
    if counted and 0 <= low <= max(1, high / 10) < 1e6 and re.fullmatch(_SIMULATED, fold(name)):
        return Labels(years + (low == 0), simulated=True)
    return None


def yearly_stamps(labels: Labels, notes: list[str]) -> Stamps:
    """Return 1 January of each year. All the years of a simulation count, with or without rows."""
    stamps = (labels.years - 1970).astype("timedelta64[Y]") + np.datetime64("1970")
    about = {"yearly": 1}
    if labels.simulated:
        about["years"] = int(np.nanmax(labels.years))
        notes.append(Remark(f"the years were read as a simulation's, 1 to {about['years']:,}"))
    return Stamps(stamps.astype("datetime64[s]"), None, about)


def calendar_years(
    texts: np.ndarray, name: str, month: np.ndarray, day: np.ndarray, notes: list[str]
) -> tuple[np.ndarray, dict[str, int]]:
    """Return the calendar year of rows that have a year, a month and a day; 0 where it is unread.

    A water year's first month is found from the order of the rows. Whether it is named after its
    start or its end is found from the leap days.
    """
    labels = year_labels(texts, name)
    years = np.nan_to_num(labels.years if labels else _numbers(texts), nan=-1).astype(int)
    if labels is None and years.max() < 100:
        years = np.where(years < 0, 0, np.vectorize(full_year)(years))
        notes.append(f"years have two digits, and were read as {years.min()} to {years.max()}")
    elif labels and labels.simulated and years.max() < 100:
        notes.append(f"{name!r} was read as the years 1 to {years.max()}, and not as 2001 onwards")

    forward = slice(None, None, 1 if years[0] <= years[-1] else -1)
    order, months = years[forward], month[forward]
    setbacks = {m: (np.diff(12 * order + (months - m) % 12) < 0).sum() for m in range(1, 13)}
    start = min(setbacks, key=lambda m: (setbacks[m], m != _OCTOBER))
    new_years = ((np.diff(order) == 0) & (np.diff(months) == -11)).sum()
    shown = setbacks[start] < setbacks[1] and setbacks[start] <= new_years / 4 and new_years > 1
    split = is_split(texts)
    if not (shown or split or re.fullmatch(WATER_YEAR, fold(name))):
        return years, {}
    start = start if shown or setbacks[start] == 0 < setbacks[1] else _OCTOBER
    readings = {"ends": years - (month >= start), "starts": years + (month < start)}
    faults = {key: np.isnat(compose(y, month, day, [])).sum() for key, y in readings.items()}
    usual = "ends" if start > 6 else "starts"
    named = "ends" if split else min(faults, key=lambda key: (faults[key], key != usual))
    note = (
        f"{name!r} was read as a water year from month {start}, named after the year in which it "
        f"{named}"
    )
    sure = shown and (split or faults["ends"] != faults["starts"])
    notes.append(Remark(note) if sure else f"{note}; if it is not, give the rows calendar dates")
    return readings[named], {"year_starts": start}


def first_month(texts: np.ndarray, times: Times) -> dict[str, int]:
    """Return the attribute `year_starts`, if a column of water years beside dates shows it."""
    years, months = _numbers(texts), times.astype("datetime64[M]").astype(np.int64)
    known = ~np.isnan(years) & ~np.isnat(times)
    for start in _OCTOBER, *range(12, 1, -1):
        if len(set((years - (months - start + 1) // 12)[known])) == 1:
            return {"year_starts": start}
    return {}
