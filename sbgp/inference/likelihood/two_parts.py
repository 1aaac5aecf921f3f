"""Proposals on the space of the paper's model, which has two parts: eta < 1, and the atom eta = 1.

A point is a row of seven coordinates and then a flag, which is 1 on the atom. There only the first
five coordinates count.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, softmax

from sbgp.aliases import Array, Mask
from sbgp.inference.likelihood.importance import Weighted
from sbgp.inference.likelihood.proposals import (
    Blend,
    Proposal,
    effective_size,
    fit_students,
    tempered,
)
from sbgp.inference.networks.coordinates import LIVE_WHEN_DEPENDENT

LIVE = {False: 7, True: LIVE_WHEN_DEPENDENT}  # the coordinates that count, by the flag

_POINTS_PER_COMPONENT, _MOST_COMPONENTS = 70, 4
_LEAST_SHARE = 0.03  # of the draws, for each part, however improbable it seems
_NEGLIGIBLE = 25.0  # a part whose log density stays this far below the other's can be left alone


def split(points: Array) -> tuple[Array, Mask]:
    """Return the coordinates of points, and whether each lies on the atom."""
    return points[:, :7], points[:, 7] == 1


class OnPart(NamedTuple):
    """A law on one part, under which `inner` is the law of the coordinates that count."""

    dependent: bool
    inner: Proposal

    def sample(self, m: int, rng: np.random.Generator) -> Array:
        """Draw `m` points."""
        unused = np.zeros((m, 7 - LIVE[self.dependent]))
        return np.column_stack([self.inner.sample(m, rng), unused, np.full(m, self.dependent)])

    def log_density(self, points: Array) -> Array:
        """Return the log density at points; minus infinity on the other part."""
        z, dependent = split(points)
        logs = self.inner.log_density(z[:, : LIVE[self.dependent]])
        return np.where(dependent == self.dependent, logs, -np.inf)


class Funnel(NamedTuple):
    """A law of the seven coordinates, under which `inner` is the law of `unfold(z)`.

    As eta nears 1 the prior squeezes the two tail indices together, so its density has a spike
    along z5 = 0, of width t = 1 - Phi(z6). Replacing z5 by asinh(z5 / t) flattens that spike.
    """

    inner: Proposal

    @staticmethod
    def unfold(z: Array) -> Array:
        """Return the coordinates in which the spike is flat."""
        return np.column_stack([z[:, :5], np.arcsinh(z[:, 5] / _width(z)), z[:, 6]])

    def sample(self, m: int, rng: np.random.Generator) -> Array:
        """Draw `m` points."""
        z = self.inner.sample(m, rng)
        z[:, 5] = _width(z) * np.sinh(z[:, 5].clip(-100, 100))
        return z

    def log_density(self, z: Array) -> Array:
        """Return the log density at points."""
        return self.inner.log_density(self.unfold(z)) - np.log(np.hypot(z[:, 5], _width(z)))


def _width(z: Array) -> Array:
    return ndtr(-z[:, 6]) + 1e-9


def lags(draws: Weighted, flag: bool) -> bool:
    """Say whether one part might matter, but has too few effective draws to tell.

    Its weights would then be too small, which the overall effective size cannot reveal.
    """
    own = split(draws.z)[1] == flag
    if not own.any() or draws.log_target[own].max() < draws.log_target.max() - _NEGLIGIBLE:
        return False
    return effective_size(draws.log_weights[own]) < min(0.08 * own.sum(), 10)


def refit(stages: list[Weighted], rng: np.random.Generator) -> Proposal:
    """Fit a proposal to all draws so far, weighted as one sample from the blend of proposals."""
    points = np.vstack([stage.z for stage in stages])
    pooled = Blend([(len(stage.z), stage.proposal) for stage in stages])
    log_target = np.concatenate([stage.log_target for stage in stages])
    log_weights = log_target - pooled.log_density(points)
    z, dependent = split(points)
    parts: list[tuple[float, Proposal]] = []
    for flag, live in LIVE.items():
        own = (dependent == flag) & (log_weights > -1e299)
        if own.sum() > 2 * live:
            fitted = _fit_part(z[own, :live], tempered(log_weights[own]), flag, rng)
            least = 0.5 if lags(stages[-1], flag) else _LEAST_SHARE
            parts.append((max(softmax(log_weights)[own].sum(), least), OnPart(flag, fitted)))
    # The first proposal may know shapes that the fit misses: it keeps a share as large as it earns.
    first = stages[0]
    earned = np.clip(3 * first.ess / len(first.z), 0.05, 0.5)
    return Blend([*parts, (float(earned), first.proposal)])


def _fit_part(z: Array, log_weights: Array, dependent: bool, rng: np.random.Generator) -> Proposal:
    count = int(np.clip(effective_size(log_weights) // _POINTS_PER_COMPONENT, 1, _MOST_COMPONENTS))
    plain = fit_students(z, log_weights, count, rng)
    if dependent:
        return plain
    fits: list[Proposal] = [plain, Funnel(fit_students(Funnel.unfold(z), log_weights, count, rng))]
    scores = [softmax(log_weights) @ fit.log_density(z) for fit in fits]
    return Blend(list(zip(softmax(4 * np.array(scores)) + 0.05, fits, strict=True)))
