"""Probabilities under the copula model, for many draws of its parameters at once.

Series j is above its threshold in a share rate_j of the blocks. With r the larger rate and
s_j = P(X_j > x_j) / r,

    P(X1 > x1, X2 > x2) = r T(s1, s2).

Below its threshold a series is censored, so the copula gives only the chance q(s) of its being
there while the other exceeds the level s. Where it then lies is taken from the record: if a share
f of the censored partners are at most x, the chance of being at most x is

    Phi(Phi^-1(q(s)) - Phi^-1(q0) + Phi^-1(q0 f)),    with q0 = q at the other's threshold.

That reproduces the counts at the threshold, is exact under independence, lets partners creep up
as the other series rises, and never leaves the range of the record.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, logit, ndtr, ndtri

from sbgp.aliases import Array
from sbgp.distributions import generalized_pareto
from sbgp.inference.copula import table

# The columns of a copula fit's `estimate` and `draws`. A summary shows the first ten.
NAMES = (
    "xi1",
    "xi2",
    "sigma1",
    "sigma2",
    "chi(0.99)",
    "chi(0.999)",
    "eta",
    "kappa",
    "sigma_t",
    "w",
)
COLUMNS = (*NAMES, "overlap", "rate1", "rate2")
SHAPES, SCALES, LATENT, RATES = [0, 1], [2, 3], [6, 7, 10, 9], [11, 12]

Index = Any  # integer arrays that broadcast together
_CHUNK = 300_000


class Place(NamedTuple):
    """Where a level lies in its series: the s of the copula, and the share f of partners below."""

    s: Array
    f: Array


class Adjustment(NamedTuple):
    """The map from data to average conditions, for each draw, time of year and series.

    Above `threshold`, distances from it are divided by `above`. Below it, a value x becomes
    x / below + offset. The first four have shape (m, k, 2), and `weights` are the k times' shares.
    """

    threshold: Array
    above: Array
    below: Array
    offset: Array
    weights: Array


@dataclass(frozen=True, eq=False)
class CopulaLaw:
    """The law of a block under each row of `parameters`.

    Attributes:
        parameters: Rows of `COLUMNS`: the estimate, then the draws.
        origins: Where the two tails start.
        partners: For each series, its ordered values at or below its threshold in the blocks where
            the other exceeds.
        adjustment: How covariates move the margins; None if there are none.
    """

    parameters: Array
    origins: Array
    partners: tuple[Array, Array]
    adjustment: Adjustment | None = None

    @cached_property
    def _tail(self) -> table.Surfaces:
        return table.Surfaces(self.parameters[:, LATENT])

    @cached_property
    def reference(self) -> Array:
        """The larger of the two rates, in each row."""
        return self.parameters[:, RATES].max(axis=1)

    @cached_property
    def tops(self) -> Array:
        """The s of each threshold, shape (2, rows)."""
        return self.parameters[:, RATES].T / self.reference

    @cached_property
    def _overlap(self) -> Array:
        return self._tail(np.arange(len(self.parameters)), *self.tops)

    @cached_property
    def _tilts(self) -> Array:
        """Evenly spread errors in the logit of a share of partners; none for the estimate."""
        scores = ndtri((0.5 + np.arange(len(self.parameters)) * (5**0.5 - 1) / 2) % 1)
        return np.array([2.2 * scores / np.sqrt(len(values) + 4) for values in self.partners])

    @cached_property
    def exceeding(self) -> Array:
        """The chance that a block is an exceedance, in each row."""
        return np.minimum(self.reference * (self.tops.sum(axis=0) - self._overlap), 1)

    @property
    def weights(self) -> Array:
        """The share of the year for which each time of year stands."""
        return np.ones(1) if self.adjustment is None else self.adjustment.weights

    def to_average(self, j: int, x: Array, row: Index, time: Index) -> Array:
        """Carry values of series j to average conditions."""
        if self.adjustment is None:
            return x
        u, above, below, offset = (part[row, time, j] for part in self.adjustment[:4])
        return np.where(x > u, self.origins[j] + (x - u) / above, x / below + offset)

    def from_average(self, j: int, x: Array, row: Index, time: Index) -> Array:
        """Invert `to_average`."""
        if self.adjustment is None:
            return x
        u, above, below, offset = (part[row, time, j] for part in self.adjustment[:4])
        excess = x - self.origins[j]
        return np.where(excess > 0, u + excess * above, (x - offset) * below)

    def depth(self, j: int, x: Array, row: Index, time: Index) -> Array:
        """Return -log P(X_j > x | X_j is above its threshold)."""
        excess = self.to_average(j, x, row, time) - self.origins[j]
        return generalized_pareto.depth(
            excess, self.parameters[row, j], self.parameters[row, 2 + j]
        )

    def value(self, j: int, depth: Array, row: Index, time: Index) -> Array:
        """Invert `depth`."""
        excess = generalized_pareto.excess_at(
            depth, self.parameters[row, j], self.parameters[row, 2 + j]
        )
        return self.from_average(j, self.origins[j] + excess, row, time)

    def at_depth(self, j: int, depth: Array, row: Index) -> Place:
        """Return the place of a level at or above the threshold."""
        return Place(self.tops[j, row] * np.exp(-depth), np.ones(1))

    def among_partners(self, j: int, share: Array, row: Index) -> Place:
        """Return the place of the level below which that share of the observed partners lie."""
        return Place(self.tops[j, row], expit(logit(share) + self._tilts[j, row]))

    def place(self, j: int, x: Array, row: Index, time: Index) -> Place:
        """Return the place of any level of series j."""
        partners = self.partners[j]
        slack = 1e-12 * np.abs(partners).max()
        below = np.searchsorted(partners, self.to_average(j, x, row, time) + slack, side="right")
        s = self.at_depth(j, self.depth(j, x, row, time), row).s
        return Place(s, self.among_partners(j, below / len(partners), row).f)

    def joint(self, first: Place, second: Place, row: Index) -> Array:
        """Return the chance that a block is an exceedance with both series above their places."""
        tail = total = self._tail(row, first.s, second.s)
        for j, (other, own) in enumerate([(second, first), (first, second)]):
            if (own.f < 1).any():
                censored = np.clip(1 - tail / (other.s + 1e-300), 1e-12, 1 - 1e-12)
                start = np.clip(1 - self._overlap[row] / self.tops[1 - j, row], 1e-12, 1 - 1e-12)
                lower = ndtr(ndtri(censored) - ndtri(start) + ndtri(start * own.f))
                total = total + np.where(own.f < 1, other.s * (censored - lower), 0)
        return self.reference[row] * total

    def joint_with(self, j: int, own: Place, other: Place, row: Index) -> Array:
        """Return `joint`, given the place of series j and then that of the other."""
        return self.joint(other, own, row) if j else self.joint(own, other, row)

    def over_year(self, chance: Callable[[Array, Index, Index], Array], x: Array) -> Array:
        """Average `chance(x, row, time)` over the year, for k levels: shape (rows, k)."""
        row, time = np.ogrid[: len(self.parameters), : len(self.weights)]
        size = max(_CHUNK // (row.size * time.size), 1)
        parts = [
            chance(x[i : i + size], row[..., None], time[..., None]) for i in range(0, len(x), size)
        ]
        return np.hstack([self.weights @ part for part in parts])

    def single(self, j: int, x: Array) -> Array:
        """Return P(X_j > x) for k levels, in each row."""
        rates = self.parameters[:, RATES[j], None]
        return rates * self.over_year(lambda *where: np.exp(-self.depth(j, *where)), x)

    def both(self, x: Array) -> Array:
        """Return P(X1 > x1, X2 > x2) for k pairs of levels, in each row."""

        def chance(x: Array, row: Index, time: Index) -> Array:
            first, second = (self.place(j, x[:, j], row, time) for j in (0, 1))
            return self.joint(first, second, row)

        return self.over_year(chance, x)

    def among_exceedances(self, j: int, tail: Array, row: Index) -> Place:
        """Return the place that series j is above in a share `tail` of the exceedances."""
        s, top = tail * (self.exceeding / self.reference)[row], self.tops[j, row]
        partners = np.maximum(self.tops[1 - j, row] - self._overlap[row], 1e-12)
        return Place(np.minimum(s, top), np.clip(1 - (s - top) / partners, 0, 1))

    def chi_curve(self, q: Array) -> Array:
        """Return chi(q) at k levels among the exceedances, in each row."""
        if not ((q >= 0) & (q < 1)).all():
            raise ValueError("every level q must be at least 0 and below 1")
        row = np.arange(len(self.parameters))[:, None]
        first, second = (self.among_exceedances(j, 1 - q, row) for j in (0, 1))
        return np.minimum(self.joint(first, second, row) / (self.exceeding[row] * (1 - q)), 1)


def bisect(too_low: Callable[[Array], Any], low: Any, high: Any, steps: int) -> Array:
    """Find, in many intervals at once, the point at which `too_low` stops being true."""
    for _ in range(steps):
        middle = (low + high) / 2
        raised = too_low(middle)
        low, high = np.where(raised, middle, low), np.where(raised, high, middle)
    return np.asarray((low + high) / 2)
