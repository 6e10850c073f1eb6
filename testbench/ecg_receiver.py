"""`ecg_receiver` against its golden model, on every cycle."""

from typing import Any

import cocotb
import numpy as np

from ..model.link.manchester import half_bits
from ..model.systems.ecg import OVERSAMPLING, Ecg
from ..model.systems.ecg_receiver import EcgReceiverModel
from ..model.transport.transport import TransportSettings, uart_levels
from ._support import check_every_cycle, parameters, start
from ._ticks import clocks_per_tick, on_every_clock


@cocotb.test()
async def the_uart_on_every_clock_with_bad_words_and_a_command_word(dut: Any) -> None:
    system = Ecg(**parameters(Ecg))
    (clock_hz, baud) = (parameters()[name] for name in ("clock_hz", "baud"))
    divider = TransportSettings(format=system.stream_format(), clock_hz=clock_hz, baud=baud).divider
    bits = system.modulator().run(np.full(max(4 * system.ratio, 512), 0.7))
    if system.raw:
        samples = bits.repeat(OVERSAMPLING)
    else:
        words = np.packbits(bits).view(">u2")
        levels = half_bits(words, command=np.arange(len(words)) == 9)
        levels[[5, 20], 10:12] ^= 1  # the second ends a packet
        samples = np.r_[np.ones(40, np.uint8), levels.ravel()].repeat(OVERSAMPLING // 2)
    ratio = clocks_per_tick(clock_hz, system.bit_rate)
    model = EcgReceiverModel(
        system, clocks_per_tick=ratio, baud=ratio * OVERSAMPLING * system.bit_rate / divider
    )
    sent = model.run(samples)
    rx = on_every_clock(samples, ratio)
    assert sent.data
    await start(dut, rx=1)
    await check_every_cycle(dut, {"rx": rx}, {"uart_tx": uart_levels(sent, divider, len(rx))})
