"""The golden model of the whole heart-sound detector: denoiser, band levels, network and beat tracker."""

from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from ..filters import live_denoiser
from ..filters.live_denoiser import LiveDenoiserModel
from . import band_levels
from .band_levels import BandLevelsModel
from .beat_combiner import Events
from .beat_tracker import BeatTrackerModel
from .heart_network import HeartNetworkModel

__all__ = ["PulseDetectorModel", "Stages"]


class Stages(NamedTuple):
    """What each core of the `pulse` sensor gives for a stretch of input.

    Args:
        cleaned: The samples from `live_denoiser`.
        levels: The output of `band_levels`, as [frames, 18].
        results: The output of `heart_network`, as [frames, 4].
        events: The events from `beat_tracker`.
    """

    cleaned: np.ndarray
    levels: np.ndarray
    results: np.ndarray
    events: Events


def samples_heard(frames: np.ndarray) -> np.ndarray:
    """How many pairs of samples the sensor has taken by the time that it can work on each of `frames`."""
    needed = band_levels.FRAME + band_levels.HOP * frames
    return needed + -needed % live_denoiser.HOP


class PulseDetectorModel:
    """The golden models of the `pulse` sensor's four cores in a row. It keeps its state between runs.

    Args:
        sample_hz: The sample rate, from 1,800 to 2,200. The network was fitted at 2,000.

    Raises:
        ParameterError: A value is out of range.
    """

    def __init__(self, *, sample_hz: float = 2000.0) -> None:
        self._tracker = BeatTrackerModel(sample_hz=sample_hz)
        self._denoiser = LiveDenoiserModel(sample_hz=sample_hz)
        self._bands = BandLevelsModel()
        self._network = HeartNetworkModel()

    def run(self, pairs: npt.ArrayLike) -> Stages:
        """Take `pairs` of signed 16-bit samples as [frames, 2], chest first, and give each core's output.

        Raises:
            InputError: The samples have another shape, or are not 16-bit integers.
        """
        cleaned = self._denoiser.run(pairs)
        levels = self._bands.run(cleaned)
        results = self._network.run(levels)
        return Stages(cleaned, levels, results, self._tracker.run(results))
