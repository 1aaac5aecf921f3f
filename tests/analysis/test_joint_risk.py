import numpy as np
import pandas as pd
import pytest

import sbgp
from sbgp.analysis.joint_risk import joint_risk_table
from sbgp.analysis.risk import readable
from sbgp.records.series import make_series

pytestmark = pytest.mark.filterwarnings("ignore::sbgp.SBGPWarning")
VALUES = np.random.default_rng(1).exponential(size=(1500, 3))


@pytest.fixture(scope="module")
def fit():
    return sbgp.fit_joint(make_series(VALUES, None, "abc", units="mm"), rng=0, draws=40)


def test_the_event_comes_first_and_each_row_counts_its_own(fit):
    table = joint_risk_table(fit, [[1], [1, 2, 3]], "all")
    assert table["event"].tolist() == ["all", "any", 2, "sum"] * 2
    counts = []
    for levels in (np.ones(3), np.array([1, 2, 3])):
        hit = (levels < VALUES).sum(axis=1)
        counts += [*(sum(hit >= k) for k in (3, 1, 2)), sum(VALUES.sum(axis=1) > levels.sum())]
    assert table["observed"].tolist() == counts
    assert readable(table, fit.sample)["Event"].iloc[[0, 4, 7]].tolist() == [
        "all 3 series above 1 mm",
        "all 3 series above their levels (1 mm, 2 mm, 3 mm)",
        "the sum of the 3 series above 6 mm",
    ]
    assert table["return_period"].isna().all()


def test_a_remote_event_is_shown_only_if_asked_for(fit):
    assert "all" not in joint_risk_table(fit, 7, "any")["event"].tolist()
    assert 0 < joint_risk_table(fit, 7, 3)["probability"][0] < 1e-6


def test_unlike_units_get_levels_of_their_own_and_no_sum():
    data = make_series(VALUES * [1, 1000, 0.01], None, "abc", units=["mm", "m³/s", "m"])
    table = joint_risk_table(sbgp.fit_joint(data, rng=0, draws=20))
    assert table["event"].tolist() == [2, "any", "all"]
    assert table["levels"][0] == pytest.approx(-np.log(0.03) * np.array([1, 1000, 0.01]), rel=0.1)


def test_a_count_that_contradicts_the_fit_is_a_warning(fit, recwarn):
    """Two series agree on which half they are in just when the third is high: pairs see nothing."""
    values = pd.DataFrame(VALUES)
    high = values > np.log(2)
    values[2] = np.where(high[0] == high[1], np.log(2) + values[2], values[2] % np.log(2))
    with pytest.warns(sbgp.SBGPWarning, match="all 3 series.*understated"):
        joint_risk_table(sbgp.fit_joint(values, rng=0, draws=40), np.log(2), "all")
    recwarn.clear()
    joint_risk_table(fit, np.log(2), "all")
    assert not [each for each in recwarn if each.category is sbgp.SBGPWarning]
