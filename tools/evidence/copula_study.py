"""Do the copula's intervals hold under other laws, and does its self-check notice a wrong one?

Each function returns one row for each law or case. `run` makes them all for the book.
"""

import warnings
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import boxcox

from sbgp.aliases import Array
from sbgp.analysis import stored
from sbgp.analysis.study.designs import EVALUATION_SEED
from sbgp.distributions.model import SBGP
from sbgp.errors import SBGPWarning
from sbgp.inference.copula import dependence, table
from sbgp.inference.estimate import Estimate
from sbgp.inference.methods import fit
from sbgp.sample import Exceedances
from tools.evidence import threshold_study
from tools.evidence.other_laws import EVALUATION, Law, seasons_of, years_of

TAILS = np.array([0.01, 0.002])
_YEARS = np.arange(1950, 2025)


def _holds(found: Estimate, truth: Array | float) -> float:
    return float(np.mean((found.lower <= truth) & (truth <= found.upper)))


def coverage(
    method: str, laws: Sequence[Law], replicates: int, seed: int, blocks: int = 1000
) -> pd.DataFrame:
    """Score 95% intervals for events at the 0.99 and 0.998 quantiles.

    Returns:
        For `joint` and `single` events: the coverage; the `_width`, as the median ratio of an
        interval's ends; and the `_bias`, as the median ratio of the estimate to the truth. The
        medians are over both levels. `warned` is the share of fits with a warning.
    """
    rows = {}
    for i, law in enumerate(laws):
        rng, levels = np.random.default_rng([seed, i]), law.values(np.column_stack([TAILS] * 2))
        samples = [law.sample(blocks, rng) for _ in range(replicates)]
        with warnings.catch_warnings(action="ignore", category=SBGPWarning):
            fits = (fit(sample, method, rng) for sample in samples)
            answers = [
                ([one.probability(levels, e) for e in ("both", "first", "second")], one.warnings)
                for one in fits
            ]
        found = np.array([ends for ends, _ in answers])  # replicate, event, end, level
        row = {}
        for kind, part, truth in [
            ("joint", found[:, :1], np.array([law.joint(p, p) for p in TAILS])),
            ("single", found[:, 1:], TAILS),
        ]:
            ends = Estimate(*np.moveaxis(part, 2, 0))
            row[kind] = _holds(ends, truth)
            row[f"{kind}_width"] = float(np.median(ends.upper / np.maximum(ends.lower, 1e-300)))
            row[f"{kind}_bias"] = float(np.median(ends.estimate / truth))
        rows[law.name] = row | {"warned": float(np.mean([bool(w) for _, w in answers]))}
    return pd.DataFrame(rows).T.rename_axis("law")


def own_blocks(
    latent: Sequence[float], shapes: Sequence[float], n: int, rng: np.random.Generator
) -> Array:
    """Draw blocks from the copula model by way of the exact sBGP law, and not of the table.

    `latent` is (eta, kappa, sigma_t, w). Each series is above 1 in 30% of the blocks, with a GP
    excess of unit scale, and otherwise uniform.
    """
    eta, kappa, sigma_t, w = latent
    model = SBGP.from_tail(eta, kappa, kappa, 1, 1, sigma_t, w)
    above = float(model.marginal(0).sf(0))
    z, blocks = model.rvs(rng.binomial(n, 0.3 / above), rng), rng.random((n, 2))
    s = model.marginal(0).sf(np.maximum(z, 0)) / above
    blocks[: len(z)] = np.where(z > 0, 1 + boxcox(1 / s, shapes), blocks[: len(z)])
    return rng.permutation(blocks)


def _own(n: int, rng: np.random.Generator) -> Array:
    """Draw from the model at parameters from its prior, without negative dependence."""
    while (latent := dependence.latent_of(rng.standard_normal((1, 4))))[0, 2] < 0.3:
        pass
    eta, kappa, _, w = latent[0]
    shapes = rng.uniform(-0.3, 0.5, 2).tolist()
    return own_blocks((eta, kappa, table.sigma_t(latent)[0], w), shapes, n, rng)


def _rain(n: int, rng: np.random.Generator, correlation: float = 0.6) -> Array:
    law = Law("Gaussian", correlation, ("Lomax", "Lomax"))
    return law.values(law.tails(n, rng))


def _some(n: int, rng: np.random.Generator, share: float) -> np.ndarray:
    return rng.random((n, 1)) < share


def _in_runs(x: Array, rng: np.random.Generator) -> Array:
    """Let each block repeat the one before it with probability 1/2."""
    fresh = rng.random(len(x)) < 0.5
    return x[np.maximum.accumulate(fresh * np.arange(len(x)))]


CASES: dict[str, Callable[[int, np.random.Generator], Array]] = {
    "the model itself": _own,
    "the model, rounded": lambda n, rng: np.round(6 * _own(n, rng)),
    "the model, in runs": lambda n, rng: _in_runs(_own(n, rng), rng),
    "a second kind of storm": lambda n, rng: _rain(n, rng) + _some(n, rng, 0.04) * [40, 0],
    "a gauge that overflows": lambda n, rng: np.minimum(_rain(n, rng), [30, np.inf]),
    "one value a hundred times too large": lambda n, rng: np.vstack([[800, 5], _rain(n - 1, rng)]),
    "a third of the values copied": lambda n, rng: np.where(
        _some(n, rng, 1 / 3), _rain(n, rng)[:, :1], _rain(n, rng, 0)
    ),
    "negative dependence": lambda n, rng: _rain(n, rng, -0.4),
}


