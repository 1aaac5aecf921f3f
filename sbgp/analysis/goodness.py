"""A parametric-bootstrap test of whether the data could have come from the fitted model."""

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from sbgp.aliases import Array, PathLike, Seed
from sbgp.analysis.homogeneity import tie_share
from sbgp.distributions import empirical
from sbgp.distributions.model import SBGP
from sbgp.errors import warn
from sbgp.inference.methods import fit_many
from sbgp.inference.networks.weights import Estimator
from sbgp.inference.result import Fit
from sbgp.rounding import rounding_step
from sbgp.sample import Exceedances

_CHI_LEVELS = np.linspace(0.3, 0.95, 8)
_MOST_CORNERS = 60
# Only the estimate of a refit is used; that of a posterior is a median of draws.
_DRAWS, _FEWEST_DRAWS = 200, 20


def goodness_of_fit(
    fit: Fit,
    replicates: int = 199,
    rng: Seed = None,
    *,
    estimator: Estimator | PathLike | None = None,
) -> pd.DataFrame:
    """Test the fit against samples simulated from it, rounded like the data and fitted anew.

    Each statistic measures the distance of a sample from its own fit:

    - *first margin*, *second margin*: the Anderson-Darling statistic;
    - *joint*: the Cramer-von Mises statistic of the joint survival function, at up to 60 points
      of the sample;
    - *chi(q)*: the mean of (1 - q) times the squared error of the empirical chi(q);
    - *ties*: the share of exceedances in which the two series are equal (like units only);
    - *overall*: the smallest of those p-values, itself compared with the replicates.

    Every replicate is refitted by the fit's method, so "mle" and "exact" take much longer than
    the networks. If the fit was made with your own network, pass that as `estimator`.

    Returns:
        One row for each statistic, with its `observed` value, its `typical` (median) value under
        the model, and the `p_value`, which is never below 1 / (replicates + 1).
    """
    if replicates < 19 or int(replicates) != replicates:
        raise ValueError(f"a test needs a whole number of at least 19 replicates, got {replicates}")
    fit = fit.steady
    sample, rng = fit.sample, np.random.default_rng(rng)
    model, steps = fit.model, [rounding_step(v) for v in sample.values.T]
    samples = [sample.excesses]
    samples += [_replicate(model, sample, steps, rng) for _ in range(int(replicates))]
    draws = _DRAWS if fit.method in ("neural", "exact", "copula") else _FEWEST_DRAWS
    refits = fit_many(
        [Exceedances(y) for y in samples], fit.method, rng, draws, estimator=estimator
    )
    fitted = [refit for refit in refits if not isinstance(refit, ValueError)]
    if isinstance(refits[0], ValueError) or len(fitted) < 0.9 * len(refits):
        reason = next(refit for refit in refits if isinstance(refit, ValueError))
        raise ValueError(f"{len(refits) - len(fitted)} of {len(refits)} refits failed: {reason}")
    if fit.details.get("network") not in (None, refits[0].details.get("network")):
        warn("The test refitted with another network than the fit's: pass that as estimator.")
    y = np.array([refit.sample.excesses for refit in fitted])
    found = _statistics(y, [refit.model for refit in fitted])
    if sample.units[0] == sample.units[1]:
        found["ties"] = tie_share(y + sample.thresholds)
    p_values = {name: rankdata(-values, method="max") / len(y) for name, values in found.items()}
    found["overall"] = np.min(list(p_values.values()), axis=0)
    p_values["overall"] = rankdata(found["overall"], method="max") / len(y)
    rows = [(values[0], np.median(values[1:]), p_values[name][0]) for name, values in found.items()]
    index = pd.Index(found, name="statistic")
    return pd.DataFrame(rows, index=index, columns=["observed", "typical", "p_value"])


def _replicate(
    model: SBGP, sample: Exceedances, steps: list[float], rng: np.random.Generator
) -> Array:
    """Simulate as many excesses as the sample has, all of which still exceed after rounding."""
    kept = np.empty((0, 2))
    for _ in range(100):
        y = model.rvs(2 * len(sample), rng)
        for j in np.flatnonzero(steps):
            origin = sample.excesses[np.abs(sample.excesses[:, j]).argmin(), j]
            y[:, j] = np.round((y[:, j] - origin) / steps[j]) * steps[j] + origin
        kept = np.vstack([kept, y[(y > 1e-6 * np.array(steps)).any(axis=1)]])
        if len(kept) >= len(sample):
            return kept[: len(sample)]
    raise ValueError("the data are rounded so coarsely that the fitted model hardly ever exceeds")


def _statistics(y: Array, models: list[SBGP]) -> dict[str, Array]:
    """Return the distances of m samples, shape (m, n, 2), from their m models."""
    n, found = y.shape[1], {}
    weights = (2 * np.arange(n) + 1) / n
    for j, name in enumerate(["first margin", "second margin"]):
        tails = [
            model.marginal(j).sf(x) for model, x in zip(models, np.sort(y[..., j]), strict=True)
        ]
        tail = np.clip(tails, 1e-12, 1 - 1e-12)
        found[name] = -n - (np.log1p(-tail) + np.log(tail[:, ::-1])) @ weights
    # Points evenly spaced in the order of their ranks' sum, whatever the order of the rows.
    ranks = rankdata(y, axis=1)
    order = np.lexsort((ranks[..., 0], ranks.sum(axis=-1)))
    chosen = order[:, np.linspace(0, n - 1, min(n, _MOST_CORNERS)).astype(int)]
    corners = np.take_along_axis(y, chosen[..., None], axis=1)
    above = [
        (rows > c[:, None]).all(axis=-1).mean(axis=-1) for rows, c in zip(y, corners, strict=True)
    ]
    fitted = np.array([model.sf(c) for model, c in zip(models, corners, strict=True)])
    found["joint"] = n * ((above - fitted) ** 2).mean(axis=1)
    error = empirical.chi_curve(y, _CHI_LEVELS) - [model.chi_curve(_CHI_LEVELS) for model in models]
    found["chi(q)"] = n * ((1 - _CHI_LEVELS) * error**2).mean(axis=1)
    return found
