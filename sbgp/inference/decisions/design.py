"""Design events: the most likely point of a return curve, and others along it.

The most likely event is where the joint density is highest on the curve (Salvadori, De Michele and
Durante, 2011). It is sought where both series are above their thresholds: below one, values are
the record's own, and dry days would have an infinite density. The alternatives are quantiles of the
position of a block that falls anywhere on the curve. The law of that position is the density
divided by the slope of the event's probability across the curve.

Both are read from a grid whose nodes are evenly spaced in each series' log probability of being
exceeded. Each draw of the parameters has its own curve and its own events on it, and those give
the intervals.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from sbgp.aliases import Array, Mask
from sbgp.errors import warn
from sbgp.inference import events, questions
from sbgp.inference.copula.law import bisect
from sbgp.inference.decisions.grid import cell_chances, joint_survival, read
from sbgp.inference.estimate import Estimate, tail_levels, with_interval

MOST_LIKELY = "most likely"

_DRAWS, _CELLS, _TINY = 200, 30, 1e-300
# A curve is followed by where it crosses the grid's diagonals, named by the indices' difference.
_DIAGONALS = np.linspace(-_CELLS, _CELLS, 16 * _CELLS + 1)
# A curve for "either" never ends. It is followed until one series is this much rarer, in logs.
_ARM = 5.0


class _Curves(NamedTuple):
    """Return curves, with a row for the estimate and each draw, and a column for each diagonal."""

    middle: Array  # the mean of the two indices
    log_density: Array  # -inf unless both series are above their thresholds
    weight: Array  # in proportion to the chance of that position; 0 off the grid
    outside: Mask  # where a curve leaves the modelled region


def design_events(
    fit: events.Fitted, years: float, event: str, level: float, alternatives: ArrayLike
) -> pd.DataFrame:
    """Do the work of `Fit.design_events`."""
    if event not in ("both", "either"):
        raise ValueError(f"design events lie on the curves of 'both' or 'either', not {event!r}")
    if (period := questions.return_periods(years)).ndim:
        raise ValueError(f"design events are for one return period at a time, got {years!r}")
    shares, region = questions.numbers(alternatives).ravel(), fit.region
    if not ((shares > 0) & (shares < 1)).all():
        raise ValueError(
            f"alternatives are shares between 0 and 1, such as (0.1, 0.9); got {alternatives!r}"
        )
    yearly, law = questions.blocks_per_year(region), fit.law(_DRAWS)
    chance = 1 / (yearly * float(period))
    rates = np.array([law.single(j, region.thresholds[j : j + 1])[0, 0] for j in (0, 1)])
    commonest = law.both(region.thresholds[None])[0, 0] if event == "both" else rates.min()
    refusal = ValueError(
        f"the {period:g}-year curve of {event!r} is too near the thresholds, and runs outside the "
        f"modelled region: ask for well over {1 / (yearly * commonest):.3g} years, or fit at lower "
        "thresholds"
    )
    if chance >= commonest:
        raise refusal
    nodes = _nodes(fit, law, rates, chance, event)
    curves = _trace(law, nodes, region.thresholds, chance, event)
    kept = np.asarray(np.isfinite(curves.log_density).any(axis=1))
    if curves.outside[0].any() or not kept[0]:
        raise refusal
    if (curves.outside.any(axis=1) | ~kept).mean() > tail_levels(level)[0]:
        warn("the intervals are cut near the thresholds, where the model ends")
    curves = _Curves._make(part[kept] for part in curves)

    chosen = np.column_stack([_most_likely(curves), _quantiles(curves.weight, shares)])
    middle = np.take_along_axis(curves.middle, chosen, axis=1)
    indices = middle[..., None] + _DIAGONALS[chosen, None] * [0.5, -0.5]
    points = _levels(nodes, indices)
    points[0] = _onto_curve(fit, nodes, indices[0], chance, event)
    for name in np.array(region.names)[_levels(nodes, indices[0, 0] - 1) < region.thresholds]:
        warn(
            f"the density on the curve is highest where {name} nears its threshold, so the most "
            "likely event is an extreme of the other series alone: try the alternatives too"
        )
    found = np.stack(with_interval(points, level), axis=-1).reshape(-1, 6)
    labels = pd.Index([MOST_LIKELY, *(f"{100 * share:g}%" for share in shares)], name="event")
    return pd.DataFrame(found, labels, pd.MultiIndex.from_product([region.names, Estimate._fields]))


def _nodes(fit: events.Fitted, law: events.Law, rates: Array, chance: float, event: str) -> Array:
    """Return the two series' levels, equally rare, over a range that holds the draws' curves."""
    ends = [np.quantile(law.level(j, np.array([chance]))[0], [0.005, 0.995]) for j in (0, 1)]
    rarity = -np.log([law.single(j, x)[0] + chance * 1e-3 for j, x in enumerate(ends)])
    if event == "both":
        low, high = 0.0, rarity.max() + 0.5
    else:
        low, high = max(rarity.min() - 0.5, -np.log(rates.min())), rarity.max() + _ARM
    chances, nodes = np.exp(-np.linspace(low, high, _CELLS + 1)), []
    for j, record in enumerate(np.asarray(fit.sample.blocks).T):
        x, tail = np.empty(len(chances)), chances <= rates[j] * (1 + 1e-9)
        x[tail] = fit.law(0).level(j, chances[tail])[0][0]
        # Below a threshold the record spaces the nodes, moved to the climate of the fit.
        shift = fit.region.thresholds[j] - np.quantile(record, 1 - rates[j])
        x[~tail] = np.quantile(record, 1 - chances[~tail]) + shift
        if not tail[0]:
            x[0] = min(x[0], record.min()) - 1e-6 * record.std()
        # Tied nodes, such as those of dry days, are spread up to the next level.
        distinct = np.flatnonzero(np.diff(x, prepend=-np.inf) > 1e-5 * record.std())
        nodes.append(np.interp(np.arange(len(x)), distinct, x[distinct]))
    return np.array(nodes)


def _trace(law: events.Law, nodes: Array, thresholds: Array, chance: float, event: str) -> _Curves:
    """Find where the event has the given chance, on each diagonal and in each row."""
    surface = joint_survival(law, *nodes)
    log_cells = np.log(cell_chances(surface) + 1e-12 * surface[:, :-1, :-1] + _TINY)
    if event == "either":
        surface = law.single(0, nodes[0])[..., None] + law.single(1, nodes[1])[:, None] - surface
    rarity, half = -np.log(np.maximum(surface / chance, 1e-9)), _DIAGONALS / 2

    def at(middle: Array) -> Array:
        return read(rarity, middle + half, middle - half)

    first = np.tile(np.abs(half), (len(rarity), 1))
    last = _CELLS - first
    middle = bisect(lambda m: at(m) < 0, first, last, 13)
    a, b = middle + half - 0.5, middle - half - 0.5  # among the cells' centres
    below = (nodes < thresholds[:, None] - 1e-9 * np.abs(thresholds[:, None])).sum(axis=1)
    crosses = (at(first) < 0) & (at(last) > 0)
    outside = crosses & (a < below[0]) & (b < below[1]) & (event == "both")
    slope = np.maximum(at(middle + 0.25) - at(middle - 0.25), 1e-9)
    slope /= np.minimum(middle + 0.25, last) - np.maximum(middle - 0.25, first) + 1e-9
    weight = np.where(crosses & ~outside, np.exp(read(log_cells, a, b)) / slope, 0)
    widths = np.diff(nodes)
    log_areas = np.log(np.outer(*np.where(widths > 0, widths, np.inf)).clip(max=1 / _TINY))
    # A cell that straddles a threshold is passed over, by extending the slope of the next ones.
    # The slope is bounded, because in nearly empty cells it is round-off.
    logs, i, k = log_cells - log_areas, np.maximum(a, below[0]), np.maximum(b, below[1])
    density = read(logs, i, k)
    density += np.clip(density - read(logs, 2 * i - a, 2 * k - b), -0.5, 0.5)
    above = (_levels(nodes, np.stack([a, b], axis=-1) + 0.5) >= thresholds).all(axis=-1)
    return _Curves(middle, np.where(above & (weight > 0), density, -np.inf), weight, outside)


def _most_likely(curves: _Curves) -> NDArray[np.intp]:
    """Return the diagonal with the highest density, after smoothing away the grid's ripple."""
    logs, kernel = curves.log_density, np.exp(-((_DIAGONALS - _DIAGONALS[:, None]) ** 2) / 2)
    on_curve, density = np.isfinite(logs), np.exp(logs - logs.max(axis=1, keepdims=True))
    return np.where(on_curve, density @ kernel / (on_curve @ kernel + _TINY), 0).argmax(axis=1)


