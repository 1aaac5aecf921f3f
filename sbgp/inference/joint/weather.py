"""Kinds of weather, and the map from independent normal variables to the sites' normal scores.

Each gamma piece is the quantile of one standard normal variable. The search for rare events can
then move the pieces smoothly, whatever their shapes.
"""

from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sbgp.aliases import Array, Mask
from sbgp.inference.joint.forms import FORMS, Form, gamma_quantile

Sites = NDArray[np.intp]
Single = NDArray[np.float32]

REACH = 8.5  # normal scores are followed this far, to a chance of 1e-17
_NODES = np.linspace(-REACH, REACH, 171)
_STEPS = np.linspace(-REACH, REACH, 2177)
_SMALLEST = 1e-36  # sums of such pieces still fit in single precision


class Weather(NamedTuple):
    """The dependence within one group of sites.

    Attributes:
        form: A position in `FORMS`.
        subsets: Which sites each kind of weather reaches, shape (kinds, all sites).
        masses: The mass of each kind. Those that reach any one site of the group add to 1.
    """

    form: int
    subsets: Mask
    masses: Array

    @property
    def sites(self) -> Mask:
        """Which sites belong to the group."""
        return np.asarray(self.subsets.any(axis=0))

    @property
    def shares(self) -> Array:
        """The mass that each pair of sites has in common."""
        return np.asarray((self.subsets.T * self.masses) @ self.subsets)

    def among(self, sites: Sites) -> "Weather":
        """Return the same law for some sites, merging the kinds that they cannot tell apart."""
        subsets, kind = np.unique(self.subsets[:, sites], axis=0, return_inverse=True)
        masses = np.bincount(kind, self.masses).astype(float)
        order = np.argsort(-masses, kind="stable")
        order = order[subsets[order].any(axis=1)]
        return Weather(self.form, subsets[order], masses[order])


class Sampler:
    """Turns `size` independent normal variables into the normal scores of some sites.

    Args:
        groups: The weather of each group. Groups are independent of each other.
        sites: The positions of the sites wanted.
    """

    def __init__(self, groups: Sequence[Weather], sites: Sites) -> None:
        self._groups: list[tuple[Mask, Form]] = []
        pieces: list[tuple[float, Mask, Mask]] = []  # a shape, and the N_j and H_j that it enters
        nowhere = np.zeros(len(sites), dtype=bool)
        for weather in (group.among(sites) for group in groups if group.sites[sites].any()):
            form = FORMS[weather.form]
            kinds = list(zip(weather.subsets, weather.masses, strict=True))
            self._groups.append((weather.sites, form))
            if np.isfinite(form.m):
                pieces += [(form.m * mass, reached, nowhere) for reached, mass in kinds]
            if form.common:
                pieces.append((form.k, nowhere, weather.sites))
            elif np.isfinite(form.k):
                pieces += [(form.k * mass, nowhere, reached) for reached, mass in kinds]
        shapes, above, below = zip(*pieces, strict=True)
        self.size = len(shapes)
        self._sums = np.hstack([above, below]).T.astype(np.float32)
        self._constant = ~self._sums.any(axis=1)
        logs = [np.interp(_STEPS, _NODES, _log_quantiles(shape)) for shape in shapes]
        self._pieces = np.exp(logs, dtype=np.float32).ravel()
        self._starts = (np.arange(self.size, dtype=np.int32) * len(_STEPS))[:, None]

    def __call__(self, z: Single) -> Single:
        """Return the scores, shape (sites, n), for z of shape (size, n)."""
        step = z.clip(-REACH, REACH)
        step *= (len(_STEPS) - 1) / (2 * REACH)
        step += len(_STEPS) / 2
        sums = self._sums @ self._pieces.take(step.astype(np.int32) + self._starts)
        sums[self._constant] = 1
        numerators, denominators = np.split(np.log(sums, out=sums), 2)
        y = numerators - denominators
        for rows, form in self._groups:
            low, high, scores = _scores(form)
            y[rows] = look_up(scores, (y[rows] - low) / (high - low))
        return y

    def draw(self, n: int, rng: np.random.Generator) -> Single:
        """Return the scores of n independent blocks."""
        sizes = np.diff(np.append(np.arange(0, n, 2000), n))
        parts = [self(rng.standard_normal((self.size, size), np.float32)) for size in sizes]
        return np.hstack(parts)


def look_up(table: NDArray[Any], place: NDArray[Any], row: Any = 0) -> NDArray[Any]:
    """Interpolate along a table's last axis, at places from 0 to 1, in its rows counted flat."""
    length = table.shape[-1]
    position = place.clip(0, 1 - 1e-6) * (length - 1)
    whole = np.floor(position)
    index = whole.astype(np.intp) + row * length
    left = table.take(index)
    return np.asarray(left + (table.take(index + 1) - left) * (position - whole))


@lru_cache(maxsize=8192)
def _log_quantiles(shape: float) -> Array:
    return np.log(np.maximum(gamma_quantile(shape, _NODES), _SMALLEST))


@cache
def _scores(form: Form) -> tuple[float, float, Single]:
    """Return the ends of the range of log V, and the normal scores at even steps between them."""
    logs = np.log(form.quantile(_STEPS))
    scores = np.interp(np.linspace(logs[0], logs[-1], 8192), logs, _STEPS)
    return float(logs[0]), float(logs[-1]), scores.astype(np.float32)
