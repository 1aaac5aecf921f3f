"""The rows of data in a sheet: the longest run of one shape, whatever stands above and below."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sbgp.aliases import Mask
from sbgp.records.options import Options
from sbgp.records.readers.tables.dates import CLOCK, carries_on, is_date
from sbgp.records.readers.tables.numbers import is_missing, is_value, plain_number
from sbgp.records.readers.tables.prose import describe
from sbgp.records.readers.tables.sheet import Cells, Sheet
from sbgp.records.series import Remark, count
from sbgp.records.sites import fold

BLANK, NUMBER, DATE, TEXT = range(4)
WHERE = "--header-line N (0 for none), --first-row N or --columns date,flow,- (a dash skips one)"

WHEN = re.compile("dat|time|day|year|yy", re.IGNORECASE)

_MANY = 20  # so many rows are a table, and no longer part of a description
_ONES = str.maketrans("023456789", "111111111")
_COMPACT_DATE = re.compile(
    r"[12]\d{3}(0[1-9]|1[012])(0[1-9]|[12]\d|3[01])(([01]\d|2[0-4])([0-5]\d){0,2})?"
)
_SUMMARY = re.compile(
    r"(?:grand |sub ?)?(?:totals?|totaal|totale|sum|somme|summe|som|gesamt|mean|average|avg|moyenne"
    r"|gemiddelde|mittel(?:wert)?|median|max(?:imum)?|min(?:imum)?|count|std)\b.*"
)


class NoTable(ValueError):
    """A file holds text, and no table."""


@dataclass(frozen=True)
class Run:
    """Where the data are.

    Attributes:
        kinds: What each cell of the sheet looks like.
        usual: What each column of the data holds.
        fits: The rows, anywhere in the sheet, that have the shape of the data.
        aside: Comments, totals and repeated headings, which do not end a run.
        start: The first row of the run.
        stop: The row after its last.
    """

    kinds: np.ndarray
    usual: np.ndarray
    fits: Mask
    aside: Mask
    start: int
    stop: int


def kind(text: str, options: Options) -> int:
    """Return what a cell holds."""
    if is_missing(text, options):
        return BLANK
    if is_value(text):
        return DATE if _COMPACT_DATE.fullmatch(text) else NUMBER
    return DATE if is_date(text) or CLOCK.fullmatch(text) else TEXT


def _form(text: str) -> str:
    """Return a text of the same kind, in which all digits are alike."""
    if text.isdecimal():
        return "11111111" if len(text) > 7 and _COMPACT_DATE.fullmatch(text) else "1"
    return text.translate(_ONES)


def kinds_of(cells: Cells, options: Options) -> np.ndarray:
    """Return what each cell looks like. Its digits hardly matter, which leaves few to be judged."""
    kinds = np.empty(cells.shape, dtype=np.int8)
    for j, column in enumerate(cells.T):
        codes, texts = pd.factorize(column)
        forms = [_form(text) for text in texts]
        known = {form: kind(form, options) for form in set(forms)}
        kinds[:, j] = np.array([known[form] for form in forms], dtype=np.int8)[codes]
    return kinds


def prevailing(kinds: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """Return the kind that most cells of each column have, blanks aside."""
    tally = np.array([np.bincount(column, weights, 4)[NUMBER:] for column in kinds.T])
    return np.where(tally.any(axis=1), tally.argmax(axis=1) + NUMBER, BLANK)


def is_label(row: Cells) -> bool:
    """Say whether a row describes the file, as "Unit:;mm", "Values:" and "[Values]" do."""
    text = " ".join(row).strip()
    return bool(re.match(r"\[[^\]]*\]$|[^:=]*[^\d:=](:(\s|$)| = )|.*\|\*\|", text))


def find_run(sheet: Sheet, options: Options) -> Run:
    """Return the longest run of rows of one shape, or the first from the line that options name.

    The shape is a date in one column, or else numbers in several.
    """
    cells, kinds = sheet.cells, kinds_of(sheet.cells, options)
    first_line = options.first_row or (options.header_line or 0) + 1
    told, allowed = first_line > 1 or bool(options.first_row), sheet.lines >= first_line
    comment = (kinds[:, 0] != BLANK) & np.array([text[:1] == "#" for text in cells[:, 0]])
    usual = _usual_kinds(kinds, allowed * np.where(comment, 1e-3, 1), told)
    date = int(np.argmax(usual == DATE)) if DATE in usual else None
    fits, breaks = _match(sheet, kinds, usual, date)
    comment &= ~(fits & (usual[0] == TEXT))  # a site may be called "#4"
    aside = comment | _totals(cells, kinds, usual)
    fits &= allowed & ~aside
    if not fits.any():
        raise NoTable("the file has no rows of numbers")
    top = int(fits.argmax())
    above = {tuple(row) for row in cells[:top]}
    for i in np.flatnonzero(breaks | comment):
        repeated = i > top and tuple(cells[i]) in above
        new_station = comment[i] and {"name", "code"} & set(describe(sheet.rows([i])))
        aside[i] = repeated or (aside[i] and not new_station)
        breaks[i] = not aside[i]

    rows = np.flatnonzero(fits)
    runs = np.split(rows, np.flatnonzero(np.diff(np.cumsum(breaks)[rows])) + 1)
    if date is not None:
        runs = _joined(runs, cells[:, date])
    data = runs[0] if told else max(runs, key=len)
    if date is None and not told and len(data) < min(10, len(cells) / 4):
        raise NoTable(f"the file has text, and no table; if it has one, give {WHERE}")
    if others := [run for run in runs if run is not data]:
        _leave_out(sheet, data, others, date, told)
    start, stop = int(data[0]), int(data[-1]) + 1
    while stop < len(cells) and _trails(sheet, kinds, usual, stop, breaks[stop] | aside[stop]):
        stop += 1
    if date is None and _is_total(cells[start:stop], usual):
        stop -= 1
    lone = start + np.flatnonzero(breaks[start:stop] & ((cells[start:stop] != "").sum(axis=1) == 1))
    if lone.size:
        aside[lone] = True
        sheet.notes.append(
            f"{count(lone.size, 'remark')} among the rows left out (the first is "
            f"{''.join(cells[lone[0]])[:40]!r}, on line {sheet.lines[lone[0]]})"
        )
    return Run(kinds, usual, fits, aside, start, stop)


def _usual_kinds(kinds: np.ndarray, trust: np.ndarray, told: bool) -> np.ndarray:
    """Return what the columns hold in the rows of the commonest shape, or else of the first."""
    dates = kinds == DATE
    weight = trust * ((kinds == NUMBER).sum(axis=1) + 3 * dates.sum(axis=1))
    if not weight.any():
        raise NoTable("the file has no rows of numbers")
    if (dates.sum(axis=1) > max(10, len(kinds))).any():
        raise ValueError("the dates run along a row: turn the table, so that each date has a row")
    shape = (weight > 0) * np.where(dates.any(axis=1), dates.argmax(axis=1) + 2, 1)
    run = np.cumsum(np.diff(shape, prepend=0) != 0)
    say = np.bincount(run)[run] * trust
    if told:
        first = np.argmax(weight >= 1)
        own, say = shape == shape[first], np.where(run == run[first], say.sum(), trust)
    else:
        own = shape == np.bincount(shape, weight).argmax()
    often = say[own] @ (kinds[own] != BLANK) > say[own].sum() / 10
    return prevailing(kinds[own], say[own]) * often


def _match(
    sheet: Sheet, kinds: np.ndarray, usual: np.ndarray, date: int | None
) -> tuple[Mask, Mask]:
    """Mark the rows that have the usual shape, and the rows of words that end a run."""
    if date is not None:
        dated = kinds[:, date] == DATE
        worded = np.array([not text[:1].isdigit() for text in sheet.cells[:, date]])
        dated &= ~worded | (worded[dated].mean() > 0.1)  # "Made 1 May 2020" among 2020-05-01
        return dated, worded & ~dated & (kinds[:, date] >= DATE)
    columns = np.flatnonzero(usual == NUMBER)
    words = (kinds[:, columns] == TEXT).sum(axis=1)
    values = (kinds[:, columns] != BLANK).sum(axis=1) - words
    width = int((usual != BLANK).sum())
    least = columns.max(initial=0) + 1 if sheet.delimiter == " " else min(2, width)
    breaks = (words > values) & (width > 1)
    for i in np.flatnonzero(breaks & (words > 1)):  # "M,M" is a row of codes
        breaks[i] = len(set(sheet.cells[i, columns])) > 1 + bool(values[i])
    for i in np.flatnonzero((words > 0) & ~breaks):  # "Year,6447,6451" names two stations
        breaks[i] |= kinds[i, columns[0]] == TEXT and bool(WHEN.search(sheet.cells[i, columns[0]]))
    return (values > words) & ~breaks & ((sheet.cells != "").sum(axis=1) >= least), breaks


def _totals(cells: Cells, kinds: np.ndarray, usual: np.ndarray) -> Mask:
    """Mark the rows that start with a word such as "Total", or have it in place of a date."""
    totals = np.zeros(len(cells), dtype=bool)
    for j in {0, int(np.argmax(usual != BLANK)), *np.flatnonzero(usual == DATE).tolist()}:
        rows = np.flatnonzero(kinds[:, j] == TEXT)
        codes, texts = pd.factorize(cells[rows, j])
        summary = np.array([t[0].isalpha() and bool(_SUMMARY.fullmatch(fold(t))) for t in texts])
        # A column of names may well hold "Max" or "Total"; a summary row does so only once.
        once = (np.bincount(codes) == 1) | (usual[j] != TEXT)
        totals[rows] |= (summary.astype(bool) & once)[codes]
    return totals & np.isin(kinds, (NUMBER, DATE)).any(axis=1)


def _joined(runs: list[np.ndarray], dates: np.ndarray) -> list[np.ndarray]:
    """Return the runs, with those whose dates carry on from the one before made one with it."""
    groups = [[runs[0]]]
    for before, run in zip(runs, runs[1:], strict=False):
        if carries_on(dates[before[-2:]], dates[run[:2]]):
            groups[-1].append(run)
        else:
            groups.append([run])
    return [np.concatenate(group) for group in groups]


def _leave_out(
    sheet: Sheet, data: np.ndarray, others: list[np.ndarray], date: int | None, told: bool
) -> None:
    """Say that other runs of the same shape are left out, or refuse to choose between two."""
    rival, size = max(others, key=len), sum(map(len, others))
    upper, lower = sorted((data, rival), key=lambda rows: rows[0])
    spellings = {re.sub(r"\w+", "", sheet.cells[rows[0], date or 0]) for rows in (data, rival)}
    large = size >= max(min(_MANY, len(data) / 2), 3, len(data) / 10)
    if large and not told and (date is None or len(spellings) == 1):
        lines = [f"{sheet.lines[rows[0]]} to {sheet.lines[rows[-1]]}" for rows in (upper, lower)]
        raise ValueError(
            f"lines {lines[0]} and lines {lines[1]} are two tables: give each a file of its own, "
            "or choose one with --first-row; if they are one, remove the text between them"
        )
    described = any(map(is_label, sheet.cells[upper[-1] + 1 : lower[0]][:_MANY]))
    note = (
        f"{count(size, 'row')} of numbers outside the table left out (from line "
        f"{sheet.lines[others[0][0]]}); --first-row says where the table starts"
    )
    sheet.notes.append(Remark(note) if described and size < _MANY else note)


def _trails(sheet: Sheet, kinds: np.ndarray, usual: np.ndarray, i: int, ends: bool) -> bool:
    """Say whether an imperfect row directly below the run is still one of its rows."""
    valued = np.isin(kinds[i], (NUMBER, DATE)).any()
    remark = TEXT in kinds[i] and (not valued or is_label(sheet.cells[i]))
    return not (ends or remark)


def _is_total(cells: Cells, usual: np.ndarray) -> bool:
    """Say whether the last row, though it has no label, is the sum of those above it."""
    for column in cells[:, usual == NUMBER].T[::-1]:
        last = plain_number(column[-1])
        if len(column) < 11 or not last > np.nansum([plain_number(text) for text in column[:10]]):
            return False
        if not np.isclose(last, np.nansum([plain_number(text) for text in column[:-1]]), rtol=1e-4):
            return False
    return NUMBER in usual
