"""The values of chosen cells, streamed from the files of one grid."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import replace
from itertools import pairwise

import numpy as np
import xarray as xr
from tqdm import tqdm

from sbgp.aliases import Array
from sbgp.records.daily import closed_days, incomplete_note
from sbgp.records.options import Options, check_size
from sbgp.records.readers.grids import era5
from sbgp.records.readers.grids.netcdf import Field
from sbgp.records.readers.tables.numbers import mask_codes, plain_number
from sbgp.records.series import DAY, count, listing, make_series, names_of
from sbgp.records.sites import wrap
from sbgp.records.timing.calendars import lost_note, real_dates
from sbgp.records.timing.clock import is_daily, seconds
from sbgp.records.timing.seasons import Times, spacing
from sbgp.records.timing.zones import zone_name

_ERA5_REACH = 0.125
_FEW_CELLS = 50  # so many are searched for codes that the file does not declare
_PROBE_CELLS = 12  # a window this wide tells hourly amounts from running totals


def reach(source: Field) -> tuple[float, float]:
    """Return half of a cell's height and width in degrees; more if the grid is rotated."""
    halves = []
    for axis in (source.lat, source.lon):
        steps = [np.abs(wrap(np.diff(axis, axis=k))) for k in range(axis.ndim) if axis.shape[k] > 1]
        usual = [np.nanquantile(step, 0.5, method="lower") for step in steps if axis.ndim == 2]
        halves.append(round(float(sum(usual)) / 2, 5))
    return halves[0] or halves[1] or _ERA5_REACH, halves[1] or halves[0] or _ERA5_REACH


