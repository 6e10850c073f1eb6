"""The wireless electrode's gateware: the digital half of a sigma-delta modulator, and its transmitter."""

from typing import Any

from amaranth import Cat, EnableInserter, Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from ...model.converters.ecg_sensor import check_sensor
from ...model.link.word_unpacker import WORD_BITS
from ..clocking import ClockEnable
from ..core import Core
from ..link.manchester_encoder import ManchesterEncoder

__all__ = ["EcgSensor"]


class EcgSensor(Core):
    """Closes a sigma-delta loop around an external integrator and comparator, and transmits the bits.

    Electrodes need battery power and isolation from the mains.

    Args:
        clocks_per_sample: The clocks for each modulator bit: a multiple of 5, or any number from 40. With
            `raw`, any number from 2. By default a 320 kHz clock gives 64,000 bits a second.
        raw: 1 sends the bare bitstream in place of Manchester words.

    Ports:
        comparator: High when the integrator is above its midpoint. It is read once in every
            `clocks_per_sample` clocks.
        feedback: The modulator's flip-flop. High must drive the integrator down.
        modulator_clk: Rises as `feedback` changes, for a switched-capacitor integrator.
        tx: The line: Manchester data words with no gap between them. Each holds 16 modulator bits, the oldest
            first.

    Timing:
        `feedback` follows `comparator` by one clock. A word begins one sample after its last bit. Every
        output comes from a flip-flop.
    """

    core_name = "ecg_sensor"

    comparator: In(1)
    feedback: Out(1)
    modulator_clk: Out(1)
    tx: Out(1)

    def __init__(self, *, clocks_per_sample: int = 5, raw: bool = False) -> None:
        check_sensor(clocks_per_sample, raw)
        self.clocks_per_sample = clocks_per_sample
        self.raw = raw
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        clocks = self.clocks_per_sample
        phase = Signal(range(clocks))
        m.d.sync += phase.eq(Mux(phase == clocks - 1, 0, phase + 1))
        with m.If(phase == 0):
            m.d.sync += [self.feedback.eq(self.comparator), self.modulator_clk.eq(1)]
        with m.If(phase == clocks // 2):
            m.d.sync += self.modulator_clk.eq(0)
        if self.raw:
            m.d.comb += self.tx.eq(self.feedback)
            return m

        # A word's 40 half-bits last exactly its 16 samples. So the encoder is ready during the one sample
        # for which a word is offered, and no register has to hold it.
        m.submodules.half_bit = half_bit = ClockEnable(clock_hz=2 * clocks, rate_hz=5, tolerance=0)
        encoder = ManchesterEncoder(clocks_per_bit=2)
        m.submodules.encoder = EnableInserter(half_bit.tick)(encoder)
        earlier = Signal(WORD_BITS - 1)
        count = Signal(range(WORD_BITS))
        word = Cat(self.feedback, earlier)
        with m.If(phase == 0):
            m.d.sync += [earlier.eq(word), count.eq(count + 1), encoder.i.valid.eq(count.all())]
        m.d.comb += [encoder.i.payload.data.eq(word), self.tx.eq(encoder.tx)]
        return m
