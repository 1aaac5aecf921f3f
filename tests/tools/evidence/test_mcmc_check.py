from pathlib import Path

import numpy as np
import pytest
from scipy.stats import ks_2samp

from sbgp.analysis import stored
from sbgp.analysis.mcmc_check import agreement
from sbgp.inference.prior import Prior, unit_free
from tools.evidence import mcmc_check

STORED = Path(__file__).parents[3] / "data" / "mcmc_check.nc"


def test_without_data_on_the_shape_the_chains_return_the_prior(monkeypatch):
    def scales_only(natural, y, fast):
        """A standard normal density for each log(beta_j xi_j), so that the evidence is 1."""
        logs = np.log(natural[:, 3:5] / (natural[:, :1] + natural[:, 1:3]))
        return -(logs**2 + np.log(2 * np.pi)) / 2

    monkeypatch.setattr(mcmc_check, "log_terms", scales_only)
    theta, log_evidence = mcmc_check.metropolis(np.ones((1, 2)), Prior(), 1500, 200, rng=0)
    found, expected = (
        unit_free(t) for t in (theta[::20].reshape(-1, 7), Prior().sample(30_000, 1))
    )
    assert ks_2samp(found, expected).statistic.max() < 0.025
    assert np.mean(found[:, 0] == 1) == pytest.approx(0.1, abs=0.012)
    assert np.mean(found[:, 1] > found[:, 2]) == pytest.approx(0.45, abs=0.02)
    assert log_evidence == pytest.approx(0, abs=0.05)


def test_a_short_run_is_stored_with_its_settings(tmp_path):
    stored.write(mcmc_check.run(n=30, steps=50, chains=4), tmp_path / "check.nc")
    results = stored.read(tmp_path / "check.nc", mcmc_check.KIND)
    assert results["draws"].shape == (2, 3, 4000, 7)
    assert '"steps": 50' in results.attrs["settings"]
    assert (results["ess"].sel(sampler="mcmc") < 400).all()


def test_the_stored_long_run_agrees_with_the_exact_method():
    results = stored.read(STORED, mcmc_check.KIND)
    exact, chains = results.sel(sampler="exact"), results.sel(sampler="mcmc")
    error = np.sqrt(1 / exact["ess"] + 1 / chains["ess"]).max().item()
    gaps = agreement(results).xs("exact", level="sampler")
    assert error < 0.1
    assert results["r_hat"].max() < 1.05
    assert results["crossings"].sel(case="model") > 1000
    assert gaps["shift"].abs().max() < 3.5 * error
    assert gaps["distance"].max() < 2 * error
    assert abs(exact["prob_dependence"] - chains["prob_dependence"]).max() < 1.5 * error
    assert abs(exact["log_evidence"] - chains["log_evidence"]).max() < 3 * error
