"""The golden model of the heart-sound sensor: its frame table, as pins."""

import numpy as np
import numpy.typing as npt

from ...support.errors import InputError, ParameterError
from ...support.parameters import check_choice, check_int
from ..link.checked_words import BLOCK_WORDS, checked_words
from ..link.manchester import half_bits

__all__ = ["TAGS", "PcgSensorModel"]

#: The tag of each converter channel: CH0 (chest) and CH1 (ambient). The first frame is CH1's.
TAGS = (0xA, 0xF)

# One character per count. Count 21 is seen only with the long reset, for one clock.
_CS_N = "1110000000000000000000"
_DIN_CH1 = "1111111111111111111111"
_DIN_CH0 = "0101101001011010010110"


def check_timing(frame: int, clocks_per_bit: int) -> None:
    """Refuse a frame or a bit length that no sensor has."""
    check_int("frame", frame, 20, 21)
    check_int("clocks_per_bit", clocks_per_bit, 2, 1 << 20)
    if clocks_per_bit % 2:
        raise ParameterError(f"clocks_per_bit must be even, not {clocks_per_bit}")


def line_lag(clocks_per_bit: int) -> int:
    """Clocks by which the line lags the count: a quarter of a bit, rounded up."""
    return -(-clocks_per_bit // 4)


def checked_codes(codes: npt.ArrayLike) -> np.ndarray:
    """`codes` as a flat array, if a 12-bit converter could have given them."""
    flat = np.ravel(codes)
    if flat.size and (flat.dtype.kind not in "iu" or flat.min() < 0 or flat.max() > 4095):
        raise InputError(
            f"codes must be whole numbers from 0 to 4,095, not {flat.dtype} from {flat.min()} to {flat.max()}"
        )
    return flat.astype(np.uint16)


class PcgSensorModel:
    """The golden model of `pcg_sensor` and `pcg_sensor_ripple`: their pins before each rising clock edge.

    `run` and `line` take the converter's 12-bit code for each frame, and give `frame_clocks` values for each.
    A call carries on where the last one stopped, so the last `lag` clocks of a word come with the next frame.

    Args:
        frame, clocks_per_bit, checked: As for `PcgSensor`.
        long_reset: As for `PcgSensorRipple`.

    Raises:
        ParameterError: A value is out of range.
    """

    def __init__(
        self, *, frame: int = 21, clocks_per_bit: int = 4, long_reset: bool = False, checked: bool = False
    ) -> None:
        check_choice("checked", checked, (0, 1))
        check_timing(frame, clocks_per_bit)
        check_choice("long_reset", long_reset, (0, 1))
        if long_reset and (frame, clocks_per_bit) != (21, 4):
            raise ParameterError("long_reset needs frame=21 and clocks_per_bit=4, as in the ripple circuit")
        self.frame_clocks = frame * clocks_per_bit + int(long_reset)
        #: Clocks by which `tx` lags the count.
        self.lag = line_lag(clocks_per_bit)
        #: Frames given so far.
        self.frames = 0
        # Which half count each clock of a frame lies in.
        self._half = 2 * (21 - frame) + np.arange(self.frame_clocks) // (clocks_per_bit // 2)
        self._late = np.ones(self.lag, np.uint8)
        self._checked = checked
        # The latest codes, as far back as check bits reach.
        self._earlier = np.zeros(2 * BLOCK_WORDS, np.uint16)

    @property
    def count(self) -> np.ndarray:
        """The count on each clock of a frame."""
        return self._half // 2

    def words(self, codes: npt.ArrayLike) -> np.ndarray:
        """The 16-bit words that the next frames would carry for `codes`. The model does not advance."""
        words = checked_codes(codes)
        if self._checked:
            return checked_words(words, self.frames, self._earlier)
        words[self.frames % 2 :: 2] |= TAGS[1] << 12
        words[1 - self.frames % 2 :: 2] |= TAGS[0] << 12
        return words

    def line(self, codes: npt.ArrayLike) -> np.ndarray:
        """Give only `tx` for these `codes`."""
        words = self.words(codes)
        levels = np.ones((len(words), 44), np.uint8)
        levels[:, 2:42] = half_bits(words)
        line = np.concatenate([self._late, levels.take(self._half, axis=1).ravel()])
        self._late = line[-self.lag :].copy()
        self.frames += len(words)
        self._earlier = np.r_[self._earlier, words[-2 * BLOCK_WORDS :] & 0xFFF][-2 * BLOCK_WORDS :]
        return line[: -self.lag]

    def run(self, codes: npt.ArrayLike) -> dict[str, np.ndarray]:
        """Give every pin for these `codes`, by port name. `adc_dout` is 0 where a converter's would float."""
        words = self.words(codes)
        count = self.count
        dout = np.zeros((len(words), 22), np.uint8)
        dout[:, 8:20] = words[:, None] >> np.arange(11, -1, -1, dtype=np.uint16) & 1
        din = np.stack([_row(_DIN_CH0)[count], _row(_DIN_CH1)[count]])
        return {
            "adc_cs_n": np.tile(_row(_CS_N)[count], len(words)),
            "adc_clk": np.tile((self._half % 2).astype(np.uint8), len(words)),
            "adc_din": din[words >> 12 & 1].ravel(),
            "adc_dout": dout.take(count, axis=1).ravel(),
            "tx": self.line(codes),
        }


def _row(text: str) -> np.ndarray:
    return np.array(list(text), np.uint8)
