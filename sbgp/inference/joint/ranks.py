"""What the ranks of a record say: classes, tail scores, and how estimates err together.

Each block pushes each estimate up or down by its influence. Influences are added up within years,
and one random multiplier for each year then gives errors that go together as the real ones do:
between sites that share storms, and between the margins and the dependence.
"""

from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import ndtri

from sbgp.aliases import Array
from sbgp.inference.joint.forms import RUNGS
from sbgp.inference.joint.weather import Sites
from sbgp.sample import Record

FEWEST_TOGETHER = 20  # blocks, below which a pair's dependence is not taken from its own counts
_FEWEST_YEARS, _STRETCHES = 20, 40
# Of n blocks, at most about this times n^(2/3) lie above the lowest cut. In a long record the
# commonest classes would otherwise settle the form, and they say least about rare events.
_REACH = 1.8


class Ranks:
    """The ranks of a record with gaps.

    Attributes:
        seen, above: Which values exist, and which are above their thresholds.
        rates: Each site's share of values above its threshold.
        together: For each pair, the number of blocks in which both exist.
        depths: Exponential scores of the values above the thresholds, and 0 for the others.
        scores: The depths, standardised at each site; 0 in gaps.
        normal: The normal scores of all the values; 0 in gaps.
    """

    def __init__(self, record: Record, thresholds: Array) -> None:
        x, n = record.blocks, len(record.blocks)
        self.seen, self.above = ~np.isnan(x), x > thresholds
        counts = self.seen.sum(axis=0)
        self.rates = self.above.sum(axis=0) / counts
        self.together = self.seen.T.astype(float) @ self.seen
        # A value and its ties fill the chances of being exceeded from `_rarest` to `_commonest`.
        downward = pd.DataFrame(np.where(self.seen, -x, np.inf))
        self._rarest = (downward.rank(method="min").to_numpy() - 1) / counts
        self._commonest = downward.rank(method="max").to_numpy() / counts
        middle = np.where(self.seen, (self._rarest + self._commonest) / 2, 0.5)
        self.depths = np.where(self.above, np.log(self.rates / middle), 0)
        self.normal = -ndtri(middle)
        centred = self.seen * (self.depths - self.depths.sum(axis=0) / counts)
        self.scores = centred / np.sqrt((centred**2).sum(axis=0) / counts)
        self._stretch = np.arange(n) * min(_STRETCHES, n) // n
        if record.years is not None and len(np.unique(record.years)) >= _FEWEST_YEARS:
            self._stretch = np.unique(record.years, return_inverse=True)[1]

    def rungs(self, sites: Sites) -> Array:
        """Return the chances at which a group's values are cut into classes: three at least."""
        n = np.median(self.seen[:, sites].sum(axis=0))
        rate = min(np.median(self.rates[sites]), _REACH / np.cbrt(n))
        first = min(int((1.2 * rate < RUNGS).sum()), len(RUNGS) - 3)
        return RUNGS[first : max(int((n * RUNGS >= 1).sum()), first + 3)]

    def pair_counts(self, sites: Sites, rungs: Array) -> Array:
        """Return each pair's counts in the classes, a flat row to a pair. Ties are split."""
        rarest, commonest = self._rarest[:, sites, None], self._commonest[:, sites, None]
        past = ((np.r_[1, rungs, 0] - rarest) / (commonest - rarest)).clip(0, 1)
        classes = -np.diff(past, axis=2) * self.seen[:, sites, None]
        flat, (i, j) = classes.reshape(len(classes), -1), np.triu_indices(len(sites), 1)
        counts = (flat.T @ flat).reshape(2 * classes.shape[1:])
        return np.asarray(counts[i, :, j].reshape(len(i), -1))

    @cached_property
    def correlations(self) -> Array:
        """The correlation of the tail scores of each pair, where both exist."""
        squares = (self.scores**2).T @ self.seen + 1e-12
        return np.asarray(self.scores.T @ self.scores / np.sqrt(squares * squares.T))

    @cached_property
    def influences(self) -> Array:
        """Each block's influence on each site's rate, stretch and bend: shape (3, n, d).

        Those of a tail are the first two Laguerre polynomials of its depths.
        """
        e, above = self.depths, self.above
        tail = np.array([e - 1, e * e / 2 - 2 * e + 1]) * above
        tail -= above * tail.sum(axis=1, keepdims=True) / above.sum(axis=0)
        return np.array([above - self.seen * self.rates, *tail])

    def by_stretch(self, influences: Array) -> Array:
        """Add up the rows within years, or within stretches of a record with few or none."""
        sums = np.zeros((self._stretch.max() + 1, influences.shape[1]))
        np.add.at(sums, self._stretch, influences)
        return sums

    def inflation(self, influences: Array) -> Array:
        """Return the factor by which runs inflate the variance of each column's sum."""
        sums = self.by_stretch(influences)
        return np.asarray(
            len(sums) * sums.var(axis=0, ddof=1) / ((influences**2).sum(axis=0) + 1e-12)
        )

    @cached_property
    def runs(self) -> Array:
        """The factor, at least 1, by which runs inflate the variance of each site's tail."""
        return np.maximum(
            np.mean([self.inflation(part) for part in self.influences[1:]], axis=0), 1
        )

    def errors(self, influences: Array, draws: int, seed: int) -> Array:
        """Return draws of the columns' errors, each evenly spread over the standard normal law."""
        sums = self.by_stretch(influences)
        multipliers = np.random.default_rng(seed).standard_normal((-(-draws // 2), len(sums)))
        errors = np.vstack([multipliers, -multipliers])[:draws] @ sums
        return np.asarray(ndtri((pd.DataFrame(errors).rank().to_numpy() - 0.5) / draws))

    def link(self, sites: Sites) -> tuple[Array, float]:
        """Return each block's influence on the sites' dependence, and its standard error.

        The dependence is -log(1 - r), for the mean correlation r of their normal scores. It is
        measured by the tail scores, as the shares are.
        """
        block, others = np.ix_(sites, sites), ~np.eye(len(sites), dtype=bool)
        e, seen, r = self.scores[:, sites], self.seen[:, sites], self.correlations[block]
        weights = others / (self.together[block] + 5) / others.sum()
        influence = ((e @ weights) * e - e**2 * (seen @ (weights * r))).sum(axis=1, keepdims=True)
        variance = (influence**2).sum() * max(self.inflation(influence)[0], 1)
        variance += (
            0.2 * (self.together[block] < FEWEST_TOGETHER).mean()
        ) ** 2  # pairs that had to be guessed
        # The tail scores' correlation rises with r at this slope near 0, and at 1 near 1.
        slope = np.mean((e * self.normal[:, sites]).sum(axis=0) / seen.sum(axis=0)) ** 2
        mean = float(r[others].mean().clip(0, 0.995))
        return influence, float(np.sqrt(variance) / (1 - mean) / (slope + (1 - slope) * mean))
