"""The forms of the model for many sites, and the law of a pair of sites under each.

Each subset J of the sites is a kind of weather with a mass a_J, and the masses of the subsets that
hold any one site add to 1. With all pieces independent, site j takes its rank from

    V_j = N_j / H_j,    N_j = sum of Gamma(m a_J),    H_j = sum of Gamma(k a_J),

both sums over the subsets that hold j. A form fixes m and k, and may put one Gamma(k) for all sites
in place of H_j. Gammas add, so the law of a pair depends only on the form and on its *share*, the
mass of the subsets that hold both sites. A shipped table holds that law.
"""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from safetensors.numpy import load_file
from scipy.special import betaincinv, gammainccinv, gammaincinv, ndtr

from sbgp.aliases import Array

PATH = Path(__file__).parents[1] / "shipped" / "joint.safetensors"

# The table cuts each series into classes at these chances of being exceeded.
RUNGS = np.array([0.5, 0.3, 0.2, 0.1, 0.05, 0.02, 0.005, 0.0015, 0.0005])
# Shares lie closest near 0 and 1, where a pair's law changes fastest.
SHARES = np.sin(np.linspace(0, 0.98 * np.pi / 2, 97)) ** 2
# The table holds every third share, and the others are interpolated.
TABULATED = SHARES[::3]
# Real records have stray values, so this part of the blocks is taken as independent.
_STRAY = 0.002


class Form(NamedTuple):
    """The shapes of the numerator and the denominator. An infinite one makes its part constant."""

    m: float
    k: float
    common: bool = False

    def __str__(self) -> str:
        if self.common:
            return "dependence lasts at every level"
        pace = "fast " if np.isinf(self.m) else "slowly " if np.isinf(self.k) else ""
        return f"dependence fades {pace}at high levels"

    def eta(self, share: float) -> float:
        """Return the coefficient of tail dependence of a pair."""
        return 1.0 if self.common or (np.isinf(self.k) and share > 0) else 1 / (2 - share)

    def quantile(self, y: Array) -> Array:
        """Return the value of V that has the normal score y."""
        if np.isinf(self.k):
            return gamma_quantile(self.m, y)
        if np.isinf(self.m):
            return 1 / gamma_quantile(self.k, -y)
        return betaincinv(self.m, self.k, ndtr(y)) / betaincinv(self.k, self.m, ndtr(-y))


FORMS = (
    *(Form(np.inf, k) for k in (0.5, 1.5, 5)),
    *(Form(m, np.inf) for m in (1, 4, 16)),
    *(Form(m, k) for m, k in ((1, 1), (1, 4), (4, 1), (4, 4), (16, 16))),
    *(Form(m, k, True) for m, k in ((1, 4), (1, 12), (4, 12), (4, 40), (16, 40))),
    *(Form(m, k, True) for m, k in ((1, 0.75), (1, 1.5), (4, 4), (16, 4), (16, 12))),
)


def gamma_quantile(shape: float, z: Array) -> Array:
    """Return the gamma variable that has the normal score z, accurately in both tails."""
    values, low = np.empty(z.shape), z < 0
    values[low], values[~low] = (
        gammaincinv(shape, ndtr(z[low])),
        gammainccinv(shape, ndtr(-z[~low])),
    )
    return values


@cache
def _table() -> Array:
    return load_file(PATH)["classes"].astype(float)


def class_chances(rungs: Array) -> Array:
    """Return a pair's chances of the classes cut at some of `RUNGS`, the lowest class first.

    The shape is (forms, shares, classes, classes).
    """
    starts = np.append(0, np.flatnonzero(np.isin(RUNGS, rungs)) + 1)
    merged = np.add.reduceat(np.add.reduceat(_table(), starts, axis=2), starts, axis=3)
    between = np.array([np.interp(SHARES, TABULATED, node) for node in np.eye(len(TABULATED))])
    chances = np.einsum("ts,ftab->fsab", between, merged)
    independent = chances.sum(axis=3, keepdims=True) * chances.sum(axis=2, keepdims=True)
    return np.asarray((1 - _STRAY) * chances + _STRAY * independent)
