"""The adapter between a stream that cannot stall and a sink that can."""

import numpy as np
import pytest
from amaranth import Module
from amaranth.lib import fifo, wiring
from amaranth.sim import Simulator

from heartwire.hdl.filters.cic import CicDecimator
from heartwire.hdl.filters.dc_blocker import DcBlocker
from heartwire.hdl.streams import DroppingAdapter


def run(valid, ready, **options):
    """Offers each clock's number. Gives those that came out, and the count of the rest."""
    adapter = DroppingAdapter(16, **options)
    passed = []
    dropped = []

    async def bench(ctx):
        for clock, (offered, taken) in enumerate(zip([*valid, 0, 0], [*ready, 1, 1], strict=True)):
            ctx.set(adapter.i.valid, int(offered))
            ctx.set(adapter.i.payload, clock)
            ctx.set(adapter.o.ready, int(taken))
            if taken and ctx.get(adapter.o.valid):
                passed.append(ctx.get(adapter.o.payload))
            await ctx.tick()
        dropped.append(ctx.get(adapter.dropped))

    simulator = Simulator(adapter)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return passed, dropped[0]


def test_each_item_is_passed_in_order_or_counted():
    valid, ready = np.random.default_rng(0).integers(2, size=(2, 500))
    passed, dropped = run(valid, ready)
    assert passed == sorted(set(passed)) and valid[passed].all()
    assert dropped == valid.sum() - len(passed) > 0


def test_a_ready_sink_gets_an_item_on_every_clock():
    assert run([1] * 20, [1] * 20) == (list(range(20)), 0)


def test_the_first_item_waits_and_the_count_does_not_wrap():
    assert run([1] * 20, [0] * 20, count_width=3) == ([0], 7)


def test_the_cic_connects_to_a_dc_blocker_and_to_a_fifo_only_through_it():
    width = len(CicDecimator().o.payload)
    for sink in (DcBlocker(width=width).i, fifo.SyncFIFO(width=width, depth=4).w_stream):
        cic = CicDecimator()
        with pytest.raises(wiring.ConnectionError):
            wiring.connect(Module(), cic.o, sink)
        m = Module()
        adapter = DroppingAdapter(cic.o.payload.shape())
        wiring.connect(m, cic.o, adapter.i)
        wiring.connect(m, adapter.o, sink)
