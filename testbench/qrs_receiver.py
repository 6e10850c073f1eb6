"""`qrs_receiver` against its golden model, on every cycle."""

from typing import Any

import cocotb
import numpy as np

from ..model.detector.event_sender import WORDS, EventReceiverModel, sender_pins
from ..model.link.manchester import half_bits
from ..model.systems.qrs import Qrs
from ..model.transport.transport import TransportSettings
from ..model.world.radio import Faults
from ._bus import bus
from ._lines import carried, eventful_line
from ._receivers import check_lines, check_uart
from ._stimulus import patchwork
from ._support import parameters, start
from ._ticks import clocks_per_tick

_FORMAT = Qrs(bit_rate=parameters()["bit_rate"], preamble=1).stream_format()
_SETTINGS = TransportSettings(format=_FORMAT, **parameters(TransportSettings))
_RATIO = clocks_per_tick(_SETTINGS.clock_hz, parameters()["bit_rate"])


def _model() -> EventReceiverModel:
    return EventReceiverModel(_SETTINGS, clocks_per_tick=_RATIO)


@cocotb.test()
async def passes_whole_messages_and_drops_a_broken_one(dut: Any) -> None:
    words = np.random.default_rng(0).integers(1 << 16, size=(3, WORDS), dtype=np.uint16)
    halves = sender_pins(words, [5, 200, 400], 680, preamble=1)["tx"]
    halves[300:302] ^= 1
    # The line then rests for as long as a slow UART needs.
    rest = max(int(800 * (_SETTINGS.divider / _RATIO - 1)), 0)
    line = np.pad(halves.repeat(8), (0, rest))
    sent = _model().run(line)
    assert [row[::-1].tobytes() in sent.data for row in words] == [True, False, True]
    await start(dut, rx=0)
    await check_uart(dut, line, sent, _RATIO, _SETTINGS.divider)


@cocotb.test()
async def passes_what_any_line_holds_and_forgets_it_at_a_reset(dut: Any) -> None:
    random = np.random.default_rng(0)

    def messages(count: int) -> np.ndarray:
        command = np.arange(WORDS * count) % WORDS == 0
        return carried(random, half_bits(random.integers(1 << 16, size=len(command)), command), Faults(), 0)

    def brief_line(ticks: int) -> np.ndarray:
        return np.r_[
            eventful_line(random, 640, commands=0), messages(1), eventful_line(random, ticks, commands=0.3)
        ]

    def long_line(ticks: int) -> np.ndarray:
        """It begins with long bus messages. A message follows each stretch, to show what has been counted."""
        rest = patchwork(ticks, lambda: np.r_[eventful_line(random, 4000, commands=0.3), messages(2)])
        return np.r_[bus(2, longest=60).line(0), rest]

    await start(dut, rx=0)
    await check_lines(
        dut,
        random,
        _model,
        brief_line=brief_line,
        long_line=long_line,
        brief=3200,
        resets=20,
        clocks=2_400_000,
        ratio=_RATIO,
        divider=_SETTINGS.divider,
    )
