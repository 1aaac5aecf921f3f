"""The table, the sampler and the search for rare events, against formulas and plain simulation."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import gammainc, gammaincinv, ndtr, ndtri

from sbgp.inference.joint import rare
from sbgp.inference.joint.forms import FORMS, RUNGS, SHARES, Form, class_chances
from sbgp.inference.joint.weather import Sampler, Weather
from tools.evidence.joint_table import pair_classes


def one_factor(form, share, d):
    subsets = np.vstack([np.ones(d, bool), np.eye(d, dtype=bool)])
    return Sampler(
        [Weather(FORMS.index(form), subsets, np.r_[share, [1 - share] * d])], np.arange(d)
    )


def by_the_definition(form, share, n, rng):
    def part(shape, shared):
        if np.isinf(shape):
            return 1
        return rng.gamma(shape * shared, size=n) + rng.gamma(shape * (1 - shared), size=(2, n))

    return part(form.m, share) / part(form.k, 1 if form.common else share)


@pytest.mark.parametrize("form", FORMS, ids=repr)
def test_the_table_and_the_sampler_follow_the_definition(form):
    rng, n, rungs = np.random.default_rng(0), 30_000, RUNGS[[1, 4]]
    expected = n * class_chances(rungs)[FORMS.index(form), 40]
    v = by_the_definition(form, SHARES[40], n, rng)
    plain = np.searchsorted(form.quantile(-ndtri(rungs)), v)
    sampled = np.searchsorted(-ndtri(rungs), one_factor(form, SHARES[40], 2).draw(n, rng))
    for first, second in (plain, sampled):
        counts = np.bincount(3 * first + second, minlength=9).reshape(3, 3)
        assert (np.abs(counts - expected) < 4.5 * np.sqrt(expected)).all()


def test_the_shipped_table_is_what_its_maker_gives():
    assert np.allclose(class_chances(RUNGS)[7, 30], pair_classes(FORMS[7], SHARES[30]), atol=3e-4)


def test_merging_kinds_keeps_the_shares():
    rng = np.random.default_rng(1)
    weather, sites = Weather(0, rng.random((30, 8)) < 0.4, rng.random(30)), np.array([5, 0, 2])
    assert len(weather.among(sites).masses) <= 7
    assert np.allclose(weather.among(sites).shares, weather.shares[np.ix_(sites, sites)])


def at_least(k, d, tail, share=0.4, shape=1.5):
    """Return the exact chance under one shared denominator and one for each site."""
    level = gammaincinv(shape, tail)
    u = (np.arange(20_000) + 0.5) / 20_000
    reach = gammainc(shape * share, level)
    each = gammainc(shape * (1 - share), level - gammaincinv(shape * share, u * reach))
    return reach * stats.binom.sf(k - 1, d, each).mean()


def search(k, d, tail, seed):
    def score(y):
        return np.sort(y, axis=0)[-k]

    sampler, goals = one_factor(Form(np.inf, 1.5), 0.4, d), np.array([-ndtri(tail)])
    found = rare.chances([sampler], np.ones(1), score, goals, rare.AIM, np.random.default_rng(seed))
    return found.chances.item() / at_least(k, d, tail)


def test_a_chance_of_one_in_a_million_is_found():
    assert 1e-6 < at_least(3, 3, 0.002) < 2e-6
    assert search(3, 3, 0.002, 0) == pytest.approx(1, abs=0.2)


@pytest.mark.slow
@pytest.mark.parametrize(("k", "d", "tail"), [(1, 10, 1e-7), (10, 20, 0.022), (30, 30, 0.42)])
def test_the_monte_carlo_error_is_within_a_tenth(k, d, tail):
    assert 5e-7 < at_least(k, d, tail) < 2e-5
    ratios = np.array([search(k, d, tail, seed) for seed in range(12)])
    assert np.sqrt(np.mean((ratios - 1) ** 2)) < 0.1


def test_a_thinned_sample_keeps_the_tail():
    sampler = one_factor(Form(4, np.inf), 0.5, 2)
    whole = rare.descend(sampler, lambda y: y[0], 10_000, np.random.default_rng(0), goal=4)
    part, goals = whole.thinned(1500, 1e-5, 0.1), np.array([1.0, 2.5, 4])
    assert len(part.scores) <= 1501 and whole.weights.sum() == pytest.approx(1)
    assert np.allclose(rare.beyond(part.scores[None], part.weights, goals), ndtr(-goals), 0.3, 0)
