"""A fixed grid that stands in for the rows of a scaled sample.

psi is a function of two numbers, so its mean over a sample is close to a weighted sum of its values
at the nodes of a grid. Trained estimators depend on every number here: a change needs a new format
version for the weights.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sbgp.aliases import Array

# The axes are the smaller value of a row, and the difference of its positive parts. The density
# changes abruptly where either is zero. Both pass through asinh(x / FINEST), which makes the cells
# there FINEST * SPACING typical excesses wide, and lets them grow geometrically further out.
FINEST, SPACING = 0.05, 0.5
REACH = 16  # nodes on each side of zero: as far as 75 typical excesses
SIDE = 2 * REACH + 1

_AXIS = np.arange(-REACH, REACH + 1) * SPACING
NODES = np.stack(np.meshgrid(_AXIS, _AXIS, indexing="ij"), axis=-1).reshape(-1, 2)


def shares(first: NDArray[Any], second: NDArray[Any]) -> Array:
    """Return the share of each of m samples that falls to each node, shape (m, nodes).

    `first` and `second` are the scaled margins, each (m, n). A row is divided among the four nodes
    around it, as in bilinear interpolation. One beyond the grid counts as on its edge.
    """
    m, n = first.shape
    first, second = (x.astype(np.float32, copy=False) for x in (first, second))
    row, down = _locate(np.minimum(first, second))
    column, across = _locate(np.maximum(first, 0) - np.maximum(second, 0))
    cell = (row * SIDE + column + len(NODES) * np.arange(m)[:, None]).ravel()
    both = down * across
    corners = {0: 1 - down - across + both, 1: across - both, SIDE: down - both, SIDE + 1: both}
    totals = np.zeros(m * len(NODES), np.float32)
    for offset, part in corners.items():
        np.add.at(totals[offset:], cell, part.ravel())
    return totals.reshape(m, -1) / n


def _locate(x: Array) -> tuple[NDArray[np.intp], Array]:
    """Return the number of the node below each value, and how far it is on the way to the next."""
    place = (np.arcsinh(x / FINEST) / SPACING + REACH).clip(0, SIDE - 1)
    below = np.minimum(np.floor(place), SIDE - 2)
    return below.astype(np.intp), place - below
