"""Fitting the networks with PyTorch. The same seed gives the same weights on the same kind of processor."""

from collections.abc import Sequence

import numpy as np
import torch
from torch.nn import functional

from heartwire.host.analysis.detection.network import Weights
from heartwire.host.analysis.sounds.murmur_network import DILATIONS, TIMINGS

from .._heart_model.training import Network, descend
from .examples import NONE, Example

_STEPS = 1200
_BATCH = 96
#: The weight of the timing in the loss, where that of the murmur's presence is 1.
_TIMING_WEIGHT = 0.5


def fit(examples: Sequence[Example], seed: int, steps: int = _STEPS) -> Weights:
    torch.manual_seed(seed)
    random = np.random.default_rng(seed)
    inputs = torch.from_numpy(np.stack([example.inputs for example in examples]))
    murmur = torch.tensor([float(example.murmur) for example in examples])
    timing = torch.tensor([example.timing for example in examples])
    weight = np.array([example.weight for example in examples], float)
    batches = iter(torch.from_numpy(random.choice(len(examples), (steps, _BATCH), p=weight / weight.sum())))
    network = Network(inputs.shape[2], 1 + len(TIMINGS), DILATIONS, spread=0.06)

    def loss() -> torch.Tensor:
        rows = next(batches)
        # The outputs are averaged over the steps of the cycle.
        logits = network.last(network.activations(inputs[rows].float()).mean(dim=(2, 3)))
        of_murmur = functional.binary_cross_entropy_with_logits(logits[:, 0], murmur[rows])
        of_timing = functional.cross_entropy(logits[:, 1:], timing[rows], ignore_index=NONE, reduction="sum")
        return of_murmur + _TIMING_WEIGHT * of_timing / _BATCH

    descend(network, list(network.taps), loss, steps)
    return network.weights()
