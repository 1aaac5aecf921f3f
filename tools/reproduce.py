"""Remake the shipped weights and the stored results: `python -m tools.reproduce [STEP...]`.

Run it from the root of a checkout. An interrupted run resumes from its checkpoints.
"""

import argparse
import inspect
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path

from sbgp.analysis import stored
from sbgp.analysis.study.simulation import run_study
from sbgp.inference.networks import weights
from sbgp.inference.training import RECIPES, train

DATA, CHECKPOINTS = Path("data"), Path("out/checkpoints")
_COMMAND = "python -m tools.reproduce"

# The module of `tools.evidence` whose `tabulate` writes each of the package's tables.
TABLES = {"copula": "tabulation", "joint": "joint_table"}
# The module whose `run` returns each result, which is stored as data/STEP.nc.
RESULTS = {
    "exact_bayes": "exact_bayes",
    "ablation": "ablation",
    "calibration": "calibration",
    "mcmc_check": "mcmc_check",
    "copula_study": "copula_study",
    "backtest": "real_pairs",
    "joint_backtest": "joint_backtest",
    "joint_coverage": "joint_coverage",
    "joint_cost": "joint_cost",
    "against_sbi": "benchmarks.against_sbi",
    "benchmarks": "benchmarks.suite",
}


def _weights(method: str, workers: int) -> None:
    train(method, weights.SHIPPED / f"{method}.safetensors", checkpoint=CHECKPOINTS / method)


def _table(step: str, workers: int) -> None:
    import_module(f"tools.evidence.{TABLES[step]}").tabulate()


def _simulation_study(workers: int) -> None:
    path = DATA / "simulation_study.nc"
    reuse = stored.read(path, "study") if path.exists() else None
    study = run_study(reuse=reuse, workers=workers, checkpoint=CHECKPOINTS / "simulation_study")
    stored.write(study, path)


def _result(step: str, workers: int) -> None:
    run = import_module(f"tools.evidence.{RESULTS[step]}").run
    offered = {"data": DATA, "workers": workers, "checkpoint": CHECKPOINTS / step}
    taken = offered.keys() & inspect.signature(run).parameters.keys()
    stored.write(run(**{name: offered[name] for name in taken}), DATA / f"{step}.nc")


# In order: a step may need what an earlier one makes.
STEPS: dict[str, Callable[[int], object]] = {
    **{method: partial(_weights, method) for method in RECIPES},
    **{step: partial(_table, step) for step in TABLES},
    "simulation_study": _simulation_study,
    **{step: partial(_result, step) for step in RESULTS},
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
