"""Keeping some rows of a record, which may leave it a shorter year or other years' events."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from sbgp.aliases import Mask
from sbgp.records.series import DAY
from sbgp.records.timing.seasons import OFF_SEASON_DAYS
from sbgp.sample import EVENTS, Exceedances, Record, years_observed

Rows = TypeVar("Rows", Exceedances, Record)


def some_rows(record: Rows, kept: Mask) -> Rows:
    """Return the blocks that are kept, with their dates and the number of them in a year."""
    part = replace(record, blocks=np.asarray(record.blocks)[kept])
    if record.times is None or record.years is None or kept.all():
        return part
    yearly = record.blocks_per_year
    yearly = yearly and yearly * _in_season(record, kept) * _in_years(record, kept)
    return replace(part, times=record.times[kept], years=record.years[kept], blocks_per_year=yearly)


def _in_season(record: Exceedances | Record, kept: Mask) -> float:
    """Return the share of a year's rows that fall at times of year of which some are kept."""
    if len(np.unique(np.asarray(record.years)[kept])) < 2:
        return 1.0
    times = np.asarray(record.times)
    day = (times - times.astype("datetime64[Y]")) // DAY
    seen = np.unique(day[kept])
    around = np.concatenate([seen[-1:] - 365, seen, seen[:1] + 366])
    hole = np.diff(around)[np.searchsorted(around, day, side="right") - 1]
    left_out = (hole > OFF_SEASON_DAYS) & ~np.isin(day, seen)
    if left_out.sum() * kept.mean() <= 10:  # a few rows may be missed by chance
        return 1.0
    weights = None if record.kind == EVENTS else 1 / years_observed(record)
    return float(np.average(~left_out, weights=weights))


def _in_years(record: Exceedances | Record, kept: Mask) -> float:
    """Return how many times as many events the years kept have as all, if beyond chance."""
    years, place, counts = np.unique(
        np.asarray(record.years), return_inverse=True, return_counts=True
    )
    if record.kind != EVENTS or len(years) < 2:
        return 1.0
    # A year also stands for half of the years without events on either side of it.
    spans, shares = np.gradient(years), np.bincount(place, kept) / counts
    ratio = kept.mean() / np.average(shares, weights=spans)
    error = np.sqrt((1 - kept.mean()) / kept.sum())
    return float(ratio) if abs(ratio - 1) > 2 * error else 1.0
