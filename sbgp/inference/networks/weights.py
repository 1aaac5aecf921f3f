"""Trained estimators on disk: safetensors files whose header says how to rebuild the network."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from sbgp.aliases import PathLike
from sbgp.files import atomic, check_stamp, stamp
from sbgp.inference.prior import Prior

FORMAT_VERSION = 3
SHIPPED = Path(__file__).parents[1] / "shipped"


def write(path: PathLike, kind: str, tensors: Mapping[str, Any], about: dict[str, Any]) -> None:
    """Write arrays or tensors, and a description made of JSON values, without pickle."""
    plain = {
        name: np.asarray(value if isinstance(value, np.ndarray) else value.cpu(), order="C")
        for name, value in tensors.items()
    }
    with atomic(path) as scratch:
        scratch.write_bytes(save(plain, stamp(kind, FORMAT_VERSION, about=about)))


def read(path: PathLike, kind: str) -> tuple[dict[str, NDArray[Any]], dict[str, Any]]:
    """Read what `write` wrote, as arrays."""
    if not Path(path).is_file():
        raise ValueError(f"there is no {kind} file at {path}")
    try:
        with safe_open(path, framework="numpy") as file:
            header = file.metadata() or {}
            check_stamp(header, kind, FORMAT_VERSION, path)
            names = file.keys()
            return {name: file.get_tensor(name) for name in names}, json.loads(header["about"])
    except SafetensorError as error:
        raise ValueError(f"{path} is not an sbgp {kind} file, or is damaged: {error}") from error


class Estimator:
    """A trained network that describes itself.

    Attributes:
        prior: The prior on which it was trained.
        about: The method, the arguments that rebuild the network, the seed and settings of its
            training, its learning curves, and the command that remakes it.
    """

    prior: Prior
    about: dict[str, Any]

    def arrays(self) -> dict[str, NDArray[Any]]:
        """Return the weights by name."""
        raise NotImplementedError

    def save(self, path: PathLike) -> None:
        """Write the weights, in single precision, and `about` to one file."""
        single = {name: array.astype(np.float32) for name, array in self.arrays().items()}
        write(path, "estimator", single, self.about)
