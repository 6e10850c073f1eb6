"""The small network that hears S1 and S2 on the sensor: its shape, its weights, and the golden model.

The weights are fitted by bench/_pulse_model to the CirCor DigiScope recordings (Oliveira et al. 2022,
PhysioNet, ODC-By), to model-labelled recordings of the PhysioNet/CinC Challenge 2016 (Liu et al. 2016),
and to synthetic hearts and noises.
"""

import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from ...support.errors import HeartwireError
from .band_levels import BANDS

__all__ = ["HeartNetworkModel"]

WEIGHTS = Path(__file__).with_name("heart_network.npz")
#: Changes with the meaning of the inputs, the layers or the outputs.
FORMAT_VERSION = 1

CHANNELS = 24
#: The outputs. Three are natural logarithms of odds, in sixteenths: that an S1 or an S2 is centred here,
#: and that there is a heart at all. The offset is the time from this frame to the sound's centre, in 2 ms.
S1, S2, HEART, OFFSET = range(4)
#: A weight is an odd number from -15 to 15, over 2**WEIGHT_BITS.
WEIGHT_BITS = 6
#: A value in the network is a 16-bit number. It has this many more fraction bits than an input or an output.
GUARD_BITS = 4


class Layer(NamedTuple):
    inputs: int
    outputs: int
    #: How many frames old each tap is.
    ages: tuple[int, ...] = (0,)
    #: The age of the input that is added to the output, which is thus that much later. None for no addition.
    kept: int | None = None


#: For each hidden layer, how far it looks back and how far ahead, in frames.
_REACHES = ((1, 1), (2, 2), (4, 4), (8, 8), (16, 12), (40, -20), (9, 7), (58, -29), (3, 2))


def _hidden(back: int, ahead: int) -> Layer:
    """A layer that would look ahead by a negative number of frames has two taps in the past."""
    late = max(ahead, 0)
    return Layer(CHANNELS, CHANNELS, (0, abs(ahead), late + back), late)


#: Every layer but the first takes negative inputs as zero.
LAYERS = (Layer(2 * BANDS, CHANNELS), *(_hidden(*reach) for reach in _REACHES), Layer(CHANNELS, 4))
#: The outputs describe the frame that came this many before the newest.
AHEAD = sum(layer.kept or 0 for layer in LAYERS)


@functools.cache
def load_weights(path: Path) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each layer, its weights as [outputs, taps, inputs], and its biases."""
    with np.load(path) as stored:
        if stored["format_version"] != FORMAT_VERSION:
            raise HeartwireError(f"{path} is from another version of Heartwire; install it again")
        return [(stored[f"weights_{n}"], stored[f"biases_{n}"]) for n in range(len(LAYERS))]


class HeartNetworkModel:
    """The golden model of `heart_network`. It starts from reset, and keeps its state between runs."""

    def __init__(self) -> None:
        self._weights = load_weights(WEIGHTS)
        self._pasts = [np.zeros((max(layer.ages), layer.inputs)) for layer in LAYERS]

    def run(self, levels: npt.ArrayLike) -> np.ndarray:
        """Turn `levels`, as [frames, 18], into results, as [frames, 4]: S1, S2, heart and offset."""
        # Doubles hold all these integers exactly.
        values = np.asarray(levels, float).reshape(-1, LAYERS[0].inputs) * 2**GUARD_BITS
        count = len(values)
        for n, (layer, (weights, biases)) in enumerate(zip(LAYERS, self._weights, strict=True)):
            joined = np.vstack([self._pasts[n], values])
            oldest = max(layer.ages)
            self._pasts[n] = joined[count:].copy()
            active = np.maximum(joined, 0) if n else joined
            total = sum(
                active[oldest - age :][:count] @ weights[:, tap].T for tap, age in enumerate(layer.ages)
            )
            values = total // 2**WEIGHT_BITS + biases
            if layer.kept is not None:
                values += joined[oldest - layer.kept :][:count]
            values = values.clip(-(2**15), 2**15 - 1)
        return (values.astype(np.int64) >> GUARD_BITS).clip(-128, 127)
