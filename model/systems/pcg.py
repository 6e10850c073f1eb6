"""The wireless heart-sound sensor: two microphones, an LTC1288 and Manchester words."""

from dataclasses import dataclass

from ...support.errors import ParameterError
from ...support.parameters import check_choice, check_int, check_real
from ..converters.pcg_sensor import TAGS as _CHANNEL_TAGS
from ..converters.pcg_sensor import check_timing
from ..transport.packet import StreamFormat
from .parameters import Parameters

__all__ = ["Pcg"]

#: The tags of a sample pair's two words, in the order sent: CH1 (ambient), then CH0 (chest).
TAGS = _CHANNEL_TAGS[::-1]
CHANNELS = ("chest", "ambient")
#: The converter's bits.
BITS = 12
#: The converter's code for 0, which is also the number of codes in a full scale of 1.
MID_CODE = 2048
#: The bit of the stream's options that marks checked words. A record then has a third byte, which is 1 if
#: the word's parity was wrong.
CHECKED = 1
#: The receiver's samples per bit.
OVERSAMPLING = 16
#: The heart sound at the microphone of a person at rest, in millivolts from peak to peak.
_RESTING_MV = 25.0


@dataclass(frozen=True, kw_only=True)
class WordLink(Parameters):
    """`frame` counts per word, and `sample_hz` samples a second on each of two channels.

    With `checked`, the words carry an error-correcting code, which the host decodes.
    """

    frame: int = 21
    clocks_per_bit: int = 4
    sample_hz: float = 2000.0
    checked: bool = False

    def __post_init__(self) -> None:
        check_timing(self.frame, self.clocks_per_bit)
        check_int("clocks_per_bit", self.clocks_per_bit, 2, 1024)
        check_choice("checked", self.checked, (False, True))
        # The LTC1288's clock, which is the bit rate, goes up to 120 kHz.
        check_real("sample_hz", self.sample_hz, 250, 120_000 // (2 * self.frame))

    @property
    def bit_rate(self) -> float:
        return 2 * self.frame * self.sample_hz

    def stream_format(self) -> StreamFormat:
        return StreamFormat(
            system=self.wire_id,
            record_bytes=3 if self.checked else 2,
            tick_hz=OVERSAMPLING * self.bit_rate,
            period=OVERSAMPLING * self.frame,
            options=CHECKED if self.checked else 0,
        )


@dataclass(frozen=True, kw_only=True)
class Pcg(WordLink):
    """The parameters of the `pcg` system: a wireless heart-sound sensor with two microphones.

    PCG stands for phonocardiogram, a recording of heart sounds. The last three parameters are for simulation
    alone.

    Args:
        frame: The bit times from one word to the next, 21 or 20.
        clocks_per_bit: The sensor's clocks in each bit, an even number.
        sample_hz: The sample rate of each of the two channels.
        checked: Whether the words carry an error-correcting code, which the host decodes.
        circuit: "synchronous", or "ripple" for the published circuit.
        front_end: "none", or the analogue circuit to put before the converter: "bessel", "gmc" or
            "gmc_designed".
        microphone_mv: With a front end, the chest microphone's output from peak to peak.

    Raises:
        ParameterError: A value is out of range.
    """

    name = "pcg"
    wire_id = 1
    signal = "pcg"

    circuit: str = "synchronous"
    front_end: str = "none"
    microphone_mv: float = _RESTING_MV

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("circuit", self.circuit, ("synchronous", "ripple"))
        check_choice("front_end", self.front_end, ("none", "bessel", "gmc", "gmc_designed"))
        check_real("microphone_mv", self.microphone_mv, 0.1, 3000)
        if self.circuit == "ripple" and (self.frame, self.clocks_per_bit, self.checked) != (21, 4, False):
            raise ParameterError("circuit=ripple has only frame=21, clocks_per_bit=4 and checked=0")
        if self.front_end == "none" and self.microphone_mv != _RESTING_MV:
            raise ParameterError("microphone_mv needs a front end, such as front_end=bessel")
