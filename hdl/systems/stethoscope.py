"""The stethoscope's design for boards."""

from typing import Any

from amaranth import Cat, Const, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model.converters.i2s_front_end import CHANNELS
from ...model.systems.stethoscope import Stethoscope
from ...model.transport.transport import TransportSettings
from ..converters.i2s_front_end import I2sFrontEnd
from ..transport.transport import PacketTransport
from ._pins import pass_pins
from .design import Clocking, Design
from .parts import i2s_microphones


class StethoscopeRecorder(wiring.Component):
    """From the microphones' pins to packets. `system.clock_hz` must be the board's clock."""

    i2s_sck: Out(1)
    i2s_ws: Out(1)
    i2s_sd: In(1)
    uart_tx: Out(1, init=1)

    def __init__(self, system: Stethoscope, clocking: Clocking) -> None:
        self._front_end = I2sFrontEnd.from_design(system)
        settings = TransportSettings(
            format=system.stream_format(), clock_hz=clocking.clock_hz, baud=clocking.baud, steady_tick=True
        )
        self.transport = PacketTransport.from_settings(settings)
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.front_end = front_end = self._front_end
        m.submodules.transport = transport = self.transport
        frame = front_end.o.payload
        names = CHANNELS[: front_end.design.channels]
        words = [Cat(frame[f"{name}_health"], Const(0, 2), frame[name]) for name in names]
        m.d.comb += [
            *pass_pins(self, front_end, ("i2s_sck", "i2s_ws", "i2s_sd")),
            transport.i.valid.eq(front_end.o.valid),
            transport.i.payload.eq(Cat(words)),
            transport.tick.eq(front_end.o.valid),
            self.uart_tx.eq(transport.uart_tx),
        ]
        return m


DESIGNS = [
    Design(
        name="stethoscope",
        summary="digital stethoscope: one or two I2S microphones to serial port",
        system=Stethoscope,
        make=StethoscopeRecorder,
        needs_usual_clock=True,
        parts=lambda system: i2s_microphones(system.channels),
        notes=(
            "Use INMP441, ICS-43434 or SPH0645 microphones, both of one model, on 3.3 V. Tie the chest "
            "microphone's L/R (SEL) pin to ground, and the ambient one's to 3.3 V. With only the chest "
            "microphone, set channels=1.",
        ),
    )
]
