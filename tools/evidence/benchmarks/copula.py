"""What the copula method costs, next to the fits of the paper's model."""

import os
import time
import timeit
import warnings
from functools import partial
from typing import Any

from sbgp.analysis.pairs import fit_pairs
from sbgp.errors import SBGPWarning
from sbgp.inference.methods import accepted, fit_many
from sbgp.records.thresholds import exceedances
from tools.evidence.benchmarks.pairs import REFERENCE, grid, with_peak_memory

_WORKERS = 2
_MEMORY_MB = 2000


def one_fit(repeats: int = 20) -> list[dict[str, Any]]:
    """Time a fit with one joint probability, by the copula and by the paper's estimator."""
    sample = exceedances(grid(2))

    def answer(method: str) -> None:
        accepted(fit_many([sample], method, 0))[0].probability((30, 30))

    ours, baseline = (
        min(timeit.repeat(partial(answer, m), timer=time.process_time, number=1, repeat=repeats))
        for m in ("copula", "nbe")
    )
    return [
        {
            "name": "A copula fit and a joint probability, against the paper's estimator",
            "ours": ours,
            "baseline": baseline,
            "unit": "s",
            "target": 1.0,
            "method": f"CPU time for {len(sample)} exceedances in {sample.n_blocks} synthetic "
            "weeks, with intervals and the self-check: 1,000 posterior draws against 200 bootstrap "
            f"resamples. Best of {repeats} runs.",
        }
    ]


def copula_maps(sites: int = 609) -> list[dict[str, Any]]:
    """Time the copula's reference map and the posterior's, in one process and on Dask."""
    rows, peak = [], 0.0
    for workers, where in [(1, "in one process"), (_WORKERS, "on Dask")]:
        (baseline, ours), peak = with_peak_memory(_seconds, sites, workers)
        how = f"The same on {workers} local workers, whose start and CPU time are included."
        rows.append(
            {
                "name": f"Copula map of {sites - 1} pairs {where}, against the posterior's",
                "ours": ours,
                "baseline": baseline,
                "unit": "s",
                "target": 10.0,
                "method": how if workers > 1 else "CPU time of fit_pairs on the synthetic grid.",
            }
        )
    memory = {
        "name": "Memory for the copula map on Dask, against 2 GB",
        "ours": peak,
        "baseline": _MEMORY_MB,
        "unit": "MB",
        "target": 1.0,
        "method": "Peak resident memory of the scheduler and its workers together.",
    }
    return [*rows, memory]


def _seconds(sites: int, workers: int) -> list[float]:
    """Return the CPU time, workers' included, of the posterior's map and of the copula's."""
    warnings.simplefilter("ignore", SBGPWarning)
    weekly, seconds = grid(sites), []
    for method in ("neural", "copula"):
        run = partial(fit_pairs, weekly, REFERENCE, method=method, rng=0, progress=False)
        run(max_pairs=2)  # load the network or the table before the clock starts
        before = sum(os.times()[:4])
        run(workers=workers)
        seconds.append(sum(os.times()[:4]) - before)
    return seconds
