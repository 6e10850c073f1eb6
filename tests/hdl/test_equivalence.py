"""Some of the proofs that `./run bench equivalence` gives for every core, and that they can fail."""

import dataclasses

import pytest
from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from bench.equivalence import NotEquivalent, prove, prove_text
from heartwire.hdl.export import find_core
from heartwire.hdl.tidy import elaborate_with_names, tidy
from heartwire.hdl.yosys import to_verilog_text


class Everything(wiring.Component):
    """Each of Amaranth's operators on mixed signs and widths, and the kinds of memory port."""

    a: In(signed(5))
    b: In(3)
    c: In(signed(2))
    y: Out(200)
    z: Out(12)

    def elaborate(self, platform):
        m = Module()
        a = self.a
        b = self.b
        c = self.c
        results = [a + b, b - a, -a, ~b, a * b, a * c, b * b, a & c, a | b, b ^ c, a << b, a >> b, b >> b[:2]]
        results += [a < b, a <= c, b > c, b >= 0, b > 7, a < 0, a == c, b != 5, a.any(), b.all(), a.xor()]
        results += [
            a.bit_select(b, 3),
            b.word_select(b[0], 2),
            abs(a),
            Mux(b, a, c),
            (a + c)[3:],
            (a >> b) + c,
        ]
        m.d.comb += self.y.eq(Cat(results))
        m.submodules.table = table = memory.Memory(shape=4, depth=5, init=[3, 1, 4])
        write = table.write_port(granularity=2)
        read = table.read_port()
        look = table.read_port(domain="comb")
        m.d.comb += [write.addr.eq(b), write.data.eq(a), write.en.eq(c), read.addr.eq(a), look.addr.eq(b)]
        module = Signal(4, init=9)
        with m.Switch(b):
            with m.Case(0, 5):
                m.d.sync += module[:2].eq(c)
            with m.Case(1):
                m.d.sync += module.eq(module + 1)
            with m.Case(2):
                pass
            with m.Default():
                m.d.sync += module.bit_select(a[:2], 1).eq(c)
        m.d.comb += self.z.eq(Cat(read.data, look.data, module))
        return m


@pytest.mark.parametrize(
    ("name", "asic"),
    [
        ("pcg_sensor_ripple", False),
        ("manchester_decoder", False),
        ("dc_notch", True),
        ("beat_combiner", False),
    ],
)
def test_a_core_is_the_circuit_that_amaranth_made(name, asic):
    assert prove(find_core(name)(), asic=asic) > 30


def test_every_operator_is():
    assert prove(Everything()) > 200


@pytest.mark.parametrize(
    ("right", "wrong", "where"),
    [
        ("module_ + 4'd1", "module_ + 4'd3", "^module_$"),
        ("module_ = 4'd9", "module_ = 4'd8", "initial value of module_"),
        ("<= a[3:2]", "<= a[4:3]", "writes to table_"),
    ],
)
def test_a_planted_fault_is_found(right, wrong, where):
    flat = elaborate_with_names(Everything())
    export = tidy(flat, "top")
    assert export.text.count(right) == 1
    faulty = dataclasses.replace(export, text=export.text.replace(right, wrong))
    with pytest.raises(NotEquivalent, match=where):
        prove_text(to_verilog_text(flat, "top"), faulty, asic=False)
