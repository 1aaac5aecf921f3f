"""The textbook way to joint extremes: GP margins and a one-parameter copula, fitted together.

The likelihood is censored: of a value at or below its threshold, only that fact is used. See
chapter 8 of Coles (2001). Logistic dependence lasts to the highest levels, and Gaussian fades.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtri

from sbgp.aliases import Array
from sbgp.distributions.generalized_pareto import depth
from sbgp.inference.likelihood.bounded_search import Region, maximise
from sbgp.inference.screening import screen
from sbgp.sample import Exceedances

_TINY = 1e-300
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)


class Family(NamedTuple):
    """A symmetric copula C. Its functions take two survival probabilities and its parameter.

    Attributes:
        both: The chance that both series exceed.
        logs: The logarithms of dC/du1, dC/du2 and the density.
        natural: The parameter, given the coordinate in which the search moves.
        bounds: Those of the coordinate.
    """

    both: Callable[[Array, Array, Array], Array]
    logs: Callable[[Array, Array, Array], tuple[Array, Array, Array]]
    natural: Callable[[Array], Array]
    bounds: tuple[float, float]


def _exponent(s1: Array, s2: Array, alpha: Array) -> tuple[Array, Array, Array]:
    """Return the logarithms of -log u1, -log u2 and -log C for the logistic copula."""
    a, b = np.log(-np.log1p(-s1)), np.log(-np.log1p(-s2))
    return a, b, alpha * np.logaddexp(a / alpha, b / alpha)


def _logistic_both(s1: Array, s2: Array, alpha: Array) -> Array:
    return np.asarray(s1 + s2 + np.expm1(-np.exp(_exponent(s1, s2, alpha)[2])))


def _logistic_logs(s1: Array, s2: Array, alpha: Array) -> tuple[Array, Array, Array]:
    a, b, log_v = _exponent(s1, s2, alpha)
    v, power = np.exp(log_v), 1 / alpha - 1
    first, second = (np.exp(x) - v + power * (x - log_v) for x in (a, b))
    return first, second, first + second + v + np.log1p(power / v)


def _gaussian_both(s1: Array, s2: Array, rho: Array) -> Array:
    """Integrate Plackett's identity, by which the derivative in rho is the normal density."""
    a, b, end = ndtri(s1)[..., None], ndtri(s2)[..., None], np.arcsin(rho)
    angle = end[..., None] * (_NODES + 1) / 2
    heights = np.exp(-(a**2 + b**2 - 2 * a * b * np.sin(angle)) / (2 * np.cos(angle) ** 2))
    return np.asarray(s1 * s2 + end * (heights @ _WEIGHTS) / (4 * np.pi))


def _gaussian_logs(s1: Array, s2: Array, rho: Array) -> tuple[Array, Array, Array]:
    a, b, spread = -ndtri(s1), -ndtri(s2), np.sqrt(1 - rho**2)
    first, second = (b - rho * a) / spread, (a - rho * b) / spread
    return log_ndtr(first), log_ndtr(second), (b**2 - first**2) / 2 - np.log(spread)


FAMILIES = {
    "logistic": Family(_logistic_both, _logistic_logs, lambda z: np.exp(-z), (0, 5)),
    "gaussian": Family(_gaussian_both, _gaussian_logs, np.tanh, (-3, 5)),
}


@dataclass(frozen=True, eq=False)
class ClassicalFit:
    """The result of `fit_classical`.

    Attributes:
        family: "logistic" or "gaussian".
        thresholds: The two thresholds.
        rates: The chance that each series exceeds its threshold.
        shapes: The GP shapes.
        scales: The GP scales.
        dependence: The logistic alpha, which is 1 for independence, or the Gaussian correlation.
        loglik: The censored log-likelihood at the maximum.
        converged: Whether the search ended at a maximum.
    """

    family: str
    thresholds: Array
    rates: Array
    shapes: Array
    scales: Array
    dependence: float
    loglik: float
    converged: bool

    def probabilities(self, levels: ArrayLike) -> Array:
        """Return the chances per block that both series, the first and the second exceed.

        For levels of shape (k, 2), none below its threshold, the result has shape (3, k).
        """
        excess = np.asarray(levels, dtype=float) - self.thresholds
        if (excess < 0).any():
            raise ValueError(f"the levels must be at least the thresholds, {self.thresholds}")
        s1, s2 = (self.rates * np.exp(-depth(excess, self.shapes, self.scales))).T
        both = FAMILIES[self.family].both(s1 + _TINY, s2 + _TINY, np.array(self.dependence))
        return np.array([np.clip(both, 0, np.minimum(s1, s2)), s1, s2])


def fit_classical(sample: Exceedances, family: str = "logistic") -> ClassicalFit:
    """Fit GP margins with "logistic" or "gaussian" dependence, by censored maximum likelihood.

    Example:
        >>> import sbgp
        >>> z = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 5000)
        >>> round(fit_classical(sbgp.exceedances(np.exp(z)), "gaussian").dependence, 1)
        0.6
    """
    if family not in FAMILIES:
        raise ValueError(f"there is no family {family!r}; choose from {', '.join(FAMILIES)}")
    sample, copula = screen(sample, direct=False)[0], FAMILIES[family]
    if (n := sample.n_blocks) is None:
        raise ValueError("a censored fit needs every block: make the sample with sbgp.exceedances")
    y = sample.excesses[(sample.excesses > 0).any(axis=1)]
    above = y > 0
    rates, units = above.sum(axis=0) / (n + 1), y.mean(axis=0, where=above)

    def terms(points: Array) -> Array:
        shapes, scales = points[:, None, :2], np.exp(points[:, None, 2:4])
        link, depths = copula.natural(points[:, 4:]), depth(y / units, shapes, scales)
        with np.errstate(all="ignore"):  # beyond a tail's end the terms are not numbers
            s = rates * np.exp(-depths)
            first, second, density = copula.logs(s[..., 0], s[..., 1], link)
            margins = np.where(above, np.log(s / scales) - shapes * depths, 0).sum(axis=-1)
        linked = np.where(above.all(axis=1), density, np.where(above[:, 0], first, second))
        neither = np.log(1 - rates.sum() + copula.both(rates[:1], rates[1:], link) + _TINY)
        # The blocks in which neither series exceeds are shared out among the others.
        return np.asarray(margins + linked + neither * (n - len(y)) / len(y))

    low, high = copula.bounds  # below a shape of -1 the likelihood has no maximum
    space = Region(np.array([-1.0, -1, -12, -12, low]), np.array([5.0, 5, 12, 12, high]))
    best = maximise(terms, np.array([0.1, 0.1, -0.1, -0.1, 0.5]), space)
    parameters = best.x[:2], np.exp(best.x[2:4]) * units, float(copula.natural(best.x[4]))
    loglik = best.value - float(above.sum(axis=0) @ np.log(units))
    return ClassicalFit(family, sample.thresholds, rates, *parameters, loglik, best.converged)
