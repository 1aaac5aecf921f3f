"""The paper's simulation study, for its two estimators and ours."""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from sbgp.aliases import Array, PathLike
from sbgp.analysis.parallel import run_tasks
from sbgp.analysis.published import CHI_LEVELS
from sbgp.analysis.stored import stamped
from sbgp.analysis.study.designs import (
    CONFIGURATIONS,
    DESIGNS,
    EVALUATION_SEED,
    FIXED,
    draw,
    stream,
)
from sbgp.distributions import batch
from sbgp.distributions.model import SBGP
from sbgp.distributions.parameters import TAIL_NAMES, to_natural
from sbgp.distributions.sampling import simulate
from sbgp.inference.estimate import Estimate
from sbgp.inference.fisher import cramer_rao
from sbgp.inference.methods import accepted, fit_many
from sbgp.inference.networks import weights
from sbgp.inference.screening import FEWEST

METHODS = ("nbe", "nbe-penalised", "neural", "mle")
CHI_NAMES = tuple(f"chi({q})" for q in CHI_LEVELS)
QUANTITIES = (*TAIL_NAMES, *CHI_NAMES)

_ENDS = (*Estimate._fields, "simulated_lower", "simulated_upper")
_SIMULATED = 10_000


def run_study(
    replicates: int = 1000,
    n: int = 1000,
    resamples: int = 200,
    mle_replicates: int = 50,
    seed: int = EVALUATION_SEED,
    *,
    methods: Sequence[str] = METHODS,
    designs: Sequence[str] = DESIGNS,
    simulated_replicates: int = 100,
    estimator: PathLike | None = None,
    reuse: xr.Dataset | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    checkpoint: PathLike | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Fit every method to the same simulated samples.

    Args:
        replicates: The number of samples for each design (the paper's K).
        n: Their size (N); see `designs.draw`.
        resamples: The number of bootstrap resamples (B). The interval for chi(q) uses as many
            draws of each method.
        mle_replicates: Maximum likelihood, which is slow, sees only this many samples, and only
            those of the fixed designs.
        seed: The seed from which every sample and every fit takes its own stream.
        methods: The methods to compare.
        designs: The designs to run.
        simulated_replicates: For this many samples of each configuration, the paper's estimators
            also get intervals for chi(q) in the paper's way, by `simulated_chi`.
        estimator: The file of a network to use in place of the package's, for a single method.
        reuse: An earlier study. Its results for "neural" and "mle" are copied if it had the same
            weights, seed and settings.
        workers: The number of local worker processes.
        scheduler: The address of a Dask scheduler, to use instead.
        checkpoint: A folder from which an interrupted run resumes.
        progress: Whether to show progress bars.

    Returns:
        `truth` by (design, replicate, quantity); `estimate`, `lower` and `upper` of the 95%
        interval by (estimator, design, replicate, quantity), and likewise `simulated_lower` and
        `simulated_upper`; `warned`; and `limit`, the Cramer-Rao standard deviation of each
        parameter in the fixed designs. What was not computed is NaN.
    """
    if replicates < 2 or n < 10 * FEWEST:
        raise ValueError(
            f"a study needs at least 2 replicates and n of at least {10 * FEWEST}, "
            f"got {replicates} and {n}"
        )
    if estimator is not None and len(methods) != 1:
        raise ValueError("an estimator serves one method: name that method alone")
    settings = {
        "replicates": replicates,
        "n": n,
        "resamples": resamples,
        "mle_replicates": mle_replicates,
    }
    checksums = {method: checksum(method, estimator) for method in methods}
    truth = [[_truth(design, n, seed, i) for i in range(replicates)] for design in designs]
    found = np.full((len(_ENDS), len(methods), len(designs), replicates, len(QUANTITIES)), np.nan)
    warned = np.full(found.shape[1:4], np.nan, "f4")
    for m, method in enumerate(methods):
        if reuse is not None and _reusable(reuse, method, designs, seed, settings, checksums):
            part = reuse.sel(estimator=method, design=list(designs))
            found[:3, m], warned[m] = [part[name] for name in _ENDS[:3]], part.warned
            continue
        count, step = (min(mle_replicates, replicates), 2) if method == "mle" else (replicates, 25)
        shared = n, resamples, seed, simulated_replicates, estimator and str(estimator)
        tasks = {
            (method, design, start): (method, design, start, min(start + step, count), *shared)
            for design in designs
            if method != "mle" or design in FIXED
            for start in range(0, count, step)
        }
        results = run_tasks(
            _fit_replicates,
            tasks,
            workers=workers,
            scheduler=scheduler,
            checkpoint=checkpoint,
            settings=checksums[method],
            progress=progress and method,
        )
        for (_, design, start), result in results.items():
            place = m, designs.index(design), slice(start, start + len(result["warned"]))
            found[:, *place], warned[place] = result["found"].swapaxes(0, 1), result["warned"]
    dims = ("estimator", "design", "replicate", "quantity")
    study = xr.Dataset(
        {name: (dims, values.astype("f4")) for name, values in zip(_ENDS, found, strict=True)}
        | {
            "warned": (dims[:3], warned),
            "truth": (dims[1:], np.array(truth, "f4")),
            "limit": (("design", "quantity"), [_limit(design, n, seed) for design in designs]),
        },
        {"estimator": list(methods), "design": list(designs), "quantity": list(QUANTITIES)},
    )
    return stamped(
        study,
        "study",
        seed=seed,
        settings=settings | {"simulated_replicates": simulated_replicates},
        weights=checksums,
        remake="python -m tools.reproduce simulation_study",
    )


def checksum(method: str, estimator: PathLike | None = None) -> str:
    """Return the start of the SHA-256 checksum of the weights behind a method."""
    path = weights.SHIPPED / f"{method if method.startswith('nbe') else 'neural'}.safetensors"
    return hashlib.sha256(Path(estimator or path).read_bytes()).hexdigest()[:16]


def _reusable(
    earlier: xr.Dataset,
    method: str,
    designs: Sequence[str],
    seed: int,
    settings: dict[str, int],
    checksums: dict[str, str],
) -> bool:
    return (
        not method.startswith("nbe")
        and json.loads(earlier.attrs["weights"]).get(method) == checksums[method]
        and settings.items() <= json.loads(earlier.attrs["settings"]).items()
        and earlier.attrs["seed"] == str(seed)
        and set(designs) <= set(earlier.design.values)
    )


def simulated_chi(theta: Array, rng: np.random.Generator) -> Array:
    """Return chi(q) of each row of tail parameters as the paper does, from 10,000 simulations."""
    curves = []
    for natural in to_natural(theta):
        y = np.ascontiguousarray(simulate(natural, _SIMULATED, rng).T)
        levels = np.sort(y)[:, (np.array(CHI_LEVELS) * (_SIMULATED + 1)).astype(int) - 1, None]
        curves.append(np.count_nonzero((y[0] > levels[0]) & (y[1] > levels[1]), axis=1))
    return np.array(curves) / (_SIMULATED * (1 - np.array(CHI_LEVELS)))


def _with_chi(theta: Array) -> Array:
    """Append chi(q) to rows of tail parameters."""
    return np.column_stack([theta, batch.chi_curve(to_natural(theta), CHI_LEVELS, fast=True)])


def _truth(design: str, n: int, seed: int, replicate: int) -> Array:
    theta, _ = draw(design, n, seed, replicate)
    return _with_chi(theta[None])[0]


def _limit(design: str, n: int, seed: int) -> Array:
    limit = np.full(len(QUANTITIES), np.nan)
    if design in FIXED:
        theta, y = draw(design, n, seed, 0)
        limit[:7] = cramer_rao(SBGP.from_tail(*theta), len(y), rng=stream(seed, design, "limit"))
    return limit


def _fit_replicates(
    method: str,
    design: str,
    start: int,
    stop: int,
    n: int,
    resamples: int,
    seed: int,
    simulated: int,
    estimator: str | None,
) -> dict[str, Any]:
    """Fit some replicates. The random designs get chi(q) at the estimate, without an interval."""
    samples = [draw(design, n, seed, i)[1] for i in range(start, stop)]
    streams = [stream(seed, design, i, method) for i in range(start, stop)]
    draws = resamples if method.startswith("nbe") else None
    fits = accepted(fit_many(samples, method, streams, draws, estimator=estimator))
    found = np.full((len(fits), len(_ENDS), len(QUANTITIES)), np.nan)
    for i, row, fit, rng in zip(range(start, stop), found, fits, streams, strict=True):
        row[0] = _with_chi(fit.estimate[None])[0]
        row[1:3, :7] = Estimate.from_draws(fit.estimate, fit.draws)[1:]
        if design in FIXED:
            curves = _with_chi(fit.draws[:resamples])
            row[1:3, 7:] = Estimate.from_draws(row[0, 7:], curves[:, 7:])[1:]
        if draws and design in CONFIGURATIONS and i < simulated:
            row[3:, 7:] = Estimate.from_draws(row[0, 7:], simulated_chi(fit.draws, rng))[1:]
    return {"found": found, "warned": [bool(fit.warnings) for fit in fits]}
