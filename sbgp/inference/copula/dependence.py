"""The posterior of the copula's four parameters, from the ranks of the blocks.

The blocks are counted in a table whose rows and columns are classes of each series' ranks, finer
towards the top. All values below a threshold share one class: that is the censoring. No class
splits a group of ties, so rounded values need nothing more.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, ndtr

from sbgp.aliases import Array
from sbgp.inference.copula import table
from sbgp.inference.copula.margins import cuts
from sbgp.inference.likelihood.importance import Weighted, importance_sample
from sbgp.inference.likelihood.proposals import Students, fit_students, tempered

# The upper ends of the classes, as shares of the values above a threshold.
LEVELS = np.array([1, 0.7, 0.5, 0.33, 0.2, 0.1, 0.05, 0.02, 0.008, 0.002, 0.0005])
# The prior gives these probabilities to eta = 1, and to the corner of the family that is closest to
# independence. Otherwise eta is uniform, so is log kappa, and w has the arcsine law.
DEPENDENT, INDEPENDENT = 0.25, 0.15
OVERLAP_SPREAD = 2.0  # the prior standard deviation of the overlap's logit
# This share of blocks may fall anywhere, so that one stray value cannot decide a fit.
STRAY = 1e-3

_BATCH, _BUDGET = 1000, 120_000


def latent_of(z: Array) -> Array:
    """Return rows (eta, kappa, overlap, w); they follow the prior if z is standard normal."""
    share = (ndtr(z[:, 0]) - INDEPENDENT) / (1 - INDEPENDENT - DEPENDENT)
    eta, linked = 0.5 + 0.5 * share.clip(0, 1), share > 0
    kappa = table.KAPPA[0] * (table.KAPPA[1] / table.KAPPA[0]) ** (linked * ndtr(z[:, 1]))
    overlap = expit(np.clip(OVERLAP_SPREAD * z[:, 2], -table.WIDEST_LOGIT, table.WIDEST_LOGIT))
    return np.stack([eta, kappa, overlap, linked * np.sin(np.pi / 2 * ndtr(z[:, 3])) ** 2], axis=-1)


class Cells(NamedTuple):
    """The table of counts. Row and column 0 are the censored classes, and the last the highest.

    Attributes:
        counts: The number of blocks in each cell.
        first: For each row but the censored one, the number of values in it or higher.
        second: The same for the columns.
    """

    counts: Array
    first: Array
    second: Array

    @classmethod
    def of(cls, excesses: Array, n_blocks: int, levels: Array = LEVELS) -> "Cells":
        """Count the exceedances, and put the other blocks in the corner."""
        classes, ends = [], []
        for column in excesses.T:
            x = np.sort(column[column > 0])[::-1]
            wanted = len(x) * levels + 1e-6
            ends.append(cuts(x, wanted[wanted >= 1.5])[::-1])
            classes.append(np.searchsorted(x[ends[-1] - 1], column, side="right"))
        counts = np.zeros((len(ends[0]) + 1, len(ends[1]) + 1))
        np.add.at(counts, tuple(classes), 1)
        counts[0, 0] += n_blocks - len(excesses)
        return cls(counts, *ends)

    @property
    def reference(self) -> int:
        """The larger number of values above a threshold, to which s = 1 corresponds."""
        return int(max(self.first[0], self.second[0]))

    def corners(self) -> tuple[Array, Array]:
        """Return s1 and s2 at the lower corners of the uncensored cells, row by row."""
        s1, s2 = np.meshgrid(self.first, self.second, indexing="ij")
        return s1.ravel() / self.reference, s2.ravel() / self.reference

    def expected(self, tails: Array) -> Array:
        """Return the expected tables, given rows of T at the corners."""
        above = np.zeros((len(tails), len(self.first) + 2, len(self.second) + 2))
        above[:, 0, 0], above[:, 1:-1, 0], above[:, 0, 1:-1] = self.counts.sum(), *self[1:]
        above[:, 1:-1, 1:-1] = self.reference * tails.reshape(len(tails), len(self.first), -1)
        return np.diff(np.diff(above, axis=1), axis=2)


def posterior(cells: Cells, power: float, ess: float, rng: np.random.Generator) -> Weighted:
    """Return weighted draws of z, for `latent_of`, with the likelihood raised to `power`."""
    s1, s2 = cells.corners()
    basis, rarer = table.basis_at(s1, s2), np.minimum(s1, s2)
    # The expected counts are linear in T, and only the cells that hold blocks matter.
    seen, total = cells.counts > 0, cells.counts.sum()
    linear = cells.expected(np.vstack([np.zeros_like(rarer), np.diag(rarer)]))[:, seen]
    slopes = linear[1:] - linear[0]
    stray = STRAY * np.outer(cells.counts.sum(axis=1), cells.counts.sum(axis=0))[seen] / total
    counts = cells.counts[seen]

    def log_density(z: Array) -> Array:
        shares = np.exp(np.minimum(table.coefficients(latent_of(z)) @ basis, 0))
        expected = np.maximum(shares @ slopes + linear[0], 0)
        expected *= 1 - STRAY
        expected += stray
        return power * (np.log(expected, out=expected) @ counts) - (z * z).sum(axis=1) / 2

    # With like thresholds, the overlap is a share that can be counted.
    both, fewer = cells.counts[1:, 1:].sum(), min(cells.first[0], cells.second[0])
    overlap, unlike = (both + 0.5) / (fewer + 1), 1 - fewer / cells.reference
    error = 0.7 / np.sqrt(power * (fewer + 1) * overlap * (1 - overlap)) + 3 * unlike
    centre = np.array([0, 0, logit(overlap) / OVERLAP_SPREAD, 0])
    spread = np.array([1, 1, min(error / OVERLAP_SPREAD, 1.5), 1])
    start = Students.one(centre, np.diag(spread**2))

    def improve(stages: list[Weighted]) -> Students:
        last = stages[-1]
        return fit_students(last.z, tempered(last.log_weights), min(2 + len(stages), 10), rng)

    stages = importance_sample(
        log_density, start, improve, rng, ess=ess, batch=_BATCH, budget=_BUDGET
    )
    return stages[-1]
