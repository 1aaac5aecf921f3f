"""How the errors of a fit's parts go together, and how much runs of extremes enlarge them.

Each block pushes each estimate up or down by an amount known as its influence. Added up within
years, the influences vary as the estimates would from one record to the next. That gives each part
a design effect, the factor by which runs inflate its variance, and gives the correlations with
which the parts' posteriors are joined.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import eval_laguerre

from sbgp.aliases import Array
from sbgp.sample import Exceedances

# The columns of `influences`. Those of the first three have one entry for each series.
RATE, STRETCH, BEND, LINK = [0, 1], [2, 3], [4, 5], 6

_FEWEST_GROUPS, _STRETCHES = 12, 50
_LINK_LEVELS = (1, 0.5, 0.2)


def influences(blocks: Array, thresholds: Array) -> Array:
    """Return, up to factors, each block's influence on the rates, the tails and the dependence.

    They depend on ranks alone. Those of a tail are the first two Laguerre polynomials of the
    exponential scores, which are the orthogonal scores of the GP distribution at xi = 0.
    """
    s = np.array(list(map(_shares, blocks.T, thresholds)))
    above = np.isfinite(s)
    e = -np.log(np.minimum(s, 1))
    link = np.zeros(len(blocks))
    for level in _LINK_LEVELS:
        high = s <= level
        both, each = high.all(axis=0), high.mean(axis=1) + 1e-12
        joint = (both.sum() + 0.5) / (len(blocks) + 1)
        # Ranks remove from the joint count the part that follows the two single counts.
        slope = np.clip(np.log(joint) / np.log(each.prod()), 0.5, 1)
        link += both - slope * joint * ((1 / each) @ high)
    columns = np.vstack([above, above * (e - 1), above * (e * e / 2 - 2 * e + 1), link]).T
    return columns - columns.mean(axis=0)


def _shares(values: Array, threshold: float) -> Array:
    """Return the share of the excesses that lie above each value; infinite below the threshold."""
    above, shares = values > threshold, np.full(len(values), np.inf)
    _, where, ties = np.unique(-values[above], return_inverse=True, return_counts=True)
    shares[above] = (ties.cumsum() - ties / 2)[where] / ties.sum()
    return shares


def groups(sample: Exceedances) -> NDArray[np.intp] | None:
    """Label the stretches of a record that count as independent: years, if there are enough."""
    if sample.years is None or sample.blocks is None:
        return None
    years, labels = np.unique(sample.years, return_inverse=True)
    if len(years) >= _FEWEST_GROUPS:
        return labels
    return np.arange(len(labels)) * _FEWEST_GROUPS // len(labels)


def covariances(columns: Array, labels: NDArray[np.intp] | None) -> tuple[Array, Array]:
    """Return the covariance of the columns' sums: for independent blocks, and between groups."""
    plain = columns.T @ columns + 1e-12 * np.eye(columns.shape[1])
    if labels is None:
        return plain, plain
    sums = np.array([np.bincount(labels, column) for column in columns.T])
    return plain, sums @ sums.T * sums.shape[1] / (sums.shape[1] - 1)


def design_effect(plain: Array, grouped: Array, columns: list[int]) -> float:
    """Return the mean factor by which runs inflate the variance of some columns; at least 1."""
    return max(float((np.diag(grouped) / np.diag(plain))[columns].mean()), 1.0)


def for_tests(columns: Array, labels: NDArray[np.intp] | None, pooled: bool = False) -> Array:
    """Return each column's design effect, or their `pooled` one, made safe for a test.

    It is only an estimate, so its excess over 1 is enlarged, the more so the fewer the groups. Rows
    without labels are grouped in the order given, so that runs in an undated record are not
    mistaken for a misfit.
    """
    if labels is None:
        labels = np.arange(len(columns)) * _STRETCHES // len(columns)
    plain, grouped = covariances(columns, labels)
    effects = np.diag(grouped) / np.diag(plain)
    beyond_one = np.maximum((effects.mean() if pooled else effects) - 1, 0)
    return np.asarray(1 + beyond_one * (1 + 4 / np.sqrt(labels.max() + 1)))


def for_tail_tests(values: Array, threshold: float, labels: NDArray[np.intp] | None) -> float:
    """Return `for_tests` of the second and third Laguerre polynomials of one tail's scores.

    A misfit lies in such higher terms, which runs inflate less than they do the rate or the scale.
    """
    above, columns = values > threshold, np.zeros((len(values), 2), order="F")
    e = -np.log(_shares(values[above], threshold))
    columns[above] = eval_laguerre([2, 3], e[:, None])
    return float(for_tests(columns - columns.mean(axis=0), labels, pooled=True))


def uniforms(plain: Array, grouped: Array, m: int, rng: np.random.Generator) -> Array:
    """Return m rows of correlated uniform variables, each column evenly spread over (0, 1).

    Adding the two covariances steadies the noisy one, which still prevails where runs matter.
    """
    total = plain + grouped
    spread = np.sqrt(np.diag(total))
    root = np.linalg.cholesky(total / np.outer(spread, spread) + 1e-6 * np.eye(len(total)))
    order = (root @ rng.standard_normal((len(total), m))).argsort(axis=1)
    result = np.empty(order.shape)
    np.put_along_axis(result, order, (np.arange(m) + 0.5) / m, axis=1)
    return result.T
