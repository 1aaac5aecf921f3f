"""From a text file or a workbook to a rectangle of trimmed text, whatever its dialect."""

import codecs
import csv
import datetime
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sbgp.aliases import Array, Mask
from sbgp.records import options as limits
from sbgp.records.options import Options
from sbgp.records.series import Remark, count, listing
from sbgp.records.sites import fold

Cells = NDArray[np.object_]

HEAD_ROWS = 2_000  # a header is looked for this far down
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\x00-\x08\x0e-\x1b\x7f\u200b\ufeff]")
_SPACED = re.compile(  # a date in three fields, or a stamp and then numbers with decimal commas
    r"\s*\d{4} +\d\d? +\d\d?\s[-+.\d\s]*|\s*[-\d./]{8,}( +\d\d:[\d:]+| )( +-?\d+,\d+)+\s*"
)
_NUMERIC = re.compile(r"\s*[-+]?[\d.,][-+\d.,:/ TZeE\u00a0\u202f]*")


@dataclass(frozen=True)
class Sheet:
    """The rows of a file that are not empty.

    Attributes:
        cells: Text, shape (rows, columns); short rows are filled with "".
        lines: Where each row is in the file, counted from 1.
        stem: The file's name without its extension.
        delimiter: What separates the fields; empty for a workbook.
        notes: What the readers dropped or doubted; they add to it.
        said: What the text around the table says of it, as `prose.describe` gives it.
        numbers: The columns that a data frame already holds as numbers.
        dates: The column that it holds as dates, if no other has any.
    """

    cells: Cells
    lines: NDArray[np.int64]
    stem: str
    delimiter: str = ""
    notes: list[str] = field(default_factory=list)
    said: dict[str, str] = field(default_factory=dict)
    numbers: dict[int, Array] = field(default_factory=dict)
    dates: dict[int, pd.DatetimeIndex] = field(default_factory=dict)

    def rows(self, which: Any) -> "Sheet":
        """Return some of the rows; notes still go to the same list."""
        return replace(self, cells=self.cells[which], lines=self.lines[which])

    def sample(self, size: int = HEAD_ROWS) -> Cells:
        """Return up to `size` rows, evenly spread."""
        return self.cells[:: len(self.cells) // size + 1]

    def without_undated(self, undated: Mask) -> "Sheet":
        """Return the rows that have a date; a note counts the others."""
        if undated.any():
            self.notes.append(
                f"{count(undated.sum(), 'row')} without a date left out "
                f"(the first is line {self.lines[undated][0]})"
            )
        return self.rows(~undated) if undated.any() else self


class _Trimmed(dict[str, str]):
    """Trims each distinct text once, and keeps one copy of it."""

    def __missing__(self, text: str) -> str:
        self[text] = " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).split())
        return self[text]


def gather(rows: Iterable[tuple[int, Sequence[str]]], stem: str, delimiter: str = "") -> Sheet:
    """Return numbered rows of text as a sheet."""
    trim, flat, lines, widths, width = _Trimmed().__getitem__, [], [], [], 0
    for line, row in rows:
        cells = list(map(trim, row))
        while cells and not cells[-1]:
            cells.pop()
        if cells and not cells[0].startswith("```"):
            flat += cells
            lines.append(line)
            widths.append(len(cells))
            width = max(width, len(cells))
            if width * len(lines) > limits.MAX_TABLE_CELLS:
                raise ValueError(f"a table may have up to {limits.MAX_TABLE_CELLS:,} cells")
    table = np.full((len(lines), width), "", dtype=object)
    table[np.arange(width) < np.array(widths)[:, None]] = np.array(flat, dtype=object)
    return Sheet(table, np.array(lines, dtype=np.int64), stem, delimiter)


def text_of(path: Path, options: Options) -> tuple[str, list[str]]:
    """Return a file's text with plain line ends, and a note if its encoding had to be assumed."""
    if path.stat().st_size > limits.MAX_TEXT_BYTES:
        raise ValueError(
            f"a text file may have up to {limits.MAX_TEXT_BYTES // 10**6} MB, and this has "
            f"{path.stat().st_size / 1e6:,.0f}: keep the columns that you need, or use NetCDF"
        )
    text, notes = _decode(path.read_bytes(), options.encoding)
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\0", ""), notes


def read_text(path: Path, options: Options) -> Sheet:
    """Read a delimited text file, finding its encoding and its delimiter."""
    text, notes = text_of(path, options)
    skipped = (options.first_row or 1) - 1
    delimiter = _delimiter(list(islice(_lines(text), skipped, skipped + 2 * HEAD_ROWS)))
    sheet = gather(_records(text, delimiter), path.stem, delimiter)
    if not len(sheet.cells):
        raise ValueError("the file is empty")
    sheet.notes.extend(notes)
    return sheet


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))


