"""`fit`, the one entrance to all six methods, and `load_fit`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from sbgp.aliases import PathLike, Seed
from sbgp.errors import warn
from sbgp.inference import storage
from sbgp.inference.copula.covariates import Covariates, listed
from sbgp.inference.result import METHODS, TO_COPULA, Fit
from sbgp.inference.screening import screen
from sbgp.sample import Exceedances

if TYPE_CHECKING:
    from sbgp.inference.networks.weights import Estimator

# Fits the sample at a position of its batch.
Fitter = Callable[[int, np.random.Generator], Fit]


def fit(
    sample: Exceedances | ArrayLike,
    method: str = "neural",
    rng: Seed = None,
    *,
    draws: int | None = None,
    estimator: "Estimator | PathLike | None" = None,
    covariates: Covariates = None,
) -> Fit:
    """Fit the sBGP model to at least 30 exceedances, and check that it suits them.

    Doubts are raised as `SBGPWarning` and kept on the fit.

    Args:
        sample: The result of `sbgp.exceedances`, or an (n, 2) array of excesses.
        method: "copula" gives each series a generalized Pareto tail of its own and joins them by
            the sBGP's dependence; it is the one to use for return periods of a real record. The
            others fit the paper's model: "neural" is the amortised posterior, "exact" that
            posterior corrected with the exact likelihood, "mle" maximum likelihood, and "nbe" and
            "nbe-penalised" the paper's estimators, with bootstrap intervals.
        rng: A seed or generator. The same seed gives the same fit.
        draws: How many posterior draws (4,000 by default, 1,000 for the copula) or bootstrap
            resamples (200) to make.
        estimator: A network that you trained, or its file, to use in place of the shipped one.
        covariates: For the copula, what the thresholds and scales follow: any of "season",
            "trend" and pandas Series indexed by date or by year. See `Fit.at`.

    Example:
        >>> import sbgp
        >>> y = sbgp.SBGP.from_tail(0.8, 0.2, 0.2, 10, 10, 0.1, 0.7).rvs(500, rng=0)
        >>> lower, upper = sbgp.fit(y, rng=0).summary().loc["w", ["lower", "upper"]]
        >>> bool(lower < 0.7 < upper)
        True
    """
    (result,) = accepted(
        fit_many([sample], method, [rng], draws, estimator=estimator, covariates=covariates)
    )
    warn(result.warnings)
    return result


def fit_many(
    samples: Sequence[Exceedances | ArrayLike],
    method: str = "neural",
    rng: Seed | Sequence[Seed] = None,
    draws: int | None = None,
    *,
    estimator: "Estimator | PathLike | None" = None,
    covariates: Covariates = None,
) -> list[Fit | ValueError]:
    """Fit several samples as `fit` would one by one, in one pass through any network.

    A sample that is refused gives its error in place of a fit. Warnings are kept on the fits and
    not raised. `rng` is one seed for each sample, or a single seed from which those are spawned.
    """
    if draws is not None and (not isinstance(draws, int | np.integer) or draws < 20):
        raise ValueError(f"draws must be a whole number of at least 20, got {draws!r}")
    if method not in METHODS:
        raise ValueError(f"there is no method {method!r}; choose from {', '.join(METHODS)}")
    seeds = rng if isinstance(rng, Sequence) else np.random.default_rng(rng).spawn(len(samples))
    results: dict[int, Fit | ValueError] = {}
    screened = {}
    for i, data in enumerate(samples):
        try:
            screened[i] = screen(data, direct=method != "copula")
        except ValueError as error:
            results[i] = error
    prepare = _copula if method == "copula" else _direct
    fitter = prepare(
        [sample for sample, _ in screened.values()], method, draws, estimator, covariates
    )
    for position, (i, (_, doubts)) in enumerate(screened.items()):
        try:
            made = fitter(position, np.random.default_rng(seeds[i]))
        except ValueError as error:
            results[i] = error
            continue
        doubts = list(dict.fromkeys([*doubts, *made.warnings]))
        if doubts and method != "copula":
            doubts[-1] += f" {TO_COPULA}"
        origin = {"seed": seed if isinstance(seed := seeds[i], int) else None}
        results[i] = replace(made, warnings=tuple(doubts), details=made.details | origin)
    return [results[i] for i in range(len(samples))]


def _copula(
    samples: list[Exceedances],
    method: str,
    draws: int | None,
    estimator: object,
    covariates: Covariates,
) -> Fitter:
    from sbgp.inference.copula.fitting import fit_copula

    if estimator is not None:
        raise ValueError("the method 'copula' uses no network: leave out the estimator")
    given = listed(covariates)
    return lambda i, rng: fit_copula(samples[i], given, draws, rng)


def _direct(
    samples: list[Exceedances],
    method: str,
    draws: int | None,
    estimator: "Estimator | PathLike | None",
    covariates: Covariates,
) -> Fitter:
    from sbgp.inference.direct_fitting import conditionals, fit_direct, network_for

    if listed(covariates):
        raise ValueError(f"covariates need method='copula', and the method is {method!r}")
    network = network_for(method, estimator)
    views = conditionals(network, samples)

    def fitter(i: int, rng: np.random.Generator) -> Fit:
        made = fit_direct(samples[i], method, network, views[i], rng, draws)
        warnings = *views[i].symptoms(samples[i].names, samples[i]), *made.warnings
        details = made.details | {"network": network.about["remake"]}
        return replace(made, warnings=warnings, details=details)

    return fitter


def accepted(results: Sequence[Fit | ValueError]) -> list[Fit]:
    """Return the fits that `fit_many` made, or raise its first refusal."""
    fits = []
    for result in results:
        if isinstance(result, ValueError):
            raise result
        fits.append(result)
    return fits


def load_fit(path: PathLike) -> Any:
    """Reopen what `save` wrote: a `Fit` for a pair, or the result of `fit_joint`."""
    stored = storage.read(path)
    if stored["method"] == "joint":
        from sbgp.inference.joint.result import JointFit

        return JointFit.reopen(stored)
    if stored["method"] != "copula":
        return Fit(**stored)
    from sbgp.inference.copula.reopening import reopen

    return reopen(stored)
