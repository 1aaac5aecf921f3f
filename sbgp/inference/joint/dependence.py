"""Fitting the kinds of weather: from pairs' counts to shares, forms and masses.

Pairs are counted wherever both series exist, so gaps cost nothing. Forms that suit the pairs
equally well can differ much in how many sites they hit at once, so that count helps to choose.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls
from scipy.sparse.csgraph import connected_components
from scipy.special import ndtri, softmax

from sbgp.aliases import Array, Mask
from sbgp.inference.joint.forms import SHARES, class_chances
from sbgp.inference.joint.ranks import FEWEST_TOGETHER, Ranks
from sbgp.inference.joint.weather import Sampler, Sites, Weather

# The doubt about the form is carried by three models: a light, a central and a heavy one. They sit
# at the nodes of the three-point Gauss-Hermite rule, and have its weights.
_PLACES, MODEL_WEIGHTS = np.array([0.5, 0.042, 0.958]), np.array([4, 1, 1]) / 6
_POWER = 0.65  # of the likelihood, since no form describes a real record exactly
_CANDIDATES, _SIMULATED = 8, 6000
_PARTS = np.array([0, 0.13, 0.26, 0.5, 0.75, 0.9, 0.999])  # classes of the share of sites hit
_SIZES, _LEAST_MASS = 16, 0.001
_NEGLIGIBLE = 0.12  # a correlation of tail scores that is shown to be below this may be left out


def fit_weather(ranks: Ranks, done: Callable[[float], object]) -> list[list[Weather]]:
    """Return the weather of each independent group of sites, in the three models.

    `done` is told of each part of the work, as a fraction of the whole.
    """
    d, groups = len(ranks.rates), []
    for sites in independent_groups(ranks):
        if len(sites) == 1:
            groups.append([Weather(0, np.arange(d)[None] == sites, np.ones(1))] * len(_PLACES))
            done(1 / d)
            continue
        groups.append(_three_models(ranks, sites, done))
    return [list(model) for model in zip(*groups, strict=True)]


def independent_groups(ranks: Ranks) -> list[Sites]:
    """Split the sites into groups between which the record shows no positive dependence.

    A share is never negative, so noise alone would tie independent sites together, and that would
    rule the chance of a very rare event. Groups are joined while the correlation of their summed
    tail scores passes the extended BIC, and then while it might be more than negligible.
    """
    n, d = ranks.scores.shape
    labels = np.arange(d)
    while (size := labels.max() + 1) > 1:
        members = labels[:, None] == np.arange(size)
        sums, present = ranks.scores @ members, (ranks.seen @ members).astype(float)
        products, together = sums.T @ sums, present.T @ present
        z = products / np.sqrt((sums**2).T @ sums**2 + 1e-12)
        linked = z > np.sqrt(np.log(n) + 2 * np.log(size * (size - 1) / 2))
        np.fill_diagonal(linked, False)
        if not linked.any():
            squares = (sums**2).T @ present + 1e-12
            linked = (
                products / np.sqrt(squares * squares.T) + 2 / np.sqrt(together + 1) > _NEGLIGIBLE
            )
        left, joined = connected_components(linked)
        if left == size:
            break
        labels = joined[labels]
    groups = [np.flatnonzero(labels == label) for label in range(labels.max() + 1)]
    return sorted(groups, key=lambda sites: (-len(sites), ranks.scores[:, sites].max()))


def _three_models(ranks: Ranks, sites: Sites, done: Callable[[float], object]) -> list[Weather]:
    """Return the central, the light and the heavy model of one group."""
    d, rungs, together = len(sites), ranks.rungs(sites), ranks.together[np.ix_(sites, sites)]
    shares, fits, heaviness = _pairs(ranks, sites, rungs)
    forms = np.argsort(-fits)[: max(_CANDIDATES, 64 // d)]
    models, evidence = [], []
    for form in forms[np.argsort(heaviness[forms])]:
        local, masses = _masses(shares[form], (together + 1) / (together + 100))
        subsets = np.zeros((len(masses), len(ranks.rates)), dtype=bool)
        subsets[:, sites] = local
        models.append(Weather(int(form), subsets, masses))
        # Pairs overlap and share their storms, so all of them count as d / 3 independent ones.
        evidence.append(max(1, d / 3) * fits[form])
        if d > 3:  # among fewer, the number of sites hit says little that the pairs have not
            evidence[-1] += (1 - 3 / d) * _fit_of_counts(ranks, sites, models[-1], rungs[:3])
        done(d / len(ranks.rates) / len(forms))
    weights = softmax(_POWER * np.array(evidence) / ranks.runs[sites].mean())
    return [models[i] for i in np.searchsorted(weights.cumsum(), _PLACES)]


def _fit_of_counts(ranks: Ranks, sites: Sites, weather: Weather, rungs: Array) -> float:
    """Return the log-likelihood of the shares of sites that are high, as a mean over the rungs.

    The model's chances are simulated, with the record's gaps and always from one seed.
    """
    seen, n = ranks.seen[:, sites], len(ranks.seen)
    size = int(np.clip(2 * n, _SIMULATED, 4 * _SIMULATED))
    y = Sampler([weather], sites).draw(size, np.random.default_rng(0)).T
    present, loglik = seen[np.arange(size) * n // size], 0.0
    for rung in rungs:
        high = seen & (ranks.normal[:, sites] > -ndtri(rung))
        simulated = present & (y > np.float32(-ndtri(high.sum(axis=0) / seen.sum(axis=0))))
        counted, fitted = _by_share(high, seen), _by_share(simulated, present)
        loglik += float(counted @ np.log(fitted / size + 0.2 / n))
    return loglik / len(rungs) / (1 + n / size)


def _by_share(hit: Mask, present: Mask) -> Array:
    classes = np.searchsorted(_PARTS, hit.sum(axis=1) / present.sum(axis=1).clip(1))
    return np.bincount(classes, minlength=len(_PARTS) + 1).astype(float)


def _pairs(ranks: Ranks, sites: Sites, rungs: Array) -> tuple[Array, Array, Array]:
    """Return, for each form, the pairs' shares and two means over the pairs.

    Those are of the best log-likelihood, and of the log chance that both are in the highest class.
    """
    d, chances, counts = len(sites), class_chances(rungs), ranks.pair_counts(sites, rungs)
    i, j = np.triu_indices(d, 1)
    shares = np.ones((len(chances), d, d))
    fits, heaviness = np.empty((2, len(chances)))
    known = ranks.together[np.ix_(sites, sites)] >= FEWEST_TOGETHER
    for form, table in enumerate(chances):
        loglik = counts @ np.log(table).reshape(len(SHARES), -1).T
        posterior = softmax(loglik, axis=1)
        shares[form, i, j] = shares[form, j, i] = posterior @ SHARES
        fits[form] = loglik.max(axis=1).mean()
        heaviness[form] = np.log(posterior @ table[:, -1, -1]).mean()
        shares[form] = _completed(shares[form], known)
    return shares, fits, heaviness


def _completed(shares: Array, known: Mask) -> Array:
    """Fill in the pairs that were never seen together, from the chains of pairs that link them.

    Along a chain, the product of the shares is what a decay with distance would give, and their
    least is what one regional kind of weather would. The guess is midway.
    """
    if known.all():
        return shares
    product = least = shares * known
    for via in range(len(shares)):
        product = np.maximum(product, np.outer(product[via], product[via]))
        least = np.maximum(least, np.minimum.outer(least[via], least[via]))
    return np.where(known, shares, (product + least) / 2)


def _masses(shares: Array, trust: Array) -> tuple[Mask, Array]:
    """Return the subsets and masses whose overlaps match the shares best, by least squares.

    The candidates are each site with its closest partners, in a range of numbers. `trust`
    weighs the pairs, from 0 to 1.
    """
    d = len(shares)
    closeness = np.argsort(np.argsort(-shares, axis=1, kind="stable"), axis=1)
    sizes = np.unique(np.geomspace(1, d, _SIZES + 1).round()) if d > _SIZES else np.arange(d) + 1
    subsets = np.unique((closeness < sizes[:, None, None]).reshape(-1, d), axis=0)
    weights = np.triu(trust, 1) + 10 * d * np.eye(d)
    weighted_shares = weights * shares

    gram, target = 1e-6 * np.eye(len(subsets)), np.zeros(len(subsets))
    for site in range(d):  # the equations of its pairs, and that its own masses add to 1
        held = np.flatnonzero(subsets[:, site])
        pairs = subsets[held, site:].astype(float)
        gram[np.ix_(held, held)] += (pairs * weights[site, site:]) @ pairs.T
        target[held] += pairs @ weighted_shares[site, site:]
    root = cholesky(gram)
    masses = nnls(root, solve_triangular(root, target, trans="T"), maxiter=30 * len(root))[0]

    kept = (masses > _LEAST_MASS) & (subsets.sum(axis=1) > 1)
    subsets, masses = subsets[kept], masses[kept]
    masses = masses / np.maximum((subsets * (masses @ subsets)).max(axis=1) / SHARES[-1], 1)
    return np.vstack([subsets, np.eye(d, dtype=bool)]), np.append(masses, 1 - masses @ subsets)
