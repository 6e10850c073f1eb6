import numpy as np
import pytest
from amaranth import Cat, Module, signed
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from heartwire.hdl.converters.pcg_sensor_ripple import PcgSensorRipple
from heartwire.sim.engine import open_engine
from heartwire.support.errors import ParameterError, ToolError


class Scaler(wiring.Component):
    """Takes an item on every other cycle, and gives it back a cycle later times `gain`."""

    i: In(stream.Signature(data.StructLayout({"value": signed(12)})))
    gain: In(3)
    o: Out(stream.Signature(signed(40), always_ready=True))
    echo: Out(3)

    def elaborate(self, platform):
        m = Module()
        m.d.comb += self.echo.eq(self.gain)
        m.d.sync += [
            self.i.ready.eq(~self.i.ready),
            self.o.valid.eq(self.i.valid & self.i.ready),
            self.o.payload.eq(self.i.payload.value * self.gain),
        ]
        return m


@pytest.mark.parametrize("name", ["cxxrtl", "icarus", "verilator"])
def test_streams_and_state_carry_over_between_runs(name):
    with open_engine(name, Scaler()) as engine:
        first = engine.run(5, i_value=[-2048, 7, 2047], gain=[1, 2, 3, 4, 5])
        second = engine.run(7, i_value=[-1])
    assert first["echo"].tolist() == [1, 2, 3, 4, 5]
    assert (first["o_data"].tolist(), first["o_cycle"].tolist()) == ([-4096, 28], [2, 4])
    assert second["echo"].tolist() == [5] * 7
    assert (second["o_data"].tolist(), second["o_cycle"].tolist()) == ([10235, -5], [6, 8])


class Scratchpad(wiring.Component):
    """A wide memory with two write ports, one of them by halves, and each kind of read port."""

    command: In(13)
    word: In(40)
    o: Out(data.StructLayout(dict.fromkeys(("now", "before", "after"), 40)))

    def elaborate(self, platform):
        m = Module()
        m.submodules.ram = ram = memory.Memory(shape=40, depth=4, init=[1, 2, 3, 4])
        whole = ram.write_port()
        halves = ram.write_port(granularity=20)
        m.d.comb += Cat(whole.en, halves.en, whole.addr).eq(self.command)
        m.d.comb += [halves.addr.eq(~whole.addr), whole.data.eq(self.word), halves.data.eq(~self.word)]
        ports = ram.read_port(domain="comb"), ram.read_port(), ram.read_port(transparent_for=[whole, halves])
        for n, port in enumerate(ports):
            m.d.comb += [
                port.addr.eq(self.command[5 + 2 * n :]),
                self.o.as_value()[40 * n :][:40].eq(port.data),
            ]
        m.d.comb += Cat(ports[1].en, ports[2].en).eq(~self.command[11:])
        return m


def test_memories_behave_alike_under_cxxrtl_and_icarus():
    random = np.random.default_rng(0)
    pieces = [
        {"command": random.integers(1 << 13, size=n), "word": random.integers(1 << 40, size=n)}
        for n in (300, 1, 300)
    ]
    with open_engine("cxxrtl", Scratchpad()) as fast, open_engine("icarus", Scratchpad()) as plain:
        for inputs in pieces:
            cycles = len(inputs["word"])
            np.testing.assert_equal(outputs := fast.run(cycles, **inputs), plain.run(cycles, **inputs))
    assert len(set(outputs["o_before"])) > 50


class Arithmetic(wiring.Component):
    """Signed and unsigned operands on both sides of 32 and 64 bits. `o` is all the results, folded."""

    a: In(64)
    b: In(64)
    o: Out(64)

    @staticmethod
    def results(a, b):
        return a + b, a - b, a * b, a == b, a != b, a < b, a <= b, a > b, a >= b

    def elaborate(self, platform):
        m = Module()
        results = []
        for left, right in (1, 3), (32, 31), (33, 7), (64, 64):
            a = self.a[:left]
            b = self.b[:right]
            results += self.results(a, b) + self.results(a.as_signed(), b.as_signed())
        bits = Cat(results)
        m.d.sync += self.o.eq(sum(bits[n : n + 64] for n in range(0, len(bits), 64)))
        return m


def test_arithmetic_is_alike_under_cxxrtl_and_icarus():
    edges = [0, 1, 2, 2**30, 2**31, 2**32 - 1, 2**32, 2**63, 2**64 - 1, 0x9E3779B97F4A7C15]
    a, b = (grid.ravel() for grid in np.meshgrid(*[np.array(edges, np.uint64)] * 2))
    with open_engine("cxxrtl", Arithmetic()) as fast, open_engine("icarus", Arithmetic()) as plain:
        np.testing.assert_equal(outputs := fast.run(101, a=a, b=b), plain.run(101, a=a, b=b))
    assert len(set(outputs["o"])) > 90


def test_a_compiled_design_is_reused_without_a_compiler(monkeypatch):
    open_engine("cxxrtl", Scaler()).close()
    monkeypatch.setenv("CXX", "no-such-compiler")
    with open_engine("cxxrtl", Scaler()) as engine:
        assert np.all(engine.run(3, gain=6)["echo"] == 6)


def test_a_missing_compiler_is_named_with_the_cure(monkeypatch, tmp_path):
    monkeypatch.setenv("CXX", "no-such-compiler")
    monkeypatch.setenv("HEARTWIRE_CACHE", str(tmp_path))
    with pytest.raises(ToolError, match=r"no C\+\+ compiler.*apt install g\+\+"):
        open_engine("cxxrtl", Scaler())


def test_an_unknown_input_is_refused():
    with open_engine("cxxrtl", Scaler()) as engine, pytest.raises(ParameterError, match="did you mean gain"):
        engine.run(1, gian=1)


def test_cxxrtl_refuses_ripple_clocks():
    with pytest.raises(ParameterError, match="use icarus or verilator"):
        open_engine("cxxrtl", PcgSensorRipple())
