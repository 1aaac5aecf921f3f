"""What was read: each series' unit, period, step, share missing and largest values."""

from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sbgp.records.frames import as_series
from sbgp.records.series import DAY, is_dated, names_of, units_of
from sbgp.records.timing.coverage import coverage
from sbgp.records.timing.seasons import (
    DAYS_PER_YEAR,
    Times,
    covered_days,
    in_words,
    is_yearly,
    spacing,
)

_RANKS = ("Largest", "2nd", "3rd", "4th", "5th")
LARGEST = len(_RANKS)


def facts(data: xr.DataArray) -> list[dict[str, Any]]:
    """Describe each series in plain numbers and texts. Without dates, rows count from 1."""
    described, times = [], data["time"].values
    for name, unit, column in zip(names_of(data), units_of(data), data.values.T, strict=True):
        rows = np.flatnonzero(~np.isnan(column))
        top = rows[np.argsort(-column[rows], kind="stable")[:LARGEST]]
        shown = np.concatenate([rows[:1], rows[-1:], top])
        if is_dated(data) and len(rows):
            when, (step, missing) = _written(times[shown], times[rows]), _rhythm(data, rows)
        else:
            when, step = [f"row {row + 1}" for row in shown], None
            missing = 1 - len(rows) / len(column)
        first, last, *dates = when or (None, None)
        largest = [{"value": float(x), "time": t} for x, t in zip(column[top], dates, strict=True)]
        described.append(
            {"name": name, "unit": unit, "first": first, "last": last, "step": step}
            | {"values": len(rows), "missing": float(missing), "largest": largest}
        )
    return described


def overview(data: Any) -> pd.DataFrame:
    """Return a table of text with a row for each series, to check what was read.

    Its columns are the unit, the period from the first value to the last, the step, the share of
    that period which is missing, and each of the five largest values with its date.

    Args:
        data: What `sbgp.load` returns, a data frame, or an array with a column for each series.

    Example:
        >>> days = pd.date_range("2020-01-01", periods=5)
        >>> overview(pd.DataFrame({"rain": [0, 12.5, None, 3, 1]}, days)).loc["rain", "Missing"]
        '20%'
    """
    rows = {}
    for one in facts(as_series(data)):
        percent = 100 * one["missing"]
        largest = [f"{top['value']:.7g} ({top['time']})" for top in one["largest"]]
        rows[one["name"]] = {
            "Unit": one["unit"] or "not stated",
            "Period": f"{one['first']} to {one['last']}" if one["values"] else "no values",
            "Step": one["step"] or "no dates" * bool(one["values"]),
            "Missing": f"{percent:.{2 if percent < 10 else 3}g}%" if percent else "none",
        } | dict(zip_longest(_RANKS, largest, fillvalue=""))
    return pd.DataFrame.from_dict(rows, orient="index")


def _written(stamps: Times, every: Times) -> list[str]:
    """Write stamps as finely as `every` stamp of their series needs."""
    unit = next(
        u for u in ("Y", "D", "m", "s") if (every == every.astype(f"M8[{u}]")).all() or u == "s"
    )
    texts = np.datetime_as_string(stamps.astype(f"M8[{unit}]"))
    return [f"year {int(text)}" if unit == "Y" else text.replace("T", " ") for text in texts]


def gaps_of(times: Times) -> tuple[Times, Times]:
    """Return where each gap of a daily or finer series opens and closes. An off-season is none."""
    if (cover := coverage(times)) is None:
        return times[:0], times[:0]
    opens, closes = cover.first[1:-1], cover.until[1:-1]
    off_season = DAYS_PER_YEAR - covered_days(times, 1)
    real = (np.abs((closes - opens) / DAY - off_season) > 1.5) | (off_season == 0)
    return opens[real], closes[real]


def _rhythm(data: xr.DataArray, rows: np.ndarray) -> tuple[str, float]:
    """Return the step of a series that has values in `rows`, and the share that is missing."""
    times = data["time"].values[rows]
    step, days = spacing(times), (times[-1] - times[0]) / DAY
    if data.attrs.get("events") or len(times) < 2:
        return "a list of events", 1 - len(rows) / len(data)
    if cover := coverage(times):
        words = in_words(step) if step and not cover.doubts else "changes"
        absent = ((cover.until - cover.first)[1:-1] / DAY).sum()
        observed = days + (step or 0) - absent
        if (covered := covered_days(times, 1)) < DAYS_PER_YEAR:
            words += f", on {covered:.0f} days of the year"
            opens, closes = gaps_of(times)
            lengths, off_season = (closes - opens) / DAY, DAYS_PER_YEAR - covered
            off_seasons = (lengths - off_season + 1.5) // DAYS_PER_YEAR + 1
            absent = (lengths - off_seasons * off_season).sum()
        return words, absent / (absent + observed)
    if is_yearly(times):
        step = DAYS_PER_YEAR
    if step is None:
        return "irregular", 0
    return in_words(step), max(0, 1 - len(times) / (round(days / step) + 1))
