"""The laws and rivals behind the evidence for many sites, and what the stored results show."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from sbgp.analysis import stored
from tools.evidence import joint_backtest
from tools.evidence.joint_coverage import Network
from tools.evidence.other_laws import Law

DATA = Path(__file__).parents[3] / "data"


@pytest.mark.parametrize("copula", ["Gaussian", "Student", "logistic", "inverted logistic"])
def test_a_network_has_the_pairs_of_its_law(copula):
    tails = Network("", copula, 0.6, ()).tails(100_000, 3, np.random.default_rng(0))
    both = ((tails[:, 0] < 0.1) & (tails[:, 2] < 0.2)).mean()
    assert both == pytest.approx(Law(copula, 0.6, ("normal", "normal")).joint(0.1, 0.2), 0.05)
    assert stats.kstest(tails[:5000, 1], "uniform").pvalue > 0.001


def test_the_rivals_classes_are_those_of_the_student_law():
    r, chances = joint_backtest._CORRELATIONS[80], joint_backtest.elliptical_classes(4, (0.3, 0.05))
    assert chances[80, -1] == pytest.approx(Law("Student", r, ("", "")).joint(0.05, 0.05), 0.01)


def test_the_stored_intervals_cover():
    study = stored.read(DATA / "joint_coverage.nc", "joint-coverage")
    covered = (study.lower <= study.chance) & (study.chance <= study.upper)
    assert covered.mean() >= 0.9 and covered.groupby("law").mean(...).min() >= 0.8
