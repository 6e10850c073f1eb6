"""Fitting the networks with PyTorch. The same seed gives the same weights on the same kind of processor."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from heartwire.host.analysis.detection.network import Weights
from heartwire.host.analysis.sounds.murmur_network import DILATIONS, TIMINGS

from .._heart_model.training import descend
from .examples import NONE, Example

_CHANNELS = 32
_STEPS = 1200
_BATCH = 96
#: The weight of the timing in the loss, where that of the murmur's presence is 1.
_TIMING_WEIGHT = 0.5


class _Network(nn.Module):
    """`forward` of host/analysis/detection/network.py on [batch, steps, inputs], averaged over the steps."""

    def __init__(self, inputs: int) -> None:
        super().__init__()
        self.first = nn.Linear(inputs, _CHANNELS)
        self.taps = nn.ParameterList(0.06 * torch.randn(_CHANNELS, 3 * _CHANNELS) for _ in DILATIONS)
        self.bias = nn.ParameterList(torch.zeros(_CHANNELS) for _ in DILATIONS)
        self.last = nn.Linear(_CHANNELS, 1 + len(TIMINGS))

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        # As a channels-last image one row high, which PyTorch convolves fastest on a CPU.
        state = self.first(inputs)[:, None].permute(0, 3, 1, 2)
        for shift, taps, bias in zip(DILATIONS, self.taps, self.bias, strict=True):
            kernel = taps.view(_CHANNELS, 1, 3, _CHANNELS).permute(0, 3, 1, 2)
            state = state + functional.conv2d(state.relu(), kernel, bias, 1, (0, shift), (1, shift))
        return self.last(state.relu().mean(dim=(2, 3)))

    def weights(self) -> Weights:
        tensors = {
            "first": self.first.weight.T,
            "first_bias": self.first.bias,
            "taps": torch.stack([taps.T.reshape(3, _CHANNELS, _CHANNELS) for taps in self.taps]),
            "bias": torch.stack(list(self.bias)),
            "last": self.last.weight.T,
            "last_bias": self.last.bias,
        }
        return {name: value.detach().numpy().copy() for name, value in tensors.items()}


def fit(examples: Sequence[Example], seed: int, steps: int = _STEPS) -> Weights:
    torch.manual_seed(seed)
    random = np.random.default_rng(seed)
    inputs = torch.from_numpy(np.stack([example.inputs for example in examples]))
    murmur = torch.tensor([float(example.murmur) for example in examples])
    timing = torch.tensor([example.timing for example in examples])
    weight = np.array([example.weight for example in examples], float)
    batches = iter(torch.from_numpy(random.choice(len(examples), (steps, _BATCH), p=weight / weight.sum())))
    network = _Network(inputs.shape[2])

    def loss() -> torch.Tensor:
        rows = next(batches)
        logits = network(inputs[rows].float())
        of_murmur = functional.binary_cross_entropy_with_logits(logits[:, 0], murmur[rows])
        of_timing = functional.cross_entropy(logits[:, 1:], timing[rows], ignore_index=NONE, reduction="sum")
        return of_murmur + _TIMING_WEIGHT * of_timing / _BATCH

    descend(network, list(network.taps), loss, steps)
    return network.weights()
