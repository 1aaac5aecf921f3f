"""What a model and its fit must supply for every question about a pair to be answered."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from sbgp.aliases import Array, Mask
from sbgp.sample import Exceedances


class Law(Protocol):
    """What a model must supply for all events to be answered.

    Results have a row for the estimate and one for each draw, and a column for each of k questions.
    Probabilities are per block, and levels are in the data's units.
    """

    @property
    def exceeding(self) -> Array:
        """The chance that a block is an exceedance."""

    @property
    def eta(self) -> Array:
        """The coefficient of tail dependence."""

    def single(self, j: int, x: Array) -> Array:
        """Return P(X_j > x)."""

    def both(self, x: Array) -> Array:
        """Return P(X1 > x1, X2 > x2), for x of shape (k, 2)."""

    def total(self, totals: Array, weights: Array) -> Array:
        """Return P(w1 X1 + w2 X2 > total)."""

    def level(self, j: int, chances: Array) -> tuple[Array, Mask]:
        """Invert `single`, and say where the threshold stands in for a level below it."""

    def simulate(self, rows: NDArray[np.intp], rng: np.random.Generator) -> Array:
        """Draw one exceedance under the parameters of each of `rows`."""


class Fitted(Protocol):
    """The part of a `Fit` from which risk is computed."""

    @property
    def method(self) -> str:
        """The method that made it."""

    @property
    def sample(self) -> Exceedances:
        """The data."""

    @property
    def region(self) -> Exceedances:
        """The data at the thresholds above which the fit answers, with its blocks in a year."""

    @property
    def steady(self) -> "Fitted":
        """The fit with the effects of any covariates taken out of its data."""

    def at(self, /, **values: float) -> "Fitted":
        """Return the fit for another climate."""

    def law(self, most: int) -> Law:
        """Return the probabilities at the estimate and at up to `most` draws."""
