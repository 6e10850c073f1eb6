"""`pdm_array` against sixteen separate golden chains."""

from typing import Any

import cocotb
import numpy as np

from ..model.converters.pdm_array import MICROPHONES, PdmArrayModel, PdmArraySettings
from ..model.filters.dc_blocker import SETTLING
from ._handshakes import expect_strobes
from ._microphones import play_after_start_up
from ._support import parameters, start


@cocotb.test()
async def gives_each_microphones_samples_in_turn(dut: Any) -> None:
    settings = PdmArraySettings(**parameters(PdmArraySettings))
    step = 2
    samples = 20 + SETTLING * settings.remove_dc
    densities = np.linspace(0.3, 0.7, MICROPHONES)
    bits = (
        np.random.default_rng(0).random((2 * settings.cic.ratio * (samples + 2), MICROPHONES)) < densities
    ).astype(np.uint8)
    expected = PdmArrayModel(settings).run(bits, step)[:samples]
    assert expected[-1].all()

    await start(dut, period_ns=1e9 / settings.clock_hz, pdm_data=0, step=step)
    cocotb.start_soon(play_after_start_up(dut, settings.pdm, bits))
    wanted = {"o_data": expected, "o_last": np.tile(np.arange(MICROPHONES) == MICROPHONES - 1, samples)}
    await expect_strobes(dut, wanted, within=(settings.pdm.startup_bits + len(bits)) * settings.pdm.divider)