def _decode(content: bytes, encoding: str | None) -> tuple[str, list[str]]:
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    if content.startswith(codecs.BOM_UTF8):
        content, encoding = content[3:], None
    head = content[:400]
    if not marked and head.count(0) > 0.4 * len(head) and not (0 in head[::2] and 0 in head[1::2]):
        marked = "utf-16-be" if 0 in head[::2] else "utf-16-le"
    if known := marked or encoding:
        try:
            return content.decode(known), []
        except (UnicodeError, LookupError):
            raise ValueError(f"the file is not valid {known} text") from None
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", content[:4000])) > 4:
        raise ValueError("this is not a table, a workbook (xlsx) or a NetCDF file")
    text = content.decode("utf-8", "surrogateescape")
    if not (stray := re.search("[\udc80-\udcff]", text)):
        return text, []
    line = text.count("\n", 0, stray.start()) + 1
    # Western languages have few accented letters in a row; other scripts have nothing else.
    if re.search("[\udc80-\udcff][^\x00-\x7f]{2}|[^\x00-\x7f]{2}[\udc80-\udcff]", text):
        raise ValueError(
            f"line {line} is neither UTF-8 nor Western European text: name its encoding, "
            "as in --encoding cp1251, gbk or cp932"
        )
    western = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
    note = f"line {line} is not UTF-8 and was read as cp1252; if names look wrong, give --encoding"
    return text.translate(western), [Remark(note)]


def _delimiter(lines: list[str]) -> str:
    """Return the delimiter that splits most lines into fields of which one is numeric.

    A comma may be a decimal mark and a space may be anything, so the others go first.
    """
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE)):
        return declared[1]
    sample = [
        line[:2000].replace('"', "").replace("\u00a0", " ")
        for line in lines[:: len(lines) // 200 + 1]
    ]
    if sum(bool(_SPACED.fullmatch(line)) for line in sample) > len(sample) / 3:
        return " "  # even if tabs part the other numbers
    scores = {}
    for mark in "\t;|, ":
        split = (line.strip("\n").split(mark) for line in sample if not line.startswith("#"))
        scores[mark] = sum(len(row) > 1 and any(map(_NUMERIC.fullmatch, row)) for row in split)
    best = max(scores[mark] for mark in "\t;|,")
    if scores[" "] > 10 * best:
        return " "
    return next(mark for mark in "\t;|," if scores[mark] >= best / 2) if best else ","


def _records(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    lines = _lines(text)
    if delimiter == " ":  # no field spans two lines, so a stray quotation mark does no harm
        for line, text in enumerate(lines, 1):
            text = re.sub(r"(?<=\s[<>]) (?=\d)", "", text) if "< " in text or "> " in text else text
            quoted = '"' in text and csv.reader([" ".join(text.split())], delimiter=" ")
            yield line, next(quoted) if quoted else text.split()
        return
    reader, line = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    try:
        for row in reader:
            if reader.line_num > line and any(
                len(re.findall(rf"\n[-\d][^\n]*{re.escape(delimiter)}", cell)) for cell in row
            ):
                raise csv.Error
            yield line, row
            line = reader.line_num + 1
    except csv.Error:
        raise ValueError(
            f"line {line} opens a quotation mark that it does not close, or is not part of a table"
        ) from None


def read_workbook(path: Path, options: Options) -> Sheet:
    """Read the sheet of an xlsx workbook that is named in the options, or that holds the data."""
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        if sum(item.file_size for item in archive.infolist()) > 2 * limits.MAX_TEXT_BYTES:
            raise ValueError(
                f"a workbook may unpack to {2 * limits.MAX_TEXT_BYTES // 10**6} MB: save it as CSV"
            )
    with path.open("rb") as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # openpyxl remarks on styles, which do not matter here
        try:
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            pages = [
                page
                for page in book.worksheets
                if options.sheet is None or fold(page.title) == fold(options.sheet)
            ]
            sheets = {page.title: gather(_page_rows(page), path.stem) for page in pages}
        except (KeyError, SyntaxError, TypeError) as error:
            raise ValueError(f"the workbook is damaged ({error})") from None
    if not sheets:
        raise ValueError(f"no sheet is called {options.sheet!r}: it has {listing(book.sheetnames)}")
    sizes = {
        title: sum(any(map(_NUMERIC.fullmatch, row)) for row in sheet.cells[:HEAD_ROWS])
        for title, sheet in sheets.items()
    }
    tables = [title for title, size in sizes.items() if size >= min(20, max(sizes.values()))]
    if not max(sizes.values()):
        raise ValueError("the workbook holds no numbers")
    if len(tables) > 1:
        raise ValueError(f"the sheets {listing(tables)} all hold data: choose one with --sheet")
    return sheets[tables[0]]


def _page_rows(page: Any) -> Iterator[tuple[int, list[str]]]:
    page.reset_dimensions()  # some programs record a wrong extent
    for line, row in enumerate(page.iter_rows(values_only=True), start=1):
        yield line, [_cell_text(value) for value in row]


def _cell_text(value: object) -> str:
    if isinstance(value, datetime.datetime):
        nearest_second = value + datetime.timedelta(milliseconds=500)
        return nearest_second.isoformat(timespec="seconds")
    if isinstance(value, float):
        # A fourth decimal keeps 1.234 from being taken for a number with a thousands mark.
        return re.sub(r"(\.\d{3})$", r"\g<1>0", repr(value).removesuffix(".0"))
    return "" if value is None else str(value)
