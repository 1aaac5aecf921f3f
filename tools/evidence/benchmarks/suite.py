"""All benchmarks in one table, with the machine that ran them."""

import os
import platform
from pathlib import Path

import pandas as pd
import xarray as xr

from sbgp.analysis import stored
from sbgp.analysis.study.designs import EVALUATION_SEED
from tools.evidence.benchmarks import against_sbi, copula, estimators, kernel, pairs, waiting


def run(data: Path) -> xr.Dataset:
    """Measure the speeds now, and add the accuracy ratios of the studies stored in `data`.

    The chapter records the ratios by their position, so a new row goes last. `target` is the ratio
    beyond which a developer should look for a regression.
    """
    rows = [
        *kernel.exact_law(),
        *estimators.fit_speed(),
        *pairs.many_pairs(),
        *estimators.accuracy(stored.read(data / "simulation_study.nc", "study")),
        against_sbi.sbi_row(stored.read(data / "against_sbi.nc", "against-sbi")),
        *copula.one_fit(),
        *copula.copula_maps(),
        *waiting.command_waits(),
    ]
    return stored.stamped(
        pd.DataFrame(rows).eval("ratio = ours / baseline").set_index("name").to_xarray(),
        "benchmarks",
        seed=f"{EVALUATION_SEED} for accuracy, 0 for speed",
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
