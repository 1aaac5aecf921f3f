"""Training an estimator from nothing, and opening one that was trained."""

from collections.abc import Collection
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Any, cast

from sbgp.aliases import PathLike
from sbgp.errors import warn
from sbgp.inference.networks import weights
from sbgp.inference.networks.nbe import NeuralBayes
from sbgp.inference.posterior import Posterior
from sbgp.inference.prior import PaperPrior, Prior

# The ways in which the package's networks differ from the paper's.
DEPARTURES = {
    "scaling": "each margin is divided by a typical excess, and weights keep the prior of beta",
    "binning": "rows are shared among the nodes of a grid, and samples are used several times",
    "product": "the error of log(beta xi) is scored, in place of that of beta",
    "relative-shift": "the error of sigma_t is scored relative to its estimate",
    "normalising": "the inputs of phi are standardised in each batch",
    "muon": "the hidden layers are trained by Muon, in place of Adam",
    "schedule": "the learning rate warms up and then falls to zero, and gradients are clipped",
}
# Others that a training may choose.
ALTERNATIVES = {
    "log-loss": 'the error of log beta is scored, unless "product" is chosen too',
    "log-flat": "a scaled network has no weights, so that its prior is flat in log beta",
}
# Names that stored estimators and calls of `train` may hold, and that no training acts on.
_IGNORED = ("refit", "constraint")
_FORMAT_1 = ("scaling", "log-loss", "schedule", "refit", "constraint", "log-flat")

_NBE = {"steps": 16_000, "rate": 3e-3, "departures": list(DEPARTURES)}

# The settings, seed included, with which the package's networks were made.
RECIPES: dict[str, dict[str, Any]] = {
    "nbe": {"seed": 1, "penalty": 0.0, **_NBE},
    "nbe-penalised": {"seed": 2, "penalty": 0.5, **_NBE},
    "neural": {"seed": 3, "steps": 16_000, "rate": 2e-3, "simulations": 1_600_000},
}

# What the paper's own recipe changes. It gives a training time, but no number of steps.
PUBLISHED: dict[str, Any] = {"steps": 200_000, "rate": 1e-4, "departures": []}


def train(
    method: str = "neural",
    out: PathLike | None = None,
    *,
    recipe: str = "book",
    departures: Collection[str] | None = None,
    start: PathLike | None = None,
    seed: int | None = None,
    steps: int | None = None,
    rate: float | None = None,
    penalty: float | None = None,
    simulations: int | None = None,
    prior: Prior | None = None,
    checkpoint: PathLike | None = None,
    device: str | None = None,
    progress: bool = True,
) -> NeuralBayes | Posterior:
    """Train an estimator. Whatever is left out is as it was for the shipped weights.

    Args:
        method: "neural", "nbe" or "nbe-penalised".
        out: Where to save the estimator, for `sbgp.fit(..., estimator=out)`.
        recipe: "book", or "published" for the paper's estimators as it describes them: raw inputs,
            beta uniform up to 1,000, squared error, Adam at 1e-4 and one stage. Only the cap on
            the second tail index stays, without which the simulations overflow. This recipe
            needs a GPU, and ties the network to data in millimetres.
        departures: The names of those departures from the paper to make, in place of the
            recipe's, which are "scaling", "binning", "product", "relative-shift", "normalising",
            "muon" and "schedule". There are also "log-loss", which scores log beta, and
            "log-flat", for a prior flat in it. "refit" and "constraint" have no effect.
        start: "nbe", or the file of such a network, whose psi is kept: only phi is then trained,
            on bins or on rows as that network was.
        seed: The seed of the simulations and the initial weights.
        steps: The number of gradient steps.
        rate: The highest learning rate.
        penalty: The weight of the penalty on eta (the paper's estimators only).
        simulations: The number of simulated samples ("neural" only; the others simulate more
            at every step).
        prior: A `Prior`; by default `Prior()` for "neural" and `PaperPrior()` for the others.
        checkpoint: A folder for checkpoints. The same call resumes from them.
        device: A torch device, such as "cpu"; by default the GPU, if there is one.
        progress: Whether to show progress bars.
    """
    given = {"seed": seed, "steps": steps, "rate": rate, "penalty": penalty}
    settings = _settings(method, given | {"simulations": simulations}, recipe, departures)
    if out is not None and Path(out).is_dir():
        raise ValueError(f"{out} is a folder; give the name of a file to write")
    source = None if start is None else _starting_network(start, settings)
    prior = prior or (Prior() if method == "neural" else PaperPrior())
    description = {"paper": isinstance(prior, PaperPrior), **asdict(prior)}

    import torch

    from sbgp.inference.networks.nbe_modules import DeepSets
    from sbgp.inference.networks.nbe_training import train_nbe
    from sbgp.inference.networks.posterior_modules import PosteriorModules
    from sbgp.inference.networks.posterior_training import train_posterior
    from sbgp.inference.networks.training_loop import Run, find_device

    run = Run(
        settings.pop("seed"),
        {"method": method, "prior": description, **settings},
        None if checkpoint is None else Path(checkpoint),
        progress,
        find_device(device),
    )
    network: NeuralBayes | Posterior
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(run.seed)
        if method == "neural":
            modules = PosteriorModules(prior).to(run.device)
            curves = train_posterior(modules, run)
            network = modules.freeze()
        else:
            layers = DeepSets(settings["departures"])
            if source is not None:
                layers.psi.requires_grad_(False).load_state_dict(source.psi.state_dict())
            curves = train_nbe(layers.to(run.device), prior, run)
            network = NeuralBayes(prior, layers.departures, layers.arrays())
    call = ", ".join(f"{key}={value!r}" for key, value in {"seed": run.seed, **settings}.items())
    remake = f"sbgp.inference.training.train({method!r}, {call}, prior={prior!r})"
    network.about = {"seed": run.seed, **run.settings, "curves": curves, "remake": remake}
    if out is not None:
        network.save(out)
    return network


