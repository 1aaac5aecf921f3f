"""What the text above and below a table says: its station, unit, zone, codes and flags."""

import re

import numpy as np

from sbgp.aliases import Mask
from sbgp.records.readers.tables.dates import month_of
from sbgp.records.readers.tables.sheet import Sheet
from sbgp.records.sites import fold
from sbgp.records.timing.seasons import Times

_STATION = "(station|site|gauge|climate|hzb|estacion|estacao|stazione|messstellen?|pegel)"
_KEYS = {
    "name": rf"{_STATION}( ?name)?|(nom de la|nombre de la|nome) {_STATION}|sname",
    "code": rf"{_STATION} ?(id|identifier|no|nr|number|nummer|code)"
    "|id climatologique|num poste|port|sanr",
    "lat": "lat(itude)?( y)?",
    "lon": "lon(g|gitude)?( x)?",
    "unit": "(datatype )?units?|einheit|cunit",
    "missing": "(missing|no ?data|null|fill)( data| value)?s?( code| value)?|fehlwert|rinval",
    "zone": "time ?zone|zeitzone|tz",
    "columns": "columns|layout",
    "year starts": "year type water year",
    "rejected": "am rejected",
    "gaps": "pot (gaps|rejected)",
}
# What some layouts leave to their manuals, in the words that the file could have used.
_UNSAID = {
    r"Number yyyy mm dd hh mi ssf": "tz: UTC\nM: improbable\nN: null\nT: interpolated",  # BODC
    r"\[(AM|POT) Values\]": "columns: date,flow (m3/s),stage (m)",  # NRFA
    r"(?i)climate.id|id climatologique": (  # Environment Canada
        "A: accumulated\nC: uncertain\nE: estimated\nF: accumulated\nL: uncertain\nM: missing\n"
        "T: trace\nB: estimated\nS: repeated\n^: incomplete"
    ),
}
_ZRXP = re.compile(r"(?:^#|\|\*\|)(SNAME|SANR|CUNIT|RINVAL|TZ|LAYOUT)\(?(.*?)\)?(?=\|\*\|)", re.M)
_LEGEND = re.compile(r"(?<![^\s,;])([^\s,;]{1,2}) ?= ?([^\W\d][^=,;\t]+)(?=[,;\t]|$)")
_SECTION = re.compile(r"^\[([^\]\n]+)\]\n([^\[]+)", re.M)


def _key_of(heading: str) -> str | None:
    """Return what a label or a heading gives: "name", "code", "lat" and so on."""
    return next((key for key, names in _KEYS.items() if re.fullmatch(names, fold(heading))), None)


def describe(rows: Sheet) -> dict[str, str]:
    """Return the statements in lines such as "Station: Uccle", as `name`, `unit` and so on.

    A legend such as "A = accumulated" gives the key "flag A".
    """
    between = " " if rows.delimiter == " " else "\t"
    text = "\n".join(between.join(row).strip() for row in rows.cells)
    lines = [
        line for sign, more in _UNSAID.items() if re.search(sign, text) for line in more.split("\n")
    ]
    lines += text.split("\n")
    lines += [f"{key}: {' '.join(value.split())}" for key, value in _SECTION.findall(text)]
    lines += [f"{key}: {value}" for key, value in _ZRXP.findall(text)]
    said = {}
    for line in lines:
        line = line.lstrip("#% ")
        for pattern in r"(.+?)[ \t]*[:=\t][ \t]*(.+)", r"(.+)\t(.+)", r"(.+) (-?[\d.]+)":
            if (pair := re.fullmatch(pattern, line)) and (key := _key_of(pair[1])):
                said[key] = pair[2].replace("\t", ",")
        if legend := re.fullmatch(r"(\S\S?) ?(?:[:=\t]| - | \.\.\. )\s*([^\W\d].+)", line):
            said[f"flag {legend[1]}"] = legend[2]
        if len(legends := _LEGEND.findall(line)) > 1:
            said |= {f"flag {mark}": meaning.strip() for mark, meaning in legends}
    return said


def station_of(body: Sheet, names: list[str]) -> dict[str, str]:
    """Return what the text above a table, or a column that never changes, says of its station."""
    said, cells = dict(body.said), body.cells
    for j, key in enumerate(map(_key_of, names)):
        if key and cells[0, j] and (cells[:, j] == cells[0, j]).all():
            said[key] = cells[0, j]
    return {key: said[key] for key in ("name", "code", "lat", "lon") if key in said}


def rejected_rows(sheet: Sheet, times: Times | None) -> Mask | None:
    """Mark the rows of the water years that a file of peaks rejects, named after their starts."""
    if "gaps" in sheet.said:
        sheet.notes.append("the file lists gaps or rejected periods, which count as observed here")
    if times is None or "rejected" not in sheet.said:
        return None
    start = month_of(fold(sheet.said.get("year starts", "oct"))) or 1
    years = 1970 + (times.astype("datetime64[M]").astype(int) - start + 1) // 12
    periods = re.findall(r"(\d{4})\D+(\d{4})", sheet.said["rejected"])
    return np.isin(years, [y for first, last in periods for y in range(int(first), int(last) + 1)])
