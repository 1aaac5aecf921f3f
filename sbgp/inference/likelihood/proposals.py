"""Proposals for importance sampling: mixtures of t laws, and their fit to weighted points."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import gammaln, logsumexp, softmax

from sbgp.aliases import Array

_DF = 7.0
_FITTED = 50  # effective draws to which a proposal is fitted, at the least


class Proposal(Protocol):
    """A law that can be sampled and evaluated."""

    def sample(self, m: int, rng: np.random.Generator) -> Array:
        """Draw `m` points, one in each row."""

    def log_density(self, z: Array, /) -> Array:
        """Return the log density at points."""


class Students(NamedTuple):
    """A mixture of multivariate t laws; `roots` are the Cholesky factors of their scatters."""

    shares: Array
    centres: Array
    roots: Array
    df: float = _DF

    @classmethod
    def one(cls, centre: Array, scatter: Array, df: float = _DF) -> "Students":
        """Return a single t law."""
        return cls(np.ones(1), centre[None], np.array([np.linalg.cholesky(scatter)], float), df)

    def sample(self, m: int, rng: np.random.Generator) -> Array:
        """Draw `m` points."""
        t = rng.standard_normal((m, self.centres.shape[1]))
        t *= np.sqrt(self.df / rng.chisquare(self.df, (m, 1)))
        parts = np.split(t, rng.multinomial(m, self.shares).cumsum()[:-1])
        moved = zip(parts, self.centres, self.roots, strict=True)
        return np.vstack([centre + part @ root.T for part, centre, root in moved])

    def densities(self, z: Array) -> Array:
        """Return each component's part of the density: shape (components, points)."""
        d, df = z.shape[1], self.df
        standard = np.linalg.inv(self.roots) @ (z.T - self.centres[:, :, None])
        distance = np.einsum("kdm,kdm->km", standard, standard)
        constant = np.exp(gammaln((df + d) / 2) - gammaln(df / 2)) / (df * np.pi) ** (d / 2)
        heights = constant * self.shares / np.diagonal(self.roots, axis1=1, axis2=2).prod(axis=1)
        return heights[:, None] * (1 + distance / df) ** (-(df + d) / 2) + 1e-300

    def log_density(self, z: Array) -> Array:
        """Return the log density at points."""
        return np.log(self.densities(z).sum(axis=0))


class Blend:
    """A mixture of proposals, given as (share, proposal) pairs; the shares need not add to 1."""

    def __init__(self, parts: Sequence[tuple[float, Proposal]]) -> None:
        shares = np.array([share for share, _ in parts], dtype=float)
        self.shares, self.parts = shares / shares.sum(), [part for _, part in parts]

    def sample(self, m: int, rng: np.random.Generator) -> Array:
        """Draw `m` points, in which each component has its share to within one point."""
        counts = np.bincount(resample(self.shares, m, rng), minlength=len(self.parts))
        return np.vstack([p.sample(k, rng) for p, k in zip(self.parts, counts, strict=True) if k])

    def log_density(self, z: Array) -> Array:
        """Return the log density at points."""
        logs = np.array([part.log_density(z) for part in self.parts])
        return logsumexp(logs + np.log(self.shares)[:, None], axis=0)


def resample(weights: Array, m: int, rng: np.random.Generator) -> np.ndarray:
    """Return `m` indices by systematic resampling with normalised weights, in random order."""
    positions = (rng.permutation(m) + rng.random()) / m
    return np.searchsorted(weights.cumsum()[:-1], positions, side="right")


def effective_size(log_weights: Array) -> float:
    """Return (sum of weights)^2 / (sum of squared weights)."""
    weights = np.exp(log_weights - log_weights.max())
    return float(weights.sum() ** 2 / (weights @ weights))


def tempered(log_weights: Array) -> Array:
    """Flatten log weights until they leave enough effective draws for a fit."""
    logs, n = np.maximum(log_weights - log_weights.max(), -1e9), len(log_weights)
    while effective_size(logs) < max(min(_FITTED, n / 2), n / 40):
        logs = 0.8 * logs
    return logs


def fit_students(z: Array, log_weights: Array, count: int, rng: np.random.Generator) -> Students:
    """Fit `count` components to weighted points, by a few steps of expectation-maximisation.

    Each is shrunk towards the overall covariance. One more, a wide one, keeps the weights bounded
    wherever the others are too narrow.
    """
    points, d = z[resample(softmax(log_weights), 100 * max(count, 3), rng)], z.shape[1]
    overall = np.cov(points.T) + 1e-10 * np.eye(d)
    root = np.linalg.cholesky(overall)
    mixture = Students(np.ones(count) / count, points[:count], np.array([0.7 * root] * count))
    for _ in range(2 * count):
        membership = mixture.densities(points)
        membership /= membership.sum(axis=0)
        sizes = membership.sum(axis=1) + 1e-9
        centres = membership @ points / sizes[:, None]
        away = points - centres[:, None]
        scatter = (membership[..., None] * away).transpose(0, 2, 1) @ away + d * overall
        roots = np.linalg.cholesky(scatter / (sizes + d)[:, None, None])
        mixture = Students(sizes / sizes.sum(), centres, roots)
    return Students(
        np.append(0.9 * mixture.shares, 0.1),
        np.vstack([mixture.centres, points.mean(axis=0)]),
        np.vstack([mixture.roots, [1.5 * root]]),
    )
