"""From the names and series that a user gives as covariates to the columns of a regression."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from sbgp.aliases import Array
from sbgp.inference.copula import year
from sbgp.sample import BLOCKS, Exceedances, Times

Covariate: TypeAlias = str | pd.Series
Covariates: TypeAlias = Covariate | Sequence[Covariate] | None

_DAY = np.timedelta64(1, "D")
_TIMES_OF_YEAR = 18
_FEWEST_YEARS = 8
# A series is known for a year if it covers this much of it. Other years supply the rest.
_ENOUGH = 0.8


class Term(NamedTuple):
    """One covariate, as columns with mean 0 and variance 1 over the record.

    Attributes:
        name: "season", "trend", or the name of the user's series.
        columns: Its columns, one row for each block.
        points: For the season, the columns at some times of year; for the others, the lowest,
            mean and highest value in the record, and the standard deviation.
        table: For a user's series, its years and its means over the record's times of year.
        course: For a user's series, its value in each of those years at each time of year; one
            column stands for all times if it changes only from year to year.
    """

    name: str
    columns: Array
    points: Array
    table: Array = np.empty((0, 2))
    course: Array = np.empty((0, 1))

    def column(self, values: Array | float) -> Array:
        """Return values of the trend or of a user's series on the scale of `columns`."""
        return np.asarray((values - self.points[1]) / self.points[3])

    def in_year(self, year: float) -> Array:
        """Return the value at each time of a year; NaN if it is not known."""
        if self.name == "trend":
            return np.array([year], dtype=float)
        found = self.course[self.table[:, 0] == year // 1]
        return found[0] if len(found) else np.array([np.nan])


def listed(covariates: Any) -> list[Covariate]:
    """Return covariates as a list, after checking all that can be checked without the data."""
    single = isinstance(covariates, str) or not isinstance(covariates, Sequence)
    entries = [] if covariates is None else [covariates] if single else list(covariates)
    for entry in entries:
        known = entry in ("season", "trend") if isinstance(entry, str) else None
        if not (known or isinstance(entry, pd.Series)):
            what = repr(entry) if isinstance(entry, str) else f"a {type(entry).__name__}"
            raise ValueError(
                f"a covariate is 'season', 'trend' or a dated pandas Series, and not {what}"
            )
    names = [name_of(entry) for entry in entries]
    if repeated := {name for name in names if names.count(name) > 1}:
        raise ValueError(f"two covariates are called {repeated.pop()!r}: drop or rename one")
    return entries


def name_of(entry: Covariate) -> str:
    """Return the name by which a covariate is known."""
    if isinstance(entry, str):
        return entry
    name = "covariate" if entry.name is None else str(entry.name)
    if name in ("season", "trend", "year"):
        raise ValueError(
            f"a series cannot be called {name!r}, which has its own meaning: rename it"
        )
    return name


def terms(sample: Exceedances, covariates: Sequence[Covariate]) -> list[Term]:
    """Evaluate the covariates at the blocks of a sample."""
    if sample.times is None or sample.years is None:
        raise ValueError(
            "covariates need the date of each block, and these data have none: make the sample "
            "from a dated record with sbgp.exceedances"
        )
    times, made = pd.DatetimeIndex(sample.times), []
    for entry in covariates:
        if not isinstance(entry, str):
            made.append(own_term(entry, sample))
        elif entry == "season":
            made.append(_season(times))
        elif (count := len(np.unique(sample.years))) < _FEWEST_YEARS:
            raise ValueError(f"a trend needs at least {_FEWEST_YEARS} years, and there are {count}")
        else:
            made.append(_slow(entry, sample.years.astype(float)))
    design = np.hstack([term.columns for term in made])
    if np.linalg.eigvalsh(design.T @ design / len(design))[0] < 1e-3:
        names = " and ".join(term.name for term in made)
        raise ValueError(f"the covariates {names} are too alike to be told apart: drop one")
    return made


def calendar_of(sample: Exceedances, chosen: list[Term]) -> year.Calendar:
    """Return a year of the sample, with these covariates."""
    slow = [term for term in chosen if term.name != "season"]
    none = np.empty((len(chosen[0].columns), 0))

    def in_year(when: int, size: int) -> Array:
        return np.array([np.resize(term.column(term.in_year(when)), size) for term in slow]).T

    season = next((term.columns for term in chosen if term.name == "season"), none)
    return year.calendar(sample, season, len(slow), in_year)


def _season(times: pd.DatetimeIndex) -> Term:
    """Return two harmonics of the year, or one if the blocks cover no more than half of it."""
    days = (times.day_of_year.to_numpy() - 0.5) * 365 / (365 + times.is_leap_year)
    distinct = np.unique(days.round())
    gaps = np.diff(distinct, append=distinct[0] + 365)
    if (covered := 365 - gaps.max()) < 28:
        raise ValueError("the blocks all fall at one time of year, so there is no season to fit")

    def harmonics(day: Array) -> Array:
        angles = 2 * np.pi / 365 * day[:, None] * np.arange(1, 2 + (covered > 200))
        return np.hstack([np.cos(angles), np.sin(angles)])

    start = distinct[(gaps.argmax() + 1) % len(distinct)] - 1
    groups = np.array_split(np.sort((distinct - start) % 365), min(_TIMES_OF_YEAR, len(distinct)))
    shown = np.array([group.mean() + start for group in groups])
    raw = harmonics(days)
    variances, axes = np.linalg.eigh(np.cov(raw.T, bias=True))
    kept = variances > 1e-9
    columns, points = (
        (values - raw.mean(axis=0)) @ axes[:, kept] / np.sqrt(variances[kept])
        for values in (raw, harmonics(shown))
    )
    return Term("season", columns, points)


def _slow(name: str, values: Array) -> Term:
    if np.ptp(values) == 0:
        raise ValueError(f"the covariate {name!r} is constant over the record")
    points = np.array([values.min(), values.mean(), values.max(), values.std()])
    return Term(name, ((values - points[1]) / points[3])[:, None], points)


def own_term(series: pd.Series, sample: Exceedances) -> Term:
    """Evaluate a user's series at the blocks, and through every year that it covers."""
    name, known, stamps = name_of(series), _dated(series), np.asarray(sample.times)
    read, yearly = _reader(known, sample)
    found = read(stamps)
    if len(lacking := pd.DatetimeIndex(stamps[np.isnan(found)])):
        raise ValueError(
            f"the covariate {name!r} has no value for {len(lacking):,} of {len(stamps):,} blocks, "
            f"between {lacking.min():%Y-%m-%d} and {lacking.max():%Y-%m-%d}: extend it, or shorten "
            "the record"
        )
    times = year.TimesOfYear.of(sample)
    years = np.arange(known.index.year[0] - 1, known.index.year[-1] + 2)
    shares = year.shares(sample, times)
    course = read(times.stamps(years).ravel()).reshape(len(years), -1)
    covered = ~np.isnan(course) @ shares
    enough = np.isin(years, known.index.year) if yearly else covered >= _ENOUGH * covered.max()
    # A time of year that no year's stamp reaches takes the value of its neighbour.
    course = pd.DataFrame(course).ffill().bfill().ffill(axis=1).bfill(axis=1).to_numpy()[enough]
    if np.ptp(course, axis=1).max() <= 1e-9 * np.ptp(found):
        course, shares = course[:, :1], np.ones(1)
    table = np.column_stack([years[enough], course @ shares])
    return _slow(name, found)._replace(table=table, course=course)


def _dated(series: pd.Series) -> pd.Series:
    """Return the finite values of a user's series, in order of their dates."""
    name, index = name_of(series), series.index
    try:
        values = series.to_numpy(dtype=float, na_value=np.nan)
        if isinstance(index, pd.PeriodIndex):
            index = index.to_timestamp()
        elif pd.api.types.is_numeric_dtype(index):
            if not (index.min() >= 1 and index.max() < 10**6):
                raise ValueError
            index = (index.to_numpy(int) - 1970).astype("datetime64[Y]").astype("datetime64[s]")
        dates = pd.DatetimeIndex(index).tz_localize(None)
    except (TypeError, ValueError):
        raise ValueError(
            f"the covariate {name!r} must hold numbers, and be indexed by dates or by years"
        ) from None
    known = pd.Series(values, dates)[np.isfinite(values)].sort_index()
    if len(known) < 2 or known.index.has_duplicates:
        raise ValueError(f"the covariate {name!r} needs two values or more, and one for each date")
    return known


def _days_in_row(sample: Exceedances) -> float:
    """Return for how many days a row stands: a block, a year if that is all its label, or a day."""
    if sample.block_days:
        return sample.block_days if sample.kind == BLOCKS else 1
    return 365 if year.TimesOfYear.of(sample).hours.tolist() == [0] else 1


def _reader(known: pd.Series, sample: Exceedances) -> tuple[Callable[[Times], Array], bool]:
    """Return the value of a series for blocks that start at any times, and whether it is yearly.

    A yearly or monthly value holds for its calendar year or month, and a value at the date of every
    block for that block. Others are interpolated. A block takes the mean of a finer series.
    """
    dates, values = known.index.to_numpy("datetime64[s]"), known.to_numpy()
    days = (dates - dates[0]) / _DAY
    step = float(np.median(np.diff(days)))
    block = _days_in_row(sample)
    own_dates = bool(np.isin(np.asarray(sample.times), dates).all()) and step > 0.75 * block
    unit = "Y" if 360 <= step <= 370 else "M" if 28 <= step <= 31 and not own_dates else None

    def at(times: Times) -> Array:
        if unit:
            by_period = known.groupby(dates.astype(f"datetime64[{unit}]").astype(int)).mean()
            return np.asarray(by_period.reindex(times.astype(f"datetime64[{unit}]").astype(int)))
        day = (times - dates[0]) / _DAY
        nearest = np.searchsorted((days[1:] + days[:-1]) / 2, day)
        found = values[nearest] if own_dates else np.interp(day, days, values)
        # The dates of a list of events leave long waits, which are no gaps.
        listed = own_dates and sample.kind != BLOCKS
        distance = np.abs(day - (day.clip(0, days[-1]) if listed else days[nearest]))
        return np.where(distance <= 2 * step, found, np.nan)

    def over_block(starts: Times) -> Array:
        within = starts[:, None] + np.arange(int(block)) * _DAY
        return np.asarray(pd.DataFrame(at(within.ravel()).reshape(within.shape)).mean(axis=1))

    return at if unit == "Y" or own_dates else over_block, unit == "Y"
