"""The sentences of a report that depend on the data, the method or the covariates.

They are plain text, since they may hold users' names. Only `PRIORS`, `parameters` and `assumed`
are Markdown.
"""

from collections.abc import Sequence
from html import escape

import numpy as np
import pandas as pd

from sbgp.analysis.risk import describe, two_digits
from sbgp.inference.estimate import Estimate
from sbgp.inference.result import METHODS, TO_COPULA, Fit
from sbgp.publish.settings import climate_of, covariates_of
from sbgp.publish.wording import as_flags

PRIORS = r"""
The data fix little more than the products $\beta_j\xi_j$, so the prior has a say in the tail
indices. Ours is flat in $\log\beta_j$, and the paper's is flat in $\beta_j$. The table changes
that part alone, and keeps our prior for the other parameters. An answer that differs between the
two is not settled by the data.
"""

_COPULA = r"""
Each series has a generalized Pareto tail. Its shape $\xi$ says how heavy the tail is, which has an
end if $\xi<0$, and its scale $\sigma$ is the size of a typical excess. The tails are joined by the
dependence of the sBGP distribution. $\chi(0.99)$ is the chance that one series is in the top
hundredth of all its observations when the other is, and $\chi(0.999)$ the same for the top
thousandth. At $\eta=1$ the most extreme values still come together, and below 1 they eventually
part. The parameters $\kappa$, $\sigma_T$ and $w$ trade against each other, and mean little alone.
"""
_EFFECTS = """
These describe the record's average conditions. The remaining rows say how much each covariate moves
the threshold and the scale of the first and the second series.
"""
_PAPERS = r"""
This is the paper's model, fitted by the {}. The tail indices $\xi_1$ and $\xi_2$ say how heavy each
tail is, and $\beta_1$ and $\beta_2$ carry the units. The weight $w$ governs dependence at the
levels observed, and $\eta$ its fate in the limit: at $\eta=1$ the most extreme values still come
together, and below 1 they eventually part. The shift $\sigma_T$ lets one series exceed its
threshold without the other.
"""
# An extremal index whose interval ends below this shows clusters.
_CLUSTERED = 0.9


def answer(fit: Fit, row: pd.Series, level: float) -> str:
    """Put a row of a `risk_table` into one sentence of plain text."""
    words = row.get("words") or describe(fit.sample, (row.level1, row.level2), row.event)
    event = f'The event "{words}"'
    interval = f"{100 * level:g}% interval"
    if np.isnan(row.probability):
        return f"{event} has no estimate: {row.note}."
    if row.note and fit.sample.blocks is not None:
        return f"{event} lies so far beyond the record that {row.note}."
    if np.isnan(row.return_period):
        chance, low, high = map(two_digits, row[["probability", "lower", "upper"]])
        return f"{event} has a chance of {chance} per observation ({interval}: {low} to {high})."
    if np.isinf(row.return_period):
        return f"{event} does not happen under the fit, whose tails end below these levels."
    years, low, high = map(two_digits, row[["return_period", "period_lower", "period_upper"]])
    ends = f"{low} to {high} years"
    if np.isinf(row.period_upper):
        ends = "possibly never" if np.isinf(row.period_lower) else f"{low} years to never"
    when = f", {conditions}" if (conditions := _conditions(fit)) else ""
    return f"{event} happens once in {years} years on average{when} ({interval}: {ends})."


def caveats(fit: Fit, chosen: bool) -> str:
    """Return what must be said with the answer; `chosen` is whether the user set the levels."""
    pointed = fit.method in ("copula", "joint") or any(TO_COPULA in text for text in fit.warnings)
    parts = [
        "It depends on the threshold, as a warning below explains." * _drifts(fit),
        "These data are synthetic." * fit.sample.synthetic,
        "No levels were given, so these are examples." * (not chosen),
        as_flags(TO_COPULA) * (not pointed),
    ]
    return " ".join(filter(None, parts))


def levels_caption(fit: Fit) -> str:
    """Head the table of each series' return levels, which a drifting tail affects the most."""
    doubt = "These levels depend on the threshold: see the warning above. " * _drifts(fit)
    return f"{doubt}The level that each series exceeds once in:"


def _drifts(fit: Fit) -> bool:
    return any(text.startswith("The answer depends on the threshold") for text in fit.warnings)


