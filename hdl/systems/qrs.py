"""The beats-only sensor: its receiver, and its designs for boards."""

import dataclasses
from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import cdc, fifo, stream, wiring
from amaranth.lib.wiring import In, Out

from ...model.detector.event_sender import WORDS
from ...model.detector.wavelet_bank import CENTRES_HZ, SAMPLE_RATE, WIDTH
from ...model.link.manchester import BITS_PER_WORD
from ...model.systems.ecg import Ecg
from ...model.systems.events import EventLink
from ...model.systems.qrs import Qrs
from ...model.transport.transport import TransportSettings
from ...support.errors import ParameterError
from ..converters.ecg_sensor import EcgSensor
from ..core import Core
from ..detector.beat_combiner import EVENT
from ..detector.event_sender import EventSender
from ..detector.qrs_detector import QrsDetector
from ..filters.ecg_filters import EcgFilters
from ..link.line_receiver import LineReceiver
from ..transport.transport import PacketTransport
from ._log import BeatLog
from ._pins import pass_pins, pins_of
from .design import Clocking, Design, Line

__all__ = ["QrsReceiver"]


class QrsReceiver(Core):
    """The beats-only receiver: it turns each `event_sender` message into a UART packet.

    Preambles and broken messages are dropped, and flagged words are counted. The computer tests each
    message's check byte.

    Args:
        bit_rate: The bits a second on the radio.
        clock_hz: The frequency of `clk`, at least 16 times `bit_rate`.
        baud: The UART's bit rate.

    Ports:
        rx: The radio's output. It may be asynchronous, and of either polarity.
        uart_tx: Packets, with 8 data bits, no parity and 1 stop bit. Each holds one record, which is a
            message's 48 bits, low byte first; or none, to show that the receiver is running.

    Timing:
        A record starts within a bit time of the end of its last word.
    """

    core_name = "qrs_receiver"

    rx: In(1)
    uart_tx: Out(1, init=1)

    def __init__(self, *, bit_rate: float = 80_000.0, clock_hz: float = 12e6, baud: float = 1e6) -> None:
        format = Qrs(bit_rate=bit_rate, preamble=1).stream_format()
        self.settings = TransportSettings(format=format, clock_hz=clock_hz, baud=baud)
        self._line = LineReceiver(clock_hz=clock_hz, bit_rate=bit_rate)
        #: No port: a board sets it while its radio module does not answer, and the packets then say so.
        self.radio_missing = Signal()
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.line = line = self._line
        m.submodules.transport = transport = PacketTransport.from_settings(self.settings)
        word = line.o.payload
        # Bit n of `begun` says that the good words of a message began n + 1 words ago.
        earlier = Signal(16 * (WORDS - 1), reset_less=True)
        begun = Signal(WORDS - 1)
        with m.If(line.o.valid):
            m.d.sync += [earlier.eq(Cat(word.data, earlier)), begun.eq(begun << 1)]
            with m.If(word.error | word.command):
                m.d.sync += begun.eq(~word.error)
        m.d.comb += [
            line.rx.eq(self.rx),
            transport.tick.eq(line.tick),
            transport.i.valid.eq(line.o.valid & begun[-1] & ~word.error & ~word.command),
            transport.i.payload.eq(Cat(word.data, earlier)),
            transport.flagged.eq(line.o.valid & word.error),
            transport.status.eq(self.radio_missing << 1),
            self.uart_tx.eq(transport.uart_tx),
        ]
        return m


_PULSES = tuple(f"pulse_{hz}" for hz in CENTRES_HZ)


class _Radio(wiring.Component):
    """The event sender. The LED changes at each beat."""

    i: In(stream.Signature(EVENT))
    tx: Out(1)
    radio_on: Out(1)
    led: Out(1)

    def __init__(self, system: Qrs, clocking: Clocking) -> None:
        self._sender = event_sender(system, clocking)
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.sender = sender = self._sender
        wiring.connect(m, wiring.flipped(self.i), sender.i)
        m.d.comb += pass_pins(self, sender, ("tx", "radio_on"))
        with m.If(sender.i.valid & sender.i.ready & ~sender.i.p.t_wave):
            m.d.sync += self.led.eq(~self.led)
        return m


