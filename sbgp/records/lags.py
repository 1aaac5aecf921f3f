"""Pairing the peaks of two drivers that do not fall on the same day."""

from numbers import Real
from typing import Any

import numpy as np
import xarray as xr
from scipy.stats import rankdata

from sbgp.records.blocks import block_maxima
from sbgp.records.frames import as_pair
from sbgp.records.series import count, is_dated, names_of, notes_of, with_notes
from sbgp.records.timing.coverage import rows_per_year
from sbgp.records.timing.seasons import calendar_years, spacing
from sbgp.sample import PEAKS, exposure_of


def regular_pair(data: Any) -> tuple[xr.DataArray, float]:
    """Return two dated series with a row a day or more, and their step in days."""
    data = as_pair(data)
    if not is_dated(data):
        raise ValueError("lags need dates, and these data have none")
    step = spacing(data["time"].values)
    if step is None or step > 1 or "block_days" in data.attrs or data.attrs.get("events"):
        raise ValueError(
            "lags need the record itself, with a row for every day or more: "
            "not block maxima, and not a list of events"
        )
    return data, step


def later(data: xr.DataArray, lag: float, step: float) -> np.ndarray:
    """Return the second series `lag` days after each row; NaN where it has no value then."""
    if not (
        isinstance(lag, Real) and np.isfinite(lag) and abs(round(lag / step) - lag / step) < 1e-3
    ):
        raise ValueError(f"a lag is a multiple of the record's step, {step:.4g} days; got {lag!r}")
    shift = np.timedelta64(round(round(lag / step) * step * 86_400), "s")
    return data.isel(site=1).reindex(time=data["time"].values + shift).values


def pair_peaks(
    data: Any, window: float = 3, lag: float = 0, season: str | tuple[str, str] | None = None
) -> xr.DataArray:
    """Return events in which each series has its peak within `window` days of the other's.

    Fixed blocks part two peaks whenever a boundary falls between them. Here the windows follow
    the peaks. The most extreme value of either series, by rank, opens an event, which takes the
    days up to `window` before and after it, and the largest value of each series on those days.
    The most extreme value on the days that are left opens the next event, and so on. No day
    serves twice, and neither series is the conditioning one, so each keeps its own extremes.

    As many events are kept as whole windows fit in the record; the rest are scraps between
    windows, low in both series. An event thus stands for 2 `window` + 1 days, as a block does,
    and independent series still give independent extremes. A spell that outlasts the window
    makes several events: widen the window, or see `sbgp.analysis.clusters.decluster`.

    Args:
        data: Two dated series, daily or finer, as `sbgp.block_maxima` takes them.
        window: How many days the two peaks may lie apart.
        lag: The number of days by which the second series usually follows the first. The window
            is centred there: `lag=2, window=1` pairs a day with the three days after it.
        season: First and last day of the year to use, as in `sbgp.block_maxima`.

    Returns:
        A (time, site) array for `sbgp.exceedances`, with one row an event. The attribute
        `blocks_per_year` is the number of events in a year without gaps.

    Example:
        >>> import pandas as pd
        >>> record = pd.DataFrame(
        ...     {"rain": [0, 1, 9, 0, 2, 0, 1, 0, 3, 0], "sea": [1, 2, 1, 3, 8, 2, 1, 4, 1, 2]},
        ...     index=pd.date_range("2020-01-01", periods=10),
        ... )
        >>> pair_peaks(record, window=2).values.tolist()
        [[9.0, 8.0], [3.0, 4.0]]
    """
    data, step = regular_pair(data)
    if not (isinstance(window, Real) and 0 <= window <= 182):
        raise ValueError(f"the window is a number of days from 0 to 182; got {window!r}")
    shifted = data.copy(data=np.column_stack([data.values[:, 0], later(data, lag, step)]))
    record = block_maxima(shifted, None, season)
    rate = record.attrs.get("blocks_per_year") or rows_per_year(record["time"].values) or 0
    seen = record.isel(time=~np.isnan(record.values).any(axis=1))
    times, values = seen["time"].values, seen.values
    reach = np.timedelta64(round(window * 86_400), "s")
    first = np.searchsorted(times, times - reach)
    last = np.searchsorted(times, times + reach, side="right")
    if not len(times) or (wanted := round(len(times) / np.mean(last - first))) < 2:
        raise ValueError(
            f"the two series are observed together in {count(len(times), 'row')}: "
            "too few for this window"
        )

    free, peaks = np.ones(len(times), dtype=bool), {}
    for row in np.argsort(-rankdata(values, axis=0).max(axis=1), kind="stable"):
        if free[row]:
            near = slice(first[row], last[row])
            peaks[row] = values[near][free[near]].max(axis=0)
            free[near] = False
            if len(peaks) == wanted:
                break
    rows = sorted(peaks)
    events = seen.isel(time=rows).copy(data=[peaks[row] for row in rows])
    if "year" not in events.coords:
        events = events.assign_coords(year=("time", calendar_years(times[rows])))
    names = names_of(data)
    note = (
        f"each row is an event that pairs {names[0]!r} with {names[1]!r} from {lag - window:g} to "
        f"{lag + window:g} days later, in {len(times) / rate:.1f} years of joint observation"
    )
    events = events.assign_attrs(
        kind=PEAKS,
        block_days=2 * window + step,
        blocks_per_year=rate * len(rows) / len(times),
        exposure=exposure_of(times, step),
    )
    events.attrs["notes"] = "\n".join(n for n in notes_of(events) if "pair_peaks" not in n)
    return with_notes(events, [note])
