import numpy as np
import pytest
import torch

import sbgp
from sbgp.inference.methods import fit_many
from sbgp.inference.networks import training_loop, weights
from sbgp.inference.prior import Prior
from sbgp.inference.training import RECIPES, load_estimator, shipped, train

SMALL = {
    "nbe": {"steps": 4, "prior": Prior(sizes=(30, 40))},
    "neural": {"steps": 4, "simulations": 2000, "prior": Prior(xi=(0.1, 0.3), sizes=(30, 60))},
}
QUIET = {"progress": False, **SMALL["nbe"]}
Y = sbgp.SBGP(4, 1, 1, 20, 30, 0.1, 0.6).rvs(35, rng=0)


@pytest.mark.parametrize("method", SMALL)
def test_an_interrupted_run_resumes_to_the_same_weights(method, tmp_path, monkeypatch):
    whole = train(method, progress=False, **SMALL[method])
    keep, kept = training_loop.Run.keep, []

    def interrupt(run, name, tensors, **state):
        keep(run, name, tensors, **state)
        kept.append(name)
        if len(kept) == 3:
            raise KeyboardInterrupt

    monkeypatch.setattr(training_loop.Run, "keep", interrupt)
    arguments = {"checkpoint": tmp_path, "progress": False, **SMALL[method]}
    with pytest.raises(KeyboardInterrupt):
        train(method, **arguments)
    resumed = train(method, tmp_path / "own.safetensors", **arguments)
    assert kept.count(kept[2]) == 4  # no step was taken twice
    torch.testing.assert_close(resumed.arrays(), whole.arrays(), rtol=0, atol=0)
    with pytest.raises(ValueError, match="another seed or other settings"):
        train(method, seed=99, **arguments)

    reopened = load_estimator(tmp_path / "own.safetensors")
    assert reopened.prior == SMALL[method]["prior"]
    fits = [fit_many([Y], method, 0, estimator=e)[0] for e in (whole, reopened)]
    np.testing.assert_array_equal(fits[0].draws, fits[1].draws)


def test_training_lowers_the_loss_and_the_penalty_adds_to_it():
    losses = [
        train("nbe", steps=12, penalty=penalty, prior=Prior(sizes=(30, 40)), progress=False).about[
            "curves"
        ]["estimator"]["validation"]
        for penalty in (0, 5)
    ]
    assert losses[0][-1] < 0.9 * losses[0][0]
    assert losses[1][0] > losses[0][0]


@pytest.mark.parametrize("method", RECIPES)
def test_shipped_weights_follow_their_recipe_to_a_flat_curve(method):
    about = shipped(method).about
    assert {key: about.get(key) for key in RECIPES[method]} == RECIPES[method]
    for curves in about["curves"].values():
        last = curves["validation"][-4:]
        # The weights of the nbe loss move with the network's own estimates.
        assert np.ptp(last) < (0.01 if method == "neural" else 0.03) * abs(last[-1])


def test_the_published_recipe_takes_plain_adam_steps_on_raw_data(tmp_path):
    """Adam's first step moves a weight by the learning rate, whatever its gradient."""
    small = {"recipe": "published", "steps": 1, "prior": Prior(sizes=(30, 40)), "progress": False}
    moved = train("nbe", tmp_path / "raw", **small)
    still = train("nbe", rate=1e-12, **small)
    step = max(abs(a - still.arrays()[name]).max() for name, a in moved.arrays().items())
    assert step == pytest.approx(1e-4, rel=0.01)
    assert list(moved.about["curves"]) == ["estimator"]
    reopened = load_estimator(tmp_path / "raw")
    np.testing.assert_array_equal(reopened.estimate(Y[None]), moved.estimate(Y[None]))
    assert reopened.estimate(1000 * Y[None])[0, 0] != moved.estimate(Y[None])[0, 0]


def test_the_two_shipped_networks_share_no_weights():
    plain, penalised = shipped("nbe").arrays(), shipped("nbe-penalised").arrays()
    assert not any(np.array_equal(plain[name], penalised[name]) for name in plain)


@pytest.mark.parametrize("binned", [True, False])
def test_a_start_keeps_its_psi_and_the_inputs_that_it_knows(binned, tmp_path):
    start = "nbe" if binned else tmp_path / "rows.safetensors"
    source = shipped("nbe") if binned else train("nbe", start, departures=["scaling"], **QUIET)
    again = train("nbe-penalised", start=start, **QUIET)
    same = {name: np.array_equal(a, again.arrays()[name]) for name, a in source.arrays().items()}
    assert same == {name: name.startswith("psi") for name in same}
    assert again.binned == binned


def test_departures_without_effect_are_accepted_and_named():
    kept = ["scaling", "log-loss", "schedule", "log-flat"]
    with pytest.warns(sbgp.SBGPWarning, match="refit and constraint can be left out") as raised:
        network = train("nbe", departures=[*kept, "refit", "constraint"], **QUIET)
    assert raised[0].filename == __file__
    expected = train("nbe", departures=kept, **QUIET)
    np.testing.assert_array_equal(network.estimate(Y[None]), expected.estimate(Y[None]))


def test_foreign_and_future_files_are_refused(tmp_path, monkeypatch):
    (tmp_path / "text").write_text("not weights")
    with pytest.raises(ValueError, match="not an sbgp estimator"):
        load_estimator(tmp_path / "text")
    with monkeypatch.context() as later:
        later.setattr(weights, "FORMAT_VERSION", 99)
        shipped_now = weights.SHIPPED / "nbe.safetensors"
        load_estimator(shipped_now).save(tmp_path / "future")
    with pytest.raises(ValueError, match="format version 99"):
        load_estimator(tmp_path / "future")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"method": "mle"}, "no network 'mle'"),
        ({"steps": 0}, "steps must be a positive whole number"),
        ({"penalty": 1}, "not a setting"),
        ({"method": "nbe", "penalty": -1}, "non-negative"),
        ({"recipe": "published"}, "only nbe and nbe-penalised"),
        ({"method": "nbe", "recipe": "mine"}, "no recipe 'mine'"),
        ({"method": "nbe", "departures": ["magic"]}, "any of scaling"),
        ({"method": "nbe", "start": "nbe", "recipe": "published"}, "with scaling in both"),
        ({"start": "nbe"}, "start is for the nbe methods"),
        ({"method": "nbe", "departures": ["binning"]}, "binning needs scaling"),
        ({"method": "nbe", "device": "abacus"}, "cannot train on abacus"),
        ({"simulations": 10}, "at least 2,000"),
    ],
)
def test_bad_settings_name_the_cause(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        train(progress=False, **arguments)
