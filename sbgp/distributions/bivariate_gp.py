"""The bivariate generalized Pareto law with a Gumbel generator.

On the standard scale the vector is Z_j = E - (max(T1, T2) - T_j), so max(Z) = E is exponential and
Z1 - Z2 = T1 - T2. The difference of two Gumbel variables is logistic, and every formula here
follows from those two facts. See Rootzén and Tajvidi (2006) and Kiriliouk et al. (2019).
"""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize.elementwise import bracket_root, find_root
from scipy.special import expit, hyp2f1, log_expit

from sbgp.aliases import Array, Seed
from sbgp.distributions.generalized_pareto import excess_at, signed_depth


def _discounted_tail(c: ArrayLike, a: float, b: float) -> Array:
    """Return E[exp(c - D); D > c] for D logistic with location b and scale 1 / a."""
    t = a * (b - np.asarray(c, dtype=float))
    # Before exp(t) overflows, the result has settled into an exponential decay.
    near = np.minimum(t, 300)
    decay = np.exp(-np.maximum(t - 300, 0) / max(a, 1))
    return decay * expit(near) * hyp2f1(1, 1 / a, 2 + 1 / a, -np.exp(near)) / (1 + 1 / a)


def _one_side(top: Array, low: Array, a: float, b: float) -> Array:
    """Return P(E > top, E - D > low, D > 0) for the same D."""
    top = np.maximum(top, 0)
    with np.errstate(invalid="ignore"):
        reach = np.where(top > low, top - low, 0)
    near = expit(a * b) - expit(a * (b - reach))
    return np.exp(-top) * near + np.exp(-np.maximum(top, low)) * _discounted_tail(reach, a, b)


def _numbers(x: ArrayLike) -> Array:
    values = np.asarray(x, dtype=float)
    if np.isnan(values).any():
        raise ValueError("cannot evaluate the distribution at a missing value (NaN)")
    return values


@dataclass(frozen=True)
class BivariateGPMargin:
    """One margin of a `BivariateGP`: GP above zero, with a lower tail set by the generator.

    Attributes:
        xi: The tail index.
        sigma: The scale.
        a_t: The generator's shape.
        lead: The location of this margin's Gumbel variable minus that of the other.
    """

    xi: float
    sigma: float
    a_t: float
    lead: float

    def _standard_sf(self, z: ArrayLike) -> Array:
        depth = np.maximum(-np.asarray(z), 0)
        above = expit(self.a_t * (depth + self.lead))
        return np.exp(-np.maximum(z, 0)) * (above + _discounted_tail(depth, self.a_t, -self.lead))

    def _standard_isf(self, p: Array) -> Array:
        if not ((p >= 0) & (p <= 1)).all():
            raise ValueError("every probability must lie between 0 and 1")
        positive = self._standard_sf(0.0)
        with np.errstate(divide="ignore"):
            z = np.where(p < 1, np.log(positive / p), -np.inf)
        if (body := (p > positive) & (p < 1)).any():

            def gap(x: Array, target: Array) -> Array:
                return self._standard_sf(x) - target

            ends = bracket_root(gap, -1.0, 1.0, args=(p[body],)).bracket
            z[body] = find_root(gap, ends, args=(p[body],)).x
        return z

    def sf(self, x: ArrayLike) -> Array:
        """Return P(Y_j > x)."""
        return self._standard_sf(signed_depth(_numbers(x), self.xi, self.sigma))

    def cdf(self, x: ArrayLike) -> Array:
        """Return P(Y_j <= x)."""
        return np.maximum(1 - self.sf(x), 0)

    def pdf(self, x: ArrayLike) -> Array:
        """Return the density, which jumps at zero."""
        z = signed_depth(_numbers(x), self.xi, self.sigma)
        inside = np.isfinite(z)
        z = np.where(inside, z, 0)
        standard = np.where(
            z >= 0, self._standard_sf(z), _discounted_tail(np.abs(z), self.a_t, -self.lead)
        )
        return inside * standard * np.exp(-self.xi * z) / self.sigma

    def isf(self, p: ArrayLike) -> Array:
        """Return the value exceeded with probability `p`."""
        return excess_at(self._standard_isf(np.asarray(p, dtype=float)), self.xi, self.sigma)

    def ppf(self, q: ArrayLike) -> Array:
        """Return the quantile at level `q`."""
        return self.isf(1 - np.asarray(q, dtype=float))


