"""The margins of many series: a generalized Pareto tail above each threshold, the record below.

Like series pool their shapes. Each shape has a Student prior whose centre and spread are learnt
from the other series of its pool. Neighbours share storms, so what they say is discounted to the
number of independent series that they are worth.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, cast

import numpy as np
from scipy.special import ndtr, softmax

from sbgp.aliases import Array
from sbgp.inference.copula import margins
from sbgp.inference.joint.ranks import Ranks
from sbgp.inference.joint.weather import Sites
from sbgp.sample import Record

Prior = Callable[[Array], Array]  # the log density of a shape

_CENTRES, _SPREADS = (
    part.ravel() for part in np.meshgrid(np.linspace(-1, 1.5, 101), np.geomspace(0.05, 0.4, 5))
)
_SHAPES, _DF = np.linspace(-2, 3, 501), 5
_FEWEST_POOLED, _SKEWNESS_GAP = 3, 0.1
# Units in which one kind of quantity is given. Series in units of different kinds are unlike.
_ALIKE = ("mm cm in inch inches", "m ft", "m/s km/h kn kt knots mph", "m3/s l/s cfs")
# A lattice of even points in the unit square, over which a posterior is averaged.
LATTICE = (np.arange(377) + 0.5) / 377, (np.arange(377) * 233 % 377 + 0.5) / 377


class Tails(NamedTuple):
    """The fitted tails, with a column for each series.

    Attributes:
        origins, steps: Where each tail starts, and the step to which it is rounded (or 0).
        posterior: Even points of each posterior of the shape and the scale, shape (2, points, d).
        draws: Joint draws of the shapes, the scales and the rates of exceedance: (3, draws, d).
    """

    origins: Array
    steps: Array
    posterior: Array
    draws: Array


def like_series(record: Record) -> list[Sites]:
    """Return the pools: three or more series with one kind of unit and no gap in their skewness.

    The skewness is the third L-moment ratio of all the values, which no change of unit alters.
    """
    kinds = [next((k for k in _ALIKE if unit.lower() in k.split()), unit) for unit in record.units]
    skewness = np.array([_skewness(x[~np.isnan(x)]) for x in record.blocks.T])
    gap = max(_SKEWNESS_GAP, 2 / np.sqrt(np.median((~np.isnan(record.blocks)).sum(axis=0))))
    pools = []
    for kind in dict.fromkeys(kinds):
        ordered = np.array([j for j in np.argsort(skewness) if kinds[j] == kind])
        pools += np.split(ordered, np.flatnonzero(np.diff(skewness[ordered]) > gap) + 1)
    return [np.sort(pool) for pool in pools if len(pool) >= _FEWEST_POOLED]


def fit_tails(
    record: Record,
    thresholds: Array,
    ranks: Ranks,
    pools: list[Sites],
    errors: Callable[[Array], Array],
) -> tuple[Tails, list[Prior]]:
    """Return the tails, and the priors of their shapes.

    `errors` turns influences into joint draws of standard normal errors.
    """
    series = [x[~np.isnan(x)] for x in record.blocks.T]
    origins, steps = np.transpose(list(map(margins.origin, series, thresholds)))
    classes = [
        margins.Classes.of(x[x > threshold] - origin, step)
        for x, threshold, origin, step in zip(series, thresholds, origins, steps, strict=True)
    ]
    tails = [margins.Tail(*given) for given in zip(classes, 1 / ranks.runs, strict=True)]
    priors: list[Prior] = [margins.shape_prior] * len(tails)
    rate, stretch, bend = ranks.influences
    bend = bend / np.sqrt((bend**2).sum(axis=0) + 1e-12)
    for pool in pools:
        worth = len(pool) / ranks.correlations[np.ix_(pool, pool)].clip(0).sum()
        together = bend[:, pool].mean(axis=1)
        for j, prior in zip(pool, _pooled_priors([tails[j] for j in pool], worth), strict=True):
            alone, priors[j] = tails[j], prior
            tails[j] = margins.Tail(classes[j], 1 / ranks.runs[j], prior)
            own = min(_variance(tails[j]) / _variance(alone), 1)  # the rest of its error is shared
            bend[:, j] = own * bend[:, j] + (1 - own) * together

    uniforms = zip(tails, ndtr(errors(bend)).T, ndtr(errors(stretch)).T, strict=True)
    draws = np.stack([tail.quantiles(first, second) for tail, first, second in uniforms], axis=-1)
    counts, inflation = ranks.above.sum(axis=0), np.maximum(ranks.inflation(rate), 1)
    odds = np.exp(errors(rate) * np.sqrt(inflation / counts / (1 - ranks.rates))) * ranks.rates
    rates = odds / (odds + 1 - ranks.rates)
    posterior = np.stack([tail.quantiles(*LATTICE) for tail in tails], axis=-1)
    return Tails(origins, steps, posterior, np.array([*draws, rates])), priors


def _pooled_priors(tails: list[margins.Tail], worth: float) -> list[Prior]:
    """Return each shape's log prior given the others, whose likelihood has the power `worth`."""
    distances = (_SHAPES - _CENTRES[:, None]) / _SPREADS[:, None]
    densities = (1 + distances**2 / _DF) ** (-(_DF + 1) / 2) / _SPREADS[:, None]
    edges, evidence = (_SHAPES[1:] + _SHAPES[:-1]) / 2, []
    for shapes, mass in (tail.grid() for tail in tails):
        likelihood = (mass / np.exp(margins.shape_prior(shapes))).ravel()
        binned = np.bincount(np.searchsorted(edges, shapes.ravel()), likelihood, len(_SHAPES))
        evidence.append(np.log(densities @ binned))
    others = worth * (np.sum(evidence, axis=0) - evidence) + margins.shape_prior(_CENTRES)
    logs = np.log(softmax(others, axis=1) @ densities)
    return [cast(Prior, partial(np.interp, xp=_SHAPES, fp=row)) for row in logs]


def _skewness(values: Array) -> float:
    x, n = np.sort(values - values.mean()), len(values)
    below = np.arange(n) / (n - 1)
    two_below = below * (np.arange(n) - 1) / (n - 2)
    return float(3 * (two_below - below) @ x / (below @ x))


def _variance(tail: margins.Tail) -> float:
    shapes, mass = tail.grid()
    return float((mass * (shapes - (mass * shapes).sum()) ** 2).sum())
