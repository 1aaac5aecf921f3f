"""The Bayes estimator that the paper's network approximates, computed with the exact likelihood.

It sees the first samples of the simulation study, and owes nothing to the networks that it judges:
the amortised posterior serves only as the proposal of an importance sampler.
"""

from typing import Any

import numpy as np
import xarray as xr
from scipy.special import softmax

from sbgp.aliases import Array, PathLike
from sbgp.analysis.parallel import run_tasks
from sbgp.analysis.stored import stamped
from sbgp.analysis.study.designs import EVALUATION_SEED, FIXED, draw, stream
from sbgp.distributions.parameters import TAIL_NAMES, to_natural
from sbgp.inference.likelihood.log_likelihood import log_terms
from sbgp.inference.prior import PaperPrior, Prior
from sbgp.inference.training import shipped_posterior

N = 1000
DENSITIES = 500_000  # evaluations for one sample: its rows times the draws


def tail_density(theta: Array, prior: Prior) -> Array:
    """Return a prior's density of (eta, xi1, xi2), or of the common xi where eta = 1."""
    eta, xi = theta[:, 0], theta[:, 1:3]
    inside = ((prior.xi[0] <= xi) & (xi <= prior.xi[1])).all(axis=1)
    lengths = np.ptp(prior.partner_range(eta[:, None], xi), axis=0).clip(1e-300)
    fading = 2 * (1 - prior.dependence) * (1 / lengths).mean(axis=1)
    return inside * np.where(eta == 1, prior.dependence, fading) / np.ptp(prior.xi)


def prior_ratio(theta: Array, ours: Prior) -> Array:
    """Return the paper's prior over ours, up to a constant.

    The paper's is flat in beta_1, beta_2 and sigma_t, where ours is flat in their logarithms.
    """
    beta1, beta2, sigma_t = theta[:, 3:6].T
    tails = tail_density(theta, PaperPrior()) / tail_density(theta, ours)
    return tails * beta1 * beta2 * sigma_t * (sigma_t < 1)


def bootstrap_spread(values: Array, terms: Array, weights: Array) -> Array:
    """Return how much posterior means vary over bootstrap resamples, to first order.

    Counting a row once more moves a posterior mean by the posterior covariance of the quantity with
    that row's log-likelihood (Efron 2015, JRSS B 77, 617-646).

    Args:
        values: The quantities at each draw, shape (draws, quantities).
        terms: The log-likelihood of each row at each draw, shape (draws, rows).
        weights: The weights of the draws, which sum to 1.
    """
    influence = (weights[:, None] * (values - weights @ values)).T @ terms
    return np.sqrt(terms.shape[1]) * influence.std(axis=1)


def bayes_estimate(y: Array, rng: np.random.Generator, draws: int) -> dict[str, Any]:
    """Return the minimiser of the networks' loss under the paper's prior, and its precision.

    The `estimate` is the posterior mean of each parameter, but for beta_j, which follows from the
    mean of log(beta_j xi_j). `separate` is the plain mean of all seven. The posterior's `spread`
    and the `bootstrap` spread of the estimate refer to log(beta_j) in place of beta_j.
    """
    given = shipped_posterior().given(y)
    points = given.sample(draws, rng)
    theta = given.decode(*points)
    terms = log_terms(to_natural(theta), y, fast=True)
    weights = softmax(given.log_prior(*points) + terms.sum(axis=1) - given.log_density(*points))
    weights *= prior_ratio(theta, given.prior)
    weights /= weights.sum()

    separate, log_size = weights @ theta, np.log(theta[:, 1:3] * theta[:, 3:5])
    estimate, values, linear = separate.copy(), theta.copy(), theta.copy()
    estimate[3:5] = np.exp(weights @ log_size) / estimate[1:3]
    values[:, 3:5] = np.log(theta[:, 3:5])
    linear[:, 3:5] = log_size - theta[:, 1:3] / estimate[1:3]  # log(beta_j), as estimated
    return {
        "estimate": estimate,
        "separate": separate,
        "spread": np.sqrt(weights @ (values - weights @ values) ** 2),
        "bootstrap": bootstrap_spread(linear, terms, weights),
        "ess": 1 / np.sum(weights**2),
    }


def _replicate(design: str, replicate: int, seed: int) -> dict[str, Any]:
    _, y = draw(design, N, seed, replicate)
    return bayes_estimate(y, stream(seed, design, replicate, "bayes"), DENSITIES // len(y))


def run(
    replicates: int = 50,
    seed: int = EVALUATION_SEED,
    *,
    workers: int = 1,
    checkpoint: PathLike | None = None,
) -> xr.Dataset:
    """Return the results of `bayes_estimate` by design, replicate and quantity."""
    tasks = {(design, i): (design, i, seed) for design in FIXED for i in range(replicates)}
    found = run_tasks(_replicate, tasks, workers=workers, checkpoint=checkpoint, progress=True)
    results = xr.Dataset(coords={"design": list(FIXED), "quantity": list(TAIL_NAMES)})
    for name in found["1", 0]:
        values = np.array([[found[d, i][name] for i in range(replicates)] for d in FIXED], "f4")
        results[name] = ("design", "replicate", "quantity")[: values.ndim], values
    return stamped(
        results,
        "exact-bayes",
        seed=seed,
        settings={"replicates": replicates, "n": N, "densities": DENSITIES},
        data="synthetic",
        remake="python -m tools.reproduce exact_bayes",
    )
