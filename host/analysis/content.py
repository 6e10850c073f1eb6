"""What a channel looks like, from half a minute of it and with no detector.

A QRS complex is a lopsided burst whose power lies mostly under 20 Hz, with a T wave after it and quiet
between beats. Heart sounds lie mostly above 30 Hz; where a stethoscope passes lower frequencies, they swing
to both sides and rumble on between the sounds.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from ..files import Source, resampled
from .ecg.speed import Slowed, slowing_factor

#: The sample rate in hertz at which the content is measured.
_RATE = 500
#: The content is measured on `_PIECES` excerpts of `_PIECE_S` seconds each.
_PIECES = 3
_PIECE_S = 10
_HUM = np.vstack([signal.tf2sos(*signal.iirnotch(hz, 8, _RATE)) for hz in (50, 60)])
_SLOW = signal.butter(3, (2, 7), "bandpass", fs=_RATE, output="sos")
_QRS = signal.butter(3, (7, 18), "bandpass", fs=_RATE, output="sos")
_SOUND = signal.butter(3, (30, 200), "bandpass", fs=_RATE, output="sos")
_WHOLE_BEAT = signal.butter(2, (1.5, 40), "bandpass", fs=_RATE, output="sos")
#: Every stretch of this many samples holds a beat.
_BEAT_WINDOW = round(1.5 * _RATE)
#: The `Content.tilt`, in decibels, at or under which a channel is sound whatever its other measures.
LEAST_TILT = -10
#: The `Content.qrs_contrast`, in decibels, above which the quiet between beats is an ECG's. A stethoscope
#: that passes the chest's movement has lopsided thumps too, but it rumbles between them.
_QUIET_CONTRAST = 22
#: A logistic regression on the measures of `Content`, then a constant. bench/devices.py fits and prints it.
WEIGHTS = (0.05, 0.3, -0.15, 0.31, 2.43, 2.14, -3.3)


class Content(NamedTuple):
    """Levels are in decibels. A band's bursts are its usual peaks, and its floor the level between them."""

    #: False for a channel that is flat, or only steps as a marker or a counter does.
    varies: bool
    #: The bursts from 7 to 18 Hz against those from 30 to 200 Hz.
    tilt: float = 0.0
    #: The bursts against the floor, from 7 to 18 Hz.
    qrs_contrast: float = 0.0
    #: The bursts against the floor, from 30 to 200 Hz.
    sound_contrast: float = 0.0
    #: The bursts from 2 to 7 Hz against those from 7 to 18 Hz.
    slowness: float = 0.0
    #: The correlation of the envelopes of the upper two bands. A second heart sound lowers it.
    coincidence: float = 0.0
    #: The size of the waveform's skewness.
    skew: float = 0.0

    @property
    def ecg_odds(self) -> float:
        """The natural logarithm of the odds that it is an ECG and not sound."""
        if self.tilt > LEAST_TILT:
            measures = self[1:]
            return float(np.dot(WEIGHTS, [*measures, 1]))
        return -np.inf

    @property
    def has_complexes(self) -> bool:
        """Whether it has an ECG's sharp bursts, unlike noise, breathing or a pulse wave."""
        return self.ecg_odds > 1 and self.qrs_contrast > 14 and self.slowness < 10 and self.tilt < 28

    @property
    def is_quiet_between_beats(self) -> bool:
        return self.qrs_contrast > _QUIET_CONTRAST

    @property
    def has_sounds(self) -> bool:
        return self.ecg_odds < 0 and self.sound_contrast > 14


def excerpts(source: Source, count: int, seconds: float) -> list[np.ndarray]:
    """Pieces from the middle of each of `count` equal parts of a recording; or all of a short one."""
    frames = round(seconds * source.rate)
    if source.length <= count * frames:
        return [source.read()]
    middles = [(2 * part + 1) * source.length // (2 * count) for part in range(count)]
    starts = [middle - frames // 2 for middle in middles]
    return [source.read(start, start + frames) for start in starts]


def examine(channel: Source) -> Content:
    """The content of a source of one channel. A small animal's ECG is judged at a human's pace."""
    factor = slowing_factor(channel)
    if factor > 1:
        slowed = _measure(Slowed(channel, factor))
        if slowed.has_complexes:
            return slowed
    return _measure(channel)


def _measure(channel: Source) -> Content:
    glimpses = excerpts(channel, count=16, seconds=min(2, 4096 / channel.rate))
    steps = np.concatenate([np.diff(piece[:, 0]) for piece in glimpses])
    # A marker or a counter moves by only a few different steps.
    varies = len(np.unique(steps[np.isfinite(steps)])) > 4
    pieces = [piece[np.isfinite(piece)] for piece in excerpts(resampled(channel, _RATE), _PIECES, _PIECE_S)]
    pieces = [piece - piece.mean() for piece in pieces if len(piece) >= _BEAT_WINDOW and np.ptp(piece)]
    if not pieces:
        return Content(varies)
    scale = max(np.abs(piece).max() for piece in pieces)
    pieces = [signal.sosfiltfilt(_HUM, piece / scale) for piece in pieces]
    qrs = _power(pieces, _QRS)
    sound = _power(pieces, _SOUND)
    slow_level, _ = _bursts(_power(pieces, _SLOW))
    qrs_level, qrs_contrast = _bursts(qrs)
    sound_level, sound_contrast = _bursts(sound)
    correlations = (_standardised(np.sqrt(qrs)) * _standardised(np.sqrt(sound))).mean(axis=1)
    wave = _standardised(_windows([signal.sosfiltfilt(_WHOLE_BEAT, piece) for piece in pieces]))
    return Content(
        varies=varies,
        tilt=qrs_level - sound_level,
        qrs_contrast=qrs_contrast,
        sound_contrast=sound_contrast,
        slowness=slow_level - qrs_level,
        coincidence=float(np.median(correlations)),
        skew=float(abs(np.median((wave * wave * wave).mean(axis=1)))),
    )


def _windows(pieces: list[np.ndarray]) -> np.ndarray:
    """As rows that each hold a beat."""
    whole = [piece[: len(piece) // _BEAT_WINDOW * _BEAT_WINDOW] for piece in pieces]
    return np.concatenate(whole).reshape(-1, _BEAT_WINDOW)


def _power(pieces: list[np.ndarray], band: np.ndarray) -> np.ndarray:
    """A band's power over 60 ms, in windows."""
    powers = [ndimage.uniform_filter1d(signal.sosfiltfilt(band, piece) ** 2, 30) for piece in pieces]
    return np.maximum(_windows(powers), 1e-20)


def _bursts(power: np.ndarray) -> tuple[float, float]:
    """The power that a band's bursts add to its floor, and their ratio to the floor, in decibels."""
    peak = np.median(power.max(axis=1))
    floor = np.quantile(power, 0.3)
    return float(10 * np.log10(max(peak - floor, 1e-20))), float(10 * np.log10(peak / floor))


def _standardised(windows: np.ndarray) -> np.ndarray:
    return (windows - windows.mean(axis=1, keepdims=True)) / (windows.std(axis=1, keepdims=True) + 1e-15)
