import numpy as np
import pytest

from tools.evidence import copula_study
from tools.evidence.other_laws import DEVELOPMENT, EVALUATION


@pytest.mark.parametrize("law", EVALUATION, ids=lambda law: law.name)
def test_the_true_probabilities_are_those_of_the_samples(law):
    tails = law.tails(200_000, np.random.default_rng(0))
    assert (tails < 0.05).mean(axis=0) == pytest.approx([0.05, 0.05], rel=0.08)
    assert (tails < [0.05, 0.1]).all(axis=1).mean() == pytest.approx(law.joint(0.05, 0.1), rel=0.1)
    assert law.chances(law.values([0.05, 0.1])) == pytest.approx([0.05, 0.1])


def test_the_true_period_of_a_changing_record_is_that_of_its_samples():
    rng, levels = np.random.default_rng(0), np.array([20, 20])
    records = [copula_study.changing_record("rain, rising 30%", rng) for _ in range(60)]
    late = [(s.blocks[s.years >= 2020] > levels).all(axis=1).sum() / 5 for s, _ in records]
    assert np.mean(late) == pytest.approx(1 / records[0][1](2022, levels), rel=0.12)


def test_a_small_study_covers_the_truth():
    scores = copula_study.coverage("copula", DEVELOPMENT[1:3], 15, seed=0)
    assert (scores[["joint", "single"]] >= 0.75).all(axis=None)
    assert scores["joint_bias"].between(0.6, 1.6).all()
