"""`pdm_interface` against its golden model and against microphones at its pins. Parameters: the core's."""

from typing import Any

import cocotb
import numpy as np

from ..model.converters.pdm_interface import PdmSettings, pdm_levels
from ._cycles import at_both_ends, check_every_cycle
from ._handshakes import expect_strobes
from ._length import scaled
from ._microphones import play_after_start_up
from ._support import parameters, reset, start


@cocotb.test()
async def every_cycle_follows_the_model_across_resets(dut: Any) -> None:
    settings = PdmSettings(**parameters())
    random = np.random.default_rng(0)
    startup = settings.startup_bits * settings.divider
    await start(dut, pdm_data=0)
    early = list(range(1, 2 * settings.divider))
    # The long runs end as `o_valid` rises.
    late = [startup + periods * settings.divider for periods in (3, 50 + scaled(1000))]
    for cycles in [*early, *late, settings.divider]:
        data = random.integers(1 << settings.wires, size=cycles)
        data[: max(startup - 100, 0)] = 0  # the start-up is quicker with no noise
        pins = pdm_levels(settings, data)
        pins["pdm_clk"] = at_both_ends(pins["pdm_clk"], 2000)
        await check_every_cycle(dut, {"pdm_data": data}, pins)
        await reset(dut)


@cocotb.test()
async def reads_each_microphone_once_it_has_settled_and_started_up(dut: Any) -> None:
    settings = PdmSettings(**parameters())
    heard = np.random.default_rng(1).integers(2, size=(50, 2 * settings.wires))
    await start(dut, period_ns=1e9 / settings.clock_hz, pdm_data=0)
    cocotb.start_soon(play_after_start_up(dut, settings, heard))
    wanted = {"o_data": heard @ 2 ** np.arange(2 * settings.wires, dtype=object)}
    await expect_strobes(dut, wanted, within=(settings.startup_bits + 4) * settings.divider)
