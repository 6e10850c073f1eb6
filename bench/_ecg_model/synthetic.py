"""Random hearts, noises and impostors, at the detector's rate."""

import numpy as np
from numpy.random import Generator
from scipy import fft, signal

from heartwire.host.analysis.ecg.template import RATE

#: The times, from its R peak, at which one beat is drawn.
_BEAT_S = np.arange(-100, 175) / RATE


def between(random: Generator, low: float, high: float) -> float:
    """Uniform on a logarithmic scale."""
    return float(low * (high / low) ** random.random())


def bump(centre_s: float, width_s: float) -> np.ndarray:
    return np.exp(-0.5 * ((_BEAT_S - centre_s) / width_s) ** 2)


def qrs_and_t(random: Generator, interval_s: float, *, wide: bool) -> np.ndarray:
    """A QRS complex of up to four waves, of unit height, with its T wave."""
    width = random.uniform(0.014, 0.036) if wide else random.uniform(0.006, 0.015)
    shape = bump(0, width)
    shape -= random.uniform(0, 0.9) ** 2 * bump(
        random.uniform(1.7, 3) * width, width * between(random, 0.7, 1.5)
    )
    shape -= random.uniform(0, 0.6) ** 2 * bump(-random.uniform(1.7, 3) * width, 0.8 * width)
    if random.random() < 0.35:  # a notch
        shape += random.uniform(0.3, 0.9) * bump(random.uniform(-0.07, 0.07), width * random.uniform(0.5, 1))
    if random.random() < 0.12:  # a fragmented complex
        shape += random.uniform(0.1, 0.5) * bump(0, 0.03) * coloured(random, len(shape), 15, 70)
    if wide and random.random() < 0.2:  # a pacemaker's spike
        shape += random.normal(0, 1.5) * bump(-2.5 * width, 0.003)
    stretch = min(interval_s, 1.3) ** 0.5
    height = -random.uniform(0.15, 0.7) if wide else random.choice([1, 1, -1]) * between(random, 0.06, 1.3)
    if random.random() < 0.3:
        height = random.normal(0, 0.04)
    centre = random.uniform(0.22, 0.34) * stretch + width
    return shape + height * bump(centre, random.uniform(0.034, 0.07) * stretch)


def train(times_s: np.ndarray, sizes: np.ndarray, shape: np.ndarray, count: int, lead: int = 0) -> np.ndarray:
    """`shape` at each time, with its sample `lead` there."""
    samples = np.zeros(count + len(shape) + lead)
    for at, size in zip(np.rint(times_s * RATE).astype(int), sizes, strict=True):
        if 0 <= at < count:
            samples[at : at + len(shape)] += size * shape
    return samples[lead : lead + count]


