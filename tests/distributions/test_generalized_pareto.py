import numpy as np
import pytest
from scipy import stats

from sbgp.distributions.generalized_pareto import depth, excess_at, signed_depth


@pytest.mark.parametrize("xi", [-0.5, 0, 1e-12, 0.7])
def test_depth_is_that_of_scipy(xi):
    x, law = np.array([-1, 0, 0.3, 1.9, 3.9, 50]), stats.genpareto(xi, scale=2)
    assert depth(x, xi, 2) == pytest.approx(-law.logsf(x))
    assert excess_at(signed_depth(x[:5], xi, 2), xi, 2) == pytest.approx(x[:5])
    assert excess_at(np.inf, xi, 2) == law.support()[1]
