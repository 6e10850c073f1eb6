"""Gradient descent on the rhythm network, with PyTorch."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch
from numpy.random import Generator
from torch.nn import functional

from heartwire.host.analysis.rhythm.network import DILATIONS, SHAPE_FEATURES, Odds
from heartwire.support.progress import progress

from .examples import Example

_CHANNELS = 48
_BATCH = 48
_BEATS = 64
_STEPS = 2200
#: The share of each batch that comes from each source.
_SHARES = {
    "mitdb": 0.19,
    "svdb": 0.28,
    "cpsc2021": 0.02,
    "cinc2017": 0.2,
    "synthetic": 0.1,
    "times": 0.03,
    "long times": 0.14,
    "synthetic times": 0.04,
}
#: How much an error counts in each output. The last two change slowly, so one beat says little that is new.
_IMPORTANCE = (1.0, 1.0, 1.0, 0.25, 0.1)
#: A strip is too noisy if this share of its beats are.
_NOISY_SHARE = 0.3
_STRIP_IMPORTANCE = 0.06
#: Noise on the shapes' features, and dropout within, keep the network from learning subjects by heart.
_SHAPE_NOISE = 0.15
_DROPOUT = 0.1


def _initial(inputs: int) -> dict[str, torch.Tensor]:
    outputs = len(Odds._fields)
    weights = {
        "first": torch.randn(inputs, _CHANNELS) * inputs**-0.5,
        "first_bias": torch.zeros(_CHANNELS),
        "taps": torch.randn(len(DILATIONS), 3, _CHANNELS, _CHANNELS) * 0.4 * (3 * _CHANNELS) ** -0.5,
        "bias": torch.zeros(len(DILATIONS), _CHANNELS),
        "last": torch.randn(_CHANNELS, outputs) * 0.02,
        "last_bias": torch.full((outputs,), -2.0),
    }
    return {name: value.requires_grad_() for name, value in weights.items()}


def _forward(weights: dict[str, torch.Tensor], inputs: torch.Tensor, present: torch.Tensor) -> torch.Tensor:
    """As the host's `forward`, on [batch, beats, features]. `present` is 0 beyond the end of a short run."""
    state = inputs @ weights["first"] + weights["first_bias"]
    for shift, taps, bias in zip(DILATIONS, weights["taps"], weights["bias"], strict=True):
        kept = (torch.rand(len(inputs), 1, _CHANNELS) > _DROPOUT) / (1 - _DROPOUT)
        active = functional.pad(state.relu() * (present * kept), (0, 0, shift, shift))
        spans = torch.cat([active[:, first : first + _BEATS] for first in (0, shift, 2 * shift)], dim=2)
        state = state + spans @ taps.flatten(0, 1) + bias
    return state.relu() @ weights["last"] + weights["last_bias"]


def _batch(random: Generator, chosen: Sequence[Example]) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
    """The inputs, the targets, and which beats are there."""
    inputs = np.zeros((len(chosen), _BEATS, chosen[0].features.shape[1]), np.float32)
    targets = np.full((len(chosen), _BEATS, len(Odds._fields)), np.nan, np.float32)
    present = np.zeros((len(chosen), _BEATS, 1), np.float32)
    for row, example in enumerate(chosen):
        count = min(len(example.features), _BEATS)
        first = random.integers(len(example.features) - count + 1)
        inputs[row, :count] = example.features[first : first + count]
        targets[row, :count] = example.targets[first : first + count]
        present[row, :count] = 1
    has_shapes = inputs[:, :, -SHAPE_FEATURES - 1, None]
    offsets = random.standard_normal((len(chosen), 1, SHAPE_FEATURES), np.float32)
    inputs[:, :, -SHAPE_FEATURES:] += _SHAPE_NOISE * offsets * has_shapes
    return torch.from_numpy(inputs), torch.from_numpy(targets), torch.from_numpy(present)


def _loss(
    logits: torch.Tensor, targets: torch.Tensor, present: torch.Tensor, too_noisy: torch.Tensor
) -> torch.Tensor:
    importance = torch.tensor(_IMPORTANCE) * targets.isfinite()
    loss = functional.binary_cross_entropy_with_logits(logits, targets.nan_to_num(), importance)
    strip = too_noisy.isfinite()
    counts = (_NOISY_SHARE * present[strip].sum((1, 2))).ceil()[:, None]
    noisiest_first = (
        logits[strip, :, -1].masked_fill(present[strip, :, 0] == 0, -100).sort(descending=True).values
    )
    pooled = (noisiest_first * (torch.arange(_BEATS) < counts) / counts).sum(1)
    strips = functional.binary_cross_entropy_with_logits(pooled, too_noisy[strip], reduction="sum")
    return loss + _STRIP_IMPORTANCE * strips / len(logits)


def fit(examples: Sequence[Example], path: Path) -> None:
    torch.manual_seed(0)
    torch.set_num_threads(1)
    random = np.random.default_rng(0)
    sources = np.array([example.source for example in examples])
    chances = np.zeros(len(examples))
    for source, share in _SHARES.items():
        chances[sources == source] = share / max(np.sum(sources == source), 1)
    weights = _initial(examples[0].features.shape[1])
    optimiser = torch.optim.AdamW(weights.values(), 1e-2, (0.9, 0.98), weight_decay=0.08)
    schedule = torch.optim.lr_scheduler.LambdaLR(
        optimiser, lambda step: min((step + 1) / 60, 1 - step / _STEPS)
    )
    with progress(_STEPS, "Fitting", unit="steps") as bar:
        for picks in random.choice(len(examples), (_STEPS, _BATCH), p=chances / chances.sum()):
            chosen = [examples[pick] for pick in picks]
            inputs, targets, present = _batch(random, chosen)
            too_noisy = torch.tensor([float(example.too_noisy) for example in chosen])
            _loss(_forward(weights, inputs, present), targets, present, too_noisy).backward()
            torch.nn.utils.clip_grad_norm_(weights.values(), 0.1)
            optimiser.step()
            optimiser.zero_grad()
            schedule.step()
            bar.update()
    halved: dict[str, Any] = {name: value.detach().half().numpy() for name, value in weights.items()}
    with path.open("wb") as file:
        np.savez_compressed(file, **halved)
