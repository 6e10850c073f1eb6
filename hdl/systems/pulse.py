"""The heart-sound sensor that sends only beats, and its receiver, as designs for boards."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...model.filters.live_denoiser import WIDTH
from ...model.systems.pcg import Pcg
from ...model.systems.pulse import Pulse
from ...support.errors import ParameterError
from ..converters.i2s_front_end import I2sFrontEnd
from ..detector.beat_combiner import EVENT
from ..detector.pulse_detector import SLOWEST_CLOCK_HZ, PulseDetector
from ._converter import SAMPLES, Converter
from ._log import BeatLog
from ._pins import pass_pins, pins_of
from .design import Clocking, Design, Part
from .parts import converter, i2s_microphones
from .qrs import event_line, event_receiver, event_sender

#: The LED is lit for about this long at each S1.
_FLASH_S = 0.09


class _I2s(wiring.Component):
    """The top 16 bits of each microphone's samples, which take turns: chest, then ambient."""

    def __init__(self, clocking: Clocking) -> None:
        self._front_end = I2sFrontEnd(clock_hz=clocking.clock_hz)
        super().__init__({"i2s_sck": Out(1), "i2s_ws": Out(1), "i2s_sd": In(1), "o": SAMPLES})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.front_end = front_end = self._front_end
        pair = front_end.o.payload
        second = Signal()
        m.d.sync += second.eq(front_end.o.valid)
        m.d.comb += [
            *pass_pins(self, front_end, ("i2s_sck", "i2s_ws", "i2s_sd")),
            self.o.valid.eq(front_end.o.valid | second),
            self.o.payload.eq(Mux(second, pair.ambient, pair.chest)[-WIDTH:]),
        ]
        return m


class _Radio(wiring.Component):
    """The event sender. The LED flashes as each S1 is sent."""

    i: In(stream.Signature(EVENT))
    tx: Out(1)
    radio_on: Out(1)
    led: Out(1)

    def __init__(self, system: Pulse, clocking: Clocking) -> None:
        self._sender = event_sender(system, clocking)
        self._flash = round(_FLASH_S * clocking.clock_hz)
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.sender = sender = self._sender
        wiring.connect(m, wiring.flipped(self.i), sender.i)
        lit = Signal(range(-1, self._flash + 1), init=-1)
        m.d.comb += [*pass_pins(self, sender, ("tx", "radio_on")), self.led.eq(lit >= 0)]
        with m.If(sender.i.valid & ~sender.i.p.t_wave):
            m.d.sync += lit.eq(self._flash)
        with m.Elif(self.led):
            m.d.sync += lit.eq(lit - 1)
        return m


class _Sensor(wiring.Component):
    """Microphones and detector, whose beats go to a radio or to the flash."""

    def __init__(self, system: Pulse, clocking: Clocking) -> None:
        if clocking.clock_hz < SLOWEST_CLOCK_HZ:
            raise ParameterError(
                f"pulse_sensor needs a clock of {SLOWEST_CLOCK_HZ:,.0f} Hz or more, "
                f"not {clocking.clock_hz:,.0f}"
            )
        self._detector = PulseDetector(sample_hz=system.sample_hz(clocking.clock_hz))
        if system.microphones == "i2s":
            self._microphones: Any = _I2s(clocking)
        else:
            self._microphones = Converter(Pcg(frame=20), clocking)
        self._outlet = BeatLog(system, clocking) if system.logs else _Radio(system, clocking)
        super().__init__({**pins_of(self._microphones), **pins_of(self._outlet)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.microphones = microphones = self._microphones
        m.submodules.detector = detector = self._detector
        m.submodules.outlet = outlet = self._outlet
        wiring.connect(m, detector.o, outlet.i)
        m.d.comb += [
            detector.i.valid.eq(microphones.o.valid),
            detector.i.payload.eq(microphones.o.payload),
            *pass_pins(self, microphones, pins_of(microphones)),
            *pass_pins(self, outlet, pins_of(outlet)),
        ]
        return m


def _parts(system: Pulse) -> list[Part]:
    if system.microphones == "i2s":
        return i2s_microphones()
    return [converter("LTC1288 or MCP3202", "the chest microphone", "the ambient microphone")]


DESIGNS = [
    Design(
        name="pulse_sensor",
        summary="beats-only heart-sound sensor, for a UP5K: two microphones, denoiser and network to radio",
        system=Pulse,
        make=_Sensor,
        needs_usual_clock=True,
        parts=_parts,
        line=event_line,
        has_uart=False,
        notes=(
            "For two I2S microphones in place of the converter, set microphones=i2s.",
            "The LED flashes once for each beat, about 0.9 s after it.",
        ),
    ),
    Design(
        name="pulse_receiver",
        summary="receiver for pulse_sensor: radio to serial port",
        system=Pulse,
        make=event_receiver,
        line=event_line,
    ),
]
