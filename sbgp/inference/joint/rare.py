"""Chances of rare events, by subset simulation (Au and Beck, 2001).

A score says how far a block goes towards the event. Of a sample of blocks, the tenth with the
highest scores start Markov chains that never fall back below the others, and so give a sample of
blocks ten times rarer. That is repeated until the event is common. The chains are the adaptive
conditional sampling of Papaioannou, Betz, Zwirglmaier and Straub (2015).
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sbgp.aliases import Array
from sbgp.inference.joint.weather import Sampler, Single

Score = Callable[[Single], NDArray[Any]]

# Chances down to PRECISE_TO have a Monte Carlo error of at most ERROR, and aim well below it.
PRECISE_TO, ERROR, SMALLEST = 1e-6, 0.1, 1e-300
AIM, _ROUGH_AIM = 0.065, 0.2
_MOST, _ROUGH_MOST = 600_000, 25_000  # first blocks
_STEPS, _ACCEPTED, _DEEPEST = 10, 0.4, 1e-40
_FIRST, _BATCH = 3000, 20_000
_FEW, _TOP = 8, 40


class Sample(NamedTuple):
    """Weighted blocks: normal scores (sites, n), their score, and the first ancestor of each."""

    y: Single
    scores: NDArray[Any]
    weights: Array
    ancestors: NDArray[np.intp]

    @classmethod
    def plain(cls, y: Single, scores: NDArray[Any]) -> "Sample":
        """Return a sample of independent blocks."""
        return cls(y, scores, np.full(len(scores), 1 / len(scores)), np.arange(len(scores)))

    def thinned(self, size: int, rarest: float, commonest: float) -> "Sample":
        """Keep about `size` blocks, spread evenly in log rarity around the chances of interest."""
        order = np.argsort(-self.scores)
        chance = self.weights[order].cumsum()
        wanted = (
            self.weights[order] / (chance + rarest / 30) / (1 + chance / (300 * commonest)) ** 0.5
        )
        kept = np.minimum(size * wanted / wanted.sum(), 1)
        taken = np.diff(np.floor(kept.cumsum() + 0.5), prepend=0) > 0
        rows = order[taken]
        weights = self.weights[rows] / kept[taken]
        return Sample(self.y[:, rows], self.scores[rows], weights, self.ancestors[rows])


def descend(
    sampler: Sampler,
    score: Score,
    size: int,
    rng: np.random.Generator,
    goal: float = np.inf,
    chance: float = _DEEPEST,
) -> Sample:
    """Return a sample of all blocks that is rich up to the score `goal`, or down to `chance`."""
    z = rng.standard_normal((sampler.size, size), np.float32)
    y = sampler(z)
    scores, ancestors, mass, stride, layers = score(y), np.arange(size), 1.0, 0.6, []
    while True:
        cut, weight = np.quantile(scores, 1 - 1 / _STEPS, method="lower"), mass / len(scores)
        rising = (scores > cut) & (cut < goal) & (mass > _STEPS * chance)
        if rising.sum() < size / _STEPS / 10:  # at the goal, or at the end of a bounded score
            rising[:] = False
        left = ~rising
        layers.append((y[:, left], scores[left], np.full(left.sum(), weight), ancestors[left]))
        if not rising.any():
            return Sample(*(np.concatenate(part, axis=-1) for part in zip(*layers, strict=True)))
        mass *= rising.mean()
        states = [(z[:, rising], y[:, rising], scores[rising])]
        spread = states[0][0].std(axis=1, keepdims=True)
        for _ in range(round(size / rising.sum())):
            step, old = np.minimum(stride * spread, 1), states[-1]
            z = np.sqrt(1 - step**2) * old[0] + step * rng.standard_normal(old[0].shape, np.float32)
            y = sampler(z)
            scores = score(y)
            moved = scores > cut
            states.append(tuple(np.where(moved, *two) for two in zip((z, y, scores), old)))  # noqa: B905
            stride = min(stride * float(np.exp(moved.mean() - _ACCEPTED)), 3)
        z, y, scores = (np.concatenate(part, axis=-1) for part in zip(*states[1:], strict=True))
        ancestors = np.tile(ancestors[rising], len(states) - 1)


def beyond(scores: NDArray[Any], weights: Array, goals: Array) -> Array:
    """Return the weight of the scores above each goal, shape (rows of scores, goals).

    Where hardly any is, an exponential tail through the highest scores takes over.
    """
    above = [scores > goal for goal in goals]
    found = np.column_stack([hits @ weights for hits in above])
    few = np.column_stack([hits.sum(axis=1) for hits in above]) < _FEW
    if (rows := few.any(axis=1)).any():
        top = np.argsort(scores[rows], axis=1)[:, -_TOP:]
        highest, mass = np.take_along_axis(scores[rows], top, axis=1).astype(float), weights[top]
        total, base = mass.sum(axis=1, keepdims=True), highest[:, :1]
        scale = ((highest - base) * mass).sum(axis=1, keepdims=True) / total
        with np.errstate(all="ignore"):
            extended = total * np.exp(-np.fmax((goals - base) / scale, 0))
        found[rows] = np.where(few[rows], extended, found[rows])
    return found.clip(SMALLEST, 1)


class Found(NamedTuple):
    """Each model's chance of each goal, its standard error, and one sample from each model."""

    chances: Array
    errors: Array
    samples: list[Sample]


