"""Run one chapter over a grid of parameters, and collect what each run records."""

import glob
import hashlib
import json
import os
import re
import shlex
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import nbformat
import pandas as pd
from tqdm import tqdm

from sbgp.aliases import PathLike
from sbgp.errors import warn
from sbgp.files import atomic, check_stamp, release, stamp
from sbgp.publish import chapters
from sbgp.publish.spreadsheet import write_csv
from sbgp.publish.sweep_file import Plan, read_plan

_FORMAT_VERSION = 1
_PACKAGE = Path(__file__).resolve().parents[1]
_BOOKKEEPING = ["run_error", "run_notebook"]

Row = dict[str, Any]


def _files(value: Any) -> Iterator[Path]:
    """Yield the files that a parameter names: themselves, by a pattern, or by their folder."""
    if isinstance(value, list | tuple | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _files(item)
    elif isinstance(value, str) and value.strip("/\\~") and "\0" not in value:
        text = os.path.expanduser(value)
        if os.path.isdir(text):
            text = f"{glob.escape(text)}/**"
        names = [text] if os.path.isfile(text) else sorted(glob.glob(text, recursive=True))
        yield from (Path(name).resolve() for name in names if os.path.isfile(name))


def _package() -> str:
    """Return a digest of the package's version, code and weights."""
    digest = hashlib.sha256(release().encode())
    for path in sorted(_PACKAGE.rglob("*")):
        if path.is_file() and "__pycache__" not in path.parts:
            digest.update(path.read_bytes())
    return digest.hexdigest()


def _names(plan: Plan, own: list[Path]) -> list[str]:
    """Return a name for each run, which changes with anything that the run depends on.

    `own` are the sweep's file and results, which may well lie in a folder of data.
    """
    cells = [(c.source, c.metadata.get("tags")) for c in chapters.read_chapter(plan.chapter).cells]
    code = "\n".join(source for source, _ in cells)
    modules = re.findall(r"^ *(?:from|import) +(?!sbgp\b)(\w+)", code, re.MULTILINE)
    implied = [pattern for name in modules for pattern in (f"{name}.py", f"{name}/**/*.py")]
    for name in re.findall(r'data_path\(\s*"(.+?)"', code):  # stored results, in a clone
        implied += [str(root / "data" / name) for root in (_PACKAGE.parent, Path.cwd())]
    shared = _package(), cells, _states(implied, own)
    defaults, names = chapters.default_parameters(plan.chapter), []
    for point in plan.points():
        parameters = defaults | plan.fixed | point
        inputs = repr([shared, sorted(parameters.items()), _states(parameters, own)])
        names.append(f"{plan.chapter.stem}-{hashlib.sha256(inputs.encode()).hexdigest()[:12]}")
    return names


def _states(value: Any, own: list[Path]) -> list[tuple[str, int, int, int]]:
    """Describe the files that a value names. A copy may keep `st_mtime`, but not `st_ctime`."""
    found = {path: path.stat() for path in _files(value) if not any(map(path.is_relative_to, own))}
    return [(str(path), s.st_size, s.st_mtime_ns, s.st_ctime_ns) for path, s in found.items()]


def _run(job: tuple[Row, str], plan: Plan, out: Path) -> tuple[Row, Row]:
    """Execute one point of the grid, unless it is done already; return it and its results."""
    point, name = job
    parameters = plan.fixed | point
    finished, unfinished = out / "runs" / f"{name}.ipynb", out / "failed" / f"{name}.ipynb"
    if not finished.is_file():
        try:
            chapters.execute(
                plan.chapter, parameters, output=unfinished, without=chapters.BOOK_ONLY
            )
        except chapters.ChapterError as error:
            return point, {"run_error": str(error), "run_notebook": f"failed/{name}.ipynb"}
        unfinished.replace(finished)
    results = chapters.recorded(nbformat.read(finished, as_version=4))
    return point, results | {"run_error": "", "run_notebook": f"runs/{name}.ipynb"}


def _flat(value: Any) -> Any:
    if isinstance(value, list):
        return " / ".join(str(_flat(item)) for item in value)
    return json.dumps(value) if isinstance(value, dict) else value


def run_sweep(
    path: PathLike, out: PathLike, *, jobs: int = 2, progress: bool = True
) -> pd.DataFrame:
    """Run the sweep that a YAML file describes. Runs that are already in `out` are not redone.

    A failed run gives a warning and stops no other. It is tried again the next time.

    Args:
        path: The sweep file, with the keys `chapter`, `grid` and optionally `parameters`.
        out: The folder for the executed notebooks, `results.csv` and `results.json`.
        jobs: How many runs go at once.
        progress: Whether to show a progress bar.

    Returns:
        One row for each run, with the varied parameters, the recorded results, `run_error` (empty
        if the run succeeded) and `run_notebook`.
    """
    plan, folder = read_plan(Path(path)), Path(out)
    for part in ("runs", "failed"):
        (folder / part).mkdir(parents=True, exist_ok=True)
    points = plan.points()
    own = [Path(path), *(folder / n for n in ("runs", "failed", "results.csv", "results.json"))]
    runs = zip(points, _names(plan, [each.resolve() for each in own]), strict=True)
    outcomes = chapters.side_by_side(partial(_run, plan=plan, out=folder), runs, jobs)
    bar = tqdm(outcomes, plan.chapter.stem, len(points), unit="run", disable=not progress)
    results = {repr(point): result for point, result in bar}
    rows = []
    for point in points:
        result = results[repr(point)]
        if result["run_error"]:
            warn(f"the run with {json.dumps(point)} failed: {result['run_error']}")
        recorded = {f"{k}_recorded" if k in point else k: v for k, v in result.items()}
        rows.append({name: _flat(value) for name, value in point.items()} | recorded)
    if not any((folder / "failed").iterdir()):
        (folder / "failed").rmdir()
    table = pd.DataFrame(rows)
    table = table[[*table.columns.drop(_BOOKKEEPING), *_BOOKKEEPING]]
    write_csv(table, folder / "results.csv")
    defaults = chapters.default_parameters(plan.chapter)
    header = stamp(
        "sweep-results",
        _FORMAT_VERSION,
        chapter=plan.chapter.stem,
        parameters={k: v for k, v in (defaults | plan.fixed).items() if k not in plan.grid},
        grid=plan.grid,
        remake=shlex.join(["sbgp", "sweep", str(path)]),
    )
    stored = header | {"runs": json.loads(table.to_json(orient="records", double_precision=15))}
    with atomic(folder / "results.json") as scratch:
        scratch.write_text(json.dumps(stored, indent=1) + "\n")
    return table


def load_sweep(path: PathLike) -> pd.DataFrame:
    """Reopen a sweep's `results.json`. The table's `attrs` say how it was made."""
    try:
        header = dict(json.loads(Path(path).read_bytes()))
    except (ValueError, TypeError):
        header = {}
    check_stamp(header, "sweep-results", _FORMAT_VERSION, path)
    table = pd.DataFrame(header.pop("runs"))
    table.attrs = header
    return table
