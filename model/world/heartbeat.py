"""A synthetic heart, heard by two microphones and seen by an ECG, with the true time of every beat."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from ...support.parameters import check_int, check_real

__all__ = ["Heartbeat", "synthesize"]

#: Breathing, in Hz. It sways the rate, which gives the HF peak of the variability spectrum.
_BREATHING_HZ = 0.25
#: Slow swings of the rate as (Hz, size relative to the breathing's): blood pressure, then temperature.
_SLOW_SWINGS = ((0.1, 0.8), (0.05, 0.4), (0.011, 0.6))
#: The centre of S1 follows the R peak by this much.
_R_TO_S1_S = 0.06
#: The sounds are made at this rate or at a multiple of the wanted one above it, so that nothing aliases.
_LOWEST_AUDIO_RATE = 2000


@dataclass(frozen=True, kw_only=True, eq=False)
class Heartbeat:
    """A synthetic recording with the true time of every beat, as `synthesize` gives it.

    Args:
        rate: The sample rate of every signal, in hertz.
        clean: The heart sounds alone.
        chest: The heart sounds and the room, as the chest microphone hears them; within ±0.9, like `ambient`.
        ambient: The room, as the second microphone hears it.
        ecg: An ECG like that of lead II, in millivolts.
        s1_s, s2_s: The time of the centre of each first and second heart sound.
        r_s, t_s: The time of each R and T peak of the ECG.
    """

    rate: float
    clean: np.ndarray
    chest: np.ndarray
    ambient: np.ndarray
    ecg: np.ndarray
    s1_s: np.ndarray
    s2_s: np.ndarray
    r_s: np.ndarray
    t_s: np.ndarray

    @property
    def stereo(self) -> np.ndarray:
        """The chest and the ambient microphone, as [frames, 2]."""
        return np.column_stack([self.chest, self.ambient])

    @property
    def heart_rate_bpm(self) -> float:
        """The true heart rate: 60 divided by the mean interval."""
        return float(60 / np.diff(self.s1_s).mean())


def synthesize(
    duration_s: float = 30.0,
    *,
    rate: float = 2000,
    bpm: float = 72.0,
    end_bpm: float | None = None,
    variability: float = 0.04,
    irregularity: float = 0.0,
    murmur: float = 0.0,
    noise: float = 0.5,
    seed: int = 0,
) -> Heartbeat:
    """Make a synthetic recording of a heart: two microphones in a noisy room, and an ECG.

    Args:
        duration_s: The length, from 0.1 s to two hours.
        rate: The sample rate in hertz.
        bpm: The heart rate at the start, from 20 to 260 beats a minute.
        end_bpm: The rate at the end, which it reaches gradually. By default it stays at `bpm`.
        variability: The fraction by which breathing sways the rate.
        irregularity: The fraction by which each interval is off at random. 0.2 is like atrial fibrillation.
        murmur: The amplitude of a systolic murmur, relative to that of S1.
        noise: The room's RMS level, relative to the heart's.
        seed: The seed of all that is random. The same arguments always give the same recording.

    Returns:
        The signals, and the true times of the beats.

    Raises:
        ParameterError: A value is out of range.

    Example:
        >>> from heartwire.model.world.heartbeat import synthesize
        >>> heart = synthesize(10, bpm=60, variability=0)
        >>> heart.stereo.shape, round(heart.heart_rate_bpm)
        ((20000, 2), 60)
    """
    end_bpm = bpm if end_bpm is None else end_bpm
    check_real("duration_s", duration_s, 0.1, 7200)
    check_real("rate", rate, 100, 192_000)
    check_real("bpm", bpm, 20, 260)
    check_real("end_bpm", end_bpm, 20, 260)
    check_real("variability", variability, 0, 0.2)
    check_real("irregularity", irregularity, 0, 0.4)
    check_real("murmur", murmur, 0, 4)
    check_real("noise", noise, 0, 100)
    check_int("seed", seed, 0, 2**32 - 1)
    rhythm, body, room, skin = np.random.default_rng(seed).spawn(4)

    r_s, period_s = _rhythm(duration_s, bpm, end_bpm, variability, irregularity, rhythm)
    s1_s = r_s + _R_TO_S1_S
    s2_s = s1_s + np.minimum(0.345 * np.sqrt(period_s), 0.48 * period_s)
    t_s = r_s + 0.88 * (s2_s - s1_s)

    frames = round(duration_s * rate)
    factor = int(np.ceil(_LOWEST_AUDIO_RATE / rate))
    time = np.arange(frames * factor) / (rate * factor)
    clean = _sounds(time, rate * factor, s1_s, s2_s, murmur, body)
    audio = np.column_stack([clean, *_microphones(time, rate * factor, clean, noise, room)])
    audio = signal.resample_poly(audio, 1, factor) if factor > 1 else audio
    audio *= 0.9 / max(np.abs(audio).max(), 1e-12)
    return Heartbeat(
        rate=rate,
        clean=audio[:, 0],
        chest=audio[:, 1],
        ambient=audio[:, 2],
        ecg=_ecg(np.arange(frames) / rate, r_s, t_s, skin),
        s1_s=s1_s[s1_s < duration_s],
        s2_s=s2_s[s2_s < duration_s],
        r_s=r_s[r_s < duration_s],
        t_s=t_s[t_s < duration_s],
    )


def _rhythm(
    duration_s: float,
    bpm: float,
    end_bpm: float,
    variability: float,
    irregularity: float,
    random: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """The R peaks, and the underlying period at each."""
    hz, size = np.transpose([(_BREATHING_HZ, 1.0), *_SLOW_SWINGS])
    phase = np.r_[0, random.uniform(0, 2 * np.pi, len(_SLOW_SWINGS))]
    times = [0.3]
    periods = []
    while times[-1] < duration_s:
        period = 60 / (bpm + (end_bpm - bpm) * times[-1] / duration_s)
        sway = size @ np.sin(2 * np.pi * hz * times[-1] + phase) + 0.2 * random.normal()
        chance = np.clip(irregularity * random.normal(), -0.35, 0.8)
        periods.append(period)
        times.append(times[-1] + period * max(0.62, 1 + variability * sway + chance))
    return np.array(times[:-1]), np.array(periods)


def _near(time: np.ndarray, centre: float, reach: float) -> tuple[slice, np.ndarray]:
    """The samples within `reach` of `centre`, and their times from it."""
    span = slice(*np.searchsorted(time, [centre - reach, centre + reach]))
    return span, time[span] - centre


def _band_noise(count: int, rate: float, low: float, high: float, random: np.random.Generator) -> np.ndarray:
    band = signal.butter(2, [low, high], "bandpass", fs=rate, output="sos")
    noise = signal.sosfilt(band, random.normal(size=count))
    return noise / noise.std()


def _sounds(
    time: np.ndarray,
    rate: float,
    s1_s: np.ndarray,
    s2_s: np.ndarray,
    murmur: float,
    random: np.random.Generator,
) -> np.ndarray:
    """Each sound is two valves closing, each a short falling tone. Breathing in splits S2 wider."""
    sound = np.zeros(len(time))
    turbulence = _band_noise(len(time), rate, 110, 380, random) if murmur else sound
    for s1, s2 in zip(s1_s, s2_s, strict=True):
        breath = np.sin(2 * np.pi * _BREATHING_HZ * s1)
        brisk = min(1.0, (s2 - s1) / 0.3) ** 0.6
        valves = (  # centre, height, Hz, width
            (s1 - 0.008 * brisk, 1.0, 52, 0.017),
            (s1 + 0.013 * brisk, 0.55, 84, 0.012),
            (s2 - 0.004, 0.75, 88, 0.010),
            (s2 + 0.014 - 0.007 * breath, 0.3, 125, 0.008),
        )
        for centre, height, hz, width in valves:
            span, t = _near(time, centre, 5 * width)
            tone = np.sin(2 * np.pi * hz * random.normal(1, 0.03) * t * (1 - 3 * t) / brisk**0.5)
            level = height * (1 + 0.12 * breath) * random.normal(1, 0.06)
            sound[span] += level * tone * np.exp(-0.5 * (t / (width * brisk)) ** 2)
        if murmur:
            reach = 0.42 * (s2 - s1)
            span, t = _near(time, (s1 + s2) / 2, reach)
            sound[span] += murmur * 0.45 * turbulence[span] * np.cos(np.pi / 2 * t / reach) ** 2
    return sound


def _microphones(
    time: np.ndarray, rate: float, clean: np.ndarray, noise: float, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """A fan and a voice reach each microphone by its own echoes; a little of the heart reaches both."""
    level = clean.std() or 0.2
    pitch = 150 + 25 * np.sin(2 * np.pi * 0.31 * time) + 12 * np.sin(2 * np.pi * 1.7 * time)
    turns = 2 * np.pi * np.cumsum(pitch) / rate
    syllables = np.maximum(0, np.sin(2 * np.pi * 2.9 * time + 3 * np.sin(2 * np.pi * 0.43 * time))) ** 2
    phrases = np.clip(3 * np.sin(2 * np.pi * 0.17 * time + random.uniform(0, 2 * np.pi)) + 1, 0, 1)
    voice = syllables * phrases * sum(np.sin(k * turns) / k for k in range(1, 5))
    room = _band_noise(len(time), rate, 30, 600, random) + 3 * voice

    def heard() -> np.ndarray:
        echoes = np.zeros(round(0.012 * rate))
        echoes[0] = 1
        echoes[random.integers(1, len(echoes), 4)] = random.uniform(-0.3, 0.3, 4)
        arrived = signal.oaconvolve(room, echoes)[: len(time)]
        return level * (noise * arrived / arrived.std() + 0.02 * random.normal(size=len(time)))

    return clean + heard(), 0.05 * clean + heard()


def _ecg(time: np.ndarray, r_s: np.ndarray, t_s: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Each wave is a Gaussian, on a baseline that moves with breathing."""
    ecg = 0.04 * np.sin(2 * np.pi * _BREATHING_HZ * time) + 0.006 * random.normal(size=len(time))
    for r, t_peak in zip(r_s, t_s, strict=True):
        scale = (t_peak - r) / 0.28
        waves = (  # centre, mV, width: P, Q, R, S, T
            (r - 0.16 * scale, 0.13, 0.022 * scale),
            (r - 0.026, -0.11, 0.008),
            (r, 1.1 + 0.06 * np.sin(2 * np.pi * _BREATHING_HZ * r), 0.010),
            (r + 0.028, -0.24, 0.009),
            (t_peak, 0.3, 0.045 * scale),
        )
        for centre, height, width in waves:
            span, t = _near(time, centre, 5 * width)
            ecg[span] += height * np.exp(-0.5 * (t / width) ** 2)
    return ecg
