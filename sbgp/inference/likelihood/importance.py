"""Adaptive importance sampling, whose answer rests only on draws that it did not adapt to."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from sbgp.aliases import Array
from sbgp.inference.likelihood.proposals import Proposal, effective_size, resample

_HEAVIEST = 0.02  # no single draw may carry more of the weight


class Weighted(NamedTuple):
    """Independent draws from one proposal, with the logarithms of the target and of the weights."""

    proposal: Proposal
    z: Array
    log_target: Array
    log_weights: Array

    @property
    def weights(self) -> Array:
        """The weights, adding to 1."""
        return softmax(self.log_weights)

    @property
    def ess(self) -> float:
        """The effective sample size."""
        return effective_size(self.log_weights)

    @property
    def log_evidence(self) -> float:
        """The logarithm of the mean weight, which estimates the target's integral."""
        return float(logsumexp(self.log_weights) - np.log(len(self.z)))

    def suffices(self, ess: float) -> bool:
        """Say whether the draws are worth `ess` independent ones, and none dominates."""
        return self.ess >= ess and self.weights.max() <= _HEAVIEST

    def resample(self, m: int, rng: np.random.Generator) -> Array:
        """Return m draws of equal weight."""
        return self.z[resample(self.weights, m, rng)]


def importance_sample(
    log_target: Callable[[Array], Array],
    proposal: Proposal,
    improve: Callable[[list[Weighted]], Proposal],
    rng: np.random.Generator,
    *,
    ess: float,
    batch: int,
    budget: int,
    distrust: Callable[[list[Weighted]], bool] = lambda stages: False,
) -> list[Weighted]:
    """Draw from `proposal`, or from better ones, until the weighted draws are worth `ess`.

    A proposal is kept for as long as its weights are even enough. Otherwise it is replaced, and
    the count starts again, because draws that shaped a proposal would flatter it.

    Args:
        log_target: The unnormalised log density to be sampled.
        proposal: The first proposal.
        improve: Makes a new proposal from the stages so far.
        rng: The generator.
        ess: The effective sample size to reach.
        batch: How many points to draw at first.
        budget: The number of evaluations of the target after which to give up.
        distrust: Given the stages, says whether to drop the last one after its first batch.

    Returns:
        The draws from each proposal in turn. The last stage is the answer.
    """
    stages: list[Weighted] = []
    spent = 0
    while True:
        # Each failure lowers the bar, and the last half of the budget goes to one proposal.
        bar = 0.2 * 0.8 ** len(stages) if spent < budget / 2 else 0
        size = largest = batch * (1 + len(stages) // 3)
        batches = []
        while True:
            z = proposal.sample(size, rng)
            values = np.fmax(log_target(z), -1e300)
            batches.append((z, values, values - proposal.log_density(z)))
            spent += size
            draws = Weighted(proposal, *map(np.concatenate, zip(*batches, strict=True)))
            if bar and len(batches) == 1 and distrust([*stages, draws]):
                break
            if draws.suffices(ess) or spent >= budget:
                return [*stages, draws]
            # The more has been drawn, the more a fresh start would waste.
            progress = draws.ess / ess
            if draws.ess < bar * max(1 - progress, 0.3) * len(draws.z):
                break
            lacking = len(draws.z) * (1 / progress - 1)
            size = int(np.clip(50 * np.ceil(lacking / 50), batch // 3, largest))
        stages.append(draws)
        proposal = improve(stages)
