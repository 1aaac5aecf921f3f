"""From labelled series to a `Record`: its kind of rows, and how many of them make a year."""

from dataclasses import replace

import numpy as np
import xarray as xr

from sbgp.records.gaps import largest_lost
from sbgp.records.parts import some_rows
from sbgp.records.series import DAY, count, in_service, is_dated, names_of, notes_of, units_of
from sbgp.records.timing.coverage import (
    coverage,
    events_per_year,
    is_regular,
    observed_rows,
    rows_per_year,
)
from sbgp.records.timing.seasons import Times, Years, calendar_years
from sbgp.records.timing.shifts import shift_doubts
from sbgp.sample import (
    BLOCKS,
    EVENTS,
    KINDS,
    PEAKS,
    Record,
    dates_of_year,
    kind_of_dates,
    years_observed,
)

_UNEVEN = 0.1  # the bias from gaps that is worth a warning


def record_of(data: xr.DataArray, complete: bool = False) -> tuple[Record, list[str]]:
    """Return the rows that have a value, and the doubts about them, which the caller raises.

    The doubts are also among the record's notes.

    Args:
        data: What `sbgp.records.frames.as_record` returns.
        complete: Whether to keep only the rows in which every series has a value.
    """
    names, values = names_of(data), np.asarray(data.values, dtype=float)
    missing = np.isnan(values)
    kept = np.asarray(~missing.any(axis=1) if complete else ~missing.all(axis=1))
    if not kept.any():
        raise ValueError(
            f"{' and '.join(map(repr, names))} are never observed at the same time"
            + "; if they are read at different times of day, take block maxima" * is_dated(data)
        )

    doubts, remarks, times, years = list[str](), list[str](), None, None
    kind, rate = kind_of(data), data.attrs.get("blocks_per_year")
    rated = ~missing.all(axis=1)  # the rows of which `rate` make a year
    expected = np.full(len(kept), complete)
    if is_dated(data):
        stamps, all_years = data["time"].values, _years(data)
        if rate is None and data.attrs.get("events"):
            rate = _event_rate(stamps, doubts, remarks)
        elif rate is None:
            counted = observed_rows(stamps, kept)
            rate = _row_rate(counted, doubts, remarks)
            rated = rated if len(counted) == len(stamps) else kept
        times, years = stamps[rated], all_years[rated]
        doubts += shift_doubts(data) if len(names) == 2 else []
        # With one block a year, a year without a value is a gap like any other.
        periods = all_years * (data.attrs.get("block_days", 0) <= 182)
        expected &= in_service(missing, periods).all(axis=1)
        if complete and not expected.all():
            remarks.append(
                f"the two series exist together in {count(len(set(all_years[kept])), 'year')}, "
                f"and the {count((~expected).sum(), 'row')} from other times are not used"
            )
    dropped = expected & ~kept
    lost = largest_lost(values, np.broadcast_to(dropped[:, None], values.shape), names)
    if dropped.any() and "block_days" not in data.attrs:
        doubts.append(
            f"{dropped.sum():,} of {count(expected.sum(), 'row')} lack a value in one series or "
            "both, and were left out" + f"; they hold {lost}" * bool(lost)
        )
    elif lost:  # block maxima have already counted their incomplete blocks
        doubts.append(f"the blocks that one series lacks are left out of both, and hold {lost}")
    placed = "lat" in data.coords and "lon" in data.coords
    record = Record(
        blocks=values[rated],
        times=times,
        years=years,
        blocks_per_year=None if rate is None else float(rate),
        names=tuple(names),
        units=tuple(units_of(data)),
        synthetic=bool(data.attrs.get("synthetic", 0)),
        notes=(*notes_of(data), *remarks, *doubts),
        kind=kind,
        block_days=float(data.attrs["block_days"]) if "block_days" in data.attrs else None,
        exposure=data.attrs.get("exposure") if kind == PEAKS else None,
        positions=np.column_stack([data["lat"], data["lon"]]) if placed else None,
    )
    record = some_rows(record, kept[rated])
    uneven = _uneven_gaps(record)
    if kind != EVENTS and rate and (share := float(record.blocks_per_year or 0) / rate) < 0.999:
        uneven.append(
            f"the two series are observed together in only {share:.0%} of the year, and return "
            "periods count only the events of that part"
        )
    return replace(record, notes=(*record.notes, *uneven)), [*doubts, *uneven]


def _uneven_gaps(record: Record) -> list[str]:
    """Say if gaps take so much of the wild or the calm season as to bias the rate of extremes."""
    if record.kind != BLOCKS or record.times is None or np.ptp(seen := years_observed(record)) < 2:
        return []
    weights, worst = 1 / seen / np.mean(1 / seen), 1.0
    for column in record.blocks.T:
        high = column > np.nanquantile(column, 0.97)
        bias = weights[high].mean() if high.any() else 1
        clear = abs(bias - 1) * np.sqrt(high.sum()) > 4 * weights.std()
        worst = bias if clear and abs(bias - 1) > abs(worst - 1) else worst
    if abs(worst - 1) < _UNEVEN:
        return []
    return [
        f"the gaps fall mostly at times of year with {'many' if worst > 1 else 'few'} high values, "
        f"so return periods will be about {abs(worst - 1):.0%} too "
        f"{'long' if worst > 1 else 'short'}, unless the fit has the covariate 'season'"
    ]


def kind_of(data: xr.DataArray) -> str:
    """Return the kind of rows: as their maker says, or else as their dates show."""
    if str(data.attrs.get("kind")) in KINDS:
        return str(data.attrs["kind"])
    if data.attrs.get("events"):
        return EVENTS
    if "block_days" in data.attrs or not is_dated(data) or is_regular(data["time"].values):
        return BLOCKS
    # Annual peaks have irregular dates, but no year holds more of them than it should.
    if np.unique(_years(data), return_counts=True)[1].max() == data.attrs.get("blocks_per_year"):
        return BLOCKS
    return kind_of_dates(data["time"].values)


def _years(data: xr.DataArray) -> Years:
    return data["year"].values if "year" in data.coords else calendar_years(data["time"].values)


def _event_rate(stamps: Times, doubts: list[str], remarks: list[str]) -> float | None:
    if (rate := events_per_year(stamps)) is None:
        return None
    remarks.append(f"the rows are taken as a complete list of events, {rate:.4g} a year")
    waits = np.diff(stamps) / DAY
    if waits.max() > max(366, 20 * waits.mean()):
        doubts.append(
            f"the list has no event for {waits.max() / 365.25:.1f} years after "
            f"{str(stamps[waits.argmax()])[:10]}; if none were recorded then, return periods "
            "will be too long"
        )
    return rate


def _row_rate(stamps: Times, doubts: list[str], remarks: list[str]) -> float | None:
    if not is_regular(stamps) and (dates := dates_of_year(stamps)):
        return dates
    if len(stamps) < 2 or (rate := rows_per_year(stamps)) is None:
        return None
    if cover := coverage(stamps):
        doubts += cover.doubts
        remarks += cover.remarks
    absent = 1 - len(stamps) / (rate * ((stamps[-1] - stamps[0]) / DAY) / 365.25)
    if not is_regular(stamps):
        doubts.append(
            f"the dates have no regular step, so return periods assume {rate:.3g} rows a year, "
            "the average of the record"
        )
    elif absent > 0.1:
        doubts.append(
            f"about {absent:.0%} of the dates have no row and count as not observed; if they "
            "were dry or calm, add them as zeros, or return periods will be too short"
        )
    return rate
