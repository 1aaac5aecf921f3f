"""The generalized Pareto (GP) law of one excess, as a change of scale to the exponential law."""

import numpy as np
from numpy.typing import ArrayLike

from sbgp.aliases import Array

_ZERO = 1e-100  # a shape this small is that of the exponential law


def signed_depth(excess: ArrayLike, shape: ArrayLike, scale: ArrayLike) -> Array:
    """Return log(1 + shape excess / scale) / shape, infinite beyond an end of the support."""
    z = np.divide(excess, scale)
    with np.errstate(divide="ignore", invalid="ignore"):
        bent = np.log1p(np.maximum(np.multiply(shape, z), -1)) / shape
    return np.where(np.abs(shape) < _ZERO, z, bent)


def depth(excess: ArrayLike, shape: ArrayLike, scale: ArrayLike) -> Array:
    """Return -log of the GP survival function: 0 below the threshold, infinite beyond the end."""
    return signed_depth(np.maximum(excess, 0), shape, scale)


def excess_at(depth: ArrayLike, shape: ArrayLike, scale: ArrayLike) -> Array:
    """Invert `signed_depth`."""
    with np.errstate(divide="ignore", invalid="ignore"):
        bent = np.expm1(np.multiply(shape, depth)) / shape
    return np.asarray(np.where(np.abs(shape) < _ZERO, depth, bent) * scale)
