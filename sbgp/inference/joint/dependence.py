"""Fitting the kinds of weather: from pairs' counts to shares, forms and masses.

Pairs are counted wherever both series exist, so gaps cost nothing.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls
from scipy.sparse.csgraph import connected_components
from scipy.special import softmax

from sbgp.aliases import Array, Mask
from sbgp.inference.joint.forms import RUNGS, SHARES, class_chances
from sbgp.inference.joint.ranks import FEWEST_TOGETHER, Ranks
from sbgp.inference.joint.weather import Sites, Weather

# The doubt about the form is carried by three models: a light, a central and a heavy one. They sit
# at the nodes of the three-point Gauss-Hermite rule, and have its weights.
_PLACES, MODEL_WEIGHTS = np.array([0.5, 0.042, 0.958]), np.array([4, 1, 1]) / 6
_POWER = 0.65  # of the likelihood, since no form describes a real record exactly
# Of n blocks, at most about this times n^(2/3) lie above the lowest cut. In a long record the
# commonest classes would otherwise settle the form, and they say least about rare events.
_REACH = 2.4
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
        forms, shares = _forms(ranks, sites)
        together = ranks.together[np.ix_(sites, sites)]
        fitted = {}
        for form in dict.fromkeys(forms):
            local, masses = _masses(shares[form], (together + 1) / (together + 100))
            subsets = np.zeros((len(masses), d), dtype=bool)
            subsets[:, sites] = local
            fitted[form] = Weather(form, subsets, masses)
            done(len(sites) / d / len(set(forms)))
        groups.append([fitted[form] for form in forms])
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


def _forms(ranks: Ranks, sites: Sites) -> tuple[list[int], Array]:
    """Return the three models' forms, and each form's shares of the pairs."""
    d, n = len(sites), np.median(ranks.seen[:, sites].sum(axis=0))
    rate = min(np.median(ranks.rates[sites]), _REACH / np.cbrt(n))
    first = min(int((1.2 * rate < RUNGS).sum()), len(RUNGS) - 3)
    last = max(int((n * RUNGS >= 1).sum()), first + 3)
    chances = class_chances(first, last)
    classes = ranks.classes(sites, RUNGS[first:last])
    size, (i, j) = classes.shape[2], np.triu_indices(d, 1)
    flat = classes.reshape(len(classes), -1)
    counts = (flat.T @ flat).reshape(d, size, d, size)[i, :, j].reshape(len(i), -1).astype(float)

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
    # Pairs overlap and share their storms, so all of them count as d / 3 independent ones.
    weights = softmax(_POWER * max(1, d / 3) * fits / ranks.runs[sites].mean())
    order = np.argsort(heaviness)
    return order[np.searchsorted(weights[order].cumsum(), _PLACES)].tolist(), shares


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

    gram, target = 1e-6 * np.eye(len(subsets)), np.zeros(len(subsets))
    for site in range(d):  # the equations of its pairs, and that its own masses add to 1
        held = np.flatnonzero(subsets[:, site])
        pairs = subsets[held, site:].astype(float)
        gram[np.ix_(held, held)] += (pairs * weights[site, site:]) @ pairs.T
        target[held] += pairs @ (weights * shares)[site, site:]
    root = cholesky(gram)
    masses = nnls(root, solve_triangular(root, target, trans="T"), maxiter=30 * len(root))[0]

    kept = (masses > _LEAST_MASS) & (subsets.sum(axis=1) > 1)
    subsets, masses = subsets[kept], masses[kept]
    masses = masses / np.maximum((subsets * (masses @ subsets)).max(axis=1) / SHARES[-1], 1)
    return np.vstack([subsets, np.eye(d, dtype=bool)]), np.append(masses, 1 - masses @ subsets)
