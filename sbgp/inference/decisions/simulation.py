"""Years of events simulated from a fit, to any number of series."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sbgp.aliases import Array, Seed
from sbgp.inference import events, questions
from sbgp.sample import EVENTS, Exceedances, Record

# Draws one event under each row of the parameters. Row 0 is the estimate.
Draw = Callable[[NDArray[np.intp], np.random.Generator], Array]

_CHUNK, _BATCH_VALUES = 20_000, 4_000_000
_MOST_YEARS, _MOST_EVENTS, _MOST_TABLED = 10**8, 10**9, 3 * 10**8


class Batch(NamedTuple):
    """The events of some whole years, which are counted from 0."""

    years: range
    year: NDArray[np.intp]
    values: Array


def simulate(fit: events.Fitted, years: int, rng: Seed, uncertainty: bool) -> pd.DataFrame:
    """Do the work of `Fit.simulate`."""
    law, generator = fit.law(events.MOST_DRAWS if uncertainty else 0), np.random.default_rng(rng)
    check_table(fit.sample.names, expected_events(fit.region, law.exceeding[0], years))
    batches = events_by_year(fit.region, law.exceeding, law.simulate, years, generator, uncertainty)
    return event_table(fit.sample.names, batches)


def expected_events(record: Exceedances | Record, share: float, years: int) -> float:
    """Return the mean number of events in so many years, if a share of the blocks are events."""
    if not (isinstance(years, Real) and years >= 1 and years % 1 == 0):
        raise ValueError(f"years must be a whole number, at least 1, got {years!r}")
    expected = float(years * questions.blocks_per_year(record) * share)
    if expected > _MOST_EVENTS or years > _MOST_YEARS:
        raise ValueError(f"{years:,} years would hold {expected:.2g} events: ask for fewer")
    return expected


def check_table(names: Sequence[str], rows: float) -> None:
    """Refuse a table of events that cannot be made, before any is simulated."""
    if "year" in names:
        raise ValueError("a series is called 'year', as the column of years is: rename it")
    if rows * (1 + len(names)) > _MOST_TABLED:
        raise ValueError(f"the table would hold {rows:.2g} events: ask for fewer years")


def slots(record: Exceedances | Record) -> int:
    """Return the most blocks that a year can hold."""
    return int(np.ceil(questions.blocks_per_year(record) - 1e-9))


def events_by_year(
    record: Exceedances | Record,
    exceeding: Array,
    draw: Draw,
    years: int,
    rng: np.random.Generator,
    uncertainty: bool,
    progress: bool | None = None,
) -> Iterator[Batch]:
    """Simulate years in batches that fit in memory.

    Args:
        record: The data, for their kind and the length of their year.
        exceeding: The chance that a block is an event, at the estimate and in each draw.
        draw: The source of events.
        years: How many years.
        rng: The generator.
        uncertainty: Whether each year has its own draw of the parameters.
        progress: Whether to show a bar. None shows one if there are several batches.
    """
    from tqdm import tqdm

    expected = expected_events(record, exceeding[0], years)
    rows = np.zeros(int(years), dtype=int)
    if uncertainty:
        rows = rng.integers(1, len(exceeding), len(rows))
    mean, most = questions.blocks_per_year(record) * exceeding[rows], slots(record)
    if record.kind == EVENTS:
        counts = rng.poisson(mean)
    else:
        counts = rng.binomial(most, np.minimum(mean / most, 1))
    step = max(int(years * _BATCH_VALUES / (expected * len(record.names))), 1)
    shown = step < years if progress is None else progress
    with tqdm(total=counts.sum(), unit="event", unit_scale=True, disable=not shown) as bar:
        for first in range(0, len(rows), step):
            span = range(first, min(first + step, len(rows)))
            year = np.repeat(span, counts[span.start : span.stop])
            values = np.empty((len(year), len(record.names)))
            for start in range(0, len(year), _CHUNK):
                chosen = rows[year[start : start + _CHUNK]]
                values[start : start + _CHUNK] = draw(chosen, rng)
                bar.update(len(chosen))
            yield Batch(span, year, values)


def event_table(names: Sequence[str], batches: Iterable[Batch]) -> pd.DataFrame:
    """Return a row for each event: its year, counted from 1, and each series' value."""
    spans, year, values = zip(*batches, strict=True)
    table = pd.DataFrame(np.vstack(values), columns=list(names), copy=False)
    table.insert(0, "year", np.concatenate(year) + 1)
    table.attrs = {"years": spans[-1].stop, "synthetic": True}
    return table
