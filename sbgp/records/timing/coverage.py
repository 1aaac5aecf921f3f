"""Where a record has gaps, and how many rows a year without them holds.

An absent stamp is not always a gap: markets close at night and at weekends, and a gauge may be
read more often from some day on.
"""

import calendar
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sbgp.records.series import DAY, count
from sbgp.records.timing.calendars import calendar_of
from sbgp.records.timing.clock import HOUR, seconds
from sbgp.records.timing.seasons import (
    DAYS_PER_YEAR,
    Times,
    are_years,
    calendar_years,
    covered_days,
    spacing,
)

_LONGEST_HOLIDAY = 3  # working days in a row
_MOST_HOLIDAYS = 0.1  # of the working days
_EVER = np.array([-(10**11), 10**12], dtype="datetime64[s]")


@dataclass(frozen=True)
class Coverage:
    """What the stamps of a record with a value a day, or several, leave unobserved.

    Attributes:
        first: The first absent stamp of each gap. The times before and after the record are gaps.
        last: The last absent stamp of each gap.
        until: The stamp that follows each gap.
        per_day: The mean number of rows a day, outside gaps.
        remarks: How absent stamps that are not gaps were understood.
        doubts: What makes the rows unlike one another.
    """

    first: Times
    last: Times
    until: Times
    per_day: float
    remarks: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()


def coverage(times: Times, step: float | None = None) -> Coverage | None:
    """Return the coverage of sorted stamps; None if they are irregular or over a day apart.

    Args:
        times: The stamps at which there is a value.
        step: The step in days to assume if the stamps show none of a day or less.
    """
    if not len(times) or not np.diff(times).all():
        return None
    if (model := calendar_of(times)) and (own := coverage(model.counted(times), step)):
        return replace(
            own,
            first=model.dates(own.first),
            last=model.dates(own.last),
            until=model.dates(own.until),
            per_day=own.per_day * model.days / DAYS_PER_YEAR,
            remarks=(f"the dates follow a model's year of {model.days} days", *own.remarks),
        )
    times, days = times.astype("datetime64[s]"), times.astype("datetime64[D]")
    once_a_day = np.diff(days).all()
    usual = spacing(days if once_a_day else times)
    usual = usual if usual is not None and usual <= 1 else step
    if once_a_day and (usual is None or usual >= 1):
        return _days(days) if usual == 1 else None
    return _sessions(times, days, usual) or _hours(times, usual)


def _gaps(
    times: Times, gap: np.ndarray, following: Times, preceding: Times
) -> tuple[Times, Times, Times]:
    """Return the gaps' ends, from the stamps that should follow and precede each row."""
    first, last = np.sort([following[:-1][gap], preceding[1:][gap]], axis=0)
    return (
        np.concatenate([_EVER[:1], first, following[-1:]]),
        np.concatenate([preceding[:1], last, _EVER[1:]]),
        np.concatenate([times[:1], times[1:][gap], _EVER[1:]]),
    )


def every(times: Times, step: float) -> Coverage:
    """Return the coverage of stamps that should come every `step` days, a day or more."""
    days: Times = times.astype("datetime64[D]")
    wait = np.timedelta64(int(np.ceil(step)), "D")
    return Coverage(*_gaps(days, np.diff(days) > 1.4 * wait, days + wait, days - wait), 1 / step)


def _days(days: Times) -> Coverage:
    tally = np.bincount((days.astype(np.int64) + 3) % 7, minlength=7)
    week, span = tally > 0.1 * tally.max(), (days[-1] - days[0]) / DAY
    weekend = week.tolist() == [True] * 5 + [False] * 2
    if week.all() or week.sum() < 4 or span < (10 if weekend else 60):
        return every(days, 1)
    absent = np.busday_count(days[:-1] + DAY, days[1:], weekmask=week)
    gap = absent > _LONGEST_HOLIDAY
    if absent[~gap].sum() > _MOST_HOLIDAYS * max(len(days), 30):
        gap = absent > 0
    holidays = int(absent[~gap].sum())
    following = np.busday_offset(days + DAY, 0, "forward", weekmask=week)
    preceding = np.busday_offset(days - DAY, 0, "backward", weekmask=week)
    free = " and ".join(f"{calendar.day_name[int(day)]}s" for day in np.flatnonzero(~week))
    remark = f"the record is of working days: {free} are not gaps"
    remark += f", and nor are {count(holidays, 'other day')}, taken as holidays" * bool(holidays)
    share = week.mean() * len(days) / (len(days) + holidays)
    return Coverage(*_gaps(days, gap, following, preceding), float(share), (remark,))


