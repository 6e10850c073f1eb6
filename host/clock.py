"""The computer's clock for a recording's time axis."""

import sys
import time


def continuous_s() -> float:
    """Seconds on a clock that runs on while the computer sleeps, and that setting the date does not move.

    `time.monotonic` stands still during sleep on Linux and macOS, and `time.time` can be set.
    """
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    elif sys.platform == "darwin":
        return time.clock_gettime(time.CLOCK_MONOTONIC)  # Apple's counts sleep, and is not Python's
    else:
        return time.monotonic()  # on Windows it counts sleep
