"""Every kind of record of four series answers every question of `fit_joint` as the truth does.

The law is that of the pairs, a survival Clayton copula, which is not among the fitted forms.
"""

from functools import lru_cache
from math import comb

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import simpson

import sbgp
from tests.truth.worlds import SHAPE, Kind, World, claims, rare, storms, survival

SITES, TOLERANCE, SIMULATED = 4, 1.15, 2500
FOR_ALL = 1.35  # pairs do not settle how often every site is hit, however long the record
WEIGHTS = np.array([1, 2, 0.5, 1])

pytestmark = pytest.mark.filterwarnings("ignore::sbgp.SBGPWarning")


def rows(**options):
    return lambda frame, rng: (frame, options)


def blocks(days, season=None):
    return lambda frame, rng: (sbgp.block_maxima(frame, days, season), {})


def never_complete(frame, rng):
    """Each year lacks one of the series."""
    return frame.mask(frame.index.year.to_numpy()[:, None] % SITES == np.arange(SITES)), {}


def undated(frame, rng):
    return frame.to_numpy(), {"blocks_per_year": 365}


def annual_peaks(frame, rng):
    year = frame.index.year - (frame.index.month < 10)
    return [series[series.groupby(year).idxmax()] for _, series in frame.items()], {}


def simulated(frame, rng):
    return frame.assign(year=frame.index.year).reset_index(drop=True), {"duplicates": "keep"}


KINDS = {
    "daily rows": Kind(60, rows()),
    "no complete row": Kind(80, never_complete),
    "undated rows": Kind(60, undated),
    "weekly blocks": Kind(400, blocks(7), block=7),
    "summer": Kind(1500, blocks(7, "06-01:08-31"), "06-01", 92, 7),
    "two blocks a year": Kind(7000, blocks(30, "06-01:07-30"), "06-01", 60, 30),
    "storms": Kind(700, rows(), rate=storms),
    "claims": Kind(400, rows(duplicates="keep"), rate=claims),
    "annual peaks": Kind(7000, annual_peaks, "10-01", block=365),
    "simulated years": Kind(7900, simulated, rate=rare, first=1),
}
QUICK = {"no complete row"}


class Network(World):
    def values(self, days):
        ratios = self.rng.exponential(size=(len(days), SITES)) / self.rng.exponential(
            size=(len(days), 1)
        )
        return ((1 + ratios) ** SHAPE - 1) / SHAPE

    def frame(self):
        days = self.kind.days(range(self.kind.first, self.kind.first + self.kind.years)).ravel()
        if self.kind.length == 365:
            days = np.arange(days[0], days[-1] + 1)
        if self.kind.rate is storms:
            days = days[self.rng.random(len(days)) < storms(days, None)]
        elif self.kind.rate:
            days = days.repeat(self.rng.poisson(self.kind.rate(days, self.scale(days))))
        return pd.DataFrame(self.values(days), days.astype("M8[s]"), list("abcd"))

    def chance(self, x, least, among=SITES):
        """Return the chance that so many of some series pass x in a block."""
        odds = 1 / survival(x, 1) - 1

        def quiet(k):
            daily = sum((-1) ** i * comb(k, i) / (1 + i * odds) for i in range(k + 1))
            return daily**self.kind.block

        return sum(
            comb(among, hit) * (-1) ** i * comb(hit, i) * quiet(among - hit + i)
            for hit in range(least, among + 1)
            for i in range(hit + 1)
        )

    def totals(self, n):
        """Simulate the weighted sums of n blocks."""
        days = self.values(np.empty(n * self.kind.block))
        return days.reshape(n, -1, SITES).max(axis=1) @ WEIGHTS


@lru_cache(1)
def case(kind):
    world = Network(kind, "none", KINDS[kind])
    data, options = world.kind.make(world.frame(), world.rng)
    fit = sbgp.fit_joint(data, rng=0, draws=40, **options)
    return world, fit, np.nanquantile(fit.sample.blocks, 0.88), world.rows(world.year).sum()


# Each question returns pairs of an answer and its truth, both in proportion to a rate of events.


def probability(world, fit, x, yearly):
    found = [(fit.probability(x, k).estimate, world.chance(x, k)) for k in (1, 2, 3)]
    return [*found, (fit.probability(x, "all", [3, 1]).estimate, world.chance(x, 2, 2))]


def all_at_once(world, fit, x, yearly):
    return [(fit.probability(x, "all").estimate, world.chance(x, SITES))]


def return_period(world, fit, x, yearly):
    return [(fit.return_period(x, 3).estimate, 1 / yearly / world.chance(x, 3))]


def weighted_sum(world, fit, x, yearly):
    totals = world.totals(min(100_000, 3_000_000 // world.kind.block))
    level = fit.return_level(1 / yearly / 0.1, weights=WEIGHTS).estimate
    chance = fit.probability(np.quantile(totals, 0.9), "sum", weights=WEIGHTS).estimate
    return [(chance, 0.1), ((totals > level).mean(), 0.1)]


def return_level(world, fit, x, yearly):
    one, three = fit.return_level(15 / yearly, 2), fit.return_level(15 / yearly, at_least=3)
    return [(world.chance(one.estimate, 1, 1), 1 / 15), (world.chance(three.estimate, 3), 1 / 15)]


def design_life(world, fit, x, yearly):
    chance = world.chance(x, 1)
    hazard = yearly * (chance if world.kind.rate else -np.log1p(-chance))
    return [(-np.log1p(-fit.lifetime_probability(x, 1 / hazard, "any").estimate), 1)]


def simulated_years(world, fit, x, yearly):
    years = int(SIMULATED / yearly / world.chance(x, 3)) + 1
    hit = (fit.simulate(years, rng=0, uncertainty=True).iloc[:, 1:] > x).sum(axis=1)
    return [((hit >= k).sum() / years, yearly * world.chance(x, k)) for k in (1, 3)]


def annual_loss(world, fit, x, yearly):
    """The loss is a layer on the second highest series."""
    years = int(SIMULATED / yearly / world.chance(x, 3)) + 1
    losses = fit.losses(lambda values: np.clip(np.sort(values)[:, -2] - x, 0, x / 2), years, rng=0)
    levels = np.linspace(x, 1.5 * x, 21)
    return [(losses.mean().estimate, yearly * simpson(world.chance(levels, 2), x=levels))]


QUESTIONS = [
    probability,
    all_at_once,
    return_period,
    weighted_sum,
    return_level,
    design_life,
    simulated_years,
    annual_loss,
]
CELLS = [
    pytest.param(
        kind,
        question,
        id=f"{kind}-{question.__name__}",
        marks=() if kind in QUICK else pytest.mark.slow,
    )
    for kind in KINDS
    for question in QUESTIONS
]


@pytest.mark.parametrize(("kind", "question"), CELLS)
def test_the_answer_is_the_truth(kind, question):
    ratios = np.array([found / truth for found, truth in question(*case(kind))])
    assert (
        np.abs(np.log(ratios)) < np.log(FOR_ALL if question is all_at_once else TOLERANCE)
    ).all(), ratios.round(2)


@pytest.mark.parametrize("covariates", ["season", ["trend"], pd.Series([1.0, 2.0], [2001, 2002])])
def test_covariates_are_refused(covariates):
    with pytest.raises(ValueError, match="takes no covariates"):
        sbgp.fit_joint(np.ones((100, 3)), covariates=covariates)
