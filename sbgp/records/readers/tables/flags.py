"""Flags, in a column of their own or straight after a number, and totals of several days."""

import re

import numpy as np
import pandas as pd

from sbgp.aliases import Array, Mask
from sbgp.records.options import Options
from sbgp.records.readers.tables.headings import split_unit
from sbgp.records.readers.tables.layout import Table
from sbgp.records.readers.tables.numbers import is_value, plain_number, read_numbers
from sbgp.records.readers.tables.sheet import Sheet
from sbgp.records.series import Remark, count, listing
from sbgp.records.sites import fold

SPAN = r"period over which .*|(.* )?(days (of )?accum\w+|accum\w* days|days? (cnt|covered))( .*)?"
_FLAG = r"flags?|qc|qualifiers?|(data )?quality( code| flag)?|symbols?"
_OF_A_SERIES = rf"{_FLAG}|cd|code|status"
_ATTACHED = re.compile(r"(.*\d) ?([A-Za-z*#?^†‡])")
_NOT_MEASURED = re.compile(
    r"(?<!no )(?<!not )\b(accumulat|multi.?day|uncertain|may or may not|missing|null|improbable"
    r"|suspect|invalid|erroneous|reject|bad\b|fail)",
    re.IGNORECASE,
)
_KEPT = {"*": "marked", "#": "marked", "e": "estimated", "E": "estimated"}
_RARE = 0.05  # the share of values below which a flag marks exceptions


def is_flagged_value(text: str) -> bool:
    """Say whether `text` is a value, with or without a flag straight after it."""
    return is_value(match[1] if (match := _ATTACHED.fullmatch(text)) else text)


def flag_columns(table: Table) -> dict[int, list[int]]:
    """Return each column of flags with the columns that it is about.

    That is the one whose name it has, or else those between it and the flags before it.
    """
    stems = [fold(split_unit(name)[0]) for name in table.names]
    flags: dict[int, list[int]] = {}
    for j, name in enumerate(map(fold, table.names)):
        match = re.fullmatch(rf"(.+?) (?:{_OF_A_SERIES})|(?:flag|qc) (.+)", name)
        stem = match and (match[1] or match[2])
        if own := [k for k, other in enumerate(stems) if other == stem]:
            flags[j] = own
        elif re.fullmatch(rf"{_FLAG}|(primary )?status|{SPAN}", name):
            flags[j] = list(range(max(flags, default=-1) + 1, j))
        elif re.fullmatch(r".* (flags?|qc)", name):
            flags[j] = [j - 1]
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
            values = without_totals(
                values, read_numbers(body, k, table.names[k], options), days, body
            )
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
    largest = np.argsort(np.where(valued, values, -np.inf))[-5:]
    unexplained = []
    for mark, uses in pd.Series(marks[valued & (marks != "")]).value_counts().items():
        meaning = body.said.get(f"flag {mark}") or _KEPT.get(str(mark))
        meaning = meaning or (mark if re.search(r"[^\W\d]{3}", str(mark)) else None)
        flagged, share = valued & (marks == mark), uses / valued.sum()
        which = f"of {name!r} flagged {mark!r}" + f" ({meaning})" * (meaning not in (None, mark))
        if meaning and _NOT_MEASURED.search(str(meaning)):
            values = without_flagged(values, flagged, which, body, doubt=share > 0.5)
        elif not meaning and unknown_drops:
            values = without_flagged(values, flagged, f"{which}, unexplained,", body, doubt=True)
        elif not meaning and share < _RARE and flagged[largest].any():
            unexplained.append(mark)
        elif unknown_drops:
            body.notes.append(Remark(f"{count(uses, 'value')} {which} kept"))
    if unexplained:
        body.notes.append(
            f"values of {name!r} flagged {listing(unexplained)} were kept, though among the largest"
            "; the file has no legend for that, so check that they are single measurements"
        )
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
