"""The amortised posterior: a network from a sample's summaries to a law for all parameters.

Applying it takes a few matrix products, done here in NumPy so that a fit need not import torch.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from types import ModuleType
from typing import Any

import numpy as np
from scipy.special import expit

from sbgp.aliases import Array, Mask
from sbgp.inference.mixture import DEPENDENT, Mixture
from sbgp.inference.networks import coordinates, symptoms
from sbgp.inference.networks.scaling import from_standard, standardise, to_standard
from sbgp.inference.networks.summaries import flatten, summarise
from sbgp.inference.networks.weights import Estimator
from sbgp.inference.prior import Prior, unit_free
from sbgp.sample import Exceedances

N_SUMMARIES, N_STATISTICS = 208, 33

# The self-check predicts these quantiles of each statistic, and has limits at this many sizes.
CHECK_LEVELS = (0.005, 0.5, 0.995)
CHECK_SIZES = 8


def inputs(summaries: Any, n: Any, centre: Any, whitening: Any, xp: ModuleType = np) -> Any:
    """Return the decorrelated summaries and the sample size; `xp` is NumPy or torch."""
    return xp.concatenate([((summaries - centre) @ whitening).clip(-12, 12), _size(n, xp)], -1)


def expected(checker: Callable[[Any], Any], free: Any, n: Any, xp: ModuleType = np) -> Any:
    """Return the `CHECK_LEVELS` quantiles of each statistic, given `unit_free` parameters."""
    eta, xi1, xi2, shift, w = xp.moveaxis(free, -1, 0)
    ends = xp.log(w + 0.01) / 2, xp.log(1.01 - w) / 2
    x = xp.stack([7 * eta - 5, 5 * xi1 - 2, 5 * xi2 - 2, shift / 2, 4 * w - 2, *ends], -1)
    outputs = checker(xp.concatenate([x, _size(n, xp)], -1))
    down, median, up = xp.moveaxis(outputs.reshape(*n.shape, 3, N_STATISTICS), -2, 0)
    unit = xp.sqrt(30 / n[..., None])
    return xp.stack([median - unit * xp.exp(down), median, median + unit * xp.exp(up)], -1)


def _size(n: Any, xp: ModuleType) -> Any:
    return xp.stack([xp.log(n) - 6, 20 * n**-0.5 - 1.4], -1)


class Posterior(Estimator):
    """The estimator behind `method="neural"`.

    It holds two networks. The "body" maps summaries to a `Mixture`. The "checker", for the
    self-check, maps parameters to the range in which some of the summaries should then lie.
    """

    def __init__(self, prior: Prior, weights: Mapping[str, Array]) -> None:
        self.prior = prior
        # In double precision a seed gives the same draws on any CPU.
        self.weights = {name: array.astype(float) for name, array in weights.items()}

    def arrays(self) -> dict[str, Array]:
        """Return the weights by name."""
        return self.weights

    def apply(self, network: str, x: Array) -> Array:
        """Run the "body" or the "checker", each a perceptron with skip connections."""

        def part(name: str) -> Array:
            return self.weights[f"{network}.{name}"]

        def linear(name: str, h: Array) -> Array:
            return h @ part(f"{name}.weight").T + part(f"{name}.bias")

        h, i = linear("first", x.reshape(-1, x.shape[-1])), 0
        while f"{network}.blocks.{i}.0.weight" in self.weights:
            u = (h - h.mean(axis=1, keepdims=True)) / np.sqrt(h.var(axis=1, keepdims=True) + 1e-5)
            u = linear(
                f"blocks.{i}.1", u * part(f"blocks.{i}.0.weight") + part(f"blocks.{i}.0.bias")
            )
            h, i = h + linear(f"blocks.{i}.3", u * expit(u)), i + 1
        return linear("last", h).reshape(*x.shape[:-1], -1)

    def scores(self, mixture: Mixture, statistics: Array, n: Array) -> Array:
        """Say how far each statistic is from what the posterior expects, roughly as a z-score.

        The expectation is taken over the centres of the mixture's components.
        """
        free = unit_free(coordinates.decode(mixture.means.mT, DEPENDENT, self.prior))
        sizes = np.broadcast_to(n[:, None], free.shape[:2])
        quantiles = expected(partial(self.apply, "checker"), free, sizes)
        low, median, high = np.moveaxis(quantiles, -1, 0)
        gap = statistics[:, None] - median
        scores = 2.576 * gap / np.where(gap > 0, high - median, median - low)
        return (np.exp(mixture.log_weights)[..., None] * scores).sum(axis=1)

    def limit(self, n: int) -> float:
        """Return the largest score that the self-check lets pass at a sample size."""
        low, high = np.log(self.prior.sizes)
        edges = np.linspace(low, high, CHECK_SIZES + 1)
        return float(np.interp(np.log(n), (edges[1:] + edges[:-1]) / 2, self.weights["limits"]))

    def given(self, excesses: Array) -> "Conditional":
        """Condition on one sample."""
        return self.given_each([excesses])[0]

    def given_each(self, samples: Sequence[Array]) -> list["Conditional"]:
        """Condition on each of several samples, with one pass through the networks.

        A sample larger than the prior's `sizes` is summarised whole and presented as one of the
        largest size. Its summaries are less noisy than the network assumes, so its intervals err
        on the wide side.
        """
        standard = [standardise(np.asarray(y, dtype=float)[None]) for y in samples]
        summaries = [summarise(x) for x, _, _ in standard]
        stacked = {key: np.concatenate([s[key] for s in summaries]) for key in summaries[0]}
        sizes = [min(len(y), self.prior.sizes[1]) for y in samples]
        n = np.array(sizes, dtype=float)
        x = inputs(flatten(stacked), n, self.weights["centre"], self.weights["whitening"])
        outputs = self.apply("body", x)
        scores = self.scores(Mixture(outputs), symptoms.statistics(stacked), n)
        return [
            Conditional(self.prior, Mixture(row), scales[0], swapped[0], s, score, self.limit(size))
            for row, (_, scales, swapped), s, score, size in zip(
                outputs, standard, summaries, scores, sizes, strict=True
            )
        ]


@dataclass(frozen=True, eq=False)
class Conditional:
    """The network's posterior for one sample, and that sample's self-check.

    A point is a pair (z, dependent) in the coordinates of `networks.coordinates`. They refer
    to the standard sample, so they do not depend on units or on the order of the margins.
    """

    prior: Prior
    mixture: Mixture
    scales: Array
    swapped: Mask
    summaries: dict[str, Array]
    scores: Array
    limit: float

    def sample(self, m: int, rng: np.random.Generator) -> tuple[Array, Mask]:
        """Draw `m` points."""
        return self.mixture.sample(m, rng)

    def decode(self, z: Array, dependent: Mask) -> Array:
        """Return the tail parameters of points, in the units of the data."""
        return from_standard(
            coordinates.decode(z, dependent, self.prior), self.scales, self.swapped
        )

    def encode(self, theta: Array) -> tuple[Array, Mask]:
        """Undo `decode`."""
        return coordinates.encode(to_standard(theta, self.scales, self.swapped), self.prior)

    def log_density(self, z: Array, dependent: Mask) -> Array:
        """Return the network's log posterior density at points."""
        return self.mixture.log_density(z, dependent)

    def log_prior(self, z: Array, dependent: Mask) -> Array:
        """Return the log prior density at points."""
        return coordinates.log_prior(z, dependent, self.prior)

    @cached_property
    def median(self) -> Array:
        """The valid model closest to the marginal medians; the same at every call."""
        return median_model(self.decode(*self.sample(2000, np.random.default_rng(0))))

    def symptoms(self, names: Sequence[str], sample: Exceedances | None = None) -> list[str]:
        """Return the self-check's warnings, given the names of the two series."""
        ordered = names[::-1] if self.swapped else names
        return symptoms.diagnose(self.summaries, self.scores, self.limit, ordered, sample)


def median_model(draws: Array) -> Array:
    """Return the marginal medians of draws, made into a valid model.

    Where the median eta is too large for the median tail indices, these move towards each other,
    and the scales follow so that each beta_j xi_j is kept.
    """
    theta = np.median(draws, axis=0)
    xi = theta[1:3].copy()
    centre, reach = np.sqrt(xi.prod()), np.sqrt(max(2 - 1 / theta[0], 1e-12))
    theta[1:3] = np.clip(xi, centre * reach, centre / reach)
    theta[3:5] *= xi / theta[1:3]
    return theta
