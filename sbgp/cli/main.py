"""The `sbgp` command. Commands import what they compute with only when they run."""

import atexit
import gc
import sys
import warnings
from collections.abc import Sequence

import click

from sbgp.cli.fetch import fetch
from sbgp.cli.fit import fit
from sbgp.cli.inspect import inspect
from sbgp.cli.map import map_pairs
from sbgp.cli.report import report
from sbgp.cli.sweep import sweep
from sbgp.cli.train import train
from sbgp.errors import SBGPWarning
from sbgp.publish.wording import as_flags

_REFUSED, _INTERRUPTED = 1, 130


@click.group(
    commands=[inspect, fit, map_pairs, report, sweep, train, fetch],
    context_settings={
        "help_option_names": ["-h", "--help"],
        "show_default": True,
        "max_content_width": 100,
    },
)
@click.version_option(package_name="sbgp", message="sbgp %(version)s")
def sbgp() -> None:
    """Joint extremes of two or more series, by the sub-asymptotic generalized Pareto model.

    \b
    Example:
      sbgp inspect synthetic --pair Brussels Nivelles
      sbgp report synthetic --pair Brussels Nivelles --season 09-21:12-21 --block 7
    """


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. A refusal is one line on standard error."""
    if arguments is None and sys.argv[1:2] == ["fit"] and "xarray" not in sys.modules:
        _start_quickly()
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always", SBGPWarning)
        try:
            status = sbgp.main(arguments, "sbgp", standalone_mode=False, obj=raised)
        except click.exceptions.NoArgsIsHelpError as error:
            error.show()
            return error.exit_code
        except click.UsageError as error:
            command = error.ctx.command_path if error.ctx else "sbgp"
            return _refuse(f"{error.format_message()} (see {command} --help)", error.exit_code)
        except click.Abort:
            return _refuse("interrupted", _INTERRUPTED)
        except (ValueError, OSError, MemoryError) as error:
            return _refuse(str(error) or type(error).__name__, _REFUSED)
    for message in dict.fromkeys(str(warning.message) for warning in raised):
        click.echo(f"Warning: {as_flags(message)}", err=True)
    return status or 0


def _start_quickly() -> None:
    """Spare a process that makes one fit, and then ends, costs that it does not need."""
    # Xarray would import all of Dask, only to learn that no array is Dask's.
    sys.modules.setdefault("dask", None)  # type: ignore[arg-type]
    gc.set_threshold(200_000)  # imports and parsing make many objects, and little garbage
    atexit.register(gc.freeze)  # nor is there any point in collecting it at the end


def _refuse(cause: str, status: int) -> int:
    click.echo(f"sbgp: {as_flags(' '.join(cause.split()))}", err=True)
    return status


if __name__ == "__main__":
    sys.exit(main())
