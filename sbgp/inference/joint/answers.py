"""Probabilities and levels at many sites, for the estimate (row 0) and each draw.

A common event is counted in the fit's stock of simulated blocks, and a rare one is simulated until
its estimate is precise. The draws then reread a small weighted part of either sample, and give the
factor by which each of them differs from the estimate.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from sbgp.aliases import Array
from sbgp.inference.joint import misfit, rare
from sbgp.inference.joint.law import JointLaw, Rows, Simulator
from sbgp.inference.joint.weather import Single, Sites

# A score of blocks' normal scores (sites, ...), under one row or a column of rows.
RowScore = Callable[[Single, Any], NDArray[Any]]

_COMMON = 0.003  # chances from which the stock is precise enough
_REREAD, _CHUNK, _FOR_LEVELS = 1500, 300_000, 30_000


def kth_largest(values: NDArray[Any], k: int) -> NDArray[Any]:
    """Return the k-th largest along the first axis."""
    if k in (1, len(values)):
        return np.asarray(values.max(axis=0) if k == 1 else values.min(axis=0))
    return np.asarray(np.sort(np.moveaxis(values, 0, -1).copy(), axis=-1)[..., -k])


def at_least(law: JointLaw, sites: Sites, levels: Array, k: int) -> tuple[Array, Array]:
    """Return the chances that k of the sites exceed each row of levels, and the estimates' errors.

    Where all must exceed, independent groups of sites are answered apart and multiplied.
    """
    groups = [weather.sites[sites] for weather in law.models[0] if weather.sites[sites].any()]
    if k == len(sites) and len(groups) > 1:
        factors = sum(g.sum() > 1 for g in groups)
        parts = [_at_least(law, sites[g], levels[:, g], g.sum(), factors) for g in groups]
        chances, errors = (np.array(part) for part in zip(*parts, strict=True))
        # A correlation r between two groups, which the record bounds but cannot rule out, would
        # multiply the chance by about exp(r u v), where u and v are their normal scores.
        squares = ndtri(chances[:, 0].clip(max=0.5)) ** 2
        pairs = (squares.sum(axis=0) ** 2 - (squares**2).sum(axis=0)) / 2
        spread = np.sqrt(pairs.clip(0) / law.ranks.together[np.ix_(sites, sites)].mean())
        drawn = np.random.default_rng(law.seed).permutation(law.draws)
        doubt = np.outer(np.append(0, ndtri((drawn + 0.5) / law.draws)), spread)
        product = chances.prod(axis=0) * np.exp(doubt)
        return product.clip(rare.SMALLEST, chances.min(axis=0)), np.linalg.norm(errors, axis=0)
    return _at_least(law, sites, levels, k)


def _at_least(
    law: JointLaw, sites: Sites, levels: Array, k: int, factors: int = 1
) -> tuple[Array, Array]:
    if len(sites) == 1:
        return np.hstack([ndtr(-law.needed(row, sites)) for row in levels]), np.zeros(len(levels))
    simulator, found = Simulator(law, sites), []
    for row in levels:
        needed = law.needed(row, sites).T.astype(np.float32)

        def margin(y: Single, rows: Any, needed: Single = needed) -> NDArray[Any]:
            return kth_largest(y - needed[:, np.atleast_1d(rows)], k)

        found.append(_chances(simulator, margin, np.zeros(1), k, factors))
    chances, errors = zip(*found, strict=True)
    return np.hstack(chances), np.hstack(errors)


def total(law: JointLaw, sites: Sites, totals: Array, weights: Array) -> tuple[Array, Array]:
    """Return the chances that a weighted sum exceeds each total, and the estimates' errors."""
    return _chances(Simulator(law, sites), statistic(law, sites, weights), totals, None)


def statistic(law: JointLaw, sites: Sites, weights: Array, k: int | None = None) -> RowScore:
    """Return as a score the weighted sum of the sites' values, or else the k-th largest of them."""
    if k is not None:
        return lambda y, rows: kth_largest(law.values(y, sites, rows), k)
    return lambda y, rows: np.tensordot(weights, law.values(y, sites, rows), 1)


def level_of(law: JointLaw, sites: Sites, weights: Array, k: int | None, chances: Array) -> Array:
    """Return the levels that `statistic` exceeds with the given chances, in each row."""
    score = statistic(law, sites, weights, k)
    simulator, rng = Simulator(law, sites), np.random.default_rng(law.seed)
    wanted = chances / misfit.factors(law, sites, lambda y: score(y, 0), k, chances)
    levels, samples = np.empty((1 + law.draws, len(chances))), []
    for i, (sampler, weight) in enumerate(zip(simulator.samplers, simulator.weights, strict=True)):
        if chances.min() >= _COMMON:
            whole = rare.Sample.plain(simulator.stock[i], score(simulator.stock[i], 0))
        else:
            size, rarest = round(_FOR_LEVELS * weight**0.5), chances.min() / 5
            whole = rare.descend(sampler, lambda y: score(y, 0), size, rng, chance=rarest)
        samples.append((whole.scores, weight * whole.weights))
        part = whole.thinned(2 * _REREAD, chances.min(), chances.max())
        shift = _quantiles(whole.scores, whole.weights, chances)
        shift -= _quantiles(part.scores, part.weights, chances)
        for rows, scores in _reread(simulator, i, part, score):
            levels[rows] = [
                _quantiles(each, part.weights, wanted[row - 1]) + shift
                for row, each in zip(rows, scores, strict=True)
            ]
    scores, masses = np.hstack(samples)
    levels[0] = _quantiles(scores, masses, chances)
    return levels


