"""From two series to their exceedances: the L-shaped region above either threshold."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sbgp.aliases import Array
from sbgp.errors import warn
from sbgp.records.frames import as_pair
from sbgp.records.observed import record_of
from sbgp.records.parts import some_rows
from sbgp.sample import Exceedances, with_blocks

Quantile = float | Sequence[float]


def exceedances(
    data: Any,
    quantile: Quantile = 0.7,
    thresholds: ArrayLike | None = None,
    *,
    duplicates: str | None = None,
) -> Exceedances:
    """Return the rows in which at least one of two series is strictly above its threshold.

    Rows that lack either value are left out first, and counted in a warning. Times at which
    only one series exists are no cause for doubt, and are mentioned in the sample's `notes`.

    Args:
        data: Two series: what `sbgp.load` or `sbgp.block_maxima` returns, a data frame
            (pandas, polars or xarray), or an array of shape (N, 2).
        quantile: The level of the thresholds, by `numpy.quantile`'s default rule, or a level
            for each series. The sample's `quantile` is None when the two differ.
        thresholds: The two thresholds in the data's units, to use in place of `quantile`.
        duplicates: "keep" for a list of events, such as claims, in which a date may repeat. Its
            yearly rate is the number of rows over the years that they span.

    Example:
        >>> exceedances([[1, 5], [2, 1], [6, 2], [3, 3]], thresholds=(4, 4)).excesses
        array([[-3.,  1.],
               [ 2., -2.]])
    """
    record, doubts = record_of(as_pair(data, duplicates), complete=True)
    shared = {name: value for name, value in vars(record).items() if name != "positions"}
    sample = _cut(Exceedances(np.empty((0, 2)), **shared), record.blocks, quantile, thresholds)
    low = threshold_doubts(sample) if thresholds is None else []
    warn([*doubts, *low])
    return replace(sample, notes=(*record.notes, *low))


def threshold_doubts(sample: Exceedances) -> list[str]:
    """Return a sentence for each quantile threshold that is just the series' smallest value."""
    if sample.blocks is None:
        return []
    return [
        f"the threshold of {name!r} is its smallest value, {level:g}, which "
        f"{np.mean(column == level):.0%} of rows have; raise the quantile or take block maxima"
        for name, column, level in zip(
            sample.names, sample.blocks.T, sample.thresholds, strict=True
        )
        if level == column.min()
    ]


def rethreshold(
    sample: Exceedances,
    quantile: Quantile | None = None,
    *,
    thresholds: ArrayLike | None = None,
    keep: ArrayLike | None = None,
) -> Exceedances:
    """Return the exceedances of the same blocks at other thresholds, or of some of the blocks.

    Args:
        sample: A sample made by `exceedances`.
        quantile: A new level. The thresholds are then computed from the blocks kept.
        thresholds: New thresholds. With neither this nor `quantile`, they stay as they are.
        keep: A mask over `sample.blocks`, for instance the years on which to train. If it keeps
            only part of the year, return periods count only the events of that part. A list of
            events takes the yearly rate of the years kept. Other rows left out count as unobserved.
    """
    if sample.blocks is None:
        raise ValueError(
            "this sample holds excesses only; make it with sbgp.exceedances to keep the blocks"
        )
    if quantile is not None and thresholds is not None:
        raise ValueError("give a quantile or thresholds, not both")
    mask = np.ones(len(sample.blocks), dtype=bool) if keep is None else np.asarray(keep)
    if mask.dtype != bool or mask.shape != (len(sample.blocks),) or not mask.any():
        raise ValueError(f"keep must be a mask that keeps some of the {len(sample.blocks)} blocks")
    kept, blocks = some_rows(sample, mask), sample.blocks[mask]
    if quantile is not None or thresholds is not None:
        return _cut(kept, blocks, quantile, thresholds)
    return with_blocks(kept, blocks, sample.thresholds)


def _cut(
    sample: Exceedances, blocks: Array, quantile: Quantile | None, thresholds: ArrayLike | None
) -> Exceedances:
    if thresholds is not None:
        levels, common = one_for_each(thresholds, 2), None
        if not np.isfinite(levels).all():
            raise ValueError(f"thresholds must be two finite numbers; got {thresholds!r}")
    else:
        q = one_for_each(quantile, 2)
        if not ((q > 0) & (q < 1)).all():
            raise ValueError(
                "the quantile must lie strictly between 0 and 1, and be one number or two; "
                f"got {quantile!r}"
            )
        levels = np.array([np.quantile(blocks[:, j], q[j]) for j in (0, 1)])
        common = float(q[0]) if q[0] == q[1] else None
    for name, column, level in zip(sample.names, blocks.T, levels, strict=True):
        if column.min() == column.max():
            raise ValueError(
                f"{name!r} is constant: its {len(column):,} values all equal {column[0]:g}"
            )
        if level >= column.max():
            raise ValueError(
                f"no value of {name!r} is above its threshold, {level:g} "
                f"(the largest is {column.max():g}); lower the threshold"
            )
    if np.array_equal(*blocks.T):
        raise ValueError(
            f"{sample.names[0]!r} and {sample.names[1]!r} are the same series, and would be "
            "perfectly dependent; choose two different sites"
        )
    return replace(with_blocks(sample, blocks, levels), quantile=common)


def one_for_each(numbers: Any, series: int) -> Array:
    """Return one number, or one for each series, as one for each; NaN for anything else."""
    try:
        return np.broadcast_to(np.asarray(numbers, dtype=float), series).copy()
    except (TypeError, ValueError):
        return np.full(series, np.nan)
