"""All benchmarks in one table, with the machine that ran them."""

import os
import platform
import warnings
from pathlib import Path

import pandas as pd
import xarray as xr

from sbgp.analysis import stored
from sbgp.errors import SBGPWarning
from tools.evidence.benchmarks import commands, many, one_pair, recorded, training


def run(data: Path) -> xr.Dataset:
    """Time every job now. Rows without a `topic` are the ratios that the chapter only records."""
    with warnings.catch_warnings(action="ignore", category=SBGPWarning):
        fits = one_pair.fits(stored.read(data / "mcmc_check.nc", "mcmc-check"))
        topics = {
            "fits": fits,
            "answers": one_pair.answers(),
            "series": many.series(),
            "commands": commands.commands(),
            "training": training.training(),
            "maps": many.maps(fits["copula"]),
        }
    jobs = {key: job for found in topics.values() for key, job in found.items()}
    rows = recorded.ratios(jobs, data) + [
        {
            "name": job.name,
            "topic": topic,
            "ours": job.seconds,
            "baseline": job.alternative_seconds,
            "unit": "s",
            "method": job.alternative,
            "megabytes": job.megabytes,
        }
        for topic, found in topics.items()
        for job in found.values()
    ]
    table = pd.DataFrame(rows).fillna({"topic": "", "method": ""}).eval("ratio = ours / baseline")
    return stored.stamped(
        table.set_index("name").to_xarray(),
        "benchmarks",
        seed=0,
        data="synthetic",
        hardware=_hardware(),
        remake="python -m tools.reproduce benchmarks",
    )


def _hardware() -> str:
    details = Path("/proc/cpuinfo")
    lines = details.read_text().splitlines() if details.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return (
        f"{os.cpu_count()} cores of {names[0] if names else platform.processor()}, "
        f"{platform.system()} {platform.machine()}, Python {platform.python_version()}"
    )
