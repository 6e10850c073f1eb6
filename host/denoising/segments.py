"""A cleaned recording that is worked out a segment at a time, as it is read."""

import abc
import copy
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ...support.errors import InputError, ParameterError
from ...support.parameters import unknown
from ..files import Source
from .default import clean
from .issc import FRAME_S, frame_of, issc
from .live import LiveDenoiser
from .published import spectral, subtract, wavelet
from .settings import settings_for

#: The names of the denoising methods.
METHODS = ("auto", "cancel", "subtract", "lms", "rls", "spectral", "wavelet", "issc", "live")
_PUBLISHED: dict[str, Callable[..., np.ndarray]] = {
    "subtract": subtract,
    "spectral": spectral,
    "wavelet": wavelet,
    "issc": issc,
}
_NEED_AMBIENT = ("subtract", "lms", "rls", "issc", "live")
_LOWEST_RATE = 100
_HIGHEST_RATE = 400_000
# Segments and their margins are whole ISSC frames, which keeps those frames aligned with the recording.
_SEGMENT_FRAMES = 64
_MARGIN_FRAMES = 3
#: At high sample rates a segment has fewer frames, since cleaning takes about 100 bytes a sample.
_SEGMENT_SAMPLES = 1_000_000
#: An adaptive filter's state is kept once in this many segments, for reading out of order.
_CHECKPOINT = 8


def denoise(source: Source, *, method: str = "auto", **settings: Any) -> Source:
    """Remove room noise and mains hum from heart sounds.

    Args:
        source: The recording. Its first channel is the chest microphone, and its second, if any, the ambient
            one. It must stay open, because the work is done as the result is read.
        method: One of `METHODS`.
        settings: A published method's constants, such as `taps=64`. `published=True` asks for the thesis's
            exact algorithm. The manual's page on denoising lists them.

    Returns:
        The cleaned chest channel, with the same rate, length and scale, and no delay. It is NaN where the
        chest channel was missing.

    Raises:
        InputError: The method needs an ambient channel and there is none, or the sample rate is out of range.
        ParameterError: The method or a setting is unknown or impossible.

    Example:
        >>> from heartwire.host.denoising import denoise
        >>> from heartwire.host.files import open_signal
        >>> with open_signal("recording.wav") as source:
        ...     denoise(source).read().shape == (source.length, 1)
        True
    """
    if not isinstance(source, Source):
        raise ParameterError("denoise needs a Source: open_signal(path), or ArraySource(samples, rate)")
    if method not in METHODS:
        raise unknown("method", method, METHODS)
    constants = settings_for(method, settings)
    if method in _NEED_AMBIENT and source.channels < 2:
        raise InputError(
            f"{method} needs an ambient channel beside the chest, and there is only one channel; "
            "for one channel, use auto, spectral or wavelet"
        )
    if not _LOWEST_RATE <= source.rate <= _HIGHEST_RATE:
        raise InputError(
            f"denoising needs a sample rate from {_LOWEST_RATE} to {_HIGHEST_RATE:,} Hz, "
            f"not {source.rate:,.10g} Hz"
        )
    source = source.select(range(min(source.channels, 2)))
    if method in ("lms", "rls"):
        from . import adaptive as _adaptive  # Numba is slow to import

        canceller = _adaptive.lms if method == "lms" else _adaptive.rls
        adaptive: _adaptive.Method = partial(canceller, settings=constants)
        if constants.published:
            adaptive = _adaptive.restarted(adaptive, round(source.rate))
        return _Adaptive(source, adaptive)
    if method == "live":
        return _Live(source)
    if method in ("auto", "cancel"):
        return _Overlapped(source, partial(clean, steady_noise=method == "auto"))
    frame = frame_of(source.rate, constants) if method == "issc" else None
    return _Overlapped(
        source, lambda block, rate: _PUBLISHED[method](np.nan_to_num(block), rate, constants), frame
    )


