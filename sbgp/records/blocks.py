"""Seasons and block maxima."""

from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from sbgp.errors import warn
from sbgp.records.frames import as_series
from sbgp.records.gaps import absent_share, gap_notes
from sbgp.records.pairing import own_times
from sbgp.records.series import DAY, count, doubts_among, in_service, is_dated, names_of, with_notes
from sbgp.records.timing.calendars import calendar_of
from sbgp.records.timing.clock import local_times
from sbgp.records.timing.coverage import (
    Coverage,
    coverage,
    events_per_year,
    every,
    is_regular,
    observed_rows,
    rows_per_year,
)
from sbgp.records.timing.seasons import (
    DAYS_PER_YEAR,
    LEAP_CYCLE,
    Season,
    Times,
    Years,
    are_years,
    in_words,
    is_yearly,
    spacing,
)
from sbgp.records.timing.shifts import shift_doubts


def block_maxima(
    data: Any,
    days: int | None = 7,
    season: str | tuple[str, str] | None = None,
    max_missing: float = 0.1,
) -> xr.DataArray:
    """Return the largest value of each series in each block of `days` days.

    Blocks follow the calendar. They start afresh on the season's first day in every year, and the
    days left after the last whole block are not used. A nearly complete block keeps its maximum.
    Any other is missing at that site: a warning counts such blocks, and says if they hold some of
    the largest values. The weekends and holidays of a record of working days are not gaps, and
    neither is a change of step. The series may differ in step.

    Args:
        data: Dated series: what `sbgp.load` returns, or a data frame (pandas, polars or xarray).
        days: The length of a block. With None each row stays one observation, and only the season
            is applied.
        season: First and last day, as ("09-21", "12-21") or "09-21:12-21"; None for the whole
            year. A season across New Year belongs to the year in which it starts.
        max_missing: The share of a block that may lie in gaps. The default allows a week to lack
            16 hours but not a whole day, and 0 asks for complete blocks.

    Returns:
        A (time, site) array stamped with the start of each block, with the coordinate `year` and
        the attribute `blocks_per_year`.

    Example:
        >>> from sbgp.records.synthetic import generate
        >>> weekly = block_maxima(generate("Spa"), days=7, season="09-21:12-21")
        >>> weekly.sizes["time"], weekly.attrs["blocks_per_year"]
        (975, 13.0)
    """
    if not (isinstance(max_missing, Real) and 0 <= max_missing <= 1):
        raise ValueError(f"max_missing is a share from 0 to 1, such as 0.1; got {max_missing!r}")
    data = as_series(data)
    period = Season.parse(data.attrs.get("season") if season is None else season)
    if days is None and season is None:
        return data
    if days is not None and not (isinstance(days, Real) and days >= 1 and days % 1 == 0):
        raise ValueError(f"a block is a whole number of days, 1 or more; got {days!r}")
    if not is_dated(data):
        raise ValueError("seasons and blocks need dates, and these data have none; leave both out")
    apart = np.isnan(data.values).any(axis=1).mean() > 0.1
    annual = (days or apart) and all(map(is_yearly, own_times(data)))
    if annual or are_years(data["time"].values):
        raise ValueError(
            "these rows are annual values or are dated by their year alone, so they have no "
            "seasons or blocks; leave both out"
        )
    if not (model := calendar_of(data["time"].values)):
        return _in_season(data, days, period, float(max_missing))
    counted = data.assign_coords(time=model.counted(data["time"].values))
    blocks = _in_season(counted, days, model.season(period), float(max_missing))
    blocks = blocks.assign_coords(time=model.dates(blocks["time"].values))
    return with_notes(blocks, [f"the dates follow a model's year of {model.days} days"])


def _in_season(
    data: xr.DataArray, days: int | None, period: Season, max_missing: float
) -> xr.DataArray:
    years, day = period.place(local_times(data))
    inside = day < period.length(years)
    if not inside.any():
        raise ValueError(f"no row of the data falls in the season {period}")
    if days is not None:
        return _maxima(data, int(days), period, max_missing)
    kept = data.isel(time=inside).assign_coords(year=("time", years[inside]))
    times = data["time"].values
    if data.attrs.get("events") or not is_regular(times):
        rate = (data.attrs.get("blocks_per_year") or events_per_year(times) or 0) * inside.mean()
    else:
        covered = period.covered(times[inside], spacing(times) or 1)
        rows = observed_rows(times, ~np.isnan(data.values).any(axis=1))
        rate = rows_per_year(rows, min(float(period.length(LEAP_CYCLE).mean()), covered)) or 0
    yearly = {"blocks_per_year": float(rate)} if rate else {}
    return kept.assign_attrs(season=str(period), **yearly)


def _coverages(data: xr.DataArray, days: int) -> list[Coverage | None]:
    """Return the coverage of each series; None for one without values."""
    times = data["time"].values
    step, rows = spacing(times), coverage(times)
    known = {np.ones(len(times), dtype=bool).tobytes(): rows}
    covers = []
    for name, seen in zip(names_of(data), ~np.isnan(data.values).T, strict=True):
        if (key := seen.tobytes()) not in known:
            known[key] = coverage(times[seen], step if rows else None)
            if data.attrs.get("steps_differ") and (own := spacing(times[seen]) or 0) > 1:
                known[key] = _sparse(name, times[seen], own, days)
        covers.append(known[key])
    if data.attrs.get("events") or not any(covers):
        found = "have no regular step" if step is None else f"are {step:.4g} days apart"
        raise ValueError(
            "block maxima need a row for every day, or several, and these rows "
            f"{'are a list of events' if data.attrs.get('events') else found}; "
            "leave out the block to use each row as one observation"
        )
    return covers


