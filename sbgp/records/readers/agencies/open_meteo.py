"""CSV, xlsx and JSON downloads from Open-Meteo."""

import json
import re

import numpy as np
import pandas as pd
import xarray as xr

from sbgp.records.daily import millimetres
from sbgp.records.options import Options
from sbgp.records.readers.tables.dates import is_date, read_dates
from sbgp.records.readers.tables.numbers import read_numbers
from sbgp.records.readers.tables.sheet import HEAD_ROWS, Sheet, gather
from sbgp.records.series import default_note, listing
from sbgp.records.sites import fold, label
from sbgp.records.timing.align import from_records
from sbgp.records.timing.clock import seconds

_RAIN = ("precipitation_sum", "precipitation", "rain_sum", "rain")
_REACH = (0.15, 0.15)  # the file gives the centre of the cell, not the point that was asked for
_PLACE = ("latitude", "longitude", "utc_offset_seconds")


def unfold_json(text: str, stem: str) -> Sheet:
    """Return Open-Meteo's JSON in the layout of its CSV."""
    try:
        places = json.loads(text)
        places = places if isinstance(places, list) else [places]
        rows: list[list] = [["location_id", *_PLACE]]
        rows += [[k, *(place[key] for key in _PLACE)] for k, place in enumerate(places)]
        for block in (b for b in ("minutely_15", "hourly", "daily") if b in places[0]):
            names, units = list(places[0][block]), places[0][f"{block}_units"]
            rows.append(
                ["location_id", *(n if n == "time" else f"{n} ({units[n]})" for n in names)]
            )
            for k, place in enumerate(places):
                rows += [[k, *row] for row in zip(*(place[block][n] for n in names), strict=True)]
    except (ValueError, LookupError, TypeError, RecursionError):
        raise ValueError(
            "of JSON, only a complete download from Open-Meteo is read: ask the provider for CSV"
        ) from None
    return gather(enumerate(([str(cell) for cell in row] for row in rows), 1), stem, ",")


def read(sheet: Sheet, options: Options, sites: list[str]) -> list[xr.DataArray] | None:
    """Return precipitation in mm at each location, or None if this is not from Open-Meteo.

    Without precipitation, every variable of the first table is a series. The option `variable`
    chooses one, and `sites` may name several.
    """
    tops = (k for k, row in enumerate(sheet.cells[:HEAD_ROWS]) if "offset" in "".join(row).lower())
    for top in tops:
        about = {fold(heading): j for j, heading in enumerate(sheet.cells[top])}
        if set(map(fold, _PLACE)) <= set(about):
            break
    else:
        return None
    word = np.array([text[:1].isalpha() for text in sheet.cells[:, 0]], dtype=bool)
    headers = [int(row) for row in np.flatnonzero(word) if row > top]
    if not headers:
        return None
    places = sheet.rows(slice(top + 1, headers[0]))
    places = places.rows(places.cells[:, about["latitude"]] != "")
    lat, lon, east = (read_numbers(places, about[fold(key)], key, options) for key in _PLACE)
    ids = places.cells[:, about["location id"]] if "location id" in about else ["0"]

    # A file may hold an hourly table and then a daily one.
    variables = {}
    for header, end in zip(headers, [*headers[1:], len(word)], strict=True):
        for j, heading in enumerate(sheet.cells[header]):
            match = re.fullmatch(r"(\w+) ?\((.*)\)", heading)
            if match and end > header + 2 and match[2] not in ("iso8601", "unixtime"):
                variables[match[1].lower()] = (header, end, j, match[2])
    if options.variable and options.variable.lower() not in variables or not variables:
        raise ValueError(f"choose --variable from those in the file: {listing(variables, 30)}")
    named = [n for n in variables if any(f" {site.lower()}".endswith(f" {n}") for site in sites)]
    wanted = [options.variable.lower()] if options.variable else named
    if not wanted and (wanted := [name for name in _RAIN if name in variables][:1]):
        sheet.notes.extend(default_note(wanted[0], list(variables)))
    first = min(variables.values())[0]
    wanted = wanted or [name for name, (header, *_) in variables.items() if header == first]

    parts = []
    for name in wanted:
        header, end, j, unit = variables[name]
        body = sheet.rows(slice(header + 1, end))
        columns = {fold(heading): k for k, heading in enumerate(sheet.cells[header])}
        place = np.zeros(len(body.cells), dtype=int)
        if "location id" in columns:
            place = pd.Index(ids).get_indexer(body.cells[:, columns["location id"]])
        if "time" not in columns or not len(lat) or (place < 0).any():
            raise ValueError("the table lacks its column 'time', or the position of a location")
        texts, offsets = body.cells[:, columns["time"]], np.nan_to_num(east[place])
        if is_date(texts[0]) and not (texts[0].isdecimal() and len(texts[0]) == 10):
            times = read_dates(texts, body, options).times
        else:  # Unix times are in UTC, and all others on the location's clock
            unix = read_numbers(body, columns["time"], "time", options)
            if not (np.abs(unix) < 1e10).all():
                raise ValueError("the column 'time' holds neither dates nor Unix times")
            times = np.datetime64(0, "s") + seconds(unix + offsets)
        values = read_numbers(body, j, name, options)
        if name in _RAIN:
            values, unit = values * millimetres(options.units or unit), "mm"
        suffix = f" {name}" * (len(wanted) > 1 or name in named)
        names = np.array([label(*at) + suffix for at in zip(lat, lon, strict=True)], dtype=object)
        if len(set(names)) < len(names):
            raise ValueError(
                f"two locations fall in the same cell, {max(names, key=list(names).count)}"
            )
        attrs = {"reach": _REACH, "hourly_amounts": name in ("precipitation", "rain")}
        own = from_records(
            times, names[place], values, unit, offsets, lat=lat[place], lon=lon[place]
        )
        parts += [part.assign_attrs(attrs) for part in own]
    return parts
