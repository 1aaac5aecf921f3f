"""The five methods that fit the sBGP model to the excesses themselves, as the paper does."""

from dataclasses import replace
from functools import cache
from typing import cast

import numpy as np

from sbgp.aliases import Array, PathLike
from sbgp.inference.networks.nbe import NeuralBayes
from sbgp.inference.networks.weights import Estimator
from sbgp.inference.posterior import Conditional, Posterior, median_model
from sbgp.inference.prior import Prior, unit_free
from sbgp.inference.result import Fit
from sbgp.inference.training import RECIPES, load_estimator, shipped, shipped_posterior
from sbgp.sample import Exceedances

POSTERIOR_DRAWS, RESAMPLES = 4000, 200

# A parameter is barely identified if its posterior keeps this share of the prior's spread.
_BARELY = 0.7


def conditionals(network: Estimator, samples: list[Exceedances]) -> list[Conditional]:
    """Pass samples through the posterior network, whose self-check every method uses."""
    checker = network if isinstance(network, Posterior) else shipped_posterior()
    return checker.given_each([sample.excesses for sample in samples]) if samples else []


def network_for(method: str, estimator: Estimator | PathLike | None) -> Estimator:
    """Return the network with which a method fits, or from which it starts."""
    needed = method if method in RECIPES else "neural"
    if estimator is None:
        return shipped(needed)
    network = estimator if isinstance(estimator, Estimator) else load_estimator(estimator)
    if isinstance(network, Posterior) != (needed == "neural"):
        raise ValueError(
            f"this estimator was trained for the method {network.about['method']!r}, not {method!r}"
        )
    return network


def fit_direct(
    sample: Exceedances,
    method: str,
    network: Estimator,
    conditional: Conditional,
    rng: np.random.Generator,
    draws: int | None,
) -> Fit:
    """Fit one sample, given the posterior network's view of it."""
    y = sample.excesses
    if not isinstance(network, Posterior):
        point = cast(NeuralBayes, network)
        resampled = point.bootstrap(y, draws or RESAMPLES, rng)
        return Fit(method, sample, point.estimate(y[None])[0], resampled, _size(y, network))
    if method == "mle":
        from sbgp.inference.likelihood.mle import fit_mle

        return fit_mle(sample, conditional, rng, draws)
    if method == "exact":
        from sbgp.inference.likelihood.exact import fit_exact

        made = fit_exact(sample, conditional, rng, draws)
    else:
        theta = conditional.decode(*conditional.sample(draws or POSTERIOR_DRAWS, rng))
        details = {"prob_dependence": float(conditional.mixture.prob_dependence)}
        made = Fit(method, sample, median_model(theta), theta, _size(y, network), details)
    return replace(made, details=made.details | _prior_influence(made, network.prior))


def _size(y: Array, network: Estimator) -> tuple[str, ...]:
    """Warn of a sample size that the network was not trained for."""
    low, high = network.prior.sizes
    if low <= len(y) <= high or (len(y) > high and isinstance(network, Posterior)):
        return ()
    return (
        f"This network was trained on {low:,} to {high:,} exceedances, and there are {len(y):,}: "
        "compare with the default method, or method='exact'.",
    )


def _prior_influence(made: Fit, prior: Prior) -> dict[str, list[str]]:
    """Say where the prior, more than the data, shapes a posterior."""
    kept = unit_free(made.draws).std(axis=0) / _spread(prior)
    names = np.array(["eta", "xi1", "xi2", "sigma_t", "w"])
    remarks = [
        f"{name} presses against the prior's upper limit of {prior.xi[1]:g}; method='mle' has none."
        for name, xi in zip(names[1:3], made.estimate[1:3], strict=True)
        if xi > prior.xi[1] - 0.07 * np.ptp(prior.xi)
    ]
    if made.method == "neural" and len(made.sample) > prior.sizes[1]:
        remarks.append(
            f"All exceedances were used, but the intervals are as wide as for {prior.sizes[1]:,}; "
            "method='exact' and method='mle' give narrower ones."
        )
    return {"barely_identified": names[kept > _BARELY].tolist(), "remarks": remarks}


@cache
def _spread(prior: Prior) -> Array:
    return unit_free(prior.sample(20_000, rng=0)).std(axis=0)
