"""The sub-asymptotic bivariate generalized Pareto (sBGP) distribution."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sbgp.aliases import Array, Seed
from sbgp.distributions import batch
from sbgp.distributions.limits import limiting_chi
from sbgp.distributions.margin import Margin
from sbgp.distributions.parameters import (
    NATURAL_NAMES,
    check_natural,
    check_tail,
    to_natural,
    to_tail,
)
from sbgp.distributions.sampling import simulate
from sbgp.errors import warn

_SMALLEST_TRUSTED_XI = 0.009


@dataclass(frozen=True)
class SBGP:
    """The sBGP distribution of Lescart, Kiriliouk and Naveau (2026).

    It is the law of the pair ``Y_j = beta_j ((w E + (1 - w) E_j) / (G + G_j) - S_j)``, where the
    E are standard exponential, the G are gamma with unit scale, ``S_j = max(T_1, T_2) - T_j`` for
    centred normal T, and all are independent. At least one of the two is always positive.

    Probabilities and densities are computed by quadrature, not by simulation. For xi between 0.01
    and 1 their relative errors are below 1e-4 and 1e-3. The first call after installation compiles
    the quadrature, which is then kept on disk.

    Attributes:
        alpha: The shape of the shared gamma variable G.
        alpha1: The shape of G_1. Any shape may be 0, as long as alpha + alpha_j is positive.
        alpha2: The shape of G_2.
        beta1: The scale of the first margin, in the unit of the data.
        beta2: The scale of the second margin.
        sigma_t: The standard deviation of each T_j.
        w: The weight of the shared exponential variable, between 0 and 1.

    Example:
        >>> model = SBGP(alpha=2, alpha1=1, alpha2=1, beta1=20, beta2=30, sigma_t=0.1, w=0.6)
        >>> model.eta, model.chi
        (0.75, 0.0)
        >>> model.chi_curve([0.9, 0.99]).round(3).tolist()
        [0.448, 0.234]
    """

    alpha: float
    alpha1: float
    alpha2: float
    beta1: float
    beta2: float
    sigma_t: float
    w: float

    def __post_init__(self) -> None:
        values = check_natural([getattr(self, name) for name in NATURAL_NAMES])
        if values.ndim != 1:
            raise ValueError("each parameter must be one number; see sbgp.distributions.batch")
        for name, value in zip(NATURAL_NAMES, values.tolist(), strict=True):
            object.__setattr__(self, name, value)

    @classmethod
    def from_tail(
        cls,
        eta: float,
        xi1: float,
        xi2: float,
        beta1: float,
        beta2: float,
        sigma_t: float,
        w: float,
    ) -> "SBGP":
        """Build the model from eta and the two tail indices, in place of the three shapes.

        eta lies between 1/2 and 1 / (2 - smaller xi / larger xi), so eta = 1 needs xi1 = xi2.

        Example:
            >>> SBGP.from_tail(0.75, 1 / 3, 1 / 3, 20, 30, 0.1, 0.6)
            SBGP(alpha=2, alpha1=1, alpha2=1, beta1=20, beta2=30, sigma_t=0.1, w=0.6)
        """
        return cls(*to_natural(check_tail([eta, xi1, xi2, beta1, beta2, sigma_t, w])))

    def __repr__(self) -> str:
        return f"SBGP({', '.join(f'{name}={getattr(self, name):.6g}' for name in NATURAL_NAMES)})"

    @property
    def natural(self) -> Array:
        """The array (alpha, alpha1, alpha2, beta1, beta2, sigma_t, w)."""
        return np.array([getattr(self, name) for name in NATURAL_NAMES])

    @property
    def theta(self) -> Array:
        """The array (eta, xi1, xi2, beta1, beta2, sigma_t, w)."""
        return to_tail(self.natural)

    @property
    def eta(self) -> float:
        """The limit of eta(q), which is (alpha + m) / (alpha + 2 m), with m the larger alpha_j."""
        return float(self.theta[0])

    @property
    def xi1(self) -> float:
        """The tail index of the first margin, 1 / (alpha + alpha1)."""
        return float(self.theta[1])

    @property
    def xi2(self) -> float:
        """The tail index of the second margin, 1 / (alpha + alpha2)."""
        return float(self.theta[2])

    @property
    def chi(self) -> float:
        """The limit of chi(q). It is 0 unless alpha1 = alpha2 = 0, and then from 2^-alpha to 1."""
        return float(limiting_chi(self.natural))

    def marginal(self, j: int) -> Margin:
        """Return the law of the first (j = 0) or the second (j = 1) margin."""
        if j not in (0, 1):
            raise ValueError(f"the margin must be 0 or 1, got {j!r}")
        xi, beta = (self.xi2, self.beta2) if j else (self.xi1, self.beta1)
        return Margin(xi, beta, self.sigma_t, self.w)

    def rvs(self, n: int, rng: Seed = None) -> Array:
        """Draw `n` points, always with shape (n, 2)."""
        if not isinstance(n, int | np.integer) or n < 0:
            raise ValueError(f"n must be a whole number, at least 0, got {n!r}")
        return simulate(self.natural, n, np.random.default_rng(rng))

    def _at_points(self, function: Callable[..., Array], y: ArrayLike) -> Array:
        points = np.asarray(y, dtype=float)
        if points.shape[-1:] != (2,):
            raise ValueError(f"points must be pairs, with shape (..., 2), got {points.shape}")
        if (xi := min(self.xi1, self.xi2)) < _SMALLEST_TRUSTED_XI:
            warn(
                f"the quadrature is verified for xi of 0.01 and more; at xi = {xi:.2g} it can be "
                "well off, above all for w near 1: check against simulation",
                stacklevel=3,
            )
        return function(self.natural, points.reshape(-1, 2)).reshape(points.shape[:-1])[()]

    def sf(self, y: ArrayLike) -> Array:
        """Return P(Y1 > y1, Y2 > y2) at points of shape (..., 2). It is not 1 - cdf."""
        return self._at_points(batch.sf, y)

    def cdf(self, y: ArrayLike) -> Array:
        """Return P(Y1 <= y1, Y2 <= y2) at points of shape (..., 2)."""
        return self._at_points(batch.cdf, y)

    def logpdf(self, y: ArrayLike) -> Array:
        """Return the log density at points of shape (..., 2); it is -inf outside the support.

        Raises:
            ValueError: If w = 1, eta = 1 and sigma_t = 0, where the law has no density.
        """
        return self._at_points(batch.logpdf, y)

    def pdf(self, y: ArrayLike) -> Array:
        """Return the density at points of shape (..., 2)."""
        return np.exp(self.logpdf(y))

    def chi_curve(self, q: ArrayLike) -> Array:
        """Return chi(q) = P(both margins exceed their q-quantiles) / (1 - q), for 0 <= q < 1."""
        return batch.chi_curve(self.natural, np.ravel(q)).reshape(np.shape(q))[()]

    def eta_curve(self, q: ArrayLike) -> Array:
        """Return eta(q) = log(1 - q) / log((1 - q) chi(q)), for 0 < q < 1."""
        return batch.eta_curve(self.natural, np.ravel(q)).reshape(np.shape(q))[()]