def load_estimator(path: PathLike) -> NeuralBayes | Posterior:
    """Open a saved estimator."""
    tensors, about = weights.read(path, "estimator")
    fields = dict(about["prior"])
    prior = (PaperPrior if fields.pop("paper") else Prior)(**fields)
    network = (
        Posterior(prior, tensors)
        if about["method"] == "neural"
        else NeuralBayes(prior, about.get("departures", _FORMAT_1), tensors)
    )
    network.about = about
    return network


@cache
def shipped(method: str) -> NeuralBayes | Posterior:
    """Return the estimator that comes with the package."""
    _settings(method, {})
    return load_estimator(weights.SHIPPED / f"{method}.safetensors")


def shipped_posterior() -> Posterior:
    """Return the amortised posterior that comes with the package."""
    return cast(Posterior, shipped("neural"))


def _settings(
    method: str,
    given: dict[str, Any],
    recipe: str = "book",
    departures: Collection[str] | None = None,
) -> dict[str, Any]:
    if method not in RECIPES:
        raise ValueError(f"there is no network {method!r}; choose from {', '.join(RECIPES)}")
    if recipe not in ("book", "published"):
        raise ValueError(f"there is no recipe {recipe!r}; choose from book, published")
    if method == "neural" and (recipe == "published" or departures is not None):
        raise ValueError(
            "only nbe and nbe-penalised have a published recipe, and departures from it"
        )
    settings = RECIPES[method] | (PUBLISHED if recipe == "published" else {})
    if departures is not None:
        settings["departures"] = _departures(departures)
    for name, value in given.items():
        if value is None:
            continue
        if name not in settings:
            raise ValueError(f"{name} is not a setting of the method {method!r}")
        kind, zero = type(settings[name]), name in ("seed", "penalty")
        if not (0 < value < float("inf") or zero and value == 0) or kind(value) != value:
            sign, noun = "non-negative" if zero else "positive", "whole " * (kind is int)
            raise ValueError(f"{name} must be a {sign} {noun}number, got {value}")
        settings[name] = kind(value)
    return settings


def _departures(chosen: Collection[str]) -> list[str]:
    known = [*DEPARTURES, *ALTERNATIVES]
    if isinstance(chosen, str) or not set(chosen) <= {*known, *_IGNORED}:
        raise ValueError(f"departures must be a list of any of {', '.join(known)}, got {chosen!r}")
    if "binning" in chosen and "scaling" not in chosen:
        raise ValueError("binning needs scaling, since the grid is in units of a typical excess")
    if ignored := [name for name in _IGNORED if name in chosen]:
        warn(
            f"Training has one stage, and outputs are made valid after it: {' and '.join(ignored)} "
            "can be left out of the departures, as the result is the same.",
            stacklevel=4,
        )
    return [name for name in known if name in chosen]


def _starting_network(start: PathLike, settings: dict[str, Any]) -> NeuralBayes:
    """Open the network whose psi is kept, and make `settings` feed that psi what it knows."""
    source = shipped("nbe") if start == "nbe" else load_estimator(start)
    chosen = set(settings.get("departures", ()))
    if not (isinstance(source, NeuralBayes) and source.scaled and "scaling" in chosen):
        raise ValueError("start is for the nbe methods, with scaling in both networks")
    chosen = chosen | {"binning"} if source.binned else chosen - {"binning"}
    settings.update(departures=_departures(chosen), start=str(start))
    return source
