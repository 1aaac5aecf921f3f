"""How the errors of a fit's parts go together, and how much runs of extremes enlarge them.

Each block pushes each estimate up or down by an amount known as its influence. Added up within
years, the influences vary as the estimates would from one record to the next. That gives each part
a design effect, the factor by which runs inflate its variance, and gives the correlations with
which the parts' posteriors are joined.
"""

import numpy as np
from numpy.typing import NDArray

from sbgp.aliases import Array
from sbgp.sample import Exceedances

# The columns of `influences`. Those of the first three have one entry for each series.
RATE, STRETCH, BEND, LINK = [0, 1], [2, 3], [4, 5], 6

_FEWEST_GROUPS, _STRETCHES = 12, 50
_MARGIN = 1.25
_LINK_LEVELS = (1, 0.5, 0.2)


def influences(blocks: Array, thresholds: Array) -> Array:
    """Return, up to factors, each block's influence on the rates, the tails and the dependence.

    They depend on ranks alone. Those of a tail are the first two Laguerre polynomials of the
    exponential scores, which are the orthogonal scores of the GP distribution at xi = 0.
    """
    above = blocks > thresholds
    s = np.full(blocks.shape, np.inf)
    for j in (0, 1):
        _, where, ties = np.unique(-blocks[above[:, j], j], return_inverse=True, return_counts=True)
        s[above[:, j], j] = (ties.cumsum() - ties / 2)[where] / ties.sum()
    e = np.where(above, -np.log(s), 0)
    link = np.zeros(len(blocks))
    for level in _LINK_LEVELS:
        high = s <= level
        both, each = high.all(axis=1), high.mean(axis=0) + 1e-12
        joint = (both.sum() + 0.5) / (len(blocks) + 1)
        # Ranks remove from the joint count the part that follows the two single counts.
        slope = np.clip(np.log(joint) / np.log(each.prod()), 0.5, 1)
        link += both - slope * joint * (high @ (1 / each))
    columns = np.column_stack([above, above * (e - 1), above * (e * e / 2 - 2 * e + 1), link])
    return columns - columns.mean(axis=0)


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


def for_tests(columns: Array, labels: NDArray[np.intp] | None) -> Array:
    """Return each column's design effect, made safe for a test of significance.

    Its excess over 1 is enlarged, since it is only an estimate. Rows without labels are grouped in
    the order given, so that runs in an undated record are not mistaken for a misfit.
    """
    if labels is None:
        labels = np.arange(len(columns)) * _STRETCHES // len(columns)
    plain, grouped = covariances(columns, labels)
    return 1 + _MARGIN * np.maximum(np.diag(grouped) / np.diag(plain) - 1, 0)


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
