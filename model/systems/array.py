"""The microphone array: sixteen microphones, sampled together, with a room microphone and an ECG."""

import functools
from dataclasses import dataclass

from ...support.parameters import check_choice, check_int, check_real
from ..converters.ad7865_controller import INPUTS, Ad7865Settings
from ..converters.pdm_array import MICROPHONES, PdmArraySettings
from ..converters.pdm_interface import CLOCK_RANGES
from ..transport.packet import StreamFormat
from ..transport.transport import TransportSettings
from .parameters import Parameters

__all__ = ["Array"]

CHANNELS = (*(f"mic{number}" for number in range(MICROPHONES)), "ambient", "ecg")
KINDS = ("analogue", "pdm")
#: A record is a 16-bit word for each channel. A converter's 14 bits stand at the top, and this bit
#: says that its chip did not answer.
MISSING = 1


@dataclass(frozen=True, kw_only=True)
class Array(Parameters):
    """The parameters of the `array` system: sixteen microphones that are sampled together.

    Args:
        microphones: "analogue" for microphones on AD7865 converters, or "pdm" for digital ones.
        converters: The number of AD7865s, 1 to 5. The fifth takes the ambient microphone and an ECG.
        gain_step: The gain of PDM microphones, 0 to 15, in steps of 3 dB.
        sample_hz: The sample rate that is wanted. `rate_hz` is the nearest that the clock allows.
        clock_hz: The gateware's clock.
        microphone_hz: The clock of PDM microphones.
        startup_s: Their bits are discarded for this long after reset.

    Raises:
        ParameterError: A value is out of range.
    """

    name = "array"
    wire_id = 5
    signal = "pcg"

    microphones: str = "analogue"
    converters: int = 5
    gain_step: int = 0
    sample_hz: float = 16_621.0
    clock_hz: float = 12e6
    microphone_hz: float = 1.2e6
    startup_s: float = 0.05

    def __post_init__(self) -> None:
        check_choice("microphones", self.microphones, KINDS)
        check_int("gain_step", self.gain_step, 0, 15)
        # Each kind of microphone leaves some of these unused, and then checks the rest more closely.
        check_int("converters", self.converters, 1, 5)
        check_real("microphone_hz", self.microphone_hz, *CLOCK_RANGES[PdmArraySettings.microphone])
        check_real("startup_s", self.startup_s, 0, 1)
        _ = self.front_end

    @functools.cached_property
    def front_end(self) -> Ad7865Settings | PdmArraySettings:
        """The parameters of the core that reads the microphones."""
        if self.microphones == "pdm":
            return PdmArraySettings(
                sample_hz=self.sample_hz,
                clock_hz=self.clock_hz,
                microphone_hz=self.microphone_hz,
                startup_s=self.startup_s,
            )
        return Ad7865Settings(converters=self.converters, sample_hz=self.sample_hz, clock_hz=self.clock_hz)

    @property
    def channels(self) -> int:
        """The number of channels in a record."""
        return MICROPHONES if self.microphones == "pdm" else min(INPUTS * self.converters, len(CHANNELS))

    @property
    def rate_hz(self) -> float:
        """The true sample rate."""
        return self.front_end.achieved_hz

    def stream_format(self) -> StreamFormat:
        return StreamFormat(
            system=self.wire_id,
            record_bytes=2 * self.channels,
            tick_hz=self.rate_hz,
            period=1,
            options=KINDS.index(self.microphones) | self.gain_step << 8,
        )

    def transport(self, baud: float) -> TransportSettings:
        """The parameters of its `packet_transport`, for a UART at `baud`."""
        return TransportSettings(
            format=self.stream_format(), clock_hz=self.clock_hz, baud=baud, steady_tick=True
        )
