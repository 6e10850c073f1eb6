"""`pcg_receiver` against the golden models of its parts, on every cycle."""

from typing import Any

import cocotb
import numpy as np

from ..model.converters.pcg_sensor import PcgSensorModel
from ..model.systems.pcg import Pcg
from ..model.systems.pcg_receiver import PcgReceiverModel
from ..model.transport.transport import TransportSettings, uart_levels
from ..model.world.radio import Faults, Radio
from ._support import check_every_cycle, parameters, start
from ._ticks import clocks_per_tick, on_every_clock


@cocotb.test()
async def packs_a_damaged_inverted_line(dut: Any) -> None:
    system = Pcg(**parameters(Pcg))
    settings = TransportSettings(format=system.stream_format(), **parameters(TransportSettings))
    line = PcgSensorModel(**parameters(PcgSensorModel)).line(np.random.default_rng(0).integers(4096, size=24))
    faults = Faults(flip=0.01, invert=True, dropouts=[(252 / system.bit_rate, 17 / system.bit_rate)])
    samples = Radio(faults, bit_rate=system.bit_rate, levels_per_bit=4).carry(
        np.r_[line, np.ones(600 if system.checked else 300, np.uint8)]
    )
    ratio = clocks_per_tick(settings.clock_hz, system.bit_rate)
    baud = ratio * settings.format.tick_hz / settings.divider
    sent = PcgReceiverModel(system, baud=baud, fifo_depth=settings.fifo_depth, clocks_per_tick=ratio).run(
        samples
    )
    assert len(sent.data) > 90 or settings.divider > 2 * ratio, "two packets, unless the UART is slow"
    rx = on_every_clock(samples, ratio)
    await start(dut, rx=0)
    await check_every_cycle(dut, {"rx": rx}, {"uart_tx": uart_levels(sent, settings.divider, len(rx))})
