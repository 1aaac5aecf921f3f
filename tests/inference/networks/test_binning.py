import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

from sbgp.inference.networks.binning import FINEST, NODES, SIDE, shares


@pytest.mark.parametrize("seed", range(3))
def test_shares_give_the_mean_of_any_table_s_interpolant(seed):
    rng = np.random.default_rng(seed)
    first, second = rng.standard_cauchy((2, 5, 200)).round(seed)  # ties, zeros and far values
    table, axis = rng.normal(size=(SIDE, SIDE)), NODES[:SIDE, 1]
    points = np.stack([np.minimum(first, second), first.clip(0) - second.clip(0)], axis=-1)
    points = np.arcsinh(points / FINEST).clip(axis[0], axis[-1])
    expected = RegularGridInterpolator((axis, axis), table)(points).mean(axis=1)
    found = shares(first, second)
    np.testing.assert_allclose(found @ table.ravel(), expected, atol=1e-5)
    np.testing.assert_allclose(found.sum(axis=1), 1, rtol=1e-5)


def test_exchanging_the_margins_mirrors_the_grid():
    first, second = np.random.default_rng(0).normal(1, 1, (2, 1, 300))
    mirrored = shares(first, second).reshape(SIDE, SIDE)[:, ::-1]
    np.testing.assert_allclose(shares(second, first).reshape(SIDE, SIDE), mirrored, atol=1e-6)


def test_a_very_long_sample_loses_no_rows_to_rounding():
    first, second = np.full((2, 1, 300_000), 0.3)
    assert shares(first, second).sum() == pytest.approx(1, rel=0.01)
