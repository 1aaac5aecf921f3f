"""Return levels of a sum, whose probability has no inverse in closed form."""

import numpy as np

from sbgp.aliases import Array, Mask
from sbgp.inference.estimate import Estimate, with_interval
from sbgp.inference.protocols import Fitted

_NODES, _SHARES = 8, (0, 0.05, 0.25, 0.5, 0.75, 0.95)
# This root of a probability is nearly as straight as its logarithm, and allows for zero.
_ROOT = 20


def sum_levels(
    fit: Fitted, chances: Array, weights: Array, level: float, most: int
) -> tuple[Estimate, Mask]:
    """Return the totals with the given chances, and where the threshold stands in for them.

    Probabilities are interpolated between totals that bracket every draw's answer. More totals are
    then tried near the estimate and the ends of its interval.
    """
    # The paper's model needs a quadrature for each draw, so fewer of them are used.
    law = fit.law(most if fit.method == "copula" else most // 5)
    start = weights @ fit.region.thresholds

    # If a sum is above its ceiling, then one series is above its part of it.
    ceilings = weights[0] * law.level(0, chances / 2)[0] + weights[1] * law.level(1, chances / 2)[0]
    unit = max(ceilings[0].min() - start, 1e-9 * abs(start)) / 2
    highest = np.log1p(np.maximum(ceilings - start, 0) / unit)
    steps = np.append(np.linspace(0, highest.max(), _NODES), np.quantile(highest, _SHARES))
    known = dict[float, Array]()
    for _ in range(3):
        known |= zip(steps, law.total(start + unit * np.expm1(steps), weights).T, strict=True)
        found = np.minimum(_invert(known, chances), highest)
        ends = np.unique(with_interval(found, level)[1:])
        steps = ends[:: -(-len(ends) // _NODES)]
    at_estimate = fit.law(0)
    central = {step: values[:1] for step, values in known.items()}
    for _ in range(3):
        totals = start + unit * np.expm1(found[0])
        central |= zip(found[0], at_estimate.total(totals, weights).T, strict=True)
        found[0] = _invert(central, chances)[0]
    answer = with_interval(start + unit * np.expm1(found), level)
    return Estimate(*np.maximum(answer, _floor(fit, chances, weights, level, most))), found == 0


def _invert(known: dict[float, Array], chances: Array) -> Array:
    """Return the steps at which each row has the chances, given its chances at some steps."""
    steps = sorted(known)
    rows = np.minimum.accumulate([known[step] for step in steps]).T
    return np.array(
        [np.interp(-(chances ** (1 / _ROOT)), -(row ** (1 / _ROOT)), steps) for row in rows]
    )


def _floor(fit: Fitted, chances: Array, weights: Array, level: float, most: int) -> Array:
    """Return what one series gives with the other at its lowest, below which no sum can be."""
    moved = np.minimum(fit.region.thresholds - fit.sample.thresholds, 0)
    lowest = np.asarray(fit.sample.blocks).min(axis=0) + moved
    law, floors = fit.law(most), []
    for j, other in [(0, 1), (1, 0)]:
        levels, cut = law.level(j, chances)
        sums = np.where(cut, -np.inf, weights[j] * levels + weights[other] * lowest[other])
        floors.append(with_interval(sums, level))
    return np.asarray(np.max(floors, axis=0))
