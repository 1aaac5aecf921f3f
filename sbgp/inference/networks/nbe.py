"""The paper's neural Bayes estimator: a DeepSets network from a sample to a point estimate.

It is applied here with NumPy, so that a fit need not import torch. `nbe_modules` has the same
layers in torch, for training.
"""

from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from sbgp.aliases import Array
from sbgp.distributions import empirical
from sbgp.inference.networks import binning, resampling
from sbgp.inference.networks.nbe_outputs import CHI_LEVELS, activate, chi_inputs, make_valid
from sbgp.inference.networks.scaling import margin_scales, sort_rows
from sbgp.inference.networks.weights import Estimator
from sbgp.inference.prior import Prior

if TYPE_CHECKING:
    from torch import Tensor, nn

    from sbgp.inference.networks.nbe_modules import DeepSets

# Rows handled at once: few enough for the intermediate arrays to stay in the cache.
_ROWS_THROUGH_PSI, _ROWS_BINNED, _ROWS_RESAMPLED = 2000, 16_000, 500_000


class NeuralBayes(Estimator):
    """The estimator phi(mean of psi(Y_i), empirical chi), with the paper's layers."""

    def __init__(
        self, prior: Prior, departures: Collection[str], weights: Mapping[str, Array]
    ) -> None:
        self.prior, self.departures, self.weights = prior, frozenset(departures), dict(weights)
        self.scaled, self.binned = "scaling" in departures, "binning" in departures

    def arrays(self) -> dict[str, Array]:
        """Return the weights by name."""
        return self.weights

    def estimate(self, y: Array, *, valid: bool = True) -> Array:
        """Estimate the tail parameters of each sample in a stack (m, n, 2).

        With `valid=False` the outputs are returned as they are, and may not form a model.
        """
        y = np.asarray(y, dtype=float)
        chi = empirical.chi_curve(y, CHI_LEVELS)
        scales = margin_scales(y) if self.scaled else np.ones((len(y), 2))
        if self.binned:
            means = self._binned_means(y[..., 0], y[..., 1], scales)
        else:
            means = np.array([self._row_mean(*each) for each in zip(y, scales, strict=True)])
        return self._finish(means, chi, scales, valid or "constraint" in self.departures)

    def bootstrap(self, y: Array, resamples: int, rng: np.random.Generator) -> Array:
        """Estimate from resamples of the rows of one sample, in batches of bounded size."""
        rows, n = sort_rows(y), len(y)
        count = min(resamples, 1 + resamples * n // _ROWS_RESAMPLED)
        batches = np.array_split(np.arange(resamples), count)
        picks = (rng.integers(n, size=(len(batch), n)) for batch in batches)
        return np.concatenate([self._resampled(rows, pick) for pick in picks])

    def _resampled(self, y: Array, picks: NDArray[np.int64]) -> Array:
        """Do as `estimate(y[picks])`, from how often each resample holds each row.

        Without bins, the mean of psi is computed at a few scales and interpolated, since it is a
        smooth function of them. A small sample gives a rougher function and gets more nodes. The
        error is typically a fiftieth of the spread of the estimates.
        """
        counts = resampling.count(picks, len(y))
        scales = resampling.scales(y, counts) if self.scaled else np.ones((len(picks), 2))
        if self.binned:
            means = self._binned_means(y[:, 0].take(picks), y[:, 1].take(picks), scales)
        else:
            nodes, weights = resampling.interpolation(scales, max(4, round(130 / len(y) ** 0.5)))
            if len(nodes) >= len(picks):
                return self.estimate(y[picks])
            at_nodes = (counts @ self._features(y, node) / len(y) for node in nodes)
            means = sum(w[:, None] * mean for w, mean in zip(weights, at_nodes, strict=True))
        return self._finish(means, resampling.chi_curve(y, counts, CHI_LEVELS), scales)

    @cached_property
    def _table(self) -> Array:
        """The values of psi at the nodes of the grid."""
        return self._apply("psi", binning.NODES)

    def _binned_means(self, first: Array, second: Array, scales: Array) -> Array:
        size = max(1, _ROWS_BINNED // first.shape[1])
        parts = (slice(start, start + size) for start in range(0, len(first), size))
        scaled = ((first[p] / scales[p, :1], second[p] / scales[p, 1:]) for p in parts)
        return np.vstack([binning.shares(*margins) for margins in scaled]) @ self._table

    def _features(self, y: Array, scales: Array) -> Array:
        return self._apply("psi", np.arcsinh(y / scales) if self.scaled else y)

    def _row_mean(self, y: Array, scales: Array) -> Array:
        parts = np.array_split(y, 1 + len(y) // _ROWS_THROUGH_PSI)
        return sum(self._features(part, scales).sum(0, dtype=float) for part in parts) / len(y)

    def _apply(self, network: str, x: Array) -> Array:
        """Run "psi" or "phi": four linear layers, each with a ReLU except the last of phi."""
        h: Any = x.astype(np.float32)
        for layer in (f"{network}.{i}" for i in (0, 2, 4, 6)):
            h = h @ self.weights[f"{layer}.weight"].T
            h += self.weights[f"{layer}.bias"]
            if layer != "phi.6":
                np.maximum(h, 0, out=h)
        return h

    def _finish(self, means: Array, chi: Array, scales: Array, valid: bool = True) -> Array:
        outputs = self._apply("phi", np.hstack([means, chi_inputs(chi, self.departures)]))
        theta = activate(outputs.astype(float), self.scaled)
        theta[:, 3:5] *= scales
        return make_valid(theta) if valid else theta

    @cached_property
    def _in_torch(self) -> "DeepSets":
        from sbgp.inference.networks.nbe_modules import DeepSets

        return DeepSets.holding(self.departures, self.weights)

    @property
    def psi(self) -> "nn.Sequential":
        """A copy of psi in torch."""
        return self._in_torch.psi

    @property
    def phi(self) -> "nn.Sequential":
        """A copy of phi in torch."""
        return self._in_torch.phi

    def parameters(self) -> Iterator["nn.Parameter"]:
        """Return a copy of the weights, as a torch module would."""
        return self._in_torch.parameters()

    def state_dict(self) -> dict[str, "Tensor"]:
        """Return a copy of the weights by name, as a torch module would."""
        return self._in_torch.state_dict()
