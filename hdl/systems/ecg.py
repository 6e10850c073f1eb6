"""The wireless electrode: its receiver, and its designs for boards."""

from dataclasses import replace
from typing import Any

from amaranth import Cat, ClockDomain, ClockSignal, DomainRenamer, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model.link.manchester import BITS_PER_WORD
from ...model.systems.ecg import OVERSAMPLING, Ecg
from ...model.transport.transport import TransportSettings
from ...support.errors import ParameterError
from ..clocking import ClockEnable
from ..converters.ecg_sensor import EcgSensor
from ..core import Core
from ..filters.ecg_filters import EcgFilters
from ..link.clock_recovery import ClockRecovery
from ..link.line_receiver import LineReceiver
from ..link.word_unpacker import WordUnpacker
from ..transport.transport import PacketTransport
from .design import Clocking, Design, Line

__all__ = ["EcgReceiver"]


class EcgReceiver(Core):
    """The ECG receiver: it filters a sigma-delta bitstream from the radio, and sends the samples on a UART.

    Lost words are filled in and counted, so the samples never stop or shift in time. It needs no multiplier.

    Args:
        modulator_hz: The sensor's modulator bits a second.
        sample_hz: The output's sample rate, which must divide `modulator_hz`.
        band_hz: The response is flat within 0.1 dB up to this frequency.
        dc_hz: The corner of a high-pass filter; 0 for none.
        notch_hz: The mains frequency to remove; 0 for none.
        raw: 1 for a sensor that sends the bare bitstream in place of Manchester words.
        clock_hz: The frequency of `clk`: at least 1.28 MHz at the defaults. One that is too slow is refused.
        baud: The UART's bit rate.

    Ports:
        rx: The radio's output. It may be asynchronous, and Manchester words may have either polarity.
        uart_tx: Packets, with 8 data bits, no parity and 1 stop bit. Each sample is a record of three bytes.
            Bits 0 to 20 are the signed sample. Bit 21 says that it depends on a lost word, bit 22 that the
            filters are still starting, and bit 23 that it saturated.

    Timing:
        At the defaults the filters delay the signal by 36 ms, and a record leaves about 1,900 clocks after
        its last word.
    """

    core_name = "ecg_receiver"

    rx: In(1)
    uart_tx: Out(1, init=1)

    def __init__(
        self,
        *,
        modulator_hz: float = 64_000.0,
        sample_hz: float = 500.0,
        band_hz: float = 100.0,
        dc_hz: float = 0.0,
        notch_hz: float = 0.0,
        raw: bool = False,
        clock_hz: float = 12e6,
        baud: float = 1e6,
    ) -> None:
        self.system = Ecg(
            modulator_hz=modulator_hz,
            sample_hz=sample_hz,
            band_hz=band_hz,
            dc_hz=dc_hz,
            notch_hz=notch_hz,
            raw=raw,
        )
        self.settings = TransportSettings(
            format=self.system.stream_format(), clock_hz=clock_hz, baud=baud, steady_tick=True
        )
        _check_clock(self.system, clock_hz)
        #: No port: a board sets it while its radio module does not answer, and the packets then say so.
        self.radio_missing = Signal()
        super().__init__()

    @classmethod
    def from_system(cls, system: Ecg, *, clock_hz: float, baud: float) -> "EcgReceiver":
        """The receiver for `system`, on a clock of `clock_hz`, with a UART at `baud`."""
        names = "modulator_hz", "sample_hz", "band_hz", "dc_hz", "notch_hz", "raw"
        return cls(**{name: getattr(system, name) for name in names}, clock_hz=clock_hz, baud=baud)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.filters = filters = EcgFilters(self.system)
        m.submodules.transport = transport = PacketTransport.from_settings(self.settings)
        clock_hz = self.settings.clock_hz
        bit_rate = self.system.bit_rate
        inverted = Signal()
        m.d.comb += transport.status.eq(Cat(inverted, self.radio_missing))
        if self.system.raw:
            m.submodules.enable = enable = ClockEnable(clock_hz=clock_hz, rate_hz=OVERSAMPLING * bit_rate)
            m.submodules.recovery = recovery = ClockRecovery()
            m.d.comb += [recovery.rx.eq(self.rx), recovery.tick.eq(enable.tick)]
            wiring.connect(m, recovery.o, filters.i)
        else:
            m.submodules.line = line = LineReceiver(clock_hz=clock_hz, bit_rate=bit_rate, frame=BITS_PER_WORD)
            m.submodules.unpacker = unpacker = WordUnpacker()
            m.d.comb += [
                line.rx.eq(self.rx),
                unpacker.tick.eq(line.tick),
                unpacker.i.valid.eq(line.o.valid & ~line.o.payload.error & ~line.o.payload.command),
                unpacker.i.payload.eq(line.o.payload.data),
                filters.filled.eq(unpacker.filled),
                transport.flagged.eq(unpacker.filled),
                inverted.eq(line.inverted),
            ]
            wiring.connect(m, unpacker.o, filters.i)
        m.d.comb += _send(filters, transport, self.uart_tx)
        return m


