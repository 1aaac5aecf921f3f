"""The sBGP construction for any number of sites, as sketched in the paper's discussion."""

from collections.abc import Iterable, Mapping
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from sbgp.aliases import Array, Seed
from sbgp.distributions.parameters import to_tail
from sbgp.errors import warn

# Below this many effective draws, a simulated chi has an error of more than a few per cent.
_FEWEST_EFFECTIVE_DRAWS = 500


def _by_subset(values: Mapping[tuple[int, ...], float], what: str) -> dict[frozenset[int], float]:
    checked: dict[frozenset[int], float] = {}
    for key, value in values.items():
        sites = tuple(key) if isinstance(key, Iterable) else ()
        if not sites or not all(isinstance(j, int | np.integer) and j >= 0 for j in sites):
            raise ValueError(f"a subset must be a tuple of sites counted from 0, got {key!r}")
        if frozenset(sites) in checked:
            raise ValueError(f"the subset {key} has more than one {what}")
        if not 0 <= value < np.inf:
            raise ValueError(f"the {what} of {key} must be finite and at least 0, got {value}")
        checked[frozenset(sites)] = float(value)
    return checked


class MultivariateSBGP:
    """The law of Y_j = beta_j (sum of w_J E_J / sum of G_J - S_j), summing over subsets J with j.

    Each subset J of the sites has its own standard exponential E_J and its own gamma variable G_J
    of shape alpha_J. The shift is S_j = max(T) - T_j, with T_j independent N(0, sigma_t^2).

    Args:
        shapes: alpha_J for each subset, a tuple of sites counted from 0. Those left out are 0.
        weights: w_J for each subset. The weights of the subsets that hold a site must sum to 1.
        beta: One scale, or one for each site.
        sigma_t: The standard deviation of each T_j.

    Attributes:
        d: The number of sites.
        holds: One row for each subset, with 1 at its sites and 0 elsewhere. The attributes
            `shapes` and `weights` are arrays in the same order.

    Example:
        >>> model = MultivariateSBGP(
        ...     shapes={(0, 1, 2): 2, (0, 1): 2, (2,): 2}, weights={(0, 1): 1, (2,): 1}
        ... )
        >>> model.eta[0].round(2).tolist()
        [1.0, 1.0, 0.67]
    """

    def __init__(
        self,
        shapes: Mapping[tuple[int, ...], float],
        weights: Mapping[tuple[int, ...], float],
        beta: ArrayLike = 1.0,
        sigma_t: float = 0.0,
    ) -> None:
        alpha, w = _by_subset(shapes, "shape"), _by_subset(weights, "weight")
        subsets = sorted(alpha | w, key=sorted)
        self.d = 1 + max((max(subset) for subset in subsets), default=0)
        if self.d < 2:
            raise ValueError("the model needs at least two sites")
        self.holds = np.array([[j in subset for j in range(self.d)] for subset in subsets], float)
        self.shapes = np.array([alpha.get(subset, 0.0) for subset in subsets])
        self.weights = np.array([w.get(subset, 0.0) for subset in subsets])
        for j, holds in enumerate(self.holds.T):
            if self.shapes @ holds == 0:
                raise ValueError(f"site {j} needs a positive shape in at least one of its subsets")
            if abs(self.weights @ holds - 1) > 1e-9:
                raise ValueError(
                    f"the weights of site {j} sum to {self.weights @ holds:.10g}, not 1"
                )
        scales = np.asarray(beta, dtype=float)
        if scales.shape not in [(), (self.d,)] or not ((scales > 0) & (scales < np.inf)).all():
            raise ValueError(f"beta must be one positive number, or {self.d} of them, got {scales}")
        if not 0 <= sigma_t < np.inf:
            raise ValueError(f"sigma_t must be finite and at least 0, got {sigma_t}")
        self.beta, self.sigma_t = np.full(self.d, scales), float(sigma_t)

    @classmethod
    def one_factor(
        cls, alpha: float, alphas: ArrayLike, w: float, beta: ArrayLike = 1.0, sigma_t: float = 0.0
    ) -> "MultivariateSBGP":
        """Build the model in which all sites share one E and one G: 2d + 3 parameters.

        Args:
            alpha: The shape of the shared gamma variable.
            alphas: The shape of each site's own gamma variable.
            w: The weight of the shared exponential variable.
            beta: One scale, or one for each site.
            sigma_t: The standard deviation of each T_j.
        """
        own = np.asarray(alphas, dtype=float)
        if own.ndim != 1 or len(own) < 2:
            raise ValueError(f"alphas must hold one shape for each of two or more sites, got {own}")
        if not 0 <= w <= 1:
            raise ValueError(f"w must lie between 0 and 1, got {w}")
        everyone = tuple(range(len(own)))
        subsets = [everyone, *((j,) for j in everyone)]
        shapes = dict(zip(subsets, [alpha, *own], strict=True))
        return cls(shapes, dict.fromkeys(subsets, 1 - w) | {everyone: w}, beta, sigma_t)

    def __repr__(self) -> str:
        return f"MultivariateSBGP({self.d} sites, {len(self.holds)} subsets)"

    @property
    def xi(self) -> Array:
        """The tail index of each site, which is 1 over the sum of the shapes of its subsets."""
        return 1 / (self.shapes @ self.holds)

    @property
    def pair_shapes(self) -> Array:
        """Each pair's (alpha, alpha1, alpha2), shape (d, d, 3).

        They are the summed shapes of the subsets that hold both sites, the first only, and the
        second only.
        """
        weighted = self.holds.T * self.shapes
        alone = weighted @ (1 - self.holds)
        return np.stack([weighted @ self.holds, alone, alone.T], axis=-1)

    @property
    def eta(self) -> Array:
        """Each pair's eta, shape (d, d), by the bivariate formula at `pair_shapes`."""
        return to_tail(self.pair_shapes)[..., 0]

    def joint_eta(self, sites: Iterable[int]) -> float:
        """Return the eta for which P(all of `sites` above level q) is of order (1 - q)^(1 / eta).

        1 / eta is the sum over subsets J of alpha_J times the largest xi among the sites in J.
        """
        chosen = list(sites)
        if not chosen or not set(chosen) <= set(range(self.d)):
            raise ValueError(f"sites must be among 0 to {self.d - 1}, got {chosen}")
        return float(1 / (self.shapes @ (self.holds * self.xi)[:, chosen].max(axis=1)))

    def chi(self, n: int = 200_000, rng: Seed = None) -> Array:
        """Return each pair's limiting chi, shape (d, d).

        It is 0 unless the two sites have the same denominator. Then, with N_j the numerators and
        a = 1 / xi, it is E min(N_i^a / E N_i^a, N_j^a / E N_j^a), averaged here over `n` draws.
        """
        e = np.random.default_rng(rng).standard_exponential((n, len(self.weights))) * (
            self.weights > 0
        )
        # The sum of the exponentials is independent of their shares and cancels in the ratio.
        powers = ((e * self.weights) @ self.holds / e.sum(axis=1, keepdims=True)) ** (1 / self.xi)
        powers /= powers.sum(axis=0)
        chi, dependent = np.eye(self.d), self.eta == 1
        for i, j in combinations(range(self.d), 2):
            if dependent[i, j]:
                chi[i, j] = chi[j, i] = np.minimum(powers[:, i], powers[:, j]).sum()
        effective = 1 / (powers**2).sum(axis=0)[dependent.sum(axis=0) > 1]
        if not (effective >= _FEWEST_EFFECTIVE_DRAWS).all():
            warn(f"chi rests on only {effective.min():.0f} effective draws of {n}: increase n")
        return chi

    def rvs(self, n: int, rng: Seed = None) -> Array:
        """Draw `n` points, shape (n, d). Every row has at least one positive entry."""
        if not isinstance(n, int | np.integer) or n < 0:
            raise ValueError(f"n must be a whole number, at least 0, got {n!r}")
        rng = np.random.default_rng(rng)
        numerator, denominator = np.zeros((2, self.d, n))
        for holds, alpha, w in zip(self.holds > 0, self.shapes, self.weights, strict=True):
            numerator[holds] += w * rng.standard_exponential(n)
            denominator[holds] += rng.standard_gamma(alpha, n)
        t = self.sigma_t * rng.standard_normal((self.d, n))
        return self.beta * (numerator / denominator - (t.max(axis=0) - t)).T
