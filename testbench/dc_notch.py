"""cocotb tests of `dc_notch`, with the parameters of a `DcNotchDesign`."""

from typing import Any

import cocotb
import numpy as np

from ..model.filters.dc_notch import DcNotchDesign, DcNotchModel
from ._strobes import check_with_stalls, strobed
from ._support import check_every_cycle, parameters, start

#: The first clock on which the core is ready.
_CLEARED = 196


@cocotb.test()
async def every_pin_at_the_full_rate_and_at_both_rails(dut: Any) -> None:
    design = DcNotchDesign(**parameters())
    top = 1 << design.width - 1
    samples = np.array([-top, -top, top - 1, top - 1, -top, 5])
    model = DcNotchModel(design)
    results, saturated = model.run(samples)
    arrivals = _CLEARED + (design.latency + 1) * np.arange(len(samples))
    length = arrivals[-1] + design.latency + 1
    await start(dut, i_valid=0, i_data=0, o_ready=1)
    inputs = strobed(length, "i", arrivals, data=samples)
    pins = strobed(
        length, "o", arrivals + design.latency, data=results, saturated=saturated, starting=model.starting
    )
    await check_every_cycle(dut, inputs, pins | {"i_ready": inputs["i_valid"]})


@cocotb.test()
async def stalls_on_both_sides_after_a_reset_with_old_state(dut: Any) -> None:
    design = DcNotchDesign(**parameters())
    samples = np.random.default_rng(1).integers(-(1 << design.width - 1), 1 << design.width - 1, 3)
    results, saturated = DcNotchModel(design).run(samples)
    await start(dut, i_valid=0, i_data=0, o_ready=0)
    await check_with_stalls(dut, {"data": samples}, {"data": results, "saturated": saturated}, limit=20_000)