def _quantiles(weight: Array, shares: Array) -> NDArray[np.intp]:
    """Return the diagonals before which the given shares of each row's weight lie."""
    passed = weight.cumsum(axis=1)
    return np.asarray((passed[..., None] < shares * passed[:, -1:, None]).sum(axis=1))


def _levels(nodes: Array, indices: Array) -> Array:
    steps = np.arange(_CELLS + 1)
    return np.stack([np.interp(indices[..., j], steps, nodes[j]) for j in (0, 1)], axis=-1)


def _onto_curve(
    fit: events.Fitted, nodes: Array, indices: Array, chance: float, event: str
) -> Array:
    """Remove the grid's error, so that each event has just the return period asked for."""
    # Up to a threshold the probability moves in steps, so a level near one stays where it is.
    law, clear = fit.law(0), _levels(nodes, indices - 1) > fit.region.thresholds
    moving = clear | ~clear.any(axis=1, keepdims=True) | (event == "either")

    def moved(step: Array) -> Array:
        return _levels(nodes, indices + step[:, None] * moving)

    def too_common(step: Array) -> Mask:
        x = moved(step)
        found = law.both(x)
        if event == "either":
            found = law.single(0, x[:, 0]) + law.single(1, x[:, 1]) - found
        return np.asarray(found[0] > chance)

    reach = np.full(len(indices), _CELLS / 2)
    return moved(bisect(too_common, -reach, reach, 18))
