"""The array's recorder, for AD7865s or for PDM microphones."""

import dataclasses
from typing import Any

from amaranth import Cat, Const, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from ...model.converters.pdm_array import PdmArraySettings
from ...model.systems.array import Array
from ..converters.ad7865_controller import Ad7865Controller
from ..converters.pdm_array import PdmArray
from ..transport.transport import PacketTransport
from ._pins import pass_pins
from .design import Clocking, Design


class ArrayRecorder(wiring.Component):
    """A front end's pins, and its results as one record for each sample."""

    def __init__(self, system: Array, clocking: Clocking) -> None:
        self._system = system = dataclasses.replace(system, clock_hz=clocking.clock_hz)
        core = PdmArray if isinstance(system.front_end, PdmArraySettings) else Ad7865Controller
        names = [field.name for field in dataclasses.fields(system.front_end)]
        self.front_end: Any = core(**{name: getattr(system.front_end, name) for name in names})
        self.transport = PacketTransport.from_settings(system.transport(clocking.baud))
        self._pins = {
            name: member
            for name, member in self.front_end.signature.members.items()
            if name not in ("o", "step")
        }
        #: Each word as it joins the record.
        self.word = Signal(16)
        self.word_valid = Signal()
        super().__init__({**self._pins, "uart_tx": Out(1, init=1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.front_end = front_end = self.front_end
        m.submodules.transport = transport = self.transport
        m.d.comb += pass_pins(self, front_end, self._pins)

        result = front_end.o.payload
        channels = self._system.channels
        record = transport.i.payload
        if isinstance(front_end, PdmArray):
            m.d.comb += [self.word.eq(result.data), front_end.step.eq(self._system.gain_step)]
        else:
            m.d.comb += self.word.eq(Cat(result.missing, Const(0, 1), result.data))
        # The fifth converter's last two inputs are read, but not sent.
        channel = Signal(range(channels + 2))
        m.d.comb += self.word_valid.eq(front_end.o.valid & (channel < channels))
        m.d.sync += transport.i.valid.eq(front_end.o.valid & result.last)
        with m.If(self.word_valid):
            m.d.sync += record.eq(Cat(record[16:], self.word))
        with m.If(front_end.o.valid):
            m.d.sync += channel.eq(channel + 1)
            with m.If(result.last):
                m.d.sync += channel.eq(0)
        m.d.comb += [transport.tick.eq(transport.i.valid), self.uart_tx.eq(transport.uart_tx)]
        return m


_PINS = {
    "db": "every AD7865's DB pin of that number",
    "convst": "every AD7865's CONVST",
    "rd_n": "every AD7865's RD",
    "cs_n": "that AD7865's CS",
    "busy": "that AD7865's BUSY, brought down to 3.3 V",
    "pdm_clk": "every microphone's CLK, through a buffer",
    "pdm_data": "DATA of two neighbouring microphones",
}

DESIGNS = [
    Design(
        name="array_recorder",
        summary="microphone array: up to five AD7865s to serial port",
        system=Array,
        make=ArrayRecorder,
        needs_usual_clock=True,
        pins=_PINS,
        electrodes=True,
        notes=("The FPGA does not take the AD7865's 5 V: put VDRIVE on 3.3 V and shift BUSY down.",),
    ),
    Design(
        name="array_pdm_recorder",
        summary="microphone array: sixteen PDM microphones to serial port",
        system=Array,
        settings={"microphones": "pdm"},
        make=ArrayRecorder,
        needs_usual_clock=True,
        pins=_PINS,
        notes=(
            "On wire w, microphone 2w has its select pin at ground, and so drives DATA while CLK is low. "
            "Microphone 2w + 1 has it at 3.3 V.",
        ),
    ),
]
