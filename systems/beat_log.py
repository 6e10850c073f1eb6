"""A beats-only sensor's events on their way to the flash, held against their golden model."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from ..hdl.storage.records import BeatRecords
from ..model.detector.beat_combiner import Events
from ..model.detector.wavelet_bank import SAMPLE_RATE as TICK_HZ
from ..model.storage.beat_records import EPOCH_TICKS, BeatRecordsModel
from .rig import Rig

#: The clocks in which the gateware writes two records, which is the most that one event gives.
_CLOCKS = 100


def beat_records(rig: Rig, found: Iterable[tuple[Events, np.ndarray]]) -> Iterator[tuple[float, bytes]]:
    """The records, each with its time. `found` has events, with the seconds at which they are decided on."""
    gateware = rig.start(BeatRecords)
    model = BeatRecordsModel()
    epoch_s = EPOCH_TICKS / TICK_HZ
    epochs = 0

    def checked(expected: bytes, **inputs: list[int]) -> bytes:
        if not gateware:
            return expected
        actual = gateware.run(_CLOCKS, **inputs)["o_data"]
        rig.check("the beats' records", actual, np.frombuffer(expected, np.uint8))
        return actual.tobytes()

    for events, decided_s in found:
        columns = (events.time.tolist(), events.interval.tolist(), events.t_wave.tolist(), decided_s.tolist())
        for time, interval, t_wave, at_s in zip(*columns, strict=True):
            while epochs < math.floor(at_s / epoch_s):
                epochs += 1
                yield epochs * epoch_s, checked(model.epoch(), epoch=[1, 0])
            expected = model.event(time, interval, t_wave)
            yield at_s, checked(expected, i_time=[time], i_interval=[interval], i_t_wave=[t_wave])
