"""What a copula fit answers: mean probabilities, sums, levels and simulated events."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sbgp.aliases import Array, Mask
from sbgp.inference.copula.law import NAMES, RATES, CopulaLaw, Index, Place, bisect

_STRIPS, _PARTNER_STRIPS = 24, 10
_DEEPEST = 60.0


@dataclass(frozen=True)
class CopulaAnswers:
    """A `sbgp.inference.events.Law`, whose estimate of a probability is its mean over the draws.

    That mean is the chance of the event given the record, the parameters' uncertainty included.
    `most` draws are reported, and `per_exceedance` is for samples without their blocks.
    """

    law: CopulaLaw
    most: int
    per_exceedance: bool = False

    def _reported(self, estimate: np.ndarray, draws: np.ndarray) -> np.ndarray:
        kept = np.linspace(0, len(draws) - 1, min(self.most, len(draws))).astype(int)
        return np.vstack([estimate, draws[kept]])

    def _with_mean(self, chances: Array) -> Array:
        draws = (chances / self.law.exceeding[:, None] if self.per_exceedance else chances)[1:]
        return self._reported(draws.mean(axis=0), draws)

    def single(self, j: int, x: Array) -> Array:
        return self._with_mean(self.law.single(j, x))

    def both(self, x: Array) -> Array:
        return self._with_mean(self.law.both(x))

    def total(self, totals: Array, weights: Array) -> Array:
        parts = [
            self.law.over_year(lambda *where: _sum_above(self.law, weights, *where), total)
            for total in totals[:, None]
        ]
        return self._with_mean(np.hstack(parts))

    def level(self, j: int, chances: Array) -> tuple[Array, Mask]:
        law = self.law
        row, time = np.ogrid[: len(law.parameters), : len(law.weights)]
        rates = law.parameters[:, RATES[j], None]
        # Over the year, a level lies between those of the calmest and the wildest time.
        depth = np.maximum(np.log(rates / chances), 0)
        each = law.value(j, depth[:, None], row[..., None], time[..., None])

        def chance(x: Array) -> Array:
            depths = law.depth(j, x[:, None], row[..., None], time[..., None])
            return rates * (law.weights @ np.exp(-depths))

        steps = 30 * (time.size > 1)
        draws = bisect(lambda x: chance(x) > chances, each.min(axis=1), each.max(axis=1), steps)[1:]
        # The estimate is the level whose mean probability is the one asked for.
        low = draws.min(axis=0)
        unit = np.median(draws, axis=0) - low + 1e-300
        found = bisect(
            lambda z: chance((low + unit * np.expm1(z))[None])[1:].mean(axis=0) > chances,
            np.zeros_like(low),
            np.log1p((draws.max(axis=0) - low) / unit),
            36,
        )
        cut = self._reported(depth[0], depth[1:]) == 0
        return self._reported(low + unit * np.expm1(found), draws), cut

    @property
    def exceeding(self) -> Array:
        return self._reported(self.law.exceeding[0], self.law.exceeding[1:, None])[:, 0]

    @property
    def eta(self) -> Array:
        eta = self.law.parameters[:, [NAMES.index("eta")]]
        return self._reported(eta[0], eta[1:])[:, 0]

    def simulate(self, rows: NDArray[np.intp], rng: np.random.Generator) -> Array:
        numbers = np.arange(len(self.law.parameters))[:, None]
        return simulate(self.law, self._reported(numbers[0], numbers[1:])[rows, 0], rng)


def _sum_above(law: CopulaLaw, weights: Array, total: Array, row: Index, time: Index) -> Array:
    """Return P(w1 X1 + w2 X2 > total), as a corner and two staircases of strips.

    The corner is where both series are equally rare on the line. In each staircase the smaller
    series runs through strips, and the other must make up the rest of the total.
    """

    def rest(j: int, x: Array) -> Array:
        return np.asarray((total - weights[j] * x) / weights[1 - j])

    def s(j: int, x: Array) -> Place:
        return law.at_depth(j, law.depth(j, x, row, time), row)

    low, other = (law.value(j, np.zeros(1), row, time) for j in (0, 1))
    x1 = bisect(lambda x: s(0, x).s > s(1, rest(0, x)).s, low, np.maximum(rest(1, other), low), 24)
    corner = [x1, rest(0, x1)]
    chance = law.joint(s(0, corner[0]), s(1, corner[1]), row)
    for j in (0, 1):
        # Strips are narrow at both ends, where heavy tails and strong dependence put their mass.
        spread = (1 - np.cos(np.linspace(0, np.pi, _STRIPS + 1))) / 2
        depths = spread * np.minimum(law.depth(j, corner[j], row, time), _DEEPEST)
        shares, means = _groups(law.partners[j])
        staircases = [
            (law.among_partners(j, shares, row), law.from_average(j, means, row, time)),
            (
                law.at_depth(j, depths, row),
                law.value(j, (depths[..., 1:] + depths[..., :-1]) / 2, row, time),
            ),
        ]
        for edges, middles in staircases:
            needed = s(1 - j, rest(j, middles))
            for sign, side in [(1, slice(None, -1)), (-1, slice(1, None))]:
                edge = Place(*(p[..., side] if p.shape[-1] > 1 else p for p in edges))
                strips = law.joint_with(j, edge, needed, row)
                chance = chance + sign * strips.sum(axis=-1, keepdims=True)
    return np.clip(chance, 0, 1)


def _groups(ordered: Array) -> tuple[Array, Array]:
    """Split ordered values into groups; return the shares at their ends, and their means."""
    groups = np.array_split(ordered, min(_PARTNER_STRIPS, len(ordered)))
    ends = np.cumsum([0, *map(len, groups)])
    return ends / ends[-1], np.array([group.mean() for group in groups])


def simulate(law: CopulaLaw, rows: NDArray[np.intp], rng: np.random.Generator) -> Array:
    """Draw one exceedance under each of `rows`, in the data's units.

    One series is drawn from its tail and the other given it. A block in which both exceed could
    come about in either way, so those that start from the second series are drawn again.
    """
    values, waiting = np.empty((len(rows), 2)), np.arange(len(rows))
    while len(waiting):
        tops = law.tops[:, rows[waiting]]
        leader = rng.random(len(waiting)) * tops.sum(axis=0) > tops[0]
        again = []
        for j in (0, 1):
            chosen = waiting[leader == j]
            row, time = rows[chosen], rng.choice(len(law.weights), len(chosen), p=law.weights)
            depth = rng.standard_exponential(len(chosen))
            values[chosen, j] = law.value(j, depth, row, time)
            other = _partner(law, 1 - j, depth, row, rng)
            partners = law.partners[1 - j]
            below = partners[np.clip((1 + other) * len(partners), 0, len(partners) - 1).astype(int)]
            values[chosen, 1 - j] = np.where(
                other > 0,
                law.value(1 - j, np.maximum(other, 0), row, time),
                law.from_average(1 - j, below, row, time),
            )
            again.append(chosen[(other > 0) & (j == 1)])
        waiting = np.concatenate(again)
    return values


def _partner(law: CopulaLaw, j: int, given: Array, row: Index, rng: np.random.Generator) -> Array:
    """Draw series j given the other's depth: a depth, or if negative a partner's share less 1."""
    ends = [law.at_depth(1 - j, np.maximum(given + side, 0), row) for side in (-0.004, 0.004)]
    wanted = rng.random(len(given)) * law.reference[row] * (ends[0].s - ends[1].s)

    def too_low(at: Array, chosen: Index) -> Mask:
        rows = row[chosen]
        own = law.at_depth(j, np.maximum(at, 0), rows)
        own = own._replace(f=law.among_partners(j, 1 + at, rows).f) if (at < 0).any() else own
        wide, narrow = (law.joint_with(j, own, Place(s[chosen], f), rows) for s, f in ends)
        return wide - narrow > wanted[chosen]

    above = too_low(np.zeros(len(given)), slice(None))
    result = np.empty(len(given))
    result[above] = bisect(lambda at: too_low(at, above), 0 * given[above], given[above] + 16, 18)
    start = np.full((~above).sum(), -1.0)
    result[~above] = bisect(lambda at: too_low(at, ~above), start, 0 * start, 12)
    return result
