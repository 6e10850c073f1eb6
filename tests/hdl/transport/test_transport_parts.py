"""The transport's parts alone, in states that a run of the whole core takes too long to reach."""

import numpy as np
import pytest
from amaranth import Signal
from amaranth.sim import Simulator

from heartwire.hdl.transport import _packer
from heartwire.hdl.transport._uart import UartTransmitter
from heartwire.model.transport.packet import COUNTERS, TRAILER_BYTES, StreamFormat
from heartwire.sim.engine import open_engine


@pytest.mark.parametrize("divider", [5, 12, 104])
def test_every_uart_bit_lasts_the_divider(divider):
    data = [0x55, 0x00, 0xFF, 0x83]
    with open_engine("icarus", UartTransmitter(divider=divider)) as engine:
        tx = engine.run(1 + 42 * divider, i_data=data)["tx"]
    bits = [bit for byte in data for bit in (0, *(byte >> n & 1 for n in range(8)), 1)]
    assert tx.tolist() == [1, *np.repeat([*bits, 1, 1], divider)]


@pytest.mark.parametrize("wrapping", [False, True], ids=["into the top bit", "round to zero"])
def test_the_trailers_counters_use_their_whole_width(wrapping, monkeypatch):
    """The time stamp's top bit is 27 minutes away, so each counter is set to one step short."""
    registers = {}

    def remembered(*shape, **options):
        signal = Signal(*shape, src_loc_at=1, **options)
        registers[signal.name] = signal
        return signal

    monkeypatch.setattr(_packer, "Signal", remembered)
    packer = _packer.Packer(StreamFormat(record_bytes=1, period=0))
    simulator = Simulator(packer)
    sent = bytearray()
    widths = {"time": 32, "flagged": 16, "overflowed": 16, "sequence": 16}
    expected = {name: 0 if wrapping else 2 ** (width - 1) for name, width in widths.items()}

    async def bench(ctx):
        for name, width in widths.items():
            ctx.set(registers[name], (expected[name] - 1) % 2**width)
        for cycle in range(100):
            for port in (packer.tick, packer.flagged):
                ctx.set(port, cycle == 0)
            ctx.set(packer.room, cycle > 0)  # so the first record overflows
            ctx.set(packer.i.valid, cycle in (0, 50))
            if ctx.get(packer.o.valid):
                sent.append(ctx.get(packer.o.payload.data))
            await ctx.tick()

    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    assert len(sent) == 1 + 2 * TRAILER_BYTES  # the tick flushes an empty packet first
    time, flagged, overflowed, *_, sequence = COUNTERS.unpack_from(sent[-TRAILER_BYTES:])
    assert [time, flagged, overflowed, sequence] == list(expected.values())