def counted(samples: list[Sample], goals: Array) -> Found:
    """Return the shares of plain samples that are above each goal."""
    shares = np.array([[(sample.scores > goal).mean() for goal in goals] for sample in samples])
    sizes = np.array([[len(sample.scores)] for sample in samples])
    shares = np.maximum(shares, 0.1 / sizes)
    return Found(shares, np.sqrt(shares * (1 - shares) / sizes), samples)


def chances(
    samplers: Sequence[Sampler],
    shares: Array,
    score: Score,
    goals: Array,
    aim: float,
    rng: np.random.Generator,
) -> Found:
    """Simulate until a mixture of models has a precise chance of a score above each goal.

    The variance of a run is that between the descendants of its independent first blocks.

    Args:
        samplers: The models.
        shares: Their weights in the mixture.
        score: The score.
        goals: The scores to be exceeded.
        aim: The relative error to aim at.
        rng: The generator.
    """
    sizes = np.zeros((len(samplers), 1))
    sums, squares = np.zeros((2, len(samplers), len(goals)))
    samples: dict[int, Sample] = {}

    def run(i: int, size: int, goal: float) -> None:
        sample = descend(samplers[i], score, size, rng, goal)
        samples.setdefault(i, sample)
        found = beyond(sample.scores[None], sample.weights, goals)[0]
        for g, each in enumerate(goals):
            families = np.bincount(sample.ancestors, sample.weights * (sample.scores > each), size)
            squares[i, g] += size**3 * families.var() if families.any() else (size * found[g]) ** 2
        sums[i] += size * found
        sizes[i] += size

    for i in range(len(samplers)):
        run(i, _FIRST, goals.max())
    while True:
        errors, mixed = np.sqrt(squares) / sizes, shares @ (sums / sizes)
        precise = mixed > PRECISE_TO / 3
        parts = (shares[:, None] * errors / mixed / np.where(precise, aim, _ROUGH_AIM)) ** 2
        parts *= sizes.sum() < np.where(precise, _MOST, _ROUGH_MOST)
        worst = parts.sum(axis=0).argmax()
        if (excess := parts[:, worst].sum()) <= 1:
            return Found(sums / sizes, errors, list(samples.values()))
        i = int((parts[:, worst] / sizes[:, 0]).argmax())
        run(i, int(np.clip(sizes[i, 0] * (1.2 * excess - 1), _FIRST, _BATCH)), goals.max())
