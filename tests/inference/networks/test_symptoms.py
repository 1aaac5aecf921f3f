import numpy as np
import pytest
from scipy import stats

import sbgp
from sbgp.inference.networks.symptoms import NEGATIVE_DEPENDENCE, is_negative

pytestmark = pytest.mark.filterwarnings("ignore::sbgp.SBGPWarning")


def record(correlation, seed=0, stray=0.0, n=3000):
    """GP margins and a Gaussian copula; in a share `stray` of the rows, one series is reversed."""
    rng = np.random.default_rng(seed)
    z = rng.multivariate_normal([0, 0], [[1, correlation], [correlation, 1]], n)
    z[rng.random(n) < stray, 1] *= -1
    return stats.genpareto.isf(stats.norm.sf(z), 0.15)


def bare(sample):
    return sbgp.Exceedances(sample.excesses)


@pytest.mark.parametrize("known", [bare, lambda sample: sample], ids=["excesses", "blocks"])
@pytest.mark.parametrize(
    ("correlation", "low", "high"), [(-0.5, 0.95, 1), (0, 0.01, 0.12), (0.3, 0, 0.01)]
)
def test_negative_dependence_is_found_with_the_stated_false_alarms(known, correlation, low, high):
    samples = [sbgp.exceedances(record(correlation, seed, n=1000)) for seed in range(100)]
    assert low <= np.mean([is_negative(known(sample), 0.07) for sample in samples]) <= high


@pytest.mark.parametrize(("correlation", "stray"), [(0.999, 0.01), (0.98, 0.05), (0.9, 0.15)])
def test_series_that_mostly_agree_are_not_called_negatively_dependent(correlation, stray):
    sample = sbgp.exceedances(record(correlation, stray=stray))
    for given in sample, bare(sample):
        doubts = sbgp.fit(given, rng=0).warnings
        assert doubts and NEGATIVE_DEPENDENCE not in doubts
