"""Risk tables, and what other assumptions about dependence would have said."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sbgp.aliases import Array
from sbgp.analysis.sample_parts import whole_record
from sbgp.distributions.empirical import pseudo_observations
from sbgp.inference import events, questions
from sbgp.inference.estimate import Estimate, share_draws, with_interval
from sbgp.inference.result import Fit
from sbgp.sample import Exceedances

_PROBABILITY = ["probability", "lower", "upper"]
_YEARS = ["return_period", "period_lower", "period_upper"]
COLUMNS = [*_PROBABILITY, *_YEARS, "observed", "among", "note"]
_TABLED = ("both", "either", "sum", "first|second", "second|first")
_REMOTE = "the estimate rests on a few extreme draws: take this event only as very rare"


def risk_table(fit: Fit, levels: ArrayLike | None = None, level: float = 0.95) -> pd.DataFrame:
    """Tabulate the joint events at each pair of levels.

    An event that the fit cannot answer keeps its row, with NaN and the reason in `note`.

    Args:
        fit: The fit.
        levels: A pair (x1, x2) in the data's units or a list of pairs. None takes the
            exceedances' 90% quantiles and their maxima, rounded up.
        level: The coverage of the intervals.

    Returns:
        One row for each pair and event. The columns are `level1`, `level2` and `event`;
        `probability` per block with `lower` and `upper`; `return_period` in years with
        `period_lower` and `period_upper` (NaN for conditional events and undated data); the count
        `observed` `among` so many blocks; and `note`. `readable` turns it into text.
    """
    sample = fit.region
    if levels is None:
        excesses = np.quantile(fit.steady.sample.excesses, [0.9, 1], axis=0)
        levels = round_levels(sample.thresholds, excesses)
    values = sample.values if sample.blocks is None else sample.blocks
    rows = []
    for pair in questions.level_pairs(levels).reshape(-1, 2):
        for event in _TABLED:
            hits, chances = questions.occurs(values, pair, event)
            row = {"level1": pair[0], "level2": pair[1], "event": event}
            row |= {"observed": hits.sum(), "among": chances.sum()}
            try:
                draws = events.probability_draws(fit, pair, event)
            except ValueError as refusal:
                rows.append(row | {"note": str(refusal)})
                continue
            conditional, note = event in questions.GIVEN, ""
            if sample.blocks is None and not conditional:
                note = "per exceedance, because the exceedance rate is unknown"
            if events.is_remote(fit, draws):
                note = _REMOTE
            yearly = None if conditional or sample.blocks is None else sample.blocks_per_year
            rows.append(row | answer_columns(with_interval(draws, level), yearly) | {"note": note})
    return pd.DataFrame(rows, columns=["level1", "level2", "event", *COLUMNS])


def answer_columns(chance: Estimate, yearly: float | None) -> dict[str, float]:
    """Return a table's entries for a probability, and for its return period if there are years."""
    periods = () if yearly is None else events.to_years(chance, yearly)
    return dict(zip(COLUMNS, [*chance, *periods], strict=False))


def round_levels(thresholds: Array, excesses: Array) -> Array:
    """Return the levels that have these excesses, rounded up to two digits of each excess."""
    steps = 10 ** (np.floor(np.log10(np.maximum(excesses, 1e-9 * np.abs(excesses).max()))) - 1)
    return np.ceil((np.maximum(excesses, 0) + thresholds) / steps - 1e-9) * steps


def compare_assumptions(
    fit: Fit, levels: ArrayLike, anchor: float = 0.9, level: float = 0.95
) -> pd.DataFrame:
    """Compare the fitted probability that both series exceed their levels with three shortcuts.

    All rows share the fitted marginal probabilities p1 and p2, and differ in dependence alone:

    - *independence*: p1 p2;
    - *sBGP*: the fit, whether that is the paper's model or its copula;
    - *asymptotic dependence*: the joint probability is taken to be proportional to the marginal
      ones beyond the `anchor` quantile, so it is c min(p1, p2). The share c is counted in the data,
      at the commoner event whose marginal probabilities keep their ratio and reach 1 - anchor;
    - *complete dependence*: min(p1, p2), which no model can exceed.

    Returns:
        One row for each, with the probability and return period columns of `risk_table`.
    """
    sample, pair = fit.region, questions.level_pairs(levels)
    if pair.ndim != 1:
        raise ValueError(f"assumptions are compared at one pair of levels, got {len(pair)} pairs")
    if not 0 < anchor < 1:
        raise ValueError(f"the anchor must lie strictly between 0 and 1, got {anchor}")
    ranks = pseudo_observations(whole_record(sample))
    tails = np.stack([events.probability_draws(fit, pair, e) for e in ("first", "second")], axis=1)
    if not tails[0].all():
        name = sample.names[int(tails[0].argmin())]
        raise ValueError(f"the fitted tail of {name} ends below its level: choose a lower one")
    commoner = tails[0] * (1 - anchor) / tails[0].max()
    together = int((ranks > 1 - commoner).all(axis=1).sum())
    rarer = max(int((ranks > 1 - commoner).sum(axis=0).min()), 1)
    shares = share_draws(together, rarer, len(tails), stream=1)
    answers = {
        "independence": tails.prod(axis=1),
        "sBGP": events.probability_draws(fit, pair, "both"),
        "asymptotic dependence": shares * tails.min(axis=1),
        "complete dependence": tails.min(axis=1),
    }
    rows = [
        answer_columns(with_interval(x, level), sample.blocks_per_year) for x in answers.values()
    ]
    index = pd.Index(answers, name="assumption")
    return pd.DataFrame(rows, index=index, columns=[*_PROBABILITY, *_YEARS])


