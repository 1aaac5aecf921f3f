"""What `fit_pairs` settles and checks before any pair is fitted."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from sbgp.analysis.pairs.batches import Calendar, Settings
from sbgp.inference.copula.covariates import name_of, terms
from sbgp.inference.estimate import tail_levels
from sbgp.inference.methods import fit_many
from sbgp.inference.questions import level_pairs
from sbgp.records.observed import record_of
from sbgp.records.series import is_dated
from sbgp.sample import Exceedances


def check(settings: Settings) -> None:
    """Refuse at once what would otherwise make every pair fail."""
    if not 0 < settings.quantile < 1:
        raise ValueError(f"quantile must lie strictly between 0 and 1, got {settings.quantile}")
    if not all(settings.quantile < q < 1 for q in settings.chi_levels):
        raise ValueError(
            f"chi_levels must lie between the thresholds' quantile, {settings.quantile:g}, and 1; "
            f"got {list(settings.chi_levels)}"
        )
    if settings.seed < 0:
        raise ValueError(f"the seed must not be negative, got {settings.seed}")
    if settings.at is not None:
        if all(name_of(entry) == "season" for entry in settings.covariates):
            raise ValueError("at needs a trend, or a series of your own, among the covariates")
        if settings.levels is None:
            raise ValueError("at changes only the return periods of a map: give levels too")
    tail_levels(settings.level)
    fit_many(
        [],
        settings.method,
        [],
        settings.draws,
        estimator=settings.estimator,
        covariates=settings.covariates,
    )


def event(
    data: xr.DataArray, levels: ArrayLike | None
) -> tuple[tuple[float, ...] | None, float | None]:
    """Return the levels of a return period and the blocks in a year, if one is asked for."""
    if levels is None:
        return None, None
    if (pair := level_pairs(levels)).ndim != 1:
        raise ValueError(f"a map has one pair of levels, got {len(pair)} pairs")
    if not is_dated(data) or not (yearly := _calendar(data).blocks_per_year):
        raise ValueError("these data have no dates, so levels have no return period in years")
    return tuple(pair.tolist()), float(yearly)


def calendar_of(data: xr.DataArray, settings: Settings) -> Calendar | None:
    """Return the blocks' dates, after refusing covariates that no pair could use."""
    calendar, whole = None, Exceedances(np.empty((0, 2)))
    if is_dated(data):
        calendar = _calendar(data)
        whole = Exceedances(whole.excesses, **calendar._asdict())
    # A user's series need cover only the years of each pair, so it is tried pair by pair.
    if named := [
        entry for entry in settings.covariates if isinstance(entry, str) or calendar is None
    ]:
        terms(whole, named)
    return calendar


def _calendar(data: xr.DataArray) -> Calendar:
    """Describe dated rows as `exceedances` would for a series without gaps."""
    one = data.isel(site=[0])
    record, _ = record_of(one.copy(data=np.ones(one.shape)))
    return Calendar(*(getattr(record, name) for name in Calendar._fields))
