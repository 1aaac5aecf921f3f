import numpy as np
import pytest

import sbgp
from sbgp.plots import joint
from sbgp.records.series import make_series

pytestmark = pytest.mark.filterwarnings("ignore::sbgp.SBGPWarning")
rng = np.random.default_rng(0)
VALUES = np.exp(0.3 * rng.normal(size=(600, 4)) + 0.5 * rng.normal(size=(600, 1)) * [1, 1, 1, 0])


def fit(**positions):
    return sbgp.fit_joint(make_series(VALUES, None, "abcd", **positions), rng=0, draws=20)


def test_the_map_fills_the_sites_that_share_weather():
    figure = joint.weather_maps(fit(lat=[50, 51, np.nan, 53], lon=[4, 4, np.nan, 4]), 1)
    empty, filled = (line.get_xydata().tolist() for line in figure.axes[0].lines)
    assert (empty, filled) == ([[4, 53]], [[4, 50], [4, 51]])


def test_the_dots_are_the_counts_and_a_map_needs_positions():
    nowhere = fit()
    hit = (np.quantile(VALUES, 0.9, axis=0) < VALUES).sum(axis=1)
    dots = joint.sites_hit(nowhere, 0.9).lines[-1].get_xydata().tolist()
    assert dots == [[k, sum(hit >= k)] for k in (1, 2, 3, 4)]
    with pytest.raises(ValueError, match="latitude"):
        joint.weather_maps(nowhere)
