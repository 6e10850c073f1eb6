"""Fitting the network with PyTorch. The same seed gives the same weights on the same kind of processor."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from heartwire.host.analysis.detection.network import Weights
from heartwire.host.analysis.sounds.network import CLEAR, DILATIONS, FORMAT_VERSION, PRESENT
from heartwire.support.progress import progress

from .examples import NO_HEART, UNLABELLED, Example

_CHANNELS = 32
_STEPS = 4500
_BATCH = 14
_FRAMES = 256
_ADAM_STEP = 4e-3
_MUON_STEP = 0.012
_DECAY = 0.03


class Network(nn.Module):
    """`forward` of host/analysis/detection/network.py, on [batch, frames, inputs]."""

    def __init__(self, inputs: int, outputs: int, dilations: Sequence[int], spread: float) -> None:
        """`spread` is the standard deviation of the residual layers' first weights."""
        super().__init__()
        self.dilations = dilations
        self.first = nn.Linear(inputs, _CHANNELS)
        self.taps = nn.ParameterList(spread * torch.randn(_CHANNELS, 3 * _CHANNELS) for _ in dilations)
        self.bias = nn.ParameterList(torch.zeros(_CHANNELS) for _ in dilations)
        self.last = nn.Linear(_CHANNELS, outputs)

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        return self.last(self.activations(inputs).permute(0, 2, 3, 1)[:, 0])

    def activations(self, inputs: torch.Tensor) -> torch.Tensor:
        """What the last layer is given, as [batch, channels, 1, frames]."""
        # As a channels-last image one row high, which PyTorch convolves fastest on a CPU.
        state = self.first(inputs)[:, None].permute(0, 3, 1, 2)
        for shift, taps, bias in zip(self.dilations, self.taps, self.bias, strict=True):
            kernel = taps.view(_CHANNELS, 1, 3, _CHANNELS).permute(0, 3, 1, 2)
            state = state + functional.conv2d(state.relu(), kernel, bias, 1, (0, shift), (1, shift))
        return state.relu()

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


def fit(examples: Sequence[Example], seed: int = 0, steps: int = _STEPS) -> Weights:
    torch.manual_seed(seed)
    random = np.random.default_rng(seed)
    shuffled = [examples[i] for i in random.permutation(len(examples))]
    inputs = torch.from_numpy(np.concatenate([example.inputs for example in shuffled]))
    targets = torch.from_numpy(np.concatenate([example.targets for example in shuffled]))
    clear = torch.from_numpy(np.concatenate([example.clear for example in shuffled]))

    network = Network(inputs.shape[1], CLEAR + 1, DILATIONS, spread=0.04)

    def loss() -> torch.Tensor:
        starts = random.integers(len(inputs) - _FRAMES, size=(_BATCH, 1))
        rows = torch.from_numpy(starts + np.arange(_FRAMES))
        return _loss(network(inputs[rows].float()), targets[rows].long(), clear[rows].float())

    descend(network, list(network.taps), loss, steps)
    return network.weights()


def descend(
    network: nn.Module, hidden: list[nn.Parameter], loss: Callable[[], torch.Tensor], steps: int
) -> None:
    """Lower `loss`, which draws a batch each time. Muon moves the `hidden` matrices, and Adam the rest."""
    torch.set_num_threads(1)
    torch.use_deterministic_algorithms(True)
    others = [value for value in network.parameters() if not any(value is each for each in hidden)]
    optimisers = (
        torch.optim.Muon(hidden, _MUON_STEP, weight_decay=_DECAY, momentum=0.9, ns_steps=4),
        torch.optim.Adam(others, _ADAM_STEP, betas=(0.9, 0.99), fused=True),
    )
    schedules = [
        torch.optim.lr_scheduler.LambdaLR(
            each, lambda step: min((step + 1) / 50, 1, 1.4 * (1 - step / steps))
        )
        for each in optimisers
    ]
    with progress(steps, "Fitting", unit="steps") as bar:
        for _ in range(steps):
            network.zero_grad()
            loss().backward()
            for optimiser, schedule in zip(optimisers, schedules, strict=True):
                optimiser.step()
                schedule.step()
            bar.update()


def save(weights: Weights, path: Path) -> None:
    halved: dict[str, Any] = {name: value.astype(np.float16) for name, value in weights.items()}
    np.savez_compressed(path, format_version=FORMAT_VERSION, **halved)


def _loss(logits: torch.Tensor, targets: torch.Tensor, clear: torch.Tensor) -> torch.Tensor:
    """Cross-entropy. Where there is no heart, every part of the cycle is equally likely."""
    wanted = torch.vstack([torch.eye(PRESENT), torch.full((PRESENT,), 0.2 / PRESENT)])[targets]
    part = -(wanted * logits[..., :PRESENT].log_softmax(-1)).sum(-1)
    binary = functional.binary_cross_entropy_with_logits
    present = binary(logits[..., PRESENT], (targets != NO_HEART).float(), reduction="none")
    clarity = binary(logits[..., CLEAR], clear, reduction="none")
    return ((part + 0.7 * present) * (targets != UNLABELLED) + 0.5 * clarity * (clear != UNLABELLED)).mean()
