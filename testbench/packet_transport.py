"""`packet_transport` against its golden model, on every cycle."""

from typing import Any

import cocotb
import numpy as np

from ..model.transport.packet import StreamFormat
from ..model.transport.transport import TransportModel, TransportSettings, uart_levels
from ._support import check_every_cycle, parameters, start


@cocotb.test()
@cocotb.parametrize(traffic=["steady", "flood", "sparse"])
async def sends_what_the_model_sends(dut: Any, traffic: str) -> None:
    format = StreamFormat(**parameters().get("format", parameters(StreamFormat)))
    given = {name: value for name, value in parameters(TransportSettings).items() if name != "format"}
    settings = TransportSettings(format=format, **given)
    # The traffic keeps pace with the UART, and is the same in bytes' times at any baud.
    size = format.record_bytes
    pace = max(settings.divider // 2, 1)
    cycles = 5_000 * pace
    rng = np.random.default_rng(len(traffic))
    steady = (np.arange(cycles) % (60 * pace) == 7) & (rng.random(cycles) < 0.9)
    valid = (
        steady
        if traffic == "steady"
        else rng.random(cycles) < {"flood": 0.1, "sparse": 0.002}[traffic] / pace
    )
    tick = rng.random(cycles) < 0.7 / pace
    flagged = rng.random(cycles) < 0.001 / pace
    status = rng.integers(256, size=5_000)
    data = rng.integers(256, size=(5_000, size), dtype=np.uint8)
    status = status.repeat(pace)
    data = data.repeat(pace, axis=0)

    sent = TransportModel(settings).run(
        cycles,
        np.flatnonzero(valid),
        data[valid].tobytes(),
        tick_cycles=np.flatnonzero(tick),
        flagged_cycles=np.flatnonzero(flagged),
        status_changes=(np.arange(cycles), status),
    )
    assert len(sent.data) > 20
    records = [int.from_bytes(row.tobytes(), "little") for row in data]
    await start(dut, i_valid=0, i_data=0, tick=0, flagged=0, status=0)
    await check_every_cycle(
        dut,
        {"i_valid": valid, "i_data": records, "tick": tick, "flagged": flagged, "status": status},
        {"uart_tx": uart_levels(sent, settings.divider, cycles)},
    )
