"""The rule for blocks with gaps, and what must be said of the values that it loses."""

from collections.abc import Sequence

import numpy as np

from sbgp.aliases import Array, Mask
from sbgp.records.series import DAY, Remark, count
from sbgp.records.timing.coverage import Coverage
from sbgp.records.timing.seasons import OFF_SEASON_DAYS, Times

# Kept blocks that lack more than this on average, or at worst, have doubtful maxima.
_ON_AVERAGE, _AT_WORST = 0.05, 0.25


def absent_share(cover: Coverage | None, opens: Times, closes: Times, seasonal: bool) -> Array:
    """Return the share of each block that lies in gaps.

    It is infinite for a block that reaches beyond the ends of the series, and 1 for one that
    reaches into the part of the year which a `seasonal` record leaves out.
    """
    if cover is None:
        return np.full(len(opens), np.inf)
    first, last, until = cover.first[1:-1], cover.last[1:-1], cover.until[1:-1]

    def touched(gaps: Mask) -> Mask:
        return np.searchsorted(last[gaps], opens) < np.searchsorted(first[gaps], closes)

    share, lengths = np.zeros(len(opens)), (until - first) / DAY
    if len(first):
        knots = (np.column_stack([first, until]).ravel() - first[0]) / DAY
        absent_so_far = np.append(0, np.cumsum(lengths).repeat(2)[:-1])
        before, after = (
            np.interp((edge - first[0]) / DAY, knots, absent_so_far) for edge in (opens, closes)
        )
        share = touched(lengths > 0) * (after - before) / ((closes - opens) / DAY)
    share[touched(seasonal & (lengths >= OFF_SEASON_DAYS))] = 1
    share[(opens <= cover.last[0]) | (closes > cover.first[-1])] = np.inf
    return share


def largest_lost(values: Array, lost: Mask, names: Sequence[str], most: int = 10) -> str:
    """Say which of each series' largest values are lost; empty if none is.

    The largest are the top `most`, or the top quarter if that is fewer.

    Example:
        >>> waves = np.arange(20.0)[:, None]
        >>> largest_lost(waves, (waves == 16) | (waves == 18), ["wave"])
        "2 of the 5 largest values of 'wave', up to 18 where the rest reach 19"
    """
    found = []
    for j in np.flatnonzero((lost & ~np.isnan(values)).any(axis=0)).tolist():
        seen = ~np.isnan(values[:, j])
        own, gone = values[seen, j], lost[seen, j]
        top = np.lexsort((gone, -own))[: min(most, -(-len(own) // 4))]  # a tie is no loss
        if gone[top].any():
            which = f"{gone[top].sum()} of the {len(top)} largest values"
            text = f"{which if len(top) > 1 else 'the largest value'} of {names[j]!r}, "
            text += f"up to {own[gone].max():g}"
            text += "" if gone.all() else f" where the rest reach {own[~gone].max():g}"
            found.append((gone[top].argmax(), text))
    texts = [text for _, text in sorted(found, key=lambda item: item[0])]
    more = [f"some of those of {len(texts) - 3} more series"] * (len(texts) > 3)
    return ", and ".join(texts[:3] + more)


def gap_notes(
    maxima: Array, absent: Array, void: Mask, expected: Mask, names: Sequence[str], limit: float
) -> list[str]:
    """Count the blocks that were dropped, and those that were kept in spite of a gap.

    Args:
        maxima: The largest value seen in each block, dropped or not, for each series.
        absent: The `absent_share` of each.
        void: Which of them are dropped.
        expected: Which lie in the years in which their series exists.
        names: The names of the series.
        limit: The largest share that a kept block may lack.
    """
    notes, beyond = list[str](), np.isinf(absent)
    if (dropped := void & expected & ~beyond).any():
        lost = largest_lost(maxima, dropped, names)
        notes.append(
            f"{dropped.any(axis=1).sum():,} of {count(len(maxima), 'block')} lack a value "
            + f"for over {100 * limit:g}% of their length " * (limit > 0)
            + "at one site or more, and count as missing there"
            + f"; they hold {lost}, so the tail may come out too light: a larger max_missing "
            "keeps such blocks" * bool(lost)
        )
    if lost := largest_lost(maxima, beyond, names):
        text = f"incomplete blocks at the ends of the record are not used, and hold {lost}"
        notes.append(text if largest_lost(maxima, beyond, names, most=1) else Remark(text))
    if (holes := np.where(void, 0, absent)).any():
        mean = (holes.sum(axis=0) / (~void).sum(axis=0).clip(min=1)).max()
        text = (
            f"the maximum was kept in {count(holes.any(axis=1).sum(), 'block')} with gaps, which "
            f"take up at most {100 * holes.max():.2g}% of a block"
        )
        doubt = f"{text}; peaks may have been missed, which makes return periods too long"
        notes.append(doubt if mean > _ON_AVERAGE or holes.max() > _AT_WORST else Remark(text))
    return notes
