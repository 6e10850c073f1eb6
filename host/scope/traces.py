"""Which channels the page draws, and the filters between the receiver's samples and the page's."""

import collections
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import signal

from ..denoising import LiveDenoiser
from ..files import ArraySource, Gap, channel_kinds, rank_channels
from ..systems.sink import SATURATION, SampleSink
from .ring import Ring

#: A page can look back this far.
HISTORY_S = 60
#: The beats and the map are found in no more than this much of the signal.
WINDOW_S = 12
#: The signal is decimated by a whole number, to no less than this rate for its kind.
_ENOUGH_HZ = {"ecg": 500, "pcg": 2500, None: 8000}
#: Slower than this, a channel that is not known to be a sound is not taken for one.
_LOWEST_SOUND_HZ = 1000
#: Sounds lose their offset, which would be a whistle once the pitch is raised.
_HIGH_PASS_HZ = 5
_MOST_TRACES = 4
#: The share of full scale from which a sample counts as clipped.
_CLIPPED = 0.99
#: Seconds for which the warning of clipping lasts.
_CLIPPED_S = 2.0
#: Seconds over which the level is the peak.
_LEVEL_S = 1.0
#: A gap of no more than this many seconds is ignored in the level.
_SHORT_GAP_S = 0.05
#: Seconds into a gap after which no level is shown.
_MISSING_S = 0.5


@dataclass(frozen=True, kw_only=True)
class Stream:
    """All that the scope knows of a system. One that sends only events has no channels."""

    system: str
    #: "pcg", "ecg", or None.
    signal: str | None
    rate: float = 0.0
    names: tuple[str, ...] = ()
    #: Each channel's unit, if they have any, and the value in it of a sample at full scale.
    units: tuple[str, ...] | None = None
    full_scale: float = 1.0
    #: Whether its first channels are the microphones of an array.
    maps: bool = False
    #: As for `SampleSink`.
    has_gain: bool = SampleSink.has_gain
    faint_dbfs: float = SampleSink.faint_dbfs


class Trace(NamedTuple):
    name: str
    unit: str
    #: "main" for the channel that is analysed, "ambient", "denoised" or "other".
    role: str
    sound: bool
    #: How late its samples are.
    delay: float = 0.0


class _Filter:
    """Second-order sections that keep their state, and start as if the first frame had always been there."""

    def __init__(self, sections: np.ndarray) -> None:
        self._sections = sections
        self._state: np.ndarray | None = None

    def __call__(self, frames: np.ndarray) -> np.ndarray:
        if self._state is None:
            self._state = signal.sosfilt_zi(self._sections)[:, :, None] * frames[0]
        frames, self._state = signal.sosfilt(self._sections, frames, axis=0, zi=self._state)
        return frames


class Traces:
    """Takes a stream's samples, and keeps what the pages and the analysis read."""

    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        count = len(stream.names)
        self._factor = max(int(stream.rate / _ENOUGH_HZ[stream.signal]), 1)
        #: The rate of both rings.
        self.rate = stream.rate / self._factor
        empty = ArraySource(np.zeros((0, count)), stream.rate, stream.names, units=stream.units)
        kinds = channel_kinds(empty)
        main = next(iter(rank_channels(empty, stream.signal or "sound", kinds)), 0)
        audible = stream.signal == "pcg" or (stream.signal is None and stream.rate >= _LOWEST_SOUND_HZ)
        ambient_channels = [n for n, kind in enumerate(kinds) if kind == "ambient" and n != main]
        ambient = ambient_channels[:1] if audible else []
        #: The channels in which beats are sought, and as what. A chest microphone may always hear a heart.
        self.analysed = [main, *ambient]
        self.signal = stream.signal or ("pcg" if audible and kinds[main] == "chest" else None)
        rest = [n for n in range(count) if count <= _MOST_TRACES or kinds[n] == "ecg"]
        self._shown = list(dict.fromkeys([*self.analysed, *rest]))[:_MOST_TRACES]
        roles = dict(zip(self.analysed, ("main", "ambient"), strict=False))
        self.traces = [
            Trace(stream.names[n], empty.units[n], roles.get(n, "other"), audible and kinds[n] != "ecg")
            for n in self._shown
        ]
        self._sounds = [place for place, trace in enumerate(self.traces) if trace.sound]
        self._denoiser = LiveDenoiser(self.rate) if ambient else None
        if self._denoiser:
            self.traces.append(self.traces[0]._replace(role="denoised", delay=self._denoiser.delay_s))

        #: Every channel, for the analysis; and the traces in their units, for the pages.
        self.recent = Ring(int(WINDOW_S * self.rate), count)
        self.history = Ring(round(HISTORY_S * self.rate), len(self.traces))
        self._low_pass = _Filter(signal.ellip(8, 0.1, 70, 0.8 / self._factor, output="sos"))
        self._high_pass = _Filter(
            signal.butter(1, min(2 * _HIGH_PASS_HZ / self.rate, 0.5), "high", output="sos")
        )
        self._taken = 0
        # The start, the end and each channel's peak of the newest blocks.
        self._peaks: collections.deque[tuple[float, float, np.ndarray]] = collections.deque()

    def add(self, samples: np.ndarray) -> None:
        """Take the next [frames, channels], with full scale at ±1."""
        first = -self._taken % self._factor
        self._taken = self._taken + len(samples)
        now_s = self._taken / self._stream.rate
        newest = np.abs(samples[-round(_CLIPPED_S * self._stream.rate) :])
        self._peaks.append((now_s - len(newest) / self._stream.rate, now_s, newest.max(axis=0)))
        while self._peaks[0][1] < now_s - _CLIPPED_S:
            self._peaks.popleft()
        frames = self._low_pass(samples)[first :: self._factor] if self._factor > 1 else samples
        if not len(frames):
            return
        shown = frames[:, self._shown].astype(float)
        if self._sounds:
            shown[:, self._sounds] = self._high_pass(shown[:, self._sounds])
        if self._denoiser:
            shown = np.column_stack([shown, self._denoiser.process(shown[:, :2])])
        self.recent.add(frames)
        self.history.add(shown * self._stream.full_scale)

    def levels(self, gaps: Sequence[Gap]) -> dict[str, Any]:
        """The main channel's recent peak, where 1 is full scale, and the channels that have just clipped.

        Samples in a gap do not count: an electrode that is off, say, drives its amplifier to full scale.
        The level is None if the newest samples lie well within a gap.
        """
        if not self._peaks:
            return {"level": None, "clipping": []}
        names = self._stream.names
        (starts, ends, peaks) = map(np.array, zip(*self._peaks, strict=True))
        main = self.analysed[0]
        missing = False
        for gap in gaps:
            if gap.cause != SATURATION and gap.duration_s > _SHORT_GAP_S and gap.end_s > starts[0]:
                touched = np.array([gap.touches([name], names) for name in names])
                peaks[np.outer((starts < gap.end_s) & (ends > gap.start_s), touched)] = 0
                missing |= touched[main] and gap.start_s + _MISSING_S < ends[-1] < gap.end_s + _SHORT_GAP_S
        return {
            "level": None if missing else float(peaks[ends > ends[-1] - _LEVEL_S, main].max()),
            "clipping": [names[n] for n in np.flatnonzero(peaks.max(axis=0) >= _CLIPPED)],
        }
