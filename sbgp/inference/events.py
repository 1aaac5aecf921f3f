"""Probabilities, return periods and return levels of a fit, in the units of the data.

A fit describes only the blocks in which at least one series is above its threshold u: an
L-shaped region. About the other blocks it is silent, so an event that reaches outside the region
is refused.

=================  =======================  ==========================
event              meaning                  inside the region if
=================  =======================  ==========================
"both"             X1 > x1 and X2 > x2      x1 >= u1 or x2 >= u2
"either"           X1 > x1 or X2 > x2       x1 >= u1 and x2 >= u2
"first"            X1 > x1                  x1 >= u1
"second"           X2 > x2                  x2 >= u2
"first|second"     X1 > x1 given X2 > x2    x2 >= u2
"second|first"     X2 > x2 given X1 > x1    x1 >= u1
"sum"              X1 + X2 > x1 + x2        x1 + x2 >= u1 + u2
=================  =======================  ==========================

A sum may have weights, which then stand before each term. Answers involve no random numbers.
"""

import numpy as np
from numpy.typing import ArrayLike

from sbgp.aliases import Array
from sbgp.errors import warn
from sbgp.inference.estimate import Estimate, tail_levels, with_interval
from sbgp.inference.protocols import Fitted as Fitted
from sbgp.inference.protocols import Law as Law
from sbgp.inference.questions import (
    ALONE,
    GIVEN,
    blocks_per_year,
    level_pairs,
    margin_index,
    refusal,
    return_periods,
    sum_weights,
    threshold_text,
)
from sbgp.inference.totals import sum_levels

MOST_DRAWS = 1000


def probability(
    fit: Fitted,
    levels: ArrayLike,
    event: str = "both",
    level: float = 0.95,
    *,
    weights: ArrayLike | None = None,
) -> Estimate:
    """Return the probability of an event in one block.

    A fit to bare excesses has no rate. Its probabilities are per exceedance, with a warning.

    Args:
        fit: The fit.
        levels: A pair (x1, x2) in the data's units, or k pairs with shape (k, 2). One number is
            the level of both series, or for "sum" the total.
        event: "both", "either", "first", "second", "first|second", "second|first" or "sum".
        level: The coverage of the interval.
        weights: For "sum", two positive factors. With them, the series may have unlike units.
    """
    values = probability_draws(fit, levels, event, weights=weights)
    if fit.sample.blocks is None and event not in GIVEN:
        warn(
            "this fit has excesses only, so the probability is per exceedance and not per block; "
            "make the sample with sbgp.exceedances to include the exceedance rate"
        )
    _doubt_remote(fit, values)
    return with_interval(values, level)


def return_period(
    fit: Fitted,
    levels: ArrayLike,
    event: str = "both",
    level: float = 0.95,
    *,
    weights: ArrayLike | None = None,
) -> Estimate:
    """Return the mean number of years between blocks with the event, 1 / (p * blocks per year).

    With a season, only events within the season count. The arguments are those of `probability`.
    """
    if event in GIVEN:
        raise ValueError(
            f"the conditional event {event!r} has a probability but no return period; "
            "ask for that of 'both'"
        )
    yearly = blocks_per_year(fit.region)
    values = probability_draws(fit, levels, event, weights=weights)
    _doubt_remote(fit, values)
    return to_years(with_interval(values, level), yearly)


def is_remote(fit: Fitted, values: Array) -> bool:
    """Say whether a mean probability is the work of a few extreme draws."""
    return fit.method == "copula" and (values[0] > 1.001 * with_interval(values, 0.95).upper).any()


def _doubt_remote(fit: Fitted, values: Array) -> None:
    if is_remote(fit, values):
        warn(
            "an event is so far beyond the record that its estimate rests on a few extreme draws, "
            "and lies outside its own 95% interval: take it only as very rare",
            stacklevel=4,
        )


def return_level(
    fit: Fitted,
    years: ArrayLike,
    margin: int | str = 0,
    level: float = 0.95,
    *,
    weights: ArrayLike | None = None,
) -> Estimate:
    """Return the level that one series, or the sum, exceeds once in `years` years on average.

    Args:
        fit: The fit.
        years: One return period, or several.
        margin: 0, 1, the name of a series, or "sum".
        level: The coverage of the interval.
        weights: For "sum", two positive factors.
    """
    region, periods = fit.region, return_periods(years)
    yearly, summed = blocks_per_year(region), margin == "sum" and margin not in region.names
    factors, chances = (
        sum_weights(weights, "sum" if summed else "first"),
        1 / yearly / periods.ravel(),
    )
    if summed:
        name, edge = "the sum", f"the sum of the thresholds ({factors @ region.thresholds:.6g})"
        commonest = probability_draws(fit, region.thresholds, "sum", 0, weights=weights)[0]
    else:
        j = margin_index(region, margin)
        name, edge = region.names[j], f"its threshold ({threshold_text(region, j)})"
        commonest = fit.law(0).single(j, region.thresholds[j : j + 1])[0, 0]
    if (chances > commonest).any():
        raise ValueError(
            f"the {periods.min():g}-year level of {name} is below {edge}, outside the modelled "
            f"region: ask for more than {1 / (yearly * commonest):.3g} years, or fit at a lower "
            "threshold"
        )
    if summed:
        found, cut = sum_levels(fit, chances, factors, level, MOST_DRAWS)
    else:
        values, cut = fit.law(MOST_DRAWS).level(j, chances)
        found = with_interval(values, level)
    if cut.mean(axis=0).max() > tail_levels(level)[0]:
        warn(f"the interval is cut at the threshold of {name}, where the model ends")
    return Estimate.of(np.reshape(found, (3, *periods.shape)))


def probability_draws(
    fit: Fitted,
    levels: ArrayLike,
    event: str,
    most: int = MOST_DRAWS,
    *,
    weights: ArrayLike | None = None,
) -> Array:
    """Return the estimate of `probability` (row 0) and its value in up to `most` draws."""
    pairs, factors = level_pairs(levels, event), sum_weights(weights, event)
    if np.ndim(levels) == 0 and event == "sum":
        pairs = pairs * 2 / factors.sum()
    x, law = pairs.reshape(-1, 2), fit.law(most)
    for pair in x:
        if reason := refusal(fit.region, pair, event, weights):
            raise ValueError(reason)

    def single(j: int) -> Array:
        return law.single(j, x[:, j])

    if event == "sum":
        values = law.total(x @ factors, factors)
    elif event in ALONE:
        values = single(ALONE[event])
    elif event == "both":
        values = law.both(x)
    elif event == "either":
        values = np.minimum(single(0) + single(1) - law.both(x), 1)
    else:
        given = single(GIVEN[event])
        if not given[0].all():
            name = fit.sample.names[GIVEN[event]]
            raise ValueError(f"the fitted tail of {name} ends below its level: nothing is given")
        values = np.minimum(law.both(x) / np.where(given > 0, given, np.nan), 1)
        # Draws in which the condition cannot happen have no say.
        for column in values.T:
            column[np.isnan(column)] = np.resize(column[~np.isnan(column)], np.isnan(column).sum())
    return values.reshape(len(values), *pairs.shape[:-1])


def to_years(chance: Estimate, yearly: float) -> Estimate:
    """Convert a probability per block to a return period, given the blocks per year."""
    with np.errstate(divide="ignore", over="ignore"):
        return Estimate.of(1 / (yearly * np.array([chance.estimate, chance.upper, chance.lower])))
