"""The `pcg` system's records: a 4-bit tag and a 12-bit code, ambient and chest in turn."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from ...model.systems.pcg import CHANNELS, CHECKED, MID_CODE, TAGS, Pcg
from ...model.transport.packet import StreamFormat
from ...support.errors import InputError
from ...support.progress import warn
from .._timeline import LINK, Run
from ._microphones import CLIPPING, SILENT, MicrophoneSink
from ._undetected_errors import UndetectedErrors
from .sink import SampleSink, Unpacked, Window

_PHASES = {tag: phase for phase, tag in enumerate(TAGS)}
#: Fewer words than this say nothing of which kind the sensor sends.
_WORDS_TO_JUDGE = 200
#: A channel that stays within this many codes for a second has only the converter's own noise.
_STILL_CODES = 2


class WordSink(SampleSink):
    """Takes the heart-sound sensor's words, plain or checked. A subclass says what its channels are."""

    has_radio = True
    group = 2
    #: The tags of a frame's words, in the order sent.
    _tags: tuple[int, ...] = TAGS

    def __init__(self, format: StreamFormat, folder: Path | None, window: Window | None) -> None:
        checked = bool(format.options & CHECKED)
        if format.options & ~self._known_options() or format.record_bytes != 2 + checked:
            raise InputError("these heart-sound words are newer than this version reads; upgrade Heartwire")
        self._blocks = None
        self._undetected = UndetectedErrors()
        self._arrived = 0
        self.phase = _phase if self.group == 2 else None
        if checked:
            from ._blocks import BlockDecoder  # Numba is slow to import

            self._blocks = BlockDecoder(from_reset=window is not None)
            self.phase = None
        super().__init__(format, folder, window)
        self._record_bytes = 2

    def _known_options(self) -> int:
        return CHECKED

    def unpack(self, records: np.ndarray, indices: np.ndarray) -> Unpacked:
        words = records.view("<u2")[:, 0]
        values = (words & 0xFFF).astype(np.float32) / MID_CODE - 1
        # A wrong tag is an error that parity missed.
        wrong_bits = words >> 12 ^ np.array(self._tags, np.uint16)[indices % self.group]
        values[wrong_bits != 0] = np.nan
        self._undetected.note_tags(wrong_bits)
        return Unpacked(values[:, None])

    def finish(self) -> dict[str, Any]:
        summary = super().finish()
        received = summary["words_received"]
        wrong_tags = self._undetected.wrong_tags
        if self._blocks:
            if not received and self._arrived > _WORDS_TO_JUDGE and not self.window:
                raise InputError(
                    "words arrived, but each one failed its error check; was the sensor built with checked=1?"
                )
            return summary | {"checked": True, "bits_corrected": self._blocks.corrected}
        if wrong_tags > max(received, _WORDS_TO_JUDGE):
            warn("Most words had the wrong tag; if the sensor has checked=1, the receiver needs it too")
        return summary | {"words_wrong_estimate": self._undetected.wrong_samples(received)}

    def _take(self, runs: Iterable[Run]) -> None:
        if self._blocks:
            runs = list(runs)
            self._arrived += sum(len(run.payload) for run in runs) // 3
            runs = list(self._blocks.add(runs))
            self._held_back = self._blocks.waiting
        super()._take(runs)

    def _note_missing(self, start: int, stop: int, cause: str) -> None:
        super()._note_missing(start, stop, cause)
        if cause == LINK:
            self._undetected.note_loss(stop - start)


class SoundWordSink(MicrophoneSink, WordSink):
    """Words whose every channel is a microphone."""

    cures: ClassVar[Mapping[str, str]] = {
        SILENT: "its level does not change. Check its amplifier's supply, and its wire to the converter",
        CLIPPING: "it reaches the ends of the converter's range. Lower its amplifier's gain",
    }

    def _listen(self, start: int, frames: np.ndarray) -> None:
        edges, low, high = self._extremes(start, frames)
        still = (high - low) * MID_CODE <= _STILL_CODES
        at_full_scale = (low == -1) | (high >= 1 - 1 / MID_CODE)
        for fault, found in (SILENT, still), (CLIPPING, ~still & at_full_scale):
            for channel, second in np.argwhere(found).tolist():
                self._note_microphone(channel, fault, edges[second], edges[second + 1])


class PcgSink(SoundWordSink):
    parameters = Pcg
    names = CHANNELS
    order = (1, 0)


def _phase(payload: bytes) -> int | None:
    """The first word's channel, unless the second word's tag casts doubt on it."""
    first = _PHASES.get(payload[1] >> 4)
    if first is None or len(payload) < 4:
        return first
    second_tag = payload[3] >> 4
    return first if second_tag == TAGS[1 - first] else None
