"""Rebuilding a copula fit from its file. One of format 2 lacks its calendar, which is made anew."""

from typing import Any

import numpy as np
import pandas as pd

from sbgp.aliases import Array
from sbgp.inference.copula.changing import ChangingFit
from sbgp.inference.copula.covariates import Term, calendar_of, own_term
from sbgp.inference.copula.regression import Effects
from sbgp.inference.copula.result import CopulaFit
from sbgp.inference.copula.year import Calendar
from sbgp.sample import BLOCKS, Exceedances

# Format 2 weighed some times of year. Its weights stay if they centre the season's columns so well.
_CENTRED = 0.03


def reopen(stored: dict[str, Any]) -> CopulaFit:
    """Rebuild a fit from the fields of its file."""
    if "effects" not in stored:
        return CopulaFit(**stored)
    listed, positive, centres, slopes, *rest = stored.pop("effects")
    terms = [Term(*term) for term in listed]
    if rest:
        calendar = Calendar(*rest[0])
    else:
        terms, calendar = _migrate(stored, terms)
    return ChangingFit(**stored, effects=Effects(terms, positive, centres, slopes, calendar))


def _migrate(stored: dict[str, Any], old: list[Term]) -> tuple[list[Term], Calendar]:
    """Return the terms and calendar of a fit of format 2, and bring its climate up to date."""
    sample, terms, season = stored["sample"], [], None
    stored["follows"] = {}
    for term in old:
        if term.name == "season":
            season, term = term, term._replace(table=np.empty((0, 2)))
        elif term.name != "trend":
            years, means = term.table.T
            term = _with_course(term, sample)
            stored["follows"][term.name] = None
            # A climate that is some year's mean came from that year.
            for year in years[means == stored["climate"][term.name]][-1:]:
                stored["follows"][term.name] = int(year)
                stored["climate"][term.name] = float(term.table[term.table[:, 0] == year, 1][0])
        terms.append(term)
    calendar = calendar_of(sample, terms)
    if season and sample.kind == BLOCKS and all(term.course.shape[1] == 1 for term in terms):
        weights, yearly = season.table[:, 1], calendar.rows.sum()
        error = weights @ season.points - calendar.rows @ calendar.season / yearly
        if np.abs(error).max() < _CENTRED:
            calendar = calendar._replace(rows=yearly * weights, season=season.points)
    return terms, calendar


def _with_course(term: Term, sample: Exceedances) -> Term:
    """Recover a user's series from its values at the blocks and its yearly means."""
    _, mean, _, spread = term.points
    means = pd.Series(term.table[:, 1], term.table[:, 0].astype(int), name=term.name)
    values = pd.Series(mean + spread * term.columns[:, 0], sample.times, name=term.name)
    if np.allclose(values, means.reindex(values.index.year), rtol=0, atol=1e-9 * spread):
        found = own_term(means, sample)
        return term._replace(table=found.table, course=found.course)
    found = own_term(values.groupby(level=0).mean(), sample)

    def course(year: int) -> Array:
        """A year outside the record takes the nearest one's course, moved to its own mean."""
        nearest = np.abs(found.table[:, 0] - year).argmin()
        known = found.table[nearest, 0]
        shift = means[year] - means.get(int(known), means[year])
        return np.append(found.table[nearest, 1], found.course[nearest]) + shift

    rows = np.array([course(year) for year in means.index])
    return term._replace(table=np.column_stack([means.index, rows[:, 0]]), course=rows[:, 1:])
