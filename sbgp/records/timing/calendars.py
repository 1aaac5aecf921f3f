"""The calendars of climate models, whose years have 360, 365 or 366 days.

A model's days are held under real dates, and the dates that it lacks are no gaps. Of 360 days,
February's thirty run from 31 January to 1 March, March's follow, and all others keep their dates.
Arithmetic is done on *counted* stamps, which are the model's own time since 1 January 1970.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sbgp.records.series import DAY, count
from sbgp.records.timing.seasons import Season, Times, Years, calendar_years, covered_days

_EPOCH = np.datetime64("1970-01-01")
_LEAP_DAY = 59  # the days of the year before 29 February
_THIRTIES = np.array([0, 30, 60, 90, 120, 151, 181, 212, 243, 273, 304, 334])


def real_dates(counted: Times, calendar: str) -> Times:
    """Return the real stamps for those counted in a CF calendar; NaT for a false 29 February."""
    if calendar == "standard":
        return counted
    from netCDF4 import num2date  # only when a model's output is read, since it is slow to load

    days = counted.astype("datetime64[D]")
    distinct, place = np.unique(days.astype(np.int64), return_inverse=True)
    labels = num2date(distinct, "days since 1970-01-01", calendar)
    year, month, day = np.array([(d.year, d.month, d.day) for d in np.asarray(labels)]).T
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    dates = months + (day - 1) * DAY
    if calendar != "360_day":
        dates[dates >= months + 1] = np.datetime64("NaT")
    elif np.diff(months).all():  # one row a month at most, which must stay in its month
        dates = np.minimum(dates, months + 1 - DAY)
    else:
        dates = _in_year(year, _THIRTIES[month - 1] + day - 1)
    return np.asarray(dates[place] + (counted - days))


def lost_note(stamps: Times, calendar: str) -> list[str]:
    """Return a sentence if `real_dates` found no date for some stamps."""
    lost = count(np.isnat(stamps).sum(), "row")
    note = f"the {calendar} calendar has 29 February in years that lack it: {lost} left out"
    return [note] * bool(np.isnat(stamps).any())


def _in_year(years: Years, days: NDArray[np.int64]) -> Times:
    """Return the dates that lie so many days into their years, 29 February not counted."""
    leap = Season().length(years) == 366
    return Season().start(years) + (days + (leap & (days >= _LEAP_DAY))) * DAY


@dataclass(frozen=True)
class Calendar:
    """A year of `days` days, which is 360 or 365."""

    days: int

    @property
    def _places(self) -> NDArray[np.int64]:
        """How far into a common year each of the model's days lies."""
        return (_THIRTIES[:, None] + np.arange(30)).ravel() if self.days == 360 else np.arange(365)

    def counted(self, times: Times) -> Times:
        """Return real stamps as counted ones. A date that the model lacks joins the next."""
        years, day = Season().place(times)
        day = day - ((Season().length(years) == 366) & (day > _LEAP_DAY))
        elapsed = (years - 1970) * self.days + np.searchsorted(self._places, day)
        return np.asarray(_EPOCH + elapsed * DAY + (times - times.astype("datetime64[D]")))

    def dates(self, counted: Times) -> Times:
        """Return counted stamps as real ones."""
        days = counted.astype("datetime64[D]")
        years, day = np.divmod(days.astype(np.int64), self.days)
        return np.asarray(_in_year(1970 + years, self._places[day]) + (counted - days))

    def season(self, period: Season) -> "ModelSeason":
        """Return a season that works on counted stamps."""
        return ModelSeason(period.first, period.last, self)


def calendar_of(times: Times) -> Calendar | None:
    """Return the model calendar of sorted stamps, or None for the real one.

    It is a model's if the record steps straight over dates which that calendar lacks, and never
    has one of them.
    """
    days = times.astype("datetime64[D]")
    stepped_over = days[:-1][np.diff(days) == 2 * DAY] + DAY
    if not stepped_over.size or (np.diff(days) == DAY).sum() < 20 * stepped_over.size:
        return None
    years = np.unique(calendar_years(days[[0, -1]]))
    every = np.arange(Season().start(years)[0], Season().start(years + 1)[-1])
    for calendar, fewest in (Calendar(360), 3), (Calendar(365), 1):
        lacking = every[calendar.dates(calendar.counted(every)) != every]
        if np.isin(stepped_over, lacking).sum() >= fewest and not np.isin(lacking, days).any():
            return calendar
    return None


@dataclass(frozen=True)
class ModelSeason(Season):
    """A season of a model's year. Where February has 30 days, "02-29" stands for its end."""

    calendar: Calendar = Calendar(360)

    def _day(self, month: int, day: int) -> int:
        """Return how many days of the year come before a date."""
        if self.calendar.days == 360:
            return 30 * (month - 1) + min(day, 30) - 1
        return int((np.datetime64(f"1970-{month:02}-01") - _EPOCH) // DAY) + day - 1

    def start(self, years: Years) -> Times:
        return _EPOCH + ((years - 1970) * self.calendar.days + self._day(*self.first)) * DAY

    def length(self, years: Years) -> NDArray[np.int64]:
        end = self._day(3, 1) if self.last == (2, 29) else self._day(*self.last) + 1
        return np.full(np.shape(years), (end - self._day(*self.first) - 1) % self.calendar.days + 1)

    def place(self, times: Times) -> tuple[Years, NDArray[np.int64]]:
        elapsed = (times - self.start(np.array(1970))) // DAY
        return 1970 + elapsed // self.calendar.days, elapsed % self.calendar.days

    def covered(self, times: Times, step: float) -> float:
        return covered_days(self.calendar.dates(times), step)
