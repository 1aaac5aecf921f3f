"""Making the table of the copula from the exact sBGP law. It involves no random numbers."""

import numpy as np
from numpy.typing import ArrayLike
from safetensors.numpy import save_file
from scipy.interpolate import CubicSpline

from sbgp.aliases import Array, Mask, PathLike
from sbgp.distributions import batch
from sbgp.distributions.parameters import to_natural
from sbgp.files import atomic, stamp
from sbgp.inference.copula import table
from sbgp.inference.copula.law import bisect

GRID = (11, 6, 19, 15)  # nodes of eta, kappa, the overlap and w
NODES, REFINED, RANK = 13, 49, 32


def exact_tail(theta: ArrayLike, s1: ArrayLike, s2: ArrayLike) -> Array:
    """Return T by quadrature, at k points for m rows (eta, kappa, sigma_t, w): shape (m, k)."""
    natural = _natural(np.atleast_2d(np.asarray(theta, dtype=float)))
    levels, where = np.unique(np.stack([s1, s2], axis=-1), return_inverse=True)
    p = batch.marginal_sf(natural, 0, [0.0])
    z = np.maximum(batch.marginal_isf(natural, 0, p * levels), 0)
    return batch.sf(natural, z[:, where.reshape(-1, 2)]) / p


def tabulate(path: PathLike = table.PATH) -> None:
    """Write the table, which takes a few minutes."""
    sides = np.meshgrid(*(np.linspace(0, 1, size) for size in GRID), indexing="ij")
    latent = table.from_cube(np.stack(sides, axis=-1).reshape(-1, 4))
    theta = np.column_stack([latent[:, :2], _solve_shift(latent), latent[:, 3]])
    depth, gap = (x.ravel() for x in np.meshgrid(*[table.nodes(NODES)] * 2, indexing="ij"))
    rarer = np.exp(-depth - gap)
    logs = np.log(exact_tail(theta, np.exp(-depth), rarer) / rarer).clip(max=0)
    # The basis is most faithful near the thresholds, where data are plentiful.
    weights = 1 / (0.3 + depth + 0.5 * gap) ** 1.5
    vectors = np.linalg.svd(logs * weights, full_matrices=False)[2][:RANK]
    basis = (vectors / weights).reshape(RANK, NODES, NODES)
    for axis in (1, 2):
        basis = CubicSpline(np.linspace(0, 1, NODES), basis, axis)(np.linspace(0, 1, REFINED))
    arrays = {
        "basis": basis,
        "coefficients": ((logs * weights) @ vectors.T).reshape(*GRID, RANK),
        "log_shift": np.log(theta[:, 2] / theta[:, 1]).reshape(*GRID, 1),
    }
    about = {"grid": GRID, "nodes": NODES, "remake": "python -m tools.reproduce copula"}
    with atomic(path) as scratch:
        stored = {name: np.ascontiguousarray(v, np.float32) for name, v in arrays.items()}
        save_file(stored, scratch, stamp("copula-table", 1, **about))


def _natural(theta: Array) -> Array:
    eta, kappa, sigma_t, w = theta.T
    return to_natural(np.column_stack([eta, kappa, kappa, *np.ones((2, len(w))), sigma_t, w]))


def _solve_shift(latent: Array) -> Array:
    """Return the sigma_t at which the overlap, 2 - 1 / P(Z1 > 0), has the value asked for."""

    def too_close(log_shift: Array) -> Mask:
        natural = _natural(np.column_stack([latent[:, :2], np.exp(log_shift), latent[:, 3]]))
        return 2 - 1 / batch.marginal_sf(natural, 0, [0.0])[:, 0] > latent[:, 2]

    end = np.full(len(latent), 20.0)
    return np.exp(bisect(too_close, -end, end, 30))
