"""The one rule for time: instants are aligned as instants, and daily values by their local day.

A series whose stamps state their offsets is held on a clock that never jumps. The attribute
`utc_offset` gives that clock's seconds east of UTC, and the coordinate `summer`, if there is summer
time, the seconds by which the local clock was ahead of it.
"""

import datetime
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from sbgp.aliases import Array
from sbgp.records.series import DAY, Remark, count, listing, names_of
from sbgp.records.timing.seasons import Times
from sbgp.records.timing.zones import clock_and_offsets, offset_of, zone_name, zone_of

HOUR = np.timedelta64(1, "h")


def seconds(numbers: float | np.ndarray) -> np.ndarray:
    """Return numbers of seconds as lengths of time."""
    return np.asarray(numbers).astype(np.int64).astype("timedelta64[s]")


def on_clock(series: xr.DataArray, offsets: Array | None) -> xr.DataArray:
    """Return a series whose stamps had these offsets, NaN where unstated, on its winter time."""
    if offsets is None or np.isnan(offsets).all():
        return series
    offsets = pd.Series(offsets).ffill().bfill().to_numpy()
    summer = (offsets - offsets.min()).astype(np.int64)
    series = series.assign_coords(time=series["time"].values - seconds(summer))
    series = series.assign_attrs(utc_offset=int(offsets.min()))
    return series.assign_coords(summer=("time", summer)) if summer.any() else series


def local_times(series: xr.DataArray) -> Times:
    """Return what the local clock showed at each stamp."""
    times = series["time"].values
    return times + seconds(series["summer"].values) if "summer" in series.coords else times


def off_clock(series: xr.DataArray, times: Times) -> xr.DataArray:
    """Return a series with stamps that belong to no zone, such as dates."""
    series = series.drop_vars("summer", errors="ignore")
    series.attrs = {key: value for key, value in series.attrs.items() if key != "utc_offset"}
    return series.assign_coords(time=times.astype("datetime64[s]"))


def is_daily(times: Times) -> bool:
    """Say whether distinct stamps come once a day at most, allowing for summer time."""
    stamps = np.unique(times)
    steps = np.diff(stamps) / HOUR
    apart = np.diff(stamps.astype("datetime64[D]")).all() and (steps > 12).any()
    return bool(apart or (steps >= 23).all())


def one_clock(
    parts: Sequence[xr.DataArray], timezone: str | None, notes: list[str]
) -> list[xr.DataArray]:
    """Return daily series stamped with their local days, and all others on one clock."""
    daily = [is_daily(part["time"].values) for part in parts]
    if not all(daily):  # a single row cannot show its step
        daily = [flag and part.sizes["time"] > 1 for flag, part in zip(daily, parts, strict=True)]
    pairs = list(zip(parts, daily, strict=True))
    if timezone:
        try:
            pairs = [(_in_zone(part, zone_of(timezone), flag), flag) for part, flag in pairs]
        except ValueError:  # "CET" may also mean the winter time of that name, all year
            if np.isnan(winter := offset_of(timezone)):
                raise
            notes.append(Remark(f"the stamps ignore summer time, and are in {zone_name(winter)}"))
            return one_clock(parts, zone_name(winter), notes)
    stated = [(part, flag) for part, flag in pairs if "utc_offset" in part.attrs]
    zones = {part.attrs["utc_offset"] for part, _ in stated}
    anchors = {p.attrs["utc_offset"] for p, flag in stated if flag and _at_midnight(p)}
    clocks = {part.attrs["utc_offset"] for part, flag in stated if not flag}
    common = min(clocks) if len(clocks) == 1 else 0
    if len(clocks) > 1:
        notes.append(
            f"the series are stamped in {' and '.join(map(zone_name, sorted(clocks)))}, and were "
            "aligned as instants, in UTC; give --timezone to have days follow another clock"
        )
    unstated = [p for p, flag in pairs if not flag and "utc_offset" not in p.attrs]
    if clocks and unstated:
        names = listing(dict.fromkeys(name for part in unstated for name in names_of(part)))
        notes.append(
            f"the stamps of {names} state no time zone, and were taken to be in "
            f"{zone_name(common)} like the others; if they are not, give --timezone"
        )
    aligned = []
    for part, flag in pairs:
        times, offset = local_times(part), part.attrs.get("utc_offset")
        if flag and (timezone or "summer" in part.coords) and not _straddles(times):
            part = off_clock(part, times.astype("datetime64[D]"))
        elif flag:
            name = listing(names_of(part), 2)
            part = off_clock(part, local_days(times, offset, name, notes, anchors, zones))
        elif len(clocks) > 1:
            part = off_clock(part, part["time"].values - seconds(offset or 0))
            part = part.assign_attrs(utc_offset=0)
        aligned.append(part)
    return aligned


