"""The self-check of GP tails, for any number of series: each one's fit, and its threshold.

A long record shows misfits too small to matter, so a warning about counts also needs some level at
which the fit is out by a tenth.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, xlogy

from sbgp.aliases import Array
from sbgp.distributions.generalized_pareto import depth
from sbgp.inference.copula import drift, margins

# The sizes of the tests, for each series of a pair. Among more series they shrink in proportion.
SIZE, _DRIFT_SIZE, _OUTLIER = 0.003, 0.008, 0.0005
HIGHER = "try a higher threshold, a narrower season, or covariates=['season']"
# A suggested threshold leaves this many values, and has p-values of at least these.
FEWEST_TO_SUGGEST, _CALM_DRIFT, _CALM_COUNTS = 50, 0.15, 0.01
_DOUBT = 0.05  # the search goes no lower once it has met a drift with this p-value

_QUANTILES = np.array([0.5, 0.7, 0.8, 0.85, 0.9, 0.95, 0.97, 0.98, 0.99, 0.995, 0.998])
_SHARES = np.array([0.7, 0.45, 0.25, 0.12, 0.05, 0.015, 0.004])
_FEWEST, _MATTERS = 4, 0.1


class Finding(NamedTuple):
    """The p-value of one test, and the warnings to which it leads."""

    p_value: float
    warnings: list[str]


class Series(NamedTuple):
    """One series as its check sees it.

    Attributes:
        name: Its name.
        unit: Its unit, or "".
        values: All its values, without gaps.
        threshold: Its threshold.
        step: The step to which it is rounded, or 0.
        inflation: The design effect by which its test statistics are divided.
    """

    name: str
    unit: str
    values: Array
    threshold: float
    step: float
    inflation: float

    @property
    def origin(self) -> float:
        """Where its tail starts."""
        return margins.origin(self.values, self.threshold, self.step)[0]

    @property
    def excess(self) -> Array:
        """The distances from the origin of the values above the threshold."""
        return self.values[self.values > self.threshold] - self.origin

    def above(self, threshold: float) -> "Series":
        """Return the values above a threshold, or above its own if that is higher."""
        threshold = max(threshold, self.threshold)
        return self._replace(values=self.values[self.values > threshold], threshold=threshold)

    def quantile(self, q: Array | float) -> Array:
        """Return what `numpy.quantile` does, which is slow among many ties."""
        places = np.arange(len(self.values))
        return np.asarray(np.interp(q * places[-1], places, np.sort(self.values)))

    def drift(self) -> drift.Drift:
        """Test its tail for a change of shape."""
        return drift.of(self.excess, self.inflation)

    def show(self, value: float) -> str:
        """Return a value with its unit."""
        return f"{value:.4g} {self.unit}".rstrip()


def counts(series: Series, shape: float, scale: float, among: int = 2) -> Finding:
    """Compare a fitted tail with the counts in a few classes, and look at its largest value."""
    p_value, levels, counted, fitted = _compare(series, shape, scale)
    x, origin, warnings = np.sort(series.excess)[::-1], series.origin, []
    if p_value < SIZE * 2 / among and (i := worst(counted, fitted, len(x))) is not None:
        warnings.append(
            f"The tail of {series.name} is not generalized Pareto: it is above "
            f"{series.show(origin + levels[i])} in {counted[i]:,} blocks, where the fit expects "
            f"{fitted[i]:,.1f}; {HIGHER}."
        )
    if _chance_of_largest(x, series.step, series.inflation) < _OUTLIER * 2 / among:
        warnings.append(
            f"The largest value of {series.name}, {series.show(origin + x[0])}, is far beyond the "
            "fitted tail: check that it is real, and if it is, take the rarest levels as "
            "understated."
        )
    return Finding(p_value, warnings)


def thresholds(
    record: Sequence[Series], fewest: int = FEWEST_TO_SUGGEST, whole: bool = True
) -> tuple[list[Finding], float | None]:
    """Test each tail for a change as its threshold rises, and find a quantile that settles all.

    Args:
        record: The series.
        fewest: How many values a suggested threshold must leave in each series.
        whole: Whether they hold every block. If not, their quantiles mean nothing to a user.
    """
    drifts, size = [series.drift() for series in record], _DRIFT_SIZE * 2 / len(record)
    findings = [Finding(found.p_value, []) for found in drifts]
    changing = [j for j, found in enumerate(drifts) if found.p_value < size]
    quantile = _settling(record, changing, size, fewest) if changing else None
    # A quantile is of no use if it would lower the threshold of another series.
    common = whole and quantile and all(s.quantile(quantile) >= s.threshold for s in record)
    for j in changing:
        series, (first, last) = record[j], drifts[j].shapes
        way, error = ("lighter", "over") if last < first else ("heavier", "under")
        findings[j].warnings.append(
            f"The answer depends on the threshold: the tail of {series.name} grows {way} as the "
            f"threshold rises (its shape goes from {first:.2f} at {series.show(series.threshold)} "
            f"to {last:.2f} at {series.show(series.origin + drifts[j].high)}), so its rarest "
            f"levels are probably {error}stated. {_advice(series, quantile, bool(common))}"
        )
    return findings, quantile if common else None


def _settling(
    record: Sequence[Series], changing: list[int], size: float, fewest: int
) -> float | None:
    """Return the lowest quantile at which the changing tails are calm, with no doubt higher up."""
    tails = [series.above(series.threshold) for series in record]
    ladder = np.array([series.quantile(_QUANTILES) for series in record]).T
    calm: list[tuple[float, list[Series], dict[int, drift.Drift]]] = []
    for quantile, levels in zip(_QUANTILES[::-1], ladder[::-1], strict=True):
        if any(levels[j] <= record[j].threshold for j in changing):
            break
        raised = list(map(Series.above, tails, levels))
        if min(len(raised[j].values) for j in changing) < fewest:
            continue
        drifts = {j: raised[j].drift() for j in changing}
        p_value = min(found.p_value for found in drifts.values())
        if p_value < (_DOUBT if calm else size):
            break
        if p_value > _CALM_DRIFT:
            calm.append((float(quantile), raised, drifts))

    for quantile, raised, drifts in reversed(calm):
        settled = (
            found.line is not None and _compare(raised[j], *found.line)[0] > _CALM_COUNTS
            for j, found in drifts.items()
        )
        unharmed = (
            len(new.values) >= min(fewest, len(old.values)) and new.drift().p_value > size
            for j, (new, old) in enumerate(zip(raised, tails, strict=True))
            if j not in changing
        )
        if all(settled) and all(unharmed):
            return quantile
    return None


def _compare(series: Series, shape: float, scale: float) -> tuple[float, Array, Array, Array]:
    """Return a tail's p-value, some excesses, and the counted and fitted numbers above them."""
    x = np.sort(series.excess)[::-1]
    wanted = len(x) * _SHARES + 1e-6
    counted = margins.cuts(x, wanted[wanted >= _FEWEST * series.inflation])
    levels = np.append((x[counted[:-1] - 1] + x[counted[:-1]]) / 2, 0)
    fitted = len(x) * np.exp(-depth(levels, shape, scale))
    classes = np.diff(counted, prepend=0), np.diff(fitted, prepend=0)
    return deviance_test(*classes, len(counted) - 2, series.inflation), levels, counted, fitted


