"""Time zones as files and people name them."""

import datetime
import re
from functools import lru_cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from sbgp.aliases import Array

# Hours east of Greenwich. Where an abbreviation has several meanings, these are North America's.
_ABBREVIATIONS = {
    name: hours
    for hours, names in {
        0: "Z UT UTC GMT WET",
        1: "CET MEZ BST WEST",
        2: "CEST MESZ EET",
        3: "EEST",
        8: "AWST",
        9: "JST",
        9.5: "ACST",
        10: "AEST CHST",
        10.5: "ACDT",
        11: "AEDT",
        12: "NZST",
        13: "NZDT",
        -3: "ADT",
        -4: "AST EDT",
        -5: "EST CDT",
        -6: "CST MDT",
        -7: "MST PDT",
        -8: "PST AKDT",
        -9: "AKST HDT",
        -10: "HST",
    }.items()
    for name in names.split()
}
# As the names of zones, and not of one stamp's offset, these have summer time.
_WITH_SUMMER = {"WET": "Europe/Lisbon", "CET": "Europe/Brussels", "EET": "Europe/Athens"}
ZONE = rf"(?:(?:utc|gmt) ?)?[-+]\d\d?(?::?\d\d)?|{'|'.join(_ABBREVIATIONS).lower()}"


@lru_cache(maxsize=256)
def offset_of(text: str) -> float:
    """Return the seconds east of UTC that `text` states; NaN if it states none.

    Example:
        >>> offset_of("+05:30"), offset_of("UTC-3"), offset_of("EDT"), offset_of("local")
        (19800.0, -10800.0, -14400.0, nan)
    """
    text = text.strip().upper()
    if match := re.fullmatch(r"(?:UTC|GMT)? ?([-+])(1[0-4]|0?\d):?([0-5]\d)?", text):
        return float(f"{match[1]}{3600 * int(match[2]) + 60 * int(match[3] or 0)}")
    return 3600.0 * _ABBREVIATIONS.get(text, np.nan)


def zone_of(text: str) -> datetime.tzinfo:
    """Return the zone that a user names, as "Europe/Brussels", "CET", "UTC" or "+01:00"."""
    text = _WITH_SUMMER.get(text.strip().upper(), text)
    if np.isfinite(offset := offset_of(text)):
        return datetime.timezone(datetime.timedelta(seconds=offset))
    try:
        return ZoneInfo(text)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(
            f"there is no time zone {text!r}: write it as Europe/Brussels, UTC or +01:00"
        ) from None


def zone_name(offset: float) -> str:
    """Return "UTC" or "UTC+01:00", for messages."""
    return datetime.timezone(datetime.timedelta(seconds=float(offset))).tzname(None)


def clock_and_offsets(stamps: pd.DatetimeIndex) -> tuple[np.ndarray, Array | None]:
    """Return what the clock showed at each stamp, and its seconds east of UTC if it has a zone."""
    clock = stamps.tz_localize(None)
    offsets = None if stamps.tz is None else (clock - stamps.tz_convert(None)).total_seconds()
    return clock.to_numpy(), None if offsets is None else offsets.to_numpy()
