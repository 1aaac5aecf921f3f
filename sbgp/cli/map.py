"""`sbgp map`."""

from pathlib import Path
from typing import Any

import click

from sbgp.cli import modelling, options
from sbgp.publish.wording import as_flags

_PICTURES = (".png", ".pdf", ".svg")
_PAIR = ["site1", "site2", "distance", "n_exceedances"]
_PAPERS, _COPULAS = ["eta", "xi1", "xi2", "sigma_t", "w"], ["chi(0.99)", "chi(0.999)", "xi1", "xi2"]
_HELP = f"""Fit one site against every other, or all pairs of sites.

{options.SOURCES}

A pair that cannot be fitted is recorded with its reason, and the others go on. The picture is a
map of each parameter around the reference, or else dependence against distance.

\b
Example:
  sbgp map flanders --reference Brussels --season 09-21:12-21 --block 7 \\
      --method copula --levels 30 30 -o map.nc -o map.png
"""


@click.command("map", help=_HELP)
@click.option(
    "--reference",
    metavar="SITE",
    help="The site, or point lat,lon, to fit against every other. Without it, all pairs.",
)
@click.option(
    "--levels",
    nargs=2,
    type=float,
    metavar="X1 X2",
    help="Levels whose joint return period you want for each pair. X1 is the reference's.",
)
@options.analysis
@options.gaps
@modelling.model("neural")
@click.option(
    "--out",
    "-o",
    "outputs",
    multiple=True,
    type=options.NEW_FILE,
    help="A file to write: everything (.nc), a table (.csv) or a picture (.png, .pdf, .svg). "
    "May be repeated. Without it the estimates are printed.",
)
@click.option(
    "--jobs", "-j", metavar="N", default=1, type=click.IntRange(min=1), help="Local processes."
)
@click.option(
    "--scheduler",
    metavar="ADDRESS",
    help="A Dask scheduler, in place of --jobs. It needs sbgp installed, as its workers do.",
)
@click.option("--checkpoint", type=options.FOLDER, help="Where finished work is kept, to resume.")
@options.reading
def map_pairs(
    sources: tuple[str, ...],
    reference: str | None,
    levels: tuple[float, float] | None,
    quantile: float,
    season: str | None,
    block: int | None,
    max_missing: float,
    method: str | None,
    estimator: str | None,
    covariates: tuple[str, ...],
    at: float | dict[str, float] | None,
    coverage: float,
    seed: int,
    outputs: tuple[Path, ...],
    jobs: int,
    scheduler: str | None,
    checkpoint: Path | None,
    **reading: Any,
) -> None:
    """Fit one site against every other, or all pairs of sites."""
    if at is not None and not levels:
        raise click.UsageError("--at changes only the return periods of a map: give --levels too.")
    for path in outputs:
        if path.suffix.lower() not in (".nc", ".csv", *_PICTURES):
            raise click.UsageError(f"{path} must end in .nc, .csv, .png, .pdf or .svg.")
        options.check_output(path, [*sources, *covariates])

    from sbgp.analysis import stored
    from sbgp.analysis.pairs import fit_pairs, pairs_table
    from sbgp.publish.settings import check_climate, choose_method, read_covariates
    from sbgp.publish.spreadsheet import write_csv
    from sbgp.records.blocks import block_maxima
    from sbgp.records.series import notes_of
    from sbgp.records.sources import load

    method = choose_method(method, estimator, "copula" if covariates else "neural")
    given = read_covariates(covariates)
    check_climate(given, at)
    data = load(list(sources), progress=options.watched(), **options.given(reading))
    pictures = [path for path in outputs if path.suffix.lower() in _PICTURES]
    if pictures and "lat" not in data.coords:
        raise ValueError(f"these sites have no coordinates, so {pictures[0]} cannot be drawn")
    maxima = block_maxima(data, block, season, max_missing)
    pairs = fit_pairs(
        maxima,
        reference,
        quantile,
        method,
        seed,
        level=coverage,
        estimator=estimator,
        covariates=given,
        levels=levels,
        at=at,
        workers=jobs,
        scheduler=scheduler,
        checkpoint=checkpoint,
        progress=options.watched(),
    )
    table = pairs_table(pairs)
    failures = table["failure"][table["failure"] != ""]
    if len(failures) == len(table):
        raise ValueError(f"no pair could be fitted; the first failed because {failures.iloc[0]}")
    for path in outputs:
        if path.suffix.lower() == ".nc":
            stored.write(pairs, path)
        elif path.suffix.lower() == ".csv":
            write_csv(table, path)
    for path in pictures:
        from sbgp.publish.map_figure import write_figure

        write_figure(pairs, path)
    if not outputs:
        effects = [name for name in pairs["parameter"].values if ": threshold" in name]
        names = [*_PAIR, *(_COPULAS if method == "copula" else _PAPERS), "return_period", *effects]
        shown = table[[name for name in names if name in table]]
        click.echo(shown.to_string(index=False, float_format="{:.3f}".format))
    doubts = {str(warning.message) for warning in click.get_current_context().obj or ()}
    for note in (note for note in notes_of(maxima) if note not in doubts):
        click.echo(f"Note: {as_flags(note)}", err=True)
    kind = "synthetic pairs" if data.attrs.get("synthetic") else "pairs"
    written = f" Wrote {', '.join(map(str, outputs))}." if outputs else ""
    click.echo(f"Fitted {len(table) - len(failures):,} of {len(table):,} {kind}.{written}")
