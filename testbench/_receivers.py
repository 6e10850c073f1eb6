"""What the testbenches of the receivers share: a line goes in, and the UART is compared on every clock."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.random import Generator

from ..model.transport.packet import BITS_PER_BYTE, CRC_BYTES, MAGIC
from ..model.transport.transport import SerialBytes, uart_levels
from ._cycles import check_every_cycle
from ._length import run_lengths
from ._support import reset
from ._ticks import on_every_clock

#: The most samples of the line in a run, which bounds the time if nearly every clock is a tick.
_MOST_TICKS = 400_000


async def check_uart(dut: Any, samples: np.ndarray, sent: SerialBytes, ratio: Fraction, divider: int) -> None:
    """The line has `samples` at the ticks, which are `ratio` clocks apart. The UART must carry `sent`."""
    rx = on_every_clock(samples, ratio)
    uart_tx = uart_levels(sent, divider, len(rx) + math.ceil(ratio))[: len(rx)]
    await check_every_cycle(dut, {"rx": rx}, {"uart_tx": uart_tx})


async def check_lines(
    dut: Any,
    random: Generator,
    new_model: Callable[[], Any],
    *,
    brief_line: Callable[[int], np.ndarray],
    long_line: Callable[[int], np.ndarray],
    brief: int,
    resets: int,
    clocks: int,
    ratio: Fraction,
    divider: int,
) -> None:
    """So many `resets` between runs of up to `brief` ticks, and one run of `clocks` clocks.

    `brief_line` and `long_line` give the line for a number of ticks.
    """
    longest = min(round(clocks / ratio), _MOST_TICKS)
    for ticks in run_lengths(random, brief=brief // 2, resets=resets, longest=longest):
        ticks += brief // 2  # enough for a packet, which shows what the reset left
        samples = (brief_line if ticks <= brief else long_line)(ticks)[:ticks]
        if random.random() < 0.3:
            samples = samples[: _within_checksum(random, new_model().run(samples), ratio, divider)]
        await reset(dut)
        await check_uart(dut, samples, new_model().run(samples), ratio, divider)


def _within_checksum(random: Generator, sent: SerialBytes, ratio: Fraction, divider: int) -> int | None:
    """A tick during the last packet's checksum, if there is one. A reset at random would seldom meet it."""
    place = sent.data.rfind(MAGIC)
    if place < 0:
        return None
    byte_times = len(MAGIC) + random.uniform(0, CRC_BYTES - 1)
    return round((sent.cycle[place] + byte_times * BITS_PER_BYTE * divider) / float(ratio))