class _Cleaned(Source):
    """Segments lie on a fixed grid, so a sample's value does not depend on how it is read."""

    def __init__(self, source: Source, frame: int | None = None) -> None:
        super().__init__(
            path=source.path,
            rate=source.rate,
            length=source.length,
            names=source.names[:1],
            units=source.units[:1],
            gaps=source._listed_gaps,
            start=source.start,
        )
        self._source = source
        self._may_miss = source._may_miss
        self._frame = frame or round(FRAME_S * source.rate)
        self._size = self._frame * int(np.clip(_SEGMENT_SAMPLES // self._frame, 8, _SEGMENT_FRAMES))
        self._count = max(1, round(self.length / self._size))  # the last one takes up the remainder
        self._recent: dict[int, np.ndarray] = {}

    def _bounds(self, index: int) -> tuple[int, int]:
        return index * self._size, self.length if index == self._count - 1 else (index + 1) * self._size

    def _segment(self, index: int) -> np.ndarray:
        samples = self._recent.pop(index) if index in self._recent else self._compute(index)
        # The three segments that were used last are kept.
        self._recent = dict([*self._recent.items(), (index, samples)][-3:])
        return samples

    def _read(self, start: int, stop: int) -> np.ndarray:
        first = min(start // self._size, self._count - 1)
        last = min((stop - 1) // self._size, self._count - 1)
        frames = np.empty((stop - start, 1))
        for index in range(first, last + 1):
            begin, end = self._bounds(index)
            low = max(start, begin)
            high = min(stop, end)
            frames[low - start : high - start, 0] = self._part(index, low - begin, high - begin)
        return frames

    def _part(self, index: int, start: int, stop: int) -> np.ndarray:
        return self._segment(index)[start:stop]

    @abc.abstractmethod
    def _compute(self, index: int) -> np.ndarray:
        """The cleaned samples from the start of a segment to its end, or a little beyond."""


class _Overlapped(_Cleaned):
    """Each segment is cleaned alone, with a margin on both sides, and fades into the next."""

    def __init__(
        self, source: Source, method: Callable[[np.ndarray, float], np.ndarray], frame: int | None = None
    ) -> None:
        super().__init__(source, frame)
        self._method = method
        self._fade = self._frame // 4

    def _compute(self, index: int) -> np.ndarray:
        begin, end = self._bounds(index)
        start = max(begin - _MARGIN_FRAMES * self._frame, 0)
        block = self._source.read(start, end + _MARGIN_FRAMES * self._frame)
        cleaned = np.where(np.isnan(block[:, 0]), np.nan, self._method(block, self.rate))
        return cleaned[begin - start : end - start + self._fade]

    def _part(self, index: int, start: int, stop: int) -> np.ndarray:
        if not index or start >= self._fade:
            return super()._part(index, start, stop)
        before = self._segment(index - 1)[self._size + start : self._size + stop]
        samples = super()._part(index, start, stop).astype(float)
        fading = 1 - (start + np.arange(len(before))) / self._fade
        samples[: len(before)] += (before - samples[: len(before)]) * fading
        return samples


class _Sequential(_Cleaned):
    """A method whose state runs on through the whole recording."""

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._states: dict[int, Any] = {0: None}

    def _compute(self, index: int) -> np.ndarray:
        for at in range(max(known for known in self._states if known <= index), index + 1):
            cleaned, state = self._advance(*self._bounds(at), self._states[at])
            self._states = {k: kept for k, kept in self._states.items() if k % _CHECKPOINT == 0}
            self._states[at + 1] = state
        return cleaned

    @abc.abstractmethod
    def _advance(self, start: int, stop: int, state: Any) -> tuple[np.ndarray, Any]:
        """A segment and the state after it. `state` is None at the start, and must be left as it is."""


class _Adaptive(_Sequential):
    def __init__(self, source: Source, method: Callable[[np.ndarray, Any], tuple[np.ndarray, Any]]) -> None:
        super().__init__(source)
        self._method = method

    def _advance(self, start: int, stop: int, state: Any) -> tuple[np.ndarray, Any]:
        block = self._source.read(start, stop)
        missing = np.isnan(block[:, 0])
        block[missing] = 0
        cleaned, state = self._method(np.nan_to_num(block), state)
        return np.where(missing, np.nan, cleaned), state


class _Live(_Sequential):
    """The causal denoiser, fed ahead by its delay, with the recording scaled to fit its integers."""

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._fresh = LiveDenoiser(source.rate)
        peak = max((np.abs(np.nan_to_num(block)).max() for block in source.blocks(1 << 17)), default=0)
        self._scale = 2.0 ** math.ceil(math.log2(peak or 1))

    def _advance(self, start: int, stop: int, state: Any) -> tuple[np.ndarray, Any]:
        denoiser = copy.deepcopy(state or self._fresh)
        delay = round(self._fresh.delay_s * self.rate)
        block = self._source.read(start, min(stop + delay, self.length)) / self._scale
        block = np.pad(block, ((0, stop + delay - start - len(block)), (0, 0)), "edge")
        cleaned = self._scale * denoiser.process(block[delay:] if state else block)[start - stop :]
        return np.where(np.isnan(block[:-delay, 0]), np.nan, cleaned), denoiser
