"""Training the paper's estimator: its loss, and one run of gradient steps."""

from collections.abc import Collection

import torch
from torch import Tensor

from sbgp.inference.networks.muon import Muon
from sbgp.inference.networks.nbe_batches import Batch, Simulator
from sbgp.inference.networks.nbe_modules import DeepSets
from sbgp.inference.networks.training_loop import Run, optimise
from sbgp.inference.prior import Prior

# The paper's matrix D: about one prior standard deviation of each parameter.
LOSS_SCALES = (0.16, 0.14, 0.14, 289.0, 289.0, 0.29, 0.29)

# What stands in for an entry of D where the error is of log(beta xi), of log beta, or relative.
PRODUCT_SCALE, _LOG_SCALE, _RELATIVE_SCALE = 0.4, 0.8, 0.58
_SMALL_SHIFT = 0.03  # below this the error of sigma_t is not relative any more
LARGEST_WEIGHT = 50


def train_nbe(network: DeepSets, prior: Prior, run: Run) -> dict[str, dict[str, list[float]]]:
    """Train the network, and return its learning curves."""
    steps, rate, departures = run.settings["steps"], run.settings["rate"], network.departures
    network.norm.momentum = min(1, max(0.02, 20 / steps))  # a short run must forget its start
    simulator = Simulator(prior, departures, run)
    held_out = simulator.held_out()

    def loss(batch: Batch, progress: float) -> Tensor:
        estimate = network(batch.samples, batch.chi)
        losses = errors(estimate, batch.theta, departures).square().sum(dim=1)
        from_hill = (estimate[:, 0] - batch.hill) / LOSS_SCALES[0]
        losses = losses + run.settings["penalty"] * from_hill.square()
        if "scaling" in departures and "log-flat" not in departures:
            losses = losses * prior_weights(estimate.detach(), batch.theta, min(3 * progress, 1))
        return losses.mean()

    curves = optimise(
        "estimator",
        network,
        Muon(network, rate)
        if "muon" in departures
        else torch.optim.Adam(network.parameters(), rate),
        lambda step: loss(simulator.batch(step), step / steps),
        lambda: loss(held_out, 1).item(),
        steps,
        run,
        scheduled="schedule" in departures,
    )
    return {"estimator": curves}


def errors(estimate: Tensor, truth: Tensor, departures: Collection[str]) -> Tensor:
    """Return the seven errors whose squares make up the paper's loss.

    Dividing an error by a function of the sample, such as the estimate held fixed, leaves the
    posterior mean as the best estimate. It only tells the network where to be precise.
    """
    scaled = (estimate - truth) / estimate.new_tensor(LOSS_SCALES)
    ratio = estimate / truth
    if "product" in departures:
        scaled[:, 3:5] = (ratio[:, 1:3] * ratio[:, 3:5]).log() / PRODUCT_SCALE
    elif "log-loss" in departures:
        scaled[:, 3:5] = ratio[:, 3:5].log() / _LOG_SCALE
    elif "scaling" in departures:
        scaled[:, 3:5] = (estimate - truth)[:, 3:5] / estimate[:, 3:5].detach() / _RELATIVE_SCALE
    if "relative-shift" in departures:
        size = estimate[:, 5].detach() + _SMALL_SHIFT
        scaled[:, 5] = (estimate - truth)[:, 5] / size / _RELATIVE_SCALE
    return scaled


def prior_weights(estimate: Tensor, truth: Tensor, exponent: float = 1) -> Tensor:
    """Return the weights that make the prior flat in each beta_j, as the paper's is.

    Scaled samples say nothing of their unit, so regressing on them gives the posterior for a prior
    flat in log beta_j, whatever beta_j was drawn. The weight beta_1 beta_2, in the units of the
    scales, undoes that. Divided by its estimate it stays near 1, and the cap keeps a single sample
    from swamping a step. An untrained network gives wild weights, so `exponent` brings them in.
    """
    return ((truth / estimate)[:, 3:5].prod(dim=1) ** exponent).clamp(max=LARGEST_WEIGHT)
