"""What the paper's own recipe reaches in a few minutes on a CPU."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory

import xarray as xr

from sbgp.aliases import PathLike
from sbgp.analysis.study.designs import FIXED
from sbgp.analysis.study.simulation import run_study
from sbgp.inference.training import train


def run_as_published(
    steps: int = 4000,
    replicates: int = 100,
    *,
    checkpoint: PathLike | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Train the plain estimator as published, and run the study's fixed designs with it.

    Returns:
        What `run_study` does, with the network's `about` in the attribute `training`.
    """
    with TemporaryDirectory() as folder:
        out = Path(folder) / "published.safetensors"
        network = train(
            "nbe",
            out,
            recipe="published",
            steps=steps,
            checkpoint=checkpoint,
            device="cpu",
            progress=progress,
        )
        study = run_study(
            replicates,
            methods=["nbe"],
            designs=list(FIXED),
            simulated_replicates=0,
            estimator=out,
            progress=progress,
        )
    return study.assign_attrs(
        training=json.dumps(network.about), remake="python -m tools.reproduce as_published"
    )
