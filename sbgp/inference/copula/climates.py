"""The year and the covariates' values for which a fit speaks, and doubts about a choice of them."""

from numbers import Real

import numpy as np

from sbgp.inference.copula.covariates import Term
from sbgp.sample import Exceedances

# A value is far beyond a covariate's range if it is this share of the range outside it.
_FAR = 0.25
BEYOND, HELD = "This extrapolates:", "This is no real year:"
# A covariate swings within the year if that makes this share of its variance.
_SWING = 0.2


def latest_climate(sample: Exceedances, terms: list[Term]) -> dict[str, float]:
    """Return the covariates' means in the last year of the record for which each is known."""
    slow = [term for term in terms if term.name != "season"]
    return {term.name: mean_in(term, latest_year(sample, term)) for term in slow}


def latest_year(sample: Exceedances, term: Term) -> int:
    """Return the last year of the record for which a covariate is known."""
    last, known = int(np.max(np.asarray(sample.years))), term.table[:, 0]
    return int(known[known <= last].max(initial=known[0])) if len(known) else last


def mean_in(term: Term, year: float) -> float:
    """Return the mean of a covariate in a year."""
    if term.name == "trend":
        return float(year)
    years, means = term.table.T
    if year // 1 not in years:
        raise ValueError(
            f"{term.name!r} is known from {years[0]:g} to {years[-1]:g}, but not for {year:g}: "
            f"extend it, or give its value, as in at({{{term.name!r}: {means[-1]:.3g}}})"
        )
    return float(means[years == year // 1][0])


def held(term: Term, value: float) -> str:
    """Say if a covariate that is held at one value all year never behaves like that."""
    course = term.course
    # A yearly series takes one step in a season that runs across New Year.
    yearly = course.shape[1] > 2 and np.count_nonzero(np.diff(course), axis=1).max() <= 1
    if yearly or course.var(axis=1).mean() < _SWING * term.points[3] ** 2:
        return ""
    return (
        f"{HELD} {term.name} varies within the year, and is held at {value:g} in every block. For "
        "a year in which it varies, ask at(year=...), with the series extended to that year."
    )


def meaning(number: float, slow: list[Term]) -> str:
    """Say whether a bare number is a year, or a value of the only covariate."""
    if len(slow) != 1 or slow[0].name == "trend" or not isinstance(number, Real):
        return "year"
    low, _, high, _ = slow[0].points
    if not (number % 1 == 0 and 1000 <= number <= 3000):
        return slow[0].name
    if 2 * low - high <= number <= 2 * high - low:
        raise ValueError(
            f"{number:g} could be a year or a value of {slow[0].name!r}: say at(year={number:g}) "
            f"or at(value={number:g})"
        )
    return "year"


def beyond(term: Term, value: float) -> str:
    """Say if a value is far outside the record's range; empty if it is not."""
    low, _, high, _ = term.points
    if low - _FAR * (high - low) <= value <= high + _FAR * (high - low):
        return ""
    name = "the year" if term.name == "trend" else term.name
    return (
        f"{BEYOND} {name} is {value:g}, far outside the {low:.4g} to {high:.4g} of the record, "
        "and the intervals assume that the effect goes on unchanged."
    )