def _hours(times: Times) -> set[float]:
    return set(np.unique((times - times.astype("datetime64[D]")) / HOUR).tolist())


def _at_midnight(series: xr.DataArray) -> bool:
    return _hours(local_times(series)) == {0}


def _straddles(times: Times) -> bool:
    """Say whether stamps lie on both sides of midnight, as summer time can make them."""
    hours = sorted(_hours(times))
    return len(hours) == 2 and hours[1] - hours[0] == 23


def local_days(
    times: Times,
    offset: int | None,
    name: str,
    notes: list[str],
    anchors: frozenset[int] | set[int] = frozenset(),
    zones: frozenset[int] | set[int] = frozenset(),
) -> Times:
    """Return the day of each stamp of a daily series, and note any that is not the date written.

    Args:
        times: The stamps.
        offset: Their seconds east of UTC, if they state it.
        name: What to call the series in a note.
        notes: The list to which notes are added.
        anchors: The offsets of other daily series that are stamped at midnight.
        zones: The offsets of all other series.
    """
    hours, days = _hours(times), times.astype("datetime64[D]")
    if hours == {0} or len(hours) > 3:
        return days
    stamped = f"{name} is stamped at {str(times[0])[11:16]}"
    stamped += "" if offset is None else f" {zone_name(offset)}"
    for zone in [] if offset is None else [*sorted(anchors - {offset}), *(zones - {offset})]:
        moved = times + seconds(zone - (offset or 0))
        midnight = zone in anchors and _hours(moved) <= {0, 23}
        if midnight or (offset == 0 and len(zones) == 2):
            local = (moved + HOUR * int(midnight or _straddles(moved))).astype("datetime64[D]")
            if (local != days).any():
                notes.append(
                    f"{stamped}, and was dated by its day in {zone_name(zone)}, the zone of "
                    "another series"
                )
            return local
    utc = offset == 0 or (offset is None and max(hours) - min(hours) == 1)
    if _straddles(times) or (utc and hours <= {21, 22, 23} and max(hours) > 21):
        notes.append(
            f"{stamped} or an hour from it, which was taken as local midnight at the start of the "
            "next day; if it is not, give --timezone"
        )
        return (times + 3 * HOUR).astype("datetime64[D]")
    if offset == 0 and max(hours) >= 11 and hours != {12}:
        notes.append(
            f"{stamped}, and keeps that date; if the local date is the next, give --timezone"
        )
    return days


def _in_zone(series: xr.DataArray, zone: datetime.tzinfo, daily: bool) -> xr.DataArray:
    """Return a series on the clock of `zone`, in which its stamps are unless they say otherwise."""
    stamps, offset = pd.DatetimeIndex(series["time"].values), series.attrs.get("utc_offset")
    if daily and (offset is None or _at_midnight(series)):
        return series
    if offset is None:
        # Of the two hours that autumn repeats, summer's comes first.
        summer = ~stamps.duplicated("first" if stamps[0] <= stamps[-1] else "last")
        instants = stamps.tz_localize(zone, ambiguous=summer, nonexistent="NaT")
        if instants.hasnans:
            raise ValueError(
                f"{count(instants.isna().sum(), 'stamp')} such as {stamps[instants.isna()][0]} "
                f"cannot be in {zone}, whose clocks skipped that hour: if the record ignores "
                "summer time, give its offset, as in --timezone +01:00"
            )
    else:
        instants = (stamps - seconds(offset)).tz_localize("UTC").tz_convert(zone)
    # Every series must get the same winter time, whichever years and months it covers.
    year = pd.date_range("2020", periods=2, freq=182 * pd.Timedelta(DAY), tz=zone)
    winter = int(min(stamp.utcoffset().total_seconds() for stamp in year))
    times = instants.tz_convert(None).to_numpy() + seconds(winter)
    ahead = (clock_and_offsets(instants)[0] - times) // seconds(1)
    series = off_clock(series, times).assign_attrs(utc_offset=winter)
    return series.assign_coords(summer=("time", ahead)) if ahead.any() else series
