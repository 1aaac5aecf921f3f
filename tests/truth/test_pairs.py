"""Every kind of record, with every covariate, answers every question as the truth does."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pytest
from scipy.integrate import simpson

import sbgp
from tests.truth.worlds import COVARIATES, KINDS, World

# The records are so long that answers have standard errors of 3 to 5%.
TOLERANCE = 1.15
SIMULATED = 2500  # events above the level

REFUSED = {
    (kind, covariate): "all fall at one time of year"
    for kind in ("one block a year", "water years", "annual peaks", "simulated years")
    for covariate in ("season", "season and yearly")
}
QUICK = {
    ("daily rows", "monthly"),
    ("summer", "monthly"),
    ("winter", "yearly"),
    ("two blocks a year", "none"),
    ("storms", "season"),
    ("claims", "trend"),
    ("paired peaks", "season"),
}

pytestmark = pytest.mark.filterwarnings("ignore::sbgp.SBGPWarning")


class Case(NamedTuple):
    world: World
    fit: sbgp.Fit
    x: float  # the level asked about, which is just inside the modelled region
    life: range
    years: int  # how many to simulate


@lru_cache(1)
def case(kind, covariate):
    world = World(kind, covariate)
    fit = sbgp.fit(world.sample(), "copula", 0, draws=40, covariates=world.covariates)
    life = range(world.year, world.year + 2)
    climates = [fit] if covariate in ("none", "season") else [fit.at(year=year) for year in life]
    x = 1.03 * max(climate.region.thresholds.max() for climate in climates)
    years = int(SIMULATED / world.yearly(x, "first", world.year)) + 1
    return Case(world, climates[0], x, life, years)


# Each question returns pairs of an answer and its truth, both in proportion to a rate of events.


def probability(world, fit, x, life, years):
    rows = world.rows_a_year(fit.sample)
    return [
        (fit.probability(x, event).estimate, world.yearly(x, event, world.year) / rows)
        for event in ("first", "both", "either")
    ]


def return_period(world, fit, x, life, years):
    return [
        (fit.return_period(x, event).estimate, 1 / world.yearly(x, event, world.year))
        for event in ("first", "both", "either")
    ]


def return_level(world, fit, x, life, years):
    period = 4 / world.yearly(x, "first", world.year)
    levels = [fit.return_level(period, margin).estimate for margin in (0, 1)]
    return [(period, 1 / world.yearly(level, "first", world.year)) for level in levels]


def design_life(world, fit, x, life, years):
    """A moving climate has a life of two years. The chance must stay short of rounding to 1."""
    if world.covariate in ("none", "season"):
        hazard = world.hazard(x, "either", world.year)
        chance = fit.lifetime_probability(x, 1 / hazard, "either").estimate
        return [(-np.log1p(-chance), 1)]
    while (hazard := sum(world.hazard(x, "both", year) for year in life)) > 15:
        x *= 1.1
    chance = fit.lifetime_probability(x, len(life), start=life[0]).estimate
    return [(-np.log1p(-chance), hazard)]


def simulated_years(world, fit, x, life, years):
    table = fit.simulate(years, rng=0)
    if not world.kind.rate and world.kind.length < 365:
        assert table.groupby("year").size().max() <= len(world.rows(world.year))
    above = table.iloc[:, 1:].to_numpy() > x
    return [
        (count / years, world.yearly(x, event, world.year))
        for event, count in [("first", above[:, 0].sum()), ("both", above.all(axis=1).sum())]
    ]


def annual_loss(world, fit, x, life, years):
    losses = fit.losses(lambda a, b: np.clip(a - x, 0, x / 2), years, rng=0)
    levels = np.linspace(x, 1.5 * x, 21)
    mean = simpson([world.yearly(level, "first", world.year) for level in levels], x=levels)
    found = [(losses.mean().estimate, mean)]
    if (hazard := world.hazard(x, "first", world.year)) < 1.5:
        found.append((-np.log1p(-losses.probability(0).estimate), hazard))
    return found


QUESTIONS = [probability, return_period, return_level, design_life, simulated_years, annual_loss]
CELLS = [
    pytest.param(
        kind,
        covariate,
        question,
        id=f"{kind}-{covariate}-{question.__name__}",
        marks=() if (kind, covariate) in QUICK else pytest.mark.slow,
    )
    for kind in KINDS
    for covariate in COVARIATES
    for question in QUESTIONS
    if (kind, covariate) not in REFUSED
]


def errors(kind, covariate, question):
    return np.array([found / truth for found, truth in question(*case(kind, covariate))])


@pytest.mark.parametrize(("kind", "covariate", "question"), CELLS)
def test_the_answer_is_the_truth(kind, covariate, question):
    ratios = errors(kind, covariate, question)
    assert (np.abs(np.log(ratios)) < np.log(TOLERANCE)).all(), ratios.round(2)


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "covariate"), REFUSED)
def test_what_has_no_answer_is_refused_with_the_reason(kind, covariate):
    with pytest.raises(ValueError, match=REFUSED[kind, covariate]):
        case(kind, covariate)
