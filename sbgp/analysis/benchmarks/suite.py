"""The table of benchmarks. The measurements themselves are in a clone's `tools/evidence`."""

from pathlib import Path

import pandas as pd
import xarray as xr

from sbgp.analysis import stored
from sbgp.analysis.risk import two_digits


def run(data: Path) -> xr.Dataset:
    """Measure the speeds now, given the folder `data` of a clone."""
    return stored.tool("evidence.benchmarks.suite", Path(data).resolve().parent).run(data)


def readable(results: xr.Dataset) -> pd.DataFrame:
    """Return the benchmarks as text: the times, then the memory, then the accuracy."""
    rows = results.to_dataframe().reset_index()
    kinds = rows["unit"].map({"s": 0, "MB": 1, "relative": 2}).sort_values(kind="stable")
    texts = [
        (row.name, two_digits(row.ratio), f"{row.method} {_both(row.ours, row.baseline, row.unit)}")
        for row in rows.loc[kinds.index].itertuples()
    ]
    return pd.DataFrame(texts, columns=["Comparison", "Ratio", "Method"])


def _both(ours: float, baseline: float, unit: str) -> str:
    if unit == "relative":
        return ""
    return f"Measured: {two_digits(ours)} {unit} against {two_digits(baseline)} {unit}."
