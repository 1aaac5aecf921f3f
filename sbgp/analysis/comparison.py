"""The sBGP model against the bivariate GP and the gamma mixture, like for like.

Two models are compared only when both were fitted by maximising the same likelihood of the same
rows, and are scored by that likelihood.
"""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sbgp.aliases import Array
from sbgp.analysis.validation import record_years
from sbgp.distributions.model import SBGP
from sbgp.errors import SBGPWarning
from sbgp.inference.estimate import Estimate
from sbgp.inference.likelihood import parameter_bounds
from sbgp.inference.likelihood.log_likelihood import LIKELIHOODS, usable_rows
from sbgp.inference.likelihood.mle import search, starting_points
from sbgp.inference.networks.scaling import from_standard, standardise, to_standard
from sbgp.inference.result import Fit
from sbgp.inference.rivals import (
    LikelihoodFit,
    enough_rows,
    fit_bivariate_gp,
    fit_gamma_mixture,
    model_terms,
)
from sbgp.inference.training import shipped_posterior
from sbgp.sample import Exceedances

ROWS = ("eta", "xi1", "xi2", "beta1_star", "beta2_star", "sigma_t", "w", "a_t", "b_t")


def comparable_parameters(fit: Fit | LikelihoodFit, level: float = 0.95) -> pd.DataFrame:
    """Return a fit's `summary`, with scales that mean much the same in every model.

    The scale beta_j* is sigma_j for the bivariate GP and the copula. Otherwise it is beta_j E[V_j],
    that is beta_j xi_j / (1 - xi_j): the mean excess before the shift, infinite if xi_j >= 1.
    """
    scales = {"sigma1": "beta1_star", "sigma2": "beta2_star"}
    if isinstance(fit, Fit) and fit.method == "copula":
        return fit.summary(level).rename(scales)
    if isinstance(fit, Fit):
        values = Estimate.from_draws(_starred(fit.estimate), _starred(fit.draws), level)
    elif isinstance(fit.model, SBGP):
        values = fit.interval(lambda model: _starred(model.theta), level)  # type: ignore[union-attr]
    else:
        return fit.summary(level).rename(scales)
    return pd.DataFrame(values._asdict(), index=list(ROWS[:7]))


def _starred(theta: Array) -> Array:
    starred, xi = theta.copy(), theta[..., 1:3]
    with np.errstate(divide="ignore"):
        starred[..., 3:5] *= xi / np.maximum(1 - xi, 0)
    return starred


def rival_qq(
    rival: LikelihoodFit, sample: Exceedances, margin: int = 0, level: float = 0.95
) -> pd.DataFrame:
    """Return for a bivariate GP fit what `sbgp.analysis.margins.qq_points` does for the sBGP."""
    n, rng = len(sample), np.random.default_rng(0)
    simulated = rival.interval(lambda model: np.sort(model.rvs(n, rng)[:, margin]), level)
    columns = {
        "model": rival.model.marginal(margin).ppf(np.arange(1, n + 1) / (n + 1)),
        "observed": np.sort(sample.excesses[:, margin]),
        "lower": simulated.lower,
        "upper": simulated.upper,
    }
    return pd.DataFrame(columns) + sample.thresholds[margin]


def fit_models(excesses: ArrayLike, likelihood: str = "full") -> dict[str, LikelihoodFit]:
    """Fit by one likelihood every model whose support allows it, without intervals.

    No warning is raised: see each fit's `converged`.
    """
    y = enough_rows(excesses, likelihood)
    x, scales, swapped = (part[0] for part in standardise(y[None]))
    starts = starting_points(shipped_posterior().given(np.asarray(excesses, dtype=float)))
    best = search(x.round(9), to_standard(starts, scales, swapped), likelihood)
    model = SBGP.from_tail(*from_standard(parameter_bounds.tail(best.x), scales, swapped))
    loglik = float(model_terms(model, y, likelihood).sum())
    fits = {"sBGP": LikelihoodFit(model, likelihood, len(y), loglik, 7, best.converged)}
    with warnings.catch_warnings(action="ignore", category=SBGPWarning):
        fits["bivariate GP"] = fit_bivariate_gp(y, likelihood, draws=0)
        if likelihood == "joint":
            fits["gamma mixture"] = fit_gamma_mixture(y, draws=0)
    return fits


