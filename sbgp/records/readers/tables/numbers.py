"""Numbers as people write them: decimal commas, thousands marks, limits and missing values."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from math import comb

import numpy as np
import pandas as pd

from sbgp.aliases import Array, Mask
from sbgp.records.options import Options
from sbgp.records.readers.tables.sheet import HEAD_ROWS, Sheet
from sbgp.records.series import Remark, count, listing

_MISSING = re.compile(
    r"|[-–—?.*/]+|-+:-+|n[./]?[ad]\.?|[-+]?nan|nat|<na>|null|none|nil|missing|no ?data"
    r"|gap|l(ü|ue)cke|fehlt|lacune|#div/\d!|#[a-z/]+[!?]?",
    re.IGNORECASE,
)
_NOT_DETECTED = re.compile(r"n[./]?d\.?", re.IGNORECASE)  # or "no data"
_BOUND = re.compile(r"(?:([<≤])|[>≥])=? ?(.+)")
_LOW_WORD = re.compile(
    r"t|tr\.?|traces?|spur(en)?|ip|dry|calm|bdl|lo[dqr]|m?dl|< ?[a-z.]{1,6}|below .*", re.IGNORECASE
)
_PADDED_CODE = re.compile(r"^(-9?99[.,][09])00$")  # -999.000 is not minus 999 thousand
_CODES = (999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 99999.9, 999999, 32767, 32768)
_SMALL_CODES = (99, 99.9, 99.99)
_USUAL_LEVEL = 0.7  # of thresholds
_MANY_CODES = 0.05  # the share of rows beyond which a word may well stand for a value
_NOT_A_NUMBER = "is not a finite number: correct it, or choose other columns"
_IF_A_CODE = "; if it means that nothing was measured, give it to --missing"


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+)"
    return re.compile(rf"[-+]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?")


_POINT, _COMMA = _grammar(".", ","), _grammar(",", ".")
_DROP_COMMAS = str.maketrans("", "", ", '’")
_DROP_POINTS = str.maketrans(",", ".", ". '’")


@lru_cache(maxsize=2**14)
def readings(text: str) -> tuple[float | None, float | None]:
    """Return the value of `text` with a decimal point and with a decimal comma, or None.

    Example:
        >>> readings("1.234"), readings("1 234,5"), readings("dry")
        ((1.234, 1234.0), (None, 1234.5), (None, None))
    """
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")
    return (
        float(text.translate(_DROP_COMMAS)) if _POINT.fullmatch(text) else None,
        float(text.translate(_DROP_POINTS)) if _COMMA.fullmatch(text) else None,
    )


def plain_number(text: str) -> float:
    """Return the value of `text`, preferring a decimal point; NaN if it is not a number."""
    return next((value for value in readings(text) if value is not None), np.nan)


def is_number(text: str) -> bool:
    """Say whether `text` is a number with either decimal mark."""
    return readings(text) != (None, None)


def is_value(text: str) -> bool:
    """Say whether `text` is a number, or a bound such as "<31"."""
    return is_number(bound[2] if (bound := _BOUND.fullmatch(text)) else text)


def is_missing(text: str, options: Options) -> bool:
    """Say whether `text` is blank, a usual word for "no value", or a code from the options."""
    return bool(_MISSING.fullmatch(text)) or any(
        text.casefold() == str(code).casefold() for code in options.missing
    )


def _marks(texts: Iterable[str]) -> set[str]:
    """Return the decimal marks of those numbers that can be read in one way only."""
    pairs = (readings(_PADDED_CODE.sub(r"\1", text)) for text in texts)
    return {"point" if c is None else "comma" for p, c in pairs if (p is None) != (c is None)}


def _decimal_mark(sheet: Sheet, texts: np.ndarray, doubtful: str) -> str | None:
    """Return the decimal mark that the column shows, or else the table; None if neither does."""
    marks = _marks(texts) or _marks(pd.unique(sheet.cells[:HEAD_ROWS].ravel()))
    if len(marks) == 1:
        return marks.pop()
    # Among whole numbers, or between semicolons, the point of 1.234 may mark the thousands.
    plain = sheet.delimiter == "," or (
        sheet.delimiter != ";" and not any(map(str.isdecimal, texts))
    )
    return "point" if not marks and "." in doubtful and plain else None


def read_numbers(sheet: Sheet, column: int, name: str, options: Options) -> Array:
    """Return a column as numbers, with NaN for missing values; refuse any other text.

    A bound such as "<31" is read as its limit, and a word such as "trace" as the lowest value.
    """
    coded = [plain_number(str(code)) for code in options.missing]
    if column in sheet.numbers:
        return np.where(np.isin(sheet.numbers[column], coded), np.nan, sheet.numbers[column])
    codes, written = pd.factorize(sheet.cells[:, column])
    bounds = [_BOUND.fullmatch(text) for text in written]
    texts = np.array([b[2] if b else t for b, t in zip(bounds, written, strict=True)], dtype=object)
    declared, below, above, low = np.zeros((4, len(texts)), dtype=bool)

    def refuse(index: int, reason: str) -> ValueError:
        line = sheet.lines[np.argmax(codes == index)]
        return ValueError(f"line {line}, column {name!r}: {written[index][:40]!r} {reason}")

    values, mark = np.full(len(texts), np.nan), options.decimal
    for index, (text, bound) in enumerate(zip(texts, bounds, strict=True)):
        if is_missing(written[index], options):
            usual = _MISSING.fullmatch(text) and not _NOT_DETECTED.fullmatch(text)
            declared[index] = not (usual or is_number(written[index]))
            continue
        point, comma = readings(text)
        if point is None and comma is None and _LOW_WORD.fullmatch(written[index]):
            low[index] = True
            continue
        if bound:
            (below if bound[1] else above)[index] = True
        if point is not None and comma is not None and point != comma:
            if (mark := mark or _decimal_mark(sheet, texts, text)) is None:
                raise refuse(
                    index, f"is {point:g} with --decimal point and {comma:g} with --decimal comma"
                )
            point = point if mark == "point" else comma
        value = comma if point is None else point
        if value is None or np.isinf(value):
            raise refuse(index, _NOT_A_NUMBER + _IF_A_CODE * (not re.search(r"\d", text)))
        values[index] = value
    values[np.isin(values, coded)] = np.nan
    lowest = np.nanmin(values, initial=np.inf)
    for index in map(int, np.flatnonzero(low)):  # a letter is a trace only where 0 occurs
        if not 0 <= lowest < np.inf or (len(written[index]) == 1 and lowest > 0):
            raise refuse(index, _NOT_A_NUMBER + _IF_A_CODE)
    values[low] = 0 if re.search("dry|calm", "".join(written[low]).lower()) else lowest
    values = values[codes]

    def said(which: Mask, how: str) -> str:
        rows = count(which[codes].sum(), "value")
        return f"{rows} of {name!r} written {listing(written[which], 3)} read as {how}"

    if low.any():
        sheet.notes.append(Remark(said(low, f"{values[low[codes]][0]:g}")))
    if below.any() and values[below[codes]].max(initial=0) > np.nanquantile(values, _USUAL_LEVEL):
        sheet.notes.append(said(below, "the limit, which is high: keep the threshold above it"))
    elif below.any():
        sheet.notes.append(Remark(said(below, "the limit, a low value")))
    if above.any():
        sheet.notes.append(said(above, "the limit, which understates them and so the tail"))
    amounts = any(re.search(r"\d", t) or _LOW_WORD.fullmatch(t) for t in written[declared])
    if amounts or declared[codes].mean() > _MANY_CODES:
        sheet.notes.append(said(declared, "missing; if they are low or high, the rest is biased"))
    elif stands_out(np.r_[False, declared[codes][:-1]], values, chance=0.01):
        sheet.notes.append(said(declared, "missing; the values after them may be totals"))
    return values


def stands_out(marked: Mask, values: Array, chance: float = 0.1) -> bool:
    """Say whether few values are marked, and more of the five largest than chance would have."""
    marked, values = marked[~np.isnan(values)], values[~np.isnan(values)]
    if not marked.any() or marked.mean() > 0.2:
        return False
    among = int(marked[np.argsort(values)[-5:]].sum())
    return bool(comb(5, among) * marked.mean() ** among < chance)


def mask_codes(values: Array, name: str, notes: list[str]) -> Array:
    """Return `values` without codes such as -9999, where the other values show them to be codes.

    A value that looks like a code but could be real is kept, with a note.
    """
    size = np.abs(values)
    suspect = np.isin(size, _CODES + _SMALL_CODES) | (size >= 1e20)
    others = values[~suspect & ~np.isnan(values)]
    low, high = (others.min(), others.max()) if others.size else (0.0, 0.0)
    for code in np.unique(values[suspect]):
        found = values == code
        far = abs(code) > 5 * max(-low, high) and code not in _SMALL_CODES
        if far or (code < 0 <= low):
            notes.append(f"{count(found.sum(), 'value')} of {code:g} in {name!r} read as missing")
            values = np.where(found, np.nan, values)
        elif not low < code <= high and (found.sum() > 2 or abs(code) >= _CODES[0]):
            notes.append(
                f"{code:g} in {name!r} ({count(found.sum(), 'time')}) was kept as a value; "
                f"if it is a code for no value, give --missing={code:g}"
            )
    return values
