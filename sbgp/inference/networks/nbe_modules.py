"""The paper's network in torch, for training. `NeuralBayes` applies its weights with NumPy."""

from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn

from sbgp.aliases import Array
from sbgp.inference.networks import binning
from sbgp.inference.networks.nbe_outputs import CHI_LEVELS, activate, chi_inputs

_POOLED = 128 + len(CHI_LEVELS)


def _dense(*widths: int) -> nn.Sequential:
    layers = [[nn.Linear(a, b), nn.ReLU(inplace=True)] for a, b in pairwise(widths)]
    return nn.Sequential(*sum(layers, []))


class DeepSets(nn.Module):
    """The layers of a `NeuralBayes`, and the normalisation that helps to train them."""

    nodes: Tensor

    def __init__(self, departures: Collection[str]) -> None:
        super().__init__()
        self.departures = frozenset(departures)
        self.psi = _dense(2, 64, 64, 128, 128)
        self.phi = _dense(_POOLED, 128, 64, 64).append(nn.Linear(64, 7))
        self.norm = nn.BatchNorm1d(_POOLED, affine=False)
        self.normalised = "normalising" in departures
        self.register_buffer("nodes", torch.tensor(binning.NODES).float(), persistent=False)

    @classmethod
    def holding(cls, departures: Collection[str], weights: Mapping[str, Array]) -> "DeepSets":
        """Return the layers of a trained network, whose normalisation is already part of phi."""
        with torch.random.fork_rng(devices=[]):
            modules = cls(departures)
        del modules.norm
        modules.normalised = False
        modules.load_state_dict({k: torch.tensor(v) for k, v in weights.items()})
        return modules.requires_grad_(False)

    def forward(self, samples: Sequence[Tensor], chi: Tensor) -> Tensor:
        """Estimate from stacks of samples: their shares of the nodes if binned, else their rows."""
        if "binning" in self.departures:
            table = self.psi(self.nodes)
            means = [shares @ table for shares in samples]
        else:
            means = [
                self.psi(rows.flatten(0, 1)).view(*rows.shape[:2], -1).mean(1) for rows in samples
            ]
        pooled = torch.cat([torch.cat(means), chi_inputs(chi, self.departures)], dim=1)
        outputs = self.phi(self.norm(pooled) if self.normalised else pooled)
        return activate(outputs.double(), "scaling" in self.departures, torch)

    def arrays(self) -> dict[str, Array]:
        """Return the present weights by name, as a `NeuralBayes` takes them.

        The normalisation is linear, and goes into phi's first layer: the layers stay the paper's.
        """
        weights = {name: value.cpu().numpy().copy() for name, value in self.state_dict().items()}
        if self.normalised:
            weights["phi.0.weight"] /= (weights["norm.running_var"] + self.norm.eps) ** 0.5
            weights["phi.0.bias"] -= weights["phi.0.weight"] @ weights["norm.running_mean"]
        return {name: value for name, value in weights.items() if not name.startswith("norm")}
