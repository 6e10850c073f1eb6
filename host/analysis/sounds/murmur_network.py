"""Small convolutional networks that find a murmur, and its timing, in the levels of some heart cycles.

Their weights are fitted by bench/_murmur_model to the CirCor DigiScope recordings (Oliveira et al. 2022),
to healthy adults of the PhysioNet/CinC Challenge 2016 (Liu et al. 2016) and to synthetic murmurs.
"""

from pathlib import Path

import numpy as np
from scipy import special

from ..detection.network import forward, load_weights
from .bands import PHASES

#: The outputs after the first, which is the log-odds of a murmur.
TIMINGS = ("early systole", "mid systole", "late systole", "all of systole", "diastole")
#: Each layer looks this many steps of the cycle to either side.
DILATIONS = (1, 2, 4, 8)
#: The steps of the cycles before and after that the networks see too, so that S1 is heard whole.
WRAP = 4

WEIGHTS = Path(__file__).with_name("murmur_network.npz")
#: Changes with the meaning of the features or the layers.
FORMAT_VERSION = 1
#: The networks to average. There is one for each fold of the cross-validation, which it has not heard.
MEMBERS = (0, 1, 2, 3, 4)

#: A band is taken to be empty this many decibels under the loudest sound, so that it holds no pattern.
_RANGE_DB = 75
#: A band's background is the mean level of its quietest steps, of which this is the number.
_QUIET_STEPS = 6
#: The decibels that are one unit of the features. Greater differences are compressed.
_UNIT_DB = 4


def features(levels: np.ndarray) -> np.ndarray:
    """The inputs [steps, features], from decibels as [cycles, PHASES, bands].

    Each is a difference between levels in one band, so a device's frequency response cancels out of it.
    A murmur comes in every cycle and noise does not, so each step's levels are sorted, and the quiet,
    the middle and the loud third of them are averaged apart.
    """
    thirds = np.array([third.mean(axis=0) for third in np.array_split(np.sort(levels, axis=0), 3)])
    quiet, middle, loud = np.maximum(thirds, thirds[1].max() - _RANGE_DB)
    differences = [
        quiet - _background(quiet),
        middle - _background(middle),
        middle - middle.max(axis=0),
        loud - quiet,
    ]
    angle = 2 * np.pi * np.arange(PHASES) / PHASES
    # Chance alone gives differences that shrink with the root of the number of cycles.
    chance = np.full(PHASES, 3 / np.sqrt(len(levels)))
    place = [np.cos(angle), np.sin(angle), np.cos(2 * angle), np.sin(2 * angle)]
    inputs = np.column_stack([np.arcsinh(np.hstack(differences) / _UNIT_DB), *place, chance])
    return inputs[np.arange(-WRAP, PHASES + WRAP) % PHASES].astype(np.float32)


def _background(levels: np.ndarray) -> np.ndarray:
    return np.sort(levels, axis=0)[:_QUIET_STEPS].mean(axis=0)


def predict(levels: np.ndarray) -> tuple[float, np.ndarray]:
    """The probability of a murmur, and that of each of `TIMINGS` if there is one."""
    stored = load_weights(WEIGHTS, FORMAT_VERSION)
    inputs = features(levels)
    outputs = []
    for member in MEMBERS:
        weights = {name: values[member] for name, values in stored.items()}
        outputs.append(forward(weights, DILATIONS, inputs).mean(axis=0))
    logits = np.mean(outputs, axis=0, dtype=float)
    return float(special.expit(logits[0])), special.softmax(logits[1:])
