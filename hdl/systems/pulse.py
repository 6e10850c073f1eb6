"""The heart-sound sensor that sends only beats, and its receiver, as designs for boards."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...model.filters.live_denoiser import WIDTH
from ...model.systems.pcg import BITS, Pcg
from ...model.systems.pulse import Pulse
from ...support.errors import ParameterError
from ..converters.i2s_front_end import I2sFrontEnd
from ..detector.pulse_detector import SLOWEST_CLOCK_HZ, PulseDetector
from ._pins import pass_pins
from .design import Clocking, Design, Part
from .parts import converter, i2s_microphones
from .pcg import PacedSensor
from .qrs import event_line, event_receiver, event_sender

#: Samples that cannot wait, which take turns: chest, then ambient.
_SAMPLES = Out(stream.Signature(signed(WIDTH), always_ready=True))
#: The LED is lit for about this long at each S1.
_FLASH_S = 0.09


class _Converter(wiring.Component):
    """The heart-sound sensor drives the converter, and its results are read beside it."""

    def __init__(self, clocking: Clocking) -> None:
        self._sensor = PacedSensor(Pcg(frame=20), clocking)
        pins = {name: member for name, member in self._sensor.signature.members.items() if name != "tx"}
        super().__init__({**pins, "o": _SAMPLES})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.sensor = sensor = self._sensor
        m.d.comb += pass_pins(self, sensor, ("adc_cs_n", "adc_clk", "adc_din"))
        # One more bit follows the result before the frame ends. The first frame is CH1's, and is left out.
        bits = Signal(BITS + 1)
        was_high = Signal()
        was_selected = Signal()
        begun = Signal()
        m.d.sync += [was_high.eq(sensor.adc_clk), was_selected.eq(~sensor.adc_cs_n)]
        with m.If(sensor.adc_clk & ~was_high):
            m.d.sync += bits.eq(Cat(self.adc_dout, bits))
        with m.If(was_selected & sensor.adc_cs_n):
            m.d.sync += begun.eq(1)
            m.d.comb += self.o.valid.eq(begun)
        m.d.comb += self.o.payload.eq(Cat(Const(0, WIDTH - BITS), bits[1:-1], ~bits[-1]))
        return m


class _I2s(wiring.Component):
    """The top 16 bits of each microphone's samples."""

    def __init__(self, clocking: Clocking) -> None:
        self._front_end = I2sFrontEnd(clock_hz=clocking.clock_hz)
        super().__init__({"i2s_sck": Out(1), "i2s_ws": Out(1), "i2s_sd": In(1), "o": _SAMPLES})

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


class _Sensor(wiring.Component):
    """Microphones, detector and event sender. The LED flashes as each S1 is sent."""

    def __init__(self, system: Pulse, clocking: Clocking) -> None:
        if clocking.clock_hz < SLOWEST_CLOCK_HZ:
            raise ParameterError(
                f"pulse_sensor needs a clock of {SLOWEST_CLOCK_HZ:,.0f} Hz or more, "
                f"not {clocking.clock_hz:,.0f}"
            )
        self._detector = PulseDetector(sample_hz=system.sample_hz(clocking.clock_hz))
        self._microphones = _I2s(clocking) if system.microphones == "i2s" else _Converter(clocking)
        self._sender = event_sender(system, clocking)
        self._flash = round(_FLASH_S * clocking.clock_hz)
        self._pins = {name: pin for name, pin in self._microphones.signature.members.items() if name != "o"}
        super().__init__({**self._pins, "tx": Out(1), "radio_on": Out(1), "led": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.microphones = microphones = self._microphones
        m.submodules.detector = detector = self._detector
        m.submodules.sender = sender = self._sender
        m.d.comb += pass_pins(self, microphones, self._pins)
        wiring.connect(m, detector.o, sender.i)
        lit = Signal(range(-1, self._flash + 1), init=-1)
        m.d.comb += [
            detector.i.valid.eq(microphones.o.valid),
            detector.i.payload.eq(microphones.o.payload),
            self.tx.eq(sender.tx),
            self.radio_on.eq(sender.radio_on),
            self.led.eq(lit >= 0),
        ]
        with m.If(sender.i.valid & ~sender.i.p.t_wave):
            m.d.sync += lit.eq(self._flash)
        with m.Elif(self.led):
            m.d.sync += lit.eq(lit - 1)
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
