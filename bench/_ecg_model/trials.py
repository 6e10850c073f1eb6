"""What the detectors are tried on: short hard clips, and signals with no ECG in them.

None of it is made by the code that makes the network's examples, and all recorded noise is from the
second half of the electrode-motion record.
"""

from collections.abc import Iterator

import numpy as np
import soundfile
from numpy.random import Generator
from scipy import signal

from heartwire.host.analysis.ecg.template import RATE

from .._common import data_folder
from . import recordings

_CLIP_S = 10
_CLIPS = 300
HEAD_S = 15
#: The least and the most noise in a hard clip, as its RMS over the median height of the QRS complexes.
_LEVELS = (0.03, 0.44)


def _hiss(random: Generator, count: int, band_hz: tuple[float, float]) -> np.ndarray:
    return signal.sosfilt(
        signal.butter(2, band_hz, "bandpass", fs=RATE, output="sos"), random.normal(size=count)
    )


def _motion(random: Generator, count: int) -> np.ndarray:
    motion = recordings.motion()
    start = random.integers(motion.shape[1] // 2, motion.shape[1] - count)
    return signal.detrend(motion[random.integers(2), start : start + count])


def _artefact(random: Generator, count: int) -> np.ndarray:
    """Electrode motion, muscle noise or an electrode's pops, for all of a clip or for part of it."""
    kind = random.integers(4)
    if kind < 2:
        noise = _motion(random, count)
        noise *= 1.5 / noise.std()
    elif kind == 2:
        noise = _hiss(random, count, (8, 90))
        noise *= 0.7 / noise.std()
    else:
        kicks = random.normal(0, 3, count) * (random.random(count) < 1 / RATE)
        noise = signal.lfilter(np.hanning(7) / 3, [1, -random.uniform(0.8, 0.99)], kicks)
    if random.random() < 0.5:
        length = int(random.integers(count // 5, count // 2))
        burst = np.pad(signal.windows.tukey(length, 0.3), (0, count - length))
        noise = 1.5 * noise * np.roll(burst, random.integers(count))
    return noise


def hard_clips(source: str) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Up to ten seconds of one lead of `ludb` or `cpsc2021` at `RATE`, and its beats' times."""
    random = np.random.default_rng(2019)
    records = recordings.ecgs(source)
    for number in range(_CLIPS):
        record = records[number % len(records)]
        count = min(_CLIP_S * RATE, len(record.leads))
        start = random.integers(len(record.leads) - count + 1)
        lead = record.leads[start : start + count, random.integers(record.leads.shape[1])].astype(float)
        beats_s = record.beats_s - start / RATE
        beats_s = beats_s[(beats_s >= 0) & (beats_s < count / RATE)]
        height = np.median([np.ptp(lead[max(at - 15, 0) : at + 15]) for at in (beats_s * RATE).astype(int)])
        noise = random.uniform(*_LEVELS) * _artefact(random, count)
        wander = random.random() * np.sin(np.arange(count) / RATE * random.uniform(1, 4))
        yield lead + height * (noise + wander), beats_s


def _music(random: Generator, time: np.ndarray) -> np.ndarray:
    """Plucked notes over a bass line, and a drum on every other beat."""
    beat, since = np.divmod(time, random.uniform(0.35, 0.8))
    pitch = 55 * 2 ** (random.integers(0, 24, int(beat[-1]) + 1) / 12)[beat.astype(int)]
    notes = sum(np.sin(2 * np.pi * k * pitch * since) / k for k in (1, 2, 3, 4)) * np.exp(-since / 0.25)
    return notes + 2 * (beat % 2) * np.sin(2 * np.pi * 60 * since) * np.exp(-since / 0.05)


def impostors() -> Iterator[tuple[str, np.ndarray, float]]:
    """The kind, the samples and the sample rate of each signal that must get no heart rate."""
    random = np.random.default_rng(15)
    for seconds in (10, 10, 30, 60) * 5:
        count = seconds * RATE
        time = np.arange(seconds * 2000) / 2000
        yield "White noise", random.normal(size=count), RATE
        yield "Muscle noise", _hiss(random, count, (8, 90)), RATE
        wander = _hiss(random, count, (0.05, random.uniform(0.3, 1.5)))
        yield "Baseline wander", np.rint(100 * wander / wander.std() + random.normal(0, 0.7, count)), RATE
        yield "Electrode motion", _motion(random, count), RATE
        yield "Electrode motion", _motion(random, count), RATE
        hz = random.choice([0.5, 1, 1, 2])
        square = time[::4] * hz % 1 < random.choice([0.5, 0.2 * hz, 0.1 * hz])
        yield (
            "Calibration square wave",
            square + random.choice([0, 0.01]) * random.normal(size=len(square)),
            500,
        )
        since = time % random.uniform(0.4, 1.2)
        click = np.sin(2 * np.pi * random.uniform(100, 900) * since) * np.exp(
            -since / random.uniform(0.003, 0.02)
        )
        yield "Metronome", click + 0.001 * random.normal(size=len(time)), 2000
        yield "Music", _music(random, time), 2000
    for path in sorted((data_folder() / "noise").glob("*.ogg")):
        samples, rate = soundfile.read(path, always_2d=True)
        slow = signal.resample_poly(samples[:, 0], 2000, rate)
        for speed in (0.8, 1, 1.25):
            yield "Speech and everyday sounds", slow, 2000 * speed
            yield "Speech and everyday sounds", np.resize(slow, 60_000), 2000 * speed
    for folder, step in (("cinc2016", 3), ("manikin", 2)):
        for path in sorted((data_folder() / "pcg" / folder).rglob("*.wav"))[::step]:
            samples, rate = soundfile.read(path, always_2d=True)
            yield "Heart sounds", samples[: 30 * rate, 0], rate


def ecgs_then_noise() -> Iterator[tuple[str, np.ndarray]]:
    """The kind of noise, and `HEAD_S` of an ECG with two minutes of that noise after it, at `RATE`."""
    random = np.random.default_rng(15)
    records = recordings.ecgs("cpsc2021")
    for number, level in enumerate(np.geomspace(0.03, 3, len(records))):
        lead = records[number].leads[20 * RATE : (20 + HEAD_S) * RATE, number % 2].astype(float)
        for kind, noise in (
            ("White noise", random.normal(size=120 * RATE)),
            ("Electrode motion", _motion(random, 120 * RATE)),
        ):
            yield kind, np.r_[lead, np.median(lead) + level * np.ptp(lead) * noise / noise.std()]
