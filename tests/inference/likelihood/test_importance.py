import numpy as np
import pytest
from scipy.stats import multivariate_t

from sbgp.inference.likelihood.importance import importance_sample
from sbgp.inference.likelihood.proposals import Blend, Students, fit_students, tempered
from sbgp.inference.likelihood.two_parts import LIVE, Funnel, OnPart, refit, split


def banana(points):
    """A density with integral exp(3), of which 0.3 is on the atom; E z1 = 1 and var z1 = 1.5."""
    u, dependent = split(points.copy())
    u[:, 1] -= 0.5 + 0.5 * u[:, 0] ** 2
    logs = -(u**2 + np.log(2 * np.pi)) / 2
    return 3 + np.where(dependent, logs[:, :5].sum(1) + np.log(0.3), logs.sum(1) + np.log(0.7))


def sample(offset, seed, budget=30_000):
    laws = [OnPart(flag, Students.one(np.full(d, offset), np.eye(d))) for flag, d in LIVE.items()]
    start, rng = Blend([(1, law) for law in laws]), np.random.default_rng(seed)
    return importance_sample(
        banana, start, lambda stages: refit(stages, rng), rng, ess=400, batch=300, budget=budget
    )


def test_student_matches_scipy():
    rng = np.random.default_rng(0)
    root = rng.normal(size=(5, 5))
    law = OnPart(True, Students.one(np.arange(5.0), root @ root.T, df=9))
    z = law.sample(50_000, rng)
    expected = multivariate_t(np.arange(5), root @ root.T, df=9).logpdf(z[:20, :5])
    assert law.log_density(z[:20]) == pytest.approx(expected)
    assert z[:, :5].var(axis=0) == pytest.approx(np.diag(root @ root.T) * 9 / 7, rel=0.05)
    z[:, -1] = 0
    assert np.isneginf(law.log_density(z[:20])).all()


def test_the_funnels_density_is_that_of_its_draws():
    law = Funnel(Students.one(np.zeros(7), np.eye(7), 5))
    other = Students.one(np.zeros(7), 0.1 * np.eye(7), 99)
    z = law.sample(200_000, np.random.default_rng(0))
    assert np.exp(other.log_density(z) - law.log_density(z)).mean() == pytest.approx(1, abs=0.1)


def test_a_thin_curved_ridge_is_sampled_correctly():
    def ridge(z):
        return -(z[:, 0] ** 2 + ((z[:, 1] - 0.3 * z[:, 0] ** 2) / 0.1) ** 2) / 2

    def improve(stages):
        return fit_students(stages[-1].z, tempered(stages[-1].log_weights), 2 + len(stages), rng)

    start, rng = Students.one(np.zeros(2), np.eye(2)), np.random.default_rng(0)
    found = importance_sample(ridge, start, improve, rng, ess=2000, batch=1000, budget=10**5)[-1]
    z = found.resample(20_000, rng)
    assert found.ess >= 2000
    assert found.log_evidence == pytest.approx(np.log(2 * np.pi * 0.1), abs=0.06)
    assert z.mean(axis=0) == pytest.approx([0, 0.3], abs=0.07)
    assert z[:, 0].std() == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize("offset", [0.0, 2.5])
def test_the_errors_are_as_small_as_the_effective_size_claims(offset):
    errors = []
    for seed in range(15):
        *dropped, draws = sample(offset, seed)
        assert draws.ess >= 400
        assert dropped or offset == 0
        gaps = [
            (draws.weights @ draws.z[:, 1] - 1) / 1.5**0.5,
            draws.weights @ draws.z[:, 2],
            (draws.weights @ split(draws.z)[1] - 0.3) / 0.21**0.5,
            draws.log_evidence - 3,
        ]
        errors.append(np.array(gaps) * draws.ess**0.5)
    rms = np.sqrt(np.mean(np.square(errors), axis=0))
    assert rms[0] < 2.2  # this mean depends on a long tail, which an overall size cannot vouch for
    assert rms[1:].max() < 1.5


def test_a_spent_budget_is_not_passed_off_as_success():
    stages = sample(8.0, 0, budget=900)
    assert sum(len(stage.z) for stage in stages) <= 1200
    assert not stages[-1].suffices(400)
