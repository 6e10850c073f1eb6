"""Unbounded proofs of the heart-sound sensors. They see only the pins."""

import pytest
from _formal import cover, prove, refute
from amaranth import Array, Cat, ClockDomain, ClockSignal, Const, Instance, Module, Mux, Signal
from amaranth.hdl import Assert, Assume, Cover
from amaranth.lib import wiring
from amaranth.lib.wiring import In

from heartwire.hdl.converters import _checked_tag, _pcg_blocks
from heartwire.hdl.converters.pcg_sensor import PcgSensor
from heartwire.hdl.converters.pcg_sensor_ripple import PcgSensorRipple


class FrameTable(wiring.Component):
    """Holds a sensor's pins against the frame table, with D_OUT free on every clock.

    If `lost`, the table does not know where the sensor is. It falls in as CS first rises and learns the
    channel from D_IN in count 2. It must have done so within two frames, and all is checked from then on.
    """

    d_out: In(1)

    def __init__(self, dut, *, lost=False):
        self.dut = dut
        self.lost = lost
        super().__init__()

    def elaborate(self, platform):
        m = Module()
        m.submodules.dut = dut = self.dut
        m.d.comb += dut.adc_dout.eq(self.d_out)
        clocks = dut.clocks_per_bit
        first = 21 - dut.frame
        half = clocks // 2
        quarter = -(-clocks // 4)

        next_count = Signal(5, init=first)
        next_phase = Signal(range(clocks))
        placed = Signal(init=not self.lost)
        checking = Signal(init=not self.lost)
        cs_was_high = Signal(init=1)
        falls_in = ~placed & dut.adc_cs_n & ~cs_was_high
        count = Mux(falls_in, first, next_count)
        phase = Mux(falls_in, 0, next_phase)
        odd = Signal(init=1)
        m.d.sync += [cs_was_high.eq(dut.adc_cs_n), placed.eq(placed | falls_in)]
        m.d.sync += [next_count.eq(count), next_phase.eq(phase + 1)]
        with m.If(phase >= clocks - 1):
            m.d.sync += [next_phase.eq(0), next_count.eq(Mux(count >= 20, first, count + 1))]
            m.d.sync += odd.eq(odd ^ (count >= 20))
        with m.If(placed & ~checking & (count == 2)):
            m.d.sync += [checking.eq(1), odd.eq(dut.adc_din)]
        age = Signal(range(2 * dut.frame * clocks + 1))
        m.d.sync += age.eq(age + ~checking)
        m.d.sync += Assert(checking | (age < 2 * dut.frame * clocks))

        word = Signal(16)
        line = Signal(init=1)
        sent = Signal()
        tag = odd | ~count[0]
        if dut.checked:
            tag = self.checked_tag(m, count, phase == clocks - 1, odd, sent)
        bit = Mux(count == 20, ~word.xor(), Mux(count < 8, tag, self.d_out))
        with m.If(phase == quarter - 1):
            m.d.sync += [
                line.eq(Mux(count < 4, Const(0b1001, 4).bit_select(count[:2], 1), bit)),
                sent.eq(bit),
            ]
            m.d.sync += word.eq(Cat(bit, word))
        with m.If(phase == half + quarter - 1):
            m.d.sync += line.eq(Mux(count < 4, count != 1, ~sent))

        command = Array([1, 1, odd, 1, odd])
        with m.If(checking):
            m.d.sync += [
                Assert(dut.adc_clk == (phase >= half)),
                Assert(dut.adc_cs_n == (count < 3)),
                Assert(dut.adc_din == odd | (count[0] ^ count[2])),
                Assert((count < 3) | (count > 7) | (dut.adc_din == command[(count - 3)[:3]])),
                Assert(dut.tx == line),
                Cover((count == 20) & (phase == 0) & (word == 0xA555)),
            ]
        m.d.sync += Cover(~checking & (age == dut.frame * clocks) if self.lost else (word == 0xF555))
        return m

    def checked_tag(self, m, count, count_ends, odd, sent):
        """The format as the docs give it, by tables and long division. Its state is the sensor's own."""
        place = Signal(4)
        number = Signal(range(15))
        remainder = Signal(32)
        checks = Signal(32)
        sequence = Cat(Const(int(bit), 1) for bit in "000011101100101" * 2).bit_select(number, 4)
        divided = Cat(0, remainder) ^ Mux(remainder[-1] ^ sent, 0o75626641375, 0)
        with m.If(count_ends & (count >= 6) & (count <= 19)):
            m.d.sync += remainder.eq(divided)
        with m.If(count_ends & (count == 20)):
            m.d.sync += [place.eq(place + 1), number.eq(Mux(number == 14, 0, number + 1))]
            with m.If(place == 15):
                m.d.sync += [checks.eq(remainder), remainder.eq(0)]
        own = self.dut._tag
        unsent = (checks << 2 * place)[:32]
        m.d.sync += [
            Assert((own.remainder == remainder) & (own.checks == unsent) & (Cat(~odd, own.pair) == place)),
            Assert((number < 15) & (own.sequence[::-1] == sequence)),
        ]
        return Cat(unsent[31], unsent[30], sequence[0], odd).bit_select(count[:2], 1)


class Twins(wiring.Component):
    """Both sensors on one clock, each flip-flop on its own edge. D_OUT takes any level in each count."""

    d_out: In(1)

    def elaborate(self, platform):
        m = Module()
        m.submodules.one_clock = one_clock = PcgSensor()
        m.submodules.ripple = ripple = PcgSensorRipple()

        # The prover's step is half a clock. `step_ff` becomes its `$ff`, which holds a value for one step.
        clk = ClockSignal()
        clk_before = Signal()
        m.submodules += Instance("step_ff", p_WIDTH=1, i_D=clk, o_Q=clk_before)
        m.d.comb += Assume(clk != clk_before)

        m.domains.falling = falling = ClockDomain(clk_edge="neg", reset_less=True)
        m.d.comb += falling.clk.eq(clk)
        d_out = Signal()
        with m.If(ripple.adc_clk & ~one_clock.adc_clk):
            m.d.falling += d_out.eq(self.d_out)
        m.d.comb += [one_clock.adc_dout.eq(d_out), ripple.adc_dout.eq(d_out)]

        def pins(sensor):
            return Cat(sensor.adc_cs_n, sensor.adc_clk, sensor.adc_din, sensor.tx)

        with m.If(~clk):
            m.d.comb += Assert(pins(one_clock) == pins(ripple))
        m.d.comb += Cover(ripple.adc_cs_n & ~ripple.adc_din & ~ripple.tx & d_out)  # in the second frame
        return m


ANY_STATE = {"free": "dut.*"}
EDGES = {"multiclock": True, "script": "chtype -map step_ff $ff"}


@pytest.mark.parametrize(("frame", "clocks_per_bit"), [(21, 4), (20, 2)])
def test_the_frame_is_right_for_every_d_out(frame, clocks_per_bit):
    prove(FrameTable(PcgSensor(frame=frame, clocks_per_bit=clocks_per_bit)), (frame + 4) * clocks_per_bit)


def test_the_frame_returns_from_any_state():
    prove(FrameTable(PcgSensor(), lost=True), 110, **ANY_STATE)


def test_the_ripple_circuit_matches_at_the_pins():
    prove(Twins(), 200, **EDGES)


def test_the_proofs_reach_their_covers():
    cover(FrameTable(PcgSensor(clocks_per_bit=2)), 90)
    cover(FrameTable(PcgSensor(clocks_per_bit=2), lost=True), 90, **ANY_STATE)
    cover(Twins(), 200, **EDGES)


def test_a_sensor_that_inverts_d_out_is_caught():
    class Faulty(PcgSensor):
        def _encode(self, m, count):
            super()._encode(m, count)
            with m.If((count == 12) & ~self.adc_clk):
                m.d.sync += self.tx.eq(~self.adc_dout)

    refute(FrameTable(Faulty()), 100)


def test_a_sensor_that_recovers_to_the_wrong_count_is_caught():
    class Faulty(PcgSensor):
        def _address_converter(self, m, counter):
            super()._address_converter(m, counter)
            with m.If(counter.count == 31):  # never reached from reset
                m.d.comb += counter.following.eq(2)

    refute(FrameTable(Faulty(), lost=True), 30, **ANY_STATE)


def test_a_ripple_circuit_with_a_wrong_range_is_caught(monkeypatch):
    right = _pcg_blocks.Ranges.elaborate

    def wrong(self, platform):
        m = right(self, platform)
        m.d.comb += self.is_4_7.eq(0)
        return m

    monkeypatch.setattr(_pcg_blocks.Ranges, "elaborate", wrong)
    refute(Twins(), 200, **EDGES)


def test_the_checked_sensor_sends_the_documented_tag_for_ever():
    prove(FrameTable(PcgSensor(checked=True, frame=20, clocks_per_bit=2)), 48)


def test_a_checked_sensor_with_another_polynomial_fails_the_proof(monkeypatch):
    monkeypatch.setattr(_checked_tag, "POLYNOMIAL", _checked_tag.POLYNOMIAL ^ 4)
    refute(FrameTable(PcgSensor(checked=True, clocks_per_bit=2)), 24)
