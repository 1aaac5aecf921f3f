"""The methods that fit the paper's model answer every question about a record that follows it."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import sbgp
from tests.truth.test_pairs import QUESTIONS, SIMULATED, TOLERANCE
from tests.truth.worlds import Kind, World, lose_winters, rare, storms

THRESHOLD, SHARE = 10.0, 0.5

pytestmark = pytest.mark.filterwarnings("ignore::sbgp.SBGPWarning")


def draw(n, rng):
    """Return rows of which a share are sBGP above the thresholds, by the paper's construction."""
    numerators = 0.7 * rng.exponential(size=(n, 1)) + 0.3 * rng.exponential(size=(n, 2))
    denominators = rng.gamma(4, size=(n, 1)) + rng.gamma(1, size=(n, 2))
    normals = rng.normal(0, 0.1, (n, 2))
    excesses = 30 * (numerators / denominators - (normals.max(axis=1, keepdims=True) - normals))
    return THRESHOLD + np.where(rng.random((n, 1)) < SHARE, excesses, -rng.uniform(1, 9, (n, 2)))


@cache
def ordered():
    """Return two million values of the first series, of the smaller one and of the larger one."""
    x = draw(2_000_000, np.random.default_rng(0))
    return {"first": np.sort(x[:, 0]), "both": np.sort(x.min(1)), "either": np.sort(x.max(1))}


def cut(frame, rng):
    return sbgp.exceedances(frame, thresholds=THRESHOLD)


def in_summer(frame, rng):
    return cut(sbgp.block_maxima(frame, None, "06-01:08-29"), rng)


def listed(frame, rng):
    return sbgp.exceedances(frame, thresholds=THRESHOLD, duplicates="keep")


# Each has about 4,000 exceedances.
KINDS = {
    "daily rows": Kind(22, cut),
    "rows with gaps": Kind(28, lose_winters(cut)),
    "summer": Kind(88, in_summer, "06-01", 90),
    "one row a year": Kind(7000, cut, "06-01", 1),
    "storms": Kind(290, cut, rate=storms),
    "rare events": Kind(5000, listed, rate=rare),
}
NETWORKS = ("neural", "nbe", "nbe-penalised")
METHODS = (*NETWORKS, "mle", "exact")
# The paper's networks take at most 1,000 exceedances, so their errors are twice as large.
SHORT = ("nbe", "nbe-penalised")


class PaperWorld(World):
    def values(self, days):
        return draw(len(days), self.rng)

    def chances(self, x, event, year):
        values = ordered()[event]
        return np.full(self.kind.length, 1 - np.searchsorted(values, x) / len(values))


@cache
def case(kind, method):
    chosen = KINDS[kind]
    chosen = replace(chosen, years=chosen.years * 2 // 9) if method in SHORT else chosen
    world, x = PaperWorld(kind, "none", chosen), THRESHOLD + 3
    fit = sbgp.fit(world.sample(), method, 0, draws=40)
    return world, fit, x, None, int(SIMULATED / world.yearly(x, "first", world.year)) + 1


CELLS = [
    pytest.param(
        kind,
        method,
        question,
        id=f"{kind}-{method}-{question.__name__}",
        marks=() if (kind, method) == ("rare events", "neural") else pytest.mark.slow,
    )
    for kind in KINDS
    for method in METHODS
    for question in QUESTIONS
    # The likelihood's methods are slow, and share all but their estimates with the others.
    if (kind, method) in [("summer", "mle"), ("rare events", "exact")] or method in NETWORKS
]


@pytest.mark.parametrize(("kind", "method", "question"), CELLS)
def test_the_answer_is_the_truth(kind, method, question):
    ratios = np.array([found / truth for found, truth in question(*case(kind, method))])
    tolerance = 1.24 if method in SHORT else TOLERANCE
    assert (np.abs(np.log(ratios)) < np.log(tolerance)).all(), ratios.round(2)


@pytest.mark.parametrize("method", METHODS)
def test_covariates_are_refused_with_the_remedy(method):
    sample = PaperWorld("daily rows", "none", Kind(3, cut)).sample()
    with pytest.raises(ValueError, match="need method='copula'"):
        sbgp.fit(sample, method, covariates=["season"])
