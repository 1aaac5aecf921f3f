"""Fit to half of a record's years, and count in the other half what the fits predicted."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from sbgp.aliases import Array, Seed
from sbgp.analysis.backtest_scores import EVENTS, FOLDS, Backtest
from sbgp.analysis.sample_parts import record_years, whole_record
from sbgp.analysis.stored import stamped
from sbgp.errors import SBGPWarning, warn
from sbgp.inference.events import probability_draws
from sbgp.inference.likelihood.classical import FAMILIES, fit_classical
from sbgp.inference.methods import accepted, fit_many
from sbgp.inference.result import METHODS
from sbgp.records.frames import as_series
from sbgp.records.series import count, is_dated, names_of
from sbgp.records.sites import Site, locate
from sbgp.records.thresholds import exceedances, rethreshold
from sbgp.sample import Exceedances

STEPS = (1.5, 2, 3, 4, 5)
Predictor = Callable[[Exceedances, Array], ArrayLike]


class _Method(NamedTuple):
    """`predict` also says whether its fit warned, or NaN if it has no check."""

    name: str
    quantile: float
    predict: Callable[[Exceedances, Array], tuple[ArrayLike, float]]


def backtest(
    data: Any,
    pairs: Sequence[Sequence[Site]] | int | None = None,
    methods: Sequence[str | Predictor] = ("copula", "neural", "logistic", "gaussian", "counting"),
    quantile: float = 0.7,
    rng: Seed = None,
    *,
    steps: Sequence[float] = STEPS,
    runs: bool = True,
) -> Backtest:
    """Fit each pair to its odd years and count events in its even years, and the other way round.

    Thresholds and levels come from the fitted years alone. A pair that one method cannot fit is
    left out for all, with a warning. A pair's result does not depend on the other pairs.

    Args:
        data: Dated series, usually the result of `sbgp.block_maxima`.
        pairs: A list of pairs of sites, a number of pairs to draw at random, or None for all.
        methods: Any method of `sbgp.fit`; "logistic" and "gaussian", for `fit_classical`; and
            "counting", the share of the fitted blocks with the event. "logistic@0.85" sets that
            method's quantile; below its thresholds it then counts the fitted blocks. Your own
            method is a function of the fitted years' `Exceedances` and levels (k, 2), which returns
            the chances per block that both series, the first and the second exceed, with shape
            (3, k).
        quantile: The level of the thresholds.
        rng: A seed or generator.
        steps: The levels at which to count, in mean excesses above the thresholds at `quantile`.
        runs: Whether the fits are given the dates, from which the copula allows for runs.

    Example:
        >>> import sbgp
        >>> rain = sbgp.load("synthetic", sites=["Brussels", "Ostend", "Spa"])
        >>> weekly = sbgp.block_maxima(rain, days=7, season="09-21:12-21")
        >>> scores = backtest(weekly, methods=["copula", "counting"], rng=0).summary()
        >>> scores["joint"].idxmin()
        'copula'
    """
    data, heights = as_series(data), np.unique(np.asarray(steps, dtype=float))
    if not is_dated(data):
        raise ValueError("a backtest holds out years, and these data have no dates")
    if not (heights.size and np.isfinite(heights).all() and heights[0] >= 0):
        raise ValueError(f"steps must be finite numbers, none negative; got {steps!r}")
    seed = int(rng if isinstance(rng, Integral) else np.random.default_rng(rng).integers(2**63))
    if seed < 0:
        raise ValueError(f"the seed must not be negative, got {seed}")
    listed = [methods] if isinstance(methods, str) or callable(methods) else methods
    chosen = [_method(method, _checked(quantile), seed) for method in listed]
    labels = [method.name for method in chosen]
    if not labels or len(set(labels)) < len(labels):
        raise ValueError(f"give one method or more, each with a name of its own; got {labels}")

    names, parts, left_out = names_of(data), [], []
    for i, j in _columns(data, pairs, seed):
        try:
            with warnings.catch_warnings(action="ignore", category=SBGPWarning):
                sample = exceedances(data.isel(site=[i, j]), quantile)
                part = _one_pair(sample, chosen, quantile, heights, runs)
            parts.append(part.assign_coords(site1=names[i], site2=names[j]))
        except ValueError as error:
            left_out.append(f"{names[i]} and {names[j]}: {error}")
    if not parts:
        raise ValueError(f"no pair could be scored. {left_out[0]}")
    if left_out:
        tried = count(len(parts) + len(left_out), "pair")
        warn(f"{len(left_out):,} of {tried} could not be scored; see `left_out`. {left_out[0]}")
    counts = gather(parts).assign_coords(method=labels, step=heights)
    about = {"quantile": quantile, "runs": runs, "synthetic": bool(data.attrs.get("synthetic"))}
    return Backtest(stamped(counts, "backtest", seed=seed, left_out=left_out, **about))


def gather(parts: Sequence[xr.Dataset]) -> xr.Dataset:
    """Join the counts of pairs, which may differ in their years."""
    coords = [name for name, values in parts[0].coords.items() if name not in values.dims]
    absent = {"observed": 0, "blocks": 0}
    return xr.concat(parts, "pair", "all", coords, "equals", fill_value=absent, join="outer")


def occurrences(blocks: Array, levels: Array) -> np.ndarray:
    """Mark where both series, the first and the second exceed k levels: shape (blocks, 3, k)."""
    above = blocks[:, None] > levels
    return np.stack([above.all(axis=-1), above[..., 0], above[..., 1]], axis=1)


def _one_pair(
    sample: Exceedances, methods: list[_Method], quantile: float, steps: Array, runs: bool
) -> xr.Dataset:
    blocks, years = whole_record(sample), record_years(sample)
    distinct, place = np.unique(years, return_inverse=True)
    if min(np.bincount(distinct % 2, minlength=2)) < 2:
        raise ValueError(
            f"they share {count(len(distinct), 'year')}, and two odd and two even ones are needed"
        )
    observed = np.zeros((len(distinct), len(EVENTS), len(steps)), dtype=np.int32)
    chances = np.empty((len(methods), len(FOLDS), *observed.shape[1:]))
    warned = np.empty(chances.shape[:2])
    for fold in (0, 1):
        held = years % 2 == fold
        rest = rethreshold(sample, quantile, keep=~held)
        rest = rest if runs else replace(rest, times=None, years=None)
        mean_excess = rest.excesses.mean(axis=0, where=rest.excesses > 0)
        levels = rest.thresholds + steps[:, None] * mean_excess
        np.add.at(observed, place[held], occurrences(blocks[held], levels))
        for m, method in enumerate(methods):
            try:
                found, warned[m, fold] = method.predict(rethreshold(rest, method.quantile), levels)
                chances[m, fold] = _probabilities(found, len(steps))
            except ValueError as error:
                where = f"{method.name}, fitted to the {FOLDS[1 - fold]} years"
                raise ValueError(f"{where}: {error}") from error
    return xr.Dataset(
        {
            "probability": (("method", "fold", "event", "step"), chances),
            "warned": (("method", "fold"), warned),
            "observed": (("year", "event", "step"), observed),
            "blocks": ("year", np.bincount(place).astype(np.int32)),
        },
        {"fold": list(FOLDS), "event": list(EVENTS), "year": distinct},
    )


def _probabilities(found: ArrayLike, k: int) -> Array:
    chances = np.asarray(found, dtype=float)
    if chances.shape != (len(EVENTS), k) or not ((chances >= 0) & (chances <= 1)).all():
        raise ValueError(f"a method must return probabilities from 0 to 1, with shape (3, {k})")
    return chances


def _method(method: str | Predictor, quantile: float, seed: int) -> _Method:
    if callable(method):
        name = getattr(method, "__name__", "your method")
        return _Method(name, quantile, lambda sample, levels: (method(sample, levels), np.nan))
    name, at, own = str(method).partition("@")
    known = {"counting": _counted} | {family: partial(_classical, family) for family in FAMILIES}
    known |= {each: partial(_fitted, each, seed) for each in METHODS}
    if name not in known:
        raise ValueError(f"there is no method {name!r}; choose from {', '.join(known)}")
    return _Method(method, _checked(own) if at else quantile, known[name])


def _checked(quantile: Any) -> float:
    try:
        if 0 < float(quantile) < 1:
            return float(quantile)
    except (TypeError, ValueError):
        pass
    raise ValueError(f"a quantile is one number strictly between 0 and 1, got {quantile!r}")


def _counted(sample: Exceedances, levels: Array) -> tuple[ArrayLike, float]:
    return occurrences(whole_record(sample), levels).mean(axis=0), np.nan


def _classical(family: str, sample: Exceedances, levels: Array) -> tuple[ArrayLike, float]:
    return _at_any_level(fit_classical(sample, family).probabilities, sample, levels), np.nan


def _fitted(method: str, seed: int, sample: Exceedances, levels: Array) -> tuple[ArrayLike, float]:
    fewest = 20 if method.startswith("nbe") else None  # only their intervals need the bootstrap
    (fit,) = accepted(fit_many([sample], method, [seed], fewest))

    def in_tail(raised: Array) -> Array:
        return np.array([probability_draws(fit, raised, event, 0)[0] for event in EVENTS])

    return _at_any_level(in_tail, sample, levels), bool(fit.warnings)


def _at_any_level(in_tail: Callable[[Array], Array], sample: Exceedances, levels: Array) -> Array:
    """Extend a tail model's chances to levels below its thresholds, where it says nothing.

    There the fitted blocks are counted. If one series is above its threshold and the other is
    not, the model gives the chance of that, and the blocks say where the other lies.
    """
    blocks, thresholds = whole_record(sample), sample.thresholds
    both, *singles = in_tail(np.maximum(levels, thresholds))
    between = (blocks[:, None] > levels) & (blocks[:, None] <= thresholds)  # block, level, series
    joint = both + between.all(axis=-1).mean(axis=0)
    for own, other in (0, 1), (1, 0):
        alone = (blocks[:, own] > thresholds[own]) & (blocks[:, other] <= thresholds[other])
        share = between[alone, :, other].sum(axis=0) / max(alone.sum(), 1)
        joint += share * (singles[own] - both)
    return np.minimum([joint, *(singles + between.mean(axis=0).T)], 1)


def _columns(
    data: xr.DataArray, pairs: Sequence[Sequence[Site]] | int | None, seed: int
) -> list[tuple[int, ...]]:
    if data.sizes["site"] < 2:
        raise ValueError("a backtest needs two series or more, and the data hold one")
    if pairs is None or isinstance(pairs, Integral):
        every: list[tuple[int, ...]] = list(combinations(range(data.sizes["site"]), 2))
        if pairs is not None and pairs < 1:
            raise ValueError(f"the number of pairs must be at least 1, got {pairs}")
        drawn = np.random.default_rng(seed).permutation(len(every))[:pairs]
        return [every[k] for k in sorted(drawn)]
    listed = list(pairs) if np.iterable(pairs) else []
    if not listed or any(isinstance(p, str) or not np.iterable(p) or len(p) != 2 for p in listed):
        raise ValueError(f'pairs must be a number, or a list such as [("A", "B")]; got {pairs!r}')
    columns = [tuple(locate(data, list(pair))) for pair in listed]
    if len(set(map(frozenset, columns))) < len(columns):
        raise ValueError("a pair is listed twice, and would count double")
    return columns