def _advice(series: Series, quantile: float | None, common: bool) -> str:
    if quantile is None:
        return (
            "No higher threshold settles it and leaves enough values: check the largest values, "
            "try one season at a time, and compare the answers at several thresholds."
        )
    level = series.show(float(series.quantile(quantile)))
    if not common:
        return f"Try a threshold of {level}, above which no change is found."
    return f"Try quantile={quantile:g} (a threshold of {level}), above which no change is found."


def deviance_test(counted: Array, expected: Array, df: float, inflation: float) -> float:
    """Return the p-value of a likelihood-ratio test of counts, divided by the design effect."""
    terms = xlogy(counted, counted / np.maximum(expected, 1e-9)) - counted + expected
    return float(chdtrc(df, max(2 * terms.sum(), 0) / inflation)) if df > 0 else 1.0


def worst(counted: Array, fitted: Array, among: float) -> int | None:
    """Return the level with the clearest discrepancy that is large enough to matter, if any."""
    gaps = np.abs(counted - fitted)
    scores = gaps / np.sqrt(np.maximum(fitted * (1 - fitted / among), 1))
    scores[(gaps < _MATTERS * fitted) | (gaps < 2)] = 0
    return int(scores.argmax()) if scores.any() else None


def _chance_of_largest(excess: Array, step: float, inflation: float) -> float:
    """Return the chance of the largest of ordered excesses, under a tail fitted to the others."""
    if excess[0] < 1.5 * excess[1] or excess[1] == excess[-1]:
        return 1.0
    u = (np.arange(500) + 0.5) / 500
    others = margins.Tail(margins.Classes.of(excess[1:], step), 1 / inflation)
    shapes, scales = others.quantiles(u, u * 191 % 1)
    beyond = np.exp(-depth(excess[0] - step / 2, shapes, scales))
    return float((1 - (1 - beyond) ** len(excess)).mean())
