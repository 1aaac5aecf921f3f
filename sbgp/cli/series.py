"""The options that choose the series, and the events to ask about, in `fit` and `report`."""

import math
import os
import re
from dataclasses import fields
from itertools import takewhile
from typing import Any

import click

from sbgp.cli import options
from sbgp.records.options import Options

# A position has a comma of its own, and is known by its decimal points.
_SITE = re.compile(r"\s*(-?\d+\.\d+[NS]?,\s*-?\d+\.\d+[EW]?|[^,]+)")
_NUMERAL = re.compile(r"-?[\d.][-\d.,eE]*")
_RIVALS = [
    ("pair", "sites"),
    ("thresholds", "threshold"),
    ("levels", "level"),
    ("event", "at_least"),
]


class _Numbers(click.ParamType):
    """One number, or several with commas between them."""

    name = "numbers"

    def convert(self, value: Any, param: Any, ctx: click.Context | None) -> list[float]:
        try:
            numbers = [float(part) for part in value.split(",")]
        except ValueError:
            numbers = [math.nan]
        if not all(map(math.isfinite, numbers)):
            self.fail(f"{value!r} is not a number, or numbers with commas between.", param, ctx)
        return numbers


class Command(click.Command):
    """Says how to give a number for each series, where they were given with spaces between."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        for place, flag in enumerate(args):
            numbers = list(takewhile(_NUMERAL.fullmatch, args[place + 1 :]))
            expected = 2 if flag in ("--levels", "--thresholds") else 1
            # A source may have a number for its name, such as the folder 2020.
            surplus = not all(map(os.path.exists, numbers[expected:]))
            if expected == 2 and (surplus or len(numbers) == 1):
                ctx.fail(
                    f"{flag} takes two numbers, for a pair; did you mean {flag[:-1]}? It takes one "
                    "number for all the series, or one for each with commas between."
                )
            if surplus and flag in ("--level", "--threshold", "--weights"):
                ctx.fail(f"{flag} takes its numbers with commas between: {','.join(numbers)}.")
        return super().parse_args(ctx, args)


asking = options.together(
    click.option(
        "--pair",
        nargs=2,
        metavar="A B",
        help="Two columns, sites or points lat,lon. Not needed if there are just two series.",
    ),
    click.option(
        "--thresholds",
        nargs=2,
        type=float,
        metavar="U1 U2",
        help="A pair's thresholds in the data's units, in place of --quantile.",
    ),
    click.option(
        "--levels",
        nargs=2,
        type=float,
        multiple=True,
        metavar="X1 X2",
        help="A pair's levels, whose joint probabilities and return periods you want. May be "
        "repeated.",
    ),
    click.option(
        "--sites",
        multiple=True,
        metavar="A,B,C",
        help="Any number of columns, sites or points, with commas between them. May be repeated."
        "  [default: every series]",
    ),
    click.option(
        "--threshold",
        type=_Numbers(),
        metavar="U[,U...]",
        help="One threshold for all the series, or one for each, in place of --quantile.",
    ),
    click.option(
        "--level",
        type=_Numbers(),
        multiple=True,
        metavar="X[,X...]",
        help="One level for all the series, or one for each. With --event sum, one number is the "
        "total. May be repeated.",
    ),
    click.option(
        "--event",
        type=click.Choice(["all", "any", "sum"]),
        help="Of three or more series, which must exceed their levels.  [default: at least half; "
        "with --weights, sum]",
    ),
    click.option(
        "--at-least",
        type=click.IntRange(min=1),
        metavar="K",
        help="Of three or more series, ask that K or more exceed their levels.",
    ),
    click.option(
        "--weights",
        type=_Numbers(),
        metavar="W,W,...",
        help="The weight of each of three or more series in their sum.",
    ),
    click.option(
        "--pool/--no-pool",
        default=None,
        help="Whether three or more series borrow their tail shapes from each other.  [default: "
        "if they are alike]",
    ),
)


def merged(chosen: dict[str, Any]) -> dict[str, Any]:
    """Return a command's options as a report's parameters, with None for those not given."""
    chosen = dict(chosen)
    reading = {field.name: chosen.pop(field.name) for field in fields(Options)}
    sites = [name.strip() for text in chosen["sites"] for name in _SITE.findall(text)]
    if chosen["sites"] and len(sites) < 2:
        raise click.UsageError("--sites needs two series or more, with commas between them.")
    settings = dict.fromkeys(chosen) | options.given(chosen) | {"sites": sites or None}
    for name, rival in _RIVALS:
        if settings[name] is not None and settings[rival] is not None:
            raise click.UsageError(f"Give --{name} or --{rival.replace('_', '-')}, not both.")
        if rival != "sites":
            settings[name] = settings.pop(rival) or settings[name]
    options.check_threshold_options(settings["thresholds"])
    return settings | {"read_options": options.given(reading)}
