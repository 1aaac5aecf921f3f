"""Does the shape of one tail drift as the threshold rises?

Under a GP tail the excesses over a level x have the scale sigma + xi x: a straight line, whose
slope is the shape. We test that line, by the likelihood ratio, against a curve whose slope is
xi + delta h, where the depth h is -log of the share of the excesses above x. The values enter as
counts in classes that split no ties, so rounding is treated exactly.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import exprel, stdtr

from sbgp.aliases import Array
from sbgp.inference.copula.margins import cuts

_FEWEST_VALUES, _FEWEST_CLASSES, _HIGH = 20, 4, 10
# In samples of n values from a GP tail, the root of the statistic has a mean near -_BIAS / n^(1/4).
_BIAS = 1.6
_GEOMETRIC, _EVEN = np.linspace(0, 1, 20), np.linspace(0, 1, 8)  # the two spacings of the classes
_SETTLED = 0.01  # a gain in log-likelihood that ends the search


class Drift(NamedTuple):
    """The outcome of the test.

    Attributes:
        p_value: The chance of so large a drift under a GP tail; 1 if the values are too few.
        line: The shape and the scale of the straight line; None if they are too few.
        shapes: The curve's shape at the threshold, and at `high`.
        high: The excess that about ten values pass.
    """

    p_value: float
    line: tuple[float, float] | None = None
    shapes: tuple[float, float] = (np.nan, np.nan)
    high: float = np.nan


def of(excess: Array, inflation: float = 1.0) -> Drift:
    """Test excesses for a drift, given the design effect of their runs.

    Example:
        >>> x = np.random.default_rng(0).exponential(size=2000)
        >>> of(x).p_value > 0.1, of(np.maximum(x, x**2 / 2)).p_value < 0.001
        (True, True)
    """
    ordered, n = np.sort(excess)[::-1], len(excess)
    unit = ordered[n // 2]
    x = np.round(ordered / unit, 6)  # values that differ by floating-point error are ties
    wanted = np.append(n**_GEOMETRIC, n * _EVEN)
    reached = cuts(x, wanted + 1e-6)[::-1]  # the number of values in each class or higher
    if n < _FEWEST_VALUES or len(reached) < _FEWEST_CLASSES:
        return Drift(1.0)
    # Edges lie halfway between values, and the largest value is in the middle of the last class.
    between = (x[reached[1:] - 1] + x[reached[1:]]) / 2
    edges = np.concatenate([[0], between, [2 * x[0] - between[-1]]])
    passed = np.append(reached[1:], 0)
    depths = np.log(2 * n / (reached + passed))
    bent = np.append(0, np.cumsum(depths * np.diff(edges)))
    basis = np.column_stack([np.ones(len(edges)), edges, bent])

    line, straight = _fit(basis[:, :2], reached, passed, np.array([1.3, 0.1]))
    (_, shape, delta), curved = _fit(basis, reached, passed, np.append(line, 0))
    root = np.sign(delta) * np.sqrt(max(2 * (curved - straight), 0) / inflation)
    # Student's law allows for the slightly wider spread of the root in small samples.
    effective = n / inflation
    p_value = float(2 * stdtr(effective / 2, -abs(root + _BIAS / effective**0.25)))
    high = np.abs(reached - _HIGH).argmin()
    shapes = shape, shape + delta * np.log(n / reached[high])
    return Drift(p_value, (line[1], line[0] * unit), shapes, edges[high] * unit)


def _fit(basis: Array, reached: Array, passed: Array, start: Array) -> tuple[Array, float]:
    """Maximise the likelihood that the scales at the edges are basis @ coefficients.

    A value that reaches a class passes it with the chance exp(-rise), where the rise is the
    integral of 1 / scale across the class. The search is Fisher scoring, with halved steps.
    """
    widths, stopped, middles = np.diff(basis[:, 1]), reached - passed, (basis[1:] + basis[:-1]) / 2

    def evaluate(coefficients: Array) -> tuple[float, Array]:
        scales = basis @ coefficients
        low, high = scales[:-1], np.maximum(scales[1:], 1e-30)  # a tail may end in the last class
        if low.min() <= 0:
            return -np.inf, widths
        rises = widths / (low * exprel(np.log(high / low)))
        return stopped @ np.log(-np.expm1(-rises)) - passed @ rises, rises

    coefficients, (loglik, rises) = start, evaluate(start)
    for _ in range(30):
        scales = np.maximum(middles @ coefficients, basis[:-1] @ coefficients / 2)
        gradients, odds = -middles / scales[:, None], 1 / exprel(rises)
        score = (stopped * odds - passed * rises) @ gradients
        information = (gradients.T * (reached * rises * odds)) @ gradients
        step = np.linalg.solve(information + 1e-12 * np.eye(len(start)), score)
        while (moved := evaluate(coefficients + step))[0] < loglik - _SETTLED:
            step = step / 2
        coefficients, gain, (loglik, rises) = coefficients + step, moved[0] - loglik, moved
        if gain < _SETTLED:
            break
    return coefficients, loglik
