"""Fits on disk: one JSON object with a format version, the sample, the estimate and the draws."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from sbgp.aliases import PathLike
from sbgp.files import atomic, check_stamp, stamp
from sbgp.sample import EVENTS, PEAKS, Exceedances, Record

# Version 2 added the copula's fits, and 3 the kind of record and a covariate's course in the year.
FORMAT_VERSION = 3
# The newest version of each format of fit, and the class of its data.
_FORMATS = {"fit": (FORMAT_VERSION, Exceedances), "joint-fit": (1, Record)}
_REQUIRED = {"fit": ("method", "estimate", "draws", "details"), "joint-fit": ("method",)}


def write(path: PathLike, fields: Mapping[str, Any]) -> None:
    """Write the fields of a fit. Its `sample` is the exceedances of a pair, or a whole record."""
    name = "joint-fit" if isinstance(fields["sample"], Record) else "fit"
    document = stamp(name, _FORMATS[name][0]) | {**fields, "sample": vars(fields["sample"])}
    with atomic(path) as scratch:
        scratch.write_text(json.dumps(document, default=_encode), encoding="utf-8")


def read(path: PathLike) -> dict[str, Any]:
    """Read the fields of a fit."""
    if not Path(path).is_file():
        raise ValueError(f"there is no saved fit at {path}")
    try:
        document = json.loads(Path(path).read_bytes(), object_hook=_decode)
    except ValueError as error:
        raise ValueError(f"{path} is not an sbgp fit file, or is damaged: {error}") from error
    document = document if isinstance(document, dict) else {}
    name = "joint-fit" if document.get("format") == "sbgp-joint-fit" else "fit"
    newest, data_class = _FORMATS[name]
    check_stamp(document, name, newest, path)
    header = stamp(name, newest)
    try:
        sample = document["sample"]
        sample |= {key: tuple(value) for key, value in sample.items() if isinstance(value, list)}
        sample.setdefault("kind", _noted_kind(sample["notes"]))
        fields = {key: value for key, value in document.items() if key not in header}
        fields |= {key: document[key] for key in _REQUIRED[name]}
        return fields | {"sample": data_class(**sample), "warnings": tuple(document["warnings"])}
    except (KeyError, TypeError) as error:
        raise ValueError(f"{path} is damaged: a field is missing or unknown ({error})") from error


def _noted_kind(notes: tuple[str, ...]) -> str:
    """Return the kind that the notes of a version 1 or 2 show; empty leaves it to the dates."""
    text = "\n".join(notes)
    if "a complete list of events" in text:
        return EVENTS
    return PEAKS if "each row is an event that pairs" in text or "Declustering with" in text else ""


def _encode(value: np.ndarray | np.generic) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    plain = value.astype(str) if value.dtype.kind == "M" else value
    return {"dtype": value.dtype.name, "array": plain.tolist()}


def _decode(value: dict[str, Any]) -> Any:
    return np.array(value["array"], value["dtype"]) if value.keys() == {"dtype", "array"} else value
