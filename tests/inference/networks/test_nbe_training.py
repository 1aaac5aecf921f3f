import numpy as np
import pytest
import torch

from sbgp.distributions import empirical
from sbgp.inference.networks import binning, nbe_batches
from sbgp.inference.networks.muon import orthogonalise
from sbgp.inference.networks.nbe import CHI_LEVELS
from sbgp.inference.networks.nbe_training import errors, prior_weights
from sbgp.inference.networks.training_loop import Run
from sbgp.inference.prior import PaperPrior
from sbgp.inference.training import DEPARTURES, shipped


def simulator(sizes):
    run = Run(0, {"steps": 40}, None, False, torch.device("cpu"))
    return nbe_batches.Simulator(PaperPrior(sizes=sizes), DEPARTURES, run)


@pytest.mark.parametrize("n", [20, 99, 199, 1000])
def test_the_quick_rank_statistics_are_the_general_ones(n):
    y = np.random.default_rng(n).multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], (9, n))
    chi, hill = nbe_batches.rank_statistics(np.moveaxis(y, -1, 0))
    np.testing.assert_allclose(chi, empirical.chi_curve(y, CHI_LEVELS))
    np.testing.assert_allclose(hill, empirical.hill_eta(y))


def test_a_batch_depends_on_its_step_alone_after_the_store_has_wrapped(monkeypatch):
    monkeypatch.setattr(nbe_batches, "_GROUPS_KEPT", 12)
    unbroken = simulator((20, 30))
    batches = {step: unbroken.batch(step) for step in (0, 5, 13, 20, 21)}
    torch.testing.assert_close(simulator((20, 30)).batch(21), batches[21], rtol=0, atol=0)
    assert not set(batches[0].theta[:, 6].tolist()) & set(batches[21].theta[:, 6].tolist())


@pytest.mark.parametrize("step", [0, 1])
def test_plain_and_mirrored_samples_keep_their_own_parameters(step):
    (shares,), chi, theta, _ = simulator((300, 400)).batch(step)
    network = shipped("nbe")
    means = shares @ network.psi(torch.tensor(binning.NODES).float())
    outputs = network.phi(torch.cat([means, chi], dim=1))
    assert np.corrcoef(outputs[:, 1] - outputs[:, 2], theta[:, 1] - theta[:, 2])[0, 1] > 0.6


def test_the_loss_is_least_at_the_weighted_means_and_on_the_ridge():
    rng = np.random.default_rng(0)
    truth = PaperPrior(xi=(0.05, 0.3)).sample(4000, rng)
    truth[:, 3:5] = np.exp(rng.normal(0, 0.1, (4000, 2))) / truth[:, 1:3]
    weights = truth[:, 3] * truth[:, 4]
    best = np.average(truth, 0, weights)
    best[3:5] = np.exp(np.average(np.log(truth[:, 1:3] * truth[:, 3:5]), 0, weights)) / best[1:3]

    def steepest_slope(point):
        point = torch.tensor(point, requires_grad=True)
        estimate, theta = point.expand(4000, 7), torch.tensor(truth)
        losses = errors(estimate, theta, DEPARTURES).square().sum(dim=1)
        (losses * prior_weights(estimate.detach(), theta)).mean().backward()
        return point.grad.abs().max()

    assert steepest_slope(best) < 1e-9
    assert steepest_slope(np.average(truth, 0, weights)) > 1


@pytest.mark.parametrize("shape", [(64, 128), (128, 64)])
def test_orthogonalising_levels_the_singular_values_and_keeps_the_vectors(shape):
    u, _, v = np.linalg.svd(np.random.default_rng(0).normal(size=shape), full_matrices=False)
    found = u.T @ orthogonalise(torch.tensor(u * np.geomspace(1, 0.03, 64) @ v)).numpy() @ v.T
    np.testing.assert_allclose(found, np.diag(found.diagonal()), atol=1e-9)
    assert 0.6 < found.diagonal().min() < found.diagonal().max() < 1.25
