"""Records from laws whose answers are known by formula. Only the makers of samples use the package.

On every day, or in every event, two series are a scale times generalized Pareto variables, joined
by a survival Clayton copula. A *covariate* says how the scale moves. A *kind* says how the days
become a record, and which days make the blocks of a year.
"""

from collections.abc import Callable
from dataclasses import dataclass
from zlib import crc32

import numpy as np
import pandas as pd

import sbgp
from sbgp.records.lags import pair_peaks

SHAPE = 0.1


def draw(scale, rng):
    survival = 1 / (
        1 + rng.exponential(size=(len(scale), 2)) / rng.exponential(size=(len(scale), 1))
    )
    return scale[:, None] * (survival**-SHAPE - 1) / SHAPE


def survival(x, scale):
    return (1 + SHAPE * x / scale) ** (-1 / SHAPE)


def winter(days):
    """Return a cosine of the time of year that peaks in mid-January."""
    return np.cos(2 * np.pi * ((days - days.astype("M8[Y]")).astype(int) - 15) / 365.25)


@dataclass(frozen=True)
class Kind:
    """A kind of record.

    Attributes:
        years: Its length, which is such that a few thousand values pass the levels asked about.
        make: From the frame of days or events, and a generator, to the sample.
        start: The first day of the season.
        length: The days in it.
        block: The days in a block.
        rate: For a list, the mean number of events on days with the given dates and scales.
        first: The first year.
    """

    years: int
    make: Callable
    start: str = "01-01"
    length: int = 365
    block: int = 1
    rate: Callable | None = None
    first: int = 2001

    @property
    def yearly(self):
        """Whether a row says only to which year it belongs, and nothing of when in it."""
        return self.block == 365 or self.rate is rare

    def days(self, years):
        """Return the days of the seasons that begin in some years, with a row for each."""
        first = np.array([f"{year:04}-{self.start}" for year in years], "M8[D]")
        return first[:, None] + np.arange(self.length)


def rows(quantile, **options):
    return lambda frame, rng: sbgp.exceedances(frame, quantile, **options)


def blocks(quantile, days, season=None):
    return lambda frame, rng: sbgp.exceedances(sbgp.block_maxima(frame, days, season), quantile)


def peaks(frame, rng):
    return sbgp.exceedances(pair_peaks(frame, window=3), 0.75)


def lose_winters(make):
    """Lose December to March in two years of three, and one value in a hundred."""

    def with_gaps(frame, rng):
        lost = frame.index.month.isin([12, 1, 2, 3]) & (frame.index.year % 3 > 0)
        return make(frame.mask(lost[:, None] | (rng.random(frame.shape) < 0.01)), rng)

    return with_gaps


def short_gaps(frame, rng):
    return blocks(0.6, 30)(frame.mask(rng.random(frame.shape) < 0.02), rng)


def one_row_a_block(days, season):
    """Hand over the maxima as a bare frame, which says nothing of blocks."""

    def make(frame, rng):
        maxima = sbgp.block_maxima(frame, days, season)
        return sbgp.exceedances(pd.DataFrame(maxima.values, maxima["time"].values), 0.5)

    return make


def annual_peaks(frame, rng):
    """Give each series' largest value of each water year, on the day on which it came."""
    year = frame.index.year - (frame.index.month < 10)
    chosen = [series[series.groupby(year).idxmax()] for _, series in frame.items()]
    return sbgp.exceedances(chosen, 0.65)


def simulated(frame, rng):
    """Label the events with years from 1, as a catastrophe model does. Many years have none."""
    table = frame.assign(year=frame.index.year).reset_index(drop=True)
    return sbgp.exceedances(table, 0.6, duplicates="keep")


def rare(days, scale):
    return np.full(len(days), 1.5 / 365)


def storms(days, scale):
    return 0.01 + 0.35 * np.exp(5 * (winter(days) - 1))


def claims(days, scale):
    """More events come when they are larger, as in a list of those above some size."""
    return 0.15 * scale**1.5


KINDS = {
    "daily rows": Kind(150, rows(0.85)),
    "weekly blocks": Kind(500, blocks(0.75, 7), block=7),
    "summer": Kind(1800, blocks(0.75, 7, "06-01:08-31"), "06-01", 92, 7),
    "winter": Kind(1500, blocks(0.75, 7, "11-01:02-27"), "11-01", 119, 7),
    "one block a year": Kind(7000, blocks(0.4, 30, "06-01:06-30"), "06-01", 30, 30),
    "two blocks a year": Kind(5000, blocks(0.4, 30, "06-01:07-30"), "06-01", 60, 30),
    "two rows a year": Kind(5000, one_row_a_block(30, "06-01:07-30"), "06-01", 60, 30),
    "storms": Kind(800, rows(0.7), rate=storms),
    "claims": Kind(400, rows(0.7, duplicates="keep"), rate=claims),
    "paired peaks": Kind(500, peaks, block=7),
    "rows with gaps": Kind(200, lose_winters(rows(0.85))),
    "peaks with gaps": Kind(600, lose_winters(peaks), block=7),
    "blocks with short gaps": Kind(800, short_gaps, block=30),
    "water years": Kind(6000, blocks(0.65, 365, "10-01:09-30"), "10-01", block=365),
    "annual peaks": Kind(7000, annual_peaks, "10-01", block=365),
    "simulated years": Kind(7000, simulated, rate=rare, first=1),
}
COVARIATES = ("none", "season", "trend", "yearly", "monthly", "season and yearly")


