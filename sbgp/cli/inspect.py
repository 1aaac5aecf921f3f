"""`sbgp inspect`."""

import json
from typing import Any
from warnings import WarningMessage

import click

from sbgp.cli import options
from sbgp.errors import SBGPWarning
from sbgp.publish.wording import as_flags

_FORMAT_VERSION = 1
_HELP = f"""Show what is read from a source, before anything is fitted.

For each series that is its unit, period, step, share missing and five largest values with their
dates. All that was assumed follows, as notes or, where it is doubtful, as warnings.

{options.SOURCES}

\b
Example:
  sbgp inspect gauges --pair Perpignan Lille
"""


@click.command(help=_HELP, short_help="Show what is read from a source.")
@click.argument("sources", nargs=-1, required=True, metavar="SOURCE...")
@click.option("--pair", nargs=2, metavar="A B", help="Only these two series.")
@click.option("--site", multiple=True, metavar="SITE", help="Only this series. May be repeated.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object in place of text.")
@options.reading
@click.pass_obj
def inspect(
    raised: list[WarningMessage],
    sources: tuple[str, ...],
    pair: tuple[str, str] | None,
    site: tuple[str, ...],
    as_json: bool,
    **reading: Any,
) -> None:
    """Show what is read from a source, before anything is fitted."""
    from sbgp.files import stamp
    from sbgp.records.frames import as_record
    from sbgp.records.inspection import facts, overview
    from sbgp.records.series import notes_of, with_notes
    from sbgp.records.sources import load

    sites = [*(pair or ()), *site] or None
    data = load(list(sources), sites=sites, progress=options.watched(), **options.given(reading))
    try:  # what a fit would assume in addition
        data = with_notes(data, notes_of(as_record(data)))
    except ValueError as obstacle:
        data = with_notes(data, [str(obstacle)])
    doubts = dict.fromkeys(str(w.message) for w in raised if issubclass(w.category, SBGPWarning))
    notes = [as_flags(note) for note in notes_of(data) if note not in doubts]
    synthetic = bool(data.attrs.get("synthetic"))
    if as_json:
        whole = {"synthetic": synthetic, "series": facts(data), "notes": notes}
        whole["warnings"] = [as_flags(text) for text in doubts]
        click.echo(json.dumps(stamp("inspection", _FORMAT_VERSION) | whole, indent=2))
        return
    paragraphs = []
    for name, row in overview(data).iterrows():
        lines = [f"  {label:<9}{text}" for label, text in row.items() if text]
        paragraphs.append("\n".join([f"{name}{' (synthetic)' * synthetic}", *lines]))
    paragraphs.append("\n".join(f"Note: {note}" for note in notes))
    click.echo("\n\n".join(filter(None, paragraphs)))
