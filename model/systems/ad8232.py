"""An AD8232 ECG module behind an MCP3202, on the heart-sound sensor's link."""

from dataclasses import dataclass, replace

import numpy as np
import numpy.typing as npt
from scipy import signal

from ...support.parameters import check_real
from ..transport.packet import StreamFormat
from .pcg import WordLink

__all__ = ["Ad8232"]

#: The options of the stream hold the full scale at the electrodes, in microvolts, from this bit up.
SCALE_SHIFT = 8
#: The module's pass band, in hertz. It has two poles at each end.
BAND_HZ = 0.5, 40.0


@dataclass(frozen=True, kw_only=True)
class Ad8232(WordLink):
    """The parameters of the `ad8232` system: an AD8232 ECG module behind an MCP3202, on the heart-sound link.

    Words alternate between the converter's channels, as in `Pcg`. Those of CH0 hold the ECG, and those of CH1
    say which electrodes are off.

    Args:
        frame, clocks_per_bit, checked: As for `Pcg`.
        sample_hz: The ECG's sample rate.
        amplifier_gain: The module's gain. With `supply_v`, it sets the scale in millivolts.
        supply_v: The converter's supply, which is its reference.

    Raises:
        ParameterError: A value is out of range.
    """

    name = "ad8232"
    wire_id = 8
    signal = "ecg"

    sample_hz: float = 500.0
    amplifier_gain: float = 1100.0
    supply_v: float = 3.3

    def __post_init__(self) -> None:
        super().__post_init__()
        check_real("amplifier_gain", self.amplifier_gain, 10, 10_000)
        check_real("supply_v", self.supply_v, 2.7, 3.5)

    @property
    def full_scale_mv(self) -> float:
        """The voltage between the electrodes that takes the converter from its middle to its top."""
        return round(1e6 * self.supply_v / 2 / self.amplifier_gain) / 1000

    @property
    def band(self) -> np.ndarray:
        """The module's filters as second-order sections at `sample_hz`, taken as Butterworth's."""
        ends = zip(BAND_HZ, ("highpass", "lowpass"), strict=True)
        return np.vstack([signal.butter(2, hz, kind, fs=self.sample_hz, output="sos") for hz, kind in ends])

    def stream_format(self) -> StreamFormat:
        format = super().stream_format()
        return replace(format, options=format.options | round(1000 * self.full_scale_mv) << SCALE_SHIFT)


def status_codes(off: npt.ArrayLike) -> np.ndarray:
    """CH1's codes: the bits 1, 0, LO+ and LO-, three times. `off` is 1 for RA (LO-), plus 2 for LA (LO+)."""
    return (0b1000 | np.asarray(off, np.uint16)) * np.uint16(0x111)
