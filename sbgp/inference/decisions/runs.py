"""Whether an event comes in runs, which answers that take blocks as independent leave out."""

import numpy as np
from scipy.special import pdtrc

from sbgp.aliases import Array
from sbgp.sample import Exceedances

_FEWEST, _SHARE_OF_BLOCKS = 30, 0.02
_SIZE, _MATTERS = 0.005, 0.15


def event_score(sample: Exceedances, event: str, weights: Array) -> Array:
    """Return how far each block of a pair goes towards an event."""
    blocks = np.asarray(sample.blocks)
    ranks = np.column_stack([np.searchsorted(np.sort(x), x) for x in blocks.T])
    return {
        "both": ranks.min(axis=1),
        "either": ranks.max(axis=1),
        "first": ranks[:, 0],
        "second": ranks[:, 1],
        "sum": blocks @ weights,
    }[event]


def describe_runs(score: Array) -> str:
    """Say how often the blocks with the highest scores follow each other; empty if seldom.

    A run must be both clear from chance and common enough to matter. NaN is passed over.
    """
    score = score[~np.isnan(score)]
    if not len(score):
        return ""
    wanted = min(max(_FEWEST, _SHARE_OF_BLOCKS * len(score)), len(score) / 5)
    high = score > np.quantile(score, 1 - wanted / len(score))
    count, following = int(high.sum()), int((high[1:] & high[:-1]).sum())
    by_chance = count * (count - 1) / len(score)
    if following - by_chance <= _MATTERS * count or pdtrc(following - 1, by_chance) > _SIZE:
        return ""
    return f"extremes come in runs ({following} of the {count} highest blocks follow another)"
