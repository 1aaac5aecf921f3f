"""What the records layer makes and the estimators take: a record, and a pair's exceedances.

Both say what kind of rows they hold, which decides how a year is made of them.

========  ==========================================  ===============  ===================
kind      rows                                        in a year        times of year
========  ==========================================  ===============  ===================
"blocks"  days, weeks or other parts of the calendar  a fixed number   all count alike
"events"  a list of events, which come at any time    Poisson          as the events occur
"peaks"   windows or clusters that follow the peaks   a fixed number   as the peaks occur
========  ==========================================  ===============  ===================
"""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from sbgp.aliases import Array, Mask

BLOCKS, EVENTS, PEAKS = KINDS = "blocks", "events", "peaks"

Times = NDArray[np.datetime64]

_DAY = np.timedelta64(1, "D")


@dataclass(frozen=True, eq=False)
class Record:
    """Any number of series on common rows. Made by `sbgp.records.observed.record_of`.

    Attributes:
        blocks: The values, with a column for each series and NaN in gaps.
        positions: The latitude and longitude of each series, shape (d, 2), or None.

    The others are those of `Exceedances`.
    """

    blocks: Array
    times: Times | None
    years: NDArray[np.int64] | None
    blocks_per_year: float | None
    names: tuple[str, ...]
    units: tuple[str, ...]
    synthetic: bool = False
    notes: tuple[str, ...] = ()
    kind: str = BLOCKS
    block_days: float | None = None
    exposure: NDArray[np.int64] | None = None
    positions: Array | None = None


@dataclass(frozen=True, eq=False)
class Exceedances:
    """The blocks in which at least one of two series is above its threshold.

    Made by `sbgp.exceedances`. NumPy functions see it as the array of excesses.

    Attributes:
        excesses: Value minus threshold, shape (n, 2). One entry of a row may be negative.
        thresholds: The two thresholds, in the data's units.
        blocks: Every block observed at both sites, exceeding or not, shape (N, 2), in time
            order. None when only the excesses are known.
        times: The start of each of those blocks, or None for data without dates.
        years: The season-year to which each of those blocks belongs, or None.
        blocks_per_year: How many blocks a complete year (or season) holds, or None.
        quantile: The level from which the thresholds came, or None if they were given.
        names: The names of the two series.
        units: Their units; empty where unknown.
        synthetic: Whether the data were generated and not observed.
        notes: What was dropped or doubtful on the way here, one sentence each.
        kind: "blocks", "events" or "peaks". If it is not given, the dates settle it.
        block_days: The length of a block or window, or None where each row is one observation.
        exposure: For peaks, when the record from which they were picked was observed: the start
            and the end of each stretch, in days since 1970.
    """

    excesses: Array
    thresholds: Array = field(default_factory=lambda: np.zeros(2))
    blocks: Array | None = None
    times: Times | None = None
    years: NDArray[np.int64] | None = None
    blocks_per_year: float | None = None
    quantile: float | None = None
    names: tuple[str, str] = ("Y1", "Y2")
    units: tuple[str, str] = ("", "")
    synthetic: bool = False
    notes: tuple[str, ...] = ()
    kind: str = ""
    block_days: float | None = None
    exposure: NDArray[np.int64] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "kind", self.kind or kind_of_dates(self.times))
        if self.kind not in KINDS:
            raise ValueError(f"the kind of a sample is one of {KINDS}, got {self.kind!r}")

    def __len__(self) -> int:
        return len(self.excesses)

    def __array__(self, dtype: np.dtype | None = None, copy: bool | None = None) -> Array:
        return np.array(self.excesses, dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        sites = " and ".join(
            f"{name} (above {threshold:.4g} {unit}".rstrip() + ")"
            for name, threshold, unit in zip(self.names, self.thresholds, self.units, strict=True)
        )
        among = "" if self.n_blocks is None else f" in {self.n_blocks} blocks"
        return f"{len(self)} {'synthetic ' * self.synthetic}exceedances{among}: {sites}"

    @property
    def values(self) -> Array:
        """The exceedances on the original scale, shape (n, 2)."""
        return self.excesses + self.thresholds

    @property
    def n_blocks(self) -> int | None:
        """The number of blocks observed at both sites, or None if unknown."""
        return None if self.blocks is None else len(self.blocks)

    @property
    def exceeds(self) -> Mask:
        """Which of `blocks` are exceedances."""
        if self.blocks is None:
            raise ValueError(
                "this sample holds excesses only; make it with sbgp.exceedances to keep the blocks"
            )
        return np.asarray((self.blocks > self.thresholds).any(axis=1))


def with_blocks(sample: Exceedances, blocks: Array, thresholds: Array) -> Exceedances:
    """Return a sample with the same dates and names, but other values or thresholds."""
    excesses = blocks[(blocks > thresholds).any(axis=1)] - thresholds
    return replace(sample, excesses=excesses, blocks=blocks, thresholds=thresholds)


def kind_of_dates(times: Times | None) -> str:
    """Return the kind of rows of which only the dates are known: blocks if they keep a rhythm."""
    if times is None or len(times) < 2:
        return BLOCKS
    steps = np.diff(times) / np.timedelta64(1, "s")
    steady = np.isclose(steps, np.median(steps), rtol=0.11).mean() >= 0.6
    return BLOCKS if steps.all() and (steady or dates_of_year(times)) else EVENTS


def dates_of_year(times: Times) -> int:
    """Return how many dates there are, if the same ones come back year after year; else 0."""
    months = times.astype("datetime64[M]")
    within = (times - months) / np.timedelta64(31, "D")
    dates, years = np.unique(months.astype(int) % 12 + within), np.unique(months.astype(int) // 12)
    return len(dates) if len(years) >= 4 and len(times) >= 0.6 * len(dates) * len(years) else 0


def years_observed(record: Exceedances | Record) -> NDArray[np.int64]:
    """Return, for each dated block, the number of years in which its time of year was observed."""
    times = np.asarray(record.times)
    new_years = times.astype("datetime64[Y]")
    day = (times - new_years) // _DAY
    leap = (new_years + 1).astype("datetime64[D]") - new_years == 366 * _DAY
    day -= leap & (day > 58)
    _, year = np.unique(np.asarray(record.years), return_inverse=True)
    # Weekly rows fall on other days each year, so a row answers for the days short of the next.
    reach = min(int(0.85 * step_of(record)), 182)
    seen = np.zeros((year.max() + 1, 365), dtype=bool)
    seen[year[:, None], (day[:, None] + np.arange(-reach, reach + 1)) % 365] = True
    return np.asarray(seen.sum(axis=0)[day])


def exposure_of(times: Times, step: float) -> NDArray[np.int64]:
    """Return where each stretch of rows `step` days apart starts and ends, in days since 1970."""
    days, step = times.astype("datetime64[D]").astype(np.int64), max(round(step), 1)
    breaks = np.flatnonzero(np.diff(days) > 1.5 * step)
    starts, ends = days[np.append(0, breaks + 1)], days[np.append(breaks, -1)] + step
    return np.column_stack([starts, ends]).ravel()


def step_of(record: Exceedances | Record) -> float:
    """Return the days from one dated block to the next, where neither a gap nor a season ends."""
    steps = np.diff(np.asarray(record.times)) / _DAY
    return record.block_days or float(np.quantile(steps, 0.25, method="lower") if len(steps) else 1)
