"""Words that a logic analyser saw on the line, as a table and as the packets that a receiver would send."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..model.systems.forerunner import Forerunner
from ..model.systems.pcg import OVERSAMPLING, TAGS, Pcg
from ..model.transport.packet import StreamFormat
from ..model.transport.transport import TransportModel, TransportSettings
from .logic import LineWords


def write_words(path: Path, words: LineWords) -> None:
    """words.csv: each word's arrival time, its sync, its value and whether it was flagged."""
    times = words.cycle / (OVERSAMPLING * words.bit_rate)
    with path.open("w", encoding="ascii") as file:
        file.write("time_s,sync,data,error\n")
        for time, command, data, error in zip(times, words.command, words.data, words.error, strict=True):
            file.write(f"{time:.9f},{'command' if command else 'data'},0x{data:04X},{int(error)}\n")


def heart_sound_packets(words: LineWords) -> Iterator[bytes] | None:
    """The `pcg` or `forerunner` receiver's bytes for these words, or None if they are neither sensor's."""
    good = (words.error == 0) & (words.command == 0)
    cycles = words.cycle[good].astype(np.int64)
    data = words.data[good].astype("<u2")
    tags = data >> 12
    steps = np.diff(cycles)
    if len(steps) < 3:
        return None
    adjacent = steps < 1.2 * np.percentile(steps, 10)
    alternate = np.isin(tags[1:], TAGS) & (tags[1:] + tags[:-1] == sum(TAGS))
    period = float(steps[adjacent].mean())
    one_channel = np.mean(tags == TAGS[0]) >= 0.9
    if not (one_channel or alternate[adjacent].mean() >= 0.9) or not 19 < period / OVERSAMPLING < 23:
        return None
    # The analyser's clock is the only one here, so the period that it measured sets the sample rate.
    tick_hz = OVERSAMPLING * words.bit_rate * round(period) / period
    system = Forerunner if one_channel else Pcg
    format = StreamFormat(system=system.wire_id, record_bytes=2, tick_hz=tick_hz, period=round(period))
    return _packets(format, cycles, data, words.cycle[~good].astype(np.int64))


def _packets(
    format: StreamFormat, cycles: np.ndarray, data: np.ndarray, flagged: np.ndarray
) -> Iterator[bytes]:
    model = TransportModel(TransportSettings(format=format, clock_hz=format.tick_hz, baud=format.tick_hz))
    block = 1 << 22
    end = int(cycles[-1]) + 16 * format.period
    for start in range(0, end, block):
        kept = slice(*np.searchsorted(cycles, [start, start + block]))
        bad = slice(*np.searchsorted(flagged, [start, start + block]))
        yield model.run(
            min(block, end - start), cycles[kept], data[kept].tobytes(), flagged_cycles=flagged[bad]
        ).data
