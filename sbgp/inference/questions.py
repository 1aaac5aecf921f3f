"""The questions that a fit can be asked, and the checks that refuse the others."""

import numpy as np
from numpy.typing import ArrayLike

from sbgp.aliases import Array, Mask
from sbgp.sample import Exceedances, Record

EVENTS = ("both", "either", "first", "second", "first|second", "second|first", "sum")
# The margin on which each conditional event conditions.
GIVEN = {"first|second": 1, "second|first": 0}
ALONE = {"first": 0, "second": 1}

_ROUND_OFF = 1e-12
_LARGEST_POWER = 50  # of ten in a weight; sums of larger ones could overflow


def numbers(given: ArrayLike) -> Array:
    """Return what a user gave as an array, or NaN if it is no numbers, for a check to refuse."""
    try:
        return np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        return np.array(np.nan)


def sum_weights(weights: ArrayLike | None, event: str) -> Array:
    """Return the two weights of a sum, after checking them; they are 1 if none are given."""
    if weights is None:
        return np.ones(2)
    if event != "sum":
        raise ValueError("weights belong to a sum: give 'sum' as the event, or leave them out")
    factors = numbers(weights)
    if factors.shape != (2,) or not (np.isfinite(factors) & (factors > 0)).all():
        raise ValueError(f"weights must be two positive numbers, got {weights!r}")
    if (np.abs(np.log10(factors)) > _LARGEST_POWER).any():
        raise ValueError(
            f"weights must lie between 1e-{_LARGEST_POWER} and 1e{_LARGEST_POWER}, got "
            f"{weights!r}: choose another unit for the sum"
        )
    return factors


def blocks_per_year(sample: Exceedances | Record) -> float:
    """Return how many blocks make a year, or refuse a sample that does not know."""
    if sample.blocks is None:
        raise ValueError(
            "a return period needs the exceedance rate, and this fit has excesses only: "
            "make the sample from the whole record with sbgp.exceedances"
        )
    if sample.blocks_per_year is None:
        raise ValueError(
            "these data have no dates, so nothing can be said in years: ask for a probability "
            "per row, or load the data with their dates"
            + ", or give fit_joint blocks_per_year"
            * (len(sample.names) > 2)
        )
    return sample.blocks_per_year


def return_periods(years: ArrayLike, what: str = "a return period") -> Array:
    """Return periods as an array, refusing those that are not positive numbers."""
    periods = numbers(years)
    if periods.size == 0 or not (np.isfinite(periods) & (periods > 0)).all():
        raise ValueError(f"{what} must be a positive number of years, got {years!r}")
    return periods


def margin_index(sample: Exceedances, margin: int | str) -> int:
    """Return 0 or 1, given either that or the name of a series."""
    if margin in sample.names:
        return sample.names.index(margin)
    if margin not in (0, 1):
        first, second = sample.names
        raise ValueError(f"margin must be 0, 1, {first!r} or {second!r}, got {margin!r}")
    return int(margin)


def level_pairs(levels: ArrayLike, event: str = "both") -> Array:
    """Return levels with shape (2,) or (k, 2), after checking them and the event's name."""
    if event not in EVENTS:
        raise ValueError(f"there is no event {event!r}; choose from {', '.join(EVENTS)}")
    pairs = numbers(levels)
    if pairs.ndim == 0:
        pairs = np.full(2, pairs / 2 if event == "sum" else pairs)
    if pairs.ndim > 2 or pairs.shape[-1] != 2 or pairs.size == 0 or not np.isfinite(pairs).all():
        raise ValueError(
            f"levels must be one finite number, a pair (x1, x2) or a list of pairs, got {levels!r}"
        )
    if event == "sum" and np.abs(pairs).max() > 10.0 ** (5 * _LARGEST_POWER):
        raise ValueError(f"the levels {pairs.tolist()} are too large to be added up")
    return pairs


def refusal(sample: Exceedances, pair: Array, event: str, weights: ArrayLike | None = None) -> str:
    """Say why a fit to `sample` cannot give the probability of an event; empty if it can."""
    names, units, u = sample.names, sample.units, sample.thresholds
    excess, factors = pair - u + _ROUND_OFF * np.abs(u), sum_weights(weights, event)
    if event == "sum":
        if units[0] != units[1] and weights is None:
            first, second = (unit or "no stated unit" for unit in units)
            return f"a sum needs like units, but {names[0]} has {first} and {names[1]} {second}"
        inside = bool(excess @ factors >= 0)
        unit = units[0] if weights is None else ""
        needed = f"the total must be at least {u @ factors:.6g} {unit}".rstrip()
    else:
        margins = [j] if (j := (ALONE | GIVEN).get(event)) is not None else [0, 1]
        combine, word = (any, " or ") if event == "both" else (all, " and ")
        inside = combine(excess[margins] >= 0)
        needed = "the level must be at least " + word.join(
            f"{threshold_text(sample, j)} for {names[j]}" for j in margins
        )
    if inside:
        return ""
    where = f"{pair @ factors:g}" if event == "sum" else f"({pair[0]:g}, {pair[1]:g})"
    return (
        f"the event {event!r} at {where} includes blocks with both series below their thresholds, "
        f"outside the modelled region: {needed}"
    )


def occurs(values: Array, pair: Array, event: str) -> tuple[Mask, Mask]:
    """Return which rows of `values` show the event, and which rows had the chance to.

    All rows have the chance, unless the event is conditional. To exceed is to be strictly above.
    """
    level_pairs(pair, event)
    above = values > pair + _ROUND_OFF * np.abs(pair)
    chances = above[:, GIVEN[event]] if event in GIVEN else np.ones(len(values), dtype=bool)
    if event == "sum":
        return values.sum(axis=1) > pair.sum() + _ROUND_OFF * abs(pair.sum()), chances
    if event in ALONE:
        return above[:, ALONE[event]], chances
    return np.asarray(above.any(axis=1) if event == "either" else above.all(axis=1)), chances


def threshold_text(sample: Exceedances, j: int) -> str:
    """Write a threshold with its unit."""
    return f"{sample.thresholds[j]:.6g} {sample.units[j]}".rstrip()
