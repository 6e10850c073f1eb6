"""What the decoder's and the line receiver's testbenches share."""

from typing import Any

import numpy as np

from ..model.link.line_receiver import Words
from ._handshakes import expect_strobes
from .manchester import ManchesterSource, Word


def word_pins(words: Words, cycles: int) -> dict[str, np.ndarray]:
    """The stream `o` on every cycle. Its payload may be anything while `o_valid` is low."""
    valid = np.zeros(cycles, int)
    valid[words.cycle] = 1
    pins = {"o_valid": valid}
    for field in ("data", "command", "error"):
        pins[f"o_{field}"] = np.ma.masked_all(cycles, int)
        pins[f"o_{field}"][words.cycle] = getattr(words, field)
    return pins


async def check_reads_a_source(dut: Any, bit_rate: float, clocks_per_bit: float) -> None:
    """Words from a sender on its own clock, with gaps that are no whole number of anything, all arrive."""
    sent = [Word(0xF555), Word(0, True), Word(0x1234, error=True), Word(0xFFFF, True), Word(0x8001)]
    source = ManchesterSource(dut.rx, bit_rate=bit_rate * 1.0137)
    for word, gap in zip(sent, [2.31, 0, 0.26, 1, 3.77], strict=True):
        source.send(word, gap_bits=gap)
    for word in sent:
        pins = {f"o_{field}": value for field, value in word._asdict().items()}
        await expect_strobes(dut, pins, within=round(30 * clocks_per_bit))
    await source.wait()