def reading_the_table(fit: Fit, block: int | None, season: object) -> str:
    """Say what the probabilities, periods and counts of a risk table mean."""
    unit = f"block of {block} days" if block and block > 1 else "observation"
    unless = ", unless the event is conditional" * (fit.method != "joint")
    parts = [f"Each probability is per {unit}{unless}."]
    if block and block > 1:
        parts.append("The series may reach their maxima on different days of a block.")
    if fit.sample.blocks_per_year is None:
        parts.append("These data have no dates, so nothing can be said in years.")
    else:
        within = ", and counts only the season that was fitted" if season else ""
        parts.append(f"A return period is the mean number of years between such events{within}.")
    if conditions := _conditions(fit):
        parts.append(
            f"The estimates hold {conditions}, whereas the observed counts are those of the "
            "whole record."
        )
    return " ".join(parts)


def carried(fit: Fit, panel: bool = False) -> str:
    """Say, for a caption, how the covariates have moved the data that a figure shows."""
    moved = f"as they would be {_conditions(fit)}" if climate_of(fit) else ""
    if panel and covariates_of(fit):
        return (
            f"The return levels show the data {moved or 'as they are'}. In the other panels the "
            "covariates' effects are taken out."
        )
    dashes = " The dashed lines are the year's highest thresholds." * (
        "season" in covariates_of(fit)
    )
    return (f"The data are shown {moved}." * bool(moved) + dashes).strip()


def data(fit: Fit, block: int | None, season: object, already: Sequence[str] = ()) -> str:
    """Describe the record and its thresholds, with the notes that are not among `already`."""
    sample, steady = fit.sample, fit.steady.sample
    first, second = sample.names
    kind = f"maxima over {block} days" if block and block > 1 else "observations"
    period = "" if sample.years is None else f" from {sample.years.min()} to {sample.years.max()}"
    days = season if isinstance(season, str) else ":".join(season or ())  # type: ignore[arg-type]
    u = [f"{x:.4g} {unit}".strip() for x, unit in zip(steady.thresholds, sample.units, strict=True)]
    follow = "follow the covariates, and in average conditions " * bool(covariates_of(fit))
    notes = _unsaid(sample.notes, already)
    return (
        f"{first} and {second} share {sample.n_blocks:,} {kind}{period}"
        f"{f', in the season {days}' if days else ''}. The thresholds {follow}are {u[0]} "
        f"and {u[1]}, which leaves {len(steady):,} exceedances. {_paragraph(notes)}"
    )


def assumed(notes: Sequence[str], already: Sequence[str] = ()) -> str:
    """List what was assumed in reading a record, apart from the warnings `already` shown."""
    items = "".join(f"<li>{escape(_paragraph([text]))}</li>" for text in _unsaid(notes, already))
    if not items:
        return "Nothing else had to be assumed." if notes else "Nothing had to be assumed."
    return f'This was assumed in reading the data:\n\n<ul class="mathjax_ignore">{items}</ul>'


def _unsaid(notes: Sequence[str], already: Sequence[str]) -> list[str]:
    said = set(map(as_flags, already))
    return [text for text in dict.fromkeys(map(as_flags, notes)) if text not in said]


def parameters(fit: Fit) -> str:
    """Explain the rows of a fit's summary."""
    if fit.method != "copula":
        return _PAPERS.format(f"method `{fit.method}` ({METHODS[fit.method]})")
    return _COPULA + _EFFECTS * bool(covariates_of(fit))


def remarks(fit: Fit) -> str:
    """Return those remarks of a fit that have no other place in the report."""
    elsewhere = (TO_COPULA, *fit.sample.notes)
    return _paragraph([as_flags(text) for text in fit.remarks if text not in elsewhere])


def runs(fit: Fit, index: Estimate) -> str:
    """Read the extremal index of a fit's exceedances."""
    if index.upper >= _CLUSTERED:
        return f"Here it is {index:.2f}, which is no clear sign of marked clustering."
    allowed = fit.method == "copula" and fit.sample.times is not None
    return (
        f"Here it is {index:.2f}, so they do. "
        + ("The intervals allow for that" if allowed else "The intervals are therefore too narrow")
        + (", but" if allowed else ", and")
        + " every observation of a run counts as an event. Longer blocks would count a run once."
    )


def _conditions(fit: Fit) -> str:
    return " ".join(
        f"in the climate of {value:g}" if name == "year" else f"with {name} at {value:.4g}"
        for name, value in sorted(climate_of(fit).items(), key=lambda item: item[0] != "year")
    )


def _paragraph(texts: Sequence[str]) -> str:
    """Join messages as sentences. One that starts with "the" gets its capital; a name keeps its."""
    capitals = (f"T{text[1:]}" if text.startswith("the ") else text for text in texts)
    return " ".join(text.removesuffix(".") + "." for text in capitals)
