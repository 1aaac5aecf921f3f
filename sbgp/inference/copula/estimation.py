"""Fitting the copula model: a posterior for each part, and one set of draws that joins them."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, logit, ndtri

from sbgp.aliases import Array
from sbgp.inference.copula import check, coupling, dependence, margins, table
from sbgp.inference.copula.law import COLUMNS, LATENT, RATES, SCALES, SHAPES
from sbgp.inference.copula.tail_check import FEWEST_TO_SUGGEST, Series
from sbgp.sample import Exceedances

DRAWS, ESS = 1000, 400
CHI_LEVELS = np.array([0.99, 0.999])
# The likelihood of the dependence is raised to this power, since no four parameters describe a
# real record exactly.
POWER = 0.65

# Without its blocks, a sample is fitted as if its exceedances were this rare.
_UNKNOWN_RATE = 1e-3
_STRENGTH = np.array([1, 0.3, 0.1, 0.03])


class Estimated(NamedTuple):
    """Rows of `COLUMNS` (the estimate, then the draws), and what else the estimation found.

    `errors` has, for each extra column of influences, its estimate's error in each draw.
    """

    parameters: Array
    warnings: list[str]
    details: dict[str, Any]
    errors: Array


def estimate(
    sample: Exceedances,
    m: int,
    rng: np.random.Generator,
    extra: Array | None = None,
    fewest: int = 0,
) -> Estimated:
    """Fit a sample that has been screened, and check the fit.

    Args:
        sample: The exceedances.
        m: The number of draws.
        rng: The generator.
        extra: Each block's influence on further estimates, whose errors are to be drawn jointly.
        fewest: How many values above each threshold those estimates need.
    """
    blocks = sample.values if sample.blocks is None else sample.blocks
    n = round(len(sample) / _UNKNOWN_RATE) if sample.blocks is None else len(blocks)
    # The series are taken in an order of their own, so that the user's cannot matter.
    order = sorted((0, 1), key=lambda j: _signature(sample.excesses[:, j]))
    columns = coupling.influences(blocks[:, order], sample.thresholds[order])
    columns = columns if extra is None else np.hstack([columns, extra])
    labels = coupling.groups(sample)
    plain, grouped = coupling.covariances(columns, labels)
    u = np.vstack([np.full(len(plain), 0.5), coupling.uniforms(plain, grouped, m, rng)])

    def effect(*chosen: int) -> float:
        return coupling.design_effect(plain, grouped, list(chosen))

    rows, origins, effects = np.empty((m + 1, len(COLUMNS))), np.empty(2), np.empty(3)
    steps = np.empty(2)
    for i, j in enumerate(order):
        origins[j], steps[j] = margins.origin(blocks[:, j], sample.thresholds[j])
        excess = blocks[blocks[:, j] > sample.thresholds[j], j] - origins[j]
        effects[j] = effect(coupling.STRETCH[i], coupling.BEND[i])
        tail = margins.Tail(margins.Classes.of(excess, steps[j]), 1 / effects[j])
        rows[:, SHAPES[j]], rows[:, SCALES[j]] = tail.quantiles(
            u[:, coupling.BEND[i]], u[:, coupling.STRETCH[i]]
        )
        rate = min(len(excess), n - 0.5) / n
        error = np.sqrt(effect(coupling.RATE[i]) / (n * rate * (1 - rate)))
        rows[:, RATES[j]] = expit(logit(rate) + error * ndtri(u[:, coupling.RATE[i]]))

    effects[2] = effect(coupling.LINK)
    cells = dependence.Cells.of(sample.excesses[:, order], n)
    wanted = ESS * min(m / DRAWS, 1)
    found = dependence.posterior(cells, POWER / effects[2], wanted, rng)
    latent = dependence.latent_of(found.resample(m, rng))
    strength = np.log(table.tail(latent, _STRENGTH, _STRENGTH))
    ranked = latent[strength.sum(axis=1).argsort()]
    rows[1:, LATENT] = ranked[(u[1:, coupling.LINK] * m).astype(int)]
    rows[0, LATENT] = latent[_typical(np.hstack([2 * _standard(strength), _standard(latent)]))]
    rows[:, COLUMNS.index("sigma_t")] = table.sigma_t(rows[:, LATENT])
    rows[:, 4:6] = _chi(rows, (1 - CHI_LEVELS) * (len(sample) if sample.blocks is None else n) / n)

    about = zip(sample.names, sample.units, blocks.T, sample.thresholds, steps, strict=True)
    pair = [
        Series(name, unit, x, level, step, coupling.for_tail_tests(x, level, labels))
        for name, unit, x, level, step in about
    ]
    (runs,) = coupling.for_tests(columns[:, [coupling.LINK]], labels)
    warnings, checked = check.run(sample, pair, rows, n, runs, max(fewest, FEWEST_TO_SUGGEST))
    if found.ess < wanted:
        warnings.append(
            f"The posterior of the dependence rests on only {found.ess:.0f} effective draws: "
            "try another seed, or a higher threshold."
        )
    details = {
        "prob_dependence": float(found.weights @ (dependence.latent_of(found.z)[:, 0] == 1)),
        "ess": found.ess,
        "barely_identified": _barely_identified(rows[1:]),
        "origins": origins.tolist(),
        "design_effects": dict(zip(("first", "second", "both"), effects.tolist(), strict=True)),
        **checked,
    }
    spreads = np.sqrt(np.maximum(np.diag(plain), np.diag(grouped)))
    return Estimated(rows, warnings, details, (spreads * ndtri(u))[:, coupling.LINK + 1 :])


def partners(sample: Exceedances) -> tuple[Array, Array]:
    """Return each series' ordered censored values among the exceedances, or else its threshold."""
    values = sample.values if sample.blocks is None else sample.blocks[sample.exceeds]
    first, second = (
        np.sort(x[x <= u]) if (x <= u).any() else np.array([u])
        for x, u in zip(values.T, sample.thresholds, strict=True)
    )
    return first, second


def _signature(excess: Array) -> tuple[float, ...]:
    """Describe a series by numbers that depend on neither its unit nor the order of the rows."""
    x = excess / excess.max()
    return (excess > 0).sum(), x[x > 0].mean().round(7), x.mean().round(7)


def _standard(columns: Array) -> Array:
    return (columns - np.median(columns, axis=0)) / (columns.std(axis=0) + 1e-9)


def _typical(scores: Array) -> int:
    """Return the most central draw. Separate medians could fall off the posterior's ridge."""
    return int((scores**2).sum(axis=1).argmin())


def _chi(rows: Array, tails: Array) -> Array:
    """Return chi where each series has the given tail probabilities; NaN below a threshold."""
    s = tails / rows[0, RATES].max()
    chi = table.tail(rows[:, LATENT], s, s) / s
    chi[0] = chi[1:].mean(axis=0)
    return np.where(tails <= 1.02 * rows[0, RATES].min(), chi, np.nan)


def _barely_identified(draws: Array) -> list[str]:
    """Name the parameters whose posterior keeps most of the spread of their prior."""
    shape = 1.15 * margins.SHAPE_PRIOR["spread"]  # that of a normal law with the same quartiles
    priors = {"xi1": shape, "xi2": shape, "eta": 0.19, "kappa": 0.25, "w": 0.37}
    return [name for name, sd in priors.items() if draws[:, COLUMNS.index(name)].std() > 0.8 * sd]
