"""The AD8232 module's sensor, and its designs for boards."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import cdc, wiring
from amaranth.lib.wiring import In

from ...model.systems.ad8232 import Ad8232
from ._pins import pass_pins
from .design import GROUND, SUPPLY, Clocking, Design, Part
from .parts import converter
from .pcg import PacedSensor, WiredRecorder, line, receiver


class Ad8232Sensor(wiring.Component):
    """The heart-sound sensor, with the module's lead-off pins sent in place of the converter's CH1."""

    def __init__(self, system: Ad8232, clocking: Clocking) -> None:
        self._sensor = PacedSensor(system, clocking)
        super().__init__({**self._sensor.signature.members, "lo_minus": In(1), "lo_plus": In(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.sensor = sensor = self._sensor
        off = Signal(2)
        m.submodules.synchronizer = cdc.FFSynchronizer(Cat(self.lo_minus, self.lo_plus), off)
        was_high = Signal()
        was_selected = Signal()
        is_ecg = Signal()
        status = Signal(4)
        m.d.sync += [was_high.eq(sensor.adc_clk), was_selected.eq(~sensor.adc_cs_n)]
        # The status moves on with each of the converter's clocks. Five come before the first data bit.
        with m.If(sensor.adc_cs_n):
            m.d.sync += [
                status.eq(Cat(off, Const(0b10, 2)).rotate_right(5)),
                is_ecg.eq(is_ecg ^ was_selected),
            ]
        with m.Elif(sensor.adc_clk & ~was_high):
            m.d.sync += status.eq(status.rotate_left(1))
        m.d.comb += sensor.adc_dout.eq(Mux(is_ecg, self.adc_dout, status[-1]))
        m.d.comb += pass_pins(self, sensor, ("adc_cs_n", "adc_clk", "adc_din", "tx"))
        return m


PARTS = [
    converter("MCP3202", "ECG", GROUND),
    Part("AD8232", {"OUTPUT": "ECG", "LO-": "lo_minus", "LO+": "lo_plus", "3.3V": SUPPLY, "GND": GROUND}),
    Part("1 µF capacitor, at the MCP3202", {"one end": SUPPLY, "other end": GROUND}),
]
NOTE = "Power both parts from 3.3 V, never from 5. Wire the AD8232's OUTPUT to the MCP3202's pin 2 (CH0)."

DESIGNS = [
    Design(
        name="ad8232_sensor",
        summary="ECG sensor: an AD8232 module and an MCP3202 to radio",
        system=Ad8232,
        make=Ad8232Sensor,
        parts=PARTS,
        line=line,
        has_uart=False,
        tolerates_oscillator=True,
        electrodes=True,
        notes=(NOTE,),
    ),
    Design(
        name="ad8232_receiver",
        summary="receiver for ad8232_sensor: radio to serial port",
        system=Ad8232,
        make=receiver,
        line=line,
        electrodes=True,
    ),
    Design(
        name="ad8232_recorder",
        summary="wired ECG recorder, behind a USB isolator: an AD8232 module and an MCP3202 to serial port",
        system=Ad8232,
        make=lambda system, clocking: WiredRecorder(
            Ad8232Sensor(system, clocking), receiver(system, clocking)
        ),
        parts=PARTS,
        electrodes=True,
        notes=(NOTE,),
    ),
]
