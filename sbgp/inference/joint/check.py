"""What is refused before a fit of many series, and the self-check after it."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy.special import bdtrik, gammainc, gammaincc, ndtri

from sbgp.aliases import Array, Mask
from sbgp.inference.copula import tail_check
from sbgp.inference.estimate import tail_levels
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


def sites_hit(law: JointLaw, quantile: float, level: float = 0.95) -> pd.DataFrame:
    """Return the counted and fitted numbers of blocks in which at least k sites are high."""
    return _count_table(law, *_high(law, quantile), level)


def _count_table(law: JointLaw, counted: Mask, fitted: Mask, level: float) -> pd.DataFrame:
    n, least = len(counted), np.arange(1, counted.shape[1] + 1)
    seen, expected = ((hit.sum(axis=1)[:, None] >= least) for hit in (counted, fitted))
    inflation = np.maximum(law.ranks.inflation(seen - seen.mean(axis=0)), 1)
    chance = expected.mean(axis=0).clip(0.5 / len(expected), 1 - 1e-9)
    ends = bdtrik(tail_levels(level)[:, None], np.ceil(n / inflation), chance)
    ends = np.round(np.ceil(ends - 1e-9).clip(0) * inflation)
    ends[1, ~expected.any(axis=0)] = 0
    table = {"counted": seen.sum(axis=0), "fitted": n * expected.mean(axis=0)}
    return pd.DataFrame(
        table | {"lower": ends[0], "upper": ends[1]}, pd.Index(least, name="at_least")
    )


def dependence(record: Record, law: JointLaw) -> list[str]:
    """Compare the fit with the counts of sites that are high together, and name sites at fault."""
    d, rate = len(record.names), float(np.median(law.ranks.rates))
    quantile, higher = (1 - float(f"{rate / part:.1g}") for part in (6, 3))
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
    count, rate = np.floor(found / unit), wanted / unit + 1e-12
    p_values = np.minimum(gammaincc(count + 1, rate), gammainc(count, rate))
    faulty = (p_values < _SIZE / 2 / d) & (gap > _MATTERS * wanted)
    sites = [
        f"{record.names[j]} ({found[j]:,.0f} counted, {wanted[j]:,.0f} fitted)"
        for j in np.argsort(p_values)
    ]
    table = _count_table(law, counted, fitted, 1 - _SIZE / min(d, 5))
    outside = np.maximum(table.lower - table.counted, table.counted - table.upper.clip(lower=1))
    outside = outside.where(abs(table.counted - table.fitted) > _MATTERS * table.fitted, 0)
    if outside.max() <= 0 and not faulty.any():
        return []
    k = (outside / np.sqrt(table.fitted + 1)).idxmax()
    counts = (
        f"At least {k} of the sites are above their {quantile:g} quantiles in {table.counted[k]:,} "
        f"blocks, where the fit expects {table.fitted[k]:,.1f}. "
    )
    enough = np.median(law.ranks.above.sum(axis=0)) / 3 >= tail_check.FEWEST_TO_SUGGEST
    return [
        f"The dependence is not fitted well. {counts * bool(outside.max() > 0)}The sites most at "
        f"fault, by how often others are above their {quantile:g} quantiles with them, are "
        f"{listed(sites[: faulty.sum() or 2])}. Try {f'quantile={higher:g}, or ' * bool(enough)}a "
        "narrower season, and compare your answer with the count in the record."
    ]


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
