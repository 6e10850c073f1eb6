"""A Holter recorder: an AD8232 module's ECG, as FLAC in the board's own flash."""

from dataclasses import dataclass

import numpy as np

from ..storage.flac import FlacFormat, crc16
from ..storage.flac_encoder import FlacEncoderModel
from .ad8232 import Ad8232
from .logged import Logged
from .pcg import MID_CODE

__all__ = ["Holter"]

#: A frame lasts 2 s. A power cut can spoil a page of the flash, and the frames in one page last under 10 s.
FORMAT = FlacFormat(block=512, sample_hz=250)
#: The conversions that are added up to make a sample.
OVERSAMPLING = 2
#: A sample of this size stands for the module's full scale. The ECG's samples stay under it.
FULL_SCALE = 512
#: A marker's record begins with this byte. No FLAC frame does.
MARKER = ord("M")
#: The bytes of a marker's record: `MARKER`, the number of its sample in four bytes, and a CRC-16.
MARKER_BYTES = 7
#: A press of the button counts after it has been up for this many samples, so that bounces do not.
RELEASED = 32
#: The bits that a sample of an ordinary ECG takes in the log. docs/validation/holter.md has the measurement.
USUAL_BITS = 4.5


@dataclass(frozen=True, kw_only=True)
class Holter(Logged):
    """The parameters of the `holter` system: a recorder that keeps a day of ECG in the board's own flash.

    Args:
        log_start, log_end: The log's first address in the flash, and the address after its last. `build`
            takes them from the board. The defaults are an iCEBreaker's.
        amplifier_gain, supply_v: As for `Ad8232`.

    Raises:
        ParameterError: A value is out of range.
    """

    name = "holter"
    wire_id = 10
    signal = "ecg"

    amplifier_gain: float = 1100.0
    supply_v: float = 3.3

    def __post_init__(self) -> None:
        super().__post_init__()
        self.front_end()

    def front_end(self) -> Ad8232:
        """The module and its converter."""
        return Ad8232(
            frame=20,
            clocks_per_bit=2,
            sample_hz=OVERSAMPLING * FORMAT.sample_hz,
            amplifier_gain=self.amplifier_gain,
            supply_v=self.supply_v,
        )

    @property
    def logs(self) -> bool:
        """Always true, since it has neither a radio nor a serial port."""
        return True

    @property
    def tag(self) -> int:
        """The system's number, and the full scale in microvolts."""
        return super().tag | round(1000 * self.front_end().full_scale_mv)

    @property
    def bytes_per_hour(self) -> float:
        """What an hour of an ordinary ECG adds to the log."""
        return 3600 * FORMAT.sample_hz * USUAL_BITS / 8


def holter_samples(codes: np.ndarray, off: np.ndarray) -> np.ndarray:
    """The samples that the converter's `codes` make. `off` is 1 for RA, plus 2 for LA, at each conversion.

    While an electrode is off, the sample is `FULL_SCALE` + `off`.
    """
    sums = (codes.astype(np.int64) - MID_CODE).reshape(-1, OVERSAMPLING).sum(axis=1)
    off = off[OVERSAMPLING - 1 :: OVERSAMPLING]
    return np.where(off, FULL_SCALE + off, sums // (OVERSAMPLING * MID_CODE // FULL_SCALE))


class HolterModel:
    """The golden model of the recorder, from its samples to the records for the log."""

    def __init__(self) -> None:
        self._encoder = FlacEncoderModel(FORMAT)
        self._samples = 0
        self._frames = 0
        self._last_down = -1
        #: The sample of the first press in each block whose frame is still to come.
        self._presses: dict[int, int] = {}

    def run(self, samples: np.ndarray, pressed: np.ndarray) -> list[bytes]:
        """Take samples, with whether the button is down at each. Gives frames, and markers after them."""
        if not self._samples:
            # The recording begins once both electrodes are on.
            begun = np.logical_or.accumulate(samples <= FULL_SCALE)
            samples = samples[begun]
            pressed = pressed[begun]
        for sample in (self._samples + np.flatnonzero(pressed)).tolist():
            if sample - self._last_down > RELEASED:
                self._presses.setdefault(sample // FORMAT.block, sample)
            self._last_down = sample
        self._samples += len(samples)
        records = []
        for frame in self._encoder.run(samples):
            records.append(frame)
            if self._frames in self._presses:
                marker = bytes([MARKER]) + self._presses.pop(self._frames).to_bytes(4)
                records.append(marker + crc16(marker).to_bytes(2))
            self._frames += 1
        return records
