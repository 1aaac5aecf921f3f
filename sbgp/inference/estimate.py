"""A number, or an array of them, with an interval."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv

from sbgp.aliases import Array


def tail_levels(level: float) -> Array:
    """Return the two probabilities that bound a central interval of the given level."""
    if not 0 < level < 1:
        raise ValueError(f"level must lie strictly between 0 and 1, such as 0.95; got {level}")
    return np.array([1 - level, 1 + level]) / 2


def share_draws(count: int, among: int, size: int, stream: int = 0) -> Array:
    """Return count / among, then evenly spread draws from its Jeffreys posterior.

    That posterior is Beta(count + 1/2, among - count + 1/2). Streams 0 and 1 are the first two
    Halton sequences, and are unrelated to each other.
    """
    base, index = 2 + stream, np.arange(1, size)[:, None]
    places = base ** np.arange(32)
    spread = (index // places % base / (base * places)).sum(axis=1)
    return np.append(count / among, betaincinv(count + 0.5, among - count + 0.5, spread))


class Estimate(NamedTuple):
    """An estimate and the ends of its interval: three floats, or three arrays of one shape."""

    estimate: Any
    """The point estimate."""
    lower: Any
    """The lower end of the interval."""
    upper: Any
    """The upper end of the interval."""

    @classmethod
    def of(cls, parts: ArrayLike) -> "Estimate":
        """Take the estimate and its two ends from the first axis of an array."""
        rows = np.asarray(parts, dtype=float)
        return cls(*(rows.tolist() if rows.ndim == 1 else rows))

    @classmethod
    def from_draws(cls, point: ArrayLike, draws: ArrayLike, level: float = 0.95) -> "Estimate":
        """Take the central interval of `draws` along their first axis.

        The ends are draws themselves, so an interval can end exactly on a boundary such as
        eta = 1, and infinite draws do no harm.
        """
        ordered = np.sort(draws, axis=0)
        outside = max(int(tail_levels(level)[0] * (len(ordered) + 1) + 1e-9) - 1, 0)
        parts = np.asarray(point, dtype=float), ordered[outside], ordered[-1 - outside]
        return cls(*(float(part) if np.ndim(part) == 0 else part for part in parts))

    def __format__(self, spec: str) -> str:
        """Format a single estimate as `estimate (lower to upper)`.

        Example:
            >>> f"{Estimate(0.5, 0.25, 1.0):.2f}"
            '0.50 (0.25 to 1.00)'
        """
        if not spec:
            return repr(self)
        return "{} ({} to {})".format(*(format(part, spec).removesuffix(".") for part in self))


def with_interval(values: Array, level: float) -> Estimate:
    """Return the estimate in row 0 with the central interval of the other rows."""
    return Estimate.from_draws(values[0], values[1:], level)
