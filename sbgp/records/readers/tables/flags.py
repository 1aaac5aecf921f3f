"""Flags, in a column of their own or straight after a number, and totals of several days."""

import re

import numpy as np
import pandas as pd

from sbgp.aliases import Array, Mask
from sbgp.records.options import Options
from sbgp.records.readers.tables.headings import split_unit
from sbgp.records.readers.tables.layout import Table
from sbgp.records.readers.tables.numbers import is_value, plain_number, read_numbers, stands_out
from sbgp.records.readers.tables.shapes import TEXT
from sbgp.records.readers.tables.sheet import Sheet
from sbgp.records.series import Remark, count, listing
from sbgp.records.sites import fold

SPAN = (
    r"period (over which .*|hrs|hours)"
    r"|(.* )?(days (of )?accum\w+|accum\w* days|days? (cnt|covered))( .*)?"
)
_FLAG = r"flags?|qc|qualifiers?|(data )?quality( code| flag)?|symbols?"
_SHORT = r"q|ind|indicat(?:or|eur)|sym"  # these name flags only if the column holds single signs
_ATTACHED = re.compile(r"(.*\d) ?([A-Za-z*#?^†‡])")
_NOT_MEASURED = re.compile(
    r"(?<!no )(?<!not )\b(ac+umul|multi.?day|uncertain|may or may not|missing|null|improbable"
    r"|suspect|doubtful|wrong|invalid|erroneous|reject|bad\b|fail)",
    re.IGNORECASE,
)
_MEASURED = re.compile("estim|marked|good|provis|interpol|check|approv|valid|incomp", re.IGNORECASE)
_KEPT_THOUGH = (
    "values of {!r} flagged {} were kept, though among the largest; check that they are single "
    "measurements"
)
_KEPT = {"*": "marked", "#": "marked", "e": "estimated", "E": "estimated"}


def is_flagged_value(text: str) -> bool:
    """Say whether `text` is a value, with or without a flag straight after it."""
    return is_value(match[1] if (match := _ATTACHED.fullmatch(text)) else text)


def flag_columns(table: Table, spent: list[int]) -> dict[int, list[int]]:
    """Return each column of flags with the columns that it is about.

    That is the one whose name it has, or else those between it and the flags before it, or those
    up to the next flags if flags come first. `spent` columns hold neither series nor flags.
    """
    stems: dict[str, list[int]] = {}
    for j, name in enumerate(table.names):
        stems.setdefault(fold(split_unit(name)[0]), []).append(j)
    flags, general = dict[int, list[int]](), []
    for j, name in enumerate(map(fold, table.names)):
        signs = set(map(len, table.body.sample(200)[:, j])) in ({1}, {0, 1})
        words = _FLAG + f"|{_SHORT}" * signs
        before = "(?:flag |qc |q ?)(.+)" if signs else "(?:flag|qc) (.+)"
        match = re.fullmatch(rf"(.+?) (?:{words}|cd|code|status)", name) or re.fullmatch(
            before, name
        )
        if match and (own := stems.get(match[1])):
            flags[j] = own
        elif name != "q" and re.fullmatch(rf"{words}|(primary )?status|{SPAN}", name):
            general.append(j)
        elif re.fullmatch(r".* (flags?|qc)", name):
            flags[j] = [j - 1]
    edges = [-1, *sorted([*flags, *general]), len(table.names)]
    leading = all(j in spent or table.kinds[j] == TEXT for j in range(edges[1]))
    for j in general:
        k = edges.index(j) + leading
        flags[j] = list(range(edges[k - 1] + 1, edges[k]))
    return flags


def read_values(
    table: Table,
    j: int,
    name: str,
    flags: dict[int, list[int]],
    days: np.ndarray | None,
    options: Options,
) -> Array:
    """Return a column as numbers, without those that its flags say are not one measurement.

    A flag means what the file's legend says, or what it says itself if it is a word. `days` numbers
    the day of each row, if the rows have dates.
    """
    body = table.body
    attached = _detach(body, j)
    values = read_numbers(body, j, name, options)
    if attached is not None:
        values = _apply(values, attached, name, body, unknown_drops=True)
    for k in (k for k, own in flags.items() if j in own):
        if not re.fullmatch(SPAN, fold(table.names[k])):
            values = _apply(values, body.cells[:, k], name, body, unknown_drops=False)
        elif days is not None:
            per_day = 24 if re.search("hrs|hours", fold(table.names[k])) else 1
            spans = np.round(read_numbers(body, k, table.names[k], options) / per_day)
            values = without_totals(values, spans, days, body)
    for k in range(j + 1, len(table.names)) if days is not None else ():  # remarks beside a series
        if table.kinds[k] != TEXT or k in flags:
            break
        index, texts = pd.factorize(body.cells[:, k])
        marked = np.array([0 < len(t) < 3 or bool(_NOT_MEASURED.search(t)) for t in texts])[index]
        if stands_out(marked, values, chance=0.01):
            body.notes.append(_KEPT_THOUGH.format(name, listing(pd.unique(body.cells[marked, k]))))
    return values


