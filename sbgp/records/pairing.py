"""Which values of several series belong in one row, where their stamps do not settle it."""

import calendar
from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from sbgp.records.series import DAY, Remark, count, listing, names_of
from sbgp.records.timing.clock import off_clock
from sbgp.records.timing.seasons import (
    Season,
    Times,
    Years,
    are_years,
    calendar_years,
    in_words,
    is_yearly,
    spacing,
)

_USUAL_STARTS = (1, 10, 9, 11, 7, 4, 8, 6, 12, 5, 3, 2)  # months in which years begin
_MOST_DOUBLES = 0.05  # the share of annual peaks that may fall in the year of another


def own_times(data: xr.DataArray) -> Iterator[Times]:
    """Yield the stamps at which each series has a value."""
    times = data["time"].values
    return (times[~np.isnan(column)] for column in data.values.T)


def paired(data: xr.DataArray, notes: list[str]) -> xr.DataArray:
    """Return dated series with one observation in each row, and note why a row may not be one."""
    if "block_days" in data.attrs:
        return data
    times, apart = data["time"].values, bool(np.isnan(data.values).any())
    if (years := _simulated_years(times)) and (len(times) != years or data.attrs.get("events")):
        rate = len(times) / years
        notes.append(Remark(f"the rows are all the events of {years:,} years: {rate:.4g} a year"))
        notes += [
            "a row that lacks one series' value is taken as not observed; if that series had no "
            "event then, write 0, or return periods will be too short"
        ] * apart
        return data.assign_attrs(events=1, blocks_per_year=rate)
    own = list(own_times(data)) if apart else [times]
    if all(map(is_yearly, own)) and (yearly := _by_year(data, notes)) is not None:
        return yearly
    if apart:
        notes += _step_doubts(data, own)
    return data


def _simulated_years(times: Times) -> int:
    """Return the number of years if the rows are labelled by years counted from 1, or else 0."""
    first, last = calendar_years(times[[0, -1]])
    counted = first <= max(1, last / 20) and are_years(times)
    return int(last + (first == 0)) if counted else 0


def _by_year(data: xr.DataArray, notes: list[str]) -> xr.DataArray | None:
    """Return annual peaks with a row for each year; None if no year parts them."""
    times = data["time"].values
    months = dict.fromkeys([int(data.attrs.get("year_starts", 1)), *_USUAL_STARTS])
    years = {month: Season((month, 1)).place(times)[0] for month in months}
    seen = ~np.isnan(data.values).T
    doubles = {m: sum((np.diff(y[rows]) == 0).sum() for rows in seen) for m, y in years.items()}
    fitting = [month for month in months if doubles[month] == min(doubles.values())]
    month = min(fitting, key=lambda month: _spread(times, years[month]))
    year, doubled = years[month], doubles[month]
    begins = f"years that begin on 1 {calendar.month_name[month]}"
    yearly = {"kind": "blocks", "blocks_per_year": 1.0}
    if np.diff(year).all():  # the rows are years already
        if data.attrs.get("events") or "blocks_per_year" in data.attrs:
            return None
        if len(np.unique(times - times.astype("datetime64[Y]"))) > 2:
            notes.append(Remark(f"the rows are taken as annual peaks, of {begins}"))
        return data.assign_coords(year=("time", year)).assign_attrs(yearly)
    if seen.all(axis=0).mean() > 0.9 and doubled:  # events, each with all its values
        return None
    if doubled > _MOST_DOUBLES * seen.sum():
        if any(all((np.diff(y[rows]) == 0).any() for y in years.values()) for rows in seen):
            return None
        raise ValueError(
            f"{listing(names_of(data))} are annual peaks of years that begin in different months, "
            "so they cannot be paired: take the peaks of the same years, or label each row with "
            "its year in place of its date"
        )
    text = f"the series are annual peaks on dates of their own, and were paired by {begins}"
    open_to_doubt = "year_starts" not in data.attrs and any(
        _spread(times, years[other]) < 1.5 * _spread(times, year)
        and not np.array_equal(np.diff(years[other]) > 0, np.diff(year) > 0)
        for other in fitting
    )
    doubts = "; other years would fit too, and pair them otherwise" * open_to_doubt
    doubts += f"; of two peaks in one year the larger was kept ({count(doubled, 'time')})" * bool(
        doubled
    )
    notes.append(text + doubts if doubts else Remark(text))
    peaks = pd.DataFrame(data.values).groupby(year).max()
    rows = data.isel(time=np.unique(year, return_index=True)[1]).copy(data=peaks.to_numpy())
    rows = off_clock(rows, Season((month, 1)).start(peaks.index.to_numpy()))
    rows.attrs.pop("events", None)
    return rows.assign_coords(year=("time", peaks.index.to_numpy())).assign_attrs(yearly)


def _spread(times: Times, years: Years) -> float:
    """Return the mean number of days between neighbouring peaks of one year."""
    together = np.diff(years) == 0
    return float((np.diff(times)[together] / DAY).mean()) if together.any() else 0.0


def _step_doubts(data: xr.DataArray, own: list[Times]) -> list[str]:
    """Doubt rows that join a day with an instant, or that separate lists share by chance."""
    names, steps = names_of(data), [spacing(times) if len(times) > 2 else None for times in own]
    kinds = {max(step, 0.5): (name, step) for name, step in zip(names, steps, strict=True) if step}
    kinds = {0.5 if step < 0.9 else round(step): about for step, about in kinds.items()}
    if len(kinds) > 1 and (0.5 in kinds or data.attrs.get("steps_differ")):
        found = " and ".join(f"{in_words(step)} for {name!r}" for name, step in kinds.values())
        block = 365 if max(kinds) > 27 else int(max(kinds))
        text = (
            f"the series have different time steps, {found}, and can meet only in blocks: "
            f"take block maxima, with --block {block} or more"
        )
        if data.attrs.get("steps_differ"):
            raise ValueError(text)
        return [text]
    shared = int((~np.isnan(data.values)).all(axis=1).sum())
    if not any(steps) and len(own) == 2 and shared < 0.8 * min(map(len, own)):
        return [
            f"{listing(names)} look like separate lists of peaks, with only {count(shared, 'date')}"
            " in common; those are no fair sample of either, and return periods will be wrong: "
            "give both values for every event, or the whole records"
        ]
    return []
