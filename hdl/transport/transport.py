"""The transport that every system's receiver ends in."""

from typing import Any

from amaranth import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...model.transport.packet import StreamFormat
from ...model.transport.transport import TransportSettings
from ..core import Core
from ._crc import CrcAppender
from ._fifo import Fifo
from ._packer import Packer
from ._uart import UartTransmitter

__all__ = ["PacketTransport"]


class PacketTransport(Core):
    """Sends records to a computer on a UART, in packets that carry a time stamp and a checksum (CRC-32).

    A record is one sample, word or event. A packet ends when it is full, at any loss, and at least five
    times a second, even if it is empty.

    Args:
        system: A number that tells the reader which system is sending.
        record_bytes: The bytes in a record, 1 to 255.
        tick_hz: The rate of `tick`.
        period: The nominal ticks between records. Give 1 if each tick is a record, and 0 for events, which go
            one to a packet.
        options: A 32-bit constant of the system's own, which is copied into each packet.
        clock_hz: The frequency of `clk`.
        baud: The UART's bit rate. A whole divider of `clock_hz` must give it within 2 %.
        fifo_depth: The bytes in the FIFO, a power of two. `record_bytes` + 58 of them are kept in reserve.
        steady_tick: With `period=1`, give 1 if the records never pause. That leaves out the timer which ends
            a packet when `tick` stops.

    Ports:
        i_valid, i_data: A record, which is sent low byte first. It cannot stall: a record that finds the FIFO
            full is dropped and counted.
        tick: Steps the time stamp. If `period` is 1, tie it to `i_valid`.
        flagged: High for one clock for each record that the source knows it has lost. That is counted, and
            ends the packet.
        status: Eight bits of the source's own, which are copied into each packet.
        uart_tx: The packets, with 8 data bits, no parity and 1 stop bit.

    Timing:
        On an idle line, a record's first start bit comes five clocks after `i_valid`. Leave `record_bytes` +
        32 clocks between records.
    """

    core_name = "packet_transport"

    def __init__(
        self,
        *,
        system: int = 0,
        record_bytes: int = 2,
        tick_hz: float = 1_344_000.0,
        period: int = 336,
        options: int = 0,
        clock_hz: float = 12e6,
        baud: float = 1e6,
        fifo_depth: int = 256,
        steady_tick: bool = False,
    ) -> None:
        format = StreamFormat(
            system=system, record_bytes=record_bytes, tick_hz=tick_hz, period=period, options=options
        )
        self.settings = TransportSettings(
            format=format, clock_hz=clock_hz, baud=baud, fifo_depth=fifo_depth, steady_tick=steady_tick
        )
        super().__init__(
            {
                "i": In(stream.Signature(8 * record_bytes, always_ready=True)),
                "tick": In(1),
                "flagged": In(1),
                "status": In(8),
                "uart_tx": Out(1, init=1),
            }
        )

    @classmethod
    def from_settings(cls, settings: TransportSettings) -> "PacketTransport":
        """The core with the parameters in `settings`."""
        return cls(
            **vars(settings.format),
            clock_hz=settings.clock_hz,
            baud=settings.baud,
            fifo_depth=settings.fifo_depth,
            steady_tick=settings.steady_tick,
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.packer = packer = Packer(self.settings.format, self.settings.flush_clocks)
        m.submodules.fifo = fifo = Fifo(depth=self.settings.fifo_depth)
        m.submodules.crc = crc = CrcAppender()
        m.submodules.uart = uart = UartTransmitter(divider=self.settings.divider)
        wiring.connect(m, wiring.flipped(self.i), packer.i)
        wiring.connect(m, packer.o, fifo.i)
        wiring.connect(m, fifo.o, crc.i)
        wiring.connect(m, crc.o, uart.i)
        m.d.comb += [
            packer.tick.eq(self.tick),
            packer.flagged.eq(self.flagged),
            packer.status.eq(self.status),
            packer.room.eq(fifo.level < self.settings.fifo_limit),
            self.uart_tx.eq(uart.tx),
        ]
        return m
