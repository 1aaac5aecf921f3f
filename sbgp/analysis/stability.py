"""Aids to choosing a threshold: mean excesses, and estimates as the threshold rises."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar
from scipy.special import ndtri

from sbgp.aliases import Array, Seed
from sbgp.analysis.sample_parts import whole_record
from sbgp.distributions.generalized_pareto import excess_at
from sbgp.errors import warn
from sbgp.inference.estimate import tail_levels
from sbgp.inference.methods import fit_many
from sbgp.inference.questions import blocks_per_year, margin_index
from sbgp.records.thresholds import rethreshold
from sbgp.sample import Exceedances

_FEWEST_FOR_MEAN = 10
_FEWEST_FOR_GP = 25


def mean_excess(
    sample: Exceedances,
    margin: int | str = 0,
    thresholds: ArrayLike | None = None,
    level: float = 0.95,
) -> pd.DataFrame:
    """Return the mean of X - u among the blocks with X > u, for a range of thresholds u.

    Where a generalized Pareto tail holds, it is linear in u with slope xi / (1 - xi).

    Returns:
        Columns `threshold`, `n`, `estimate`, and the normal interval `lower` and `upper`. By
        default the thresholds run from the median to the last that leaves ten values.
    """
    rows = []
    for u, excess in _excesses(sample, margin, thresholds, _FEWEST_FOR_MEAN, 60):
        error = excess.std(ddof=1) / np.sqrt(len(excess))
        rows.append({"threshold": u, "n": len(excess), **_normal(excess.mean(), error, level)})
    return pd.DataFrame(rows)


def gp_stability(
    sample: Exceedances,
    margin: int | str = 0,
    thresholds: ArrayLike | None = None,
    level: float = 0.95,
) -> pd.DataFrame:
    """Fit the generalized Pareto distribution to one series above a range of thresholds.

    Where that model holds, neither its shape xi nor its modified scale sigma - xi u depends on u.

    Returns:
        Columns `threshold`, `n`, `parameter` ("shape" or "modified scale"), the maximum-likelihood
        `estimate`, and `lower` and `upper` from the Fisher information (NaN for xi <= -1/2).
    """
    rows = []
    for u, excess in _excesses(sample, margin, thresholds, _FEWEST_FOR_GP, 25):
        xi, sigma = _fit_gp(excess)
        factor = (1 + xi) / len(excess) if xi > -0.5 else np.nan
        found = {
            "shape": (xi, 1 + xi),
            "modified scale": (sigma - xi * u, 2 * sigma**2 + 2 * u * sigma + u**2 * (1 + xi)),
        }
        for name, (value, variance) in found.items():
            interval = _normal(value, np.sqrt(factor * variance), level)
            rows.append({"threshold": u, "n": len(excess), "parameter": name, **interval})
    return pd.DataFrame(rows)


def gp_return_level(sample: Exceedances, years: float, margin: int | str = 0) -> float:
    """Return one series' return level from a generalized Pareto fit above its own threshold.

    It is u + sigma (k^xi - 1) / xi, with k the number of values above u in `years` years: the
    classical answer, and a second opinion on the sBGP fit's.
    """
    j = margin_index(sample, margin)
    ((u, excess),) = _excesses(sample, j, [sample.thresholds[j]], _FEWEST_FOR_MEAN, 1)
    count = years * blocks_per_year(sample) * len(excess) / len(whole_record(sample))
    if not count >= 1:
        raise ValueError(f"the {years:g}-year level of {sample.names[j]} is below its threshold")
    xi, sigma = _fit_gp(excess)
    return float(u + excess_at(np.log(count), xi, sigma))


def threshold_stability(
    sample: Exceedances,
    quantiles: Sequence[float] = (0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.9),
    method: str = "neural",
    rng: Seed = None,
    *,
    draws: int | None = None,
    level: float = 0.95,
) -> pd.DataFrame:
    """Fit again, as `sbgp.fit` would, with both thresholds at each of several quantiles.

    A quantile at which no fit is possible is left out, with a warning that says why.

    Returns:
        Columns `quantile`, `n`, `parameter`, `estimate`, `lower` and `upper`.
    """
    samples = [rethreshold(sample, quantile) for quantile in quantiles]
    tables, failures = [], []
    for quantile, fit in zip(quantiles, fit_many(samples, method, rng, draws=draws), strict=True):
        if isinstance(fit, ValueError):
            failures.append(f"no fit at the {quantile:g} quantile: {fit}")
            continue
        table = fit.summary(level).rename_axis("parameter")
        tables.append(table.reset_index().assign(quantile=quantile, n=len(fit.sample)))
    if not tables:
        raise ValueError(failures[0] if failures else "give at least one quantile")
    warn(failures)
    columns = ["quantile", "n", "parameter", "estimate", "lower", "upper"]
    return pd.concat(tables, ignore_index=True)[columns]


def _excesses(
    sample: Exceedances, margin: int | str, thresholds: ArrayLike | None, fewest: int, size: int
) -> list[tuple[float, Array]]:
    j = margin_index(sample, margin)
    values = np.sort(whole_record(sample)[:, j])
    if thresholds is None:
        thresholds = np.linspace(np.median(values), values[-fewest - 1 :][0], size)
    found = [(float(u), values[values > u] - u) for u in np.unique(np.asarray(thresholds, float))]
    enough = [(u, excess) for u, excess in found if len(excess) >= fewest]
    if not enough:
        raise ValueError(f"no threshold leaves {fewest} values of {sample.names[j]} above it")
    return enough


def _fit_gp(excess: Array) -> tuple[float, float]:
    """Return the maximum-likelihood shape and scale, by a search over their ratio alone."""

    def parameters(position: float) -> tuple[float, float]:
        ratio = np.expm1(position) / excess.max()
        xi = float(np.log1p(ratio * excess).mean())
        return xi, xi / ratio if xi else float(excess.mean())

    def deviance(position: float) -> float:
        xi, sigma = parameters(position)
        return float(np.log(sigma) + max(xi, -1))

    return parameters(minimize_scalar(deviance, bounds=(-6, 20), method="bounded").x)


def _normal(value: float, error: float, level: float) -> dict[str, float]:
    lower, upper = value + ndtri(tail_levels(level)) * error
    return {"estimate": value, "lower": lower, "upper": upper}