@dataclass(frozen=True)
class BivariateGP:
    """The law of Y_j = sigma_j (exp(xi_j Z_j) - 1) / xi_j, with Z_j = E - max(T1, T2) + T_j.

    E is standard exponential and P(T_j <= t) = exp(-exp(-a_t (t - b_j))). Only the difference
    b_t = b_1 - b_2 affects the law. Given Y_j > 0, Y_j is GP(xi_j, sigma_j).

    Attributes:
        xi1: The first tail index; any real number.
        xi2: The second tail index.
        sigma1: The first scale.
        sigma2: The second scale.
        a_t: The generator's shape. Dependence grows with it.
        b_t: The difference of the generator's locations. If positive, the first margin is the one
            more often above its threshold.

    Example:
        >>> model = BivariateGP(xi1=0.2, xi2=-0.1, sigma1=4, sigma2=5, a_t=1)
        >>> round(model.chi, 4)  # 2 - 1 / log(2)
        0.5573
    """

    xi1: float
    xi2: float
    sigma1: float
    sigma2: float
    a_t: float
    b_t: float = 0.0

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self)):
            value = float(getattr(self, name))
            if not np.isfinite(value):
                raise ValueError(f"{name} must be a finite number, got {value}")
            if name in ("sigma1", "sigma2", "a_t") and value <= 0:
                raise ValueError(f"{name} must be positive, got {value}")
            object.__setattr__(self, name, value)

    @property
    def _xi(self) -> Array:
        return np.array([self.xi1, self.xi2])

    @property
    def _sigma(self) -> Array:
        return np.array([self.sigma1, self.sigma2])

    def _standard(self, y: ArrayLike) -> Array:
        points = _numbers(y)
        if points.shape[-1:] != (2,):
            raise ValueError(f"expected points with two coordinates, got shape {points.shape}")
        return signed_depth(points, self._xi, self._sigma)

    def _standard_sf(self, z1: Array, z2: Array) -> Array:
        return _one_side(z1, z2, self.a_t, self.b_t) + _one_side(z2, z1, self.a_t, -self.b_t)

    @property
    def eta(self) -> float:
        """The coefficient of residual dependence, which is always 1."""
        return 1.0

    @property
    def chi(self) -> float:
        """The limit of chi(q), reached as soon as both quantiles are positive."""
        return float(self.chi_curve(1 - min(self.marginal(j).sf(0) for j in (0, 1)) / 2))

    def marginal(self, j: int) -> BivariateGPMargin:
        """Return margin `j`, counted from 0."""
        if j not in (0, 1):
            raise ValueError(f"the margin must be 0 or 1, got {j!r}")
        lead = -self.b_t if j else self.b_t
        return BivariateGPMargin(float(self._xi[j]), float(self._sigma[j]), self.a_t, lead)

    def rvs(self, n: int, rng: Seed = None) -> Array:
        """Draw `n` points, shape (n, 2)."""
        if not isinstance(n, int | np.integer) or n < 0:
            raise ValueError(f"n must be a whole number, at least 0, got {n!r}")
        rng = np.random.default_rng(rng)
        t = rng.gumbel([self.b_t, 0], 1 / self.a_t, (n, 2))
        z = rng.standard_exponential((n, 1)) + t - t.max(axis=1, keepdims=True)
        return excess_at(z, self._xi, self._sigma)

    def logpdf(self, y: ArrayLike) -> Array:
        """Return the log-density at points (..., 2); minus infinity off the support.

        On the standard scale the density is exp(-max(z)) times the logistic density at z1 - z2.
        The support is taken to include its edge max(y) = 0, where rounded data may lie.
        """
        z = self._standard(y)
        inside = np.isfinite(z).all(axis=-1) & (z.max(axis=-1) >= 0)
        z = np.where(inside[..., None], z, 0)
        t = self.a_t * (z[..., 0] - z[..., 1] - self.b_t)
        standard = np.log(self.a_t) + log_expit(t) + log_expit(-t) - z.max(axis=-1)
        return np.where(inside, standard - z @ self._xi - np.log(self._sigma).sum(), -np.inf)

    def pdf(self, y: ArrayLike) -> Array:
        """Return the density at points (..., 2)."""
        return np.exp(self.logpdf(y))

    def censored_logpdf(self, y: ArrayLike) -> Array:
        """Return log-likelihood terms that use, of an excess <= 0, only the fact that it is <= 0.

        With the second margin censored the term is exp(-z1) P(T1 - T2 >= z1) on the standard scale.
        A point with no positive excess gets minus infinity.
        """
        z = self._standard(y)
        top, j = z.max(axis=-1), z.argmax(axis=-1)
        inside = (top > 0) & np.isfinite(top)
        top = np.where(inside, top, 0)
        lead = np.where(j == 0, self.b_t, -self.b_t)
        one = log_expit(self.a_t * (lead - top)) - (1 + self._xi[j]) * top - np.log(self._sigma[j])
        return np.where((z > 0).all(axis=-1), self.logpdf(y), np.where(inside, one, -np.inf))

    def sf(self, y: ArrayLike) -> Array:
        """Return P(Y1 > y1, Y2 > y2) at points (..., 2)."""
        z = self._standard(y)
        return self._standard_sf(z[..., 0], z[..., 1])

    def chi_curve(self, q: ArrayLike) -> Array:
        """Return chi(q) = P(both margins above their q-quantiles) / (1 - q), exactly."""
        tail = 1 - np.asarray(q, dtype=float)
        if not ((tail > 0) & (tail <= 1)).all():
            raise ValueError("every level q must be at least 0 and below 1")
        return self._standard_sf(*(self.marginal(j)._standard_isf(tail) for j in (0, 1))) / tail
