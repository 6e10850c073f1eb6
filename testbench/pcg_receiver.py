"""`pcg_receiver` against the golden models of its parts, on every cycle."""

from typing import Any

import cocotb
import numpy as np

from ..model.converters.pcg_sensor import PcgSensorModel
from ..model.link.manchester import BITS_PER_WORD, half_bits
from ..model.systems.pcg import Pcg
from ..model.systems.pcg_receiver import PcgReceiverModel
from ..model.transport.transport import TransportSettings
from ..model.world.radio import Faults, Radio
from ._lines import carried, eventful_line
from ._receivers import check_lines, check_uart
from ._support import parameters, start
from ._ticks import clocks_per_tick

_SYSTEM = Pcg(**parameters(Pcg))
_SETTINGS = TransportSettings(format=_SYSTEM.stream_format(), **parameters(TransportSettings))
_RATIO = clocks_per_tick(_SETTINGS.clock_hz, _SYSTEM.bit_rate)
_GAP_HALVES = 2 * (_SYSTEM.frame - BITS_PER_WORD)


def _model() -> PcgReceiverModel:
    baud = _RATIO * _SETTINGS.format.tick_hz / _SETTINGS.divider
    return PcgReceiverModel(_SYSTEM, baud=baud, fifo_depth=_SETTINGS.fifo_depth, clocks_per_tick=_RATIO)


@cocotb.test()
async def packs_a_damaged_inverted_line(dut: Any) -> None:
    codes = np.random.default_rng(0).integers(4096, size=24)
    rest = np.ones(600 if _SYSTEM.checked else 300, np.uint8)
    levels = np.r_[PcgSensorModel(**parameters(PcgSensorModel)).line(codes), rest]
    faults = Faults(flip=0.01, invert=True, dropouts=[(252 / _SYSTEM.bit_rate, 17 / _SYSTEM.bit_rate)])
    line = Radio(faults, bit_rate=_SYSTEM.bit_rate, levels_per_bit=4).carry(levels)
    sent = _model().run(line)
    assert len(sent.data) > 90 or _SETTINGS.divider > 2 * _RATIO, "two packets, unless the UART is slow"
    await start(dut, rx=0)
    await check_uart(dut, line, sent, _RATIO, _SETTINGS.divider)


@cocotb.test()
async def packs_any_line_and_forgets_it_at_a_reset(dut: Any) -> None:
    random = np.random.default_rng(0)

    def words(count: int, spoilt: slice) -> np.ndarray:
        levels = half_bits(random.integers(1 << 16, size=count))
        levels[spoilt, -2:] ^= 1
        return carried(random, levels, Faults(), _GAP_HALVES)

    def brief_line(ticks: int) -> np.ndarray:
        return np.r_[
            words(2, slice(1, 2)), eventful_line(random, ticks, commands=0.01, gap_halves=_GAP_HALVES)
        ]

    def long_line(ticks: int) -> np.ndarray:
        """It fills a packet, makes many small ones, and at the defaults outlasts the time between flushes."""
        full = words(_SETTINGS.format.max_records + 4, slice(0))
        return np.r_[full, words(120, slice(1, None, 2)), brief_line(ticks)]

    await start(dut, rx=0)
    await check_lines(
        dut,
        random,
        _model,
        brief_line=brief_line,
        long_line=long_line,
        brief=2400,
        resets=24,
        clocks=2_500_000,
        ratio=_RATIO,
        divider=_SETTINGS.divider,
    )
