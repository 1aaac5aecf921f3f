"""The chance of at least one event in a design life.

Each year adds to a hazard H, and the chance is 1 - exp(-H). With m blocks in a year and the
probability p in each, a year adds -m log(1 - p); for a list of events, which come at any time, it
adds m p. Runs of extremes multiply H by the extremal index.
"""

import warnings
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from sbgp.aliases import Array
from sbgp.errors import SBGPWarning, warn
from sbgp.inference import events, questions
from sbgp.inference.decisions.runs import describe_runs, event_score
from sbgp.inference.estimate import Estimate, with_interval
from sbgp.sample import EVENTS, Exceedances, Record

_LONGEST_MOVING_LIFE = 1000
# Under a trend alone the hazard is smooth, so it is interpolated between this many years. This
# root of it is nearly as straight as its logarithm, and allows a hazard of zero.
_KNOTS, _ROOT = 13, 20


def lifetime_probability(
    fit: events.Fitted,
    levels: ArrayLike,
    years: ArrayLike,
    event: str,
    level: float,
    weights: ArrayLike | None,
    start: int | None,
    extremal_index: float | None,
) -> Estimate:
    """Do the work of `Fit.lifetime_probability`."""
    lives = questions.return_periods(years, "a design life")
    if event in questions.GIVEN:
        raise ValueError(f"the conditional event {event!r} has no rate in time; ask for 'both'")
    questions.blocks_per_year(fit.sample)  # which refuses a sample without dates

    def hazard(climate: events.Fitted) -> Array:
        chances = events.probability_draws(climate, levels, event, weights=weights)
        return _hazard(climate.region, chances)

    if start is None:
        total = np.multiply.outer(lives, hazard(fit))
    else:
        climates, hazards = _climates(fit, start, int(np.ceil(lives.max()))), []
        for year, climate in climates.items():
            try:
                hazards.append(hazard(climate))
            except ValueError as error:
                raise ValueError(f"in the climate of {year}, {error}") from None
        total = _accumulate(np.array(list(climates)) - start, np.array(hazards), lives)
    score = event_score(fit.steady.sample, event, questions.sum_weights(weights, event))
    return _at_least_one(np.moveaxis(total, lives.ndim, 0), level, extremal_index, score)


def from_chances(
    record: Exceedances | Record,
    chances: Array,
    years: ArrayLike,
    level: float,
    extremal_index: float | None,
    score: Array,
) -> Estimate:
    """Return the chance of at least one event in an unchanging climate.

    Args:
        record: The data, for their kind and the length of their year.
        chances: The event's probability in a block: the estimate, and then a row for each draw.
        years: The length of the life, or several lengths.
        level: The coverage of the interval.
        extremal_index: As for `Fit.lifetime_probability`.
        score: How far each block of the record goes towards the event, to look for runs.
    """
    lives = questions.return_periods(years, "a design life")
    total = np.multiply.outer(lives, _hazard(record, chances))
    return _at_least_one(np.moveaxis(total, lives.ndim, 0), level, extremal_index, score)


def _hazard(record: Exceedances | Record, chances: Array) -> Array:
    each = chances if record.kind == EVENTS else -np.log1p(-np.minimum(chances, 1 - 1e-16))
    return questions.blocks_per_year(record) * each


def _at_least_one(hazard: Array, level: float, index: float | None, score: Array) -> Estimate:
    if index is None and (runs := describe_runs(score)):
        warn(
            f"{runs}, so this chance is likely to be too high: give extremal_index, which "
            "sbgp.analysis.clusters estimates, or fit a declustered sample"
        )
    index = 1 if index is None else index
    if not (isinstance(index, Real) and 0 < index <= 1):
        raise ValueError(f"the extremal index is a number above 0 and at most 1, got {index!r}")
    return with_interval(-np.expm1(-index * hazard), level)


def _climates(fit: events.Fitted, start: int, length: int) -> dict[int, events.Fitted]:
    """Return the fit in enough years of a life, and warn once if some are far from the record."""
    if not (isinstance(start, Real) and start % 1 == 0):
        raise ValueError(f"start is the first year of the life, such as 2030; got {start!r}")
    if length > _LONGEST_MOVING_LIFE:
        raise ValueError(f"a climate can be followed for at most {_LONGEST_MOVING_LIFE:,} years")
    smooth = set(getattr(fit, "climate", ())) <= {"trend"}
    offsets = np.linspace(0, length - 1, min(length, _KNOTS) if smooth else length).round()
    with warnings.catch_warnings(record=True) as far:
        warnings.simplefilter("always", SBGPWarning)
        climates = {int(year): fit.at(year=int(year)) for year in start + offsets}
    warn(str(last.message) for last in far[-1:])
    return climates


def _accumulate(knots: Array, hazards: Array, lives: Array) -> Array:
    """Add up the years of each life, given the hazards in the years `knots`, counted from 0."""
    years = np.arange(knots[-1] + 1)
    between = np.array([np.interp(years, knots, row) for row in np.eye(len(knots))]).T
    each = np.tensordot(between, np.maximum(hazards, 0) ** (1 / _ROOT), 1) ** _ROOT
    return np.tensordot(np.clip(lives[..., None] - years, 0, 1), each, 1)
