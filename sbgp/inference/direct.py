"""Probabilities of a fit in which the excesses themselves are sBGP, as in the paper."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from sbgp.aliases import Array, Mask
from sbgp.distributions import batch
from sbgp.distributions.parameters import to_natural
from sbgp.distributions.sampling import simulate
from sbgp.distributions.total import sum_sf
from sbgp.inference.estimate import share_draws
from sbgp.sample import Exceedances


class DirectLaw:
    """A `sbgp.inference.events.Law`: P(X in A) = rate * P(Y in A - u).

    The rate is the share of blocks that are exceedances, or 1 if the blocks are unknown. Up to
    `most` evenly spaced draws are joined with its uncertainty, without random numbers.
    """

    def __init__(self, sample: Exceedances, estimate: Array, draws: Array, most: int) -> None:
        rows = np.linspace(0, len(draws) - 1, min(most, len(draws))).astype(int)
        self._natural, self._u = to_natural(np.vstack([estimate, draws[rows]])), sample.thresholds
        self.eta = np.append(estimate[0], draws[rows, 0])
        size, blocks = len(self._natural), sample.n_blocks
        self.exceeding = np.ones(size) if blocks is None else share_draws(len(sample), blocks, size)

    def _each(
        self, function: Callable[..., Array], *arguments: object, natural: Array | None = None
    ) -> Array:
        """Evaluate at the estimate in full accuracy, and at the draws quickly."""
        natural = self._natural if natural is None else natural
        parts = [(natural[:1], False), (natural[1:], True)]
        values = [function(rows, *arguments, fast=fast) for rows, fast in parts if len(rows)]
        return self.exceeding[:, None] * np.vstack(values)

    def single(self, j: int, x: Array) -> Array:
        return self._each(batch.marginal_sf, j, x - self._u[j])

    def both(self, x: Array) -> Array:
        return self._each(batch.sf, x - self._u)

    def total(self, totals: Array, weights: Array) -> Array:
        scaled = self._natural * np.concatenate([np.ones(3), weights, np.ones(2)])
        return self._each(sum_sf, np.maximum(totals - weights @ self._u, 0), natural=scaled)

    def level(self, j: int, chances: Array) -> tuple[Array, Mask]:
        tail = chances / self.exceeding[:, None]
        at_threshold = batch.marginal_sf(self._natural, j, np.zeros(1))
        inside = np.minimum(tail, at_threshold)
        excess = batch.marginal_isf(self._natural, j, inside, fast=True)
        excess[:1] = batch.marginal_isf(self._natural[:1], j, inside[:1])
        return self._u[j] + excess, tail > at_threshold

    def simulate(self, rows: NDArray[np.intp], rng: np.random.Generator) -> Array:
        return self._u + simulate(self._natural[rows], 1, rng)[:, 0]
