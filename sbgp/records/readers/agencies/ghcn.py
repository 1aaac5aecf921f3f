"""NOAA's station files: GHCN-Daily in its three layouts, and GSOD, which looks like one of them."""

import re

import numpy as np
import xarray as xr

from sbgp.aliases import Array
from sbgp.records.daily import millimetres
from sbgp.records.options import Options
from sbgp.records.readers.agencies.rows import rows_below
from sbgp.records.readers.tables.dates import read_dates
from sbgp.records.readers.tables.flags import without_flagged
from sbgp.records.readers.tables.numbers import mask_codes, read_numbers
from sbgp.records.readers.tables.sheet import HEAD_ROWS, Sheet
from sbgp.records.series import Remark, default_note, listing
from sbgp.records.sites import fold
from sbgp.records.timing.align import from_records

_ID = r"[A-Z]{2}[A-Z0-9]{9}"
_TEMPERATURES = r"T(MAX|MIN|AVG|AXN|OBS)|MDT[NX]|M[NX]PN|S[NX]\d\d|ADPT|AWBT"
_UNITS = {  # the archive's elements: value / divisor is in the unit
    "PRCP|EVAP|MDEV|MDPR|THIC|WES[DF]": (10, "mm"),
    _TEMPERATURES: (10, "°C"),
    "AWND|WSF[125GIM]": (10, "m/s"),
    "AS[LT]P": (10, "hPa"),
    "SNOW|SNWD|MDSF": (1, "mm"),
    "FRG[BT]|FRTH|GAHT": (1, "cm"),
    "MDWM|WDMV": (1, "km"),
    "AC[MS][CH]|PSUN|RH(AV|MN|MX)": (1, "%"),
    "AWDR|WDF[125GIM]": (1, "deg"),
    "TSUN": (1, "min"),
}
_FAHRENHEIT = (-80, 135)  # no air temperature lies outside
_FLAGGED = "that failed a quality check or were only presumed zero"
_PARTIAL = "from days without a full report (flags A, B, C, E, H and I)"
_ABOUT = ("date", "name")
DLY_LINE = re.compile(rf"{_ID}\d{{6}}[A-Z0-9]{{4}}[- \d]{{4}}\d")


def read(sheet: Sheet, options: Options) -> list[xr.DataArray] | None:
    """Return each station's precipitation in mm, or None if this is not one of NOAA's tables."""
    element = (options.variable or "PRCP").upper()
    for top, row in enumerate(sheet.cells[:20]):
        if len(row) > 3 and re.fullmatch(
            rf"{_ID} [-\d]{{8,10}} [A-Z][A-Z0-9]{{3}}", " ".join(row[:3])
        ):
            return _long(rows_below(sheet, top - 1, 1), element, options)
    found = sheet.find_header("station", "date")
    if found and len(sheet.cells) > found[0] + 1:
        header, columns = found
        known = re.fullmatch(rf"(GHCND:)?{_ID}", sheet.cells[header + 1, columns["station"]])
        if fold(element) in columns and (known or f"{fold(element)} attributes" in columns):
            return _wide(rows_below(sheet, header, columns["date"]), columns, element, options)
        if known and (held := _held(columns)):
            raise ValueError(
                f"the file has no {element}: choose --variable from {listing(held, 30)}"
            )
    return None


def _held(columns: dict[str, int]) -> list[str]:
    """Return the columns that are elements of the archive."""
    return [name.upper() for name in columns if re.fullmatch("|".join(_UNITS), name.upper())]


def unfold_dly(text: str, stem: str, options: Options) -> Sheet:
    """Return a fixed-width .dly file, which has a month to a line, in the long layout."""
    element, rows, lines = (options.variable or "PRCP").upper(), [], []
    for number, line in enumerate(text.splitlines(), start=1):
        for day in range(1, 32) if line[17:21] == element else ():
            field = line[13 + 8 * day : 21 + 8 * day].ljust(8)
            if field[:5].strip() not in ("-9999", ""):
                date = f"{line[11:15]}-{line[15:17]}-{day:02}"
                rows.append([line[:11], date, element, *map(str.strip, (field[:5], *field[5:7]))])
                lines.append(number)
    if not rows:
        raise ValueError(f"the file has no {element}: choose another element with --variable")
    held = sorted({line[17:21] for line in text.splitlines() if line.strip()})
    notes = [] if options.variable else default_note(element, held)
    return Sheet(np.array(rows, dtype=object), np.array(lines), stem, notes=notes)


def _scaled(values: Array, element: str) -> tuple[Array, str]:
    per, unit = next((v for k, v in _UNITS.items() if re.fullmatch(k, element)), (1, ""))
    return values / per, unit


