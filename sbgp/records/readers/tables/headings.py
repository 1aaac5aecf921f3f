"""The names and units of a table's columns, from one row of headings or several."""

import re
from collections.abc import Sequence

import numpy as np

from sbgp.records.series import Remark, listing
from sbgp.records.sites import fold

_BASE_UNIT = (
    r"(?:[mckµ]?m|in|inch(?:es)?|ft|[mkµ]?g|l|s|h|hr|d|day|[hk]?pa|mbar|bar|[km]?w|mj|kn|kt|knots"
    r"|mph|cfs|cumecs|pp[mb]|eur|usd|gbp|deg ?[cft]?|sec|°[cf]?|k|%|€|\$)\^?-?[123²³]?"
)
UNIT = re.compile(rf"(?:0[.,]1 ?)?{_BASE_UNIT}(?:[/ .·]{_BASE_UNIT})*", re.IGNORECASE)


def split_unit(heading: str) -> tuple[str, str]:
    """Return the name and the unit in a column's heading.

    Example:
        >>> split_unit("Flow [m3/s]"), split_unit("Uccle (BE)")
        (('Flow', 'm3/s'), ('Uccle (BE)', ''))
    """
    match = re.fullmatch(r"(.+?) ?[(\[（](?:in )?([^()\[\]]+)[)\]）]", heading)
    return (match[1], match[2]) if match and UNIT.fullmatch(match[2]) else (heading, "")


def names_and_units(
    rows: np.ndarray, series: np.ndarray, dates: np.ndarray, notes: list[str], first: bool
) -> tuple[list[str], list[str]]:
    """Return names and units from the rows of headings, whose last is next to the data.

    Args:
        rows: The headings.
        series: The columns of numbers.
        dates: The columns of dates.
        notes: The list to which notes are added.
        first: Whether the names are known to be in the first row.
    """
    top = [k for k, row in enumerate(rows) if re.search("date|time", fold(row[dates[:1]]))]
    if top and top[-1] < len(rows) - 2 and all(rows[top[-1], series]):  # as a logger writes them
        rows, first = rows[top[-1] : top[-1] + 2], True
    upper, last = ([row[0].lstrip("# "), *row[1:]] for row in (rows[-2:][0], rows[-1]))
    none = [""] * len(last)
    if len(rows) == 1 or not series.size:
        return upper if first else last, none
    units = [cell.strip("()[]- ") for cell in last]
    complete = all(upper[j] for j in series)
    like_units = all(not units[j] or UNIT.fullmatch(units[j]) or last[j][0] in "([" for j in series)
    date_format = any(upper[j] and re.search("yy.*[-/.]|[-/.]yy", last[j].lower()) for j in dates)
    if first:
        return upper, [unit if UNIT.fullmatch(unit) else "" for unit in units]
    if complete and (like_units or date_format):
        return upper, units
    names = [cell or upper[j] * complete for j, cell in enumerate(last)]
    if len({last[j] for j in series}) < len(series):  # such as "rain, rain" under two stations
        group = ""
        for j in series:
            group = upper[j] or group
            names[j] = f"{group} {last[j]}".strip()
        joined = listing(names[j] for j in series)
        notes.append(Remark(f"two rows were read as names, giving {joined}"))
    return names, none


def join_levels(levels: Sequence[Sequence[str]], variable: str | None) -> dict[int, str]:
    """Return one name for each column that has a heading on several levels, as pandas allows.

    A level that is the same throughout is left out, and `variable` keeps the columns that have it.

    Example:
        >>> prices = [("Close", "A"), ("Close", "B"), ("Open", "A"), ("Open", "B")]
        >>> join_levels(prices, None)[3], join_levels(prices, "open")
        ('Open B', {2: 'A', 3: 'B'})
    """
    kept = dict(enumerate(levels))
    if variable and len(levels[0]) > 1:
        own = {j for j, level in kept.items() if fold(variable) in map(fold, level)}
        own = own or {j for j, level in kept.items() if fold(variable) == fold(" ".join(level))}
        if not own:
            known = listing(dict.fromkeys(level[0] for level in levels), 30)
            raise ValueError(f"no column is called {variable!r}: choose --variable from {known}")
        dates = {j for j, level in kept.items() if re.search("date|time", fold(level[0]))}
        kept = {j: kept[j] for j in sorted(own | dates)}
    full = [level for level in kept.values() if all(level)]
    varying = [k for k in range(len(levels[0])) if len({level[k] for level in full}) > 1] or [-1]
    return {
        j: " ".join(level[k] for k in varying) if all(level) else " ".join(level).strip()
        for j, level in kept.items()
    }
