"""`cic_decimator`: against a plain convolution, and proved against a naive twin."""

import numpy as np
import pytest
from _formal import cover, prove, refute
from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.hdl import Assert, Assume, Cover
from amaranth.lib import wiring
from amaranth.lib.wiring import In
from amaranth.sim import Simulator

from heartwire.hdl.filters.cic import CicDecimator
from heartwire.model.filters.cic import CicDesign, CicModel
from heartwire.support.errors import ParameterError


def test_the_model_is_moving_sums_however_the_bits_are_cut():
    bits = np.random.default_rng(0).integers(2, size=200)
    sums = 2 * bits - 1
    for _ in range(3):
        sums = np.array([sums[max(n - 6, 0) : n + 1].sum() for n in range(len(sums))])
    model = CicModel(CicDesign(order=3, ratio=7))
    pieces = [model.run(piece) for piece in np.split(bits, [0, 3, 4, 90])]
    assert np.concatenate(pieces).tolist() == sums[6::7].tolist()


@pytest.mark.parametrize(
    ("order", "ratio"),
    [*((order, ratio) for order in range(1, 7) for ratio in (2, 3, 13)), (5, 50), (6, 1024)],
)
def test_exact_at_both_rails_with_a_bit_on_every_clock(order, ratio):
    dut = CicDecimator(order=order, ratio=ratio)
    got = []
    noise = np.random.default_rng(order).integers(2, size=ratio)
    bits = np.r_[np.repeat([1, 0], order * ratio), noise]

    async def bench(ctx):
        for cycle in range(len(bits) + dut.design.latency + 1):
            ctx.set(dut.i.valid, cycle < len(bits))
            ctx.set(dut.i.payload.bit, int(bits[cycle % len(bits)]))
            if ctx.get(dut.o.valid):
                got.append((cycle - dut.design.latency, ctx.get(dut.o.payload)))
            await ctx.tick()

    simulator = Simulator(dut)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    sums = CicModel(dut.design).run(bits).tolist()
    assert got == list(zip(range(ratio - 1, len(bits), ratio), sums, strict=True))
    assert (min(sums), max(sums)) == (-(ratio**order), ratio**order)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"order": 0}, "1 to 6"),
        ({"order": 7}, "1 to 6"),
        ({"ratio": 1}, "2 to 1,024"),
        ({"ratio": 1025}, "1025"),
    ],
)
def test_impossible_parameters(settings, message):
    with pytest.raises(ParameterError, match=message):
        CicDecimator(**settings)


class Twins(wiring.Component):
    """The core beside a shift register of recent bits and a weighted sum of them.

    The core forgets its past as bits go in, which is what lets induction succeed. So the unbounded
    proofs limit each `pause` between bits to some clocks; the bounded one allows any.
    """

    valid: In(1)
    bit: In(1)

    def __init__(self, order, ratio, *, pause=None):
        self.dut = CicDecimator(order=order, ratio=ratio)
        self.pause = pause
        super().__init__()

    def elaborate(self, platform):
        m = Module()
        m.submodules.dut = dut = self.dut
        design = dut.design
        weights = dut.design.impulse_response().tolist()
        m.d.comb += [dut.i.valid.eq(self.valid), dut.i.payload.bit.eq(self.bit)]
        if self.pause is not None:
            idle = Signal(self.pause)
            m.d.sync += idle.eq(Cat(~self.valid, idle))
            m.d.comb += Assume(~Cat(~self.valid, idle).all())

        recent = [Signal(signed(2)) for _ in weights]
        count = Signal(range(design.ratio))
        with m.If(self.valid):
            m.d.sync += Cat(recent).eq(Cat(Mux(self.bit, 1, -1), *recent))
            m.d.sync += count.eq(Mux(count == design.ratio - 1, 0, count + 1))
        due = Signal(design.latency)
        m.d.sync += due.eq(Cat(self.valid & (count == design.ratio - 1), due))
        total = sum(weight * value for weight, value in zip(weights, recent, strict=True))
        for _ in range(design.latency - 1):
            later = Signal(signed(design.width + 1))
            m.d.sync += later.eq(total)
            total = later

        m.d.comb += Assert(dut.o.valid == due[-1])
        with m.If(dut.o.valid):
            m.d.comb += Assert(dut.o.payload == total)
            m.d.comb += [Cover(dut.o.payload == rail) for rail in (design.full_scale, -design.full_scale)]
        return m


@pytest.mark.parametrize(("order", "ratio", "pause", "depth"), [(3, 2, 0, 14), (2, 2, 1, 16)])
def test_proof_of_equality_with_a_naive_twin(order, ratio, pause, depth):
    prove(Twins(order, ratio, pause=pause), depth)


def test_bounded_proof_with_any_pauses():
    prove(Twins(2, 4), 14, bounded=True)


def test_the_proof_reaches_both_rails():
    cover(Twins(3, 2, pause=0), 14)


def test_the_proof_finds_sums_that_are_a_bit_too_narrow(monkeypatch):
    monkeypatch.setattr(CicDesign, "width", property(lambda design: design.full_scale.bit_length()))
    refute(Twins(3, 2, pause=0), 14)