def _in_units(
    values: Array, element: str, body: Sheet, columns: dict[str, int], options: Options
) -> tuple[Array, str]:
    """Return an element of a wide table, which is the archive's own or an order in other units.

    An order from Climate Data Online has decimals, or the name before the date. It does not state
    its units, but only Fahrenheit comes in whole degrees.
    """
    if options.units == "tenths":
        return _scaled(values, element)
    if options.units:
        rain = element == "PRCP"
        return (values * millimetres(options.units), "mm") if rain else (values, options.units)
    sample = body.cells[:: len(body.cells) // HEAD_ROWS + 1]
    decimals = [
        e for e in _held(columns) if re.search("[.,]", "".join(sample[:, columns[e.lower()]]))
    ]
    decimals += [element] * bool((np.nan_to_num(values) % 1).any())
    ordered = decimals or columns.get("name", np.inf) < columns["date"]
    temperature = re.fullmatch(_TEMPERATURES, element)
    if ordered and temperature:
        unit = "°C" if any(re.fullmatch(_TEMPERATURES, e) for e in decimals) else "°F"
        body.notes.append(Remark(f"this is an order from NOAA, whose {element} is in {unit}"))
        return values, unit
    if ordered and element == "PRCP":
        raise ValueError(
            "this is an order from NOAA, so PRCP is not in GHCN-Daily's tenths of a millimetre, "
            "and the file does not say what it is in: give --units mm (one decimal) or --units inch"
            " (two)"
        )
    low, high = _FAHRENHEIT
    if temperature and "name" not in columns and not ((values < low) | (values > high)).any():
        raise ValueError(
            f"{element} may be in degrees Fahrenheit or in tenths of a degree Celsius: give "
            "--units F or --units tenths"
        )
    return (values, "") if ordered else _scaled(values, element)


def _long(sheet: Sheet, element: str, options: Options) -> list[xr.DataArray]:
    """Read the fields ID, date, element, value, measurement flag, quality flag, source, time."""
    body = sheet.rows(sheet.cells[:, 2] == element)
    if not len(body.cells):
        others = listing(sorted(set(sheet.cells[:, 2])), 30)
        raise ValueError(f"the file has no {element}: choose --variable from {others}")
    if not options.variable:
        sheet.notes.extend(default_note(element, sorted(set(sheet.cells[:, 2]))))
    values = read_numbers(body, 3, element, options)
    values[values == -9999] = np.nan
    flagged = (body.cells[:, 4:5] == "P").any(axis=1) | (body.cells[:, 5:6] != "").any(axis=1)
    values, unit = _scaled(without_flagged(values, flagged, _FLAGGED, body), element)
    times = read_dates(body.cells[:, 1], body, options).times
    return from_records(times, body.cells[:, 0], values, unit)


def _wide(
    body: Sheet, columns: dict[str, int], element: str, options: Options
) -> list[xr.DataArray]:
    key, cells = fold(element), body.cells
    if not len(cells):
        raise ValueError("the file has no rows of data")
    if not options.variable:
        held = (name.upper() for name in columns if len(name) in (3, 4) and name not in _ABOUT)
        body.notes.extend(default_note(element, held))
    values = read_numbers(body, columns[key], element, options)
    values[values == -9999] = np.nan
    flags = (
        cells[:, columns[f"{key} attributes"]]
        if f"{key} attributes" in columns
        else [""] * len(cells)
    )
    codes = cells[:, columns["station"]]
    summary = "frshtt" in columns or any(re.fullmatch("[A-I]", flag) for flag in flags[:1000])
    if summary and element == "PRCP":  # GSOD: inches; only flags D, F and G are of 24 hours
        values[values == 99.99] = np.nan
        values = without_flagged(values, np.isin(flags, list("ABCEHI")), _PARTIAL, body)
        values, unit = values * millimetres(options.units or "inch"), "mm"
    elif summary:
        values, unit = mask_codes(values, element, body.notes), options.units or ""
    else:
        flagged = np.array([bool(re.match(r"P|[^,]*, *[^, ]", flag)) for flag in flags])
        values = without_flagged(values, flagged, _FLAGGED, body)
        values, unit = _in_units(values, element, body, columns, options)

    names = codes
    if "name" in columns:
        towns = dict(zip(codes, cells[:, columns["name"]], strict=True))
        towns = {code: name.rsplit(",", 1)[0].title() or code for code, name in towns.items()}
        if len(set(towns.values())) == len(towns):
            names = np.array([towns[code] for code in codes], dtype=object)
    where = {
        short: read_numbers(body, columns[name], name, options)
        for short, name in (("lat", "latitude"), ("lon", "longitude"))
        if {"latitude", "longitude"} <= set(columns)
    }
    times = read_dates(cells[:, columns["date"]], body, options).times
    return from_records(times, names, values, unit, code=codes, **where)
