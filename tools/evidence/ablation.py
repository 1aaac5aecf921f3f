"""What is each departure from the paper's training worth? Undo them in turn, and measure."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
import xarray as xr

from sbgp.aliases import Array, PathLike
from sbgp.analysis.parallel import run_tasks
from sbgp.analysis.stored import stamped
from sbgp.analysis.study.designs import from_prior, stream
from sbgp.analysis.study.scores import log_scales, score
from sbgp.distributions.parameters import TAIL_NAMES, largest_eta, to_natural
from sbgp.distributions.sampling import simulate
from sbgp.inference.estimate import Estimate
from sbgp.inference.networks.nbe import NeuralBayes
from sbgp.inference.prior import PaperPrior
from sbgp.inference.training import PUBLISHED, train

CANDIDATES = ("scaling", "log-loss", "schedule", "refit", "constraint")
VARIANTS = {
    "all five": CANDIDATES,
    **{f"no {name}": tuple(c for c in CANDIDATES if c != name) for name in CANDIDATES},
}

# The ablation decides how the networks are trained, so it must not see the evaluation seed.
DEVELOPMENT_SEED = 11
RAIN_LIKE = (0.85, 0.1, 0.1, 50.0, 60.0, 0.03, 0.9)
SIZES, RESAMPLES = (100, 300), 100

# A second stage costs about this share of the first. A single stage gets it as further steps.
_REFIT_COST = 0.35


def run_ablation(
    steps: int = 800,
    seeds: Sequence[int] = (1, 2, 3),
    replicates: int = 1000,
    *,
    variants: Sequence[str] = tuple(VARIANTS),
    workers: int = 1,
    checkpoint: PathLike | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Train each variant briefly with each seed, and score all of them on the same samples.

    Training is on samples of 100 to 300 rows, and scoring on `replicates` samples of 300 in each of
    three designs: "millimetres" (see `_in_millimetres`), of which the first 15% get intervals;
    "paper-prior"; and "rain-like", with the parameters `RAIN_LIKE`.

    Returns:
        The scores of `scores.score` by (variant, training_seed, design, quantity), with beta_j on
        the log scale; the `spread` of the truth; the share of outputs that were `invalid` as
        models; and the `cpu_seconds` of the gradient steps.
    """
    tasks = {(v, seed): (v, seed, steps, replicates) for seed in seeds for v in variants}
    found = run_tasks(_variant, tasks, workers=workers, checkpoint=checkpoint, progress=progress)
    dims = ("variant", "training_seed", "design", "replicate", "quantity")
    raw = xr.Dataset(
        coords={
            "variant": list(variants),
            "training_seed": list(seeds),
            "design": ["millimetres", "paper-prior", "rain-like"],
            "quantity": list(TAIL_NAMES),
        }
    )
    for name in found[variants[0], seeds[0]]:
        values = np.array([[found[v, seed][name] for seed in seeds] for v in variants])
        raw[name] = dims[: values.ndim], values
    raw = log_scales(raw)
    results = score(raw).assign(
        spread=raw.truth[0, 0].std("replicate").reset_coords(drop=True),
        invalid=raw.invalid.mean("replicate"),
        cpu_seconds=raw.cpu_seconds,
    )
    return stamped(
        results,
        "ablation",
        seed=DEVELOPMENT_SEED,
        settings={"steps": steps, "replicates": replicates, "sizes": SIZES, "resamples": RESAMPLES},
        remake="python -m tools.reproduce ablation",
    )


def _in_millimetres(m: int, rng: np.random.Generator) -> Array:
    """Draw parameters from the region in which the paper uses its estimators.

    Its configurations and fits have tail indices above 0.05, typical excesses of 3 to 12 mm, and
    shifts of a tenth to twice a typical excess. Its prior seldom goes there.
    """
    theta = PaperPrior(xi=(0.05, 0.5)).sample(m, rng)
    xi = theta[:, 1:3]
    theta[:, 3:5] = rng.uniform(3, 12, (m, 2)) / xi
    theta[:, 5] = np.sqrt(xi.prod(axis=1)) * np.exp(rng.uniform(np.log(0.1), np.log(2), m))
    return theta


def _variant(variant: str, seed: int, steps: int, replicates: int) -> dict[str, Any]:
    departures = VARIANTS[variant]
    trained = train(
        "nbe",
        departures=departures,
        seed=seed,
        steps=steps if "refit" in departures else round(steps * (1 + _REFIT_COST)),
        rate=None if "schedule" in departures else PUBLISHED["rate"],
        prior=PaperPrior(sizes=SIZES),
        device="cpu",
        progress=False,
    )
    network, rng = cast(NeuralBayes, trained), stream(DEVELOPMENT_SEED, "ablation")
    random = [from_prior(PaperPrior(), rng) for _ in range(replicates)]
    truth = np.array([_in_millimetres(replicates, rng), random, [RAIN_LIKE] * replicates])
    y = simulate(to_natural(truth), SIZES[1], rng)
    found = np.full((3, *truth.shape), np.nan)
    found[0] = [network.estimate(samples) for samples in y]
    for i in np.ndindex(1, replicates * 15 // 100):
        found[:, *i] = Estimate.from_draws(found[0][i], network.bootstrap(y[i], RESAMPLES, rng))
    eta, xi1, xi2 = np.array([network.estimate(samples, valid=False) for samples in y]).T[:3]
    return dict(zip(Estimate._fields, found, strict=True)) | {
        "truth": truth,
        "invalid": (eta > largest_eta(xi1, xi2) + 1e-6).T,
        "cpu_seconds": sum(curves["seconds"][-1] for curves in network.about["curves"].values()),
    }
