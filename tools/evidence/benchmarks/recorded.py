"""The ratios that a sweep of the chapter collects as `ratio_1` to `ratio_18`, in that order.

`target` is the ratio beyond which a developer should look for a regression.
"""

from pathlib import Path
from typing import Any

from sbgp.analysis import stored
from sbgp.analysis.study.scores import relative_to
from sbgp.distributions.parameters import TAIL_NAMES
from tools.evidence.benchmarks.measuring import Job

_HOUR, _MEMORY_MB = 3600, 2000


def ratios(jobs: dict[str, Job], data: Path) -> list[dict[str, Any]]:
    """Return the ratios, from the jobs' times and the studies stored in `data`."""

    def timed(key: str, other: str | None, target: float) -> tuple:
        job = jobs[key]
        name, baseline = (jobs[other].name, jobs[other].seconds) if other else job[2:4]
        return f"{job.name} / {name}", job.seconds, baseline, "s", target

    def memory(key: str) -> tuple:
        return f"Memory for {jobs[key].name}", jobs[key].megabytes, _MEMORY_MB, "MB", 1

    study, errors = stored.read(data / "simulation_study.nc", "study"), []
    for design in "paper-prior", "book-prior":
        relative = relative_to(study.sel(design=design, quantity=list(TAIL_NAMES)), "neural", "nbe")
        for measure in "rmse", "interval_score":
            ratio = float(relative[measure].mean())
            errors.append((f"{measure}, neural / nbe, {design}", ratio, 1, "relative", 1))
    ours, theirs = stored.read(data / "against_sbi.nc", "against-sbi").interval_score
    rows = [
        timed("density", None, 0.5),
        timed("chi", None, 0.1),
        timed("neural", "nbe", 0.1),
        ("Hours to train the posterior", jobs["neural training"].seconds, _HOUR, "s", 1),
        timed("neural map", None, 0.05),
        ("Growth of a map", jobs["large map"].seconds, 10 * jobs["neural map"].seconds, "s", 1.25),
        memory("large map"),
        *errors,
        ("interval_score, neural / sbi", float((ours / theirs).mean()), 1, "relative", 1),
        timed("copula", "nbe", 1),
        timed("copula map", "neural map", 10),
        timed("copula dask", "neural dask", 10),
        memory("copula dask"),
        timed("copula command", "start", 3),
        timed("neural command", "start", 3.6),
    ]
    return [dict(zip(("name", "ours", "baseline", "unit", "target"), r, strict=True)) for r in rows]
