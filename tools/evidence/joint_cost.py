"""The cost of `fit_joint`: beside a vine copula, as the series grow in number, and in memory.

Times are processor seconds on one thread, and mean something only as ratios. Each case runs in a
process of its own, which gives its peak memory. The vine needs the extra `benchmarks`.
"""

import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import xarray as xr
from scipy.stats import rankdata

from sbgp.aliases import Array
from sbgp.analysis.joint import fit_joint
from sbgp.analysis.stored import stamped
from sbgp.errors import SBGPWarning
from sbgp.records.blocks import block_maxima
from sbgp.records.sources import load
from tools.evidence.joint_coverage import WEEKS, Network

SEED, BLOCKS, TREES, YEARS = 0, 100_000, 5, 10**6
SIZES = (10, 20, 50, 100)
SYNTHETIC = Network("Gaussian, by distance", "Gaussian", 0.6, ("Gumbel",), decay=True)
STAGES = ("fit", "simulation", "answer")


def gusts() -> Array:
    """Return the weekly maxima of the 35 stations, in the weeks that all of them have."""
    weekly = np.asarray(block_maxima(load("gusts"), 7, "10-01:03-31"))
    return np.asarray(weekly[~np.isnan(weekly).any(axis=1)])


def measure(case: str) -> list[float]:
    """Return the seconds of each of `STAGES`, and the process's peak memory in megabytes."""
    warnings.simplefilter("ignore", SBGPWarning)
    if "gusts" in case:
        x = gusts()
    else:
        x = SYNTHETIC.record(WEEKS, int(case.split()[0]), np.random.default_rng(SEED))
    if case.startswith("vine"):
        import pyvinecopulib as pv

        u = np.asfortranarray(rankdata(x, axis=0) / (len(x) + 1))
        clock = [time.process_time()]
        vine = pv.Vinecop.from_data(u, pv.FitControlsVinecop(trunc_lvl=TREES))
        clock.append(time.process_time())
        vine.sample(BLOCKS, seeds=[SEED])
        clock += [time.process_time(), np.nan]
    else:
        clock = [time.process_time()]
        fit = fit_joint(x, rng=SEED, blocks_per_year=13)
        clock.append(time.process_time())
        if "years" in case:
            losses = fit.losses(
                lambda x: np.maximum(x - fit.thresholds, 0).sum(axis=1), YEARS, SEED
            )
        else:
            fit.simulate_blocks(BLOCKS, SEED)
        clock.append(time.process_time())
        if "years" in case:
            losses.value_at_risk()
        else:
            fit.probability(np.quantile(x, 0.95, axis=0), x.shape[1] // 2)
        clock.append(time.process_time())
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return [*np.diff(clock), peak / (1e6 if sys.platform == "darwin" else 1e3)]


def run() -> xr.Dataset:
    """Measure every case."""
    cases = ["vine, gusts", "gusts", *(f"{d} series" for d in SIZES), "20 series, a million years"]
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        found = np.array(list(pool.map(measure, cases)))
    results = xr.Dataset(
        {"seconds": (("case", "stage"), found[:, :-1]), "megabytes": ("case", found[:, -1])},
        {"case": cases, "stage": list(STAGES)},
    )
    settings = {"blocks": BLOCKS, "trees": TREES, "weeks": WEEKS, "law": vars(SYNTHETIC)}
    remake = "python -m tools.reproduce joint_cost"
    return stamped(results, "joint-cost", seed=SEED, settings=settings, remake=remake)
