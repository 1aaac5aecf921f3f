"""Weights that make one set of simulated years stand for each draw of the parameters in turn.

Simulating afresh for every draw would cost hundreds of times more, and the noise would pass for
uncertainty. Instead each year is simulated under a draw picked at random, and its weight for the
draw d is L_d / mean(L), where L_d is the year's likelihood under d. One year says little about
parameters that a whole record has fixed, so the weights are mild. The likelihood is that of the
year's counts in the cells of a grid, which needs only the joint survival function.
"""

import numpy as np
from numpy.typing import NDArray

from sbgp.aliases import Array
from sbgp.inference import events, questions
from sbgp.inference.decisions.grid import cell_chances, joint_survival
from sbgp.sample import EVENTS

_DRAWS, _TAIL_NODES, _CHUNK = 400, 18, 2000


def year_weights(
    fit: events.Fitted,
    values: Array,
    year: NDArray[np.intp],
    years: int,
    rng: np.random.Generator,
) -> NDArray[np.float32]:
    """Return a row for each of some draws, with a weight for each year; a row adds up to 1.

    Each row is also a Bayesian bootstrap of the years, so the rows vary by the simulation's own
    error as well as by that of the parameters.

    Args:
        fit: The fit.
        values: The events of `fit.simulate(years, uncertainty=True)`, shape (n, 2).
        year: The year of each, counted from 0 and in order.
        years: The number of years.
        rng: The generator.
    """
    law, yearly = fit.law(events.MOST_DRAWS), questions.blocks_per_year(fit.sample)
    nodes = [_nodes(x) for x in values.T]
    # The last cells are open above, so nothing lies beyond them.
    survival = np.pad(joint_survival(law, *nodes)[1:], [(0, 0), (0, 1), (0, 1)])
    chances = cell_chances(survival).reshape(len(survival), -1)
    log_chances = np.log(chances + 1e-3 * chances.mean(axis=0) + 1e-300)
    i, k = (np.searchsorted(edges, x) - 1 for edges, x in zip(nodes, values.T, strict=True))
    cell, size = i * len(nodes[1]) + k, chances.shape[1]

    mean, slots, listed = (
        yearly * law.exceeding[1:, None],
        np.ceil(yearly),
        fit.sample.kind == EVENTS,
    )
    log_quiet = np.log(np.maximum(1 - mean / slots, 1e-300))
    kept = np.linspace(0, len(mean) - 1, min(_DRAWS, len(mean))).astype(int)
    weights = np.empty((len(kept), years), np.float32)
    for first in range(0, years, _CHUNK):
        n = min(_CHUNK, years - first)
        part = slice(*np.searchsorted(year, [first, first + n]))
        counts = np.bincount(cell[part] * n + year[part] - first, minlength=size * n).reshape(-1, n)
        logs = log_chances @ counts.astype(float)
        logs += -mean if listed else log_quiet * (slots - counts.sum(axis=0))
        likelihood = np.exp(logs - logs.max(axis=0))
        resampled = rng.standard_exponential((len(kept), n))
        weights[:, first : first + n] = resampled * likelihood[kept] / likelihood.mean(axis=0)
    weights /= weights.sum(axis=1, keepdims=True, dtype=float)
    return weights


def _nodes(x: Array) -> Array:
    """Return a level below all the values, and then levels that ever fewer of them exceed."""
    tails = np.append([0.85, 0.7], np.geomspace(0.5, min(3 / len(x), 0.1), _TAIL_NODES))
    # Each is raised a little, so that round-off cannot put a repeated value on either side of it.
    inner = np.unique(np.quantile(x, 1 - tails) + 1e-7 * np.ptp(np.quantile(x, [0.1, 0.9])))
    return np.append(x.min() - np.ptp(np.quantile(x, [0, 0.9])), inner)
