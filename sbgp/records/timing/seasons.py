"""Calendar arithmetic: seasons, and the spacing of rows."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sbgp.records.series import DAY, count

Times = NDArray[np.datetime64]
Years = NDArray[np.int64]

DAYS_PER_YEAR = 365.25
LEAP_CYCLE = np.arange(2001, 2005)
_MONTH_DAYS = (31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
OFF_SEASON_DAYS = 28  # a stretch of the calendar this long, and never observed, is not a gap


@dataclass(frozen=True)
class Season:
    """The days from `first` to `last` inclusive, each (month, day). It may run across New Year."""

    first: tuple[int, int] = (1, 1)
    last: tuple[int, int] = (12, 31)

    @classmethod
    def parse(cls, season: str | tuple[str, str] | None) -> "Season":
        """Read "09-21:12-21" or ("09-21", "12-21"). None is the calendar year."""
        if season is None:
            return cls()
        text = ":".join(map(str, season)) if isinstance(season, tuple | list) else str(season)
        text = re.sub(r":0?2-30$", ":02-29", text)  # the end of a climate model's February
        match = re.fullmatch(r"(\d\d?)-(\d\d?):(\d\d?)-(\d\d?)", text.replace(" ", ""))
        ends = [(int(match[k]), int(match[k + 1])) for k in (1, 3)] if match else []
        if not ends or not all(1 <= m <= 12 and 1 <= d <= _MONTH_DAYS[m - 1] for m, d in ends):
            raise ValueError(f"a season is written MM-DD:MM-DD, like 09-21:12-21; got {season!r}")
        return cls(*ends)

    def __str__(self) -> str:
        return "{:02}-{:02}:{:02}-{:02}".format(*self.first, *self.last)

    def start(self, years: Years) -> Times:
        """Return the first day of the season that begins in each year."""
        return _month(years, self.first[0]) + (self.first[1] - 1) * DAY

    def length(self, years: Years) -> NDArray[np.int64]:
        """Return the number of days in the season that begins in each year."""
        closing, (month, day) = years + (self.last < self.first), self.last
        end = np.minimum(_month(closing, month) + day * DAY, _month(closing, month + 1))
        return (end - self.start(years)) // DAY

    def place(self, times: Times) -> tuple[Years, NDArray[np.int64]]:
        """Return the year in which each stamp's latest season began, and the days since then."""
        years = calendar_years(times)
        years = years - (times < self.start(years))
        return years, (times - self.start(years)) // DAY

    def covered(self, times: Times, step: float) -> float:
        """Return `covered_days` of stamps in this season's calendar."""
        return covered_days(times, step)


def _month(years: Years, month: int) -> Times:
    return ((years - 1970) * 12 + month - 1).astype("datetime64[M]").astype("datetime64[D]")


def calendar_years(times: Times) -> Years:
    """Return the calendar year of each stamp."""
    return times.astype("datetime64[Y]").astype(np.int64) + 1970


def spacing(times: Times) -> float | None:
    """Return the usual step between sorted stamps, in days; None if they have no regular step.

    Steps that differ as the lengths of months or of years do count as one and the same.
    """
    steps = np.diff(times) / DAY
    if not steps.size or not steps.all():
        return None
    usual = float(np.quantile(steps, 0.5, method="lower"))
    if np.mean(np.abs(steps - usual) <= 0.11 * usual) < 0.6:
        return None
    months = round(usual * 12 / DAYS_PER_YEAR)
    if months and usual % 7 and abs(usual - months * DAYS_PER_YEAR / 12) < 2.5:
        return months * DAYS_PER_YEAR / 12
    return usual


def are_years(times: Times) -> bool:
    """Say whether stamps only label years, as readers stamp them: with 1 January."""
    return bool((times == times.astype("datetime64[Y]")).all())


def is_yearly(times: Times) -> bool:
    """Say whether sorted stamps come about once a year, as annual peaks do."""
    waits = np.diff(times) / DAY / DAYS_PER_YEAR
    # Three peaks of three years span a year at least, which those of a list of events often do not.
    return bool(
        len(waits) > 3
        and 0.6 < np.median(waits) < 1.5
        and np.mean(waits[1:] + waits[:-1] < 1) < 0.05
    )


def in_words(step: float) -> str:
    """Return a step, given in days, as "15 minutes", "1 day" or "3 months"."""
    units = {"year": DAYS_PER_YEAR, "month": DAYS_PER_YEAR / 12, "day": 1, "hour": 1 / 24}
    for unit, length in (units | {"minute": 1 / 1440, "second": 1 / 86_400}).items():
        if round(step / length, 4) % 1 == 0 and step > length / 2:
            return count(round(step / length), unit)
    return f"{step:.3g} days"


def covered_days(times: Times, step: float) -> float:
    """Return how many days of the year the record covers: all, unless it is of one season only.

    A stretch of four weeks or more that no year observes lies outside the season. A record
    shorter than a year cannot show that, and counts as covering the year.
    """
    if (times[-1] - times[0]) / DAY < 366:
        return DAYS_PER_YEAR
    years = calendar_years(times)
    day = (times - times.astype("datetime64[Y]")) // DAY
    leap = Season().length(years) == 366
    seen = np.unique(day - (leap & (day > 58)))
    unseen = np.diff(seen, append=seen[0] + 365) - max(step, 1)
    off_season = unseen[unseen >= OFF_SEASON_DAYS].sum()
    return (
        float(365 - off_season + 0.25 * (leap & (day == 59)).any()) if off_season else DAYS_PER_YEAR
    )
