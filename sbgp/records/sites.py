"""Choosing series by name or by position."""

import difflib
import re
import unicodedata
from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from sbgp.aliases import Array
from sbgp.records.series import listing, make_series, names_of, units_of

Site = str | tuple[float, float]

EARTH_RADIUS_KM = 6371.0
PLACES = {
    "Brussels": (50.85, 4.35),
    "Nivelles": (50.60, 4.33),
    "Ostend": (51.22, 2.92),
    "Spa": (50.49, 5.86),
    "Plombieres": (50.74, 5.96),
}
"""Latitude and longitude of the book's towns, whose names stand for their cells on any grid."""

_STATION_REACH = (0.05, 0.05)
_NUMBER = r"\s*([-+]?(?:\d+\.?\d*|\.\d+))\s*°?\s*"
_POSITION = re.compile(rf"\(?{_NUMBER}([NS]?)\s*,{_NUMBER}([EW]?)\s*\)?", re.IGNORECASE)


def distance_km(lat1: ArrayLike, lon1: ArrayLike, lat2: ArrayLike, lon2: ArrayLike) -> Array:
    """Return the great-circle distance between points given in degrees (haversine formula).

    Example:
        >>> round(float(distance_km(50, 4, 51, 4)))
        111
    """
    p1, l1, p2, l2 = (np.radians(np.asarray(x, dtype=float)) for x in (lat1, lon1, lat2, lon2))
    h = np.sin((p2 - p1) / 2) ** 2 + np.cos(p1) * np.cos(p2) * np.sin((l2 - l1) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(h, 1)))


def wrap(lon: ArrayLike) -> Array:
    """Return longitudes, or their differences, between -180 and 180 degrees."""
    return (np.asarray(lon, dtype=float) + 180) % 360 - 180


def fold(name: object) -> str:
    """Return a name without case, accents or punctuation, for comparing it with another."""
    letters = unicodedata.normalize("NFKD", str(name).casefold())
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+", bare))


def label(lat: float, lon: float) -> str:
    """Return the name "lat,lon" of a position."""
    return f"{round(lat, 4) + 0.0:.10g},{round(lon, 4) + 0.0:.10g}"


def grid_cells(lat: Array, lon: Array, reach: tuple[float, float]) -> xr.DataArray:
    """Return an array with no rows and one site for each cell, to `locate` sites before reading.

    Cells are named "lat,lon", or after the town of `PLACES` that they hold. `reach` is half of a
    cell's height and width, in degrees.
    """
    lat, lon = np.round(lat, 5), np.round(wrap(lon), 5)
    names = [label(*position) for position in zip(lat.tolist(), lon.tolist(), strict=True)]
    for town, position in reversed(PLACES.items()):
        cell, reached = _nearest(lat, lon, position, reach)
        if reached:
            names[cell] = town
    cells = make_series(np.empty((0, len(names))), None, names, lat=lat, lon=lon)
    return cells.assign_attrs(reach=reach)


def select(data: xr.DataArray, sites: Site | Sequence[Site]) -> xr.DataArray:
    """Return the series at `sites`, in that order.

    A site is a name (case and accents are ignored, and whole words that fit only one name are
    enough), a station or cell code, or a position "lat,lon", which takes the cell that holds it.

    Raises:
        ValueError: If a name is unknown, a position lies outside every cell, or two sites share
            a cell.

    Example:
        >>> from sbgp.records.synthetic import generate
        >>> select(generate(["Spa", "Ostend"]), "51.2,2.9").site.item()
        'Ostend'
    """
    chosen = data.isel(site=locate(data, sites))
    if "unit" in chosen.coords and len(units := set(units_of(chosen))) == 1:
        chosen = chosen.drop_vars("unit").assign_attrs(units=units.pop())
    return chosen


def locate(data: xr.DataArray, sites: Site | Sequence[Site] | None) -> list[int]:
    """Return the column of each site, by the rules of `select`; all columns for None."""
    names = names_of(data)
    if sites is None:
        return list(range(len(names)))
    exact = {name: column for column, name in enumerate(names)}
    taken: dict[int, str] = {}
    for text in as_list(sites):
        column = exact[text] if text in exact else _column(data, names, text)
        if column in taken:
            cell = "cell" if "reach" in data.attrs else "series"
            raise ValueError(
                f"{taken[column]!r} and {text!r} are the same {cell}, {names[column]!r}, "
                "and would be perfectly dependent; choose two different sites"
            )
        taken[column] = text
    return list(taken)