def _sessions(times: Times, days: Times, usual: float | None) -> Coverage | None:
    """Return the coverage of a record that stops every night, judged day by day."""
    nights = np.diff(times)[np.diff(days).astype(bool)] / HOUR
    if usual is None or len(nights) < 4 or np.quantile(nights, 0.1) < max(4, 1.9 * 24 * usual):
        return None
    dates, rows = np.unique(days, return_counts=True)
    whole = rows >= np.median(rows) / 2
    if spacing(dates[whole]) != 1 or np.median(rows) < 2:
        return None
    daily = _days(dates[whole])
    remark = "the record stops every night, so a day with half its usual rows counts as observed"
    per_day = daily.per_day * float(rows[whole].mean())
    return replace(daily, per_day=per_day, remarks=(*daily.remarks, remark))


def _hours(times: Times, usual: float | None) -> Coverage | None:
    """Return the coverage of stamps whose step may change. A step counts once it has lasted."""
    steps = np.diff(times) / seconds(1)
    starts = np.flatnonzero(np.abs(np.diff(steps, prepend=np.inf)) > 0.11 * steps)
    rows = np.diff(starts, append=len(steps))
    lasting = (rows >= 8) | ((rows >= 4) & (rows * steps[starts] >= 86_400))
    steady = np.repeat(lasting, rows) & (steps <= 90_000)
    if usual is None and not steady.sum() > 0.6 * len(steps):
        return None
    own = pd.Series(np.where(steady, steps, np.nan)).reindex(range(-1, len(times)))
    before, after = (
        filled.fillna(86_400 * (usual or 1)).round().to_numpy()
        for filled in (own.ffill().bfill(), own.bfill().ffill())
    )
    gap = steps > 1.5 * np.maximum(before, after)[1:-1]
    ends = _gaps(times, gap, times + seconds(before[1:]), times - seconds(after[:-1]))
    if gap.all():
        return Coverage(*ends, 86_400 / before[0])
    doubts = []
    if steady.any():
        lasted = steps[steady]
        fine, coarse = np.quantile(lasted, [0.02, 0.98], weights=lasted, method="inverted_cdf")
        if coarse > 1.4 * fine:
            doubts.append(
                f"the step between values changes, from {coarse / 60:g} minutes at its longest to "
                f"{fine / 60:g} at its shortest; sparser values miss more peaks, and denser ones "
                "weigh more unless block maxima are taken"
            )
    return Coverage(*ends, (~gap).sum() * 86_400 / steps[~gap].sum(), doubts=tuple(doubts))


def events_per_year(times: Times) -> float | None:
    """Return the yearly number of events in a list that is taken to be complete.

    The list is as long as from its first stamp to its last, plus the mean wait between stamps.
    Events that are labelled by their year alone fill the years from the first to the last.
    """
    distinct = len(np.unique(times))
    if distinct < 2:
        return None
    if are_years(times):
        return len(times) / float(np.ptp(calendar_years(times)) + 1)
    days = (times[-1] - times[0]) / DAY * distinct / (distinct - 1)
    return float(len(times) * DAYS_PER_YEAR / days)


def rows_per_year(times: Times, days: float | None = None) -> float | None:
    """Return how many rows a year without gaps would hold, judging by sorted stamps.

    Regular rows give the days covered in a year over their step, so gaps do not lower the result
    and a record of one season, or of working days, is not mistaken for whole years. Irregular
    rows, such as a list of storms, give their number over the years that they span.

    Args:
        times: The stamps.
        days: How many days of the year the rows stand for, if that is known.
    """
    step, cover = spacing(times), coverage(times)
    if cover is not None:
        return (covered_days(times, 1) if days is None else days) * cover.per_day
    if step is None:
        return events_per_year(times)
    return (covered_days(times, step) if days is None else days) / step


def is_regular(times: Times) -> bool:
    """Say whether stamps keep to a step, or to one step after another."""
    return spacing(times) is not None or coverage(times) is not None


def observed_rows(stamps: Times, seen: np.ndarray) -> Times:
    """Return the stamps by which to count the rows of a year, when only those `seen` have values.

    That is all of them, unless the values keep to a sparser rhythm of their own, as hourly waves
    do among ten-minute winds, and prices among the days of a calendar.
    """
    if seen.all() or seen.sum() < 3:
        return stamps
    own, cover = stamps[seen], coverage(stamps[seen])
    sparser = (spacing(own) or 0) > 1.5 * (spacing(stamps) or np.inf)
    return own if sparser or (cover and (cover.remarks or cover.doubts)) else stamps
