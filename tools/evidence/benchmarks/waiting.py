"""The wait from typing `sbgp fit` to its answer, against that for the libraries it must import."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from sbgp.analysis.parallel import ONE_THREAD
from sbgp.records import datasets
from sbgp.records.sources import load

_IMPORTS = ["-c", "import numpy, scipy.special, pandas, xarray"]
_FIT = ["-m", "sbgp.cli.main", "fit", "--season", "09-21:12-21", "--block", "7"]
_PAIR = ["Brussels", "Nivelles"]
_GAUGES = ("RR_STAID000203.txt", "RR_STAID000737.txt")


def cpu_seconds(arguments: list[str]) -> float:
    """Return the CPU time of a new Python process; on Windows, which hides that, the real time."""
    before, started = os.times(), time.perf_counter()
    environment = os.environ | ONE_THREAD
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True, env=environment)
    return sum(os.times()[2:4]) - sum(before[2:4]) or time.perf_counter() - started


def command_waits(repeats: int = 3) -> list[dict[str, Any]]:
    """Time the command with the copula and with its default, and report the slowest source."""
    rows = []
    with tempfile.TemporaryDirectory(prefix="sbgp-") as folder:
        sources = _sources(Path(folder))
        for name, method, target in [
            ("sbgp fit --method copula", "copula", 3.0),
            ("sbgp fit, with its default method", "neural", 3.6),
        ]:
            imports, waits = [], dict.fromkeys(sources, float("inf"))
            for _ in range(repeats):  # in turns, so that a busy spell slows all of them alike
                imports.append(cpu_seconds(_IMPORTS))
                for label, words in sources.items():
                    command = [*_FIT, *words, "--method", method, "--levels", "30", "30"]
                    waits[label] = min(waits[label], cpu_seconds(command))
            each = ", ".join(f"{wait / min(imports):.1f} on {k}" for k, wait in waits.items())
            rows.append(
                {
                    "name": f"{name}, against importing its libraries",
                    "ours": max(waits.values()),
                    "baseline": min(imports),
                    "unit": "s",
                    "target": target,
                    "method": "CPU time of the whole command, with one pair of levels, against "
                    "importing NumPy, scipy.special, pandas and xarray. Best of "
                    f"{repeats} runs, for the slowest source: the ratio is {each}.",
                }
            )
    return rows


def _sources(folder: Path) -> dict[str, list[str]]:
    """Return the words that name each source. Real data are used only if they are at hand."""
    load("synthetic", sites=_PAIR).round(1).to_pandas().to_csv(folder / "rain.csv")
    sources = {"a synthetic CSV of 75 years": [str(folder / "rain.csv")]}
    if datasets.available("flanders"):
        sources["flanders"] = ["flanders", "--pair", *_PAIR]
    if datasets.available("gauges"):
        sources["two gauge files"] = [str(datasets.obtain("gauges", name)) for name in _GAUGES]
    return sources
