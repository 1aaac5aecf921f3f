"""Putting series on one time axis: sorting, repeated dates, and records that come in pieces."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sbgp.aliases import Array
from sbgp.records.daily import daily_totals
from sbgp.records.options import Options, check_size
from sbgp.records.series import Remark, count, is_dated, listing, make_series, names_of, units_of
from sbgp.records.timing.clock import on_clock
from sbgp.records.timing.seasons import DAYS_PER_YEAR, in_words, is_yearly, spacing

_SITE_COORDS = {"lat": np.nan, "lon": np.nan, "code": ""}
_KEPT = ("units", "source", "synthetic", "reach", "utc_offset", "year_starts")


def from_records(
    times: np.ndarray,
    sites: np.ndarray,
    values: Array,
    units: str = "",
    offsets: Array | None = None,
    **site_coords: np.ndarray,
) -> list[xr.DataArray]:
    """Return (time, site, value) records as one series for each site, in the order of the names.

    `offsets` and `site_coords` hold one value for each record; a site lies where its first does.
    """
    if not len(values):
        raise ValueError("the file has no rows of data")
    groups, parts = pd.Series(values).groupby(sites).indices, []
    for name in sorted(groups, key=str.casefold):
        rows = groups[name]
        about: dict[str, Any] = {key: [coord[rows[0]]] for key, coord in site_coords.items()}
        part = make_series(values[rows, None], None, [name], units=units, **about)
        part = part.assign_coords(time=times[rows])
        parts.append(on_clock(part, None if offsets is None else offsets[rows]))
    return parts


def join(parts: Sequence[xr.DataArray], options: Options, notes: list[str]) -> xr.DataArray:
    """Return the series of all parts, which are on one clock, on the union of their stamps.

    Parts that share a site's name continue one another. Those marked `hourly_amounts` become
    daily totals.
    """
    pieces: dict[object, list[xr.DataArray]] = {}
    for k, part in enumerate(parts):
        key = names_of(part)[0] if part.attrs.get("hourly_amounts") else k
        pieces.setdefault(key, []).append(part)
    whole = [
        daily_totals(_merge(group, options, notes), notes) if isinstance(key, str) else group[0]
        for key, group in pieces.items()
    ]
    mixed = len(whole) > 1 and options.duplicates != "keep" and _steps_differ(whole)
    data = _merge([_by_month(part) for part in whole] if mixed else whole, options, notes)
    data.attrs = {key: data.attrs[key] for key in _KEPT if key in data.attrs}
    data.attrs |= {"steps_differ": 1} if mixed else {}
    return data.assign_attrs(events=1) if options.duplicates == "keep" else data


def _steps_differ(parts: Sequence[xr.DataArray]) -> bool:
    """Say whether daily, coarser and finer series meet, as they can in blocks alone.

    Pieces of one series must not differ so, and yearly values fit no block.
    """
    steps: dict[float, dict[str, float]] = {}
    for part in filter(is_dated, parts):
        times = np.unique(part["time"].values)
        if len(times) > 2 and (step := DAYS_PER_YEAR if is_yearly(times) else spacing(times)):
            steps.setdefault(step * (step >= 1), {}).update(dict.fromkeys(names_of(part), step))
    names = [name for own in steps.values() for name in own]
    found = " and ".join(
        f"{in_words(step)} for {name!r}"
        for own in steps.values()
        for name, step in [*own.items()][:1]
    )
    if len(set(names)) < len(names):
        raise ValueError(
            f"the pieces of one series have different time steps, {found}: give their columns "
            "different names, or leave one out"
        )
    if len(steps) > 1 and DAYS_PER_YEAR in steps:
        raise ValueError(
            f"the series have different time steps, {found}: load the finer alone, take its "
            "sbgp.block_maxima over 365 days, and load those together with the yearly values"
        )
    return len(steps) > 1


def _by_month(part: xr.DataArray) -> xr.DataArray:
    """Stamp monthly values with the first of their month, so that each lies in its own year."""
    times = part["time"].values
    if spacing(np.unique(times)) != DAYS_PER_YEAR / 12:
        return part
    return part.assign_coords(time=times.astype("datetime64[M]").astype(times.dtype))


def _merge(parts: Sequence[xr.DataArray], options: Options, notes: list[str]) -> xr.DataArray:
    stamps = parts[0].indexes["time"]
    if len(parts) == 1 and (options.duplicates == "keep" or not stamps.has_duplicates):
        order = slice(None) if stamps.is_monotonic_increasing else np.argsort(stamps, kind="stable")
        return parts[0].isel(time=order)
    if options.duplicates == "keep":
        parts = _without_copies(parts, notes)
    pieces: dict[str, list[pd.Series]] = {}
    about: dict[str, dict] = {}
    for part in parts:
        coords = {key: part[key].values for key in _SITE_COORDS if key in part.coords}
        values, stamps = part.values, part.indexes["time"]
        for j, (name, unit) in enumerate(zip(names_of(part), units_of(part), strict=True)):
            site = about.setdefault(name, {"unit": unit, **{k: c[j] for k, c in coords.items()}})
            if unit and site["unit"] and unit != site["unit"]:
                raise ValueError(f"{name!r} is in {site['unit']} in one file and {unit} in another")
            pieces.setdefault(name, []).append(pd.Series(values[:, j], stamps, copy=False))
    merged = _assemble(pieces, about, options, notes)
    merged.attrs["synthetic"] = max(part.attrs.get("synthetic", 0) for part in parts)
    for key in ("reach", "utc_offset", "year_starts"):
        if found := [part.attrs[key] for part in parts if key in part.attrs]:
            merged.attrs[key] = min(found)
    if summers := [part["summer"].to_series() for part in parts if "summer" in part.coords]:
        known = pd.concat(summers).groupby(level=0).max()
        ahead = known.reindex(merged.indexes["time"], method="ffill", fill_value=0)
        merged = merged.assign_coords(summer=("time", ahead.to_numpy()))
    return merged


def _assemble(
    pieces: dict[str, list[pd.Series]], about: dict[str, dict], options: Options, notes: list[str]
) -> xr.DataArray:
    said: list[str] = []
    settled = [_settle(pd.concat(parts), name, options, said) for name, parts in pieces.items()]
    if len(said) > 3:
        said[2:] = [type(said[0])(f"{len(said) - 2} more series had repeated dates")]
    notes += said
    axis = settled[0].index
    for series in settled[1:]:
        if not series.index.equals(axis):
            if axis.has_duplicates or series.index.has_duplicates:
                raise ValueError(
                    f"nothing says which events of one day go together in {listing(pieces)}: put "
                    "each event in one row, or choose --duplicates sum or max"
                )
            axis = axis.union(series.index)
    check_size(len(axis), len(settled))
    values = np.empty((len(axis), len(settled)))
    for j, series in enumerate(settled):
        values[:, j] = series if series.index.equals(axis) else series.reindex(axis)
    coords: dict[str, Any] = {
        key: [about[name].get(key, blank) for name in pieces]
        for key, blank in _SITE_COORDS.items()
        if any(key in site for site in about.values())
    }
    times = axis.to_numpy() if isinstance(axis, pd.DatetimeIndex) else None
    units = [about[name]["unit"] for name in pieces]
    return make_series(values, times, pieces, units=units, **coords)


def _without_copies(parts: Sequence[xr.DataArray], notes: list[str]) -> list[xr.DataArray]:
    """Return lists of events without the rows that an earlier piece of the same list holds."""
    known: dict[tuple[str, ...], set[tuple[int, int]]] = {}
    kept = []
    for part in parts:
        rows = pd.util.hash_pandas_object(part.to_pandas())
        events = list(zip(rows, rows.groupby(rows.to_numpy()).cumcount(), strict=True))
        earlier = known.setdefault(tuple(names_of(part)), set())
        kept.append(part.isel(time=np.array([event not in earlier for event in events], bool)))
        earlier.update(events)
    if copies := sum(map(len, parts)) - sum(map(len, kept)):
        notes.append(Remark(f"{count(copies, 'row')} that two files hold counted once"))
    return kept


def _settle(values: pd.Series, name: str, options: Options, notes: list[str]) -> pd.Series:
    """Return a series in order, with one value for each stamp unless all are to be kept."""
    if not values.index.has_duplicates or options.duplicates == "keep":
        return values.sort_index(kind="stable")
    groups = values.groupby(level=0)
    repeats = int((groups.count() - 1).clip(lower=0).sum())
    if options.duplicates:
        how = options.duplicates
        notes += [
            f"{count(repeats, 'repeated date')} of {name!r} settled by taking the {how}"
        ] * bool(repeats)
        return groups.agg(how).where(groups.count() > 0)
    low, high = groups.min(), groups.max()
    if len(clashes := low.index[low < high]):
        first = clashes[0]
        night = isinstance(first, pd.Timestamp) and first.hour in (1, 2, 3)
        raise ValueError(
            f"{name!r} has duplicate dates with different values ({len(clashes):,}; the first is "
            f"{str(first).removesuffix(' 00:00:00')}, with {low[first]:g} and {high[first]:g}): "
            + "give --timezone if the clocks went back then, "
            * night
            + "choose --duplicates keep for a list of events, or first, last, max, mean or sum, "
            "or give --site-column if the rows are of several sites"
        )
    notes += [Remark(f"{count(repeats, 'duplicate row')} of {name!r} left out")] * bool(repeats)
    return low
