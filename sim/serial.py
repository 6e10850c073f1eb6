"""The computer's end of the serial line, and the count of differences from a golden model."""

import numpy as np
from numba import njit

from ..model.transport.transport import SerialBytes


class UartReader:
    """Reads bytes from a UART pin that is given in pieces, one level per clock."""

    def __init__(self, divider: int) -> None:
        self._divider = divider
        self._rest = np.ones(0, np.uint8)
        self._cycle = 0

    def read(self, pin: np.ndarray) -> SerialBytes:
        """The bytes whose stop bits have come."""
        pin = np.concatenate([self._rest, pin])
        data, starts, used = _read_frames(pin, self._divider)
        sent = SerialBytes(data.tobytes(), starts + self._cycle)
        self._rest = pin[used:].copy()
        self._cycle += used
        return sent


@njit(cache=True, nogil=True)
def _read_frames(pin: np.ndarray, divider: int) -> tuple[np.ndarray, np.ndarray, int]:
    """The bytes of the whole 8N1 frames, the clock at which each starts, and the clocks that were read."""
    data = np.empty(len(pin) // (9 * divider) + 1, np.uint8)
    starts = np.empty(len(data), np.int64)
    count = 0
    at = 0
    to_mid_stop_bit = 9 * divider + divider // 2
    while at + to_mid_stop_bit < len(pin):
        if pin[at]:
            at += 1
            continue
        byte = 0
        for bit in range(8):
            byte |= pin[at + (bit + 1) * divider + divider // 2] << bit
        data[count] = byte
        starts[count] = at
        count += 1
        at += to_mid_stop_bit + 1
    return data[:count], starts[:count], at


class Comparison:
    """Counts where two sequences differ, when each arrives in pieces of its own length."""

    def __init__(self) -> None:
        # What each side has given that the other has not yet reached.
        self._actual = np.zeros(0, np.uint8)
        self._expected = np.zeros(0, np.uint8)
        self._differences = 0

    def add(self, actual: np.ndarray, expected: np.ndarray) -> None:
        actual = np.concatenate([self._actual, actual]) if len(self._actual) else actual
        expected = np.concatenate([self._expected, expected]) if len(self._expected) else expected
        both = min(len(actual), len(expected))
        self._differences += int(np.count_nonzero(actual[:both] != expected[:both]))
        self._actual = actual[both:]
        self._expected = expected[both:]

    def mismatches(self, *, unfinished: int = 0) -> int:
        """Differences, with whatever one side lacks; the model may be `unfinished` items ahead."""
        return self._differences + len(self._actual) + max(len(self._expected) - unfinished, 0)
