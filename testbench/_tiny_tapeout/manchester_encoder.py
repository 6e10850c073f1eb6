"""`manchester_encoder` in its Tiny Tapeout wrapper, against the golden model on every cycle."""

from typing import Any

import cocotb
import numpy as np

from ...model.link.manchester import BITS_PER_WORD, encoder_pins
from .._cycles import check_every_cycle
from .._support import parameters, start


@cocotb.test()
async def sends_the_loaded_byte_and_then_the_one_on_the_pins(dut: Any) -> None:
    rng = np.random.default_rng(0)
    cycles = 12 * BITS_PER_WORD * parameters()["clocks_per_bit"]
    byte = rng.integers(256, size=cycles)
    command = rng.integers(2, size=cycles)
    load = rng.random(cycles) < 0.3
    valid = rng.random(cycles) < 0.5
    load[0] = True
    valid[0] = False
    loaded = byte[np.maximum.accumulate(np.where(load, np.arange(cycles), 0))]
    expected = encoder_pins(valid, np.roll(loaded, 1) << 8 | byte, command, **parameters())
    inputs = {"data_byte": byte, "load": load, "i_command": command, "i_valid": valid}
    await start(dut, **dict.fromkeys(inputs, 0))
    await check_every_cycle(dut, inputs, expected)
