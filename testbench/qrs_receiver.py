"""`qrs_receiver` against its golden model, on every cycle."""

from typing import Any

import cocotb
import numpy as np

from ..model.detector.event_sender import EventReceiverModel, sender_pins
from ..model.systems.qrs import Qrs
from ..model.transport.transport import TransportSettings, uart_levels
from ._support import check_every_cycle, parameters, start
from ._ticks import clocks_per_tick, on_every_clock


@cocotb.test()
async def passes_whole_messages_and_drops_a_broken_one(dut: Any) -> None:
    bit_rate = parameters()["bit_rate"]
    format = Qrs(bit_rate=bit_rate, preamble=1).stream_format()
    settings = TransportSettings(format=format, **parameters(TransportSettings))
    ratio = clocks_per_tick(settings.clock_hz, bit_rate)
    words = np.random.default_rng(0).integers(1 << 16, size=(3, 3), dtype=np.uint16)
    rx = np.repeat(sender_pins(words, [5, 200, 400], 680, preamble=1)["tx"], 8).astype(np.uint8)
    rx[8 * 300 : 8 * 302] ^= 1
    # The line then rests for as long as a slow UART needs.
    rx = np.pad(rx, (0, max(int(800 * (settings.divider / ratio - 1)), 0)))
    sent = EventReceiverModel(settings, clocks_per_tick=ratio).run(rx)
    rx = on_every_clock(rx, ratio)
    assert [row[::-1].tobytes() in sent.data for row in words] == [True, False, True]
    await start(dut, rx=0)
    await check_every_cycle(dut, {"rx": rx}, {"uart_tx": uart_levels(sent, settings.divider, len(rx))})
