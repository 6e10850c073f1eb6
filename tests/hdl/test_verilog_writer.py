"""`to_verilog` on components that are not ours, against Amaranth's simulator."""

import cProfile
import pstats
import random
import re

import pytest
from amaranth import Cat, ClockDomain, Fragment, Instance, Module, Signal, signed
from amaranth.back import rtlil
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from bench import verilog_writer
from bench.netlists import block_ram_ones
from bench.verilog_writer.compare import differences, random_steps
from heartwire.hdl.export import export_core, to_verilog
from heartwire.support.errors import ParameterError

pytestmark = pytest.mark.slow


class Circuit(wiring.Component):
    """Whatever `build(m, circuit)` adds to a module, or returns in its place."""

    a: In(4)
    b: In(4)
    y: Out(8)

    def __init__(self, build):
        self._build = build
        super().__init__()

    def elaborate(self, platform):
        m = Module()
        return self._build(m, self) or m


def expression(make):
    def build(m, c):
        m.d.comb += c.y.eq(make(m, c.a, c.b))

    return Circuit(build)


def sign_extended(m, value):
    wide = Signal(signed(12))
    m.d.comb += wide.eq(value.as_signed())
    return wide


def counter(m, c):
    count = Signal(8)
    m.d.sync += count.eq(count + c.a)
    following = count + c.b
    m.d.comb += c.y.eq(following ^ (following >> 1))


EVERY_INPUT = [{"a": a, "b": b, "rst": 0} for a in range(16) for b in range(16)]


@pytest.mark.parametrize(
    "make",
    [
        lambda m, a, b: a * ~b,
        lambda m, a, b: (a + b)[:4] * a,
        lambda m, a, b: sign_extended(m, a).bit_select(b[:3], 4),
        lambda m, a, b: sign_extended(m, a).bit_select(b, 4),
    ],
    ids=["inverted factor", "wrapped factor", "within a sign extension", "past the sign"],
)
def test_expressions_that_verilog_would_widen(make):
    circuit = expression(make)
    assert not list(differences(circuit, to_verilog(circuit, "top"), EVERY_INPUT))


def test_the_comparison_sees_a_factor_that_is_widened():
    circuit = expression(lambda m, a, b: a * ~b)
    widened = to_verilog(circuit, "top").replace("{~b}", "~b")
    steps = [{"a": 3, "b": 14, "rst": 0}]
    assert list(differences(circuit, widened, steps)) == [
        f"on clock 0, y is {211:08b} where Amaranth gives {3:08b}"
    ]


@pytest.mark.parametrize(("seed", "dividing"), [(1, False), (2, False), (29, False), (6, True)])
def test_random_components(seed, dividing):
    expressions, found = verilog_writer.check(seed, 100, dividing=dividing)
    assert expressions > 200
    assert found == []


def test_states_that_fall_back_on_two_different_values():
    """Each of the two was once taken for the default of the other, in turn and for ever."""

    def build(m, c):
        count = Signal(4)
        following = [count + 1, count - 1]
        with m.Switch(c.a):
            for state in range(4):
                with m.Case(state):
                    m.d.sync += count.eq(following[state % 2])
                    with m.If(c.b[state]):
                        m.d.sync += count.eq(state)
        m.d.comb += c.y.eq(count)

    circuit = Circuit(build)
    assert not list(differences(circuit, to_verilog(circuit, "top"), EVERY_INPUT))


def test_the_component_is_left_as_it_was():
    registers = [Signal(8, reset_less=True) for _ in range(2)]

    def build(m, c):
        stages = registers
        m.d.sync += Cat(stages).eq(Cat(c.a, c.b, stages[0]))
        m.d.comb += c.y.eq(stages[1])

    circuit = Circuit(build)
    before = rtlil.convert(circuit)
    assert "if (rst)" in to_verilog(circuit, "top", asic=True)
    assert rtlil.convert(circuit) == before
    assert "if (rst)" not in to_verilog(circuit, "top")