def information_criteria(
    excesses: ArrayLike, likelihoods: Sequence[str] = tuple(LIKELIHOODS)
) -> pd.DataFrame:
    """Return the maximised log-likelihoods, by likelihood and model.

    Returns:
        Columns `n`, `parameters`, `loglik`, `aic`, `converged` and `aic_gap`. The last is the
        model's AIC minus that of the sBGP model, so that a positive gap favours the sBGP model.
    """
    rows = {}
    for likelihood in likelihoods:
        fits = fit_models(excesses, likelihood)
        for name, fit in fits.items():
            rows[likelihood, name] = {
                "n": fit.n,
                "parameters": fit.n_parameters,
                "loglik": fit.loglik,
                "aic": fit.aic,
                "aic_gap": fit.aic - fits["sBGP"].aic,
                "converged": fit.converged,
            }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["likelihood", "model"])


def held_out_terms(
    sample: Exceedances, likelihoods: Sequence[str] = tuple(LIKELIHOODS), *, folds: int = 5
) -> pd.DataFrame:
    """Score every exceedance under each model fitted without its year.

    The years are dealt into `folds` groups in turn. The thresholds stay those of the sample, so
    every exceedance is scored exactly once, and by all models.

    Returns:
        One row for each `likelihood`, `model` and exceedance (`row`), with its `year`, its
        `log_score` (higher is better; minus infinity outside the fitted support), and whether the
        fit `converged`.
    """
    years = record_years(sample)
    distinct, position = np.unique(years, return_inverse=True)
    if not 2 <= folds <= len(distinct):
        raise ValueError(f"folds must be between 2 and the {len(distinct)} years, got {folds}")
    years, fold = years[sample.exceeds], position[sample.exceeds] % folds
    y, tables = usable_rows(sample), []
    for likelihood in likelihoods:
        scored = (y > 0).all(axis=1) | (likelihood != "joint")
        for k in np.unique(fold[scored]):
            (rows,) = np.nonzero(scored & (fold == k))
            for name, fit in fit_models(y[fold != k], likelihood).items():
                columns = {
                    "likelihood": likelihood,
                    "model": name,
                    "row": rows,
                    "year": years[rows],
                }
                scores = model_terms(fit.model, y[rows], likelihood)
                tables.append(
                    pd.DataFrame(columns).assign(log_score=scores, converged=fit.converged)
                )
    return pd.concat(tables, ignore_index=True)


def log_scores(terms: pd.DataFrame) -> pd.DataFrame:
    """Summarise `held_out_terms` by likelihood and model.

    Returns:
        How many exceedances the model called `impossible`, which makes its true score minus
        infinity. Then, over the `n` that all models allow: the mean `log_score`, the `gap` by
        which the sBGP model's is higher, and that gap's `standard_error`, with years as
        independent clusters.
    """
    rows = {}
    for likelihood, part in terms.groupby("likelihood", sort=False):
        wide = part.pivot(index=["year", "row"], columns="model", values="log_score")
        common = wide[np.isfinite(wide).all(axis=1)]
        for name in part["model"].unique():
            gaps = common["sBGP"] - common[name]
            yearly = (gaps - gaps.mean()).groupby("year").sum()
            rows[likelihood, name] = {
                "impossible": int((~np.isfinite(wide[name])).sum()),
                "n": len(common),
                "log_score": common[name].mean(),
                "gap": gaps.mean(),
                "standard_error": yearly.std() * np.sqrt(len(yearly)) / len(common),
            }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["likelihood", "model"])
