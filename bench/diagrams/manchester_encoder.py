"""One word, with the next waiting behind it."""

from collections import defaultdict
from typing import Any

from amaranth.sim import Simulator

from heartwire.hdl.link.manchester_encoder import ManchesterEncoder

MARKS = [(3, 9, "data sync"), (9, 41, "0xF555"), (41, 43, "P"), (43, 49, "command sync")]
VARIANTS = [{"clocks_per_bit": 16}, {"clocks_per_bit": 143}, {"wires": 2}]


def traces() -> dict[str, list[Any]]:
    dut = ManchesterEncoder()
    waiting = [(0xF555, 0), (0xA555, 1)]
    pins: dict[str, list[Any]] = defaultdict(list)

    async def bench(ctx: Any) -> None:
        for _ in range(52):
            data, command = waiting[0] if waiting else (None, 0)
            ctx.set(dut.i.valid, bool(waiting))
            ctx.set(dut.i.payload, {"data": data or 0, "command": command})
            *_, valid, ready, tx = await ctx.tick().sample(dut.i.valid, dut.i.ready, dut.tx)
            now = {
                "clk": 0,
                "i_valid": valid,
                "i_ready": ready,
                "i_data": data,
                "i_command": command,
                "tx": tx,
            }
            for name, value in now.items():
                pins[name].append(f"0x{value:X}" if name == "i_data" and valid else value)
            if valid and ready:
                waiting.pop(0)

    simulator = Simulator(dut)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return pins
