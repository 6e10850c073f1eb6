"""Real ECGs, changed so that they have a true pause, or something that may be taken for one."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import signal

from heartwire.host.files import resampled

from ._kind_model import recordings

RATE = 250
#: Each case is made of this many seconds of a lead, and its change begins in the middle.
_LENGTH_S = 100
_CHANGE = _LENGTH_S * RATE // 2
#: The symbols of beats that follow a P wave, if the atria make any.
_CONDUCTED = list("NLR")
#: The numbers of beats in a row that are cut out.
_CUT_BEATS = (2, 6, 25)
#: A cut begins this many seconds before an R, and ends this many after it, or before the next P wave.
_QRS_ONSET_S = 0.07
_T_END_S = 0.46
_P_ONSET_S = 0.22


class Case(NamedTuple):
    """A lead at `RATE`, and the times of the heart's beats, whether they show or not."""

    samples: np.ndarray
    beats_s: np.ndarray


def leads(source: str) -> Iterator[tuple[Case, np.ndarray]]:
    """Both leads of each record, with the symbols of their beats."""
    for record in recordings.records(source):
        truth = recordings.labels(record)
        for index in 0, 1:
            lead = resampled(recordings.read_lead(record, index), RATE)
            yield Case(lead.read(0, lead.length)[:, 0], truth.time_s), truth.symbol


def excerpt(lead: Case, start_s: int) -> Case:
    samples = lead.samples[start_s * RATE : (start_s + _LENGTH_S) * RATE]
    beats_s = lead.beats_s - start_s
    return Case(samples - np.median(samples), beats_s[(beats_s >= 0) & (beats_s < _LENGTH_S)])


def standstills(lead: Case, symbols: np.ndarray, rng: np.random.Generator) -> Iterator[Case]:
    """QRS complexes and T waves are cut out of a row of conducted beats. The P waves and the hiss stay."""
    row = max(_CUT_BEATS) + 2
    is_row = np.convolve(np.isin(symbols, _CONDUCTED), np.ones(row), "valid") == row
    row_s = lead.beats_s[: len(is_row)][is_row]
    row_s = row_s[(row_s > _LENGTH_S) & (row_s < lead.beats_s[-1] - _LENGTH_S)]
    for count in _CUT_BEATS if len(row_s) else ():
        before_s = rng.choice(row_s)
        start_s = int(before_s) - _LENGTH_S // 2
        samples, beats_s = excerpt(lead, start_s)
        first = np.searchsorted(beats_s, before_s - start_s) + 1
        hiss = _hiss(samples)
        for r_s, next_s in zip(beats_s[first : first + count], beats_s[first + 1 :], strict=False):
            start = round((r_s - _QRS_ONSET_S) * RATE)
            stop = round(max(min(r_s + _T_END_S, next_s - _P_ONSET_S), r_s + _P_ONSET_S) * RATE)
            line = np.linspace(samples[start], samples[stop], stop - start)
            samples[start:stop] = line + rng.normal(0, hiss, len(line))
        yield Case(samples, np.delete(beats_s, slice(first, first + count)))


def shrunken(case: Case, gain: float) -> Iterator[Case]:
    """The gain falls for 3 s, for 15 s, and for good. The amplifier's hiss does not."""
    for length_s in 3, 15, _LENGTH_S:
        samples = case.samples.copy()
        part = samples[_CHANGE : _CHANGE + length_s * RATE]
        part[:] = part[0] + gain * (part - part[0]) + _hiss_for(case, len(part))
        yield Case(samples, case.beats_s)


def joined(case: Case, other: Case) -> Case:
    """For 20 s the lead is another subject's, with a fifth of the range, as if an electrode had moved."""
    start_s = _LENGTH_S / 2
    end_s = start_s + 20
    part = slice(_CHANGE, round(end_s * RATE))
    samples = case.samples.copy()
    samples[part] = other.samples[part] * 0.2 * _height(case) / _height(other)
    samples[part] += _hiss_for(case, part.stop - part.start)
    own_s = case.beats_s[(case.beats_s < start_s) | (case.beats_s > end_s)]
    other_s = other.beats_s[(other.beats_s >= start_s) & (other.beats_s <= end_s)]
    return Case(samples, np.sort(np.r_[own_s, other_s]))


def noisy(case: Case, rng: np.random.Generator) -> Iterator[Case]:
    """White, muscle-like and slow noise take the ECG's place, at 0.1 to 10 times its height."""
    for band_hz in (1, 120), (15, 45), (0.5, 6):
        sections = signal.butter(2, band_hz, "bandpass", fs=RATE, output="sos")
        noise = signal.sosfilt(sections, rng.normal(size=_burst_length(rng)))
        yield _replaced(case, noise / noise.std() * _height(case) * 10 ** rng.uniform(-1, 1))


def moved(case: Case, motion: np.ndarray, rng: np.random.Generator) -> Iterator[Case]:
    """Recorded electrode motion takes the ECG's place, or is added to it, at 0.3 to 10 times its height."""
    for kept in 0, 1:
        length = _burst_length(rng)
        noise = motion[rng.integers(len(motion) - length) :][:length]
        noise = (noise - noise[0]) / noise.std() * _height(case) * 10 ** rng.uniform(-0.5, 1)
        yield _replaced(case, noise + kept * case.samples[_CHANGE : _CHANGE + length])


def saturated(case: Case, rng: np.random.Generator) -> Iterator[Case]:
    """The amplifier sits at a rail, swings between both, or recovers from a step. The converter hisses on."""
    rail = rng.uniform(1.2, 4) * _height(case)
    time_s = np.arange(len(case.samples) - _CHANGE) / RATE
    in_burst = time_s < _burst_length(rng) / RATE
    swinging = np.sin(2 * np.pi * rng.uniform(0.3, 2) * time_s)
    recovery = np.exp(-time_s / rng.uniform(0.5, 3))
    for offset in in_burst, in_burst * swinging, recovery:
        samples = case.samples.copy()
        samples[_CHANGE:] += rng.choice([-30, 30]) * rail * offset
        hiss = rng.normal(0, 0.004 * _height(case), len(samples))
        yield Case(np.clip(samples, -rail, rail) + hiss, case.beats_s)


def _burst_length(rng: np.random.Generator) -> int:
    """From 1.5 to 20 s, in samples."""
    return round(np.exp(rng.uniform(np.log(1.5), np.log(20))) * RATE)


def _replaced(case: Case, burst: np.ndarray) -> Case:
    samples = case.samples.copy()
    samples[_CHANGE : _CHANGE + len(burst)] = burst
    return Case(samples, case.beats_s)


def _hiss(samples: np.ndarray) -> float:
    """The RMS of white noise that is as rough. Its median second difference is 1.65 times its RMS."""
    return float(np.median(np.abs(np.diff(samples, 2))) / 1.65)


def _hiss_for(case: Case, length: int) -> np.ndarray:
    return np.random.default_rng(length).normal(0, _hiss(case.samples), length)


def _height(case: Case) -> float:
    """The usual range in two seconds."""
    return float(np.median(np.ptp(case.samples.reshape(-1, 2 * RATE), axis=1)))
