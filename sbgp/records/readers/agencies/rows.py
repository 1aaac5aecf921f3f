"""What the readers of station files share: their rows and their codes."""

import re

import numpy as np
import pandas as pd

from sbgp.aliases import Mask
from sbgp.records.readers.tables.numbers import plain_number
from sbgp.records.readers.tables.sheet import Sheet
from sbgp.records.series import count


def matching(texts: np.ndarray, pattern: str) -> Mask:
    """Mark the texts that match a pattern as a whole, in any case."""
    index, distinct = pd.factorize(texts)
    fits = re.compile(pattern, re.IGNORECASE).fullmatch
    return np.array([bool(fits(text)) for text in distinct], dtype=bool)[index]


def rows_below(sheet: Sheet, header: int, date_column: int) -> Sheet:
    """Return the rows under the header that have a date, and count the others."""
    body = sheet.rows(slice(header + 1, None))
    body = body.rows(~matching(body.cells[:, 0], r"#.*|\d+[sdn]"))  # comments, and field widths
    dated = matching(body.cells[:, date_column], r"\d.*|[a-z]{3,}\.? \d+,? \d{4}.*")
    dated &= ~matching(body.cells[:, 0], "total.*")
    if not dated.all():
        sheet.notes.append(
            f"{count((~dated).sum(), 'row')} without a date left out "
            f"(the first is line {body.lines[~dated][0]})"
        )
    return body.rows(dated)


def station_codes(body: Sheet, column: int) -> np.ndarray:
    """Return a column of station numbers as text, undoing spellings such as 831.0."""
    index, texts = pd.factorize(body.cells[:, column])
    numbers = [np.nan if text.isdecimal() else plain_number(text) for text in texts]
    codes = [text if np.isnan(n) else f"{n:.0f}" for text, n in zip(texts, numbers, strict=True)]
    return np.array(codes, dtype=object)[index]
