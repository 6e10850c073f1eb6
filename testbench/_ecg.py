"""What the testbenches of `qrs_detector` and `beat_combiner` share."""

import numpy as np
from numpy.random import Generator

from ..model.detector.beat_combiner import LONGEST, Events
from ._length import scaled
from ._scenarios import beats
from ._stimulus import log_uniform, patchwork, samples

#: The most clocks that either core may take over a sample.
SAMPLE_CLOCKS = 700
#: The most clocks for which an event is kept waiting.
STALL = 500
#: A wait in which the next event falls due, so that the core must stop its input.
LONG_STALL = scaled(60_000)


def event_pins(events: Events) -> dict[str, np.ndarray]:
    """The fields of the stream `o`."""
    return {"o_time": events.time, "o_interval": events.interval, "o_t_wave": events.t_wave}


def eventful_ecg(random: Generator, count: int) -> np.ndarray:
    """Quick beats of many shapes, junk and faint noise.

    A long one has a pause that reaches the top bit of `o_interval`, and another that outlasts that port.
    """

    def stretch() -> np.ndarray:
        kind = random.random()
        if kind < 0.15:
            return samples(random, int(random.integers(50, 400)), 16, 200)
        if kind < 0.25:
            return random.integers(-12, 13, 200)
        return beats(random, log_uniform(random, 95, 450), int(random.integers(2, 7)))

    ecg = patchwork(count, stretch)
    if count > 3 * LONGEST:
        peaks = 40 + np.cumsum([0, 200, 200, 200, LONGEST // 2 + 30])
        time = np.arange(peaks[-1] + 200)
        ecg[: len(time)] = 9000 * np.exp(-(((time[:, None] - peaks) / 6) ** 2)).sum(axis=1)
        ecg[3 * count // 5 :][: LONGEST + 50] = 0
    return ecg
