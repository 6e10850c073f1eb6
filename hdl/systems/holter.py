"""The Holter recorder, as a design for boards."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, signed
from amaranth.lib import cdc, wiring
from amaranth.lib.wiring import In, Out

from ...model.storage.flac_encoder import NUMBER_BITS
from ...model.systems.holter import FORMAT, FULL_SCALE, MARKER, RELEASED, Holter
from ...model.systems.pcg import BITS
from ...support.errors import ParameterError
from ..detector.qrs_detector import QrsDetector
from ..storage.bit_writer import BYTES
from ..storage.flac_encoder import FlacEncoder
from ..storage.records import RecordWriter
from ._converter import SAMPLES, Converter
from ._log import FLASH_PINS, Log, is_sure_beat
from ._pins import pass_pins
from .ad8232 import NOTE, PARTS
from .design import GROUND, SUPPLY, Clocking, Design, Part

#: From this clock up, the logger opens a sector well within the time of one frame.
_SLOWEST_CLOCK_HZ = 500e3
_SENSOR_PINS = {
    "adc_cs_n": Out(1),
    "adc_clk": Out(1),
    "adc_din": Out(1),
    "adc_dout": In(1),
    "lo_minus": In(1),
    "lo_plus": In(1),
    "button_n": In(1),
}


class Recorder(wiring.Component):
    """From the pins of the module and the button to the records for the log.

    `ecg` has each conversion. `overrun` says that `o` was kept waiting until a sample was lost. The recording
    ends there, since its time would be false from then on.
    """

    def __init__(self, system: Holter, clocking: Clocking) -> None:
        self._converter = Converter(system.front_end(), clocking)
        super().__init__({**_SENSOR_PINS, "o": Out(BYTES), "ecg": SAMPLES, "overrun": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.converter = converter = self._converter
        m.submodules.encoder = encoder = FlacEncoder(**vars(FORMAT))
        m.d.comb += pass_pins(self, converter, ("adc_cs_n", "adc_clk", "adc_din", "adc_dout"))
        levels = Signal(3)
        m.submodules.synchronizer = cdc.FFSynchronizer(
            Cat(self.lo_minus, self.lo_plus, ~self.button_n), levels
        )
        off = levels[:2]

        # The converter's channels take turns, and two conversions of CH0 make a sample.
        turn = Signal(2)
        code = converter.o.payload[-BITS:].as_signed()
        earlier_code = Signal(signed(BITS))
        begun = Signal()
        m.d.comb += [
            self.ecg.valid.eq(converter.o.valid & ~turn[0]),
            self.ecg.payload.eq(converter.o.payload),
        ]
        with m.If(converter.o.valid):
            m.d.sync += turn.eq(turn + 1)
        with m.If(self.ecg.valid):
            m.d.sync += earlier_code.eq(code)
        is_sample = self.ecg.valid & turn[1] & (begun | (off == 0)) & ~self.overrun
        m.d.sync += encoder.i.valid.eq(is_sample)
        with m.If(is_sample):
            sample = Mux(off, FULL_SCALE + off, (earlier_code + code).shift_right(3))
            m.d.sync += [encoder.i.p.data.eq(sample), begun.eq(1)]
        with m.If(encoder.i.valid & ~encoder.i.ready):
            m.d.sync += self.overrun.eq(1)

        m.submodules.markers = markers = _Markers()
        wiring.connect(m, encoder.o, markers.i)
        wiring.connect(m, markers.o, wiring.flipped(self.o))
        m.d.comb += [markers.sample.eq(encoder.i.valid & encoder.i.ready), markers.down.eq(levels[2])]
        return m


class _Markers(wiring.Component):
    """Passes frames on. After a frame during which the button was pressed, it adds a marker's record.

    A press is kept from its block's end until that frame has passed, which is before the next block ends.
    """

    i: In(BYTES)
    o: Out(BYTES)
    #: High for one clock with each sample, and whether the button is down.
    sample: In(1)
    down: In(1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.writer = writer = RecordWriter(width=40, crc_bits=16)
        position = Signal(range(FORMAT.block))
        released_for = Signal(range(RELEASED + 1))
        # The press in the block that is filling, and then the one whose frame is under way.
        pressed = Signal()
        pressed_at = Signal.like(position)
        blocks = Signal(NUMBER_BITS)
        has_marker = Signal()
        marked_sample = Signal(32)
        block_ended = Signal()
        m.d.sync += block_ended.eq(self.sample & position.all())
        with m.If(self.sample):
            m.d.sync += position.eq(position + 1)
            with m.If(self.down):
                m.d.sync += released_for.eq(0)
            with m.Elif(released_for != RELEASED):
                m.d.sync += released_for.eq(released_for + 1)
            with m.If(self.down & (released_for == RELEASED) & ~pressed):
                m.d.sync += [pressed.eq(1), pressed_at.eq(position)]

        with m.If(self.i.valid & self.i.ready & self.i.p.last & has_marker):
            m.d.sync += [writer.i.valid.eq(1), has_marker.eq(0)]
        with m.Elif(writer.i.ready):
            m.d.sync += writer.i.valid.eq(0)
        with m.If(block_ended):
            m.d.sync += [blocks.eq(blocks + 1), pressed.eq(0)]
            with m.If(pressed & ~has_marker & ~writer.i.valid):
                m.d.sync += [has_marker.eq(1), marked_sample.eq(Cat(pressed_at, blocks))]

        is_marker = writer.i.valid | writer.o.valid
        m.d.comb += [
            writer.i.payload.eq(Cat(marked_sample, Const(MARKER, 8))),
            writer.o.ready.eq(self.o.ready),
            self.i.ready.eq(self.o.ready & ~is_marker),
            self.o.valid.eq(Mux(is_marker, writer.o.valid, self.i.valid)),
            self.o.payload.eq(Mux(is_marker, writer.o.payload, self.i.payload)),
        ]
        return m


class _Holter(wiring.Component):
    """The recorder and its log. The beat detector serves only the LED."""

    def __init__(self, system: Holter, clocking: Clocking) -> None:
        if clocking.clock_hz < _SLOWEST_CLOCK_HZ:
            raise ParameterError(
                f"holter needs a clock of {_SLOWEST_CLOCK_HZ:,.0f} Hz or more, not {clocking.clock_hz:,.0f}"
            )
        self._recorder = Recorder(system, clocking)
        self._log = Log(system, clocking)
        super().__init__({**_SENSOR_PINS, **FLASH_PINS, "led": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.recorder = recorder = self._recorder
        m.submodules.detector = detector = QrsDetector()
        m.submodules.log = log = self._log
        wiring.connect(m, recorder.o, log.i)
        m.d.comb += [
            detector.i.valid.eq(recorder.ecg.valid),
            detector.i.payload.eq(recorder.ecg.payload),
            detector.o.ready.eq(1),
            log.beat.eq(is_sure_beat(detector.o)),
            log.halted.eq(recorder.overrun),
            *pass_pins(self, recorder, _SENSOR_PINS),
            *pass_pins(self, log, [*FLASH_PINS, "led"]),
        ]
        return m


DESIGNS = [
    Design(
        name="holter",
        summary="Holter recorder, for a UP5K: an AD8232 module and an MCP3202 to FLAC in the board's flash",
        system=Holter,
        make=_Holter,
        parts=[
            *PARTS,
            Part("marker button", {"one side": "button_n", "other side": GROUND}),
            Part("10 kΩ resistor", {"one end": "button_n", "other end": SUPPLY}),
        ],
        has_uart=False,
        electrodes=True,
        notes=(NOTE,),
    )
]
