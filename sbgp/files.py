"""What every stored file has in common: atomic writing, a format stamp and provenance."""

import json
import os
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from sbgp.aliases import PathLike


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only if the block ends without an error."""
    target = Path(path)
    if target.is_dir():
        raise ValueError(f"{target} is a folder; give the name of a file to write")
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.with_name(f".{uuid.uuid4().hex[:12]}.part{target.suffix}")
    try:
        yield scratch
        os.replace(scratch, target)
    finally:
        scratch.unlink(missing_ok=True)


def release() -> str:
    """Return the version of the running code, behind which an editable install's own can lag."""
    return str(import_module("sbgp").__version__)


def stamp(kind: str, format_version: int, **provenance: Any) -> dict[str, str]:
    """Return the header of a stored file, as text that JSON, NetCDF and safetensors all accept.

    `provenance` holds the seed, the settings and the command that remakes the file. Values that
    are not already text are stored as JSON.
    """
    return {
        "format": f"sbgp-{kind}",
        "format_version": str(format_version),
        "sbgp_version": release(),
        **{key: v if isinstance(v, str) else json.dumps(v) for key, v in provenance.items()},
    }


def check_stamp(header: Mapping[str, Any], kind: str, newest: int, path: PathLike) -> int:
    """Return a file's format version; refuse another kind of file, or one from a later release."""
    found = str(header.get("format_version", ""))
    if header.get("format") != f"sbgp-{kind}" or not found.isdigit():
        raise ValueError(f"{path} is not an sbgp {kind} file")
    if int(found) > newest:
        raise ValueError(
            f"{path} has format version {found}, and this release reads up to {newest}: "
            "upgrade sbgp"
        )
    return int(found)