class _Beats(wiring.Component):
    """Samples that cannot wait, to a radio or to the flash."""

    def __init__(self, system: Qrs, clocking: Clocking) -> None:
        self.detector = QrsDetector(**system.thresholds)
        self._outlet = BeatLog(system, clocking) if system.logs else _Radio(system, clocking)
        super().__init__({"i": In(stream.Signature(WIDTH, always_ready=True)), **pins_of(self._outlet)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        # Samples gather here while an event waits for the message before it to end.
        m.submodules.waiting = waiting = fifo.SyncFIFOBuffered(width=WIDTH, depth=65)
        m.submodules.detector = detector = self.detector
        m.submodules.outlet = outlet = self._outlet
        wiring.connect(m, detector.o, outlet.i)
        m.d.comb += [
            waiting.w_en.eq(self.i.valid),
            waiting.w_data.eq(self.i.payload),
            waiting.r_en.eq(detector.i.ready),
            detector.i.valid.eq(waiting.r_rdy),
            detector.i.payload.eq(waiting.r_data),
            *pass_pins(self, outlet, pins_of(outlet)),
        ]
        return m


class _SerialDetector(wiring.Component):
    """The detector behind an SPI input in mode 0, for samples from a microcontroller or a converter."""

    def __init__(self, system: Qrs, clocking: Clocking) -> None:
        self._beats = _Beats(system, clocking)
        inputs = {"cs_n": In(1), "sclk": In(1), "sdi": In(1)}
        super().__init__({**inputs, **pins_of(self._beats), **dict.fromkeys(_PULSES, Out(1))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.beats = beats = self._beats
        pins = Signal(3)
        selected = pins[0]
        sclk = pins[1]
        sdi = pins[2]
        m.submodules.synchronizer = cdc.FFSynchronizer(Cat(~self.cs_n, self.sclk, self.sdi), pins)
        was_selected = Signal()
        was_high = Signal()
        m.d.sync += [was_selected.eq(selected), was_high.eq(sclk)]
        with m.If(selected & sclk & ~was_high):
            m.d.sync += beats.i.payload.eq(Cat(sdi, beats.i.payload))
        m.d.comb += [beats.i.valid.eq(was_selected & ~selected), *pass_pins(self, beats, pins_of(beats))]
        m.d.comb += Cat(getattr(self, name) for name in _PULSES).eq(beats.detector.pulses)
        return m


#: 80 kHz divides the boards' clocks, so the sensor's samples come at exactly 500 Hz.
_MODULATOR_HZ = 80_000.0


class _Sensor(wiring.Component):
    """The `ecg` system's modulator and filters, and then the detector, on one chip."""

    def __init__(self, system: Qrs, clocking: Clocking) -> None:
        self._ecg = Ecg(modulator_hz=_MODULATOR_HZ, sample_hz=SAMPLE_RATE, raw=True)
        clocks = round(clocking.clock_hz / _MODULATOR_HZ)
        slowest = self._ecg.slowest_clock_hz(0)
        if clocking.clock_hz < slowest or abs(clocking.clock_hz / clocks / _MODULATOR_HZ - 1) > 0.002:
            raise ParameterError(
                f"qrs_sensor needs a clock within 0.2 % of a multiple of {_MODULATOR_HZ:,.0f} Hz, "
                f"from {slowest:,.0f} Hz up, not {clocking.clock_hz:,.0f} Hz"
            )
        self._modulator = EcgSensor(clocks_per_sample=clocks, raw=True)
        self._beats = _Beats(system, clocking)
        super().__init__(
            {"comparator": In(1), "feedback": Out(1), "modulator_clk": Out(1), **pins_of(self._beats)}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.modulator = modulator = self._modulator
        m.submodules.filters = filters = EcgFilters(self._ecg)
        m.submodules.beats = beats = self._beats
        was_high = Signal()
        m.d.sync += was_high.eq(modulator.modulator_clk)
        m.d.comb += [
            modulator.comparator.eq(self.comparator),
            self.feedback.eq(modulator.feedback),
            self.modulator_clk.eq(modulator.modulator_clk),
            filters.i.valid.eq(was_high & ~modulator.modulator_clk),
            filters.i.payload.bit.eq(modulator.feedback),
            beats.i.valid.eq(filters.o.valid & ~filters.o.payload.starting),
            beats.i.payload.eq(filters.o.payload.data[-WIDTH:]),
            *pass_pins(self, beats, pins_of(beats)),
        ]
        return m


def event_sender(system: EventLink, clocking: Clocking) -> EventSender:
    """The sender for a board's clock."""
    clocks_per_bit = max(round(clocking.clock_hz / system.bit_rate), 2)
    achieved = clocking.clock_hz / clocks_per_bit
    if abs(achieved / system.bit_rate - 1) > 0.05:
        raise ParameterError(
            f"a {clocking.clock_hz:,.0f} Hz clock cannot make bit_rate={system.bit_rate:g} within 5 %; "
            f"the nearest is {achieved:,.0f}"
        )
    return EventSender(clocks_per_bit=clocks_per_bit, preamble=system.preamble)


def event_receiver(system: EventLink, clocking: Clocking) -> QrsReceiver:
    """The receiver, with this system's number in its packets."""
    if system.logs:
        raise ParameterError("log=flash is for a sensor, which then needs no receiver")
    core = QrsReceiver(bit_rate=system.bit_rate, clock_hz=clocking.clock_hz, baud=clocking.baud)
    core.settings = dataclasses.replace(core.settings, format=system.stream_format())
    return core


def event_line(system: EventLink, clocking: Clocking) -> Line:
    """For both ends of a link of events."""
    bit_s = max(round(clocking.clock_hz / system.bit_rate), 2) / clocking.clock_hz
    return Line(2 / bit_s, "bit_rate", preamble_s=system.preamble * BITS_PER_WORD * bit_s)


DESIGNS = [
    Design(
        name="qrs_sensor",
        summary="beats-only electrode: sigma-delta modulator, filters and wavelet detector to radio",
        system=Qrs,
        make=_Sensor,
        pins={
            "comparator": "the comparator's output",
            "feedback": "the integrator's feedback resistor",
            "modulator_clk": "a switched-capacitor integrator's clock; otherwise nothing",
        },
        line=event_line,
        has_uart=False,
        electrodes=True,
    ),
    Design(
        name="qrs_detector",
        summary="the wavelet detector alone: samples by SPI, to a pulse pin for each scale and to radio",
        system=Qrs,
        make=_SerialDetector,
        pins={
            "cs_n": "the SPI master's chip select; it rises after each sample",
            "sclk": "its clock, mode 0, at up to a sixth of the board's",
            "sdi": "its data: signed 16-bit samples, MSB first, 500 a second",
            **dict.fromkeys(("tx", "radio_on"), "the radio"),
            **{
                name: f"a probe: the {hz} Hz scale's pulses"
                for name, hz in zip(_PULSES, CENTRES_HZ, strict=True)
            },
        },
        has_uart=False,
        line=event_line,
        electrodes=True,
    ),
    Design(
        name="qrs_receiver",
        summary="beats-only receiver: radio to serial port",
        system=Qrs,
        make=event_receiver,
        line=event_line,
        electrodes=True,
    ),
]
