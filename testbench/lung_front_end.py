"""`lung_front_end`, from microphones at its pins, against the golden model."""

from typing import Any

import cocotb
import numpy as np

from ..model.filters.dc_blocker import SETTLING
from ..model.systems.lung import CHANNELS, Lung, LungModel
from ._handshakes import expect_strobes
from ._microphones import play_after_start_up
from ._support import check_pin, clocks, parameters, start


@cocotb.test()
async def gives_the_models_samples(dut: Any) -> None:
    given = parameters(Lung)
    system = Lung(gain_step=given.pop("gain_step", 9), **given)
    pdm = system.pdm(parameters()["clock_hz"])
    periods = round((SETTLING + 60) * system.microphone_hz / system.filter_hz)
    # Random bits are loud noise, here on a different offset for each microphone.
    bits = (np.random.default_rng(0).random((periods, 2)) < [0.53, 0.48]).astype(int)
    model = LungModel(system)
    expected = model.run(bits[:, : system.channels])
    assert expected.any(axis=0).all()

    await start(dut, period_ns=1e9 / pdm.clock_hz, pdm_data=0, step=system.gain_step)
    playing = cocotb.start_soon(play_after_start_up(dut, pdm, bits))
    wanted = {f"o_{name}": samples for name, samples in zip(CHANNELS, expected.T, strict=False)}
    await expect_strobes(dut, wanted, within=(pdm.startup_bits + periods) * pdm.divider)
    await playing
    await clocks(round(pdm.clock_hz / system.filter_hz))
    # The gain may have taken the next sample of each channel by now.
    check_pin(dut, "clips", np.clip(int(dut.clips.value), model.clips, model.clips + system.channels))
