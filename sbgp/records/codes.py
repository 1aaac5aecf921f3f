"""Values that are probably no measurements, whatever code a provider chose for them."""

import numpy as np
import xarray as xr

from sbgp.aliases import Array
from sbgp.records.series import count, names_of

_ENDS = 5  # so many distinct values at either end may be codes


def code_doubts(data: xr.DataArray, said: list[str]) -> list[str]:
    """Return a sentence for each repeated value far outside the rest that is not `said` yet."""
    found: dict[float, list[str]] = {}
    for name, column in zip(names_of(data), np.asarray(data.values, dtype=float).T, strict=True):
        for code in _strays(column[np.isfinite(column)]):
            found.setdefault(code, []).append(f"{name!r} ({count((column == code).sum(), 'time')})")
    doubts = []
    for code, where in found.items():
        text = repr(code).removesuffix(".0")
        if not any(f"--missing={text} " in f"{note} " for note in said):
            more = f" and {len(where) - 3} more series" * (len(where) > 3)
            doubts.append(
                f"{text} in {', '.join(where[:3])}{more} lies far outside the other values, and "
                f"was kept; if it is a code for no value, put NaN there or give --missing={text}"
            )
    return doubts


def _strays(values: Array) -> list[float]:
    """Return the repeated values that a wide empty stretch parts from the bulk.

    The stretch must be from four times as wide as the bulk down to a quarter as wide, the more
    frequent the value is beside its neighbours. Zero is often frequent, and needs two widths; a
    few distinct values say so little that they need ten. The only negative value of a series need
    only stand clear of the smallest others.
    """
    levels, times = np.unique(values, return_counts=True)
    if len(levels) <= _ENDS:
        return []
    times //= np.gcd.reduce(times)  # a daily value copied to each hour is one value
    plenty = len(levels) > 3 * _ENDS
    ends, strays = min(_ENDS, len(levels) // 3), set[float]()
    for inward, repeats in (levels, times), (levels[::-1], times[::-1]):
        for k in np.flatnonzero(repeats[:ends] > 1):
            stretches = np.abs(np.diff(inward[k : ends + 1]))
            edge = k + 1 + int(stretches.argmax())
            bulk = abs(inward[-1 - ends * plenty] - inward[edge])
            frequent = repeats[k] / np.median(repeats[edge : edge + _ENDS])
            widths = max(2 / max(frequent - 1, 0.5), 0.25) if inward[k] else 2
            if stretches.max() > bulk * (widths if plenty else 10):
                strays.add(float(inward[k]))
    lone_negative = plenty and levels[0] < 0 <= levels[1] and times[0] > 2
    if lone_negative and levels[1] - levels[0] > levels[1 + _ENDS] - levels[1]:
        strays.add(float(levels[0]))
    return sorted(strays)
