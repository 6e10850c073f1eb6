"""A recording that is read in pieces."""

import abc
import threading
from collections.abc import Iterator, Sequence
from datetime import datetime, time
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ....support.errors import InputError, ParameterError
from ....support.parameters import check_int
from .gaps import Gap, missing_runs
from .markers import Marker
from .start import DAY_S, Start

LOWEST_RATE = 1.0
HIGHEST_RATE = 10e6
MOST_CHANNELS = 1024
LONGEST_DAYS = 31
#: Samples in a block, over all channels.
BLOCK_SAMPLES = 1 << 19
#: Above this a sample is damage, and its square would not fit a 32-bit float.
_LARGEST_SAMPLE = 1e18


class Source(abc.ABC):
    """A recording: evenly spaced samples of one or more channels, any part of which can be read on demand.

    A frame is one sample of every channel. `open_signal` and `ArraySource` give sources. A subclass of your
    own defines `_read`, and `close` if it holds a file. The arguments become attributes.

    Args:
        path: The file that it comes from, if any.
        rate: The frames in a second.
        length: The number of frames.
        names: Each channel's name.
        units: Each channel's unit. It is empty for sound, whose full scale is ±1.
        gaps: The stretches that are known to be lost or doubtful.
        markers: The moments that were named.
        start: When the first sample was taken: a `datetime`, a `time` if the date is not known, or None.
    """

    #: Whether NaN can occur at all. Where it cannot, `gaps` need not read the recording.
    _may_miss = True
    #: Where the rate came from, if it may be mistaken, such as "--rate"; empty if the file states it.
    _rate_from = ""

    def __init__(
        self,
        *,
        path: Path | None,
        rate: float,
        length: int,
        names: Sequence[str],
        units: Sequence[str] | None = None,
        gaps: Sequence[Gap] = (),
        markers: Sequence[Marker] = (),
        start: Start = None,
    ) -> None:
        self.path = path
        self.rate = float(rate)
        self.length = int(length)
        self.names = tuple(name or f"channel {index}" for index, name in enumerate(names))
        self.units = ("",) * len(names) if units is None else tuple(units)
        #: The moments that were named while it was recorded, in order of time.
        self.markers = sorted(markers)
        #: When the first sample was taken: a `datetime`, a `time` if the date is not known, or None.
        self.start = start
        #: What a header says is connected to each channel, where it says more than the name.
        self._sensors = ("",) * len(names)
        self._listed_gaps = list(gaps)
        self._gaps: list[Gap] | None = None
        self._lock = threading.RLock()

    @property
    def channels(self) -> int:
        """The number of channels."""
        return len(self.names)

    @property
    def duration(self) -> float:
        """The length in seconds."""
        return self.length / self.rate

    @property
    def gaps(self) -> list[Gap]:
        """The gaps that came with the recording, and each run of missing samples, in order of time."""
        if self._gaps is None:
            runs = missing_runs(self.blocks(), self.rate) if self._may_miss else []
            self._gaps = sorted(self._listed_gaps + runs)
        return self._gaps

    def read(self, start: int = 0, stop: int | None = None) -> np.ndarray:
        """Frames from `start` up to `stop` as a new float64 array [frames, channels], NaN where missing.

        The range is clipped to the recording.
        """
        start = max(int(start), 0)
        stop = self.length if stop is None else min(int(stop), self.length)
        if stop <= start:
            return np.zeros((0, self.channels))
        with self._lock:
            return self._read(start, stop)

    def blocks(self, frames: int | None = None) -> Iterator[np.ndarray]:
        """The whole recording in order, as arrays of `frames` frames; by default, a few megabytes each."""
        frames = max(BLOCK_SAMPLES // self.channels, 1) if frames is None else frames
        check_int("frames", frames, 1, 1 << 62)
        return (self.read(start, start + frames) for start in range(0, self.length, frames))

    def select(self, indices: Sequence[int]) -> "Source":
        """A source of the channels at these `indices`, in this order. Closing it closes this one."""
        return _Selection(self, indices)

    def close(self) -> None:  # noqa: B027 (most sources hold nothing)
        """Let go of the file."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Source {self._label}: {', '.join(self.names)}; {self.duration:g} s at {self.rate:g} Hz>"

    @abc.abstractmethod
    def _read(self, start: int, stop: int) -> np.ndarray:
        """As `read`, for a range that lies within the recording and is not empty."""

    def _read_channels(self, start: int, stop: int, indices: list[int]) -> np.ndarray:
        """Some channels of a range. A format that can skip the others overrides this."""
        step = max(BLOCK_SAMPLES // self.channels, 1)
        frames = np.empty((stop - start, len(indices)))
        for at in range(start, stop, step):
            frames[at - start : at - start + step] = self._read(at, min(at + step, stop))[:, indices]
        return frames

    @property
    def _label(self) -> str:
        """What a message calls this source."""
        return "the signal" if self.path is None else str(self.path)

    def _checked(self, frames: np.ndarray, start: int) -> np.ndarray:
        """`frames`, unless a sample is infinite or absurd."""
        wild = np.abs(frames) > _LARGEST_SAMPLE
        if wild.any():
            row, column = np.argwhere(wild)[0]
            value = frames[row, column]
            what = "an infinite sample" if np.isinf(value) else f"an impossible sample ({value:.3g})"
            raise InputError(f"{self._label} has {what} at {(start + row) / self.rate:.3f} s")
        return frames


class ArraySource(Source):
    """A recording whose samples are in memory.

    Args:
        samples: Real numbers as [frames] or [frames, channels], with NaN for a missing sample.
        rate: The sample rate in hertz.
        names: Each channel's name. A name such as "chest", "ambient" or "ECG" helps the analysis to choose.
        units, gaps, markers, start: As for `Source`.

    Raises:
        HeartwireError: The array's shape or type is wrong, the rate is out of range, or there is not one name
            for each channel.
    """

    def __init__(
        self,
        samples: ArrayLike,
        rate: float,
        names: Sequence[str] | None = None,
        *,
        units: Sequence[str] | None = None,
        gaps: Sequence[Gap] = (),
        markers: Sequence[Marker] = (),
        start: Start = None,
    ) -> None:
        if not isinstance(start, datetime | time | None):
            raise ParameterError(f"start must be a datetime, a time of day or None, not {start!r}")
        array = np.asarray(samples)
        if array.ndim not in (1, 2) or array.dtype.kind not in "biuf":
            raise ParameterError(
                f"samples must be real, [frames] or [frames, channels], not {array.dtype} {list(array.shape)}"
            )
        self._samples = array[:, None] if array.ndim == 1 else array
        length, channels = self._samples.shape
        check_limits("the signal", rate, channels, length)
        for what, given in (("names", names), ("units", units)):
            if given is not None and len(given) != channels:
                raise ParameterError(
                    f"{what} needs one entry for each of {channels} channels, not {len(given)}"
                )
        names = [""] * channels if names is None else names
        super().__init__(
            path=None,
            rate=rate,
            length=length,
            names=names,
            units=units,
            gaps=gaps,
            markers=markers,
            start=start,
        )

    def _read(self, start: int, stop: int) -> np.ndarray:
        return self._checked(self._samples[start:stop].astype(np.float64), start)


class _Selection(Source):
    def __init__(self, source: Source, indices: Sequence[int]) -> None:
        if not len(indices):
            raise ParameterError("select at least one channel")
        for index in indices:
            check_int("channel", index, 0, source.channels - 1)
        self._source = source
        self._indices = list(indices)
        self._may_miss = source._may_miss
        names = [source.names[index] for index in indices]
        super().__init__(
            path=source.path,
            rate=source.rate,
            length=source.length,
            names=names,
            units=[source.units[index] for index in indices],
            gaps=[gap for gap in source._listed_gaps if gap.touches(names, source.names)],
            markers=source.markers,
            start=source.start,
        )
        self._sensors = tuple(source._sensors[index] for index in indices)
        self._rate_from = source._rate_from

    def _read(self, start: int, stop: int) -> np.ndarray:
        if self._indices == list(range(self._source.channels)):
            return self._source.read(start, stop)
        with self._source._lock:
            return self._source._read_channels(start, stop, self._indices)

    def close(self) -> None:
        self._source.close()


def check_limits(label: object, rate: float, channels: int, length: int = 0) -> None:
    """Refuse a recording that is beyond the stated limits."""
    if not LOWEST_RATE <= rate <= HIGHEST_RATE:
        raise InputError(
            f"{label} has a sample rate of {rate:,.10g} Hz; "
            f"the limits are {LOWEST_RATE:g} Hz and {HIGHEST_RATE / 1e6:g} MHz"
        )
    if not 1 <= channels <= MOST_CHANNELS:
        raise InputError(f"{label} has {channels:,} channels; the limits are 1 and {MOST_CHANNELS:,}")
    days = length / rate / DAY_S
    if days > LONGEST_DAYS:
        raise InputError(f"{label} is {days:,.1f} days long; the limit is {LONGEST_DAYS} days, so split it")


def rate_origin(source: Source) -> str:
    """Where a rate that may be mistaken came from, such as "--rate"; empty if the file states it."""
    return source._rate_from


def cut_short(path: Path, promised_s: float, present_s: float) -> InputError:
    """The error for a file that holds less than its header says."""
    digits = 1 if promised_s - present_s > 1 else 4
    return InputError(
        f"{path} is cut short: its header promises {promised_s:,.{digits}f} s but it holds "
        f"{max(present_s, 0):,.{digits}f} s; copy or download it again"
    )
