"""The labelled array that every reader returns, and the notes that travel with it."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

DAY = np.timedelta64(1, "D")


class Remark(str):
    """A note that only informs. Any other note is a doubt, and is raised as a warning too."""


def doubts_among(notes: Iterable[str]) -> list[str]:
    """Return the notes that call for a warning, each once."""
    return list(dict.fromkeys(" ".join(n.split()) for n in notes if not isinstance(n, Remark)))


def make_series(
    values: ArrayLike,
    times: ArrayLike | None,
    names: Iterable[str],
    *,
    source: str = "",
    units: str | Sequence[str] = "",
    synthetic: bool = False,
    notes: Iterable[str] = (),
    **site_coords: Any,
) -> xr.DataArray:
    """Return `values` as a (time, site) array; without `times`, the rows are numbered.

    The attribute `units` holds the unit that all series share. Where they differ it is empty, and
    the coordinate `unit` holds one per series.
    """
    values = np.asarray(values, dtype=float)
    coords: dict[str, Any] = {
        "time": np.arange(len(values)) if times is None else np.asarray(times, "datetime64[s]"),
        "site": np.array(list(names), dtype=str),
        **{key: ("site", np.asarray(coord)) for key, coord in site_coords.items()},
    }
    distinct = {units} if isinstance(units, str) else set(units)
    if len(distinct) > 1:
        coords["unit"] = ("site", np.array(units, dtype=str))
    attrs = {
        "units": distinct.pop() if len(distinct) == 1 else "",
        "source": source,
        "synthetic": int(synthetic),
    }
    return with_notes(xr.DataArray(values, coords, ("time", "site"), attrs=attrs), notes)


def in_service(missing: np.ndarray, years: np.ndarray) -> np.ndarray:
    """Mark, for each series, the rows from its first value to its last in years that have any.

    A value absent there is a gap. Elsewhere the series does not exist, which casts no doubt.
    """
    seen = ~missing
    starts = np.flatnonzero(np.diff(years, prepend=years[0] - 1))
    active = np.logical_or.reduceat(seen, starts).repeat(np.diff(starts, append=len(seen)), axis=0)
    return active & np.logical_or.accumulate(seen) & np.logical_or.accumulate(seen[::-1])[::-1]


def is_dated(data: xr.DataArray) -> bool:
    """Say whether the rows carry dates, and not just numbers."""
    return data["time"].dtype.kind == "M"


def names_of(data: xr.DataArray) -> list[str]:
    """Return the name of each series."""
    return [str(name) for name in data["site"].values]


def units_of(data: xr.DataArray) -> list[str]:
    """Return the unit of each series; empty where it is unknown."""
    if "unit" in data.coords:
        return [str(unit) for unit in data["unit"].values]
    return [str(data.attrs.get("units", ""))] * data.sizes["site"]


def notes_of(data: xr.DataArray) -> list[str]:
    """Return what was dropped or doubtful in making `data`, one sentence each."""
    return str(data.attrs.get("notes", "")).splitlines()


def with_notes(data: xr.DataArray, notes: Iterable[str]) -> xr.DataArray:
    """Return `data` with more notes. They are lines of one attribute, which NetCDF can store."""
    lines = dict.fromkeys([*notes_of(data), *(" ".join(note.split()) for note in notes)])
    return data.assign_attrs(notes="\n".join(lines)) if lines else data


def count(number: int, noun: str) -> str:
    """Return "1 row" or "1,200 rows", for messages."""
    return f"{number:,} {noun}{'s' * (int(number) != 1)}"


def listing(names: Iterable[object], most: int = 6) -> str:
    """Return the first few names in quotes, for messages."""
    texts = [repr(str(name)[:60]) for name in names]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" * (len(texts) > most))


def default_note(chosen: str, held: Iterable[str]) -> list[str]:
    """Return a sentence if the variable that was read by default is not the only one."""
    others = [name for name in held if name != chosen]
    note = Remark(f"{chosen!r} was read, and not {listing(others)}; --variable chooses")
    return [note] * bool(others)