def test_a_profiler_keeps_running():
    def afterwards():
        pass

    with cProfile.Profile() as profile:
        to_verilog(Circuit(counter), "top")
        afterwards()
    assert "afterwards" in pstats.Stats(profile).get_stats_profile().func_profiles


def test_elaborate_may_return_a_fragment_and_the_same_one_twice():
    fragments = []

    def build(m, c):
        if not fragments:
            counter(m, c)
            fragments.append(Fragment.get(m, None))
        return fragments[0]

    circuit = Circuit(build)
    steps = random_steps(circuit, 30, 0)
    for verilog in to_verilog(circuit, "top"), to_verilog(circuit, "top"):
        assert not list(differences(Circuit(counter), verilog, steps))


def test_a_further_clock_domain_gets_ports_and_a_domain_may_have_no_reset():
    def build(m, c):
        m.domains.sync = ClockDomain(reset_less=True)
        m.d.sync += c.y[:4].eq(c.a)
        m.d.video += c.y[4:].eq(c.b)

    verilog = to_verilog(Circuit(build), "top")
    ports = re.findall(r"(?:input|output) .*?(\w+),?$", verilog, re.M)
    assert ports == ["clk", "rst", "a", "b", "y", "video_clk", "video_rst"]
    assert "always @(posedge video_clk)" in verilog


@pytest.mark.parametrize(
    ("circuit", "reason"),
    [
        (lambda: Circuit(lambda m, c: Instance("BUFFER", o_Y=c.y, i_A=c.a)), "an instance of BUFFER"),
        (lambda: expression(lambda m, a, b: a // b), "a division"),
    ],
)
def test_what_we_cannot_write_goes_to_yosys_with_a_notice(circuit, reason, caplog):
    verilog = to_verilog(circuit(), "top")
    assert "module top(clk, rst, a, b, y);" in verilog
    assert f"holds {reason}" in verilog.splitlines()[0]
    assert f"holds {reason}" in caplog.text
    with pytest.raises(ParameterError, match=f"holds {reason}"):
        to_verilog(circuit(), "top", asic=True)


class Memories(wiring.Component):
    """ROMs and a RAM in shapes that leave the rows of a block RAM partly used. Each has a constant bit."""

    address: In(11)
    write: In(1)
    y: Out(100)

    def elaborate(self, platform):
        m = Module()
        source = random.Random(0)
        outputs = []
        for width, depth in (13, 700), (17, 128), (9, 509), (4, 2048), (6, 1024), (11, 40):
            words = [source.getrandbits(width) | 2 for _ in range(depth)]
            store = memory.Memory(shape=width, depth=depth, init=words)
            m.submodules += store
            read = store.read_port()
            m.d.comb += read.addr.eq(self.address)
            outputs.append(read.data)
        write = store.write_port()
        m.d.comb += [write.addr.eq(self.address[5:]), write.data.eq(self.address), write.en.eq(self.write)]
        m.d.comb += self.y.eq(Cat(outputs))
        return m


def test_no_bit_of_a_memory_is_lost_in_a_plain_synthesis(tmp_path):
    meant, arrived = block_ram_ones(to_verilog(Memories(), "top"), "top", tmp_path)
    assert arrived == meant > 12_000


def test_the_qrs_detector_keeps_its_program_in_a_plain_synthesis(tmp_path):
    meant, arrived = block_ram_ones(export_core("qrs_detector"), "qrs_detector", tmp_path)
    assert arrived == meant > 2000


@pytest.mark.parametrize(
    ("core", "line"),
    [
        ("beat_combiner", "STORE envelope"),
        ("live_denoiser", "ADD bin.sizes[i]"),
        ("dc_notch", "X = X - MEAN"),
        ("biquad_cascade", "* node1[2]"),
        ("i2s_front_end", "sum += the word"),
    ],
)
@pytest.mark.parametrize("asic", [False, True])
def test_a_program_s_listing_stands_beside_its_words(core, line, asic):
    assert re.search(rf"= \d+'h\w+; +//.* {re.escape(line)}$", export_core(core, asic=asic), re.M)