class World:
    """A kind of record with a covariate: a sample, and the truth about any of its years."""

    def __init__(self, kind, covariate, recipe=None):
        self.name, self.kind, self.covariate = kind, recipe or KINDS[kind], covariate
        self.rng = np.random.default_rng(crc32(f"{kind}, {covariate}".encode()))
        #: The year that is asked about.
        self.year = self.kind.first + 3 * self.kind.years // 4
        years = np.arange(self.kind.first, self.kind.first + self.kind.years + 1)
        self._years = (years - 1970).astype("M8[Y]")
        self._months = np.arange(self._years[0], self._years[-1] + 1, dtype="M8[M]")
        self._index = self.rng.standard_normal(len(years)).clip(-2, 2)
        self._index[self.year - self.kind.first :][:2] = 1, -0.5
        cycle = -8 * winter(self._months.astype("M8[D]") + 15)
        anomalies = self.rng.normal(0, 2, len(cycle))
        if self.kind.yearly:
            anomalies = 1.5 * self._index[self._place(self._months.astype("M8[D]"))]
        self._temperature = 10 + cycle + anomalies

    def _place(self, days):
        """Count calendar years, or water years if each is one row."""
        late = int(self.kind.start[:2]) - 1 if self.kind.yearly else 0
        return ((days.astype("M8[M]") - late).astype("M8[Y]") - self._years[0]).astype(int)

    @property
    def covariates(self):
        index = pd.Series(self._index, self._years.astype("M8[s]"), name="index")
        monthly = pd.Series(self._temperature, self._months.astype("M8[s]"), name="temperature")
        choices = {"season": "season", "trend": "trend", "yearly": index, "monthly": monthly}
        return [choice for name, choice in choices.items() if name in self.covariate]

    def scale(self, days):
        logs = np.zeros(days.shape)
        if "season" in self.covariate:
            logs += 0.35 * winter(days)
        if "trend" in self.covariate:
            logs += 0.7 * ((days - self._years[0]).astype(int) / 365.25 / self.kind.years - 0.5)
        if "yearly" in self.covariate:
            logs += 0.15 * self._index[self._place(days)]
        if "monthly" in self.covariate:
            month = (days.astype("M8[M]") - self._months[0]).astype(int)
            logs += 0.055 * (self._temperature[month] - 10)
        return np.exp(logs)

    def frame(self):
        """Return the days, or the events."""
        days = self.kind.days(range(self.kind.first, self.kind.first + self.kind.years)).ravel()
        if self.kind.length == 365:
            days = np.arange(days[0], days[-1] + 1)
        if self.kind.rate is storms:  # no date repeats
            days = days[self.rng.random(len(days)) < storms(days, None)]
        elif self.kind.rate:
            days = days.repeat(self.rng.poisson(self.kind.rate(days, self.scale(days))))
        return pd.DataFrame(self.values(days), days.astype("M8[s]"), ["a", "b"])

    def values(self, days):
        return draw(self.scale(days), self.rng)

    def sample(self):
        return self.kind.make(self.frame(), self.rng)

    def rows(self, year):
        """Return the mean number of rows that come from each block or day of a year."""
        days = self.kind.days([year])[0]
        if self.kind.rate:
            return self.kind.rate(days, self.scale(days))
        return np.ones(self.kind.length // self.kind.block)

    def rows_a_year(self, sample):
        """Return the mean number of rows in the year asked about. Peaks have to be counted."""
        if "peaks" not in self.name or self.kind.block > 7:
            return self.rows(self.year).sum()
        whole = np.arange(
            self.kind.first + 3, self.kind.first + self.kind.years, 3
        )  # no winter is lost
        sizes = np.log(self.scale(self.kind.days([self.year, *whole]))).mean(axis=1)
        alike = whole[np.abs(sizes[1:] - sizes[0]).argsort(kind="stable")[:20]]
        return np.isin(sample.years, alike).sum() / len(alike)

    def chances(self, x, event, year):
        """Return the chance of an event with both levels at x, in each block or day of a year."""
        days, block = self.kind.days([year])[0], self.kind.block
        one = survival(x, self.scale(days[: len(days) // block * block]).reshape(-1, block))
        both = one / (2 - one)
        first, either = (1 - np.prod(1 - daily, axis=1) for daily in (one, 2 * one - both))
        return {"first": first, "either": either, "both": 2 * first - either}[event]

    def yearly(self, x, event, year):
        """Return the mean number of rows with an event in a year."""
        return self.rows(year) @ self.chances(x, event, year)

    def hazard(self, x, event, year):
        """Return minus the logarithm of the chance that a year passes without the event."""
        if self.kind.rate:
            return self.yearly(x, event, year)
        return -np.log1p(-self.chances(x, event, year)).sum()
