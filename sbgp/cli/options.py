"""The options that several commands share."""

import os
import sys
from collections.abc import Callable, Iterable
from dataclasses import fields
from pathlib import Path
from typing import Any

import click

from sbgp.records.options import Options

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

METHODS = ("neural", "exact", "mle", "nbe", "nbe-penalised", "copula")
SOURCES = (
    "SOURCE is your own files or folders; a real data set (flanders, gauges, danube, miami, "
    "fire or gusts), which is downloaded once; or synthetic."
)
FRACTION = click.FloatRange(0, 1, min_open=True, max_open=True)
NEW_FILE = click.Path(dir_okay=False, path_type=Path)
FOLDER = click.Path(file_okay=False, path_type=Path)


def together(*decorators: Decorator) -> Decorator:
    """Return one decorator that adds several options, in order."""

    def apply(command: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


analysis = together(
    click.argument("sources", nargs=-1, required=True, metavar="SOURCE..."),
    click.option(
        "--quantile", metavar="Q", default=0.7, type=FRACTION, help="Level of the thresholds."
    ),
    click.option("--season", metavar="MM-DD:MM-DD", help="First and last day to use in each year."),
    click.option(
        "--block",
        type=click.IntRange(min=1),
        metavar="DAYS",
        help="Take the maximum of so many days. Without it, every row is one observation.",
    ),
    click.option(
        "--coverage", metavar="P", default=0.95, type=FRACTION, help="Level of the intervals."
    ),
    click.option(
        "--seed",
        metavar="N",
        default=0,
        type=click.IntRange(min=0),
        help="The same seed gives the same fit.",
    ),
)

gaps = click.option(
    "--max-missing",
    metavar="SHARE",
    default=0.1,
    type=click.FloatRange(0, 1),
    help="The share of a block that may be absent without its losing its maximum.",
)

reading = together(
    *(
        click.option(
            f"--{field.name.replace('_', '-')}",
            type=click.Choice(choices) if (choices := field.metadata["choices"]) else str,
            metavar=field.metadata.get("metavar"),
            multiple=field.name == "missing",
            help=f"Reading files: {field.metadata['help']}.",
        )
        for field in fields(Options)
    )
)


def given(options: dict[str, Any]) -> dict[str, Any]:
    """Return the options that the user set, with lists in place of click's tuples."""

    def listed(value: Any) -> Any:
        return [listed(item) for item in value] if isinstance(value, tuple) else value

    return {name: listed(value) for name, value in options.items() if value not in (None, ())}


def check_threshold_options(thresholds: tuple[float, float] | None) -> None:
    """Refuse --quantile beside --thresholds, since one of them would be ignored."""
    origin = click.get_current_context().get_parameter_source("quantile")
    if thresholds and origin is not click.core.ParameterSource.DEFAULT:
        raise click.UsageError("Give --quantile or --thresholds, not both.")


def check_output(path: Path, inputs: Iterable[str] = ()) -> None:
    """Refuse, before any work is done, a file that cannot be written or that is an input."""
    if path.exists() and any(os.path.exists(name) and path.samefile(name) for name in inputs):
        raise ValueError(f"{path} is one of the inputs; name another file to write")
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise ValueError(f"cannot write {path}: {folder} is not a folder that you may write to")


def watched() -> bool:
    """Return whether a person is watching, so that a progress bar is of use."""
    return sys.stderr.isatty()
