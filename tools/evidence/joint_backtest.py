"""The backtest of `fit_joint` on five real networks, beside counting and two elliptical copulas.

Each network is fitted to its odd years and judged on its even years, and the other way round. The
copulas have the margins of `fit_joint`, and are fitted to the same counts of pairs in classes.
Every model answers by counting the same number of simulated blocks.
"""

import warnings
from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats
from scipy.special import softmax, stdtr, stdtrit, xlogy
from tqdm import tqdm

from sbgp.aliases import Array
from sbgp.analysis.joint import fit_joint
from sbgp.analysis.stored import stamped
from sbgp.errors import SBGPWarning
from sbgp.inference.joint.result import JointFit
from sbgp.inference.joint.weather import Sites
from sbgp.records.blocks import block_maxima
from sbgp.records.sources import load

# Weekly maxima. The settings of the fit were chosen on the first seasons, and not on the second.
NETWORKS = {
    "development": {
        "gauges": "09-21:12-21",
        "flanders": "09-21:12-21",
        "danube": "06-01:08-30",
        "miami": "06-01:11-01",
        "gusts": "10-01:03-31",
    },
    "other seasons": {
        "gauges": "03-23:06-21",
        "flanders": "06-22:09-20",
        "danube": "11-30:02-28",
        "miami": "11-02:05-31",
    },
}
METHODS = ("kinds of weather", "Gaussian", "Student", "counting")
EVENTS = ("any", "most", "all", "sum")
# Levels, in mean excesses above the thresholds: for each site, and for the mean of the sites.
STEPS, SUM_STEPS = np.array([1, 1.5, 2, 3, 4]), np.array([1, 1.5, 2, 2.5, 3])
SEED, SIMULATED, FEWEST_EXPECTED = 0, 100_000, 0.02

_CORRELATIONS = np.sin(np.linspace(-1.2, 1.53, 120))
_DEGREES = {"Gaussian": (1e6,), "Student": (3, 5, 8, 14, 30)}


@cache
def elliptical_classes(df: float, rungs: tuple[float, ...]) -> Array:
    """Return a Student pair's chances of the classes, with a flat row for each correlation."""
    ends, (nodes, weights) = np.r_[1, rungs, 0], np.polynomial.legendre.leggauss(24)
    widths, r = -np.diff(ends)[:, None], _CORRELATIONS[:, None, None, None]
    first = -stdtrit(df, ends[1:, None] + widths * (1 + nodes) / 2)[..., None]
    spread = np.sqrt((1 - r**2) * (df + first**2) / (df + 1))
    above = stdtr(df + 1, (r * first + stdtrit(df, np.array(rungs))) / spread)
    second = -np.diff(above, prepend=1, append=0)
    chances = np.einsum("ranb,an->rab", second, widths * weights / 2)
    symmetric = (chances + chances.transpose(0, 2, 1)) / 2
    return np.asarray(0.998 * symmetric + 0.002 * widths * widths.T).reshape(len(chances), -1)


def elliptical(fit: JointFit, degrees: tuple[float, ...], rng: np.random.Generator) -> Array:
    """Simulate blocks, shape (sites, n), from the Student copula that suits the pairs best."""
    ranks, sites = fit.law.ranks, np.arange(len(fit.thresholds))
    rungs = ranks.rungs(sites)
    counts = ranks.pair_counts(sites, rungs)
    logliks = {df: counts @ np.log(elliptical_classes(df, tuple(rungs))).T for df in degrees}
    df = max(degrees, key=lambda df: logliks[df].max(axis=1).sum())
    upper = np.eye(len(sites)) / 2
    upper[np.triu_indices(len(sites), 1)] = softmax(logliks[df], axis=1) @ _CORRELATIONS
    sizes, axes = np.linalg.eigh(upper + upper.T)
    root = axes * np.sqrt(sizes.clip(1e-6))
    root /= np.linalg.norm(root, axis=1, keepdims=True)
    t = (
        root
        @ rng.standard_normal((len(sites), SIMULATED))
        / np.sqrt(rng.chisquare(df, SIMULATED) / df)
    )
    y = np.linspace(-6, 6, 241)
    return fit.law.values(np.interp(t, stats.t.ppf(stats.norm.cdf(y), df), y), sites)