def class_chances(simulator: Simulator, loss: Callable[[Array], Array], edges: Array) -> Array:
    """Return each draw's chance that a block's loss falls in each class cut at `edges`."""
    law, sites = simulator.law, simulator.sites

    def score(y: Single, rows: Any) -> Array:
        return loss(law.values(y, sites, rows).reshape(len(sites), -1).T).reshape(y.shape[1:])

    chances = np.empty((law.draws, len(edges) + 1))
    for i, y in enumerate(simulator.stock):
        chunks = np.array_split(y, y.size // _CHUNK + 1, axis=1)
        each = np.concatenate([score(chunk, 0) for chunk in chunks])
        # Where losses are tied, as they are at zero, higher scores are nearer to the next class.
        order = np.lexsort([y.max(axis=0), each]).argsort()
        part = rare.Sample.plain(y, order).thinned(4 * _REREAD, _COMMON, 1)
        for rows, losses in _reread(simulator, i, part, score):
            classes = np.searchsorted(edges, losses)
            chances[rows - 1] = [np.bincount(c, part.weights, len(edges) + 1) for c in classes]
    return np.asarray(chances / chances.sum(axis=1, keepdims=True))


def _chances(
    simulator: Simulator, score: RowScore, goals: Array, least: int | None, factors: int = 1
) -> tuple[Array, Array]:
    """Return the chances of a score above each goal. The answer is a product of `factors` such."""
    law, weights = simulator.law, simulator.weights
    results = np.empty((2 + law.draws, len(goals)))
    stock = [rare.Sample.plain(y, score(y, 0)) for y in simulator.stock]
    common = weights @ rare.counted(stock, goals).chances >= _COMMON * factors
    if common.any():
        found = rare.counted(stock, goals[common])
        results[:, common] = _with_draws(simulator, score, goals[common], found)
    if not common.all():
        rng, aim = np.random.default_rng([law.seed, *simulator.sites]), rare.AIM / factors**0.5
        found = rare.chances(
            simulator.samplers, weights, lambda y: score(y, 0), goals[~common], aim, rng
        )
        results[:, ~common] = _with_draws(simulator, score, goals[~common], found)
    results[1:-1] *= misfit.factors(law, simulator.sites, lambda y: score(y, 0), least, results[0])
    return results[:-1].clip(rare.SMALLEST, 1), results[-1]


def _with_draws(simulator: Simulator, score: RowScore, goals: Array, found: rare.Found) -> Array:
    """Return a row for the estimate, one for each draw, and one for the relative error."""
    chances = np.tile(simulator.weights @ found.chances, (1 + simulator.law.draws, 1))
    # Only that part of a model's difference from the mixture counts which is not simulation error.
    gaps, noise = np.log(found.chances / chances[0]), found.errors / found.chances
    gaps = np.sign(gaps) * np.sqrt(np.maximum(gaps**2 - noise**2, 0))
    for i, (sample, own) in enumerate(zip(found.samples, found.chances, strict=True)):
        part = sample.thinned(_REREAD * min(len(goals), 2), own.min(), own.max())
        base = rare.beyond(part.scores[None], part.weights, goals)
        for rows, scores in _reread(simulator, i, part, score):
            chances[rows] *= np.exp(gaps[i]) * (rare.beyond(scores, part.weights, goals) / base)
    # Errors at many sites push the draws to one side, as they have pushed the estimate. The far
    # half of the draws is moved to make up for that, by a factor of 2 at most.
    middle = np.median(chances[1:], axis=0)
    lost = np.clip(chances[0] / np.maximum(middle, rare.SMALLEST), 0.5, 2)
    chances[1:] *= np.where((chances[1:] > middle) == (lost > 1), lost, 1)
    error = np.linalg.norm(simulator.weights[:, None] * found.errors / chances[0], axis=0)
    return np.vstack([chances, error])


def _reread(
    simulator: Simulator, model: int, sample: rare.Sample, score: RowScore
) -> Iterator[tuple[Rows, NDArray[Any]]]:
    """Yield the draws that have a model, a few at a time, with the sample's scores under each."""
    rows = np.flatnonzero(simulator.models == model) + 1
    for some in np.array_split(rows, min(len(rows) * sample.y.size // _CHUNK + 1, len(rows))):
        yield some, score(simulator.stirred(sample.y[:, None], some[:, None]), some[:, None])


def _quantiles(scores: NDArray[Any], weights: Array, chances: Array) -> Array:
    order = np.argsort(-scores)
    above = weights[order].cumsum() - weights[order] / 2
    return np.interp(np.log(chances), np.log(above), scores[order])
