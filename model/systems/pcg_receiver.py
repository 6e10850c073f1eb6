"""The golden model of the heart-sound receiver."""

from fractions import Fraction

import numpy as np
import numpy.typing as npt

from ..link.line_receiver import LineReceiverModel
from ..link.ticks import Ticks
from ..transport.transport import SerialBytes, TransportModel, TransportSettings
from .pcg import WordLink

__all__ = ["PcgReceiverModel"]


class PcgReceiverModel:
    """The golden model of `pcg_receiver`. It starts from reset, and keeps its state between runs.

    Args:
        system: The parameters of the link, such as `Pcg()`.
        baud: The UART's bit rate. By default it sends one bit on each clock.
        fifo_depth: The bytes in the FIFO.
        clocks_per_tick: The clocks for each sample of the line. There are 16 such samples, or ticks, in a
            bit.

    Raises:
        ParameterError: A value is out of range.
    """

    def __init__(
        self,
        system: WordLink,
        *,
        baud: float | None = None,
        fifo_depth: int = 256,
        clocks_per_tick: int | Fraction = 1,
    ) -> None:
        format = system.stream_format()
        self._ticks = Ticks(clocks_per_tick)
        self.clock_hz = format.tick_hz * clocks_per_tick
        self._checked = system.checked
        self._line = LineReceiverModel(frame=system.frame)
        self._transport = TransportModel(
            TransportSettings(
                format=format, clock_hz=self.clock_hz, baud=baud or self.clock_hz, fifo_depth=fifo_depth
            )
        )

    @property
    def cycle(self) -> int:
        """Clocks run since reset."""
        return int(self._ticks.after(self._line.cycle))

    def run(self, rx: npt.ArrayLike) -> SerialBytes:
        """Take the level of `rx` on each tick, and give the bytes that begin on the UART meanwhile."""
        words, on_grid, even = self._line.run_in_detail(rx)
        good = (words.error == 0) & (words.command == 0)
        records = words.data.astype("<u2").view(np.uint8).reshape(-1, 2)
        if self._checked:
            good = good | (on_grid == 1)
            records = np.column_stack([records, even])
        changed = np.diff(words.inverted, prepend=2) != 0
        clocks, ticks = self._ticks.advance(np.size(rx))
        cycle = self._ticks.after(words.cycle)
        return self._transport.run(
            clocks,
            cycle[good],
            records[good].tobytes(),
            tick_cycles=ticks,
            flagged_cycles=cycle[~good],
            status_changes=(cycle[changed], words.inverted[changed]),
        )
