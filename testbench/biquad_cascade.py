"""`biquad_cascade` against its golden model. Parameters: the core's."""

from typing import Any

import cocotb

from ..model.design.biquad import BiquadDesign
from ..model.filters.biquad_cascade import BiquadModel
from ._samples import TRAFFIC, exchange, noise
from ._support import parameters, start


@cocotb.test()
@cocotb.parametrize(traffic=list(TRAFFIC))
async def filters_as_the_model_does(dut: Any, traffic: str) -> None:
    """Each run after the first also shows that a reset leaves nothing of the last one's state."""
    design = BiquadDesign(**parameters(BiquadDesign))
    channels = parameters()["channels"]
    samples = noise(design.width, 12, channels)
    await start(dut, i_valid=0, i_data=0, o_ready=0)
    expected = BiquadModel(design, channels=channels).run(samples)
    assert expected.any()
    await exchange(dut, samples, traffic, expected=expected, latency=design.latency)