def _check_clock(system: Ecg, clock_hz: float) -> None:
    slowest = system.slowest_clock_hz(0.1)
    if clock_hz < slowest:
        raise ParameterError(f"clock_hz must be at least {slowest:,.0f} for these rates, not {clock_hz:,.0f}")


def _clocks_per_sample(system: Ecg, clocking: Clocking) -> int:
    """A whole divider: uneven feedback pulses would fold the shaped noise into the band."""
    clocks = max(round(clocking.clock_hz / system.modulator_hz), 1)
    achieved = clocking.clock_hz / clocks
    if abs(achieved / system.modulator_hz - 1) > 0.01:
        raise ParameterError(
            f"a {clocking.clock_hz:,.0f} Hz clock cannot sample at {system.modulator_hz:,g} Hz within 1 %; "
            f"the nearest is {achieved:,.10g}"
        )
    return clocks


def _sensor(system: Ecg, clocking: Clocking) -> EcgSensor:
    return EcgSensor(clocks_per_sample=_clocks_per_sample(system, clocking), raw=system.raw)


def _sent_line(system: Ecg, clocking: Clocking) -> Line:
    achieved_hz = clocking.clock_hz / _clocks_per_sample(system, clocking)
    return Line(_line(system, clocking).symbol_hz * achieved_hz / system.modulator_hz, "modulator_hz")


def _line(system: Ecg, clocking: Clocking) -> Line:
    return Line(system.bit_rate * (1 if system.raw else 2), "modulator_hz")


class _Receiver(wiring.Component):
    """`ecg_receiver` without its reset, to save cells: with every filter on, an HX1K is nearly full.

    Configuration gives each flip-flop its first value. Block RAM reads zero for some microseconds after
    that, which does no harm: the first read that matters comes with the first word.
    """

    rx: In(1)
    uart_tx: Out(1, init=1)

    def __init__(self, system: Ecg, clocking: Clocking) -> None:
        self._core = EcgReceiver.from_system(system, clock_hz=clocking.clock_hz, baud=clocking.baud)
        self.radio_missing = self._core.radio_missing
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.domains.configured = configured = ClockDomain(reset_less=True)
        m.submodules.core = DomainRenamer("configured")(self._core)
        m.d.comb += [configured.clk.eq(ClockSignal()), self._core.rx.eq(self.rx)]
        m.d.comb += self.uart_tx.eq(self._core.uart_tx)
        return m


class _Recorder(wiring.Component):
    """The modulator's flip-flop and the filters on one board, with no link between them."""

    comparator: In(1)
    feedback: Out(1)
    modulator_clk: Out(1)
    uart_tx: Out(1, init=1)

    def __init__(self, system: Ecg, clocking: Clocking) -> None:
        self._system = replace(system, raw=True)
        self._sensor = _sensor(self._system, clocking)
        _check_clock(self._system, clocking.clock_hz)
        # The packets give the rate that the whole divider achieves.
        sample_hz = clocking.clock_hz / self._sensor.clocks_per_sample / system.ratio
        format = replace(self._system.stream_format(), tick_hz=sample_hz)
        self._settings = TransportSettings(
            format=format, clock_hz=clocking.clock_hz, baud=clocking.baud, steady_tick=True
        )
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.sensor = sensor = self._sensor
        m.submodules.filters = filters = EcgFilters(self._system)
        m.submodules.transport = transport = PacketTransport.from_settings(self._settings)
        was_high = Signal()
        m.d.sync += was_high.eq(sensor.modulator_clk)
        m.d.comb += [
            sensor.comparator.eq(self.comparator),
            self.feedback.eq(sensor.feedback),
            self.modulator_clk.eq(sensor.modulator_clk),
            filters.i.valid.eq(was_high & ~sensor.modulator_clk),
            filters.i.payload.bit.eq(sensor.feedback),
        ]
        m.d.comb += _send(filters, transport, self.uart_tx)
        return m


def _send(filters: EcgFilters, transport: PacketTransport, uart_tx: Signal) -> list[Any]:
    return [
        transport.tick.eq(filters.o.valid),
        transport.i.valid.eq(filters.o.valid),
        transport.i.payload.eq(filters.o.payload),
        uart_tx.eq(transport.uart_tx),
    ]


_MODULATOR_WIRES = {
    "comparator": "the comparator's output",
    "feedback": "the integrator's feedback resistor",
    "modulator_clk": "a switched-capacitor integrator's clock; otherwise nothing",
}

DESIGNS = [
    Design(
        name="ecg_sensor",
        summary="wireless electrode: sigma-delta modulator to radio",
        system=Ecg,
        make=_sensor,
        pins=_MODULATOR_WIRES,
        line=_sent_line,
        has_uart=False,
        tolerates_oscillator=True,
        electrodes=True,
    ),
    Design(
        name="ecg_receiver",
        summary="ECG receiver: radio, through the decimating filters, to serial port",
        system=Ecg,
        make=_Receiver,
        line=_line,
        electrodes=True,
    ),
    Design(
        name="ecg_recorder",
        summary="wired sigma-delta recorder, for bench signals: modulator to serial port",
        system=Ecg,
        make=_Recorder,
        pins=_MODULATOR_WIRES,
        electrodes=True,
        notes=("USB is not isolated from the mains: connect a signal generator, never a person.",),
    ),
]
