"""`manchester_encoder` against its golden model on every cycle, and under a monitor of the line."""

from typing import Any

import cocotb
import numpy as np

from ..model.link.manchester import BITS_PER_WORD, encoder_pins
from ._cycles import check_every_cycle, cut
from ._support import parameters, reset, start, usual_clock_hz
from .manchester import ManchesterMonitor, Word


def _offers(words: int, busy: float, seed: int) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """Inputs that change on every clock, so that a word taken at the wrong time shows; and the outputs."""
    clocks_per_bit = parameters()["clocks_per_bit"]
    rng = np.random.default_rng(seed)
    cycles = words * BITS_PER_WORD * clocks_per_bit
    valid = rng.random(cycles) < busy
    command = rng.integers(2, size=cycles)
    data = rng.integers(1 << 16, size=cycles)
    inputs = {"i_valid": valid, "i_data": data, "i_command": command}
    return inputs, encoder_pins(valid, data, command, **parameters())


@cocotb.test()
@cocotb.parametrize(busy=[1.0, 0.5, 0.1])
async def sends_what_it_takes(dut: Any, busy: float) -> None:
    inputs, expected = _offers(16, busy, seed=1)
    await start(dut, i_valid=0, i_data=0, i_command=0)
    line = dut.tx_p if parameters()["wires"] == 2 else dut.tx
    monitor = ManchesterMonitor(line, bit_rate=usual_clock_hz() / parameters()["clocks_per_bit"])
    await check_every_cycle(dut, inputs, expected)
    taken = np.flatnonzero(inputs["i_valid"] & expected["i_ready"])[:-1]
    assert len(taken) > 5
    for cycle in taken[:-1]:
        assert monitor.queue.get_nowait() == Word(inputs["i_data"][cycle], inputs["i_command"][cycle])


@cocotb.test()
async def starts_afresh_after_a_reset_in_any_bit(dut: Any) -> None:
    await start(dut, i_valid=0, i_data=0, i_command=0)
    for bits in range(2, BITS_PER_WORD + 3):
        cycles = bits * parameters()["clocks_per_bit"] + bits % 2
        inputs, expected = _offers(2, 1, seed=bits)
        await check_every_cycle(dut, cut(inputs, cycles), cut(expected, cycles))
        await reset(dut, 1)
