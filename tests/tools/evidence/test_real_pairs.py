import json
from pathlib import Path

import numpy as np
import pytest

from sbgp.analysis.backtest import gather
from sbgp.analysis.backtest_scores import Backtest
from tools.evidence import real_pairs

STORED = Path(__file__).parents[3] / "data" / "backtest.nc"
needs_all = pytest.mark.needs(*real_pairs.SEASONS)


@pytest.fixture(scope="module")
def stored():
    return Backtest.open(STORED)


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
def test_the_logistic_fit_scores_as_that_of_the_r_package_evd():
    parts = [part.score(["logistic", "logistic@0.85"]) for part in real_pairs.development()]
    result = Backtest(gather([part.counts for part in parts]))
    scores, at_gauges = result.summary(), result.where(source="gauges").summary()
    assert list(scores["joint"]) == pytest.approx([2.30, 1.59], abs=0.015)
    assert list(scores["single"]) == pytest.approx([2.54, 2.50], abs=0.05)
    assert list(scores["joint_ratio"]) == pytest.approx([1.90, 1.45], abs=0.015)
    assert list(at_gauges["joint_ratio"]) == pytest.approx([6.98, 4.23], abs=0.02)


@needs_all
def test_todays_code_gives_the_stored_predictions(stored):
    methods = ["copula", "neural", "gaussian@0.85", "counting"]
    for part in list(real_pairs.unseen())[::4]:
        (first, second), *_ = part.pairs
        again = part._replace(pairs=part.pairs[:1]).score(methods)
        kept = stored.where(season=part.season, site1=first, site2=second, method=methods)
        # Another processor may resample other draws of the copula's posterior.
        assert np.allclose(again.counts["probability"], kept.counts["probability"], 0.05, 2e-5)
        assert again.counts["observed"].sum() == kept.counts["observed"].sum()
