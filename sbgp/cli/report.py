"""`sbgp report`."""

from pathlib import Path
from typing import Any

import click

from sbgp.cli import modelling, options, series
from sbgp.errors import warn

_HELP = f"""Write how often two or more series are high together, with the fit and its checks, as
one page.

{options.SOURCES} The page needs no other file and no network.

\b
Example:
  sbgp report RR_STAID*.txt --block 7 --at-least 5 --level 40
"""


@click.command(
    cls=series.Command,
    help=_HELP,
    short_help="Write return periods and diagnostics as an HTML page.",
)
@series.asking
@options.analysis
@options.gaps
@modelling.model("copula")
@click.option(
    "--out", "-o", default="report.html", type=options.NEW_FILE, help="The page to write."
)
@options.reading
def report(sources: tuple[str, ...], out: Path, **chosen: Any) -> None:
    """Write how often two or more series are high together, as one page."""
    settings = series.merged(chosen)  # its Nones override the chapter's examples
    options.check_output(out, [*sources, *chosen["covariates"], chosen["estimator"] or ""])

    from sbgp.publish.report import subject, write_report

    source = sources[0] if len(sources) == 1 else list(sources)
    results = write_report(out, progress=options.watched(), source=source, **settings)
    warn(results["warnings"].splitlines())
    click.echo(
        f"Wrote {out}: {results['n_exceedances']:,} exceedances of {subject(results)}.\n"
        f"{results['answer']}"
    )
