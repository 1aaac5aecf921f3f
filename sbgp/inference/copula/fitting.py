"""The copula's side of `sbgp.fit`."""

from collections.abc import Sequence

import numpy as np

from sbgp.inference.copula.changing import ChangingFit
from sbgp.inference.copula.climates import latest_climate
from sbgp.inference.copula.covariates import Covariate, terms
from sbgp.inference.copula.estimation import DRAWS, estimate
from sbgp.inference.copula.regression import estimate_with
from sbgp.inference.copula.result import CopulaFit
from sbgp.sample import Exceedances


def fit_copula(
    sample: Exceedances,
    covariates: Sequence[Covariate],
    draws: int | None,
    rng: np.random.Generator,
) -> CopulaFit:
    """Fit the copula model to a sample that has been screened."""
    if not covariates:
        rows, warnings, details, _ = estimate(sample, draws or DRAWS, rng)
        return CopulaFit("copula", sample, rows[0], rows[1:], tuple(warnings), details)
    chosen = terms(sample, covariates)
    (rows, warnings, details, _), effects = estimate_with(sample, chosen, draws or DRAWS, rng)
    made = "copula", sample, rows[0], rows[1:], tuple(warnings), details
    return ChangingFit(*made, effects=effects, climate=latest_climate(sample, chosen))