def level_table(fit: Fit, years: ArrayLike = (10, 100), level: float = 0.95) -> pd.DataFrame:
    """Return each series' return levels as text, with as many decimals as their intervals need.

    A period whose level lies below the threshold is left blank.
    """
    periods, sample, rows = questions.return_periods(years).ravel(), fit.region, {}
    for j, (name, unit) in enumerate(zip(sample.names, sample.units, strict=True)):
        rate = fit.law(0).single(j, sample.thresholds[j : j + 1])[0, 0]
        inside, texts = periods[periods * questions.blocks_per_year(sample) * rate >= 1], []
        if len(inside):
            found = np.array(fit.return_level(inside, j, level))
            width = max((found[2] - found[1]).min(), 1e-12)
            form = f"{{:,.{int(max(np.ceil(0.5 - np.log10(width)), 0))}f}}"
            texts = [f"{form} ({form} to {form})".format(*column) for column in found.T]
        rows[f"{name} ({unit})" if unit else name] = pd.Series(texts, inside, dtype=object)
    table = pd.DataFrame(rows).reindex(periods).fillna("")
    return table.rename(index="{:g} years".format).T


def side_by_side(fits: Mapping[str, Fit], levels: ArrayLike, level: float = 0.95) -> pd.DataFrame:
    """Return the main answers of several fits to one sample as text, with a column for each.

    The rows are the tail indices, the 100-year levels if the data have dates, and the event that
    both series exceed one pair of `levels`, if that lies in the modelled region.
    """
    columns = {}
    for label, fit in fits.items():
        summary, dated = fit.summary(level), fit.sample.blocks_per_year is not None
        texts = {name: interval_text(*summary.loc[name]) for name in ("xi1", "xi2")}
        if dated:
            found = level_table(fit, 100, level).iloc[:, 0]
            texts |= {f"100-year level of {name}": text for name, text in found.items()}
        if not questions.refusal(fit.region, questions.level_pairs(levels), "both"):
            ask, what = fit.probability, "Probability of"
            if dated:
                ask, what = fit.return_period, "Return period (years) of"
            event = describe(fit.sample, levels, "both")
            texts[f"{what} {event}"] = period_text(*ask(levels, level=level))
        columns[label] = texts
    return pd.DataFrame(columns)


def readable(table: pd.DataFrame, sample: Exceedances) -> pd.DataFrame:
    """Turn a `risk_table` into plain text, with the events in words and the intervals in place."""
    if "words" in table:  # as for many series
        words = list(table["words"])
    else:
        words = [describe(sample, (r.level1, r.level2), r.event) for r in table.itertuples()]
    columns = {
        "Event": words,
        "Probability": [interval_text(*row) for row in table[_PROBABILITY].to_numpy()],
        "Return period (years)": [period_text(*row) for row in table[_YEARS].to_numpy()],
        "Observed": [f"{r.observed} of {r.among}" for r in table.itertuples()],
        "Note": list(table["note"]),
    }
    return pd.DataFrame({name: cells for name, cells in columns.items() if any(cells)})


def describe(sample: Exceedances, levels: ArrayLike, event: str) -> str:
    """Put an event into words, such as "Brussels > 20 mm and Nivelles > 20 mm"."""
    pair, names, units = questions.level_pairs(levels, event), sample.names, sample.units
    first, second = (f"{names[j]} > {pair[j]:g} {units[j]}".rstrip() for j in (0, 1))
    unit = units[0] if units[0] == units[1] else ""
    return {
        "both": f"{first} and {second}",
        "either": f"{first} or {second}",
        "first": first,
        "second": second,
        "first|second": f"{first}, given {second}",
        "second|first": f"{second}, given {first}",
        "sum": f"{names[0]} + {names[1]} > {pair.sum():g} {unit}".rstrip(),
    }[event]


def interval_text(estimate: float, lower: float, upper: float) -> str:
    """Write an estimate and its interval to two digits; empty where there is no estimate.

    Example:
        >>> interval_text(3.04, 0.0123, 1234)
        '3.0 (0.012 to 1,200)'
    """
    if np.isnan(estimate):
        return ""
    return f"{two_digits(estimate)} ({two_digits(lower)} to {two_digits(upper)})"


def period_text(estimate: float, lower: float, upper: float) -> str:
    """Write a return period as `interval_text` does. Beyond a bounded tail the wait is endless."""
    return interval_text(estimate, lower, upper).replace("inf", "never")


def two_digits(value: float) -> str:
    """Write a number to two significant digits, without an exponent unless it is extreme."""
    rounded = float(f"{value:.2g}")
    if not 1e-5 <= abs(rounded) < 1e9:
        return f"{rounded:.2g}"
    return f"{rounded:,.{max(0, 1 - int(np.floor(np.log10(abs(rounded)))))}f}"