def self_check(sizes: Sequence[int], replicates: int, seed: int) -> pd.DataFrame:
    """Return the share of fits with a warning, for each of `CASES` and number of blocks."""
    rows = {}
    for i, (name, draw) in enumerate(CASES.items()):
        rng = np.random.default_rng([seed, 100 + i])
        # False alarms are rare, and so take more samples to measure.
        count = replicates * (4 if "model" in name else 1)
        with warnings.catch_warnings(action="ignore", category=SBGPWarning):
            rows[name] = [
                np.mean(
                    [
                        bool(fit(seasons_of(draw(n, rng)), "copula", rng).warnings)
                        for _ in range(count)
                    ]
                )
                for n in sizes
            ]
    return pd.DataFrame(rows, pd.Index(sizes, name="blocks")).T.rename_axis("case")


# Each is a law, whether it changes by factors, and the changes of size and spread in 75 years.
CHANGES = {
    "rain, rising 30%": (Law("Gaussian", 0.7, ("gamma", "gamma")), True, 0.26, 0.0),
    "rain, lasting dependence, falling 20%": (
        Law("logistic", 0.6, ("lognormal", "gamma")),
        True,
        -0.22,
        0.0,
    ),
    "levels, shifted": (Law("Gaussian", 0.7, ("Gumbel", "Gumbel")), False, 4.0, 0.0),
    "levels, shifted and spreading": (Law("logistic", 0.6, ("Gumbel", "normal")), False, 3.0, 0.3),
    "rain, no trend": (Law("Gaussian", 0.7, ("gamma", "lognormal")), True, 0.0, 0.0),
    "levels, no trend": (Law("logistic", 0.6, ("Gumbel", "Gumbel")), False, 0.0, 0.0),
}


def changing_record(
    case: str, rng: np.random.Generator
) -> tuple[Exceedances, Callable[[int, Array], float]]:
    """Return 75 years of weeks with seasons and a trend, and the true joint return period."""
    law, factors, size, spread = CHANGES[case]
    season = np.cos(2 * np.pi * (np.arange(52)[:, None] / 52 - np.array([0.55, 0.65])))

    def moved(years: np.ndarray) -> tuple[Array, Array]:
        """Return the a and b of a + b x, for each year, week and series."""
        time = (years[:, None, None] - _YEARS.mean()) / len(_YEARS)
        if factors:
            return np.zeros(1), np.exp(0.3 * season + size * time)
        return 3 * season + size * time - 20, np.exp(spread * time + 0 * season)

    def period(year: int, levels: Array) -> float:
        a, b = moved(np.array([year]))
        return 1 / sum(law.joint(*law.chances(x)) for x in ((levels - a) / b)[0])

    a, b = moved(_YEARS)
    x = (a + b * law.values(law.tails(52 * len(_YEARS), rng)).reshape(-1, 52, 2)).reshape(-1, 2)
    return years_of(x, 0.85), period


def trends(replicates: int, seed: int) -> pd.DataFrame:
    """Score fits with seasons and a trend, at both series' 0.997 quantiles in the whole record.

    Returns:
        The coverage of the joint return period in an `early` and a `late` year; the median absolute
        `error` of its logarithm in the late year; the share of thresholds whose trend is `claimed`,
        by an interval without zero; and that of fits in which the dependence is said to change.
    """
    rows = {}
    for i, case in enumerate(CHANGES):
        rng, found = np.random.default_rng([seed, 200 + i]), []
        pilots = [changing_record(case, rng) for _ in range(10)]
        levels = np.quantile(np.vstack([np.asarray(s.blocks) for s, _ in pilots]), 0.997, axis=0)
        truth = {year: pilots[0][1](year, levels) for year in (1952, 2024)}
        for _ in range(replicates):
            with warnings.catch_warnings(action="ignore", category=SBGPWarning):
                made = fit(
                    changing_record(case, rng)[0], "copula", rng, covariates=["season", "trend"]
                )
            early, late = (made.at(year).return_period(levels) for year in truth)
            effects = made.summary().filter(like="trend: threshold", axis=0)
            found.append(
                {
                    "early": _holds(early, truth[1952]),
                    "late": _holds(late, truth[2024]),
                    "error": abs(np.log(late.estimate / truth[2024])),
                    "claimed": (effects["lower"] * effects["upper"] > 0).mean(),
                    "dependence_changes": any("dependence changes" in w for w in made.warnings),
                }
            )
        scores = pd.DataFrame(found)
        rows[case] = scores.mean().to_dict() | {"error": scores["error"].median()}
    return pd.DataFrame(rows).T.rename_axis("change")


def run(replicates: int = 200, seed: int = EVALUATION_SEED) -> xr.Dataset:
    """Run the studies, for `data/copula_study.nc`."""
    methods = pd.Index(["copula", "neural"], name="method")
    covered = [coverage(method, EVALUATION, replicates, seed).to_xarray() for method in methods]
    results = xr.concat(covered, methods).merge(trends(replicates, seed).to_xarray())
    results["alarms"] = xr.DataArray(self_check([200, 1000, 5000], replicates // 2, seed))
    results = results.merge(threshold_study.scores([1000, 4000], replicates // 2, seed).to_xarray())
    remake = "python -m tools.reproduce copula_study"
    return stored.stamped(results, "copula-study", seed=seed, replicates=replicates, remake=remake)
