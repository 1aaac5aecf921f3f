"""The limits of the sBGP law far in the tail, in closed form.

As printed, the formulas for C, D and chi divide zero by zero at w = 1/2 or w = 1/3, and underflow
for small xi. All three are ratios of moments of a sum of two exponentials, which `log_moment`
evaluates without either fault.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from sbgp.aliases import Array
from sbgp.distributions.generalized_pareto import depth


def log_moment(a: ArrayLike, b: ArrayLike, power: ArrayLike) -> Array:
    """Return log[(a^(k + 1) - b^(k + 1)) / (a - b)], where k is `power`.

    For standard exponentials E and E', the bracket is E[(a E + b E')^k] / Gamma(k + 1).
    """
    larger, k = np.maximum(a, b), np.asarray(power, dtype=float)
    log_ratio = np.log(np.maximum(np.minimum(a, b) / larger, 1e-300))
    return k * np.log(larger) + np.log((k + 1) * exprel((k + 1) * log_ratio) / exprel(log_ratio))


def limiting_chi(natural: ArrayLike) -> Array:
    """Return the limit of chi(q) for natural parameters of shape (..., 7).

    It is 0 unless alpha1 = alpha2 = 0. Then it is E min(N1, N2)^alpha / E N1^alpha for the two
    numerators, and their minimum is distributed as w E + (1 - w) E' / 2.

    Example:
        >>> limiting_chi([[3, 0, 0, 1, 1, 0, w] for w in (0, 1 / 3, 1)]).round(3).tolist()
        [0.125, 0.267, 1.0]
    """
    alpha, alpha1, alpha2, *_, w = np.moveaxis(np.asarray(natural, dtype=float), -1, 0)
    chi = np.exp(log_moment(w, (1 - w) / 2, alpha) - log_moment(w, 1 - w, alpha))
    return np.where((alpha1 == 0) & (alpha2 == 0), np.minimum(chi, 1), 0.0)


class GPTail(NamedTuple):
    """The generalized Pareto law that approximates a margin's upper tail.

    P(Y > x) / `sf(x)` = 1 - (delta + o(1)) / x as x grows.

    Attributes:
        xi: The tail index.
        sigma: The scale, beta xi C^xi.
        c: C = (w^(1/xi + 1) - (1 - w)^(1/xi + 1)) / (2 w - 1).
        d: D, the same expression with 1/xi + 2 for its powers, divided by C.
        delta: Delta = beta (E[S] + D - C^xi) / xi.
    """

    xi: float
    sigma: float
    c: float
    d: float
    delta: float

    def sf(self, x: ArrayLike) -> Array:
        """Return (1 + xi x / sigma)^(-1 / xi), or 1 where x is negative."""
        return np.exp(-depth(x, self.xi, self.sigma))


def gp_tail(xi: float, beta: float, mean_shift: float, w: float) -> GPTail:
    """Return the tail approximation of a margin whose shift has mean `mean_shift`."""
    log_c, log_next = log_moment(w, 1 - w, [1 / xi, 1 / xi + 1])
    root, d = np.exp(xi * log_c), np.exp(log_next - log_c)
    delta = beta * (mean_shift + d - root) / xi
    return GPTail(*map(float, (xi, beta * xi * root, np.exp(log_c), d, delta)))
