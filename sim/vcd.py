"""Saving a stretch of simulated pins as a VCD."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from vcd import VCDWriter

from ..support.parameters import check_real

#: The longest stretch that may be saved, in seconds. Its changes are all kept in memory.
_LONGEST_S = 10
#: The VCD's ticks in a second, which make its timescale 10 ns.
_TICK_HZ = 1e8


class PinRecorder:
    """Keeps the changes of one-bit pins between `start_s` and `start_s + length_s`.

    One-bit signals alone, since sigrok reads no VCD that holds a wider one.
    """

    def __init__(self, start_s: float, length_s: float) -> None:
        check_real("the VCD's start in seconds", start_s, 0, 1e9)
        check_real("the VCD's length in seconds", length_s, 1e-9, _LONGEST_S)
        self._start_s = start_s
        self._stop_s = start_s + length_s
        self._changes: dict[str, list[tuple[np.ndarray, np.ndarray]]] = {}
        self._end_s = start_s

    def add(self, pins: Mapping[str, np.ndarray], first_cycle: int, clock_hz: float) -> None:
        """Take each pin's level on consecutive cycles of a clock."""
        start = max(round(self._start_s * clock_hz) - first_cycle, 0)
        stop = max(round(self._stop_s * clock_hz) - first_cycle, 0)
        for name, levels in pins.items():
            kept = levels[start:stop]
            if not len(kept):
                continue
            changes = np.r_[0, np.flatnonzero(kept[1:] != kept[:-1]) + 1]
            times_s = (first_cycle + start + changes) / clock_hz
            self._changes.setdefault(name, []).append((times_s, kept[changes]))
            self._end_s = max(self._end_s, (first_cycle + start + len(kept)) / clock_hz)

    def write(self, path: Path) -> None:
        """Times in the file count from the stretch's start."""
        comment = f"Heartwire; time 0 is {self._start_s:g} s after reset"
        with (
            path.open("w", encoding="ascii") as file,
            VCDWriter(file, "10 ns", date="", comment=comment) as writer,
        ):
            events = []
            for name, pieces in self._changes.items():
                times = np.concatenate([times for times, _ in pieces])
                levels = np.concatenate([levels for _, levels in pieces])
                wire = writer.register_var("heartwire", name, "wire", size=1, init=int(levels[0]))
                events += [(self._ticks(t), wire, int(level)) for t, level in zip(times, levels, strict=True)]
            for time, wire, level in sorted(events, key=lambda event: event[0]):
                writer.change(wire, time, level)
            writer.close(self._ticks(self._end_s))

    def _ticks(self, seconds: float) -> int:
        return max(round((seconds - self._start_s) * _TICK_HZ), 0)
