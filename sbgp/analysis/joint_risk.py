"""The risk table of a fit to three or more series, which commands and reports show."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.stats import binom

from sbgp.aliases import Array
from sbgp.analysis.risk import COLUMNS, answer_columns, round_levels, two_digits
from sbgp.errors import SBGPWarning, warn
from sbgp.inference.joint.result import JointFit
from sbgp.records.series import count

Event = str | int

_RAREST = 1e-6  # beyond this the simulation is rough, and an event is shown only if asked for
# The chance of a count so far out, even at the nearer end of the interval, that makes a warning.
_SURPRISE, _SURPRISE_UNASKED = 0.05, 0.001


def joint_risk_table(
    fit: JointFit,
    levels: Any = None,
    event: Event | None = None,
    weights: ArrayLike | None = None,
    level: float = 0.95,
) -> pd.DataFrame:
    """Tabulate an event at each set of levels, and after it the other usual events.

    Those are "any", at least half, "all", and "sum" if the units agree or there are weights; any
    that is rarer than one block in a million is left out. A warning is raised if the record's count
    of an event is at odds with the fit.

    Args:
        fit: The fit.
        levels: One number for all series, one for each, or a list of lists of either length. If
            the event is "sum", a lone number is the total. None takes for each series the level
            that a tenth of its exceedances pass, rounded up.
        event: "all", "any", "sum" or a least number of series. None is at least half of them, or
            with weights their sum.
        weights: The weight of each series in the sum.
        level: The coverage of the intervals.

    Returns:
        The columns of `sbgp.analysis.risk.risk_table`, with `levels` (a list, which for a sum
        holds the total) and the event in `words`. `readable` turns it into text.
    """
    d, units = len(fit.thresholds), fit.sample.units
    factors = np.ones(d) if weights is None else np.asarray(weights, dtype=float)
    if factors.shape != (d,):
        raise ValueError(f"{d} series need {d} weights, and {factors.size} were given")
    if levels is None:
        excesses = fit.sample.blocks - fit.thresholds
        high = np.nanquantile(np.where(excesses > 0, excesses, np.nan), 0.9, axis=0)
        levels = round_levels(fit.thresholds, high)
    usual: list[Event] = ["any", (d + 1) // 2, "all"]
    usual += ["sum"] * (weights is not None or len(set(units)) == 1)
    if event is None:
        event = usual[1] if weights is None else "sum"
    asked, rows = "any" if event == 1 else "all" if event == d else event, []
    for row in _level_rows(d, levels):
        is_total = asked == "sum" and len(row) == 1
        total = row if is_total else np.array([(factors * row).sum()])
        rows.append(_answer(fit, total if asked == "sum" else row, asked, weights, level))
        warn(_against_the_record(rows[-1], _SURPRISE))
        with warnings.catch_warnings(action="ignore", category=SBGPWarning):
            others = [
                _answer(fit, total if each == "sum" else row, each, weights, level)
                for each in usual
                if each != asked and not is_total
            ]
        for other in others:
            warn(_against_the_record(other, _SURPRISE_UNASKED))
        rows += [other for other in others if other["probability"] >= _RAREST]
    return pd.DataFrame(rows, columns=["levels", "event", "words", *COLUMNS])


def _level_rows(d: int, levels: Any) -> list[Array]:
    """Return each set of levels as an array of one number, or of `d`."""
    nested = np.iterable(levels) and any(map(np.iterable, levels))
    rows = [np.atleast_1d(np.asarray(row, dtype=float)) for row in (levels if nested else [levels])]
    for row in rows:
        if row.shape not in [(1,), (d,)]:
            raise ValueError(f"{d} series need one level or {d}, and {row.size} were given")
    return rows


def _which(d: int, event: Event, weighted: bool = False) -> str:
    """Name the series that an event concerns.

    Example:
        >>> _which(16, 5), _which(3, "sum", weighted=True)
        ('at least 5 of the 16 series', 'the weighted sum of the 3 series')
    """
    opening = {"all": "all", "any": "any of the", "sum": f"the {'weighted ' * weighted}sum of the"}
    return f"{opening.get(str(event), f'at least {event} of the')} {d} series"


def _answer(
    fit: JointFit, levels: Array, event: Event, weights: ArrayLike | None, level: float
) -> dict[str, Any]:
    weights = weights if event == "sum" else None
    bar = levels if len(levels) > 1 else levels[0]
    found = fit.probability(bar, event, weights=weights, level=level)
    observed, among = fit.count(bar, event, weights=weights)
    row = answer_columns(found, fit.sample.blocks_per_year)
    words = _words(fit.sample.units, levels, event, weights is not None)
    about = {"levels": levels.tolist(), "event": event, "words": words, "note": ""}
    return about | row | {"observed": int(observed), "among": int(among)}


def _against_the_record(row: dict[str, Any], surprise: float) -> list[str]:
    """Return a sentence if the count of an event is unlikely anywhere in its fitted interval."""
    seen, among = row["observed"], row["among"]
    too_few = binom.cdf(seen, among, row["lower"]) < surprise
    too_many = binom.sf(seen - 1, among, row["upper"]) < surprise
    return [
        f'The event "{row["words"]}" is in the record {count(seen, "time")}, where the fit expects '
        f"{two_digits(among * row['probability'])}, so its chance is probably "
        f"{'overstated' if too_few else 'understated'}: try another threshold or a narrower season."
    ] * bool(too_few or too_many)


def _words(units: Sequence[str], levels: Array, event: Event, weighted: bool) -> str:
    amounts = [f"{x:,.8g}" for x in levels]
    if len(set(levels)) == 1 and (len(set(units)) == 1 or event == "sum"):
        limit = f"{amounts[0]} {units[0] * (len(set(units)) == 1 and not weighted)}".rstrip()
    else:
        listed = zip(np.broadcast_to(amounts, len(units)), units, strict=True)
        texts = [f"{amount} {unit}".rstrip() for amount, unit in listed]
        shown = texts if len(texts) <= 5 else [*texts[:3], "..."]
        limit = f"their levels ({', '.join(shown)})"
    return f"{_which(len(units), event, weighted)} above {limit}"
