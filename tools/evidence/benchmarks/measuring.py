"""Processor time and memory, and the synthetic records on which they are measured."""

import os
import subprocess
import sys
import time
import timeit
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, wait
from contextlib import suppress
from multiprocessing import get_context
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
import psutil
import xarray as xr

from sbgp.analysis.parallel import ONE_THREAD
from sbgp.records.blocks import block_maxima
from sbgp.records.sites import distance_km
from sbgp.records.sources import load

REFERENCE = "Brussels"


class Job(NamedTuple):
    """What a job costs in processor seconds, and what the alternative to it costs."""

    name: str
    seconds: float
    alternative: str = ""
    alternative_seconds: float = np.nan
    megabytes: float = np.nan


def seconds(action: Callable[[], object], repeats: int = 5) -> float:
    """Return the least processor time of some runs, summed over threads."""
    return min(timeit.repeat(action, timer=time.process_time, number=1, repeat=repeats))


def process_seconds(arguments: list[str]) -> float:
    """Return the CPU time of a new Python process; on Windows, which hides that, the real time."""
    before, started = os.times(), time.perf_counter()
    environment = os.environ | ONE_THREAD
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True, env=environment)
    return sum(os.times()[2:4]) - sum(before[2:4]) or time.perf_counter() - started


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


def grid(sites: int) -> xr.DataArray:
    """Return the weekly autumn maxima of the synthetic cells nearest to Brussels."""
    weekly = block_maxima(load("synthetic"), days=7, season="09-21:12-21")
    centre = weekly.sel(site=REFERENCE)
    away = distance_km(
        centre["lat"].item(), centre["lon"].item(), weekly["lat"].values, weekly["lon"].values
    )
    return weekly.isel(site=np.argsort(away, kind="stable")[:sites])
