"""Random synthetic sounds to learn from: hearts of every shape, and things that are not hearts."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy import fft

from heartwire.host.analysis.sounds.cycles import systole_s
from heartwire.host.analysis.sounds.network import RATE

SECONDS = 12
_TIME = np.arange(SECONDS * RATE) / RATE
_HZ = fft.rfftfreq(len(_TIME), 1 / RATE)


def log_uniform(random: Generator, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def _unit(sound: np.ndarray) -> np.ndarray:
    return sound / (sound.std() + 1e-12)


def _band(random: Generator, low: float, high: float) -> np.ndarray:
    gain = 1 / np.sqrt((1 + (low / (_HZ + 0.1)) ** 6) * (1 + (_HZ / high) ** 6))
    return _unit(fft.irfft(gain * fft.rfft(random.normal(size=len(_TIME)))))


def _wander(random: Generator, hz: float) -> np.ndarray:
    knots = np.arange(0, SECONDS + 1 / hz, 1 / hz)
    return np.interp(_TIME, knots, random.normal(size=len(knots)))


def _span(start: float, length: float) -> tuple[slice, np.ndarray]:
    """The samples of an event, and how far through it each is, from 0 to 1."""
    span = slice(*np.searchsorted(_TIME, [start, start + length]))
    return span, (_TIME[span] - start) / length


def hiss(random: Generator) -> np.ndarray:
    if random.random() < 0.5:
        low = log_uniform(random, 5, 250)
        return _band(random, low, low * log_uniform(random, 1.2, 20))
    return fft.irfft(fft.rfft(random.normal(size=len(_TIME))) * (_HZ + 5) ** random.uniform(-2, 0.5))


def _gusts(random: Generator) -> np.ndarray:
    return hiss(random) * np.exp(random.uniform(0.3, 1.5) * _wander(random, log_uniform(random, 0.5, 20)))


def _pulsing(random: Generator) -> np.ndarray:
    """Breathing, a rotor or a throb."""
    swing = 0.5 + 0.5 * np.sin(2 * np.pi * log_uniform(random, 0.15, 25) * _TIME + 0.5 * _wander(random, 1))
    carrier = hiss(random) if random.random() < 0.7 else _hum(random)
    return carrier * (swing ** random.uniform(0.5, 2) + random.uniform(0, 0.5))


def _hum(random: Generator) -> np.ndarray:
    hz = random.choice([50, 60, log_uniform(random, 20, 450)]) + random.normal(0, 0.1)
    turns = 2 * np.pi * np.cumsum(hz * np.exp(random.choice([0, 0, 0.3]) * _wander(random, 0.5))) / RATE
    orders = range(1, max(2, min(int(random.integers(2, 9)), int(480 / hz))))
    return np.sum([random.random() * np.sin(k * turns + random.uniform(0, 7)) / k for k in orders], axis=0)


def _voiced(random: Generator, pitch: np.ndarray) -> np.ndarray:
    turns = 2 * np.pi * np.cumsum(pitch) / RATE
    return np.sum(
        [log_uniform(random, 0.1, 1) * np.sin(k * turns) * (k * pitch < 480) for k in range(1, 6)], 0
    )


def _speech(random: Generator) -> np.ndarray:
    sound = np.zeros(len(_TIME))
    start = 0.0
    pitch = log_uniform(random, 80, 280) * np.exp(0.12 * _wander(random, 5))
    pace = random.uniform(0.7, 1.4)
    while start < SECONDS:
        length = pace * log_uniform(random, 0.07, 0.35)
        span, part = _span(start, length)
        shape = np.sin(np.pi * part ** random.uniform(0.5, 1.3)) ** random.uniform(0.4, 2)
        sound[span] += log_uniform(random, 0.3, 1) * shape * _voiced(random, pitch[span])
        start += length + (
            random.uniform(0.2, 0.9) if random.random() < 0.15 else random.uniform(-0.02, 0.12)
        )
    return sound


def _music(random: Generator) -> np.ndarray:
    sound = np.zeros(len(_TIME))
    start = 0.0
    beat = log_uniform(random, 0.15, 0.9)
    key = log_uniform(random, 65, 300)
    lengths = [[1.0], [1.0, 1, 2], [0.5, 1, 1, 2]][random.integers(3)]
    held = random.uniform(0.6, 1.3)
    decay = random.uniform(0, 4)
    steps = random.choice([1, 13, 13, 13])
    while start < SECONDS:
        length = beat * random.choice(lengths)
        span, part = _span(start, max(0.2, held * length))
        pitch = np.full(len(part), key * 2 ** (random.integers(steps) / 12))
        sound[span] += np.minimum(1, 30 * part * (1 - part)) * np.exp(-decay * part) * _voiced(random, pitch)
        start += length
    return sound


def _knocks(random: Generator) -> np.ndarray:
    """Handling, footsteps and raindrops: thuds at random times."""
    shape = np.zeros(len(_TIME))
    size = log_uniform(random, 0.01, 0.15)
    for start in random.uniform(0, SECONDS, round(SECONDS * log_uniform(random, 0.3, 8))):
        span, part = _span(start, size * log_uniform(random, 0.5, 2))
        shape[span] += random.lognormal(0, 0.7) * np.sin(np.pi * part**0.6)
    return shape * hiss(random)


def handling(random: Generator) -> np.ndarray:
    """A hand on the stethoscope: low, ringing bumps at random times, over an uneven rumble."""
    top = log_uniform(random, 35, 160)
    size = log_uniform(random, 0.04, 0.2)
    sound = _band(random, 15, top) * np.exp(random.uniform(0, 0.8) * _wander(random, 6))
    sound *= log_uniform(random, 0.02, 0.5)
    for start in random.uniform(0, SECONDS, round(SECONDS * log_uniform(random, 0.4, 6))):
        length = size * log_uniform(random, 0.6, 1.6)
        span, part = _span(start, length)
        tone = np.sin(2 * np.pi * top * log_uniform(random, 0.4, 1) * length * part)
        sound[span] += random.lognormal(0, 0.7) * np.sin(np.pi * part**0.5) ** 2 * tone
    return sound


def _breathing(random: Generator) -> np.ndarray:
    """Lungs under a stethoscope that is held by hand."""
    flow = np.sin(2 * np.pi * log_uniform(random, 0.15, 0.6) * _TIME + _wander(random, 0.5))
    loudness = np.abs(flow) * np.where(flow > 0, 1, random.random())
    breath = loudness * _band(random, log_uniform(random, 80, 350), 600)
    return _unit(handling(random)) + log_uniform(random, 0.03, 2) * breath


def _ticks(random: Generator) -> np.ndarray:
    """A clock, a metronome or a beeper: as regular as a heart, but sharper or higher."""
    shape = np.zeros(len(_TIME))
    period = log_uniform(random, 0.2, 2)
    tock = random.uniform(0.3, 0.5)
    level = random.choice([0, 0.5, 1])
    kind = random.integers(4)
    size = log_uniform(random, *[(0.002, 0.012), (0.002, 0.012), (0.01, 0.15), (0.03, 0.2)][kind])
    for start in np.arange(random.uniform(0, period), SECONDS, period):
        for offset, height in ((0, 1), (tock * period, level)):
            span, part = _span(start + offset, size)
            shape[span] += height * np.exp(-3 * part)
    if kind == 0:
        return np.diff(shape, prepend=0) + random.uniform(0, 0.3) * shape
    if kind == 3:
        return shape * np.sin(2 * np.pi * random.uniform(260, 480) * _TIME)
    return shape * _band(random, log_uniform(random, 20 if kind == 1 else 120, 400), 2000)


def _clockwork(random: Generator) -> np.ndarray:
    """A tick or a drip that starts at once and rings on, higher than a heart, in a room that rumbles."""
    shape = np.zeros(len(_TIME))
    period = log_uniform(random, 0.3, 1.8)
    ring = log_uniform(random, 0.03, 0.35)
    rebound = random.uniform(0.02, 0.12)
    echo = random.choice([0, 0.3, 0.7])
    uneven = random.choice([0, 0.03])
    for start in np.arange(random.uniform(0, period), SECONDS, period):
        start += random.normal(0, uneven)
        for offset, height in ((0, 1), (rebound, echo)):
            span, part = _span(start + offset, ring)
            shape[span] += height * random.lognormal(0, 0.2) * np.exp(-4 * part)
    case = sum(random.random() * _band(random, hz, 1.3 * hz) for hz in random.uniform(110, 450, 3))
    room = _band(random, 15, log_uniform(random, 40, 250))
    return _unit(shape * case) + log_uniform(random, 0.05, 3) * room


_NOISES: tuple[Callable[[Generator], np.ndarray], ...] = (
    *(hiss, hiss, _gusts, _gusts, _pulsing, _hum),
    *(_speech, _speech, _speech, _music, _music, _knocks, _knocks, _ticks, _ticks),
    *(_speech, handling, handling, _breathing, _breathing, _clockwork, _clockwork),
)


def noise(random: Generator) -> np.ndarray:
    """Something that is not a heart, over a little hiss."""
    sound = _unit(_NOISES[random.integers(len(_NOISES))](random))
    return sound + log_uniform(random, 0.001, 0.5) * _unit(hiss(random))


def heart(random: Generator) -> tuple[np.ndarray, np.ndarray]:
    """A heart of any rate, rhythm and timbre, and its rows of start, end and part of the cycle."""
    period = log_uniform(random, 0.26, 1.85)
    systole = min(float(systole_s(np.array(period))) * random.lognormal(0, 0.19), 0.5 * period)
    scatter = random.choice([0, 0.02, 0.05, 0.25 if period < 1.2 else 0.08])
    width = min(random.uniform(0.06, 0.19), 0.75 * systole)
    hz = log_uniform(random, 30, 130)
    # S2 is usually the higher sound, which is all there is to go by when the two pauses are alike.
    s2_hz = hz * random.uniform(0.65 if systole < 0.44 * period else 1.1, 1.9)
    s2_height = log_uniform(random, *((0.01, 0.25) if random.random() < 0.12 else (0.25, 2)))
    sounds = [(width, hz, 1.0), (width * random.uniform(0.55, 1), s2_hz, s2_height)]
    skew = random.choice([1, 1, 0.6, 0.35, 0.2])
    sharp = random.uniform(0.5, 4)
    unsteady = random.choice([0, 0.1, 0.25])
    struck = random.random() < 0.2
    overtone = random.choice([0, 0.5])
    ratio = random.uniform(1.3, 2.2)
    rough = _band(random, 0.7 * hz, random.uniform(1.5, 3) * hz) if random.random() < 0.35 else None
    # A valve's snap reaches far above its thud.
    snap = _band(random, 80, log_uniform(random, 150, 500)) * random.choice(
        [0, log_uniform(random, 0.02, 0.5)]
    )
    dropped = 0.25 if period < 0.9 and random.random() < 0.12 else 0
    murmur = _band(random, log_uniform(random, 60, 200), 400) * log_uniform(random, 0.05, 0.7)
    murmur_part = random.choice([-1, -1, -1, 1, 1, 3])
    murmur_shape = random.uniform(0.1, 2)
    if 0.6 < period < 1.2 and random.random() < 0.2:
        # A narrow valve draws systole out, and its murmur is louder than either sound.
        systole = min(random.uniform(0.38, 0.56) * period, 0.5)
        murmur = _unit(murmur) * log_uniform(random, 0.2, 2)
        murmur_part = 1

    sound = np.zeros(len(_TIME))
    edges = []
    centre = -random.uniform(0, period)
    while centre < SECONDS + period:
        for offset, (length, pitch, height) in zip((0, systole), sounds, strict=True):
            span, part = _span(centre + offset - length / 2, length)
            turns = 2 * np.pi * pitch * length * part * random.lognormal(0, unsteady / 3)
            tone = np.sin(turns) + overtone * np.sin(ratio * turns) if rough is None else rough[span]
            shape = np.exp(-(2 + sharp) * part) if struck else np.sin(np.pi * part**skew) ** sharp
            sound[span] += height * random.lognormal(0, unsteady) * (tone + snap[span]) * shape
            label = np.clip(length, min(0.08, 0.6 * systole), 0.13) / 2
            edges += [centre + offset - label, centre + offset + label]
        centre += max(period * random.lognormal(0, scatter), min(period, 2 * systole))
        if random.random() < dropped:
            centre += period
    rows = np.column_stack([edges[:-1], edges[1:], np.arange(len(edges) - 1) % 4])
    late = random.choice([0, random.uniform(0, 0.35)])
    for start, end, _ in rows[rows[:, 2] == murmur_part]:
        span, part = _span(start + late * (end - start), (1 - late) * min(end - start, 0.42))
        sound[span] += murmur[span] * np.sin(np.pi * part) ** murmur_shape
    return _unit(sound) + log_uniform(random, 0.0003, 0.7) * _unit(hiss(random)), rows
