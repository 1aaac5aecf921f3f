"""How `fit_pairs` compares with a loop, and how it grows, on the synthetic 609-cell grid."""

import os
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, wait
from contextlib import suppress
from multiprocessing import get_context
from typing import TYPE_CHECKING, Any, cast
from unittest.mock import patch

import numpy as np
import psutil
import xarray as xr

from sbgp.analysis.pairs import fit_pairs
from sbgp.analysis.parallel import ONE_THREAD
from sbgp.errors import SBGPWarning
from sbgp.inference.direct_fitting import RESAMPLES
from sbgp.inference.estimate import Estimate
from sbgp.inference.training import shipped
from sbgp.records.blocks import block_maxima
from sbgp.records.sites import distance_km
from sbgp.records.sources import load
from sbgp.records.thresholds import exceedances

if TYPE_CHECKING:
    from sbgp.inference.networks.nbe import NeuralBayes

REFERENCE = "Brussels"
_MEMORY_LIMIT_MB = 2000


def grid(sites: int) -> xr.DataArray:
    """Return the weekly autumn maxima of the synthetic cells nearest to Brussels."""
    weekly = block_maxima(load("synthetic"), days=7, season="09-21:12-21")
    centre = weekly.sel(site=REFERENCE)
    away = distance_km(
        centre["lat"].item(), centre["lon"].item(), weekly["lat"].values, weekly["lon"].values
    )
    return weekly.isel(site=np.argsort(away, kind="stable")[:sites])


def with_peak_memory(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """Call a function in a fresh process; return its result, and the most megabytes in use.

    Processes that it starts count too. The memory is sampled 50 times a second.
    """
    with patch.dict(os.environ, ONE_THREAD), ProcessPoolExecutor(1, get_context("spawn")) as pool:
        worker, peak = psutil.Process(pool.submit(os.getpid).result()), 0.0
        running = pool.submit(function, *arguments)
        while wait([running], timeout=0.02).not_done:
            with suppress(psutil.NoSuchProcess):
                family = [worker, *worker.children(recursive=True)]
                peak = max(peak, sum(one.memory_info().rss for one in family) / 1e6)
        return running.result(), peak


def many_pairs(sites: int = 609, looped: int = 40, seed: int = 0) -> list[dict[str, Any]]:
    """Measure the reference map, and ten times as many pairs, in a fresh one-thread process.

    Args:
        sites: How many cells to use, the nearest to Brussels first.
        looped: On how many evenly spaced pairs to time the loop, whose cost is then scaled up.
        seed: The seed of the fits and of the sample of pairs.
    """
    (loop, once, tenfold), peak = with_peak_memory(_seconds, sites, looped, seed)
    n = sites - 1
    return [
        {
            "name": f"Reference map of {n} pairs, against the paper's estimator",
            "ours": once,
            "baseline": loop,
            "unit": "s",
            "target": 0.05,
            "method": "CPU time of fit_pairs with its defaults (thresholds, posterior, intervals "
            f"and self-check), against a loop of the penalised estimator with {RESAMPLES} batched "
            f"resamples and no self-check, timed on {looped} evenly spaced pairs and scaled up.",
        },
        {
            "name": f"Time for {10 * n:,} pairs, against linear growth",
            "ours": tenfold,
            "baseline": 10 * once,
            "unit": "s",
            "target": 1.25,
            "method": "CPU time for a random sample of all pairs, against ten times that of the "
            "reference map. A ratio of 1 is exactly linear.",
        },
        {
            "name": f"Memory for {10 * n:,} pairs, against 2 GB",
            "ours": peak,
            "baseline": _MEMORY_LIMIT_MB,
            "unit": "MB",
            "target": 1,
            "method": "Peak resident memory of the whole process, libraries and daily data "
            "included.",
        },
    ]


def _seconds(sites: int, looped: int, seed: int) -> tuple[float, float, float]:
    """Return the CPU time of the loop, of the reference map, and of ten times as many pairs."""
    warnings.simplefilter("ignore", SBGPWarning)
    weekly = grid(sites)

    def loop(partners: list[int]) -> None:
        network, rng = cast("NeuralBayes", shipped("nbe-penalised")), np.random.default_rng(seed)
        for j in partners:
            y = exceedances(weekly.values[:, [0, j]], 0.7).excesses
            Estimate.from_draws(network.estimate(y[None])[0], network.bootstrap(y, RESAMPLES, rng))

    def ours(reference: str | None, most: int) -> None:
        fit_pairs(weekly, reference, rng=seed, max_pairs=most, progress=False)

    loop([1])  # Load the networks before the clock starts.
    ours(REFERENCE, 2)
    partners = np.linspace(1, sites - 1, looped).round().astype(int).tolist()
    return (
        _cpu_time(lambda: loop(partners)) * (sites - 1) / looped,
        _cpu_time(lambda: ours(REFERENCE, sites - 1)),
        _cpu_time(lambda: ours(None, 10 * (sites - 1))),
    )


def _cpu_time(call: Callable[[], None]) -> float:
    start = time.process_time()
    call()
    return time.process_time() - start
