"""The golden model of `ecg_receiver`, exact to the clock."""

from fractions import Fraction

import numpy as np
import numpy.typing as npt

from ...support.parameters import check_real
from ..filters.ecg_filters import EcgFiltersModel
from ..link.clock_recovery import ClockRecoveryModel
from ..link.line_receiver import LineReceiverModel, Words
from ..link.manchester import BITS_PER_WORD
from ..link.ticks import tick_cycles
from ..link.word_unpacker import WORD_BITS, WordUnpackerModel
from ..transport.transport import SerialBytes, TransportModel, TransportSettings
from .ecg import OVERSAMPLING, Ecg

__all__ = ["EcgReceiverModel"]


class EcgReceiverModel:
    """The golden model of `ecg_receiver`. It starts from reset, and keeps its state between runs.

    Args:
        system: The `ecg` system's parameters.
        clocks_per_tick: The clocks for each sample of the line. There are 16 such samples, or ticks, in a
            bit.
        baud: The UART's bit rate.

    Raises:
        ParameterError: A value is out of range.
    """

    def __init__(self, system: Ecg, *, clocks_per_tick: int | Fraction = 1, baud: float) -> None:
        check_real("clocks_per_tick", clocks_per_tick, 1, 1 << 20)
        self._raw = system.raw
        self._scale = clocks_per_tick
        clock_hz = clocks_per_tick * OVERSAMPLING * system.bit_rate
        self._recovery = ClockRecoveryModel()
        self._line = LineReceiverModel(frame=BITS_PER_WORD)
        self._unpacker = WordUnpackerModel(clocks_per_tick=clocks_per_tick)
        self._filters = EcgFiltersModel(system)
        self._transport = TransportModel(
            TransportSettings(format=system.stream_format(), clock_hz=clock_hz, baud=baud, steady_tick=True)
        )
        self._records = _Agenda()
        self._fills = _Agenda()
        self._ticks = 0
        #: Clock cycles run since reset.
        self.cycle = 0

    def run(self, rx: npt.ArrayLike) -> SerialBytes:
        """Take the level of `rx` on each tick, and give the bytes that begin on the UART meanwhile."""
        rx = np.asarray(rx, np.uint8)
        self._ticks += len(rx)
        cycles = tick_cycles(self._ticks, self._scale) - self.cycle
        self.cycle += cycles
        if self._raw:
            ticks, bits = self._recovery.run(rx)
            bit_cycles = tick_cycles(ticks, self._scale) + 1
            fills = ticks[:0]
            status = fills, fills
        else:
            words = self._line.run(rx)
            # The line receiver's strobe comes one clock, not one tick, after the tick that ends a word.
            words = words._replace(cycle=tick_cycles(words.cycle - 1, self._scale) + 1)
            bit_cycles, bits, fills = self._unpack(cycles, words)
            status = words.cycle, words.inverted
        records = self._filters.run(bits, fills)
        times, records = self._records.due(self.cycle, self._filters.timing(bit_cycles), records)
        flagged, _ = self._fills.due(self.cycle, bit_cycles[fills], fills)
        payload = records.astype("<u4").view(np.uint8).reshape(-1, 4)[:, :3].tobytes()
        return self._transport.run(
            cycles, times, payload, tick_cycles=times, flagged_cycles=flagged, status_changes=status
        )

    def _unpack(self, cycles: int, words: Words) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each bit's clock, the bits, and where the stand-ins for lost words begin."""
        good = (words.error == 0) & (words.command == 0)
        slots = self._unpacker.run(cycles, words.cycle[good], words.data[good])
        bits = np.unpackbits(slots.data.astype(">u2").view(np.uint8))
        return (
            np.add.outer(slots.cycle, range(WORD_BITS)).ravel(),
            bits,
            WORD_BITS * np.flatnonzero(slots.filled),
        )


class _Agenda:
    """Holds back events that are known before their clock has come."""

    def __init__(self) -> None:
        self._cycles = self._values = np.zeros(0, np.int64)

    def due(self, end: int, cycles: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        cycles = np.r_[self._cycles, cycles]
        values = np.r_[self._values, values]
        count = cycles.searchsorted(end)
        self._cycles = cycles[count:]
        self._values = values[count:]
        return cycles[:count], values[:count]
