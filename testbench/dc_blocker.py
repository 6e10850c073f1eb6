"""`dc_blocker` against its golden model. Parameters: the core's."""

from typing import Any

import cocotb

from ..model.filters.dc_blocker import SETTLING, DcBlockerModel, DcBlockerSettings
from ._samples import exchange, noise
from ._support import parameters, start


@cocotb.test()
@cocotb.parametrize(traffic=["steady", "stalled"])
async def removes_what_the_model_removes(dut: Any, traffic: str) -> None:
    settings = DcBlockerSettings(**parameters())
    samples = noise(settings.width, SETTLING + 100, settings.channels)
    await start(dut, i_valid=0, i_data=0, o_ready=0)
    expected = DcBlockerModel(settings).run(samples)
    assert expected[SETTLING:].any()
    await exchange(dut, samples, traffic, expected=expected, latency=1)
