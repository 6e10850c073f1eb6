"""`ecg_receiver` against its golden model, on every cycle."""

from typing import Any

import cocotb
import numpy as np

from ..model.link.manchester import half_bits
from ..model.systems.ecg import OVERSAMPLING, Ecg
from ..model.systems.ecg_receiver import EcgReceiverModel
from ..model.transport.transport import TransportSettings
from ..model.world.radio import Faults
from ._lines import carried, eventful_line
from ._receivers import check_lines, check_uart
from ._support import parameters, start
from ._ticks import clocks_per_tick

_SYSTEM = Ecg(**parameters(Ecg))
_SETTINGS = TransportSettings(format=_SYSTEM.stream_format(), **parameters(TransportSettings))
_RATIO = clocks_per_tick(_SETTINGS.clock_hz, _SYSTEM.bit_rate)


def _model() -> EcgReceiverModel:
    baud = _RATIO * OVERSAMPLING * _SYSTEM.bit_rate / _SETTINGS.divider
    return EcgReceiverModel(_SYSTEM, clocks_per_tick=_RATIO, baud=baud)


@cocotb.test()
async def the_uart_on_every_clock_with_bad_words_and_a_command_word(dut: Any) -> None:
    stream = _SYSTEM.modulator().run(np.full(max(4 * _SYSTEM.ratio, 512), 0.7))
    if _SYSTEM.raw:
        line = stream.repeat(OVERSAMPLING)
    else:
        words = np.packbits(stream).view(">u2")
        levels = half_bits(words, command=np.arange(len(words)) == 9)
        levels[[5, 20], 10:12] ^= 1  # the second ends a packet
        line = np.r_[np.ones(40, np.uint8), levels.ravel()].repeat(OVERSAMPLING // 2)
    sent = _model().run(line)
    assert sent.data
    await start(dut, rx=1)
    await check_uart(dut, line, sent, _RATIO, _SETTINGS.divider)


@cocotb.test()
async def filters_any_line_and_forgets_it_at_a_reset(dut: Any) -> None:
    random = np.random.default_rng(0)

    def brief_line(ticks: int) -> np.ndarray:
        return eventful_line(random, ticks, commands=0.01)

    def long_line(ticks: int) -> np.ndarray:
        """It begins with a clean swing from rail to rail."""
        words = np.r_[np.full(110, 0xFFFF), np.zeros(90, int), random.integers(1 << 16, size=10)]
        return np.r_[carried(random, half_bits(words), Faults(rate_error=0.01), 0), brief_line(ticks)]

    await start(dut, rx=1)
    await check_lines(
        dut,
        random,
        _model,
        brief_line=brief_line,
        long_line=long_line,
        brief=6000,
        clocks=1_200_000,
        ratio=_RATIO,
        resets=7,
        divider=_SETTINGS.divider,
    )
