"""What a report draws of the averaged beat, besides its envelope. It needs the recording to be open."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import fft

from ...files import Source, resampled
from ..detection.gaps import bridged
from .averaged import AveragedBeat, aligned_times, heart_band
from .bands import RATE
from .description import described_sound
from .passages import Passage, read_passages

if TYPE_CHECKING:
    from ..result import Analysis

#: The samples in each frame of the spectrogram (32 ms), and in its transform.
_FRAME = 64
_TRANSFORM = 128
_HIGHEST_HZ = 800
#: The most cycles of each passage that go into the spectrogram, which bounds the time taken.
_MOST_CYCLES = 48
#: A frequency's background is this quantile of its levels over the averaged beat.
_BACKGROUND = 0.15
#: A frequency is taken to be empty at this share of the greatest power, after the tilt of `_spectra`.
_EMPTY = 1e-6


class BeatViews(NamedTuple):
    #: [time, frequency], in decibels above each frequency's own background, from 0 Hz to `highest_hz`.
    spectrogram_db: np.ndarray
    highest_hz: float
    #: The clearest beats in the heart's band, at `rate`.
    clearest: np.ndarray
    rate: float
    #: The median ECG on the averaged beat's time axis, and the ECG of the clearest beats, if there is one.
    ecg: np.ndarray | None = None
    clearest_ecg: np.ndarray | None = None


def beat_views(analysis: "Analysis") -> BeatViews:
    """For an `analysis` that has an averaged beat."""
    beat = analysis.averaged_beat
    assert beat is not None
    sounds = analysis
    ecg = analysis.companion
    if ecg is not None and analysis.signal == "ecg":
        sounds = ecg
        ecg = analysis
    source = described_sound(sounds)
    spectra = np.vstack([_spectra(passage, beat) for passage in read_passages(source, beat.cycles_s)])
    power = np.median(spectra, axis=0)
    level_db = 10 * np.log10(power + _EMPTY * power.max() + 1e-30)
    above_db = level_db - np.quantile(level_db, _BACKGROUND, axis=0)
    clearest = _read(source, *beat.clearest_s)
    clearest = heart_band(clearest / (np.abs(clearest).max() or 1)).real
    views = BeatViews(above_db, _HIGHEST_HZ, clearest, RATE)
    if ecg is None or ecg.heart_rate_bpm is None:
        return views
    return views._replace(ecg=_median_ecg(ecg.raw, beat), clearest_ecg=_read(ecg.raw, *beat.clearest_s))


def _spectra(passage: Passage, beat: AveragedBeat) -> np.ndarray:
    """The power as [cycles, time, frequency]."""
    cycles_s = passage.cycles_s[:: -(-len(passage.cycles_s) // _MOST_CYCLES)]
    centres = np.round(RATE * aligned_times(cycles_s, beat.systole_s, beat.diastole_s, beat.time_s))
    # Differencing tilts the spectrum upwards, so that the loud low sounds do not leak into the high bins.
    tilted = np.diff(passage.samples, prepend=passage.samples[0]).astype(np.float32)
    frames = tilted.take(centres.astype(int)[..., None] + np.arange(_FRAME) - _FRAME // 2, mode="clip")
    spectra = fft.rfft(frames * np.hanning(_FRAME).astype(np.float32), _TRANSFORM)
    return np.abs(spectra[..., : round(_HIGHEST_HZ / RATE * _TRANSFORM) + 1]) ** 2


def _read(source: Source, start_s: float, end_s: float) -> np.ndarray:
    return bridged(resampled(source, RATE).read(round(start_s * RATE), round(end_s * RATE))[:, 0])


def _median_ecg(lead: Source, beat: AveragedBeat) -> np.ndarray:
    cycles_s = beat.cycles_s[:: -(-len(beat.cycles_s) // _MOST_CYCLES)]
    rows = []
    for times_s in aligned_times(cycles_s, beat.systole_s, beat.diastole_s, beat.time_s):
        start = int(times_s.min() * lead.rate)
        samples = bridged(lead.read(start, int(times_s.max() * lead.rate) + 2)[:, 0])
        row = np.interp(times_s * lead.rate - start, np.arange(len(samples)), samples)
        rows.append(row - np.median(row))
    return np.median(rows, axis=0)