def _detach(body: Sheet, j: int) -> np.ndarray | None:
    """Take the flags off a column's numbers, and return them. Units and millions are not flags."""
    index, texts = pd.factorize(body.cells[:, j])
    numbers, marks = texts.copy(), np.full(len(texts), "", dtype=object)
    for k, text in enumerate(texts):
        if not text[-1:].isdigit() and (match := _ATTACHED.fullmatch(text)) and is_value(match[1]):
            numbers[k], marks[k] = match.groups()
    if not any(marks):
        return None
    unknown = np.array([m not in ("", *_KEPT) and f"flag {m}" not in body.said for m in marks])
    sizes = np.abs([plain_number(text) for text in numbers])
    scaled = unknown & np.isin(marks, list("kKmMbB")) & (sizes < np.nanmax(sizes) / 100)
    if unknown[index].mean() > 0.5 or scaled.any():
        return None
    body.cells[:, j] = numbers[index]
    return marks[index]


def _apply(values: Array, marks: np.ndarray, name: str, body: Sheet, unknown_drops: bool) -> Array:
    """Return `values` without those whose flag rules them out; doubt flags that are unexplained."""
    valued = ~np.isnan(values)
    unexplained = np.zeros(len(values), dtype=bool)
    for mark, uses in pd.Series(marks[valued & (marks != "")]).value_counts().items():
        meaning = body.said.get(f"flag {mark}") or _KEPT.get(str(mark), str(mark))
        flagged = valued & (marks == mark)
        which = f"of {name!r} flagged {mark!r}" + f" ({meaning})" * (meaning != mark)
        if _NOT_MEASURED.search(meaning):
            most = uses > valued.sum() / 2 and bool(np.ptp(values[flagged]))  # and not one code
            values = without_flagged(values, flagged, which, body, doubt=most)
        elif meaning == mark and unknown_drops:
            values = without_flagged(values, flagged, f"{which}, unexplained,", body, doubt=True)
        elif not _MEASURED.search(meaning) and stands_out(flagged, values):
            unexplained |= flagged
        elif unknown_drops:
            body.notes.append(Remark(f"{count(uses, 'value')} {which} kept"))
    if unexplained.any():
        body.notes.append(_KEPT_THOUGH.format(name, listing(pd.unique(marks[unexplained]))))
    return values


def without_flagged(
    values: Array, flagged: Mask, reason: str, sheet: Sheet, doubt: bool = False
) -> Array:
    """Return `values` with the flagged ones missing; a note counts them and gives the largest."""
    flagged = flagged & ~np.isnan(values)
    if flagged.any() and reason:
        line = sheet.lines[np.argmax(np.where(flagged, values, -np.inf))]
        note = (
            f"{count(flagged.sum(), 'value')} {reason} read as missing "
            f"(the largest is on line {line})"
        )
        sheet.notes.append(note if doubt else Remark(note))
    return np.where(flagged, np.nan, values)


def without_totals(values: Array, spans: Array, days: np.ndarray, sheet: Sheet) -> Array:
    """Return `values` without any day of a reading that covers several, ending on its own."""
    ends = np.flatnonzero(spans > 1)
    covered = np.isin(days, [days[i] - n for i in ends for n in range(int(min(spans[i], 366)))])
    return without_flagged(values, covered, "from readings that cover several days", sheet)


def day_numbers(times: np.ndarray, sites: np.ndarray | None) -> np.ndarray:
    """Return a number for each row's day, which no day of another site is near."""
    apart = 0 if sites is None else pd.factorize(sites)[0] * 10**9
    return apart + times.astype("datetime64[D]").astype(np.int64)
