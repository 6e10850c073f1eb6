"""The AD7865 controller, the chips' model, and the PDM array."""

from pathlib import Path

import numpy as np
import pytest
from _formal import cover, prove, refute
from amaranth import Module
from amaranth.hdl import Assert, Cover
from amaranth.lib import wiring
from amaranth.lib.wiring import In

from heartwire.hdl.converters.ad7865_controller import Ad7865Controller
from heartwire.model.converters.ad7865_controller import Ad7865Settings
from heartwire.model.converters.pdm_array import PdmArraySettings
from heartwire.sim.cocotb_run import run_testbench, run_testbench_on_verilog
from heartwire.support.errors import ParameterError


def test_a_controller_clocked_too_fast_fails_the_chips_checks():
    with pytest.raises(AssertionError, match="t1: "):
        parameters = {"clock_hz": 48e6}
        run_testbench(
            Ad7865Controller(),
            "heartwire.testbench.ad7865_controller",
            "icarus",
            parameters=parameters,
            only="reads.*none",
        )


def test_the_chips_model_checks_each_rule(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "testbench")
    pins = "module pins(input convst, rd_n, input [1:0] cs_n, busy, input [13:0] db); endmodule"
    assert len(run_testbench_on_verilog(pins, "pins", "ad7865_abuse", "icarus")) == 12


class OneAtATime(wiring.Component):
    busy: In(5)
    db: In(14)

    def __init__(self, controller=Ad7865Controller):
        self.controller = controller
        super().__init__()

    def elaborate(self, platform):
        m = Module()
        m.submodules.dut = dut = self.controller(clock_hz=2e6)
        m.d.comb += [dut.busy.eq(self.busy), dut.db.eq(self.db)]
        m.d.comb += [Assert(sum(~dut.cs_n) <= 1), Cover(~dut.cs_n[1] & ~dut.rd_n)]
        return m


class SlowToDeselect(Ad7865Controller):
    def elaborate(self, platform):
        m = super().elaborate(platform)
        with m.If(~self.cs_n[0]):
            m.d.sync += self.cs_n[0].eq(0)
        return m


def test_two_chips_are_never_selected_at_once():
    prove(OneAtATime(), 2, with_reset=True)
    cover(OneAtATime(), 28)
    refute(OneAtATime(SlowToDeselect), 28)


def test_the_rate_is_the_nearest_that_the_clock_allows():
    assert np.isclose(Ad7865Settings().achieved_hz, 16_620.4986)
    assert np.isclose(PdmArraySettings().achieved_hz, 16_666.667)


@pytest.mark.parametrize(
    ("settings", "parameters", "cause"),
    [
        (Ad7865Settings, {"converters": 6}, "converters must be"),
        (Ad7865Settings, {"sample_hz": 50_000}, "at most 44,"),
        (Ad7865Settings, {"clock_hz": 1e6}, "clock_hz must be"),
        (PdmArraySettings, {"microphone_hz": 2.4e6}, "10 times microphone_hz"),
        (PdmArraySettings, {"sample_hz": 40_000}, "sample_hz must be at most"),
    ],
)
def test_the_impossible_is_refused(settings, parameters, cause):
    with pytest.raises(ParameterError, match=cause):
        settings(**parameters)
