"""What a precipitation value covers: the conventions of ERA5, ERA5-Land and other CF data."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from sbgp.aliases import Array
from sbgp.records.daily import closed_days, millimetres
from sbgp.records.options import Options
from sbgp.records.readers.grids.netcdf import Field
from sbgp.records.series import DAY
from sbgp.records.timing.clock import HOUR, local_days, seconds
from sbgp.records.timing.seasons import Times, spacing

_ECMWF_AMOUNTS = ("tp", "cp", "lsp")
_ECMWF_RATES = ("mtpr", "avg_tprate")
_NOISE_MM = 0.02  # packing makes a running total wobble by less than this


@dataclass(frozen=True)
class Recipe:
    """How stamps make daily totals.

    Attributes:
        days: The day to which each stamp adds; NaT for a stamp that is not used.
        per_day: How many stamps make a day complete.
        factor: From the file's unit to millimetres.
        notes: What was assumed.
    """

    days: Times
    per_day: int
    factor: float
    notes: list[str] = field(default_factory=list)


def is_ecmwf(source: Field, options: Options) -> bool:
    """Say whether a variable is an amount in metres, named as ECMWF names it."""
    return source.name in _ECMWF_AMOUNTS and (options.units or source.units or "m") == "m"


def _is_running(samples: Iterable[tuple[Times, Array]], factor: float, fewest: int) -> bool | None:
    """Say whether values only rise within each day; None if there is too little rain to tell.

    Totals that start afresh at other hours than 00:00, or never, are refused.
    """
    rises, falls, hours, carried, restarts = 0, np.zeros(24), set(), 0, 0
    for stamps, values in samples:
        days, change = closed_days(stamps), factor * np.diff(values, axis=0)
        within = days[1:] == days[:-1]
        hour = (stamps - stamps.astype("datetime64[D]"))[:-1][within] // HOUR
        rises += int((change[within] > _NOISE_MM).sum())
        falls += np.bincount(hour, (change[within] < -_NOISE_MM).sum(axis=1), 24)
        hours |= set(hour.tolist())
        carried += int((factor * values[:-1][~within] > _NOISE_MM).any(axis=1).sum())
        restarts += int((change[~within] < -_NOISE_MM).sum())
        if rises > 500:
            break
    at_fixed_hours = len(hours) > 6 and falls.sum() > 20 and np.sort(falls)[:-2].sum() == 0
    never = rises > 20 and not falls.any() and carried > 5 and not restarts
    if never or (at_fixed_hours and rises > 2 * falls.sum()):
        when = "never start" if never else f"start at {falls.argmax():02}:00"
        raise ValueError(
            f"the values are running totals that {when} afresh: take their differences first, or "
            "give --accumulation hourly if each covers one hour"
        )
    return falls.sum() <= 0.02 * rises if rises + falls.sum() >= fewest else None


def recipe(
    source: Field,
    times: Times,
    land_grid: bool,
    samples: Iterable[tuple[Times, Array]],
    options: Options,
) -> Recipe:
    """Return how to add a variable's stamps up to daily totals, or refuse if that cannot be done.

    Args:
        source: The variable, in one of its files.
        times: Its stamps in all files, in order.
        land_grid: Whether the cells have the 0.1 degrees of ERA5-Land.
        samples: Stretches of stamps and values; they are read only as far as needed.
        options: The user's options, of which `accumulation` overrules what is detected.
    """
    step = spacing(times) or float(np.min(np.diff(times) / DAY, initial=1))
    if step > 1:
        kind = "monthly" if 28 <= step <= 31 else f"{step:.3g} days apart"
        raise ValueError(
            f"the values are {kind}, and no daily series can come of them: get hourly or daily data"
        )
    ecmwf, notes = is_ecmwf(source, options), []
    unit = options.units or source.units or "m" * ecmwf
    factor, days = millimetres(unit, step), times.astype("datetime64[D]")
    ends, hours = times + seconds(round(43_200 * source.width)), round(24 * step, 3)
    midnight, closing = ends == ends.astype("datetime64[D]"), source.name in _ECMWF_AMOUNTS
    stated = "sum" in source.methods or source.width > 0
    mode = options.accumulation or ("running" if source.running else None)
    if mode is None and step < 1 and factor == millimetres(unit):  # an amount, and not a rate
        running = _is_running(samples, factor, 1 if closing and not stated else 20)
        if running or (running is None and land_grid and ecmwf and not stated):
            mode = "running"
        elif ecmwf and not stated:
            mode = "hourly"
        if mode == "running" and not (land_grid and ecmwf and not stated):
            notes.append(
                "the values only rise within each day, and were read as totals since 00 UTC, as "
                "in ERA5-Land; if each covers one hour, give --accumulation hourly"
            )
    elif mode is None and closing and land_grid and not ecmwf and not source.processed:
        notes.append(
            "each value was read as the total of its own date; if it is ERA5-Land's 00:00 value, "
            "the total of the day before, give --accumulation running"
        )
    elif mode is None and ecmwf and not source.processed:
        if not midnight.all():
            raise ValueError(
                f"there is one value a day, at {str(times[0])[11:16]}, and in ERA5 it covers only "
                "part of that day: get all 24 hours, or give --accumulation daily for totals"
            )
        if land_grid:
            mode = "running"
            notes.append(
                "each 00:00 value was read as the total of the day before, as in ERA5-Land; if it "
                "is the total of its own day, give --accumulation daily"
            )

    if mode == "running":
        if not midnight.any():
            raise ValueError(
                "ERA5-Land holds a day's total at 00:00, and the data have no such stamp"
            )
        return Recipe(
            np.where(midnight, closed_days(ends), np.datetime64("NaT", "D")), 1, factor, notes
        )
    if 0 < source.width < 0.9 * step and mode != "daily":
        raise ValueError(
            f"the stamps are {hours:g} hours apart and each value covers {24 * source.width:g}, so "
            "some of the rain is absent: get every hour, or daily sums"
        )
    if source.width > 1.1 * step:
        raise ValueError("the values cover overlapping periods, and cannot be added up to days")
    if mode == "hourly" or (source.name in _ECMWF_RATES and step < 1 and not source.width):
        if hours != 1:
            raise ValueError(
                f"the stamps are {hours:g} hours apart and each holds the rain of one hour, so "
                "most of the rain is absent: get all 24 hours, or daily sums"
            )
        return Recipe(closed_days(ends), 24, factor, notes)
    if step < 1 and (mode == "daily" or 24 % hours):
        raise ValueError(f"stamps {hours:g} hours apart do not make daily totals in this way")
    if step == 1 and not source.processed and not options.accumulation:
        days = local_days(times, source.offset, repr(source.name), notes)
    if "point" in source.methods and factor != millimetres(unit, 2 * step):
        notes.append(
            f"each value is the rate at an instant, and was taken to last {hours:g} hours, so the "
            "daily totals are rough"
        )
    if step < 1 and not source.width:
        days = closed_days(times) if closing else days
        notes.append(
            f"the file gives no time bounds, so each value was taken to cover the {hours:g} hours "
            f"{'before' if closing else 'after'} its stamp"
        )
    return Recipe(days, round(1 / step), factor, notes)


def too_dry(totals: Array) -> list[str]:
    """Doubt daily ERA5 values as small as daily means, or single hours, would be."""
    sample = totals[:, :: totals.shape[1] // 50 + 1]
    known = sample[~np.isnan(sample)]
    if len(totals) < 60 or not known.size or not 0 < known.mean() < 0.3:
        return []
    return [
        f"the rain averages only {365.25 * known.mean():.0f} mm a year: if the file holds daily "
        "means, give --units m/h, and if it holds one hour of each day, get all 24"
    ]
