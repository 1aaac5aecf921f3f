"""What it costs to train the networks from nothing."""

from functools import partial

import torch

from sbgp.inference.networks.posterior_training import simulate_bank
from sbgp.inference.networks.training_loop import Run
from sbgp.inference.training import shipped_posterior
from tools.evidence.benchmarks.measuring import Job, seconds


def training() -> dict[str, Job]:
    """Add the gradient steps, as the weights record them, to 100 times 1% of the simulations."""
    posterior = shipped_posterior()
    about = posterior.about
    run = Run(about["seed"], about, None, False, torch.device("cpu"))
    part = partial(simulate_bank, posterior.prior, about["simulations"] // 100, run)
    steps = sum(curves["seconds"][-1] for curves in about["curves"].values())
    return {"neural training": Job("Training neural", 100 * seconds(part, 1) + steps)}
