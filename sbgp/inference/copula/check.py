"""The self-check of a copula fit: each tail, its threshold, and the dependence."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import bdtr

from sbgp.aliases import Array
from sbgp.inference.copula import table, tail_check
from sbgp.inference.copula.dependence import STRAY, Cells
from sbgp.inference.copula.law import LATENT, SCALES, SHAPES
from sbgp.inference.copula.tail_check import HIGHER, SIZE, Finding, Series, deviance_test, worst
from sbgp.sample import Exceedances

_JOINT = np.array([1, 0.5, 0.2, 0.05, 0.01])
_PADDING = 0.5


def run(
    sample: Exceedances,
    pair: Sequence[Series],
    rows: Array,
    n_blocks: int,
    inflation: float,
    fewest: int,
) -> tuple[list[str], dict[str, Any]]:
    """Return the warnings about a fit, and the p-values for its `details`.

    Args:
        sample: The exceedances.
        pair: Their two series.
        rows: The estimate, then the draws.
        n_blocks: The number of blocks.
        inflation: The design effect of the dependence.
        fewest: How many values a suggested threshold must leave.
    """
    drifts, quantile = tail_check.thresholds(pair, fewest, whole=sample.blocks is not None)
    first, second = map(tail_check.counts, pair, rows[0, SHAPES], rows[0, SCALES])
    both = _dependence(sample, rows, n_blocks, inflation)
    details = {
        "check": {"first": first.p_value, "second": second.p_value, "both": both.p_value},
        "threshold_check": {"first": drifts[0].p_value, "second": drifts[1].p_value},
        "suggested_quantile": quantile,
    }
    return [text for found in (*drifts, first, second, both) for text in found.warnings], details


def _dependence(sample: Exceedances, rows: Array, n_blocks: int, inflation: float) -> Finding:
    """Compare the fitted with the counted table of ranks."""
    cells = Cells.of(sample.excesses, n_blocks, _JOINT)
    draws = rows[1 :: max(len(rows) // 200, 1), LATENT]
    tail = table.tail(draws, *cells.corners()).mean(axis=0)
    independent = np.outer(cells.counts.sum(axis=1), cells.counts.sum(axis=0)) / n_blocks
    expected = (1 - STRAY) * np.maximum(cells.expected(tail[None])[0], 0) + STRAY * independent
    # Padding keeps nearly empty cells from dominating, and they count for less than one each.
    free = (expected / (expected + _PADDING)).sum() - sum(expected.shape) + 1
    p_value = deviance_test(cells.counts + _PADDING, expected + _PADDING, max(free, 2), inflation)
    counted = cells.counts[:0:-1, :0:-1].cumsum(axis=0).cumsum(axis=1)[::-1, ::-1]
    fitted, warnings = cells.reference * tail, []
    if p_value < SIZE and (place := worst(counted.ravel(), fitted, np.inf)) is not None:
        i, k = np.unravel_index(place, counted.shape)
        warnings.append(
            f"The dependence is not fitted well: {counted[i, k]:,.0f} blocks are among both the "
            f"{cells.first[i]:,} highest of {sample.names[0]} and the {cells.second[k]:,} highest "
            f"of {sample.names[1]}, where the fit expects {fitted[place]:,.1f}; {HIGHER}."
        )
    if sample.blocks is not None and _repel(cells, counted, n_blocks, inflation):
        warnings.append(
            "The two series show negative dependence. The fit follows it near the thresholds, but "
            "will overstate rarer joint extremes: if low values of one series matter, change its "
            "sign."
        )
    return Finding(p_value, warnings)


def _repel(cells: Cells, counted: Array, n_blocks: int, inflation: float) -> bool:
    """Say whether joint extremes are rarer than under independence, and stay so higher up."""
    first, share = cells.first, cells.second / n_blocks
    chance = bdtr(counted[0, 0] / inflation, max(int(first[0] / inflation), 1), share[0])
    i, k = (min(2, size - 1) for size in counted.shape)
    return bool(chance < 0.005 and counted[i, k] <= 1.5 * first[i] * share[k] + 1)
