"""Fitting the sensor's network with PyTorch, with its weights rounded to four bits in every step.

The same seed gives the same weights on the same kind of processor.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from heartwire.model.detector.heart_network import (
    AHEAD,
    CHANNELS,
    FORMAT_VERSION,
    GUARD_BITS,
    HEART,
    LAYERS,
    OFFSET,
    WEIGHT_BITS,
)

from .._heart_model.examples import NO_HEART, UNLABELLED, Example
from .._heart_model.training import descend
from .examples import NEAR_S1, TO_CENTRE

_STEPS = 4000
_BATCH = 12
_FRAMES = 320
#: An input or an output of the integer network is sixteen times its value here.
_UNIT = 16
_LARGEST = 15 / 2**WEIGHT_BITS
#: The offset counts 2 ms, of which a frame has ten.
_TICKS = 10


def _rounded(weights: torch.Tensor) -> torch.Tensor:
    """To odd multiples of the weights' unit. The gradient passes as if nothing had changed."""
    odd = 2 * torch.floor(weights.clamp(-_LARGEST, _LARGEST) * 2 ** (WEIGHT_BITS - 1)) + 1
    return weights + (odd / 2**WEIGHT_BITS - weights).detach()


def _delayed(values: torch.Tensor, frames: int) -> torch.Tensor:
    return functional.pad(values, (0, 0, frames, -frames)) if frames else values


class _Network(nn.Module):
    """`HeartNetworkModel` on [batch, frames, inputs]. It also learns the cycle's parts, which helps it."""

    def __init__(self) -> None:
        super().__init__()
        shapes = [(layer.outputs, len(layer.ages) * layer.inputs) for layer in LAYERS]
        self.weights = nn.ParameterList(0.05 * torch.randn(shape) for shape in shapes)
        self.biases = nn.ParameterList(torch.zeros(layer.outputs) for layer in LAYERS)
        self.parts = nn.Linear(CHANNELS, 4)

    def forward(self, values: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        for n, layer in enumerate(LAYERS):
            active = values.relu() if n else values
            taps = torch.cat([_delayed(active, age) for age in layer.ages], -1)
            total = functional.linear(taps, _rounded(self.weights[n]), self.biases[n])
            values = total if layer.kept is None else total + _delayed(values, layer.kept)
        return values[:, AHEAD:], self.parts(active[:, AHEAD:])

    def integers(self) -> dict[str, Any]:
        stored = {}
        for n, layer in enumerate(LAYERS):
            weights = _rounded(self.weights[n]).detach().numpy() * 2**WEIGHT_BITS
            stored[f"weights_{n}"] = np.rint(weights).astype(np.int8).reshape(layer.outputs, -1, layer.inputs)
            # Half a step more makes the integer network's rounding down a rounding to the nearest.
            half = 2 ** (GUARD_BITS - 1) if layer is LAYERS[-1] else 0.5
            biases = self.biases[n].detach().numpy() * _UNIT * 2**GUARD_BITS + half
            stored[f"biases_{n}"] = np.rint(biases).astype(np.int16)
        return stored


def fit(examples: Sequence[Example], path: Path, seed: int = 0, steps: int = _STEPS) -> None:
    """Fit the network, and save its integers in `path`."""
    torch.manual_seed(seed)
    random = np.random.default_rng(seed)
    shuffled = [examples[i] for i in random.permutation(len(examples))]
    rows = torch.from_numpy(np.concatenate([example.inputs for example in shuffled]))
    parts = torch.from_numpy(np.concatenate([example.targets for example in shuffled]))
    beginnings = np.cumsum([0, *(len(example.targets) for example in shuffled)])
    beginnings = beginnings[beginnings < len(rows) - _FRAMES]
    network = _Network()

    def loss() -> torch.Tensor:
        with torch.no_grad():
            for weights in network.weights:
                weights.clamp_(-1.05 * _LARGEST, 1.05 * _LARGEST)
        # A quarter of the stretches begin where an example does, as the sensor does after its reset.
        starts = random.integers(len(rows) - _FRAMES, size=_BATCH)
        starts[: _BATCH // 4] = random.choice(beginnings, _BATCH // 4)
        frames = torch.from_numpy(starts[:, None] + np.arange(_FRAMES))
        batch = rows[frames].float()
        outputs, cycle = network(batch[..., :NEAR_S1] / _UNIT)
        return _loss(outputs, cycle, batch[:, :-AHEAD], parts[frames[:, :-AHEAD]].long())

    descend(network, list(network.weights)[1:-1], loss, steps)
    with path.open("wb") as file:
        np.savez_compressed(file, format_version=FORMAT_VERSION, **network.integers())


def _loss(
    outputs: torch.Tensor, cycle: torch.Tensor, rows: torch.Tensor, parts: torch.Tensor
) -> torch.Tensor:
    near = rows[..., NEAR_S1:TO_CENTRE]
    heart = (parts != NO_HEART).float()
    binary = functional.binary_cross_entropy_with_logits
    # Whether there is a heart is judged apart, so a noise teaches little about the sounds.
    sounds = binary(outputs[..., :HEART], near, reduction="none").sum(-1) * (0.2 + 0.8 * heart)
    present = binary(outputs[..., HEART], heart, reduction="none")
    wanted = rows[..., TO_CENTRE] * _TICKS / _UNIT
    timing = functional.smooth_l1_loss(outputs[..., OFFSET], wanted, reduction="none", beta=0.1)
    part = functional.cross_entropy(cycle.transpose(1, 2), parts.clamp(0, 3), reduction="none") * heart
    total = sounds + 0.6 * present + 0.7 * timing * near.amax(-1) ** 2 + 0.3 * part
    return (total * (parts != UNLABELLED)).mean()
