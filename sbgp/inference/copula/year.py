"""What one year of a record is made of: its times, and how many rows come at each.

A fit with covariates answers for a year by averaging the chance of an event over those times.
Blocks of the calendar come once a year each, however often they were observed. Events and peaks
come as often as they did in the record, and their number may itself follow the covariates.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import fdtrc

from sbgp.aliases import Array
from sbgp.sample import BLOCKS, Exceedances, Times, years_observed

_SIZE = 0.01  # of the test that the number of events follows the covariates
_BUSY = 6  # With this many events a year, a year without any was not observed.
_GROUPS = 10


class TimesOfYear(NamedTuple):
    """The distinct times of a record's year, to the hour.

    Attributes:
        months: The month of each, counted from January of the year to which its row belongs.
        hours: The hours since that month began.
        place: Which of them each row has.
    """

    months: NDArray[np.int64]
    hours: NDArray[np.int64]
    place: NDArray[np.intp]

    @classmethod
    def of(cls, sample: Exceedances) -> "TimesOfYear":
        """Find the times of a dated sample."""
        times = np.asarray(sample.times).astype("datetime64[h]")
        starts = times.astype("datetime64[M]")
        months = starts.astype(np.int64) - 12 * (np.asarray(sample.years) - 1970)
        longest = 31 * 24
        keys, place = np.unique(
            months * longest + (times - starts).astype(int), return_inverse=True
        )
        return cls(keys // longest, keys % longest, place)

    def stamps(self, years: NDArray[np.int64]) -> Times:
        """Return these times in each of some years, with a row for each year."""
        starts = (12 * (years[:, None] - 1970) + self.months).astype("datetime64[M]")
        return (starts + self.hours.astype("timedelta64[h]")).astype("datetime64[s]")


class Calendar(NamedTuple):
    """A year of the record.

    Attributes:
        rows: How many rows a year come at each time, with the other covariates at their means.
        season: The season's columns at each time; there are none without that covariate.
        tilt: How the logarithm of the number of rows follows each of the other covariates.
    """

    rows: Array
    season: Array
    tilt: Array


def shares(sample: Exceedances, times: TimesOfYear) -> Array:
    """Return the share of a year's rows that come at each time, allowing for gaps."""
    if sample.kind == BLOCKS:
        rows = np.bincount(times.place, 1 / years_observed(sample))
    else:
        rows = np.bincount(times.place) / _observed(sample, times)[1].sum(axis=0)
    return np.asarray(rows / rows.sum())


def calendar(
    sample: Exceedances, season: Array, slow: int, in_year: Callable[[int, int], Array]
) -> Calendar:
    """Return the calendar of a sample.

    Args:
        sample: The sample.
        season: The season's columns at its rows.
        slow: The number of other covariates.
        in_year: From a year and the number of times to their columns, or NaN if they are unknown.
    """
    times = TimesOfYear.of(sample)
    counts = np.bincount(times.place)
    at_times = np.zeros((len(counts), season.shape[1]))
    at_times[times.place] = season
    rows, tilt = (sample.blocks_per_year or 1) * shares(sample, times), np.zeros(slow)
    if sample.kind != BLOCKS and slow:
        years, observed = _observed(sample, times)
        design = np.array([in_year(int(year), len(counts)) for year in years])
        known = ~np.isnan(design).any(axis=(1, 2))
        events = np.zeros(observed.shape)
        np.add.at(events, (np.searchsorted(years, np.asarray(sample.years)), times.place), 1)
        design, events, observed = design[known], events[known], observed[known] + 1e-9
        tilt = _tilt(events, observed, design)
        rows /= np.average(np.exp(design @ tilt), axis=0, weights=observed)
    return Calendar(rows, at_times, tilt)


def _observed(sample: Exceedances, times: TimesOfYear) -> tuple[NDArray[np.int64], Array]:
    """Return the years of a list of events or peaks, and which times were observed in each."""
    own, days = np.asarray(sample.years), np.asarray(sample.times).astype("datetime64[D]")
    years = np.arange(own.min(), own.max() + 1)
    years = np.unique(own) if len(own) > _BUSY * len(years) else years
    ends = days[[0, -1]].astype(int) + [0, 1] if sample.exposure is None else sample.exposure
    wanted = times.stamps(years).astype("datetime64[D]").astype(int)
    observed = (np.searchsorted(ends, wanted, side="right") % 2).astype(float)
    observed[np.searchsorted(years, own), times.place] = 1
    return years, observed


def _tilt(events: Array, observed: Array, design: Array) -> Array:
    """Return the slopes of a Poisson regression in which each time of year has a rate of its own.

    They are zero unless they stand out from the differences between years.
    """
    years, _, size = design.shape
    slopes = np.zeros(size)
    if years < size + 4:
        return slopes
    for _ in range(30):
        chances = observed * np.exp(design @ slopes)
        chances /= chances.sum(axis=0)
        centred = design - np.einsum("yt,ytc->tc", chances, design)
        expected = chances * events.sum(axis=0)
        scores = np.einsum("yt,ytc->yc", events - expected, centred)
        # A standard normal prior keeps the slopes finite.
        curvature = np.einsum("yt,ytc,ytd->cd", expected, centred, centred) + np.eye(size)
        step = np.linalg.solve(curvature, scores.sum(axis=0) - slopes)
        slopes = slopes + step / max(np.abs(step).max(), 1)
        if np.abs(step).max() < 1e-6:
            break
    pull, spare = curvature @ slopes, years - size - 1
    distance = pull @ np.linalg.solve(scores.T @ scores + 1e-6 * np.eye(size), pull)
    return slopes * (fdtrc(size, spare, distance * spare / years / size) < _SIZE)


def condensed(design: Array, weights: Array, effects: Array) -> tuple[Array, Array]:
    """Return a few rows and weights that stand for a whole year's.

    Times with like effects are grouped, most finely where extremes are likeliest. Two rows stand
    for a group, and keep its mean and its variance in the direction in which it is longest.

    Args:
        design: The covariates' columns at each time.
        weights: The times' shares of the year.
        effects: Roughly what each time adds to the log probability of a high level of each series.
    """
    if len(design) <= 2 * _GROUPS:
        return design, weights
    likelier = np.exp(0.5 * (effects - effects.max(axis=0))).sum(axis=1)

    def spread(group: NDArray[np.intp]) -> tuple[float, NDArray[np.intp], Array]:
        share = weights[group] / weights[group].sum()
        centred = effects[group] - share @ effects[group]
        variances, axes = np.linalg.eigh((share * centred.T) @ centred)
        along = centred @ axes[:, -1] / np.sqrt(max(variances[-1], 1e-18))
        return variances[-1] * (weights[group] @ likelier[group]), group, along

    groups = [spread(np.flatnonzero(weights > 0))]
    while len(groups) < _GROUPS and groups[-1][0] > 1e-14:
        _, group, along = groups.pop()
        groups += [spread(group[along > 0]), spread(group[along <= 0])]
        groups.sort(key=lambda one: one[0])
    rows, halves = [], []
    for _, group, along in groups:
        share = weights[group] / weights[group].sum()
        mean = share @ design[group]
        reach = (share * along) @ (design[group] - mean)
        rows += [mean - reach, mean + reach]
        halves += [weights[group].sum() / 2] * 2
    return np.array(rows), np.array(halves)
