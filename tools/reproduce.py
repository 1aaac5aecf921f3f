"""Remake the shipped weights and the stored results: `python -m tools.reproduce [STEP...]`.

Run it from the root of a checkout. An interrupted run resumes from its checkpoints.
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

from sbgp.analysis import mcmc_check, stored
from sbgp.analysis.study.calibration import run_calibration
from sbgp.analysis.study.designs import EVALUATION_SEED
from sbgp.analysis.study.simulation import run_study
from sbgp.inference.networks import weights
from sbgp.inference.training import RECIPES, train
from tools.evidence import copula_study, real_pairs
from tools.evidence.ablation import run_ablation
from tools.evidence.as_published import run_as_published
from tools.evidence.benchmarks import against_sbi, suite
from tools.evidence.tabulation import tabulate

DATA, CHECKPOINTS = Path("data"), Path("out/checkpoints")
_COMMAND = "python -m tools.reproduce"


def _weights(method: str, workers: int) -> None:
    out, start = weights.SHIPPED / f"{method}.safetensors", {"nbe-penalised": "nbe"}.get(method)
    train(method, out, start=start, checkpoint=CHECKPOINTS / method)


def _simulation_study(workers: int) -> None:
    path = DATA / "simulation_study.nc"
    reuse = stored.read(path, "study") if path.exists() else None
    study = run_study(reuse=reuse, workers=workers, checkpoint=CHECKPOINTS / "simulation_study")
    stored.write(study, path)


def _ablation(workers: int) -> None:
    results = run_ablation(workers=workers, checkpoint=CHECKPOINTS / "ablation")
    stored.write(results, DATA / "ablation.nc")


def _as_published(workers: int) -> None:
    study = run_as_published(checkpoint=CHECKPOINTS / "as_published")
    stored.write(study, DATA / "as_published.nc")


def _calibration(workers: int) -> None:
    results = run_calibration(workers=workers, checkpoint=CHECKPOINTS / "calibration")
    stored.write(results, DATA / "calibration.nc")


def _against_sbi(workers: int) -> None:
    scores = against_sbi.compare_with_sbi()
    about = {"seed": EVALUATION_SEED, "remake": f"{_COMMAND} against_sbi"}
    stored.write(stored.stamped(scores, "against-sbi", **about), DATA / "against_sbi.nc")


# In order: a step may need what an earlier one makes.
STEPS: dict[str, Callable[[int], object]] = {
    **{method: partial(_weights, method) for method in RECIPES},
    "copula": lambda workers: tabulate(),
    "simulation_study": _simulation_study,
    "ablation": _ablation,
    "as_published": _as_published,
    "copula_study": lambda workers: stored.write(copula_study.run(), DATA / "copula_study.nc"),
    "backtest": lambda workers: stored.write(real_pairs.run(), DATA / "backtest.nc"),
    "calibration": _calibration,
    "mcmc_check": lambda workers: mcmc_check.run(DATA / "mcmc_check.nc"),
    "against_sbi": _against_sbi,
    "benchmarks": lambda workers: stored.write(suite.run(DATA), DATA / "benchmarks.nc"),
}


def main() -> None:
    """Run the steps named on the command line, or all of them."""
    parser = argparse.ArgumentParser(_COMMAND, description="Remake weights and stored results.")
    parser.add_argument("steps", nargs="*", metavar="STEP", help=f"any of {', '.join(STEPS)}")
    parser.add_argument("--workers", type=int, default=2, help="processes for the studies")
    options = parser.parse_args()
    if unknown := sorted(set(options.steps) - set(STEPS)):
        parser.error(f"there is no step {', '.join(unknown)}; choose from {', '.join(STEPS)}")
    if not (DATA / "README.md").exists():
        parser.error("run this from the root of a checkout")
    for name, step in STEPS.items():
        if name in options.steps or not options.steps:
            print(f"Remaking {name}", flush=True)
            step(options.workers)


if __name__ == "__main__":
    main()
