"""The options that settle what a file leaves open, and the limits on what is read."""

import codecs
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any

MAX_TEXT_BYTES = 200 * 10**6
MAX_TABLE_CELLS = 40 * 10**6
MAX_UNPACKED_BYTES = 20 * 10**9
MAX_FILES = 5_000
MAX_VALUES = 250 * 10**6


def _option(
    text: str,
    choices: tuple[str, ...] | None = None,
    default: Any = None,
    metavar: str | None = None,
) -> Any:
    return field(default=default, metadata={"help": text, "choices": choices, "metavar": metavar})


@dataclass(frozen=True)
class Options:
    """How to read a file. Each field is a keyword of `sbgp.load` and a command-line flag."""

    variable: str | None = _option(
        "the NetCDF variable, the element of a station, or the value column of a table"
    )
    date_column: str | None = _option("the column that holds the dates")
    site_column: str | None = _option("the column that names the site in a long table")
    date_order: str | None = _option("how to read a date like 01/02/03", ("dmy", "mdy", "ymd"))
    decimal: str | None = _option("the decimal mark in a number like 1,234", ("point", "comma"))
    missing: Sequence[str | float] = _option("a further code for a missing value", default=())
    duplicates: str | None = _option(
        "what to keep of a date with several values; keep is for a list of events",
        ("first", "last", "max", "mean", "sum", "keep"),
    )
    timezone: str | None = _option(
        "the zone of local days, and of times that state none, such as Europe/Brussels or +01:00"
    )
    encoding: str | None = _option("the encoding of a text file, such as cp1251")
    sheet: str | None = _option("the sheet of a workbook")
    units: str | None = _option("the unit of the values in the file, such as mm or inch")
    accumulation: str | None = _option(
        "what a NetCDF precipitation value covers: the hour before (ERA5), the time since 00 UTC "
        "(ERA5-Land) or the day of its stamp",
        ("hourly", "running", "daily"),
    )
    header_line: int | None = _option(
        "the line with the column names, counted from 1; 0 if there is none", metavar="N"
    )
    first_row: int | None = _option("the line on which a table's data start", metavar="N")
    columns: Sequence[str] = _option(
        "names for a table's columns, in order; a dash skips one", default=(), metavar="A,B,-"
    )

    def __post_init__(self) -> None:
        for option in fields(self):
            value, choices = getattr(self, option.name), option.metadata["choices"]
            if choices and value is not None and value not in choices:
                raise ValueError(f"{option.name} is one of {', '.join(choices)}; got {value!r}")
        if self.missing is None or isinstance(self.missing, str | int | float):
            object.__setattr__(self, "missing", () if self.missing is None else (self.missing,))
        self._check_layout()
        if self.timezone is not None:
            from sbgp.records.timing.zones import (
                zone_of,  # the commands' help need not wait for pandas
            )

            object.__setattr__(self, "timezone", str(self.timezone))
            zone_of(str(self.timezone))
        if self.encoding is not None:
            try:
                codecs.lookup(self.encoding)
            except LookupError:
                raise ValueError(f"there is no encoding called {self.encoding!r}") from None

    def _check_layout(self) -> None:
        """Accept the lines and the names as text too, as the command line gives them."""
        for name, least in ("header_line", 0), ("first_row", 1):
            if (line := getattr(self, name)) is not None:
                if not str(line).isdecimal() or int(line) < least:
                    raise ValueError(f"{name} is the number of a line, from 1; got {line!r}")
                object.__setattr__(self, name, int(line))
        if self.first_row and self.first_row <= (self.header_line or 0):
            raise ValueError("first_row must be below header_line")
        names = self.columns.split(",") if isinstance(self.columns, str) else self.columns or ()
        object.__setattr__(self, "columns", tuple(str(name).strip() for name in names))


def check_size(rows: int, sites: int) -> None:
    """Refuse a result too large to hold, before any memory is taken for it."""
    if rows * sites > MAX_VALUES:
        raise ValueError(
            f"{rows:,} times at {sites:,} sites are more than the limit of {MAX_VALUES:,} values: "
            "name the sites that you need (--pair, or sites= in Python), or cut out a smaller area"
        )
