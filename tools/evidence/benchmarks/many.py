"""What many sites cost: maps of pairs, and one model of all the series."""

import os
import warnings
from functools import partial
from typing import TYPE_CHECKING, cast

import numpy as np

import sbgp
from sbgp.inference.direct_fitting import RESAMPLES
from sbgp.inference.training import shipped
from tools.evidence.benchmarks.measuring import REFERENCE, Job, grid, seconds, with_peak_memory

if TYPE_CHECKING:
    from sbgp.inference.networks.nbe import NeuralBayes


def maps(copula: Job, sites: int = 609) -> dict[str, Job]:
    """Time maps, each in a fresh process, given the job of one copula fit."""
    n, jobs = sites - 1, {}
    loops = {
        "neural": ("A loop of the paper's estimator", n * _paper_seconds(sites)),
        "copula": ("A loop of logistic models", n * copula.alternative_seconds),
    }
    for method, loop in loops.items():
        alone, peak = with_peak_memory(_map_seconds, sites, method, n, 1)
        jobs[f"{method} map"] = Job(f"{n} pairs, {method}", alone, *loop, peak)
        shared, peak = with_peak_memory(_map_seconds, sites, method, n, 2)
        jobs[f"{method} dask"] = Job(f"{n} pairs, {method}, on 2 workers", shared, megabytes=peak)
    tenfold, peak = with_peak_memory(_map_seconds, sites, "neural", 10 * n, 1)
    return jobs | {"large map": Job(f"{10 * n:,} pairs, neural", tenfold, megabytes=peak)}


def _map_seconds(sites: int, method: str, pairs: int, workers: int) -> float:
    """Return the processor time of `fit_pairs`, that of its workers and their start included."""
    warnings.simplefilter("ignore", sbgp.SBGPWarning)
    reference = REFERENCE if pairs < sites else None
    run = partial(sbgp.fit_pairs, grid(sites), reference, method=method, rng=0, progress=False)
    run(max_pairs=2)  # load the network or the table before the clock starts
    before = sum(os.times()[:4])
    run(max_pairs=pairs, workers=workers)
    return sum(os.times()[:4]) - before


def _paper_seconds(sites: int, timed: int = 20) -> float:
    """Return the time for a pair of the penalised estimator's bootstrap, with no self-check."""
    weekly, rng = grid(sites).values, np.random.default_rng(0)
    network = cast("NeuralBayes", shipped("nbe-penalised"))

    def loop() -> None:
        for partner in np.linspace(1, sites - 1, timed).astype(int):
            excesses = sbgp.exceedances(weekly[:, [0, partner]]).excesses
            network.estimate(excesses[None])
            network.bootstrap(excesses, RESAMPLES, rng)

    return seconds(loop, 2) / timed


def series(sites: int = 35, years: int = 10_000) -> dict[str, Job]:
    """Time one model of many series, and its answers."""
    fitting = partial(sbgp.fit_joint, grid(sites), rng=0)
    fit = fitting()

    def period(level: float, event: int | str) -> float:
        return seconds(partial(fit.return_period, level, event), 2)

    def value_at_risk() -> None:
        losses = fit.losses(lambda x: np.maximum(x - 30, 0).sum(axis=1), years, 0, progress=False)
        losses.value_at_risk(0.995)

    return {
        "joint": Job(f"A fit to {sites} series", seconds(fitting, 2)),
        "all": Job("The return period of all of them above a level", period(30, "all")),
        "some": Job("The same for at least ten of them", period(30, 10)),
        "total": Job("The same for their sum", period(30 * sites, "sum")),
        "portfolio": Job(
            f"A value at risk of {sites} series, from {years:,} years", seconds(value_at_risk, 1)
        ),
    }
