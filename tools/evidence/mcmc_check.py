"""A check of `method="exact"` against a long Metropolis run that shares only its likelihood.

The chains use no network, and their own coordinates and prior density. They are the normal scores
of the uniform numbers from which the prior can be built, so one coordinate slides from eta < 1
onto the atom eta = 1 and back, and no jump between dimensions is needed.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.special import logsumexp, ndtr
from scipy.stats import chi2, multivariate_normal, rankdata

from sbgp.aliases import Array, Seed
from sbgp.analysis import stored
from sbgp.analysis.mcmc_check import KIND, SAMPLERS
from sbgp.distributions.bivariate_gp import BivariateGP
from sbgp.distributions.model import SBGP
from sbgp.distributions.parameters import TAIL_NAMES, to_natural
from sbgp.inference.likelihood.log_likelihood import log_terms, usable_rows
from sbgp.inference.methods import fit_many
from sbgp.inference.networks.scaling import margin_scales
from sbgp.inference.prior import Prior
from sbgp.inference.training import shipped_posterior

_KEPT = 4000
_BATCHES = 5  # into which each chain is cut, to estimate its precision


class Chains(NamedTuple):
    """The output of `metropolis`.

    Attributes:
        theta: Tail parameters after the warm-up, shape (steps, chains, 7).
        log_evidence: The estimate of Gelfand and Dey (1994), from the same states.
    """

    theta: Array
    log_evidence: float


def run(*, n: int = 100, steps: int = 8000, chains: int = 8, seed: int = 20_260_412) -> xr.Dataset:
    """Sample two posteriors by Metropolis, by `method="exact"` and by the network.

    Both samples are synthetic. The "model" case is an sBGP sample with eta = 1. The "light tails"
    case has bounded margins, which the model cannot produce and the network has never seen.

    Returns:
        `draws` by case, sampler, draw and parameter; `prob_dependence`, `log_evidence`, `ess` (for
        the chains, the smallest over the parameters) and `evaluations` by case and sampler; and
        the chains' `r_hat` and number of `crossings` between eta < 1 and eta = 1.
    """
    laws: dict[str, SBGP | BivariateGP] = {
        "model": SBGP.from_tail(1, 0.3, 0.3, 20, 30, 0.1, 0.8),
        "light tails": BivariateGP(-0.3, -0.3, 5, 8, a_t=2),
    }
    streams = np.random.default_rng(seed).spawn(len(laws))
    cases = [
        _case(law.rvs(n, rng), steps, chains, rng)
        for law, rng in zip(laws.values(), streams, strict=True)
    ]
    return stored.stamped(
        xr.concat(cases, "case").assign_coords(case=list(laws)),
        KIND,
        seed=seed,
        settings={"n": n, "steps": steps, "chains": chains},
        data="synthetic",
        laws={name: repr(law) for name, law in laws.items()},
        remake="python -m tools.reproduce mcmc_check",
    )


def metropolis(
    excesses: Array, prior: Prior, steps: int, chains: int = 8, rng: Seed = None
) -> Chains:
    """Run random-walk Metropolis chains from scattered starts.

    A warm-up of a further `steps / 8` steps, at least 200, learns the proposal's covariance. It
    is then fixed, and each step multiplies it by a random factor.
    """
    rng, y = np.random.default_rng(rng), usable_rows(excesses)

    def log_posterior(u: Array) -> Array:
        theta, log_prior = _from_scores(u, prior)
        return log_terms(to_natural(theta), y, fast=True).sum(axis=1) + log_prior

    u = 0.5 * rng.standard_normal((chains, 7))
    u[:, 3:5] += np.log(margin_scales(y))
    value, root = log_posterior(u), 0.2 * np.eye(7)
    warm = max(steps // 8, 200)
    states, values = np.empty((warm + steps, chains, 7)), np.empty((warm + steps, chains))
    for step in range(warm + steps):
        if 0 < step <= warm and step % 50 == 0:
            root[:] = np.linalg.cholesky(np.cov(states[step // 2 : step].reshape(-1, 7).T))
        factor = np.exp(rng.uniform(np.log(0.3), np.log(1.1), (chains, 1)))
        proposed = u + factor * rng.standard_normal((chains, 7)) @ root.T
        offered = log_posterior(proposed)
        accepted = offered - value > -rng.standard_exponential(chains)
        u[accepted], value[accepted] = proposed[accepted], offered[accepted]
        states[step], values[step] = u, value
    return Chains(_from_scores(states[warm:], prior)[0], _evidence(states[warm:], values[warm:]))


def _from_scores(u: Array, prior: Prior) -> tuple[Array, Array]:
    """Return the tail parameters at the chains' coordinates, and the log prior density there."""
    level, first, second, _, _, shift, w = np.moveaxis(ndtr(u), -1, 0)
    eta = np.minimum(0.5 + 0.5 * level / (1 - prior.dependence), 1)
    xi1 = prior.xi[0] + first * np.ptp(prior.xi)
    low, high = prior.partner_range(eta, xi1)
    xi2 = low + second * (high - low)
    # That is the prior if its coin chooses xi1 first. The other outcome reweights the pair.
    reverse = np.ptp(prior.partner_range(eta, xi2), axis=0)
    ratio = np.divide(high - low, reverse, out=np.ones_like(eta), where=reverse > 0)
    normal = -np.sum(u[..., [0, 1, 2, 5, 6]] ** 2 + np.log(2 * np.pi), axis=-1) / 2
    sigma_t = prior.shift[0] * (prior.shift[1] / prior.shift[0]) ** shift * np.sqrt(xi1 * xi2)
    theta = [eta, xi1, xi2, np.exp(u[..., 3]) / xi1, np.exp(u[..., 4]) / xi2, sigma_t, w]
    return np.stack(theta, axis=-1), normal + np.log((1 + ratio) / 2)


