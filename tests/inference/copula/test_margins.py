import numpy as np
import pytest
from scipy import stats

from sbgp.inference.copula import margins


def draws(excess, step=0.0, power=1.0):
    u = np.random.default_rng(0).random((2, 20_000))
    return margins.Tail(margins.Classes.of(excess, step), power).quantiles(*u)


@pytest.mark.parametrize(("xi", "n"), [(-0.3, 25), (0.1, 150), (0.6, 60)])
def test_the_posterior_is_that_of_a_plain_grid(xi, n):
    x = stats.genpareto.rvs(xi, scale=3, size=n, random_state=1)
    shapes, scales = np.meshgrid(np.linspace(-1.2, 1.8, 200), np.geomspace(0.5, 15, 150))
    centre, spread, df = margins.SHAPE_PRIOR.values()
    logs = stats.genpareto.logpdf(x[:, None, None], shapes, scale=scales).sum(axis=0)
    weights = np.exp(logs - logs.max()) * stats.t.pdf(shapes, df, centre, spread)
    for grid, found in zip((shapes, scales), draws(x), strict=True):
        mean = np.average(grid, weights=weights)
        sd = np.sqrt(np.average((grid - mean) ** 2, weights=weights))
        assert found.mean() == pytest.approx(mean, abs=0.15 * sd)
        assert found.std() == pytest.approx(sd, rel=0.08)


@pytest.mark.parametrize("xi", [-1.2, -0.4, 0, 1.5])
def test_any_shape_is_found_in_a_long_record(xi):
    shapes, scales = draws(stats.genpareto.rvs(xi, scale=3, size=30_000, random_state=2))
    assert shapes.mean() == pytest.approx(xi, abs=4 * shapes.std()) and shapes.std() < 0.02
    assert scales.mean() == pytest.approx(3, abs=4 * scales.std())


@pytest.mark.parametrize("threshold", [4, 4.3, 4.9])
def test_coarse_rounding_leaves_no_bias(threshold):
    values = np.round(stats.genpareto.rvs(0.1, scale=1.5, size=300_000, random_state=3))
    start, step = margins.origin(values, threshold)
    assert (start, step) == (4.5, 1)
    shapes, scales = draws(values[values > threshold] - start, step)
    assert shapes.mean() == pytest.approx(0.1, abs=0.02)
    assert scales.mean() == pytest.approx(1.5 + 0.1 * 4.5, rel=0.025)


def test_a_quarter_of_the_likelihood_doubles_the_spread():
    x = stats.genpareto.rvs(0.1, size=20_000, random_state=4)
    assert draws(x, power=0.25)[0].std() / draws(x)[0].std() == pytest.approx(2, rel=0.05)


def test_another_prior_moves_the_shape_as_two_normal_laws_combine():
    classes = margins.Classes.of(stats.genpareto.rvs(0.2, size=5000, random_state=5), 0)
    xi, mass = margins.Tail(classes, prior=np.zeros_like).grid()
    mean = (xi * mass).sum()
    sd = np.sqrt(((xi - mean) ** 2 * mass).sum())
    xi, mass = margins.Tail(classes, prior=stats.norm(mean - 2 * sd, sd).logpdf).grid()
    assert sd == pytest.approx(1.2 / np.sqrt(5000), rel=0.1)
    assert (xi * mass).sum() == pytest.approx(mean - sd, abs=0.1 * sd)
