"""Does the posterior mean what it says, and does its self-check notice a wrong model?"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from sbgp.aliases import PathLike
from sbgp.analysis.parallel import run_tasks
from sbgp.analysis.stored import stamped
from sbgp.analysis.study.calibration import DRAWS
from sbgp.analysis.study.designs import EVALUATION_SEED, from_prior, stream
from sbgp.analysis.study.simulation import checksum
from sbgp.analysis.study.wrong_models import WRONG_MODELS
from sbgp.distributions.parameters import TAIL_NAMES, to_natural
from sbgp.distributions.sampling import simulate
from sbgp.inference.estimate import Estimate
from sbgp.inference.methods import accepted, fit_many
from sbgp.inference.prior import Prior

_STEP = 250


def run(
    replicates: int = 10_000,
    sizes: Sequence[int] = (50, 200, 1000, 5000),
    wrong_replicates: int = 200,
    seed: int = EVALUATION_SEED,
    *,
    workers: int = 1,
    scheduler: str | None = None,
    checkpoint: PathLike | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Fit the shipped posterior to samples from its own prior, and from wrong models.

    Returns:
        By (n, replicate): the `rank` of each true parameter among the draws, ties broken at
        random; whether its 95% interval `covered` it; whether the truth was `dependent`;
        `prob_dependence`; and whether the fit `warned`. By (wrong_model, n): the `power`, which is
        the share of fits that warned. Other arguments are as for `run_study`.
    """
    starts = range(0, replicates, _STEP)
    shared: dict[str, Any] = {
        "workers": workers,
        "scheduler": scheduler,
        "checkpoint": checkpoint,
        "settings": checksum("neural"),
        "progress": progress,
    }
    tasks = {(n, i): (n, i, min(_STEP, replicates - i), seed) for n in sizes for i in starts}
    right = run_tasks(_right_model, tasks, **shared)
    cases = {(name, n): (name, n, wrong_replicates, seed) for name in WRONG_MODELS for n in sizes}
    wrong = run_tasks(_wrong_model, cases, **shared)
    results = xr.Dataset(
        coords={"n": list(sizes), "parameter": list(TAIL_NAMES), "wrong_model": list(WRONG_MODELS)}
    )
    for name in right[sizes[0], 0]:
        values = np.array([np.concatenate([right[n, i][name] for i in starts]) for n in sizes])
        results[name] = ("n", "replicate", "parameter")[: values.ndim], values
    power = [[wrong[name, n]["power"] for n in sizes] for name in WRONG_MODELS]
    return stamped(
        results.assign(power=(("wrong_model", "n"), np.array(power))),
        "calibration",
        seed=seed,
        settings={"replicates": replicates, "wrong_replicates": wrong_replicates, "draws": DRAWS},
        weights=checksum("neural"),
        remake="python -m tools.reproduce calibration",
    )


def _right_model(n: int, start: int, count: int, seed: int) -> dict[str, Any]:
    rng = stream(seed, "calibration", n, start)
    truth = np.array([from_prior(Prior(), rng) for _ in range(count)])
    fits = accepted(fit_many(list(simulate(to_natural(truth), n, rng)), "neural", rng, DRAWS))
    draws = np.array([fit.draws for fit in fits])
    below, up_to = (draws < truth[:, None]).sum(axis=1), (draws <= truth[:, None]).sum(axis=1)
    _, lower, upper = Estimate.from_draws(truth, draws.swapaxes(0, 1))
    return {
        "rank": rng.integers(below, up_to, endpoint=True).astype("i2"),
        "covered": (lower <= truth) & (truth <= upper),
        "dependent": truth[:, 0] == 1,
        "prob_dependence": np.array([fit.prob_dependence for fit in fits], "f4"),
        "warned": [bool(fit.warnings) for fit in fits],
    }


def _wrong_model(name: str, n: int, count: int, seed: int) -> dict[str, Any]:
    rng = stream(seed, name, n)
    samples = [WRONG_MODELS[name](n, rng) for _ in range(count)]
    fits = accepted(fit_many(samples, "neural", rng, DRAWS))
    return {"power": np.mean([bool(fit.warnings) for fit in fits])}