def heart(random: Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
    """An ECG of any rate and rhythm, and its beats' times."""
    usual = 60 / (between(random, 24, 260) if random.random() < 0.5 else between(random, 50, 130))
    fibrillating = random.random() < 0.25
    number = int(2 * count / RATE / usual) + 4
    spread = random.uniform(0.12, 0.32) if fibrillating else between(random, 0.002, 0.06)
    intervals = usual * np.exp(random.normal(0, spread, number))
    ectopic = np.zeros(number, bool)
    if usual > 0.45 and random.random() < 0.45:
        ectopic = random.random(number) < random.uniform(0.05, 0.4)
        if random.random() < 0.5:
            ectopic = np.arange(number) % random.integers(2, 5) == 0
        early = random.uniform(0.1, 0.45)
        intervals *= 1 - early * ectopic + early * (np.roll(ectopic, 1) & ~ectopic)
    times = np.cumsum(np.maximum(intervals, 0.22 if usual < 0.4 else 0.28)) - usual * random.uniform(0.2, 1)
    conducted = random.random(number) > random.choice([0, 0, 0, 0, 0.25])
    sizes = 1 + random.uniform(0, 0.3) * np.sin(times * random.uniform(1, 2.5))

    normal = qrs_and_t(random, usual, wide=usual > 0.3 and random.random() < 0.3)
    samples = train(times, sizes * (conducted & ~ectopic), normal, count, 100)
    odd = random.choice([-1, 1]) * between(random, 0.6, 7) * qrs_and_t(random, usual, wide=True)
    samples += train(times, sizes * (conducted & ectopic), odd, count, 100)
    p_wave = random.normal(0.07, 0.08) * bump(-random.uniform(0.12, 0.24) * min(usual, 1) ** 0.5, 0.024)
    if fibrillating:
        phase = np.arange(count) / RATE * random.uniform(4, 8) + 0.3 * coloured(random, count, 0.1, 1)
        samples += between(random, 0.01, 0.15) * signal.sawtooth(2 * np.pi * phase, 0.7)
    elif usual > 1.1 and random.random() < 0.4:  # complete block: the atria keep their own time
        samples += train(np.arange(60) * random.uniform(0.55, 0.9), np.ones(60), p_wave, count, 100)
    else:
        samples += train(times, 1.0 * ~ectopic, p_wave, count, 100)
    return samples, times[conducted & (times >= 0) & (times < count / RATE)]


def coloured(random: Generator, count: int, low_hz: float, high_hz: float, order: float = 2) -> np.ndarray:
    """Gaussian noise of unit power, mostly between two frequencies."""
    return shaped(random.normal(size=count), low_hz, high_hz, order)


def shaped(samples: np.ndarray, low_hz: float, high_hz: float, order: float) -> np.ndarray:
    length = fft.next_fast_len(len(samples), real=True)
    hz = fft.rfftfreq(length, 1 / RATE) + 1e-6
    gain = 1 / ((1 + 1j * hz / high_hz) ** order * (1 - 1j * low_hz / hz))
    samples = fft.irfft(fft.rfft(samples, length) * gain, length)[: len(samples)]
    return samples / (samples.std() + 1e-12)


def _jolts(random: Generator, count: int) -> np.ndarray:
    """Steps, spikes and swings of many widths and sizes, as moving electrodes make."""
    samples = np.zeros(count)
    for _ in range(3):
        kicks = np.zeros(count)
        places = random.integers(count, size=1 + random.poisson(between(random, 0.1, 2.5) * count / RATE))
        kicks[places] = random.normal(size=len(places))
        high_hz = between(random, 1, 120)
        samples += random.random() * shaped(kicks, between(random, 0.1, 3), high_hz, random.uniform(1, 4))
    return samples


def noise(random: Generator, count: int) -> np.ndarray:
    """Something that spoils an ECG."""
    kind = random.random()
    if kind < 0.35:
        return _jolts(random, count)
    if kind < 0.42:  # spikes
        kicks = random.normal(size=count) * (random.random(count) < between(random, 0.3, 4) / RATE)
        return shaped(kicks + 1e-4 * random.normal(size=count), 5, between(random, 40, 300), 1)
    if kind < 0.65:  # muscle
        samples = coloured(random, count, between(random, 3, 40), between(random, 20, 300))
    elif kind < 0.9:  # wander and swings
        samples = coloured(
            random, count, between(random, 0.1, 3), between(random, 0.5, 12), random.uniform(1, 5)
        )
    else:
        return random.normal(size=count)
    return samples * np.exp(random.uniform(0, 1) * coloured(random, count, 0.05, between(random, 0.2, 3)))


def impostor(random: Generator, count: int) -> np.ndarray:
    """Something that repeats, and is no ECG."""
    time = np.arange(count) / RATE
    hz = between(random, 0.4, 3.5)
    kind = random.random()
    phase = hz * time + random.random()
    if kind < 0.25:  # a calibration signal
        width = random.choice([0.5, np.clip(between(random, 0.09, 0.4) * hz, 0, 0.5)])
        square = 1.0 * (phase % 1 < width)
        return np.convolve(square, np.hanning(random.choice([3, 3, 4, 5, 7])), "same")
    if kind < 0.33:
        return signal.sawtooth(2 * np.pi * phase, random.choice([0, 0.5, 1]))
    if kind < 0.41:
        return np.sin(2 * np.pi * between(random, 0.2, 120) * time)
    if kind < 0.5:  # flutter and fibrillation
        phase = random.uniform(4, 7) * time + between(random, 0.03, 0.5) * coloured(random, count, 0.1, 1)
        waves = np.sin(2 * np.pi * phase) + random.uniform(0, 0.3) * np.sin(4 * np.pi * phase + 6 * hz)
        return waves * np.exp(0.3 * coloured(random, count, 0.1, 1))
    ticks = (np.arange(hz * time[-1] + 1) + random.random()) / hz
    ticks += random.normal(0, random.choice([0, 0.003, 0.03]), len(ticks))
    sizes = np.exp(random.normal(0, random.choice([0, 0.1, 0.5]), len(ticks)))
    after = np.arange(RATE) / RATE
    if kind < 0.6:  # a pulse wave
        rise = random.uniform(0.04, 0.08)
        pulse = (after / rise) ** 2 * np.exp(-after / rise)
        echo = random.uniform(0, 0.25) * np.exp(-0.5 * ((after - 0.4) / 0.07) ** 2)
        return train(ticks, sizes, (pulse + echo) * (1 - after), count)
    samples = np.zeros(count)
    for voice in range(random.integers(1, 3)):  # clicks, notes and drums
        if random.random() < 0.4:
            # A click far above the band leaves only its onset, which rings in the resampler.
            note = np.sinc(np.arange(-12, 13) * random.uniform(0.8, 1) + random.random()) * np.hanning(25)
            if random.random() < 0.3:
                note = np.diff(note)
        else:
            pitch = between(random, 28, 120)
            tone = np.sin(2 * np.pi * pitch * after + random.choice([0, 6 * random.random()]))
            if random.random() < 0.25:
                tone = random.normal(size=RATE)
            note = tone * np.exp(-after * pitch / between(random, 0.8, 15))
        samples += train(ticks + voice * random.uniform(0.25, 0.5) / hz, sizes, note, count) / (1 + voice)
    return samples
