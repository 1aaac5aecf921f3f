"""What is refused before a fit of many series, and the self-check after it."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy.special import ndtri
from scipy.stats import binom, poisson

from sbgp.aliases import Array, Mask
from sbgp.inference.copula import tail_check
from sbgp.inference.joint.law import JointLaw
from sbgp.inference.joint.ranks import FEWEST_TOGETHER, Ranks
from sbgp.sample import Record

_FEWEST, _FEW, _NAMED = 5, 25, 4
# Each family of tests has this size, and a misfit must also be this large a part of the count.
_SIZE, _MATTERS = 0.01, 0.25


def screen(record: Record, thresholds: Array) -> list[str]:
    """Refuse a series that has no tail to fit, and return the doubts about the others."""
    short, flat = [], []
    for name, column, threshold in zip(record.names, record.blocks.T, thresholds, strict=True):
        x = column[~np.isnan(column)]
        above = x[x > threshold]
        if len(x) > 1 and x.min() == x.max():
            raise ValueError(
                f"{name!r} is constant: its {len(x):,} values all equal {x[0]:g}; leave it out"
            )
        if len(above) < _FEWEST:
            raise ValueError(
                f"{name!r} has too few values: {len(above)} of its {len(x):,} are above its "
                f"threshold, {threshold:g}, and at least {_FEWEST} are needed; leave it out, or "
                "lower the threshold"
            )
        if len(above) == len(x):
            raise ValueError(f"every value of {name!r} is above its threshold: raise it")
        if above.min() == above.max():
            raise ValueError(f"{name!r} is constant above its threshold, so it has no tail to fit")
        short += [f"{name} ({len(above)})"] * (len(above) < _FEW)
        flat += [name] * bool(threshold == x.min())
    doubts = {
        f"Too few values are above the threshold for a reliable tail at {listed(short)}: leave "
        "such series out, or lower the threshold.": short,
        f"The threshold is just the smallest value at {listed(flat)}: raise the quantile, or take "
        "block maxima.": flat,
    }
    return [message for message, names in doubts.items() if names]


def pairs(record: Record, ranks: Ranks) -> list[str]:
    """Return the doubts about pairs: duplicated, negatively dependent, or never seen together."""
    names, x, d = record.names, record.blocks, len(record.names)
    known = ranks.together >= FEWEST_TOGETHER

    def named(which: Mask, order: Array) -> list[str]:
        found = sorted(zip(*np.nonzero(np.triu(which, 1)), strict=True), key=lambda p: order[p])
        return [f"{names[i]} with {names[j]}" for i, j in found]

    same = np.triu(known & (ranks.correlations > 0.95), 1)
    for i, j in np.argwhere(same):
        both = x[ranks.seen[:, i] & ranks.seen[:, j]][:, [i, j]]
        same[i, j] = np.array_equal(*both.argsort(axis=0, kind="stable").T)
    z = ranks.correlations * np.sqrt(ranks.together / np.maximum.outer(ranks.runs, ranks.runs))
    opposed = known & (z < ndtri(_SIZE / (d * (d - 1) / 2)))
    doubts = {
        "Some series are duplicates, in the same order wherever both exist: {}. Each counts as a "
        "site of its own, so leave one out unless that is meant.": named(same, z),
        "There is negative dependence, which the model cannot follow: {}. The chance that such "
        "series are high together is overstated; if low values of one matter, change its "
        "sign.": named(opposed, z),
        f"Some pairs have fewer than {FEWEST_TOGETHER} blocks in common: {{}}. Their dependence is "
        "guessed from the series that link them, and is none if there is no link.": named(
            ~known, z
        ),
    }
    return [message.format(listed(found)) for message, found in doubts.items() if found]


def margins(record: Record, thresholds: Array, law: JointLaw) -> list[str]:
    """Return the doubts about the tails, as for a pair. A few of each kind are in full."""
    ranks, series = law.ranks, []
    for j, (name, unit) in enumerate(zip(record.names, record.units, strict=True)):
        seen = ranks.seen[:, j]
        given = record.blocks[seen, j], thresholds[j], law.tails.steps[j]
        series.append(tail_check.Series(name, unit, *given, ranks.runs[j]))
    fitted = zip(series, *np.median(law.tails.posterior, axis=1), strict=True)
    counts = [tail_check.counts(*each, among=len(series)) for each in fitted]
    doubts = []
    for findings, fault in [
        (counts, "A tail that fits badly, or a wild value,"),
        (tail_check.thresholds(series)[0], "A tail that changes as the threshold rises"),
    ]:
        worst = np.argsort([finding.p_value for finding in findings])
        faulty = [j for j in worst if findings[j].warnings]
        doubts += [message for j in faulty[:_NAMED] for message in findings[j].warnings]
        if rest := [record.names[j] for j in faulty[_NAMED:]]:
            doubts.append(f"{fault} is also found at {listed(rest, len(rest))}.")
    return doubts


def sites_hit(law: JointLaw, quantile: float, level: float = 0.95) -> pd.DataFrame:
    """Return the counted and fitted numbers of blocks in which at least k sites are high."""
    counted, fitted = _high(law, quantile)
    n, least = len(counted), np.arange(1, counted.shape[1] + 1)
    seen, expected = ((hit.sum(axis=1)[:, None] >= least) for hit in (counted, fitted))
    inflation = np.maximum(law.ranks.inflation(seen - seen.mean(axis=0)), 1)
    chance = np.maximum(expected.mean(axis=0), 0.5 / len(expected))
    ends = np.round(np.array(binom.interval(level, np.ceil(n / inflation), chance)) * inflation)
    table = {"counted": seen.sum(axis=0), "fitted": n * expected.mean(axis=0)}
    return pd.DataFrame(
        table | {"lower": ends[0], "upper": ends[1]}, pd.Index(least, name="at_least")
    )


def dependence(record: Record, law: JointLaw) -> list[str]:
    """Compare the fit with the counts of sites that are high together, and name sites at fault."""
    d, rate = len(record.names), float(np.median(law.ranks.rates))
    quantile, doubts = 1 - float(f"{rate / 6:.1g}"), []
    # For each site, the other sites that are high in the blocks in which it is.
    counted, fitted = _high(law, quantile)
    seen, expected = (hit * (hit.sum(axis=1, keepdims=True) - 1.0) for hit in (counted, fitted))
    times, simulated = counted.sum(axis=0), np.maximum(fitted.sum(axis=0), 1)
    mean = expected.sum(axis=0) / simulated
    variance = np.maximum((expected**2).sum(axis=0) / simulated - mean**2, 1e-9) * law.ranks.runs
    found, wanted = seen.sum(axis=0), times * mean
    gap = np.abs(found - wanted)
    # The counts are skewed, so they are compared as multiples of a Poisson variable.
    unit = np.maximum(variance * (1 + times / simulated) / np.maximum(mean, 1e-9), 1)
    p_values = np.minimum(
        poisson.cdf(found / unit, wanted / unit), poisson.sf(found / unit - 1, wanted / unit)
    )
    faulty = (p_values < _SIZE / 2 / d) & (gap > _MATTERS * wanted)
    sites = [
        f"{record.names[j]} ({found[j]:,.0f} counted, {wanted[j]:,.0f} fitted)"
        for j in np.argsort(p_values)
    ]
    if faulty.any():
        doubts.append(
            f"The dependence is not fitted well at {listed(sites[: faulty.sum()])}, by the number "
            f"of other sites that are above their {quantile:g} quantiles when that site is: try a "
            "higher threshold or a narrower season, or fit such sites apart."
        )
    table = sites_hit(law, quantile, 1 - _SIZE / min(d, 5))
    outside = np.maximum(table.lower - table.counted, table.counted - table.upper)
    outside = outside.where(abs(table.counted - table.fitted) > _MATTERS * table.fitted, 0)
    if outside.max() > 0:
        k = (outside / np.sqrt(table.fitted + 1)).idxmax()
        doubts.append(
            f"The number of sites hit at once is not fitted well: at least {k} are above their "
            f"{quantile:g} quantiles in {table.counted[k]:,} blocks, where the fit expects "
            f"{table.fitted[k]:,.1f}. The sites furthest out, by how often others are high with "
            f"them, are {listed(sites[:2])}. Compare your answer with the count in the record."
        )
    return doubts


def _high(law: JointLaw, quantile: float) -> tuple[Mask, Mask]:
    """Return which sites are above their quantile in the record, and in simulated blocks.

    The simulated blocks have the record's gaps, and each site is as often high in both.
    """
    counted = law.blocks > np.nanquantile(law.blocks, quantile, axis=0)
    seen, y = law.ranks.seen, law.typical.T
    rates = counted.sum(axis=0) / seen.sum(axis=0)
    levels = [np.quantile(scores, 1 - rate) for scores, rate in zip(y.T, rates, strict=True)]
    return counted, (y > levels) & seen[np.arange(len(y)) * len(seen) // len(y)]


def listed(items: Iterable[str], most: int = _NAMED) -> str:
    """Join the first few items, and count the others."""
    items = list(items)
    return ", ".join(items[:most]) + f" and {len(items) - most:,} more" * (len(items) > most)
