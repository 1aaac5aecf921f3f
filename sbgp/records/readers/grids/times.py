"""CF's axes of time: units and zones (4.4), calendars (4.4.1) and bounds (7.1)."""

import datetime
import re
import warnings
from typing import NamedTuple

import numpy as np
import xarray as xr

from sbgp.records.readers.grids.cf import SINCE, unpack
from sbgp.records.timing.clock import seconds
from sbgp.records.timing.seasons import Times
from sbgp.records.timing.zones import offset_of, zone_of

_ORIGIN = re.compile(r"(-?\d+(?:-\d+){0,2}(?:[ T]+\d+(?::\d+){0,2}(?:\.\d*)?)?)[ ,]*(.*)")
_UNITS = {"d": "days", "h": "hours", "hr": "hours", "min": "minutes"}
_UNITS |= {"s": "seconds", "sec": "seconds"}
_SECONDS = {"d": 86_400, "h": 3600, "min": 60, "s": 1}
_ROUND_STEPS = (3600, 1800, 900, 600, 300, 60)
_SYNONYMS = {"gregorian": "standard", "proleptic_gregorian": "standard"}
_SYNONYMS |= {"365_day": "noleap", "366_day": "all_leap"}


class TimeAxis(NamedTuple):
    """A decoded axis.

    Attributes:
        stamps: Real stamps in the standard calendar, and counted ones in any other.
        offset: The seconds east of UTC of their clock.
        bounds: The intervals that they cover, if those are given.
        calendar: The CF name of the calendar.
        unknown_zone: What the file says of its zone, if that was not understood.
    """

    stamps: Times
    offset: int
    bounds: Times | None
    calendar: str
    unknown_zone: str


def time_axis(dataset: xr.Dataset, time: xr.Variable) -> TimeAxis:
    """Decode an axis of time, and its bounds, which share its calendar and usually its unit."""
    calendar = str(time.attrs.get("calendar", "standard")).strip().lower()
    calendar = _SYNONYMS.get(calendar, calendar)
    stamps, zone = _decode(time, time.attrs)
    zone = zone or str(time.attrs.get("time_zone", time.attrs.get("timezone", "")))
    offset = _offset(zone, stamps[0])
    edges, bounds = dataset.variables.get(time.attrs.get("bounds")), None
    if edges is not None and edges.size == 2 * time.size:
        ends = _decode(edges.transpose(*time.dims, ...), time.attrs | edges.attrs)[0]
        bounds = np.sort(ends.reshape(-1, 2), axis=1)
        bounds = bounds if np.diff(bounds).all() else None
    return TimeAxis(stamps, offset or 0, bounds, calendar, zone if offset is None else "")


def _offset(zone: str, first: np.datetime64) -> int | None:
    """Return the seconds east of UTC that some words state, or None. No words mean UTC."""
    words = re.sub(r"^(?=\d)", "+", zone.strip("()[] "))  # CF lets the sign be left out
    if np.isfinite(offset := offset_of(words or "UTC")):
        return int(offset)
    if stated := re.search(r"(?:UTC|GMT|^[A-Z]+ |^)\(?([-+] ?\d[\d:]*)", words):  # "EST (UTC-5)"
        offset = offset_of(stated[1].replace(" ", ""))
        return int(offset) if np.isfinite(offset) else None
    try:
        ahead = zone_of(words).utcoffset(first.astype(datetime.datetime))
    except (ValueError, TypeError):
        return None
    return None if ahead is None else int(ahead.total_seconds())


def _decode(variable: xr.Variable, attrs: dict) -> tuple[Times, str]:
    """Return the stamps on the file's own clock, and the words that name its zone."""
    since = SINCE.fullmatch(str(attrs["units"]))
    origin = since and _ORIGIN.fullmatch(since[2])
    refusal = ValueError(f"times in {attrs['units']!r} cannot be turned into dates")
    if not (since and origin):
        raise refusal
    unit = _UNITS.get(since[1].lower(), since[1].lower())
    calendar = str(attrs.get("calendar", "standard")).strip().lower()
    stored = variable.values.ravel()
    numbers = unpack(stored, variable.attrs)[0]
    if not numbers.size or np.isnan(numbers).any():
        raise ValueError("the time axis is empty, or has stamps that are missing")
    try:
        decoded = _stamps(numbers, f"{unit} since {origin[1]}", calendar)
    except (ValueError, OverflowError):
        raise ValueError(f"{refusal} of the calendar {calendar!r}") from None
    stamps = (decoded + np.timedelta64(500, "ms")).astype("datetime64[s]")
    if stored.dtype.kind == "f":
        # Single precision, or four decimals of a day, puts an hour up to minutes from its place.
        length = next((n for key, n in _SECONDS.items() if unit.startswith(key)), 0)
        stamps = _on_step(stamps, length * max(float(np.spacing(np.abs(stored).max())), 1e-4) + 0.5)
    return stamps, origin[2]


def _stamps(numbers: np.ndarray, units: str, calendar: str) -> Times:
    from netCDF4 import date2num  # only when a grid is read, since it is slow to load

    with warnings.catch_warnings(action="ignore", category=xr.SerializationWarning):
        axis = xr.Dataset({"t": ("n", numbers, {"units": units, "calendar": calendar})})
        decoded = xr.decode_cf(axis)["t"].values
    if decoded.dtype.kind == "M":
        return decoded
    if _SYNONYMS.get(calendar, calendar) == "standard":  # centuries away from ours
        return np.array([stamp.isoformat() for stamp in decoded], dtype="datetime64[us]")
    return np.asarray(date2num(decoded, "microseconds since 1970-01-01", calendar), "M8[us]")


def _on_step(stamps: Times, error: float) -> Times:
    """Return stamps on the longest round step that moves none by more than `error` seconds."""
    elapsed = stamps.astype(np.int64)
    for step in _ROUND_STEPS:
        rounded = np.round(elapsed / step) * step
        apart = len(np.unique(rounded)) == len(np.unique(elapsed))
        if apart and np.abs(rounded - elapsed).max() <= error:
            return np.datetime64(0, "s") + seconds(rounded)
    return stamps
