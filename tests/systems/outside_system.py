"""A whole system from public names alone: an 8-bit converter on eight pins, wired to the serial port."""

import itertools
from dataclasses import dataclass

import numpy as np
from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from heartwire.hdl.clocking import ClockEnable
from heartwire.hdl.systems.design import Clocking, Design
from heartwire.hdl.transport.transport import PacketTransport
from heartwire.host.systems.sink import SampleSink, Unpacked
from heartwire.model.systems.parameters import Parameters
from heartwire.model.transport import TransportModel, TransportSettings
from heartwire.model.transport.packet import StreamFormat
from heartwire.model.world.converter import convert
from heartwire.support.parameters import check_int
from heartwire.systems import Chain, Step, System, register

CLOCKS_PER_SAMPLE = 64


@dataclass(frozen=True, kw_only=True)
class Flash(Parameters):
    name = "flash8"
    wire_id = 128
    signal = "pcg"

    sample_hz: int = 1000

    def __post_init__(self):
        check_int("sample_hz", self.sample_hz, 500, 8000)

    def stream_format(self):
        return StreamFormat(system=self.wire_id, record_bytes=1, tick_hz=self.sample_hz, period=1)

    def transport(self, clock_hz, baud):
        return TransportSettings(format=self.stream_format(), clock_hz=clock_hz, baud=baud)


class Recorder(wiring.Component):
    code: In(8)
    uart_tx: Out(1, init=1)

    def __init__(self, system, clocking):
        self.enable = ClockEnable(clock_hz=clocking.clock_hz, rate_hz=system.sample_hz)
        self.transport = PacketTransport.from_settings(system.transport(clocking.clock_hz, clocking.baud))
        super().__init__()

    def elaborate(self, platform):
        m = Module()
        m.submodules.enable, m.submodules.transport = enable, transport = self.enable, self.transport
        m.d.comb += [transport.tick.eq(enable.tick), transport.i.valid.eq(enable.tick)]
        m.d.comb += [transport.i.payload.eq(self.code), self.uart_tx.eq(transport.uart_tx)]
        return m


class FlashChain(Chain[Flash]):
    def set_up(self):
        self.input_hz = self.sample_hz = self.parameters.sample_hz
        self.clock_hz = CLOCKS_PER_SAMPLE * self.sample_hz

    def receiver(self):
        return Recorder(self.parameters, Clocking(self.clock_hz, self.clock_hz))

    def steps(self, blocks):
        model = TransportModel(self.parameters.transport(self.clock_hz, self.clock_hz))
        start = 0
        # The silence at the end pushes the last samples out of the transport.
        for block in itertools.chain(blocks, [np.zeros((256, 1))]):
            codes = convert(block[:, 0], 8)[0].astype(np.int8)
            cycles = CLOCKS_PER_SAMPLE * len(codes)
            times = start + CLOCKS_PER_SAMPLE * np.arange(len(codes))
            expected = model.run(cycles, times, codes.tobytes(), tick_cycles=times)
            yield Step(cycles, {"code": codes.repeat(CLOCKS_PER_SAMPLE)}, expected)
            start += cycles


class FlashSink(SampleSink):
    parameters = Flash
    names = ("chest",)

    def unpack(self, records, indices):
        return Unpacked(records.view(np.int8) / 128)


RECORDER = Design(
    name="flash8_recorder",
    summary="an 8-bit parallel converter to serial port",
    system=Flash,
    make=Recorder,
    pins={"code": "the converter's output of that number"},
)
register(System(parameters=Flash, chain=FlashChain, sink=FlashSink, designs=[RECORDER]))
