"""The two ends of the paper's phi, which training in torch and fitting in NumPy share."""

from collections.abc import Collection
from types import ModuleType
from typing import Any

import numpy as np

from sbgp.aliases import Array

CHI_LEVELS = (0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.98)


def chi_inputs(chi: Any, departures: Collection[str]) -> Any:
    """Return chi(q) as phi sees it: centred like the scaled rows, unless training normalises it."""
    return 4 * chi - 2 if "scaling" in departures and "normalising" not in departures else chi


def activate(outputs: Any, scaled: bool, xp: ModuleType = np) -> Any:
    """Turn the outputs of phi into tail parameters; `xp` is NumPy or torch.

    A scaled network gives log(beta_j xi_j), in the units of its scales. Its divisors put an
    untrained network near the middle of the prior, and its floor keeps beta_j finite.
    """
    softplus = xp.logaddexp(outputs, xp.zeros_like(outputs))
    sigmoid, positive = xp.exp(outputs - softplus), softplus + 1e-12
    xi, beta, sigma_t = positive[:, 1:3], positive[:, 3:5], positive[:, 5:6]
    if scaled:
        xi, sigma_t = xi / 4 + 1e-3, sigma_t / 2
        beta = xp.exp(outputs[:, 3:5]) / xi
    return xp.concatenate([0.5 + 0.5 * sigmoid[:, :1], xi, beta, sigma_t, sigmoid[:, 6:]], 1)


def make_valid(theta: Array) -> Array:
    """Pull the tail indices together until they allow eta, keeping each beta_j xi_j.

    A valid model has |log(xi1 / xi2)| <= -log(2 - 1 / eta).
    """
    eta, xi, beta, rest = np.split(theta, [1, 3, 5], axis=1)
    reach = -np.log(np.maximum(2 - 1 / eta, 1e-6)) / 2
    centre = np.log(xi).mean(axis=1, keepdims=True)
    allowed = np.exp(centre + (np.log(xi) - centre).clip(-reach, reach))
    return np.hstack([eta, allowed, beta * xi / allowed, rest])
