"""Which variables are precipitation that adds up: by CF's names (3.3) and cell methods (7.3)."""

import re
from contextlib import suppress

import xarray as xr

from sbgp.records.daily import millimetres

_RAIN_NAMES = ("tp", "rr", "pr", "precip", "precipitation", "prcp", "rain", "mtpr", "avg_tprate")
_RAIN_WORDS = {"precipitation", "precip", "rain", "rainfall", "rainrate"}
# Beside one of those, these words describe something else than the amount that fell.
_OTHER_WORDS = re.compile(
    r"type|frac.*|prob.*|number|count|duration|flags?|quality|error|uncertainty|anomaly|index"
    r"|percent.*|ratio|content|temperature|heat|speed|velocity|wind|gusts?|cloud|runoff|discharge"
)
_EXTREME_WORDS = {"max", "maximum", "highest", "peak", "minimum"}
_NOT_ADDITIVE = re.compile("^max|^min|median|mode|range|deviation|variance|square|decile")


def _words(text: object) -> set[str]:
    return set(re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", str(text)).lower()))


def time_methods(variable: xr.DataArray) -> list[str]:
    """Return what was done over time, as ["sum", "maximum"] for the wettest day of each year."""
    text = re.sub(r"\(.*?\)", "", str(variable.attrs.get("cell_methods", "")).lower())
    return [
        method
        for axes, method in re.findall(r"((?:\w+ ?: *)+)(\w+)", text)
        if re.search(r"time|\b(t|day|date|step)\b", axes)
    ]


def _is_precipitation(variable: xr.DataArray) -> bool:
    """Say whether a variable is an amount or a rate of precipitation, or a statistic of one."""
    standard, long = (str(variable.attrs.get(key, "")) for key in ("standard_name", "long_name"))
    decides = "_" in standard.strip("_")  # files also say "unknown", or repeat the short name
    words = _words(standard if decides else f"{standard} {long}")
    other = any(map(_OTHER_WORDS.fullmatch, words))
    if words & _RAIN_WORDS and not other:
        return True
    if decides or str(variable.name).lower() not in _RAIN_NAMES:
        return False
    with suppress(ValueError):  # "tp" is also the period of waves, and "pr" a pressure
        return bool(millimetres(str(variable.attrs.get("units", ""))))
    return not long or long.lower() == str(variable.name).lower()


def is_rain(variable: xr.DataArray) -> bool:
    """Say whether a variable is precipitation that makes daily totals, as a maximum does not."""
    methods = time_methods(variable)
    extreme = not methods and _words(variable.attrs.get("long_name")) & _EXTREME_WORDS
    return _is_precipitation(variable) and not (extreme or any(map(_NOT_ADDITIVE.search, methods)))
