import numpy as np
import pytest
from scipy.special import softmax

from sbgp.inference.prior import PaperPrior, Prior
from tools.evidence import exact_bayes


def test_weighting_our_prior_gives_the_papers():
    ours, papers = Prior().sample(400_000, 0), PaperPrior().sample(400_000, 1)
    shift = papers[:, 5] / np.sqrt(papers[:, 1] * papers[:, 2])
    reachable = papers[(shift > 0.002) & (shift < 16)]
    weights = exact_bayes.prior_ratio(ours, Prior())
    for quantity in (lambda t: t[:, [0, 1, 2, 5, 6]], lambda t: t[:, 0] == 1):
        found = np.average(quantity(ours), axis=0, weights=weights)
        assert found == pytest.approx(quantity(reachable).mean(axis=0), abs=0.005)


def test_the_bootstrap_spread_of_a_shrunken_normal_mean_is_the_known_one():
    rng = np.random.default_rng(0)
    y, mean = rng.normal(0.3, 2, 50), np.linspace(-2, 2, 801)[:, None]
    terms = -((y - mean) ** 2) / 2  # a model with the wrong variance, under a prior worth 25 rows
    weights = softmax(terms.sum(axis=1) - 25 * mean[:, 0] ** 2 / 2)
    resampled = rng.choice(y, (20_000, 50)).sum(axis=1) / 75
    assert exact_bayes.bootstrap_spread(mean, terms, weights) == pytest.approx(
        resampled.std(), 0.02
    )