def groups(blocks: pd.DataFrame) -> Iterator[Sites]:
    """Yield all the sites, and then groups of 3, 5 and 10: four of close sites, four at random."""
    rng, d = np.random.default_rng(SEED), blocks.shape[1]
    closest = np.argsort(-blocks.corr("spearman").to_numpy())
    yield np.arange(d)
    for size in (size for size in (3, 5, 10) if size < d):
        for centre in rng.choice(d, 4, replace=False):
            yield closest[centre, :size]
            yield rng.choice(d, size, replace=False)


def frequencies(steps: Array) -> Array:
    """Return how often each event happens at each level, in blocks given as (sites, n) steps."""
    hit = np.array([(steps > step).sum(axis=0, dtype=np.uint8) for step in STEPS])
    events = [
        hit >= 1,
        hit > len(steps) // 2,
        hit == len(steps),
        steps.mean(axis=0) > SUM_STEPS[:, None],
    ]
    return np.array([[np.count_nonzero(row) for row in event] for event in events]) / max(
        steps.shape[1], 1
    )


def scores(blocks: pd.DataFrame) -> Array:
    """Return the deviance and the expected and observed counts, by method, event and level."""
    rng, chosen, found = np.random.default_rng(SEED), list(groups(blocks)), []
    for parity in (0, 1):
        train, test = (blocks[blocks.index % 2 == p].to_numpy() for p in (parity, 1 - parity))
        fit = fit_joint(train, rng=rng, draws=20)
        excess = np.nanmean(
            np.where(train > fit.thresholds, train - fit.thresholds, np.nan), axis=0
        )
        samples = [fit.simulate_blocks(SIMULATED, rng).to_numpy(), train, test]
        samples[1:1] = [elliptical(fit, degrees, rng).T for degrees in _DEGREES.values()]
        steps = [((x - fit.thresholds) / excess).T.astype(np.float32, order="C") for x in samples]
        for sites in chosen:
            parts = [x[sites] for x in steps]
            parts[-2:] = [x[:, ~np.isnan(x).any(axis=0)] for x in parts[-2:]]
            *expected, observed = (parts[-1].shape[1] * frequencies(x) for x in parts)
            e, o = np.broadcast_arrays(np.maximum(expected, FEWEST_EXPECTED), observed)
            found.append([2 * (xlogy(o, o / e) - o + e), e, o])
    return np.asarray(np.mean(found, axis=0))


def run() -> xr.Dataset:
    """Return each network's means over its groups of sites and its two halves."""
    labels = [(group, *each) for group, seasons in NETWORKS.items() for each in seasons.items()]
    found, sizes = [], []
    with warnings.catch_warnings(action="ignore", category=SBGPWarning):
        for _, source, season in tqdm(labels, "backtest", disable=None):
            weekly = block_maxima(load(source), 7, season)
            found.append(
                scores(pd.DataFrame(weekly.values, weekly["year"].values).dropna(how="all"))
            )
            sizes.append(weekly.shape[1])
    dims = ("network", "method", "event", "step")
    parts = zip(("deviance", "expected", "observed"), np.swapaxes(found, 0, 1), strict=True)
    about = zip(
        ("group", "source", "season", "sites"), [*zip(*labels, strict=True), sizes], strict=True
    )
    results = xr.Dataset(
        {name: (dims, part) for name, part in parts},
        {"method": list(METHODS), "event": list(EVENTS), "step": STEPS}
        | {name: ("network", list(values)) for name, values in about},
    )
    settings = {"quantile": 0.7, "simulated blocks": SIMULATED, "steps of a sum": list(SUM_STEPS)}
    remake = "python -m tools.reproduce joint_backtest"
    return stamped(results, "joint-backtest", seed=SEED, settings=settings, remake=remake)
