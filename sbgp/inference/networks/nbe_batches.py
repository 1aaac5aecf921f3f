"""The simulated samples on which the paper's estimator is trained."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from sbgp.aliases import Array
from sbgp.distributions.parameters import SWAP, to_natural
from sbgp.distributions.sampling import simulate
from sbgp.inference.networks import binning
from sbgp.inference.networks.nbe_outputs import CHI_LEVELS
from sbgp.inference.networks.scaling import margin_scales
from sbgp.inference.networks.training_loop import Run
from sbgp.inference.prior import Prior

LARGEST_BETA = 1000

# Samples in a step on rows, all of them new; and on bins, of which only `FRESH` are new.
ROW_BATCH, BINNED_BATCH, FRESH = 32, 512, 64

_ROW_GROUP = 4  # samples of one size, whose rows go through psi together
_GROUPS_KEPT = 4096  # 570 MB of binned samples
_VALIDATION, _TRAINING, _CHOICE = range(3)  # the random streams


class Batch(NamedTuple):
    """Stacks of samples as psi meets them, and for each its chi(q), parameters and Hill's eta."""

    samples: list[Tensor]
    chi: Tensor
    theta: Tensor
    hill: Tensor


class Simulator:
    """Supplies the batch of any step. It depends on the step alone, so that a run can resume.

    A step on bins costs less than simulating its samples would. So each step adds `FRESH` samples
    to a store, in place of the oldest, and draws its batch from the whole store.
    """

    def __init__(self, prior: Prior, departures: Collection[str], run: Run) -> None:
        self.prior, self.run, self.steps = prior, run, run.settings["steps"]
        self.scaled, self.binned = "scaling" in departures, "binning" in departures
        self._store: list[Tensor] = []
        self._simulated = 0

    def held_out(self) -> Batch:
        """Return the validation samples, of which a longer run has more."""
        count = min(64, 2 + self.steps // 200)
        return _join([self._new(_VALIDATION, i) for i in range(count)])

    def batch(self, step: int) -> Batch:
        """Return the samples of one step."""
        if not self.binned:
            return self._new(_TRAINING, step)
        head_start = 8 + self.steps // 20
        stored = self._fill(min(step + head_start, self.steps))
        chosen = self.run.rng(_CHOICE, step).integers(stored, size=BINNED_BATCH)
        rows = torch.as_tensor(chosen, device=self.run.device)
        shares, chi, theta, hill = (part.index_select(0, rows) for part in self._store)
        if step % 2:  # the prior treats the margins alike, so a mirror image is a sample too
            shares = shares.view(-1, binning.SIDE, binning.SIDE).flip(2).flatten(1)
            theta = theta[:, SWAP]
        return Batch([shares.float()], chi, theta, hill)

    def _fill(self, groups: int) -> int:
        """Bring the store up to a number of groups, and return how many samples it holds."""
        kept = min(_GROUPS_KEPT, self.steps)
        for group in range(max(self._simulated, groups - kept), groups):
            (shares,), *rest = self._new(_TRAINING, group)
            parts = [shares.half(), *rest]
            self._store = self._store or [p.new_empty(kept * FRESH, *p.shape[1:]) for p in parts]
            start = group % kept * FRESH
            for whole, part in zip(self._store, parts, strict=True):
                whole[start : start + FRESH] = part
        self._simulated = groups
        return min(groups, kept) * FRESH

    def _new(self, *stream: int) -> Batch:
        rng = self.run.rng(*stream)
        sizes = [FRESH] if self.binned else [_ROW_GROUP] * (ROW_BATCH // _ROW_GROUP)
        return _join([self._group(size, rng) for size in sizes])

    def _group(self, m: int, rng: np.random.Generator) -> Batch:
        """Simulate m samples of one size."""
        theta = self.prior.sample(m, rng)
        theta[:, 3:5] = LARGEST_BETA * (1 - rng.random((m, 2)))
        y = simulate(to_natural(theta), int(rng.integers(*self.prior.sizes, endpoint=True)), rng)
        margins: NDArray[Any] = np.ascontiguousarray(np.moveaxis(y, -1, 0), dtype=np.float32)
        x = np.moveaxis(margins, 0, -1)  # a view, whose margins are each quick to read
        chi, hill = rank_statistics(margins)
        if self.scaled:
            scales = margin_scales(x)
            theta[:, 3:5] /= scales
            margins /= scales.T[..., None]
            x = binning.shares(*margins) if self.binned else np.arcsinh(x)
        samples, *rest = (
            torch.as_tensor(part, dtype=torch.float32, device=self.run.device)
            for part in (x, chi, theta, hill)
        )
        return Batch([samples], *rest)


def rank_statistics(margins: Array) -> tuple[Array, Array]:
    """Do as `empirical.chi_curve` and `hill_eta`, several times faster, where there are no ties.

    `margins` has shape (2, m, n).
    """
    n, levels = margins.shape[-1], np.array(CHI_LEVELS)
    ranks = np.empty(margins.shape, np.int32)
    np.put_along_axis(ranks, margins.argsort(axis=-1), np.arange(1, n + 1, dtype=np.int32), -1)
    lower = np.sort(np.minimum(*ranks), axis=-1)
    last_below = (np.arange(1, n + 1) / (n + 1)).searchsorted(levels, "right")
    above = n - np.array([row.searchsorted(last_below, "right") for row in lower])
    logs = -np.log1p(-lower[:, -(n // 10) - 1 :] / (n + 1))
    return above / (n * (1 - levels)), logs[:, 1:].mean(axis=1) - logs[:, 0]


def _join(batches: Sequence[Batch]) -> Batch:
    samples, *rest = zip(*batches, strict=True)
    return Batch(sum(samples, []), *map(torch.cat, rest))
