"""The amortised posterior against the paper's estimator, in speed and in accuracy."""

from time import process_time
from timeit import repeat
from typing import Any

import torch
import xarray as xr

from sbgp.analysis.study.designs import draw
from sbgp.analysis.study.scores import relative_to
from sbgp.distributions.parameters import TAIL_NAMES
from sbgp.inference.methods import accepted, fit_many
from sbgp.inference.networks.posterior_training import simulate_bank
from sbgp.inference.networks.training_loop import Run
from sbgp.inference.training import shipped_posterior


def fit_speed() -> list[dict[str, Any]]:
    """Time a whole fit of 1,000 exceedances, and report the time that training took."""
    _, y = draw("2", 1000, seed=0, replicate=0)

    def seconds(method: str) -> float:
        def whole_fit() -> None:
            accepted(fit_many([y], method, 0))[0].summary()

        return min(repeat(whole_fit, timer=process_time, number=1, repeat=20))

    ours, baseline = seconds("neural"), seconds("nbe")
    training = _training_seconds()
    return [
        {
            "name": "One fit with intervals, against the paper's estimator",
            "ours": ours,
            "baseline": baseline,
            "unit": "s",
            "target": 0.1,
            "method": "CPU time for 1,000 exceedances, the best of 20 runs: 4,000 draws against "
            "200 resamples in our reimplementation, both with the self-check.",
        },
        {
            "name": "Training the posterior from nothing, against an hour",
            "ours": training,
            "baseline": 3600.0,
            "unit": "s",
            "target": 1.0,
            "method": "CPU time on one core: the gradient steps as the weights record them, plus "
            "the simulations, timed on 1% of them and scaled up.",
        },
    ]


def _training_seconds() -> float:
    posterior = shipped_posterior()
    about = posterior.about
    run = Run(about["seed"], about, None, False, torch.device("cpu"))
    started = process_time()
    simulate_bank(posterior.prior, about["simulations"] // 100, run)
    simulating = 100 * (process_time() - started)
    return simulating + sum(curves["seconds"][-1] for curves in about["curves"].values())


def accuracy(study: xr.Dataset) -> list[dict[str, Any]]:
    """Compare errors and intervals over the region that both priors share."""
    rows = []
    for design, prior in [("paper-prior", "the paper's"), ("book-prior", "our")]:
        random = study.sel(design=design, quantity=list(TAIL_NAMES))
        ratios = relative_to(random, "neural", "nbe").mean("quantity")
        for measure, label in [("rmse", "RMSE"), ("interval_score", "Interval score")]:
            rows.append(
                {
                    "name": f"{label} against the paper's estimator, {prior} prior",
                    "ours": float(ratios[measure]),
                    "baseline": 1.0,
                    "unit": "relative",
                    "target": 1.0,
                    "method": f"The simulation study's {study.sizes['replicate']:,} samples from "
                    f"{prior} prior, against our reimplementation; the mean of seven ratios.",
                }
            )
    return rows
