"""NOAA's station files: GHCN-Daily in its three layouts, and GSOD, which looks like one of them."""

import re
from dataclasses import replace

import numpy as np

from sbgp.aliases import Array
from sbgp.records.daily import millimetres
from sbgp.records.options import Options
from sbgp.records.readers.agencies.sections import Element, Flag, Provider, Section, dated_rows
from sbgp.records.readers.tables.numbers import mask_codes
from sbgp.records.readers.tables.sheet import Sheet
from sbgp.records.series import Remark
from sbgp.records.sites import fold

_ID = r"[A-Z]{2}[A-Z0-9]{9}"
_TEMPERATURES = r"t(max|min|avg|axn|obs)|mdt[nx]|m[nx]pn|s[nx]\d\d|adpt|awbt"
_FAHRENHEIT = (-80, 135)  # no air temperature lies outside
DLY_LINE = re.compile(rf"{_ID}\d{{6}}[A-Z0-9]{{4}}[- \d]{{4}}\d")


def _unit_of_order(section: Section, j: int, values: Array) -> str | None:
    """Return the unit of an order from Climate Data Online, and None for the archive's own.

    An order has decimals, or the name before the date. It does not state its units, but only
    Fahrenheit comes in whole degrees.
    """
    element, sample = section.names[j], section.body.sample()
    temperatures, names = section.columns(_TEMPERATURES), section.columns("name")
    decimals = {k for k in section.elements() if re.search("[.,]", "".join(sample[:, k]))}
    decimals |= {j} if (np.nan_to_num(values) % 1).any() else set()
    ordered = decimals or (names and names < section.columns("date"))
    if ordered and j in temperatures:
        unit = "°C" if decimals & set(temperatures) else "°F"
        section.body.notes.append(
            Remark(f"this is an order from NOAA, whose {element} is in {unit}")
        )
        return unit
    if ordered and fold(element) == "prcp":
        raise ValueError(
            "this looks like an order from NOAA, which does not say what PRCP is in: give --units "
            "mm (one decimal) or --units inch (two); whole numbers are GHCN-Daily's --units tenths"
        )
    low, high = _FAHRENHEIT
    if j in temperatures and not names and not ((values < low) | (values > high)).any():
        raise ValueError(
            f"{element} may be in degrees Fahrenheit or in tenths of a degree Celsius: give "
            "--units F or --units tenths"
        )
    return "" if ordered else None


def _ghcn_unit(section: Section, j: int, values: Array, options: Options) -> tuple[Array, str]:
    element, unit = section.element(j), options.units
    if unit in ("mm", "inch") and element.unit != "mm":  # it is meant for the rain
        unit = None
    if unit and unit != "tenths":
        return (
            (values * millimetres(unit), "mm") if j in section.columns("prcp") else (values, unit)
        )
    if not unit and (unit := _unit_of_order(section, j, values)) is not None:
        return values, unit
    return values / element.per, element.unit


def _gsod_unit(section: Section, j: int, values: Array, options: Options) -> tuple[Array, str]:
    if j in section.columns("prcp"):
        return values * millimetres(options.units or "inch"), "mm"
    return mask_codes(values, section.names[j], section.body.notes), options.units or ""


_ELEMENTS = (
    Element("prcp|evap|mdev|mdpr|thic|wes[df]", "mm", 10),
    Element(_TEMPERATURES, "°C", 10),
    Element("awnd|wsf[125gim]", "m/s", 10),
    Element("as[lt]p", "hPa", 10),
    Element("snow|snwd|mdsf", "mm"),
    Element("frg[bt]|frth|gaht", "cm"),
    Element("mdwm|wdmv", "km"),
    Element("ac[ms][ch]|psun|rh(av|mn|mx)", "%"),
    Element("awdr|wdf[125gim]", "deg"),
    Element("tsun", "min"),
)
GHCN = Provider(
    header=("station", "station", "date", "|".join(e.pattern for e in _ELEMENTS)),
    sign=rf"(^|\t|GHCND:)(?=\w*\d){_ID}(\t|$)|prcp.attributes",
    when="date",
    station="station",
    other=r".* .*|name|latitude|longitude|elevation|frshtt",
    main=("prcp",),
    main_only=True,
    elements=_ELEMENTS,
    convert=_ghcn_unit,
    missing=(-9999,),
    flags=(
        Flag(
            "{} attributes",
            r"(P|[^,]*, *[^, ]).*",
            "that failed a quality check or were only presumed zero",
        ),
    ),
)
GSOD = replace(
    GHCN,
    header=("station", "station", "date", "frshtt|prcp attributes"),
    sign=r"frshtt|\t[A-I](\t|$)",
    elements=(Element("prcp", missing=(99.99,)),),
    convert=_gsod_unit,
    flags=(
        Flag(
            "{} attributes", "[ABCEHI]", "from days without a full report (flags A to C, E, H, I)"
        ),
    ),
)


def archive_sections(sheet: Sheet) -> list[Section]:
    """Return a section for each element in rows of ID, date, element, value and flags."""
    row = re.compile(rf"{_ID}\t\d[^\t]{{7,}}\t[A-Z][A-Z0-9]{{3}}\t.*")
    tops = [k for k, cells in enumerate(sheet.cells[:20]) if row.fullmatch("\t".join(cells[:4]))]
    if not tops:
        return []
    body, sections = dated_rows(sheet.rows(slice(tops[0], None)), 1), []
    flags = np.array([",".join(pair) for pair in body.cells[:, 4:6]], dtype=object)
    rows = replace(body, cells=np.column_stack([body.cells[:, [0, 1, 3]], flags]))
    for element in sorted(set(body.cells[:, 2])):
        names = ["station", "date", element, f"{element} attributes"]
        own = rows.rows(body.cells[:, 2] == element)
        sections.append(Section(replace(GHCN, convert=None), names, names, own))
    return sections


def unfold_dly(text: str, stem: str) -> Sheet:
    """Return a fixed-width .dly file, which has a month to a line, in the long layout."""
    rows, lines = [], []
    for number, line in enumerate(text.splitlines(), start=1):
        for day in range(1, 32):
            field = line[13 + 8 * day : 21 + 8 * day].ljust(8)
            if (value := field[:5].strip()) not in ("-9999", ""):
                date = f"{line[11:15]}-{line[15:17]}-{day:02}"
                rows.append([line[:11], date, line[17:21], value, *field[5:7]])
                lines.append(number)
    if not rows:
        raise ValueError("the file has no rows of data")
    return Sheet(np.array(rows, dtype=object), np.array(lines), stem)