def _own_steps(
    sources: list[Field], cells: np.ndarray, options: Options
) -> tuple[Times, list[np.ndarray], list[str]]:
    """Return all stamps in order, the steps to read from each file, and a note on overlaps."""
    stamps = np.concatenate([source.times for source in sources])
    order = np.arange(len(stamps))[:: -1 if options.duplicates == "last" else 1]
    times, first = np.unique(stamps[order], return_index=True)
    kept = np.zeros(len(stamps), dtype=bool)
    kept[order[first]] = True
    starts = np.cumsum([0] + [len(source.times) for source in sources])
    steps = [np.flatnonzero(kept[a:b]) for a, b in pairwise(starts)]
    if kept.all():
        return times, steps, []
    if options.duplicates not in ("first", "last"):
        spare = np.flatnonzero(~kept)
        for position in spare[:: len(spare) // 24 + 1]:
            pair = []
            for at in (position, order[first][np.searchsorted(times, stamps[position])]):
                k = np.searchsorted(starts, at, side="right") - 1
                ((_, values),) = sources[k].slabs(cells, np.array([at - starts[k]]))
                pair.append((sources[k].path.name, values))
            noise = 2e-5 if sources[0].units == "m" else 1e-3
            if not np.allclose(pair[0][1], pair[1][1], rtol=1e-3, atol=noise, equal_nan=True):
                (when,) = real_dates(stamps[[position]], sources[0].calendar)
                raise ValueError(
                    f"{pair[1][0]} and {pair[0][0]} give different values for {when}: "
                    "choose --duplicates first or last"
                )
    return times, steps, [f"{count((~kept).sum(), 'repeated time stamp')} used only once"]


def _probe(sources: list[Field], cell: int) -> Generator[tuple[Times, Array], None, None]:
    """Yield the values in a window around one cell, a stretch of time after another."""
    shape = sources[0].shape or (1,)
    ranges = [
        np.arange(max(0, k - _PROBE_CELLS // 2), min(size, k + _PROBE_CELLS // 2))
        for k, size in zip(map(int, np.unravel_index(cell, shape)), shape, strict=True)
    ]
    window = np.ravel_multi_index(np.ix_(*ranges), shape).ravel()
    for source in sources:
        for steps, values in source.slabs(window, np.arange(len(source.times))):
            order = np.argsort(source.times[steps])
            yield source.times[steps][order], values[order]


def _add_up(
    sources: list[Field],
    steps: list[np.ndarray],
    cells: np.ndarray,
    times: Times,
    rows: np.ndarray,
    totals: Array,
    floor: float | None,
    options: Options,
    progress: bool,
) -> None:
    """Add the value at each of `times` to its row of `totals`; row -1 is not read.

    Precipitation has a `floor`: below it lie codes that the file does not declare, and between it
    and zero lie the errors of packing.
    """
    codes = np.array([plain_number(str(code)) for code in options.missing], dtype=np.float32)
    with tqdm(
        total=int((rows >= 0).sum()), desc="reading", unit="step", disable=not progress
    ) as bar:
        for source, own in zip(sources, steps, strict=True):
            target = rows[np.searchsorted(times, source.times)]
            source.invalid.clear()
            for part, values in source.slabs(cells, own[target[own] >= 0]):
                if codes.size:
                    values[np.isin(values.astype(np.float32), codes)] = np.nan
                if floor is not None:
                    values[values < floor] = np.nan
                    np.maximum(values, 0, out=values)
                runs = np.flatnonzero(np.diff(target[part], prepend=-1))
                np.add.at(totals, target[part][runs], np.add.reduceat(values, runs))
                bar.update(len(part))


def _daily_rain(
    sources: list[Field],
    steps: list[np.ndarray],
    cells: np.ndarray,
    times: Times,
    options: Options,
    progress: bool,
) -> tuple[Array, Times, list[str]]:
    """Return daily totals in mm, their days, and notes."""
    _check_same_step(sources)
    land_grid = np.allclose(reach(sources[0]), 0.05, atol=1e-3)
    with closing(_probe(sources, cells[len(cells) // 2])) as samples:
        plan = era5.recipe(sources[0], times, land_grid, samples, options)
    used = ~np.isnat(plan.days)
    last = np.append(plan.days[used], closed_days(times[-1:])).max()
    days = np.arange(plan.days[used][0], last + DAY)
    rows = np.where(used, np.searchsorted(days, plan.days), -1)
    check_size(len(days), len(cells))
    totals = np.zeros((len(days), len(cells)))
    _add_up(sources, steps, cells, times, rows, totals, -1 / plan.factor, options, progress)
    totals[np.bincount(rows[used], minlength=len(days)) != plan.per_day] = np.nan
    totals *= plan.factor
    np.round(totals, 5, out=totals)
    notes = plan.notes + incomplete_note(totals)
    if options.timezone and not is_daily(times):
        notes.append("daily totals of a grid follow the file's own clock, and not --timezone")
    if era5.is_ecmwf(sources[0], options) and plan.per_day == 1 and not options.accumulation:
        notes += era5.too_dry(totals)
    return totals, days, notes


def read_cells(
    sources: list[Field], layout: xr.DataArray, options: Options, notes: list[str], progress: bool
) -> xr.DataArray:
    """Return the series of the cells in `layout`; precipitation as daily totals in mm."""
    first, cells = sources[0], layout["index"].values
    if other := next((s for s in sources if s.units != first.units), None):
        raise ValueError(
            f"{first.path.name} is in {first.units!r} and {other.path.name} in {other.units!r}"
        )
    if other := next((s for s in sources if s.calendar != first.calendar), None):
        raise ValueError(
            f"{first.path.name} has the {first.calendar} calendar and {other.path.name} the "
            f"{other.calendar} one: load them apart"
        )
    shifts = [seconds(first.offset - source.offset) for source in sources]
    sources = [replace(s, times=s.times + shift) for s, shift in zip(sources, shifts, strict=True)]
    times, steps, repeats = _own_steps(sources, cells, options)
    notes += repeats
    summed = first.rain and not is_daily(times)
    if first.rain:
        totals, times, doubts = _daily_rain(sources, steps, cells, times, options, progress)
        notes += doubts
    else:
        check_size(len(times), len(cells))
        totals = np.zeros((len(times), len(cells)))
        _add_up(
            sources, steps, cells, times, np.arange(len(times)), totals, None, options, progress
        )
    times = real_dates(times, first.calendar)
    if lost := lost_note(times, first.calendar):
        totals, times = totals[~np.isnat(times)], times[~np.isnat(times)]
        notes += lost
    if invalid := sum(source.invalid.total() for source in sources):
        notes.append(f"{count(invalid, 'value')} outside the valid range read as missing")
    for j, name in enumerate(names_of(layout)) if len(cells) <= _FEW_CELLS else ():
        totals[:, j] = mask_codes(totals[:, j], name, notes)
    if np.isnan(totals).all():
        raise ValueError(
            f"{first.name} has no {'complete day' if first.rain else 'value'} at "
            f"{listing(names_of(layout))}: the cells may be at sea, or hours may be absent"
        )
    where: dict = {k: layout[k].values for k in ("lat", "lon", "code") if k in layout.coords}
    series = make_series(
        totals,
        times,
        names_of(layout),
        units="mm" if first.rain else options.units or first.units,
        synthetic=any(source.synthetic for source in sources),
        **where,
    )
    if summed:
        zone = first.unknown_zone or zone_name(first.offset)
        series.attrs["day"] = f"a grid's day runs from midnight in {zone}"
    if first.unknown_zone:
        notes += [
            f"the time zone {first.unknown_zone!r} of {first.path.name} is not known, so its "
            "stamps are kept as written; --timezone names their zone"
        ] * (not options.timezone)
    elif not first.rain and not (first.width and is_daily(times)):
        series.attrs["utc_offset"] = first.offset
    return series.assign_attrs({key: layout.attrs[key] for key in {"reach"} & set(layout.attrs)})


def _check_same_step(sources: list[Field]) -> None:
    steps = {spacing(np.unique(s.times)): s.path.name for s in sources if len(s.times) > 2}
    steps.pop(None, None)
    if len(steps) > 1:
        raise ValueError(f"{listing(steps.values())} have different time steps: load them apart")
