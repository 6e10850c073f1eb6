"""The whole wavelet detector: its parameters, and its golden model."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from ...support.parameters import check_choice, check_int
from .beat_combiner import BeatCombinerModel, Events
from .scale_detector import FLOOR, LARGEST_THRESHOLD, ScaleDetectorModel
from .wavelet_bank import CENTRES_HZ, WaveletBankModel

__all__ = ["Detected", "QrsDetectorModel", "Thresholds"]


@dataclass(frozen=True, kw_only=True)
class Thresholds:
    """The parameters of `qrs_detector`.

    Args:
        floor, positive_first: As for `QrsDetector`.
        threshold_96, threshold_48, threshold_24, threshold_12, threshold_6: As for `QrsDetector`.

    Raises:
        ParameterError: A value is out of range.
    """

    floor: int = FLOOR
    threshold_96: int = 0
    threshold_48: int = 0
    threshold_24: int = 0
    threshold_12: int = 0
    threshold_6: int = 0
    positive_first: bool = False

    def __post_init__(self) -> None:
        for name in "floor", *(f"threshold_{hz}" for hz in CENTRES_HZ):
            check_int(name, getattr(self, name), 0, LARGEST_THRESHOLD)
        check_choice("positive_first", self.positive_first, (False, True))

    @property
    def by_scale(self) -> tuple[int, ...]:
        """The five thresholds, from 96 Hz down."""
        return tuple(getattr(self, f"threshold_{hz}") for hz in CENTRES_HZ)


class Detected(NamedTuple):
    """All that `qrs_detector` gives for a stretch of input.

    Args:
        coefficients: The wavelet coefficients, as [samples, scales]. They are `wavelet_bank.DELAY` samples
            behind the input.
        pulses: Whether each scale fired, in the same shape as `coefficients`.
        events: The R and T events.
    """

    coefficients: np.ndarray
    pulses: np.ndarray
    events: Events


class QrsDetectorModel:
    """The golden model of `qrs_detector`. It starts from reset, and keeps its state between runs.

    Args:
        thresholds: The core's parameters. By default every threshold adapts.
    """

    def __init__(self, thresholds: Thresholds | None = None) -> None:
        self._thresholds = thresholds or Thresholds()
        self._bank = WaveletBankModel()
        self._combiner = BeatCombinerModel()
        self._scales = ScaleDetectorModel(
            floor=self._thresholds.floor, positive_first=self._thresholds.positive_first
        )

    def run(self, samples: npt.ArrayLike) -> Detected:
        """All that the detector gives for these signed 16-bit `samples`."""
        coefficients = self._bank.run(samples)
        pulses = self._scales.run(coefficients, self._thresholds.by_scale)
        return Detected(coefficients, pulses, self._combiner.run(coefficients, pulses))
