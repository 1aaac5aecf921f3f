"""What each departure from the paper's training is worth, and how much time the bins save."""

from typing import Any, cast
from unittest.mock import patch

import numpy as np
import torch
import xarray as xr

from sbgp.aliases import Array, PathLike
from sbgp.analysis.parallel import run_tasks
from sbgp.analysis.stored import stamped
from sbgp.analysis.study.designs import from_prior, stream
from sbgp.distributions.parameters import to_natural
from sbgp.distributions.sampling import simulate
from sbgp.inference.networks import training_loop
from sbgp.inference.networks.nbe import NeuralBayes
from sbgp.inference.networks.nbe_batches import BINNED_BATCH, FRESH, ROW_BATCH
from sbgp.inference.networks.nbe_training import errors, prior_weights
from sbgp.inference.prior import PaperPrior
from sbgp.inference.training import DEPARTURES, shipped, train

# The ablation bears on how the networks are trained, so it must not see the evaluation seed.
DEVELOPMENT_SEED = 11
RAIN_LIKE, RAIN_SIZE = (0.85, 0.1, 0.1, 50.0, 60.0, 0.03, 0.9), 300

ROW_STEP_COST = 2.5  # a step on rows takes about as long as this many on bins
_GROUP = 40  # validation samples of one size


def _without(*names: str) -> list[str]:
    return [name for name in DEPARTURES if name not in names]


VARIANTS = {
    "all": _without(),
    "no product": _without("product"),
    "log beta for the product": [*_without("product"), "log-loss"],
    "no weights": [*_without(), "log-flat"],
    "no relative-shift": _without("relative-shift"),
    "no normalising": _without("normalising"),
    "no muon": _without("muon"),
    "no schedule": _without("schedule"),
    "no binning": _without("binning"),
    "no binning, no scaling": _without("binning", "scaling"),
    "none": [],
}

# Further budgets, as multiples of the common one, for the race between bins and rows.
RACE = {"all": (1 / 8, 1 / 4, 1 / 2), "no binning": (5,)}


def run(
    steps: int = 720,
    seeds: tuple[int, ...] = (1, 2),
    replicates: int = 2400,
    *,
    variants: tuple[str, ...] = tuple(VARIANTS),
    workers: int = 1,
    checkpoint: PathLike | None = None,
) -> xr.Dataset:
    """Train the plain estimator briefly in each variant, and score all on the same samples.

    Each variant gets about the time of `steps` steps on bins, once for each seed. The first seed
    also gets the budgets of `RACE`. Every training has a whole schedule of its own.

    Returns:
        For each `training`, its `variant`, `training_seed` and `budget`; its `steps`, the `samples`
        that passed through it, how many of those were `simulated`, and its `cpu_seconds`; and the
        scores of `score`. Those of the package's plain network are in the attribute `full`.
    """
    trainings = [(variant, seed, 1.0) for seed in seeds for variant in variants]
    trainings += [(v, seeds[0], float(budget)) for v in variants for budget in RACE.get(v, ())]
    tasks = {(v, seed, b): (v, seed, b * steps, replicates) for v, seed, b in trainings}
    found = run_tasks(_training, tasks, workers=workers, checkpoint=checkpoint, progress=False)
    labels = zip(("variant", "training_seed", "budget"), zip(*trainings, strict=True), strict=True)
    results = xr.Dataset(
        {name: ("training", [row[name] for row in found.values()]) for name in found[trainings[0]]},
        {name: ("training", list(values)) for name, values in labels},
    )
    return stamped(
        results,
        "training-ablation",
        seed=DEVELOPMENT_SEED,
        settings={"steps": steps, "replicates": replicates, "departures": VARIANTS},
        full=score(cast(NeuralBayes, shipped("nbe")), replicates),
        data="synthetic",
        remake="python -m tools.reproduce ablation",
    )


def score(network: NeuralBayes, replicates: int) -> dict[str, float]:
    """Score a network on samples from the prior, and on a quarter as many rain-like ones.

    Returns:
        The `loss`, which is the paper's with the error of log(beta xi) for that of beta, and with
        the same weights whatever the network. On rain, the mean estimate `xi`, the mean of the
        fitted over the true beta xi, `product`, and the root mean squared error of the logarithm
        of beta sigma_t, `shift`.
    """
    rng, prior = stream(DEVELOPMENT_SEED, "ablation"), PaperPrior()
    losses, weights = [], []
    for _ in range(-(-replicates // _GROUP)):
        theta = np.array([from_prior(prior, rng) for _ in range(_GROUP)])
        y = simulate(to_natural(theta), int(rng.integers(*prior.sizes, endpoint=True)), rng)
        truth, estimate, reference = (
            torch.as_tensor(values)
            for values in (
                theta,
                network.estimate(y),
                cast(NeuralBayes, shipped("nbe")).estimate(y),
            )
        )
        losses.append(errors(estimate, truth, ["product"]).square().sum(dim=1))
        weights.append(prior_weights(reference, truth))

    rain: Array = np.tile(RAIN_LIKE, (replicates // 4, 1))
    fitted = network.estimate(simulate(to_natural(rain), RAIN_SIZE, rng))
    ratio = fitted / rain
    return {
        "loss": float(np.average(torch.cat(losses), weights=torch.cat(weights))),
        "xi": float(fitted[:, 1:3].mean()),
        "product": float((ratio[:, 1:3] * ratio[:, 3:5]).mean()),
        "shift": float(np.sqrt(np.mean(np.log(ratio[:, 3:5] * ratio[:, 5:6]) ** 2))),
    }


def _training(variant: str, seed: int, budget: float, replicates: int) -> dict[str, Any]:
    departures = VARIANTS[variant]
    binned = "binning" in departures
    steps = max(1, round(budget if binned else budget / ROW_STEP_COST))
    settings: dict[str, Any] = {"departures": departures, "seed": seed, "progress": False}
    settings |= {"recipe": "book" if departures else "published", "device": "cpu"}
    with patch.object(training_loop, "VALIDATIONS", 1):  # so that the clock times the training
        train("nbe", steps=1, **settings)  # torch loads some of its parts on first use
        network = cast(NeuralBayes, train("nbe", steps=steps, **settings))
    return {
        "steps": steps,
        "samples": steps * (BINNED_BATCH if binned else ROW_BATCH),
        "simulated": steps * (FRESH if binned else ROW_BATCH),
        "cpu_seconds": network.about["curves"]["estimator"]["seconds"][-1],
        **score(network, replicates),
    }