def _sparse(name: str, times: Times, step: float, days: int) -> Coverage:
    """Return the coverage of a weekly or monthly series that meets finer ones."""
    said = f"{name!r} has a step of {in_words(step)}"
    if days < step:
        raise ValueError(f"{said}, which is longer than the block; take longer blocks")
    doubt = (
        f"{said}, and each value counts in the block of its date, even if it stands for other days"
    )
    return replace(every(times, step), doubts=(doubt,))


def _calendar(years: Years, days: int, period: Season) -> tuple[Times, Years]:
    """Return the first day of every whole block in the seasons of `years`, and its year."""
    blocks = period.length(years) // days
    owner = np.repeat(years, blocks)
    rank = np.arange(len(owner)) - np.repeat(np.cumsum(blocks) - blocks, blocks)
    return period.start(owner) + rank * days * DAY, owner


def _on_own_clock(data: xr.DataArray, local: Times, midnights: Times) -> Times:
    """Return local midnights on the clock of the data's stamps, which has no summer time."""
    ahead = local - data["time"].values
    return midnights - ahead[np.searchsorted(local, midnights).clip(max=len(local) - 1)]


def _maxima(data: xr.DataArray, days: int, period: Season, max_missing: float) -> xr.DataArray:
    lengths = period.length(LEAP_CYCLE)
    if days > lengths.min():
        raise ValueError(f"a block of {days} days is longer than the season ({lengths.min()} days)")
    times, covers = np.maximum.accumulate(local_times(data)), _coverages(data, days)
    years, day = period.place(times)
    used = np.flatnonzero(day // days < period.length(years) // days)
    starts = period.start(years[used]) + day[used] // days * days * DAY
    stamps, block_years = _calendar(np.arange(years[0], years[-1] + 1), days, period)
    spanned = (stamps + days * DAY > times[0]) & (stamps <= times[-1])
    stamps, block_years = stamps[spanned], block_years[spanned]
    first = np.searchsorted(starts, stamps)
    rows = np.diff(first, append=len(starts))
    maxima = np.full((len(stamps), data.sizes["site"]), np.nan)
    values = data.values
    for size in np.unique(rows[rows > 0]):  # blocks of one size are reduced together
        blocks = np.flatnonzero(rows == size)
        for part in np.array_split(blocks, 1 + blocks.size * size * values.shape[1] // 2**21):
            maxima[part] = np.fmax.reduce(values[used[first[part, None] + np.arange(size)]], axis=1)
    opens, closes = (_on_own_clock(data, times, edges) for edges in (stamps, stamps + days * DAY))
    seasonal = period.covered(times, 1) < DAYS_PER_YEAR
    distinct = {id(cover): cover for cover in covers}
    shares = {key: absent_share(cover, opens, closes, seasonal) for key, cover in distinct.items()}
    absent = np.column_stack([shares[id(cover)] for cover in covers])
    void = (absent > max_missing * (1 + 1e-6)) | (np.isnan(maxima) & (absent > 0))
    # A short block may fall wholly on a weekend. It is then no block, and not a missing one.
    idle = np.isnan(maxima) & ~void
    idle = idle.any(axis=1) if len(covers) <= 2 else (idle | void).all(axis=1) & idle.any(axis=1)
    active = 1 - idle.sum() / max((idle | ~void.all(axis=1)).sum(), 1)
    maxima, absent, void = maxima[~idle], absent[~idle], void[~idle]
    stamps, block_years = stamps[~idle], block_years[~idle]
    if (void | np.isnan(maxima)).all():
        raise ValueError(
            f"no block of {count(days, 'day')} in the season {period} is complete, or nearly so: "
            "use a shorter block or a larger max_missing, or leave the block out to use each row "
            "as one observation"
        )

    expected = in_service(np.isnan(maxima), block_years)
    notes = gap_notes(maxima, absent, void, expected, names_of(data), max_missing)
    maxima[void] = np.nan
    notes += _doubts(days, period, period.covered(times[used], 1))
    notes += list(dict.fromkeys(doubt for cover in covers if cover for doubt in cover.doubts))[:2]
    notes += shift_doubts(data) if len(covers) == 2 else []
    warn(doubts_among(notes), stacklevel=4)
    notes += list(dict.fromkeys(text for cover in covers if cover for text in cover.remarks))[:2]
    per_year = float((lengths // days).mean() * active)
    site_coords = {key: coord for key, coord in data.coords.items() if "time" not in coord.dims}
    coords = {
        **site_coords,
        "time": stamps.astype("datetime64[s]"),
        "year": ("time", block_years),
    }
    attrs = {**data.attrs, "season": str(period), "block_days": days, "blocks_per_year": per_year}
    return with_notes(xr.DataArray(maxima, coords, ("time", "site"), data.name, attrs), notes)


def _doubts(days: int, period: Season, covered: float) -> list[str]:
    notes = []
    length = int(period.length(LEAP_CYCLE).min())
    if length % days > 0.1 * length:
        notes.append(
            f"blocks of {days} days leave the last {count(length % days, 'day')} of each "
            f"{length}-day season unused"
        )
    if covered < min(length - length % days, DAYS_PER_YEAR) - 14:
        notes.append(
            f"the record covers only {covered:.0f} days of the {length} in {period}, and return "
            "periods will assume that the other days are like them; give the record's own season"
        )
    return notes
