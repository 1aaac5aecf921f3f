import subprocess
import sys

import numpy as np
import pytest
import torch

from sbgp.distributions import empirical
from sbgp.distributions.parameters import check_tail, to_natural
from sbgp.distributions.sampling import simulate
from sbgp.inference.networks import binning, resampling
from sbgp.inference.networks.nbe import CHI_LEVELS, NeuralBayes
from sbgp.inference.networks.nbe_modules import DeepSets
from sbgp.inference.networks.scaling import margin_scales, sort_rows
from sbgp.inference.prior import PaperPrior
from sbgp.inference.training import DEPARTURES, shipped

KINDS = [(), ("scaling",), ("scaling", "normalising"), tuple(DEPARTURES)]


def untrained(departures):
    torch.manual_seed(0)
    return DeepSets(departures).requires_grad_(False)


def frozen(modules):
    return NeuralBayes(PaperPrior(), modules.departures, modules.arrays())


def test_the_layers_are_the_papers():
    network = shipped("nbe")
    layers = [m for m in [*network.psi, *network.phi] if isinstance(m, torch.nn.Linear)]
    assert [m.in_features for m in layers] == [2, 64, 64, 128, 136, 128, 64, 64]
    assert layers[-1].out_features == 7
    assert sum(p.numel() for p in network.parameters()) == sum(
        array.size for array in network.arrays().values()
    )


@pytest.mark.parametrize("departures", KINDS)
def test_numpy_applies_the_weights_as_torch_does(departures):
    rng, modules = np.random.default_rng(0), untrained(departures)
    y = simulate(to_natural(PaperPrior().sample(20, rng)), 60, rng)
    scales = margin_scales(y) if departures else np.ones((20, 2))
    x = y / scales[:, None]
    if "binning" in departures:
        x = binning.shares(x[..., 0], x[..., 1])
    elif departures:
        x = np.arcsinh(x)
    inputs = [torch.tensor(x).float()], torch.tensor(empirical.chi_curve(y, CHI_LEVELS)).float()
    modules.norm.momentum = 1
    modules(*inputs)  # gives the normalisation its means and variances
    expected = modules.eval()(*inputs).numpy()
    expected[:, 3:5] *= scales
    np.testing.assert_allclose(frozen(modules).estimate(y, valid=False), expected, rtol=1e-3)


@pytest.mark.parametrize("method", ["nbe", "nbe-penalised"])
def test_estimates_follow_the_truth(method):
    rng = np.random.default_rng(0)
    theta = PaperPrior().sample(200, rng)
    error = shipped(method).estimate(simulate(to_natural(theta), 800, rng)) - theta
    explained = 1 - (error**2).mean(axis=0)[[0, 1, 2, 6]] / theta.var(axis=0)[[0, 1, 2, 6]]
    assert (explained > [0.3, 0.85, 0.85, 0.6]).all()


@pytest.mark.parametrize("departures", KINDS)
def test_even_wild_weights_give_valid_models(departures):
    modules = untrained(departures)
    modules.phi[-1].weight *= 100
    network = frozen(modules)
    rng = np.random.default_rng(1)
    theta = network.estimate(simulate(to_natural(PaperPrior().sample(100, rng)), 100, rng))
    check_tail(theta)
    assert theta[:, 0].std() > 0


@pytest.mark.parametrize("method", ["nbe", "nbe-penalised"])
def test_the_tail_index_and_the_size_of_rain_are_found_in_any_unit(method):
    """A prior flat in log beta would overstate xi, and a loss in beta the product."""
    theta = np.tile([0.85, 0.1, 0.1, 50, 60, 0.03, 0.9], (400, 1))
    y = simulate(to_natural(theta), 300, np.random.default_rng(5))
    estimates = shipped(method).estimate(y)
    assert estimates[:, 1:3].mean(axis=0) == pytest.approx([0.1, 0.1], abs=0.03)
    assert (estimates[:, 1:3] * estimates[:, 3:5]).mean(axis=0) == pytest.approx([5, 6], rel=0.05)
    in_metres = shipped(method).estimate(y[:5] / 1000) * [1, 1, 1, 1000, 1000, 1, 1]
    np.testing.assert_allclose(in_metres, estimates[:5], rtol=1e-3)


@pytest.mark.parametrize("n", [40, 200, 1000])
@pytest.mark.parametrize("binned", [True, False])
def test_the_quick_bootstrap_is_the_plain_one(n, binned):
    network = shipped("nbe") if binned else frozen(untrained(["scaling"]))
    y = simulate(np.array([2, 1, 1, 20, 30, 0.1, 0.6]), n, np.random.default_rng(2)).round(1)
    quick = network.bootstrap(y, 100, np.random.default_rng(0))
    plain = network.estimate(sort_rows(y)[np.random.default_rng(0).integers(n, size=(100, n))])
    assert (abs(quick - plain).mean(axis=0) < (0.001 if binned else 0.05) * plain.std(axis=0)).all()


def test_no_way_of_fitting_imports_torch():
    code = """
import sys, warnings, sbgp
from sbgp.cli.main import main
warnings.simplefilter("ignore")
weekly = sbgp.block_maxima(sbgp.load("synthetic", sites=["Brussels", "Spa"]), 7, "09-21:12-21")
assert not sbgp.fit_pairs(weekly, method="nbe", rng=0, progress=False)["failure"].item()
command = "fit synthetic --pair Brussels Spa --block 7 --method nbe-penalised --json"
assert main(command.split()) == 0
assert "torch" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_counts_give_the_statistics_of_the_resamples_with_ties():
    rng = np.random.default_rng(3)
    y = simulate(np.array([2, 1, 1, 20, 30, 0.1, 0.6]), 99, rng).round()
    picks = rng.integers(99, size=(30, 99))
    counts = resampling.count(picks, 99)
    np.testing.assert_allclose(resampling.scales(y, counts), margin_scales(y[picks]))
    np.testing.assert_allclose(
        resampling.chi_curve(y, counts, CHI_LEVELS), empirical.chi_curve(y[picks], CHI_LEVELS)
    )
