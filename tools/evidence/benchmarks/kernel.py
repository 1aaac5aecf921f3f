"""The speed of the exact law, against the simulation that it replaces."""

import time
import timeit
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from sbgp.analysis.published import configurations
from sbgp.distributions import empirical
from sbgp.distributions.model import SBGP

_POINTS = 1000
_LEVELS = np.linspace(0.5, 0.99, 50)


def _seconds(action: Callable[[], object], repeats: int) -> float:
    """Return the least CPU time of several runs, summed over threads, so cores give no credit."""
    return min(timeit.repeat(action, timer=time.process_time, number=1, repeat=repeats))


def _simulated_chi(model: SBGP, n: int, seed: int) -> object:
    return empirical.chi_curve(model.rvs(n, seed), _LEVELS)


def exact_law(simulated: int = 1_000_000, repeats: int = 3, seed: int = 0) -> list[dict[str, Any]]:
    """Time log densities and a chi(q) curve, and report the least favourable configuration.

    Args:
        simulated: How many points the baselines draw.
        repeats: How many times each timing is repeated.
        seed: The seed of the simulations.
    """
    densities: list[tuple[Callable, Callable]] = []
    curves: list[tuple[Callable, Callable]] = []
    for natural in configurations().to_numpy():
        model = SBGP(*natural)
        y = model.rvs(_POINTS, seed)
        model.logpdf(y[0])  # Compile, or load, outside the timings.
        densities.append((partial(model.logpdf, y), partial(model.rvs, simulated, seed)))
        curves.append(
            (partial(model.chi_curve, _LEVELS), partial(_simulated_chi, model, simulated, seed))
        )
    rows = []
    for name, rival, target, contests in [
        (f"{_POINTS:,} log densities, against simulation", "drawing", 0.5, densities),
        (
            f"chi(q) at {len(_LEVELS)} levels, against simulation",
            "drawing and ranking",
            0.1,
            curves,
        ),
    ]:
        times = [[_seconds(action, repeats) for action in contest] for contest in contests]
        ours, baseline = max(times, key=lambda pair: pair[0] / pair[1])
        rows.append(
            {
                "name": name,
                "ours": ours,
                "baseline": baseline,
                "unit": "s",
                "target": target,
                "method": f"CPU time at full accuracy, against {rival} {simulated:,} points with "
                f"NumPy. Best of {repeats} runs, at the least favourable of the paper's three "
                "configurations.",
            }
        )
    return rows
