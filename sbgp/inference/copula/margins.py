"""The posterior of one generalized Pareto tail, with any real shape, on a grid.

For a given ratio theta = xi / sigma, the excesses x become exponential with mean sigma under
y = log(1 + theta x) / theta. The grid therefore runs over t = log(1 + theta max(x)), which keeps
the upper end point above the data, and over the ratio of sigma to the mean of y, which is near 1
whatever t is. Excesses enter as counts in intervals, so rounding is treated exactly and the cost
does not grow with the record.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from sbgp.aliases import Array
from sbgp.distributions.generalized_pareto import depth
from sbgp.rounding import rounding_step

# The prior of the shape is Student's t: centred on what rain shows, with room for anything.
SHAPE_PRIOR = {"centre": 0.09, "spread": 0.15, "df": 3}

_RATIOS = np.linspace(-5, 5, 21)  # of sigma to its best value, in standard errors of the logarithm
_NEGLIGIBLE = 12.0


def origin(values: Array, threshold: float, step: float | None = None) -> tuple[float, float]:
    """Return where a tail starts, and the step to which its values are rounded (or 0).

    A rounded value stands for an interval, so the tail starts half a step below the smallest
    such value that would exceed the threshold. The step is found from the values unless given.
    """
    above = values[values > threshold]
    step = rounding_step(above) if step is None else step
    if not step:
        return threshold, 0.0
    beyond = (above.min() - threshold) / step
    return above.min() - step * (np.ceil(beyond - 1e-4) - 0.5), step


def cuts(ordered: Array, counts: Array) -> Array:
    """Move each count of the largest values to the nearest that splits no group of ties.

    `ordered` is in decreasing order. The result is increasing, and ends with all the values.
    """
    possible = np.append(np.flatnonzero(np.diff(ordered)) + 1, len(ordered))
    nearest = np.searchsorted((possible[1:] + possible[:-1]) / 2, counts)
    return np.union1d(possible[nearest], len(ordered))


class Classes(NamedTuple):
    """Excesses as counts in intervals, the highest first."""

    low: Array
    high: Array
    counts: Array

    @classmethod
    def of(cls, excess: Array, step: float) -> "Classes":
        """Group excesses, finely among the largest."""
        x, n = np.sort(excess)[::-1], len(excess)
        ends = cuts(x, np.append(np.geomspace(1, n, 20), np.linspace(1, n, 13)) + 1e-6)
        starts, half = np.append(0, ends[:-1]), max(step / 2, 1e-6 * np.median(x))
        return cls(np.maximum(x[ends - 1] - half, 0), x[starts] + half, ends - starts)


def shape_prior(xi: Array) -> Array:
    """Return the log density of the shape's prior, up to a constant."""
    centre, spread, df = SHAPE_PRIOR.values()
    return np.asarray(-(df + 1) / 2 * np.log1p(((xi - centre) / spread) ** 2 / df))


class Tail:
    """The posterior of (xi, sigma), with the likelihood raised to `power`.

    `prior` is the log density of the shape.
    """

    def __init__(
        self, classes: Classes, power: float = 1.0, prior: Callable[[Array], Array] = shape_prior
    ) -> None:
        self._prior = prior
        self._top, self._power, self._counts = classes.low[0], power, classes.counts
        self._low, self._high = classes.low / self._top, classes.high / self._top
        self._ratios = _RATIOS / np.sqrt(power * classes.counts.sum())
        t = np.linspace(-15, 33, 64)
        for _ in range(8):
            profile = self._log_density(t, np.zeros(1))[0][:, 0]
            first, last = np.flatnonzero(profile > profile.max() - _NEGLIGIBLE)[[0, -1]]
            t = np.linspace(t[max(first - 1, 0)], t[min(last + 1, len(t) - 1)], 48)
            if last - first > 8:
                break
        logs, self._centres = self._log_density(t, self._ratios)
        self._t, self._mass = t, np.exp(logs - logs.max())

    def _log_density(self, t: Array, ratios: Array) -> tuple[Array, Array]:
        theta, share = np.expm1(t)[:, None], self._counts / self._counts.sum()
        low = depth(self._low, theta, 1)
        width = np.minimum(depth(self._high, theta, 1) - low, 1e6)
        centre = (low + np.minimum(width, low.max(axis=1, keepdims=True)) / 2) @ share
        for _ in range(3):  # the mean of an exponential variable within each interval
            inside = 1 - 1 / exprel(np.minimum(width / centre[:, None], 50))
            centre = (low + centre[:, None] * inside) @ share
        sigma = centre[:, None] * np.exp(ratios)
        within = np.log(-np.expm1(-width[:, None] / sigma[..., None]) + 1e-300) @ self._counts
        loglik = within - (low @ self._counts)[:, None] / sigma
        prior = self._prior(theta * sigma)
        # The prior is flat in log sigma; the last two terms are log(d xi / d t).
        return self._power * loglik + prior + np.log(sigma) + t[:, None], centre

    def grid(self) -> tuple[Array, Array]:
        """Return the shape at each point of the grid, and the posterior's mass there."""
        sigma = self._centres[:, None] * np.exp(self._ratios)
        return np.expm1(self._t)[:, None] * sigma, self._mass / self._mass.sum()

    def quantiles(self, first: Array, second: Array) -> tuple[Array, Array]:
        """Turn two uniform variables, which bend and stretch the tail, into xi and sigma."""
        t = _invert(self._mass.sum(axis=1), self._t, first)
        row = np.rint((t - self._t[0]) / (self._t[1] - self._t[0])).clip(0, len(self._t) - 1)
        # Laid end to end, the rows' distribution functions are inverted in one call.
        mass = self._mass + 1e-9 * self._mass.max(axis=1, keepdims=True) + 1e-300
        mass /= mass.sum(axis=1, keepdims=True)
        place = _invert(mass.ravel(), np.arange(mass.size), (row + second) / len(mass))
        ratio = self._ratios[0] + (place - row * mass.shape[1]) * np.diff(self._ratios)[0]
        sigma = np.exp(np.interp(t, self._t, np.log(self._centres)) + ratio)
        return np.expm1(t) * sigma, sigma * self._top


def _invert(mass: Array, grid: Array, u: Array) -> Array:
    """Return quantiles of the law that spreads each mass evenly around its point of the grid."""
    half = (grid[1] - grid[0]) / 2
    edges = np.append(grid - half, grid[-1] + half)
    return np.interp(u, np.append(0, mass.cumsum()) / mass.sum(), edges)
