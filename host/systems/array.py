"""The `array` system's records: a 16-bit word for each channel."""

from pathlib import Path
from typing import Any

import numpy as np

from ...model.converters.ad7865_controller import INPUTS
from ...model.filters.dc_blocker import SETTLING
from ...model.systems.array import CHANNELS, KINDS, MISSING, Array
from ...model.transport.packet import StreamFormat
from ...model.world.acoustics import GRID_MM
from ...support.errors import InputError
from ._pdm import PdmSink
from .sink import Unpacked, Window

#: The most that a dead analogue microphone swings in a second, as a share of full scale: two codes.
_STILL = 2 / 2**13
#: The median microphone must swing this many times `_STILL`, or the room is merely quiet.
_LIVELIER = 8
_DEAD = "The {} microphone is absent or stuck: its level does not change. Check its amplifier and its wire."


class ArraySink(PdmSink):
    parameters = Array

    def __init__(self, format: StreamFormat, folder: Path | None, window: Window | None) -> None:
        if format.record_bytes % 2 or format.record_bytes > 2 * len(CHANNELS):
            raise InputError(f"array records have up to 18 words, and these have {format.record_bytes} bytes")
        self.names = CHANNELS[: format.record_bytes // 2]
        super().__init__(format, folder, window)
        self._kind = KINDS[format.options & 1]
        self.muted = SETTLING if self._kind == "pdm" else 0
        self._unanswered = np.zeros(len(self.names[::INPUTS]), int)

    def unpack(self, records: np.ndarray, indices: np.ndarray) -> Unpacked:
        words = records.view("<i2")
        if self._kind == "pdm":
            values = words.astype(np.float32) / 2**15
            self._watch(values, indices)
            return Unpacked(values)
        unanswered = (words[:, ::INPUTS] & MISSING).astype(bool)
        self._unanswered += unanswered.sum(axis=0)
        for chip in np.flatnonzero(unanswered.any(axis=0)).tolist():
            first, last = indices[unanswered[:, chip]][[0, -1]].tolist()
            notice = f"Converter {chip} does not answer: check its supply, and its CS and BUSY wires."
            self._note_fault(notice, first, last + 1)
        marks = {
            f"dead converter: {' '.join(self.names[INPUTS * chip :][:INPUTS])}": unanswered[:, chip]
            for chip in np.flatnonzero(unanswered.any(axis=0))
        }
        return Unpacked((words & ~MISSING).astype(np.float32) / 2**15, marks)

    def _listen(self, start: int, frames: np.ndarray) -> None:
        if self._kind == "pdm":
            return
        edges, low, high = self._extremes(start, frames)
        swings = (high - low)[: len(GRID_MM)]
        answered = np.repeat(self._unanswered == 0, INPUTS)[: len(swings), None]
        dead = answered & (swings <= _STILL) & (np.median(swings, axis=0) > _LIVELIER * _STILL)
        for channel, second in np.argwhere(dead).tolist():
            self._note_fault(_DEAD.format(self.names[channel]), edges[second], edges[second + 1])

    def _is_still(self, block: np.ndarray) -> np.ndarray:
        """The DC blocker takes a step away along a curve that never turns back."""
        steps = np.diff(block)
        return (steps.min(axis=1) >= 0) | (steps.max(axis=1) <= 0)

    def finish(self) -> dict[str, Any]:
        missing = [
            {"converter": int(chip), "samples": int(self._unanswered[chip])}
            for chip in np.flatnonzero(self._unanswered)
        ]
        return super().finish() | {"microphones": self._kind, "missing_converters": missing}
