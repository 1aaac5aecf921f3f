"""Whether extreme blocks come in clusters, and how to keep one event of each cluster."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sbgp.aliases import Array, Seed
from sbgp.analysis.sample_parts import whole_record
from sbgp.inference import questions
from sbgp.inference.estimate import Estimate
from sbgp.records.thresholds import rethreshold
from sbgp.sample import BLOCKS, EVENTS, PEAKS, Exceedances, exposure_of, step_of

_FEWEST_EVENTS = 10
_RESAMPLES = 1000


def extremal_index(
    sample: Exceedances,
    event: str = "either",
    levels: ArrayLike | None = None,
    rng: Seed = None,
    level: float = 0.95,
) -> Estimate:
    """Estimate the extremal index of an event: 1 / the mean number of blocks in a cluster.

    This is the intervals estimator of Ferro and Segers (2003). With T the waiting times between
    events, in observed blocks, it is 2 mean(T - 1)^2 / mean((T - 1)(T - 2)), and at most 1.
    Seasons are joined end to end. The interval is their bootstrap, which resamples clusters and
    the waits between clusters.

    Args:
        sample: The exceedances, with their blocks in time order.
        event: An event of `sbgp.inference.events`; by default, being an exceedance.
        levels: The event's levels; by default the thresholds.
        rng: The seed of the bootstrap.
        level: The coverage of the interval.
    """
    pair = sample.thresholds if levels is None else questions.level_pairs(levels, event)
    if pair.ndim != 1 or event in questions.GIVEN:
        raise ValueError("the extremal index needs one unconditional event at one pair of levels")
    hits = np.flatnonzero(questions.occurs(whole_record(sample), pair, event)[0])
    if len(hits) < _FEWEST_EVENTS:
        raise ValueError(
            f"the extremal index needs at least {_FEWEST_EVENTS} events, and there are {len(hits)}"
        )
    waits, rng = np.diff(hits).astype(float), np.random.default_rng(rng)
    terms = np.column_stack([np.ones_like(waits), waits, waits**2])
    index = _intervals_estimator(terms.sum(axis=0))
    # The longest waits separate clusters, and are as many as the estimate implies.
    between = waits >= np.sort(waits)[::-1][min(int(index * len(hits)), len(waits)) - 1]
    gaps, clusters = terms[between], np.zeros((between.sum() + 1, 3))
    np.add.at(clusters, np.cumsum(between)[~between], terms[~between])
    sums = [
        rng.choice(clusters, len(clusters)).sum(0) + rng.choice(gaps, len(gaps)).sum(0)
        for _ in range(_RESAMPLES)
    ]
    return Estimate.from_draws(index, _intervals_estimator(np.array(sums)), level)


def cluster_labels(sample: Exceedances, run: int = 1) -> NDArray[np.int64]:
    """Number the clusters of exceedances from 0; the result has one label for each exceedance.

    A cluster ends once `run` blocks in a row have no exceedance. With dates, the time between
    seasons and in gaps of the record counts as quiet blocks.
    """
    if run < 1 or int(run) != run:
        raise ValueError(f"run must be a whole number of blocks, at least 1, got {run}")
    position = np.arange(len(whole_record(sample)), dtype=float)
    if sample.times is not None and len(position) > 1:
        steps = np.diff(sample.times) / np.timedelta64(1, "D")
        # A list of events has no step, and may have several a day.
        usual = np.median(steps) if sample.kind == EVENTS else step_of(sample)
        usual = usual or steps.mean() or 1
        position[1:] = np.cumsum(np.maximum(np.round(steps / usual), 1))
    return np.cumsum(np.diff(position[sample.exceeds], prepend=-np.inf) > run) - 1


def decluster(sample: Exceedances, run: int = 1) -> Exceedances:
    """Merge each cluster of exceedances into one block, holding each series' largest value.

    The thresholds stay, and so does the length of the record in years: return periods from the
    result are those of clusters. See `cluster_labels` for `run`.
    """
    labels, rows = cluster_labels(sample, run), np.flatnonzero(sample.exceeds)
    starts = np.flatnonzero(np.diff(labels, prepend=-1))
    blocks, keep = whole_record(sample).copy(), ~sample.exceeds
    blocks[rows[starts]] = np.maximum.reduceat(blocks[rows], starts)
    keep[rows[starts]] = True
    merged = rethreshold(replace(sample, blocks=blocks), thresholds=sample.thresholds, keep=keep)
    yearly, exposure = sample.blocks_per_year, sample.exposure
    if sample.kind == BLOCKS and sample.times is not None:
        exposure = exposure_of(sample.times, step_of(sample))
    note = f"Declustering with run length {run} merged {len(rows)} exceedances into {len(starts)}."
    return replace(
        merged,
        blocks_per_year=None if yearly is None else yearly * float(keep.mean()),
        notes=(*sample.notes, note),
        kind=EVENTS if sample.kind == EVENTS else PEAKS,
        exposure=exposure,
    )


def _intervals_estimator(sums: Array) -> Array:
    """Return the estimate from the number, the sum and the sum of squares of the waits."""
    count, total, squares = sums.T
    spread = count * (squares - 3 * total + 2 * count)
    # With no wait above 2 the spread is zero, and the estimator's other form gives 1.
    return np.where(spread > 0, np.minimum(2 * (total - count) ** 2 / np.maximum(spread, 1), 1), 1)
