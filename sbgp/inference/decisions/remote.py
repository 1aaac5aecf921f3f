"""What a loss does beyond the reach of a simulation, read from the fitted tails.

The loss is followed outwards along paths: each series alone, with the others low or at their
thresholds, and all series at once. Where each alone has the chance p, all at once have a chance of
the order of p^(1 / eta).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sbgp.aliases import Array

RowLoss = Callable[[Array], Array]  # from events, one to a row, to their losses

_COMMONEST = 0.1  # a year
_REMOTE = np.array([1e-10, 1e-12])  # the chances between which a loss's growth is measured
_KNOTS, _NODES = 6, 48
_FURTHER = np.cumsum(np.linspace(0.5, 3, 60))  # in log chance, where the growth is extrapolated
_LARGEST = 1e250
_UNSEEN = 10  # an event that a simulation expects this often would have been seen in it
_ENDLESS = np.array([1e20, 1e30])  # a loss that is the same at these multiples of a level is capped


class Remote(NamedTuple):
    """A loss, or a gain, along the paths, under each of m draws.

    Attributes:
        reach: The largest that any simulated event has.
        tail_index: The power of the return period with which the loss grows in the end.
        alone: The loss at nodes along each series, with the others low and then at their
            thresholds, shape (2, series, m, nodes).
        together: The loss at the nodes with all series out there, shape (m, nodes).
        rates: The yearly rate of one series' events for which each node stands.
        joint_rates: The same for all series at once, shape (m, nodes).
    """

    reach: float
    tail_index: Array
    alone: Array
    together: Array
    rates: Array
    joint_rates: Array

    def mean_above(self, start: float, end: float, years: int) -> tuple[Array, Array]:
        """Return bounds, in each draw, on the yearly sum of the part of each loss in that range.

        No event of so many simulated years reached `start`, so only rare ones can.
        """
        alone, together = (np.clip(x - start, 0, end - start) for x in (self.alone, self.together))
        least = (np.minimum(alone.min(axis=0), together) @ self.rates).max(axis=0)
        rare = np.cumsum(self.rates[::-1])[::-1] < _UNSEEN / years
        apart = (alone.max(axis=0) @ (self.rates * rare)).sum(axis=0)
        return least, np.max([least, apart, (together * self.joint_rates).sum(axis=1)], axis=0)


def follow(
    loss: RowLoss,
    levels: Callable[[Array], Array],
    bases: Array,
    eta: Array,
    yearly: float,
    span: tuple[float, float],
) -> tuple[Remote, Remote]:
    """Follow a loss outwards, and then its negative, the gain.

    Args:
        loss: The loss.
        levels: From k chances in a block to each series' levels, shape (m, k, series).
        bases: A low value of each series, and then its threshold.
        eta: The coefficient of tail dependence in each draw.
        yearly: The number of blocks in a year.
        span: The smallest and the largest simulated loss of an event.
    """
    knots = np.append(np.geomspace(min(_COMMONEST / yearly, 0.01), _REMOTE[0], _KNOTS), _REMOTE[1])
    at_knots = levels(knots)
    # Excesses are nearly a power of the chance where the tail is heavy, and matter only there.
    rarity = -np.log(np.geomspace(knots[0], knots[-1], _NODES))
    between = np.array([np.interp(rarity, -np.log(knots), row) for row in np.eye(len(knots))]).T
    far = at_knots[:, -2:] - bases[1]
    nodes = bases[1] + np.exp(between @ np.log(np.maximum(at_knots - bases[1], 1e-300)))
    points = np.hstack([nodes, at_knots[:, -2:], bases[1] + far[:, 1:] * _ENDLESS[:, None]])

    each_series = np.eye(len(bases[1])) > 0
    alone = [_along(loss, np.where(j, points, base)) for base in bases for j in each_series]
    paths = np.array([*alone, _along(loss, points)])
    rarity = np.append(rarity, rarity[-1] + _FURTHER)
    step, power = yearly * np.gradient(rarity), 1 / eta[:, None]
    rates = step * np.exp(-rarity), step * power * np.exp(-rarity * power)
    return (
        Remote(span[1], *_extended(paths, eta), *rates),
        Remote(-span[0], *_extended(-paths, eta), *rates),
    )


def _extended(paths: Array, eta: Array) -> tuple[Array, Array, Array]:
    """Return the `tail_index`, `alone` and `together` of `Remote`, from the loss on the paths."""
    ends = paths[..., _NODES:]
    growth = _growth(ends)
    capped = np.isfinite(ends[..., -2]) & (ends[..., -1] <= 1.001 * ends[..., -2])
    lasting = np.where(capped, 0, growth)
    index = np.maximum(lasting[:-1].max(axis=0), lasting[-1] * eta).clip(max=99)
    last, ceiling = ends[..., 1:2], np.fmin(ends[..., -1:], _LARGEST)
    with np.errstate(all="ignore"):
        further = np.minimum(last * np.exp(growth[..., None] * _FURTHER), ceiling)
    losses = np.nan_to_num(np.dstack([paths[..., :_NODES], further]), posinf=_LARGEST)
    return index, losses[:-1].reshape(2, -1, *losses.shape[1:]), losses[-1]


def _along(loss: RowLoss, points: Array) -> Array:
    """Return the loss at each draw's points; NaN beyond the end of a table of damage."""
    with np.errstate(all="ignore"):
        try:
            return loss(points.reshape(-1, points.shape[-1])).reshape(points.shape[:-1])
        except (ValueError, IndexError, OverflowError):
            if points.shape[1] == 1:
                return np.full(points.shape[:-1], np.nan)
    return np.hstack([_along(loss, half) for half in np.array_split(points, 2, axis=1)])


def _growth(sizes: Array) -> Array:
    """Return the power with which a loss grows between the two remote chances, which come first."""
    near, far = sizes[..., 0], sizes[..., 1]
    with np.errstate(all="ignore"):
        growth = np.log(far / near) / np.log(_REMOTE[0] / _REMOTE[1])
    # A loss that has not begun by the nearer level says nothing of its growth.
    return np.fmax(np.where(far == np.inf, np.inf, np.where(near > 0, growth, 0)), 0)
