"""Gradient descent on the network, with PyTorch."""

from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch.nn import functional

from heartwire.host.analysis.detection.network import load_weights
from heartwire.host.analysis.ecg.network import DILATIONS, SPAN
from heartwire.support.progress import progress

_CHANNELS = 32
_BATCH = 12
_FRAMES = 288
#: How much an error counts in each output.
_IMPORTANCE = (1.0, 0.25)


def _initial(inputs: int) -> dict[str, torch.Tensor]:
    weights = {
        "first": torch.randn(SPAN * inputs, _CHANNELS) * (SPAN * inputs) ** -0.5,
        "first_bias": torch.zeros(_CHANNELS),
        "taps": torch.randn(len(DILATIONS), _CHANNELS, 3 * _CHANNELS) * 0.4 * (3 * _CHANNELS) ** -0.5,
        "bias": torch.zeros(len(DILATIONS), _CHANNELS),
        "last": torch.randn(_CHANNELS, 2) * 0.02,
        "last_bias": torch.tensor([-2.0, 1.0]),
    }
    return {name: value.requires_grad_() for name, value in weights.items()}


def _loaded(path: Path) -> dict[str, torch.Tensor]:
    weights = {name: torch.tensor(value) for name, value in load_weights(path).items()}
    weights["taps"] = weights["taps"].permute(0, 3, 1, 2).flatten(2).contiguous()
    return {name: value.requires_grad_() for name, value in weights.items()}


def _forward(weights: dict[str, torch.Tensor], inputs: torch.Tensor) -> torch.Tensor:
    """As `forward` of host/analysis/detection/network.py, on [batch, frames, features]."""
    padded = functional.pad(inputs, (0, 0, SPAN // 2, SPAN // 2))
    spans = torch.cat([padded[:, first : first + _FRAMES] for first in range(SPAN)], dim=2)
    # As an image one row high with its channels last, which is the layout that PyTorch is quickest on.
    state = (spans @ weights["first"] + weights["first_bias"])[:, None].permute(0, 3, 1, 2)
    for shift, flat, bias in zip(DILATIONS, weights["taps"], weights["bias"], strict=True):
        taps = flat.view(_CHANNELS, 1, 3, _CHANNELS).permute(0, 3, 1, 2)
        state = state + functional.conv2d(state.relu(), taps, bias, padding=(0, shift), dilation=(1, shift))
    return state.relu().permute(0, 2, 3, 1)[:, 0] @ weights["last"] + weights["last_bias"]


def _orthogonal(slopes: torch.Tensor) -> torch.Tensor:
    """Each layer's step with its singular values brought near 1, as in Muon.

    PyTorch's own Muon works in bfloat16, which on most CPUs takes as long as the rest of a step.
    """
    x = slopes / (slopes.norm(dim=(1, 2), keepdim=True) + 1e-12)
    for _ in range(5):
        gram = x @ x.mT
        x = 3.4445 * x + (2.0315 * gram @ gram - 4.7750 * gram) @ x
    return x


def fit(inputs: np.ndarray, targets: np.ndarray, steps: int, path: Path, start: Path | None = None) -> None:
    """Fit the weights, from random ones or those at `start`, and save them at `path`."""
    torch.manual_seed(0)
    torch.set_num_threads(1)
    random = np.random.default_rng(0)
    weights = _loaded(start) if start else _initial(inputs.shape[1])
    taps = weights["taps"]
    momentum = torch.zeros_like(weights["taps"])
    optimisers = [
        torch.optim.SGD([taps], lr=0.012, weight_decay=0.03),
        torch.optim.Adam([value for value in weights.values() if value is not taps], 4e-3, (0.9, 0.99)),
    ]
    schedules = [
        torch.optim.lr_scheduler.LambdaLR(
            each, lambda step: min((step + 1) / 50, 1, 1.3 * (1 - step / steps))
        )
        for each in optimisers
    ]
    with progress(steps, "Fitting", unit="steps") as bar:
        for _ in range(steps):
            rows = random.integers(len(inputs) - _FRAMES, size=(_BATCH, 1)) + np.arange(_FRAMES)
            batch = torch.from_numpy(inputs[rows]).float()
            wanted = torch.from_numpy(targets[rows]).float()
            batch[::2, :, :8] *= -1  # the waveforms, upside down
            logits = _forward(weights, batch)
            functional.binary_cross_entropy_with_logits(logits, wanted, torch.tensor(_IMPORTANCE)).backward()
            assert taps.grad is not None
            taps.grad = _orthogonal(taps.grad.lerp(momentum.lerp_(taps.grad, 0.1), 0.9))
            for optimiser, schedule in zip(optimisers, schedules, strict=True):
                optimiser.step()
                optimiser.zero_grad()
                schedule.step()
            bar.update()
    weights["taps"] = taps.view(-1, _CHANNELS, 3, _CHANNELS).permute(0, 2, 3, 1)
    halved: dict[str, Any] = {
        name: value.detach().half().contiguous().numpy() for name, value in weights.items()
    }
    np.savez_compressed(path, **halved)
