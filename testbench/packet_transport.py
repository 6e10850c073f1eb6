"""`packet_transport` against its golden model, on every cycle."""

from typing import Any

import cocotb
import numpy as np
from numpy.random import Generator

from ..model.transport.packet import BITS_PER_BYTE, CRC_BYTES, TRAILER_BYTES, StreamFormat
from ..model.transport.transport import TransportModel, TransportSettings, uart_levels
from ._cycles import check_every_cycle, strobe
from ._length import LENGTH, run_lengths, scaled
from ._stimulus import held
from ._support import parameters, reset, start


def _settings() -> TransportSettings:
    """From the core's parameters, or from a `format` that holds some of them."""
    format = StreamFormat(**parameters().get("format", parameters(StreamFormat)))
    given = parameters(TransportSettings)
    given["format"] = format
    return TransportSettings(**given)


_FORMAT = _settings().format
#: The clocks that the UART takes over a byte, and over a packet of one record.
_BYTE = BITS_PER_BYTE * _settings().divider
_PACKET = (_FORMAT.record_bytes + TRAILER_BYTES + CRC_BYTES) * _BYTE
#: Records this far apart, in clocks, neither fill the FIFO nor come while the last is still held.
_STEADY = _FORMAT.record_bytes * (_BYTE + 1) + 33
#: No run is longer than this many clocks at the default length, however slow the UART or the flush.
_MOST_CLOCKS = 2_400_000


async def _check(
    dut: Any, cycles: int, records: np.ndarray, losses: Any = (), tick: np.ndarray | None = None
) -> None:
    """Reset the core, and give it a record on the clocks `records` and a loss on `losses`.

    `tick` is high on every clock unless it is given.
    """
    settings = _settings()
    random = np.random.default_rng(cycles)
    valid = strobe(cycles, records)
    flagged = strobe(cycles, np.asarray(losses, int))
    tick = np.ones(cycles, np.uint8) if tick is None else tick
    # The data and the status change as each burst of records begins and ends.
    changes = np.diff(valid, prepend=2) != 0
    version = np.cumsum(changes) - 1
    data = random.integers(256, size=(version[-1] + 1, _FORMAT.record_bytes), dtype=np.uint8)
    status = random.integers(256, size=len(data))
    sent = TransportModel(settings).run(
        cycles,
        np.flatnonzero(valid),
        data[version[valid == 1]].tobytes(),
        tick_cycles=np.flatnonzero(tick),
        flagged_cycles=np.flatnonzero(flagged),
        status_changes=(np.flatnonzero(changes), status),
    )
    words = np.array([int.from_bytes(row.tobytes(), "little") for row in data], object)
    inputs = {
        "i_valid": valid,
        "i_data": words[version],
        "tick": tick,
        "flagged": flagged,
        "status": status[version],
    }
    await reset(dut)
    await check_every_cycle(dut, inputs, {"uart_tx": uart_levels(sent, settings.divider, cycles)})


async def _start(dut: Any) -> Generator:
    await start(dut, i_valid=0, i_data=0, tick=0, flagged=0, status=0)
    return np.random.default_rng(0)


@cocotb.test()
async def fills_a_packet_and_ends_one_when_a_record_is_late(dut: Any) -> None:
    random = await _start(dut)
    intervals = np.full(_FORMAT.max_records + 3, _STEADY)
    cycles = int(intervals.sum()) + 2 * _PACKET
    # The ticks come slowly enough for no record to be late.
    share = min(0.5 * max(_FORMAT.period, 1) / _STEADY, 1)
    tick = np.diff(np.floor(share * np.arange(cycles + 1))).astype(np.uint8)
    await _check(dut, cycles, intervals.cumsum(), tick=tick)
    if _FORMAT.late_ticks:
        intervals = _FORMAT.late_ticks + random.permutation([-2, -1, 0, 1, 2])
        await _check(dut, int(intervals.sum()) + _FORMAT.late_ticks + 4 * _PACKET, intervals.cumsum())


@cocotb.test()
async def drops_and_counts_what_the_fifo_cannot_hold(dut: Any) -> None:
    """Records are offered on every clock or at random, so some meet each level of the FIFO."""
    random = await _start(dut)
    cycles = min(4 * _PACKET + scaled(40 * _PACKET), scaled(_MOST_CLOCKS))
    offered = held(random, cycles, 2, 300) & (np.arange(cycles) < cycles // 4)
    offered |= random.random(cycles) < 2 / _BYTE
    await _check(dut, cycles, np.flatnonzero(offered))


@cocotb.test(skip=LENGTH == "short")
async def counts_losses_until_both_counts_wrap(dut: Any) -> None:
    await _start(dut)
    always = np.arange(2**16 + 3000)
    await _check(dut, len(always) + min(10 * _PACKET, _MOST_CLOCKS), always, always[1000:])


@cocotb.test(skip=_FORMAT.flush_ticks > scaled(_MOST_CLOCKS // 3))
async def ends_a_packet_on_time_even_if_it_is_empty(dut: Any) -> None:
    """The first flush finds an open packet, and the second none."""
    await _start(dut)
    flush = _FORMAT.flush_ticks
    records = flush + max(_FORMAT.period, 40) * np.arange(-3, 3)
    await _check(dut, 2 * flush + 3 * _PACKET, records[records >= 0])


@cocotb.test()
async def numbers_hundreds_of_packets(dut: Any) -> None:
    """Most hold one record, since a loss follows it."""
    random = await _start(dut)
    cycles = scaled(min(530 * _PACKET, _MOST_CLOCKS))
    records = random.integers(_PACKET // 2, 5 * _PACKET // 4, 2 * cycles // _PACKET + 1).cumsum()
    await _check(dut, cycles, records, records + random.integers(-1, 40, len(records)))


@cocotb.test()
async def takes_any_traffic_and_starts_afresh_after_a_reset(dut: Any) -> None:
    random = await _start(dut)
    for extra in run_lengths(random, brief=min(_PACKET, 10_000), resets=30, longest=200_000):
        cycles = min(_PACKET, 10_000) + extra
        records = np.flatnonzero(random.random(cycles) < random.choice([0.3, 1, 3]) / _STEADY)
        records = np.r_[records, random.integers(40), cycles - random.integers(1, 40)]
        losses = random.integers(cycles, size=random.integers(1 + cycles // 2000))
        is_ticking = held(random, cycles // 20 + 1, 8, 100) > 0
        await _check(dut, cycles, records, losses, is_ticking.repeat(20)[:cycles])