def as_list(sites: Site | Sequence[Site]) -> list[str]:
    """Return one site or several as a list of texts."""
    lone = isinstance(sites, str | int | np.integer) or (
        isinstance(sites, tuple) and all(isinstance(part, float) for part in sites)
    )
    wanted: list = [sites] if lone else list(sites)
    if not wanted or not all(np.size(site) for site in wanted):
        raise ValueError("no site was named")
    return [",".join(map(str, s)) if isinstance(s, tuple | list) else str(s) for s in wanted]


def position_of(text: str) -> tuple[float, float] | None:
    """Return the position written in `text`, or that of the town of `PLACES` which it names.

    Example:
        >>> position_of("33.9S, 18.4E"), position_of("Uccle")
        ((-33.9, 18.4), None)
    """
    if match := _POSITION.fullmatch(text.strip().replace("\N{MINUS SIGN}", "-")):
        lat = float(match[1]) * (-1 if match[2].upper() == "S" else 1)
        return lat, float(match[3]) * (-1 if match[4].upper() == "W" else 1)
    return next((at for town, at in PLACES.items() if fold(town) == fold(text)), None)


def _column(data: xr.DataArray, names: list[str], text: str) -> int:
    position = position_of(text)
    if position and "," in text:
        return _column_at(data, position, text)
    key, keys = fold(text), [fold(name) for name in names]
    codes = [fold(code) for code in data["code"].values] if "code" in data.coords else []
    for found in (
        [j for j, other in enumerate(keys) if key == other],
        [j for j, code in enumerate(codes) if key and key.lstrip("0") == code.lstrip("0") != ""],
        [
            j
            for j, other in enumerate(keys)
            if re.search(r"[^\d ]", key) and f" {key} " in f" {other} "
        ],
    ):
        if len(found) == 1:
            return found[0]
        if found:
            raise ValueError(f"{text!r} fits several series: {listing(names[j] for j in found)}")
    if position and "reach" in data.attrs:
        return _column_at(data, position, text)
    close = difflib.get_close_matches(key, keys, n=1)
    hint = f"did you mean {names[keys.index(close[0])]!r}? " if close else ""
    known = listing(sorted(names, key=lambda name: not str(name)[:1].isalpha()))
    hint_at = "; a position is written lat,lon" * ("lat" in data.coords)
    raise ValueError(f"no series is called {text!r}: {hint}the data hold {known}{hint_at}")


def _column_at(data: xr.DataArray, position: tuple[float, float], text: str) -> int:
    if abs(position[0]) > 90 or not -180 <= position[1] <= 360:
        raise ValueError(f"{text!r} is not a position: write latitude,longitude in degrees")
    if "lat" not in data.coords or np.isnan(data["lat"].values).all():
        raise ValueError(
            f"the data have no positions, so {text!r} cannot be found; "
            f"choose by name from {listing(names_of(data))}"
        )
    lat, lon = data["lat"].values, data["lon"].values
    reach = data.attrs.get("reach", _STATION_REACH)
    column, reached = _nearest(lat, lon, position, reach)
    if not reached:
        away = distance_km(*position, lat[column], lon[column])
        swapped = _nearest(lat, lon, (position[1], position[0]), reach)[1]
        raise ValueError(
            f"{text!r} is not covered by the data: the nearest site, {names_of(data)[column]!r}, "
            f"is {away:,.0f} km away" + " (latitude comes first)" * swapped
        )
    return column


def _nearest(
    lat: Array, lon: Array, position: tuple[float, float], reach: tuple[float, float]
) -> tuple[int, bool]:
    """Return the nearest site, and whether the position is within its reach."""
    inside = (np.abs(lat - position[0]) <= reach[0] + 1e-4) & (
        np.abs(wrap(lon - position[1])) <= reach[1] + 1e-4
    )
    away = distance_km(*position, lat, lon)
    reached = bool(inside.any())
    return int(np.nanargmin(np.where(inside, away, np.inf) if reached else away)), reached