def _evidence(states: Array, values: Array) -> float:
    """Average the ratio of a truncated normal density to the unnormalised posterior."""
    u, mass = states.reshape(-1, 7), 0.3
    law = multivariate_normal(u.mean(axis=0), np.cov(u.T))
    logs = law.logpdf(u)
    inside = 2 * (law.logpdf(law.mean) - logs) < chi2.ppf(mass, 7)
    return float(np.log(mass * len(u)) - logsumexp((logs - values.ravel())[inside]))


def _case(y: Array, steps: int, chains: int, rng: np.random.Generator) -> xr.Dataset:
    theta, evidence = metropolis(y, shipped_posterior().prior, steps, chains, rng.spawn(1)[0])
    dependent, flat = theta[..., 0] == 1, theta.reshape(-1, 7)
    # Ranks make both diagnostics indifferent to the heavy tails of the scales.
    ranks = rankdata(flat, axis=0).reshape(theta.shape)[: steps - steps % _BATCHES]
    batches = ranks.reshape(_BATCHES, -1, chains, 7)
    variance = ranks.var(axis=(0, 1))
    details = [
        {
            "prob_dependence": dependent.mean(),
            "log_evidence": evidence,
            "ess": (_BATCHES * chains * variance / batches.mean(1).var((0, 1), ddof=1)).min(),
            "evaluations": len(flat),
        }
    ]
    draws = [flat[np.linspace(0, len(flat) - 1, _KEPT).astype(int)]]
    for method in SAMPLERS[1:]:
        (fit,) = fit_many([y], method, rng, _KEPT)
        if isinstance(fit, ValueError):
            raise fit
        details.append(fit.details)
        draws.append(fit.draws)
    figures = {key: ("sampler", [float(d.get(key, np.nan)) for d in details]) for key in details[0]}
    return xr.Dataset(
        {
            "draws": (("sampler", "draw", "parameter"), np.array(draws, dtype=np.float32)),
            "r_hat": ("parameter", np.sqrt(variance / batches.var(axis=1).mean(axis=(0, 1)))),
            "crossings": np.sum(dependent[1:] != dependent[:-1]),
            **figures,
        },
        {"sampler": list(SAMPLERS), "parameter": list(TAIL_NAMES)},
    )
