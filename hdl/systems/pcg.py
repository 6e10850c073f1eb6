"""The heart-sound system: its receiver, and its designs for boards."""

import dataclasses
from collections.abc import Callable
from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model.systems.pcg import Pcg, WordLink
from ...model.transport.transport import TransportSettings
from ...support.errors import ParameterError
from ..clocking import ClockEnable
from ..converters.pcg_sensor import PcgSensor
from ..core import Core
from ..link.line_receiver import LineReceiver
from ..transport.transport import PacketTransport
from ._pins import pass_pins
from ._selftest import SelfTest
from .design import Clocking, Design, Line
from .parts import converter

__all__ = ["PcgReceiver"]


class PcgReceiver(Core):
    """The heart-sound receiver: it passes Manchester words from the radio to a UART, in packets.

    It keeps the words' timing through damaged syncs. Each good data word becomes a record of two bytes.
    Flagged words and command words are counted and left out.

    Args:
        frame: The sensor's bit times from word to word, 21 or 20. With 21 it also reads a sensor that has
            `long_reset=1`.
        sample_hz: The samples a second on each channel. The bit rate is 2 x `frame` x `sample_hz`.
        checked: 1 for a sensor that sends error-correcting words. Damaged words are then sent too, for the
            host to correct, and each record has a third byte that is 1 for bad parity.
        clock_hz: The frequency of `clk`, at least 16 times the bit rate.
        baud: The UART's bit rate.
        fifo_depth: The bytes in the FIFO, a power of two.

    Ports:
        rx: The radio's output. It may be asynchronous, and of either polarity.
        uart_tx: Packets, with 8 data bits, no parity and 1 stop bit.

    Timing:
        A word's first byte starts within a bit time of the end of its parity bit, unless the FIFO holds
        earlier ones.
    """

    core_name = "pcg_receiver"

    rx: In(1)
    uart_tx: Out(1, init=1)

    def __init__(
        self,
        *,
        frame: int = 21,
        sample_hz: float = 2000.0,
        checked: bool = False,
        clock_hz: float = 12e6,
        baud: float = 1e6,
        fifo_depth: int = 256,
    ) -> None:
        self._system = system = Pcg(frame=frame, sample_hz=sample_hz, checked=checked)
        self.settings = TransportSettings(
            format=system.stream_format(), clock_hz=clock_hz, baud=baud, fifo_depth=fifo_depth
        )
        self._line = LineReceiver(clock_hz=clock_hz, bit_rate=system.bit_rate, frame=frame)
        #: No port: a board sets it while its radio module does not answer, and the packets then say so.
        self.radio_missing = Signal()
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.line = line = self._line
        m.submodules.transport = transport = PacketTransport.from_settings(self.settings)
        unusable = line.o.payload.error | line.o.payload.command
        record = line.o.payload.data
        if self._system.checked:
            unusable = unusable & ~line.on_grid
            record = Cat(record, line.even)
        m.d.comb += [
            line.rx.eq(self.rx),
            transport.tick.eq(line.tick),
            transport.i.valid.eq(line.o.valid & ~unusable),
            transport.i.payload.eq(record),
            transport.flagged.eq(line.o.valid & unusable),
            transport.status.eq(Cat(line.inverted, self.radio_missing)),
            self.uart_tx.eq(transport.uart_tx),
        ]
        return m


def receiver(system: WordLink, clocking: Clocking) -> PcgReceiver:
    """For any system on this link, whose own number and options its packets then carry."""
    core = PcgReceiver(
        frame=system.frame, sample_hz=system.sample_hz, checked=system.checked, **vars(clocking)
    )
    core.settings = dataclasses.replace(core.settings, format=system.stream_format())
    return core


_CONVERTER_PORTS = {"adc_cs_n": Out(1), "adc_clk": Out(1), "adc_din": Out(1), "adc_dout": In(1)}


class PacedSensor(wiring.Component):
    """`pcg_sensor` on any faster clock."""

    def __init__(self, system: WordLink, clocking: Clocking) -> None:
        self._enable = ClockEnable(
            clock_hz=clocking.clock_hz, rate_hz=system.clocks_per_bit * system.bit_rate
        )
        self._system = system
        super().__init__({**_CONVERTER_PORTS, "tx": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.enable = self._enable
        m.submodules.sensor = sensor = PcgSensor(
            frame=self._system.frame,
            clocks_per_bit=self._system.clocks_per_bit,
            clock_enable=True,
            checked=self._system.checked,
        )
        m.d.comb += [sensor.en.eq(self._enable.tick), *pass_pins(self, sensor, ("tx", *_CONVERTER_PORTS))]
        return m


class WiredRecorder(wiring.Component):
    """Sensor and receiver on one board, with a wire for a radio."""

    def __init__(self, sensor: Any, receiver: PcgReceiver) -> None:
        self._sensor = sensor
        self.receiver = receiver
        self._pins = {name: member for name, member in sensor.signature.members.items() if name != "tx"}
        super().__init__({**self._pins, "uart_tx": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.sensor = self._sensor
        m.submodules.receiver = self.receiver
        m.d.comb += [self.receiver.rx.eq(self._sensor.tx), self.uart_tx.eq(self.receiver.uart_tx)]
        m.d.comb += pass_pins(self, self._sensor, self._pins)
        return m


def _recorder(system: Pcg, clocking: Clocking) -> WiredRecorder:
    return WiredRecorder(PacedSensor(system, clocking), receiver(system, clocking))


def _selftest(system: Pcg, clocking: Clocking) -> SelfTest:
    recorder = _recorder(system, clocking)
    return SelfTest(system, recorder, words=recorder.receiver._line.o)


def line(system: WordLink, clocking: Clocking) -> Line:
    return Line(2 * system.bit_rate, "sample_hz", shortcut=("frame=20", 20 / system.frame))


def _on_a_board(make: Callable[[Pcg, Clocking], Any]) -> Callable[[Pcg, Clocking], Any]:
    """`make`, for settings that a board can have."""

    def checked(system: Pcg, clocking: Clocking) -> Any:
        if system.front_end != "none":
            raise ParameterError("front_end is for simulate and emulate; a board has no analogue circuit")
        if system.circuit != "synchronous":
            raise ParameterError(
                "circuit=ripple is for simulate and emulate; heartwire verilog pcg_sensor_ripple exports it"
            )
        return make(system, clocking)

    return checked


_PARTS = [converter("LTC1288 or MCP3202", "the chest microphone", "the ambient microphone")]
_CONVERTER_NOTE = "Power the converter from 3.3 V. Chest microphone: CH0 (pin 2). Ambient: CH1 (pin 3)."

DESIGNS = [
    Design(
        name="selftest",
        summary="a synthetic heartbeat through sensor, link and receiver; needs nothing attached",
        system=Pcg,
        make=_on_a_board(_selftest),
    ),
    Design(
        name="pcg_sensor",
        summary="heart-sound sensor: converter to radio",
        system=Pcg,
        make=_on_a_board(PacedSensor),
        parts=_PARTS,
        line=line,
        electrodes=True,
        has_uart=False,
        tolerates_oscillator=True,
        notes=(_CONVERTER_NOTE,),
    ),
    Design(
        name="pcg_receiver",
        summary="heart-sound receiver: radio to serial port",
        system=Pcg,
        make=_on_a_board(receiver),
        line=line,
        electrodes=True,
    ),
    Design(
        name="pcg_recorder",
        summary="wired heart-sound recorder: converter to serial port",
        system=Pcg,
        make=_on_a_board(_recorder),
        parts=_PARTS,
        electrodes=True,
        notes=(_CONVERTER_NOTE,),
    ),
]
