"""The amortised posterior against neural posterior estimation with the `sbi` package.

Both are trained from nothing for the same processor time, on the same prior and scaled data. `sbi`
is trained for the one sample size at which the two are compared; ours, as always, for all sizes.
"""

import time
import warnings
from collections.abc import Callable
from contextlib import chdir
from tempfile import TemporaryDirectory

import numpy as np
import torch
import xarray as xr

from sbgp.aliases import Array
from sbgp.analysis import stored
from sbgp.analysis.study.designs import EVALUATION_SEED, stream
from sbgp.analysis.study.scores import log_scales, score
from sbgp.distributions.parameters import TAIL_NAMES, to_natural
from sbgp.distributions.sampling import simulate
from sbgp.inference.estimate import Estimate
from sbgp.inference.methods import accepted, fit_many
from sbgp.inference.networks.scaling import margin_scales
from sbgp.inference.prior import Prior
from sbgp.inference.training import train

_LOGGED = slice(1, 6)
_DRAWS = 999


def compare_with_sbi(
    n: int = 200,
    steps: int = 800,
    simulations: int = 160_000,
    sbi_simulations: int = 60_000,
    replicates: int = 1000,
    seed: int = EVALUATION_SEED,
) -> xr.Dataset:
    """Train ours with the given budget and `sbi` for as long, and score both on fresh samples."""
    started = time.process_time()
    ours = train("neural", seed=seed, steps=steps, simulations=simulations, progress=False)
    budget = time.process_time() - started
    sample_sbi = _train_sbi(n, sbi_simulations, budget, seed)
    spent = time.process_time() - started - budget
    rng = stream(seed, "sbi", "test")
    truth = Prior().sample(replicates, rng)
    y = simulate(to_natural(truth), n, rng)
    fits = accepted(fit_many(list(y), "neural", rng, _DRAWS, estimator=ours))
    draws = np.array([[fit.draws for fit in fits], [sample_sbi(one) for one in y]])
    found = Estimate.from_draws(np.median(draws, axis=2), np.moveaxis(draws, 2, 0))
    dims = ("estimator", "replicate", "quantity")
    study = xr.Dataset(
        {name: (dims, values) for name, values in found._asdict().items()}
        | {"truth": (dims[1:], truth)},
        {"estimator": ["neural", "sbi"], "quantity": list(TAIL_NAMES)},
    )
    settings = {"n": n, "steps": steps, "simulations": simulations, "replicates": replicates}
    return score(log_scales(study)).assign(
        {
            "cpu_seconds": ("estimator", [budget, spent]),
            "sbi_simulations": sbi_simulations,
            **settings,
        }
    )


def run() -> xr.Dataset:
    """Return the comparison, for `data/against_sbi.nc`."""
    remake = "python -m tools.reproduce against_sbi"
    return stored.stamped(compare_with_sbi(), "against-sbi", seed=EVALUATION_SEED, remake=remake)


def _inputs(y: Array) -> torch.Tensor:
    return torch.as_tensor(np.arcsinh(y / margin_scales(y)[:, None]), dtype=torch.float32)


def _train_sbi(n: int, simulations: int, budget: float, seed: int) -> Callable[[Array], Array]:
    """Train a spline flow on a permutation-invariant embedding, and return its sampler.

    A flow has no atoms, so eta = 1 is spread over a strip above 1 and folded back afterwards.
    """
    try:
        from sbi.inference import NPE
        from sbi.neural_nets import posterior_nn
        from sbi.neural_nets.embedding_nets import FCEmbedding, PermutationInvariantEmbedding
    except ImportError as error:
        raise ValueError("this benchmark needs sbi: install the 'benchmarks' extra") from error

    deadline = time.process_time() + budget
    rng, prior = stream(seed, "sbi", "train"), Prior()
    torch.manual_seed(seed)
    theta = prior.sample(simulations, rng)
    y = simulate(to_natural(theta), n, rng)
    strip = prior.dependence / (1 - prior.dependence) / 2
    theta[:, 0] += (theta[:, 0] == 1) * strip * rng.random(simulations)
    theta[:, 3:5] /= margin_scales(y)
    theta[:, _LOGGED] = np.log(theta[:, _LOGGED])
    embedding = PermutationInvariantEmbedding(
        FCEmbedding(2, output_dim=40, num_hiddens=40), 40, aggregation_fn="mean", output_dim=32
    )
    # sbi writes its logs into the working directory, and warns at every epoch of an early stop.
    with TemporaryDirectory() as folder, chdir(folder), warnings.catch_warnings(action="ignore"):
        builder = posterior_nn("nsf", embedding_net=embedding, z_score_x="structured")
        trainer = NPE(density_estimator=builder, show_progress_bars=False)
        trainer.append_simulations(torch.as_tensor(theta, dtype=torch.float32), _inputs(y))
        epoch = 1
        while epoch == 1 or time.process_time() < deadline:
            flow = trainer.train(
                learning_rate=1e-3, max_num_epochs=epoch, resume_training=epoch > 1
            )
            epoch += 1

    @torch.no_grad()
    def sample(one: Array) -> Array:
        draws = flow.sample((_DRAWS,), _inputs(one[None]))[:, 0].double().numpy()
        draws[:, _LOGGED] = np.exp(draws[:, _LOGGED])
        draws[:, :3] = draws[:, :3].clip([0.5, *[prior.xi[0]] * 2], [1, *[prior.xi[1]] * 2])
        draws[:, 3:5] *= margin_scales(one)
        draws[:, 6] = draws[:, 6].clip(0, 1)
        return draws

    return sample
