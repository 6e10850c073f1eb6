"""The forward pass of both detectors' networks: a residual stack of dilated convolutions over time.

A file of weights holds these arrays:

- `first` [span * features, channels] and `first_bias`: the input layer, which takes `span` frames at once;
- `taps` [layers, 3, channels, channels] and `bias`: each residual layer's weights for the frame before, the
  frame itself and the frame after;
- `last` [channels, outputs] and `last_bias`: the output layer.
"""

import functools
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numba import njit
from scipy.linalg import blas

from ....support.errors import HeartwireError

Weights = dict[str, np.ndarray]


@functools.cache
def load_weights(path: Path, format_version: int | None = None) -> Weights:
    """The arrays in `path`, as float32. The file must state `format_version`, or none if that is None."""
    with np.load(path) as stored:
        if stored.get("format_version") != format_version:
            raise HeartwireError(f"{path} is from another version of Heartwire; install it again")
        return {name: stored[name].astype(np.float32) for name in stored if name != "format_version"}


def forward(weights: Weights, dilations: Sequence[int], inputs: np.ndarray) -> np.ndarray:
    """The logits [frames, outputs] for float32 `inputs` [frames, features].

    Residual layer `i` looks `dilations[i]` frames to either side, and sees zeros beyond the signal's ends.
    """
    frames, features = inputs.shape
    span = len(weights["first"]) // features
    padded = np.pad(inputs, ((span // 2, span // 2), (0, 0)))
    spans = np.lib.stride_tricks.sliding_window_view(padded.ravel(), span * features)[::features]
    state = np.tile(weights["first_bias"], (frames, 1))
    _add_product(state, spans.copy(), weights["first"])

    active = np.empty_like(state)
    for shift, (before, here, after), bias in zip(dilations, weights["taps"], weights["bias"], strict=True):
        _activate(state, bias, active)
        _add_product(state, active, here)
        if shift < frames:
            _add_product(state[shift:], active[:-shift], before)
            _add_product(state[:-shift], active[shift:], after)
    _activate(state, np.zeros_like(weights["first_bias"]), active)
    return active @ weights["last"] + weights["last_bias"]


def _add_product(total: np.ndarray, left: np.ndarray, right: np.ndarray) -> None:
    """`total += left @ right` with no temporary array, for whole rows of float32."""
    blas.sgemm(1, right.T, left.T, 1, total.T, overwrite_c=True)


@njit(cache=True, nogil=True)
def _activate(state: np.ndarray, bias: np.ndarray, active: np.ndarray) -> None:
    """Rectify `state` into `active`, then add the layer's bias to `state`, in one pass."""
    for frame in range(len(state)):
        for channel in range(len(bias)):
            active[frame, channel] = max(state[frame, channel], np.float32(0))
            state[frame, channel] += bias[channel]
