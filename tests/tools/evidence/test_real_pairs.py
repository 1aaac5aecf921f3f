import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import sbgp
from sbgp.analysis.backtest import occurrences
from sbgp.analysis.backtest_scores import Backtest
from tools.evidence import real_pairs

STORED = Path(__file__).parents[3] / "data" / "backtest.nc"
needs_all = pytest.mark.needs(*real_pairs.SEASONS)


@pytest.fixture(scope="module")
def stored():
    return Backtest.open(STORED)


@pytest.fixture(scope="module")
def rival():
    return real_pairs.rival()


def test_the_stored_run_is_of_todays_weights_and_holds_only_counts(stored):
    assert json.loads(stored.counts.attrs["weights"]) == real_pairs.checksums()
    assert set(stored.counts) == {"probability", "warned", "observed", "blocks"}
    assert stored.left_out == []


def test_no_pair_is_in_two_groups(stored):
    labels = (stored.counts[name].values for name in ("site1", "site2", "season"))
    pairs = [frozenset(names) for names in zip(*labels, strict=True)]
    assert len(set(pairs)) == len(pairs)
    assert stored.where(group="development").counts.sizes["pair"] == 94


@needs_all
def test_the_logistic_fit_expects_what_that_of_the_r_package_evd_does():
    (gauges,) = (part for part in real_pairs.development() if part.source == "gauges")
    scores = gauges.score(["logistic", "logistic@0.85"]).summary()
    assert list(scores["joint_ratio"]) == pytest.approx([6.98, 4.23], abs=0.02)


@needs_all
def test_todays_code_gives_the_stored_predictions(stored, rival):
    methods = ["copula", "neural", "gaussian@0.85", "counting"]
    for part in list(real_pairs.unseen())[::4]:
        (first, second), *_ = part.pairs
        again = part._replace(pairs=part.pairs[:1]).score([*methods, rival])
        kept = stored.where(season=part.season, site1=first, site2=second, method=again.methods)
        # Another processor may resample other draws of the copula's posterior.
        assert np.allclose(again.counts["probability"], kept.counts["probability"], 0.05, 2e-5)
        assert again.counts["observed"].sum() == kept.counts["observed"].sum()


@pytest.mark.slow
@pytest.mark.parametrize(("delta", "rho"), [(0.3, 0.6), (0.7, -0.2)])
def test_the_chapters_rival_recovers_its_own_law(rival, delta, rho):
    rng, n = np.random.default_rng(0), 1_000_000
    own = -stats.norm.logsf(rng.multivariate_normal([0, 0], [[1, rho], [rho, 1]], n))
    z = delta * rng.exponential(size=(n, 1)) + (1 - delta) * own
    x = stats.genpareto.ppf(stats.rankdata(z, axis=0) / (n + 1), 0.1)
    levels = stats.genpareto.isf([[0.05, 0.05], [0.01, 0.03], [0.005, 0.005]], 0.1)
    found = rival(sbgp.exceedances(x[:20_000]), levels)
    np.testing.assert_allclose(found, occurrences(x, levels).mean(axis=0), rtol=0.2)
