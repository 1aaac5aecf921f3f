"""The questions that a fit of many series can be asked, and the checks that refuse the others."""

from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sbgp.aliases import Array
from sbgp.inference.joint.weather import Sites
from sbgp.sample import Record

Site = int | str
Choice = Iterable[Site] | Site | None


class Question(NamedTuple):
    """An event at some sites: at least `least` above their levels, or else a weighted sum above.

    `levels` has a row for each event asked about, and `shape` is that of the answer.
    """

    sites: Sites
    least: int | None
    weights: Array
    levels: Array
    shape: tuple[int, ...]

    def margins(self, blocks: Array) -> Array:
        """Return by how much each block passes each event, shape (n, events); NaN with a gap."""
        x = blocks[:, self.sites]
        if self.least is None:
            return np.asarray((x @ self.weights)[:, None] - self.levels)
        passed = np.column_stack([np.sort(x - row)[:, -self.least] for row in self.levels])
        return np.where(np.isnan(x).any(axis=1, keepdims=True), np.nan, passed)


def ask(record: Record, levels: Any, event: int | str, sites: Choice, weights: Any) -> Question:
    """Check a question. Levels and weights that carry the names of sites are matched by name."""
    if sites is None and (labels := _labels(weights if event == "sum" else levels, record.names)):
        sites = list(labels) if set(labels) <= set(record.names) else None
    chosen = chosen_sites(record, sites)
    names, d = [record.names[j] for j in chosen], len(chosen)
    least = {"all": d, "any": 1, "sum": None}.get(event, 0) if isinstance(event, str) else event
    if least is not None and not (_is_whole(least) and 1 <= least <= d):
        raise ValueError(
            f"the event is 'all', 'any', 'sum' or a least number of sites from 1 to {d}; "
            f"got {event!r}"
        )
    units = dict.fromkeys(record.units[j] or "no stated unit" for j in chosen)
    unlike = f"needs like units, but the sites have {' and '.join(units)}" * (len(units) > 1)
    if least is None:
        if unlike and weights is None:
            raise ValueError(f"a sum {unlike}: give weights")
        factors = np.ones(d) if weights is None else _numbers(weights, names, "weights")
        if factors.shape != (d,) or factors.min() < 0 or not 1e-50 < factors.max() < 1e50:
            raise ValueError(
                f"weights must be {d} numbers, none negative, the largest between 1e-50 and 1e50"
            )
        totals = _numbers(levels, [], "totals")
        if totals.ndim > 1:
            raise ValueError("the levels of a sum are totals: one number, or a list of them")
        return Question(
            chosen[factors > 0], None, factors[factors > 0], totals.ravel(), totals.shape
        )
    if weights is not None:
        raise ValueError("weights belong to a sum: give 'sum' as the event, or leave them out")
    rows = _numbers(levels, names, "levels")
    if d == 1 and rows.ndim == 1 and len(rows) > 1:
        rows = rows[:, None]
    if rows.ndim > 2 or (rows.ndim and rows.shape[-1] != d and rows.shape[1:] != (1,)):
        raise ValueError(
            f"levels must be one number, one for each of the {d} sites, or rows of those; "
            f"got the shape {rows.shape}"
        )
    if unlike and rows.shape[-1:] != (d,):
        raise ValueError(f"one level for all {unlike}: give a level for each")
    whole = np.broadcast_to(rows, (*rows.shape[:-1], d)).reshape(-1, d)
    return Question(chosen, int(least), np.ones(d), whole, rows.shape[:-1])


def chosen_sites(record: Record, sites: Choice) -> Sites:
    """Return the positions of sites given by name or by position; of all, for None."""
    names, found = record.names, []
    if sites is None:
        return np.arange(len(names))
    for site in sites if isinstance(sites, Iterable) and not isinstance(sites, str) else [sites]:
        if isinstance(site, str | Integral) and str(site) in names:
            found.append(names.index(str(site)))
        elif _is_whole(site) and 0 <= int(site) < len(names):
            found.append(int(site))
        else:
            near = get_close_matches(str(site), names, 3, 0.5) or names[:3]
            raise ValueError(
                f"there is no site {site!r}: give names such as {', '.join(map(repr, near))}, or "
                f"positions from 0 to {len(names) - 1}"
            )
    if not found or len(set(found)) < len(found):
        raise ValueError("sites must name at least one site, and none twice")
    return np.array(found)


def _is_whole(number: object) -> bool:
    return isinstance(number, Integral) and not isinstance(number, bool)


def in_order(given: Any, names: Sequence[str], what: str) -> Any:
    """Return labelled values in the order of the sites' names, and any others as they are."""
    if not (names and (labels := _labels(given, names))):
        return given
    if missing := [name for name in names if name not in labels]:
        raise ValueError(f"the {what} have labels, but none for {', '.join(missing[:3])}")
    return np.transpose([given[labels[name]] for name in names])


def _labels(given: Any, names: Sequence[str]) -> dict[str, Any]:
    """Return the keys of a mapping, a series or a frame, by their text, if they are labels.

    Keys that only count 0, 1, 2, ... in a series or frame are labels if they hold all the names.
    """
    if not isinstance(given, Mapping | pd.Series | pd.DataFrame):
        return {}
    keys = list(given.keys())
    labels = {str(key): key for key in keys}
    counting = not isinstance(given, Mapping) and keys == list(range(len(keys)))
    if any(isinstance(key, str) for key in keys) or set(names) <= set(labels):
        return labels
    return labels if set(names) & set(labels) and not counting else {}


def _numbers(given: Any, names: list[str], what: str) -> Array:
    given = in_order(given, names, what)
    try:
        numbers = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if not numbers.size or not np.isfinite(numbers).all():
        raise ValueError(f"{what} must be finite numbers, got {given!r:.80}")
    return numbers
