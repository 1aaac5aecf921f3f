"""Weights that make one set of simulated years stand for each draw of the parameters in turn.

Simulating afresh for every draw would cost hundreds of times more, and the noise would pass for
uncertainty. Instead each year is simulated under a draw picked at random, and its weight for the
draw d is L_d / mean(L), where L_d is the year's likelihood under d. One year says little about
parameters that a whole record has fixed, so the weights are mild. The likelihood is that of the
year's counts in some classes: the cells of a grid for a pair, and otherwise sizes of the loss.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sbgp.aliases import Array
from sbgp.inference import events, questions
from sbgp.inference.decisions.grid import cell_chances, joint_survival
from sbgp.inference.decisions.simulation import Batch, slots
from sbgp.sample import EVENTS, Exceedances, Record

_DRAWS, _MOST_WEIGHTS = 400, 100_000_000
_TAIL_NODES, _CHUNK = 18, 2000


class Classes(NamedTuple):
    """Classes of events, and the chance of each in a block, with a row for each draw."""

    of: Callable[[Array, Array], NDArray[np.intp]]  # from events' values and losses
    chances: Array


def grid_classes(law: events.Law, values: Array) -> Classes:
    """Return the cells of a grid that suits some simulated pairs."""
    first, second = (
        np.append(x.min() - np.ptp(np.quantile(x, [0, 0.9])), edges(x)) for x in values.T
    )
    # The last cells are open above, so nothing lies beyond them.
    survival = np.pad(joint_survival(law, first, second)[1:], [(0, 0), (0, 1), (0, 1)])

    def cell(x: Array, _: Array) -> NDArray[np.intp]:
        row, column = np.searchsorted(first[1:], x[:, 0]), np.searchsorted(second[1:], x[:, 1])
        return np.asarray(row * len(second) + column)

    return Classes(cell, cell_chances(survival).reshape(len(survival), -1))


def edges(x: Array) -> Array:
    """Return levels that ever fewer of the values exceed."""
    tails = np.append([0.85, 0.7], np.geomspace(0.5, min(3 / len(x), 0.1), _TAIL_NODES))
    # Each is raised a little, so that round-off cannot put a repeated value on either side of it.
    return np.unique(np.quantile(x, 1 - tails) + 1e-7 * np.ptp(np.quantile(x, [0.1, 0.9])))


class YearWeights:
    """A row for each of some draws, with a weight for each year. Batches of years fill it in."""

    def __init__(
        self, record: Exceedances | Record, exceeding: Array, classes: Classes, years: int
    ) -> None:
        self._classes, self._slots, self._listed = classes, slots(record), record.kind == EVENTS
        self._mean = questions.blocks_per_year(record) * exceeding[1:, None]
        self._logs = np.log(classes.chances + 1e-3 * classes.chances.mean(axis=0) + 1e-300)
        draws = min(_DRAWS, len(self._mean), _MOST_WEIGHTS // years)
        self._kept = np.linspace(0, len(self._mean) - 1, draws).astype(int)
        self._weights = np.empty((draws, years), np.float32)

    def add(self, batch: Batch, losses: Array) -> None:
        """Weigh the years of a batch, given each event's loss."""
        cell, size = self._classes.of(batch.values, losses), self._logs.shape[1]
        log_quiet = np.log(np.maximum(1 - self._mean / self._slots, 1e-300))
        for first in batch.years[::_CHUNK]:
            n = min(_CHUNK, batch.years.stop - first)
            part = slice(*np.searchsorted(batch.year, [first, first + n]))
            places = cell[part] * n + batch.year[part] - first
            counts = np.bincount(places, minlength=size * n).reshape(size, n)
            logs = self._logs @ counts.astype(float)
            logs += -self._mean if self._listed else log_quiet * (self._slots - counts.sum(axis=0))
            likelihood = np.exp(logs - logs.max(axis=0))
            self._weights[:, first : first + n] = likelihood[self._kept] / likelihood.mean(axis=0)

    def resampled(self, rng: np.random.Generator) -> NDArray[np.float32]:
        """Finish the weights, so that each row adds up to 1.

        Each row is also a Bayesian bootstrap of the years, so the rows vary by the simulation's
        own error as well as by that of the parameters.
        """
        for first in range(0, self._weights.shape[1], _CHUNK):
            part = self._weights[:, first : first + _CHUNK]
            part *= rng.standard_exponential(part.shape)
        self._weights /= self._weights.sum(axis=1, keepdims=True, dtype=float)
        return self._weights
