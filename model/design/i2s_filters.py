"""The filters of `i2s_front_end`: their design, their coefficients and their word lengths."""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import numpy.typing as npt
from scipy import signal

from ...support.parameters import check_choice, check_int, check_real
from ..converters.i2s_interface import SCK_RANGE_HZ, I2sSettings
from .sections import design_sections, response

__all__ = ["I2sFilters"]

#: The bits of an output sample. Full scale is the microphone's own, 120 dB SPL.
WIDTH = 20
#: The bits that the filters keep below an output sample's lowest.
GUARD_BITS = 9
#: Coefficients are integers over 2**SHIFT.
SHIFT = 16
#: The output periods after reset in which the filters' memory is cleared, and the input ignored.
CLEARING = 2
#: For each filter set: the highest output rate, and the middle of the pass band.
_SETS = {"heart": (2000, 200.0), "lung": (9600, 700.0)}
FILTER_SETS = tuple(_SETS)
#: The low-pass needs less precision, and each bit of it costs a clock in every frame.
_LOWPASS_SHIFT = 15


class Coefficients(NamedTuple):
    """Rows of b0 b1 b2 a0 a1 a2, where a0 is 2**SHIFT."""

    lowpass: np.ndarray
    highpass: np.ndarray


@dataclass(frozen=True, kw_only=True)
class I2sFilters:
    """The parameters of `i2s_front_end`, and the design of its filters.

    A low-pass runs at the microphones' rate. One of its results in every `ratio` goes on to a high-pass,
    which also undoes the microphones' roll-off.

    Args:
        filters, corner_hz, channels, startup_s, clock_hz: As for `I2sFrontEnd`.

    Raises:
        ParameterError: A value is out of range.
    """

    filters: str = "heart"
    corner_hz: float = 60.0
    channels: int = 2
    startup_s: float = 0.25
    clock_hz: float = 12e6

    def __post_init__(self) -> None:
        check_choice("filters", self.filters, FILTER_SETS)
        check_real("corner_hz", self.corner_hz, 0, 120)
        check_int("channels", self.channels, 1, 2)
        check_real("startup_s", self.startup_s, 0, 1)
        # From here up, a slot has the 128 clocks that the filters need.
        check_real("clock_hz", self.clock_hz, 4 * SCK_RANGE_HZ[0], 1e9)

    @functools.cached_property
    def i2s(self) -> I2sSettings:
        """The interface, which passes every word: the filters settle while the microphones wake."""
        return I2sSettings(clock_hz=self.clock_hz, startup_s=0)

    @property
    def ratio(self) -> int:
        """I2S frames in a period of the output."""
        return math.ceil(self.i2s.frame_hz / _SETS[self.filters][0])

    @property
    def sample_hz(self) -> float:
        """The output's rate. From 12 MHz it is 1,953.125 Hz for `heart` and 9,375 Hz for `lung`."""
        return self.i2s.frame_hz / self.ratio

    @property
    def startup_samples(self) -> int:
        """The output samples after reset that are withheld."""
        return max(math.ceil(self.startup_s * self.sample_hz), CLEARING)

    @property
    def kept_frame(self) -> int:
        """The frame of each output period whose low-pass result is kept.

        The high-pass takes one section in that frame and in each later one, and so ends with the period.
        """
        return self.ratio - len(self.coefficients.highpass)

    @functools.cached_property
    def coefficients(self) -> Coefficients:
        """The sections of the low-pass and of the high-pass, as integers."""
        lowpass, highpass = self._ideal()
        middle_hz = _SETS[self.filters][1]
        gain = abs(response(lowpass, middle_hz, self.i2s.frame_hz)[0])
        # A power of two costs one addition, so each section's gain is one. The last makes up for them.
        lowpass[:, :3] /= lowpass[:, :1]
        for n, row in enumerate(lowpass, 1):
            row[:3] /= 2.0 ** round(math.log2(abs(response(lowpass[:n], 0, 1)[0])))
        low = _rounded(lowpass, _LOWPASS_SHIFT)
        gain *= highpass[:, 0].prod() / abs(response(low / 2**SHIFT, middle_hz, self.i2s.frame_hz)[0])
        # The microphone's roll-off is a zero at 0 Hz and a pole. Its zero takes the place of one of the
        # high-pass's own, which moves onto its pole, so the two together are the high-pass that was wanted.
        warped = math.tan(math.pi * self.corner_hz / self.sample_hz)
        high = _rounded(highpass, SHIFT)
        pole = round((1 - warped) / (1 + warped) * 2**SHIFT)
        scale = round(gain * (1 + warped) * 2**10)
        high[:, :3] = np.array([1, -2, 1]) << SHIFT
        high[0, 1:3] = -(2**SHIFT) - pole, pole
        high[-1, :3] = scale * np.array([1, -2, 1]) << SHIFT - 10
        return Coefficients(low, high)

    @functools.cached_property
    def state_width(self) -> int:
        """The bits of each section's output. No input can overflow them."""
        wave = signal.unit_impulse(round(self.i2s.frame_hz / 2) // self.ratio * self.ratio)
        largest = 1.0
        for sections, step in zip(self.coefficients, (1, self.ratio), strict=True):
            for row in sections / 2**SHIFT:
                wave = signal.lfilter(row[:3], row[3:], wave.reshape(-1, step), axis=0).ravel()
                largest = max(largest, np.abs(wave).sum())
        return WIDTH + GUARD_BITS + math.ceil(math.log2(1.01 * largest))

    def response(self, hz: npt.ArrayLike) -> np.ndarray:
        """The complex gain from a microphone's words to the output, at the frequencies `hz`."""
        low = self.coefficients.lowpass / 2**SHIFT
        high = self.coefficients.highpass / 2**SHIFT
        return response(low, hz, self.i2s.frame_hz) * response(high, hz, self.sample_hz)

    @property
    def delay_s(self) -> float:
        """From a word to the output: the group delay in the middle of the pass band.

        Output period n has the time n / `sample_hz` after the first frame, withheld periods included.
        """
        below, above = self.response(_SETS[self.filters][1] + np.r_[-0.5, 0.5])
        return float(np.angle(below / above)) / (2 * math.pi) - self.kept_frame / self.i2s.frame_hz

    def _ideal(self) -> tuple[np.ndarray, np.ndarray]:
        """The high-passes and the lung's low-pass are those of the `lung` system's sets."""
        frame_hz = self.i2s.frame_hz
        highpass = functools.partial(design_sections, kind="highpass", rate_hz=self.sample_hz)
        if self.filters == "heart":
            lowpass = signal.ellip(6, 0.1, 70, 700, fs=frame_hz, output="sos")
            return lowpass, highpass(family="bessel", order=4, corner_hz=25)
        lowpass = signal.butter(6, 2000, fs=frame_hz, output="sos")
        return lowpass, highpass(family="bessel-phase", order=6, corner_hz=80)


def _rounded(sections: np.ndarray, bits: int) -> np.ndarray:
    """Integers over 2**SHIFT, good to `bits` places. A low pole is set by a1 + a2, so that is rounded."""
    integers = np.rint(sections * 2**bits).astype(np.int64)
    integers[:, 4] = np.rint(sections[:, 4:].sum(axis=1) * 2**bits) - integers[:, 5]
    return integers << SHIFT - bits
