import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from sbgp.analysis import published, stored
from sbgp.analysis.study import calibration, scores
from sbgp.analysis.study.designs import CONFIGURATIONS, FIXED, draw
from sbgp.analysis.study.simulation import CHI_NAMES, METHODS, checksum, run_study, simulated_chi
from sbgp.distributions import empirical
from sbgp.distributions.parameters import to_natural
from sbgp.distributions.sampling import simulate
from tools.evidence.calibration import run as run_calibration

DATA = Path(__file__).parents[3] / "data"


@pytest.fixture(scope="module")
def study():
    return stored.read(DATA / "simulation_study.nc", "study")


def test_scores_match_a_calculation_by_hand():
    ends = {"estimate": [1, 3, np.nan], "lower": [0, 2.5, np.nan], "upper": [4, 3.5, np.nan]}
    found = scores.score(xr.Dataset({k: ("replicate", v) for k, v in ends.items()} | {"truth": 2}))
    expected = {"coverage": 0.5, "width": 2.5, "bias": 0, "rmse": 1, "interval_score": 12.5}
    assert {name: float(value) for name, value in found.items()} == expected


def test_the_true_chi_curves_are_those_that_the_paper_prints(study):
    printed = published.coverage("nbe")["true"].unstack()[list(CHI_NAMES)]
    ours = study.truth.sel(design=list(CONFIGURATIONS), replicate=0, quantity=list(CHI_NAMES))
    np.testing.assert_allclose(ours, printed, atol=0.011)


def test_the_stored_results_come_from_the_shipped_weights_and_this_code(study):
    assert json.loads(study.attrs["weights"]) == {method: checksum(method) for method in METHODS}
    assert stored.read(DATA / "calibration.nc", "calibration").weights == checksum("neural")
    again = run_study(2, methods=METHODS[:3], designs=["book-prior"], progress=False)
    part = study.sel(estimator=again.estimator, design=again.design, replicate=[0, 1])
    xr.testing.assert_allclose(again, part, rtol=2e-3)


def test_a_study_resumes_with_the_same_numbers_on_worker_processes(tmp_path):
    small = {"replicates": 30, "n": 300, "methods": ["neural"], "designs": ["paper-prior"]}
    whole = run_study(**small, seed=1, checkpoint=tmp_path, progress=False)
    next(tmp_path.glob("*.npz")).unlink()
    resumed = run_study(**small, seed=1, checkpoint=tmp_path, workers=2, progress=False)
    xr.testing.assert_identical(resumed, whole)


def test_earlier_results_are_reused_only_with_the_same_seed_and_settings():
    small = {"n": 300, "methods": ["neural"], "designs": ["book-prior"], "progress": False}
    first = run_study(2, seed=1, **small)
    marked = first.assign(estimate=first.estimate * 0)
    assert not run_study(2, seed=1, reuse=marked, **small).estimate.any()
    assert run_study(2, seed=2, reuse=marked, **small).estimate.all()
    assert run_study(3, seed=1, reuse=marked, **small).estimate.all()


def test_chi_by_simulation_is_the_empirical_curve_of_a_large_sample():
    y = simulate(to_natural(FIXED["2"]), 10_000, np.random.default_rng(0))
    found = simulated_chi(FIXED["2"][None], np.random.default_rng(0))
    np.testing.assert_allclose(found[0], empirical.chi_curve(y, published.CHI_LEVELS))


def test_entries_stand_beside_the_paper_s_with_binomial_errors(study):
    row = scores.against_paper(study, "nbe").loc[(3, "xi2")]
    part = study.sel(estimator="nbe", design="3", quantity="xi2")
    held = float(((part.lower <= 1 / 3) & (part.upper >= 1 / 3)).mean())
    expected = [0.72, held, np.sqrt(held * (1 - held) / 1000)]
    assert row["coverage"].tolist() == pytest.approx(expected, abs=1e-4)


def test_replicates_differ_and_repeat():
    first, again, second = (draw("2", 300, 1, replicate)[1] for replicate in (0, 0, 1))
    np.testing.assert_array_equal(first, again)
    assert not np.isin(first, second).any()
    with pytest.raises(ValueError, match="no design '4'"):
        draw("4", 300, 1, 0)


def test_a_small_calibration_run_is_flat_and_finds_wrong_models():
    results = run_calibration(300, [300], 4, seed=1, progress=False)
    np.testing.assert_allclose(calibration.rank_histograms(results, bins=2), 1, atol=0.2)
    assert calibration.reliability(results)["count"].sum() == 300
    assert results.warned.mean() < 0.05 < 0.5 < results.power.mean()
