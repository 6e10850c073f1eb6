"""The `ecg` system's records: a 21-bit sample and three flags."""

import collections
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...model.filters.ecg_filters import split_records
from ...model.link.word_unpacker import WORD_BITS
from ...model.systems.ecg import Ecg
from ...model.transport.packet import StreamFormat
from .._timeline import LINK, Run
from ..files import PATCHED, Gap
from ..packets import Packet
from ._link_noise import LinkNoiseDetector
from ._undetected_errors import wrong_words
from .sink import SATURATION, START_UP, Live, SampleSink, Unpacked, Window

#: Seconds of lost words, close together, that can hide a beat and so make a gap.
_HOLE_S = 0.02
#: Seconds before a packet over which lost words are added to its own.
_NEAR_S = 0.1


class EcgSink(SampleSink):
    """The receiver fills lost words in, and flags every sample that one of them reaches.

    A few lost words in a hundred leave every sample flagged, and do no harm. So the packets' `flagged`
    counter, which counts those words, tells such a patched stretch from a true gap.
    """

    parameters = Ecg
    has_radio = True
    names = ("ecg",)

    def __init__(self, format: StreamFormat, folder: Path | None, window: Window | None) -> None:
        super().__init__(format, folder, window)
        self._words_per_sample = format.options / WORD_BITS
        if not format.options:
            self._causes_with_signal = (START_UP,)  # a raw line that is stuck reads as full scale
        # A simulation knows its own dropouts.
        self._noise_detector = None if format.options or window else LinkNoiseDetector(self.rate)
        self._previous: Packet | None = None
        # The words that the receiver has filled in, and those of them that lie in no gap.
        self._fills = 0
        self._patched = 0
        self._saturated = 0
        # The end and the lost words of each of the last packets, and whether these make a hole.
        self._near: collections.deque[tuple[int, int]] = collections.deque()
        self._in_hole = False

    def _inspect(self, runs: Sequence[Run], firsts: np.ndarray) -> None:
        holes = []
        for run, first in zip(runs, firsts.tolist(), strict=True):
            assert run.packet
            fills = self._count_fills(run.packet)
            self._near.append((first + run.packet.count, fills))
            while self._near[0][0] < first - _NEAR_S * self.rate:
                self._near.popleft()
            near = sum(count for _, count in self._near)
            # The filters carry a hole on into packets that lose nothing more.
            hole_goes_on = self._in_hole and not fills
            self._in_hole = hole_goes_on or near >= _HOLE_S * self.rate * self._words_per_sample
            holes.append(self._in_hole)
            # A simulation plays on past its end, where no loss counts.
            wanted = max(self._limit - self._skip - first, 0)
            if wanted < run.packet.count:
                fills = min(fills, round(wanted * self._words_per_sample))
            self._fills += fills
            self._patched += 0 if self._in_hole else fills
        self._packet_firsts = firsts
        self._packet_holes = np.array(holes)

    def _count_fills(self, packet: Packet) -> int:
        previous = self._previous
        self._previous = packet
        if packet.sequence == 0 and packet.time <= self.format.flush_ticks:
            return packet.flagged
        if previous and (packet.time - previous.time) % 2**32 == packet.count:
            return (packet.flagged - previous.flagged) % 2**16
        # The counter's last value is not known. With no words at all, the samples stand still.
        samples, flags = _split(np.frombuffer(packet.payload, np.uint8))
        held = flags["filled"] & (np.diff(samples, prepend=samples[0]) == 0)
        return round(np.count_nonzero(held) * self._words_per_sample)

    def unpack(self, records: np.ndarray, indices: np.ndarray) -> Unpacked:
        samples, flags = _split(records)
        self._saturated += int(np.count_nonzero(flags["saturated"]))
        if self._noise_detector:
            for start, stop in self._noise_detector.find(samples, indices):
                self._note_gap(start, stop, LINK)
        hole = self._packet_holes[self._packet_firsts.searchsorted(indices, "right") - 1]
        marks = {LINK: flags["filled"] & hole, PATCHED: flags["filled"] & ~hole}
        return Unpacked(
            samples[:, None], marks | {START_UP: flags["starting"], SATURATION: flags["saturated"]}
        )

    def live(self, signal: str | None) -> Live:
        """Of a patched stretch, only the lost words themselves count as loss."""
        live = super().live(signal)
        patched_s = self._patched / (self._words_per_sample or 1) / self.rate
        return live._replace(lost_s=min(live.lost_s + patched_s, live.duration_s))

    def _silent_frames(self, spans: Iterable[tuple[int, int, str]]) -> int:
        return super()._silent_frames([*spans, *self._open_noise()])

    def _open_noise(self) -> list[tuple[int, int, str]]:
        """The newest samples, if noise has not yet been seen to end."""
        start = self._noise_detector.reached if self._noise_detector else None
        return [] if start is None else [(start, self._end, LINK)]

    def finish(self) -> dict[str, Any]:
        for span in self._open_noise():
            self._note_gap(*span)
        summary = super().finish()
        summary |= {"samples_lost": summary.pop("words_lost"), "saturated_samples": self._saturated}
        received = max(int(summary.pop("words_received") * self._words_per_sample) - self._fills, 0)
        if self.format.options:
            words = int(summary["samples"] * self._words_per_sample)
            summary |= {"words_received": received, "words_lost": words - received}
            summary["words_wrong_estimate"] = round(wrong_words(self._patched, received), 2)
            summary["line_inverted"] = bool(self._previous and self._previous.status & 1)
        return summary

    def _write_gaps(self) -> None:
        """A hole that begins at the very end of a packet looked like a patch until the next one came."""
        patches = {round(gap.end_s, 6): gap for gap in self.gaps if gap.cause == PATCHED}
        gaps = set(self.gaps)
        for gap in self.gaps:
            patch = patches.get(round(gap.start_s, 6))
            if gap.cause == LINK and patch and patch.duration_s < 2 * _HOLE_S:
                gaps -= {gap, patch}
                gaps.add(Gap(patch.start_s, patch.duration_s + gap.duration_s, LINK))
        self.gaps = list(gaps)
        super()._write_gaps()


def _split(records: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    return split_records(records.reshape(-1, 3) @ 256 ** np.arange(3))
