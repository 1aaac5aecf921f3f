"""The Muon optimiser of Jordan and others (2024), in single precision.

Torch's own works in bfloat16, which most processors emulate very slowly.
"""

from typing import Any

import torch
from torch import Tensor, nn

MOMENTUM, WEIGHT_DECAY = 0.95, 0.05

# The published odd polynomial whose iteration drives every singular value towards 1.
_LINEAR, _CUBIC, _QUINTIC = 3.4445, -4.775, 2.0315
_ITERATIONS = 4

_ADAM_STEP = 0.2  # the typical size of an entry of Adam's step, so that one rate serves both
_NARROWEST = 16  # the layers that meet the inputs and outputs are narrower than this


def orthogonalise(matrix: Tensor) -> Tensor:
    """Return a matrix with the same singular vectors, and singular values near 1."""
    if matrix.shape[0] > matrix.shape[1]:
        return orthogonalise(matrix.T).T
    x = matrix / (matrix.norm() + 1e-12)
    for _ in range(_ITERATIONS):
        gram = x @ x.T
        x = x.addmm(gram.addmm(gram, gram, beta=_CUBIC, alpha=_QUINTIC), x, beta=_LINEAR)
    return x


class Muon(torch.optim.AdamW):
    """AdamW, except that each hidden layer's matrix moves along its orthogonalised momentum.

    Most of what a sample says lies in small contrasts between its features. A step of equal
    length in every direction learns those as fast as the rest.
    """

    def __init__(self, network: nn.Module, rate: float) -> None:
        super().__init__(network.parameters(), lr=rate, weight_decay=WEIGHT_DECAY, foreach=True)
        self.hidden = [p for p in network.parameters() if p.ndim == 2 and min(p.shape) > _NARROWEST]

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        """Move the hidden matrices, and leave the other parameters to AdamW."""
        rate = self.param_groups[0]["lr"]
        for matrix in self.hidden:
            if matrix.grad is None:
                continue
            state = self.state[matrix]
            if not state:  # AdamW reloads no state that lacks a step
                state.update(momentum=torch.zeros_like(matrix), step=torch.tensor(0.0))
            momentum = state["momentum"].lerp_(matrix.grad, 1 - MOMENTUM)
            direction = orthogonalise(matrix.grad.lerp(momentum, MOMENTUM))
            matrix.mul_(1 - rate * WEIGHT_DECAY)
            matrix.sub_(direction, alpha=rate * _ADAM_STEP * max(matrix.shape) ** 0.5)
            matrix.grad = None
        return super().step(closure)
