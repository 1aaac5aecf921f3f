"""The posterior under the exact likelihood, by importance sampling from the network's."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from sbgp.aliases import Array, Mask
from sbgp.distributions.parameters import to_natural
from sbgp.inference.likelihood.bounded_search import Region, maximise
from sbgp.inference.likelihood.importance import Weighted, importance_sample
from sbgp.inference.likelihood.log_likelihood import log_likelihood, log_terms, standard_sample
from sbgp.inference.likelihood.proposals import Blend, Proposal, Students
from sbgp.inference.likelihood.two_parts import LIVE, Funnel, OnPart, lags, refit, split
from sbgp.inference.networks import coordinates
from sbgp.inference.posterior import Conditional, median_model
from sbgp.inference.prior import Prior
from sbgp.inference.result import Fit
from sbgp.sample import Exceedances

DRAWS = 4000
ESS = 400
BUDGET = 30_000

_REACH = 8.0  # no coordinate beyond this has any prior mass, or any likelihood
_PROBES, _ROUGHEST = 12, 0.1
_BATCH, _DF = 300, 5.0
_COLLAPSE = 0.04  # below this share of effective draws, the proposal is in the wrong place


def fit_exact(
    sample: Exceedances,
    conditional: Conditional,
    rng: np.random.Generator,
    draws: int | None = None,
    *,
    flat_in_beta: bool = False,
) -> Fit:
    """Correct the network's posterior with the exact likelihood. See `sbgp.fit`.

    Draws from the network are weighted by prior x likelihood / proposal. If the weights are
    uneven, better proposals are fitted to them by tempering; if they collapse, the posterior's
    modes are found first. Sampling goes on until fresh draws from one proposal have an effective
    size of 400, or a tenth of `draws` if that is more, and these are resampled to equal weights.

    The fit's `details` hold that `ess`, `prob_dependence`, the `loglik` of the estimate, the
    `evaluations` of the likelihood in sampling, the number of `adaptations`, and `log_evidence`
    with its standard error. The evidence takes the prior of the scales to be
    d(beta1) d(beta2) / (beta1 beta2), so it compares only with models that do the same. With
    `flat_in_beta` that prior is d(beta1) d(beta2), and the evidence has no meaning.
    """
    y, scales, _ = standard_sample(sample.excesses)
    prior, size = conditional.prior, draws or DRAWS

    def improve(stages: list[Weighted]) -> Proposal:
        first_collapse = _collapsed(stages[-1]) and not any(map(_collapsed, stages[:-1]))
        return _around_modes(y, prior, stages[-1]) if first_collapse else refit(stages, rng)

    wanted, proposal = max(ESS, size // 10), _defended(conditional, rng)
    evaluations = adaptations = 0
    # The quick grade of the density will do unless its error varies over the posterior.
    for fast in (True, False):
        target = partial(_log_target, y, prior, flat_in_beta, fast)
        *dropped, weighted = importance_sample(
            target,
            proposal,
            improve,
            rng,
            ess=wanted,
            batch=_BATCH,
            budget=BUDGET * wanted // ESS,
            distrust=_misses_a_part,
        )
        evaluations += sum(len(stage.z) for stage in (*dropped, weighted))
        adaptations += len(dropped)
        proposal, points = weighted.proposal, weighted.resample(size, rng)
        probes = points[:_PROBES]
        errors = _log_target(y, prior, flat_in_beta, False, probes) - target(probes)
        if errors.std() < _ROUGHEST:
            break
    theta = conditional.decode(*split(points))
    estimate = median_model(theta)
    converged = bool(weighted.suffices(ESS))
    details = {
        "prob_dependence": float(weighted.weights @ split(weighted.z)[1]),
        "loglik": float(log_likelihood(estimate, sample.excesses)),
        "log_evidence": float(
            weighted.log_evidence + errors.mean() - len(y) * np.log(scales).sum()
        ),
        "log_evidence_error": float(np.sqrt(max(1 / weighted.ess - 1 / len(weighted.z), 0))),
        "ess": weighted.ess,
        "converged": converged,
        "evaluations": evaluations,
        "adaptations": adaptations,
    }
    doubts = (
        f"After {evaluations:,} evaluations of the likelihood the importance weights are still "
        f"uneven (effective sample size {weighted.ess:.0f}), so the intervals are rough: check "
        "that the model suits the data, and compare with method='mle'.",
    ) * (not converged)
    return Fit("exact", sample, estimate, theta, doubts, details)


def _terms(y: Array, prior: Prior, z: Array, dependent: Mask, fast: bool = True) -> Array:
    return log_terms(to_natural(coordinates.decode(z, dependent, prior)), y, fast=fast)


def _log_target(y: Array, prior: Prior, flat_in_beta: bool, fast: bool, points: Array) -> Array:
    z, dependent = split(points)
    logs, near = np.full(len(z), -np.inf), np.abs(z).max(axis=1) < _REACH
    logs[near] = coordinates.log_prior(z[near], dependent[near], prior)
    logs[near] += _terms(y, prior, z[near], dependent[near], fast).sum(axis=1)
    if flat_in_beta:
        betas = coordinates.decode(z[near], dependent[near], prior)[:, 3:5]
        logs[near] += np.log(betas).sum(axis=1)
    return logs


class _Network(NamedTuple):
    conditional: Conditional

    def sample(self, m: int, rng: np.random.Generator) -> Array:
        return np.column_stack(self.conditional.sample(m, rng))

    def log_density(self, points: Array) -> Array:
        return self.conditional.log_density(*split(points))


def _defended(conditional: Conditional, rng: np.random.Generator) -> Proposal:
    """Give the network's posterior heavy tails, and some draws in both parts of the space."""
    z, dependent = conditional.sample(2000, rng)
    parts: list[tuple[float, Proposal]] = [(0.85, _Network(conditional))]
    for flag, live in LIVE.items():
        own = dependent == flag
        cloud = z[own] if own.sum() >= 40 else z
        parts.append((0.03 + 0.04 * own.mean(), OnPart(flag, _student(cloud[:, :live]))))
        if not flag:
            funnel = Funnel(_student(Funnel.unfold(cloud)))
            parts.append((0.02 + 0.1 * own.mean(), OnPart(flag, funnel)))
    return Blend(parts)


def _student(cloud: Array) -> Students:
    return Students.one(cloud.mean(axis=0), np.cov(cloud.T), _DF)


def _collapsed(draws: Weighted) -> bool:
    return draws.ess < _COLLAPSE * len(draws.z)


def _misses_a_part(stages: list[Weighted]) -> bool:
    """Once weights have collapsed, a proposal must show that it reaches both parts."""
    return any(map(_collapsed, stages[:-1])) and any(lags(stages[-1], flag) for flag in LIVE)


def _around_modes(y: Array, prior: Prior, failed: Weighted) -> Proposal:
    """Climb from the best draw in each part of the space, and put a t law on each summit.

    A standard normal density stands in for the prior, whose own has a ridge near eta = 1.
    """
    students, heights = [], []
    for flag, live in LIVE.items():

        def terms(x: Array, flag: bool = flag) -> Array:
            z = np.pad(x, ((0, 0), (0, 7 - x.shape[1])))
            penalty = np.sum(x**2, axis=1, keepdims=True) / (2 * len(y))
            return _terms(y, prior, z, np.full(len(x), flag)) - penalty

        best = np.argmax(np.where(split(failed.z)[1] == flag, failed.log_weights, -np.inf))
        box = Region(np.full(live, -_REACH), np.full(live, _REACH))
        summit = maximise(terms, failed.z[best, :live].round(6), box)
        students.append(OnPart(flag, Students.one(summit.x, summit.root @ summit.root.T, _DF)))
        heights.append(summit.value + np.linalg.slogdet(summit.root)[1])
    return Blend(list(zip(np.maximum(softmax(heights), 0.2), students, strict=True)))
