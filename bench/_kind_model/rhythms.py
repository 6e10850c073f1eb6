"""Random rhythms that public records seldom hold, drawn with made-up beats or with a record's own."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import signal

from heartwire.host.analysis.ecg.template import RATE

from .._ecg_model import synthetic
from .._ecg_model.synthetic import between
from .recordings import Labels

#: A drawn beat has this many samples before its R peak.
_LEAD = 100


class Rhythm(NamedTuple):
    labels: Labels
    #: The times at which a P wave's beat would be, whether or not it follows.
    atria_s: np.ndarray
    #: The usual interval.
    interval_s: float


def rhythm(random: Generator, seconds: float) -> Rhythm:
    kind = random.choice(
        ["sinus", "ectopic", "blocked", "fibrillating", "escape"], p=[0.2, 0.4, 0.2, 0.1, 0.1]
    )
    interval_s = between(random, 0.3, 2.2) if random.random() < 0.3 else between(random, 0.55, 1.25)
    if kind == "escape":  # complete block: the atria keep their own time
        interval_s = random.uniform(1.2, 3)
    count = int(2.5 * seconds / interval_s) + 8
    intervals = interval_s * _sinus_swing(random, count, interval_s)
    symbol = np.full(count, "N")
    if kind == "fibrillating":
        intervals = np.maximum(interval_s * random.lognormal(0, random.uniform(0.13, 0.3), count), 0.27)
    if kind == "ectopic" and interval_s > 0.5:
        _add_ectopic_beats(random, intervals, symbol)
    time_s = random.uniform(0.2, 1) + np.cumsum(intervals) - intervals[0]
    atria_s = time_s[symbol != "V"]
    if kind == "escape":
        atria_s = np.cumsum(random.uniform(0.5, 1) * random.lognormal(0, 0.02, int(3 * seconds)))
    elif kind == "fibrillating":
        atria_s = atria_s[:0]
    kept = time_s < seconds
    if kind == "blocked":
        kept &= conducted(random, count)
    name = "AFIB" if kind == "fibrillating" else "N"
    return Rhythm(Labels(time_s[kept], symbol[kept], np.full(kept.sum(), name)), atria_s, interval_s)


def conducted(random: Generator, count: int) -> np.ndarray:
    """Which of `count` P waves a beat follows, in a heart that drops some."""
    index = np.arange(count)
    match random.integers(4):
        case 0:
            return index % random.integers(2, 5) == 0
        case 1:
            return index % random.integers(3, 7) != 2
        case 2:
            return random.random(count) > between(random, 0.02, 0.2)
    standstill = round(between(random, 2, 30))
    return (index + standstill) % (standstill + random.integers(15, 50)) >= standstill


def _sinus_swing(random: Generator, count: int, interval_s: float) -> np.ndarray:
    """Each interval over the usual one, with breathing, a slow drift and a little jitter."""
    depth = random.uniform(0.08, 0.24) if random.random() < 0.3 else between(random, 0.002, 0.08)
    breath_beats = max(between(random, 3.3, 13) / interval_s, 4)
    breathing = depth * np.sin(2 * np.pi * np.cumsum(random.normal(1, 0.1, count)) / breath_beats)
    drift = between(random, 0.002, 0.1) * np.sin(
        np.arange(count) / between(random, 6, 60) + 6 * random.random()
    )
    return (1 + breathing) * np.exp(drift + random.normal(0, between(random, 0.0005, 0.03), count))


def _add_ectopic_beats(random: Generator, intervals: np.ndarray, symbol: np.ndarray) -> None:
    """Single early beats, patterns and runs, in place."""
    share_ventricular = random.choice([0, 0.5, 1, 1])
    period = random.choice([0, 0, 0, 2, 2, 3, 4])
    longest_wait = random.choice([4, 12, 40])
    coupling = {"V": random.uniform(0.5, 0.88), "S": random.uniform(0.52, 0.8)}
    at = random.integers(1, 12)
    while at < len(intervals) - 1:
        kind = "V" if random.random() < share_ventricular else "S"
        run = 1 if period else random.choice([1, 1, 1, 1, 1, 2, 3, 6, 15, 40])
        end = min(at + run, len(intervals) - 1)
        shortening = coupling[kind] * random.lognormal(0, 0.03, end - at)
        intervals[at:end] = np.maximum(intervals[at:end] * shortening, 0.28)
        symbol[at:end] = kind
        # The wait after a ventricular beat makes up for it; the atria only start afresh.
        makes_up = random.uniform(0.8, 1) if kind == "V" else random.uniform(0, 0.9)
        intervals[end] *= 1 + makes_up * (1 - coupling[kind])
        at = end + (period - 1 if period and random.random() < 0.95 else random.integers(1, longest_wait))


def drawn(random: Generator, rhythm: Rhythm, count: int) -> np.ndarray:
    """An ECG of made-up beats in this rhythm, perhaps paced, of about unit height."""
    time_s, symbol, names = rhythm.labels
    is_paced = random.random() < 0.1 and len(rhythm.atria_s) > 0
    is_wide = is_paced or random.random() < (0.6 if rhythm.interval_s > 1.2 else 0.15)
    sizes = 1 + random.uniform(0, 0.2) * np.sin(time_s * random.uniform(1, 2.5))
    normal = synthetic.qrs_and_t(random, rhythm.interval_s, wide=is_wide and rhythm.interval_s > 0.4)
    ectopic = random.choice([-1, 1]) * between(random, 0.6, 3) * synthetic.qrs_and_t(random, 0.8, wide=True)
    if is_wide:
        ectopic *= -np.sign(ectopic @ normal)
    samples = synthetic.train(time_s, sizes * (symbol != "V"), normal, count, _LEAD)
    samples += synthetic.train(time_s, sizes * (symbol == "V"), ectopic, count, _LEAD)

    p_at_s = -random.uniform(0.12, 0.22) * min(rhythm.interval_s, 1) ** 0.5
    p_height = random.choice([1, 1, 1, -1, 0]) * between(random, 0.05, 0.25)
    p_wave = p_height * synthetic.bump(p_at_s, between(random, 0.014, 0.03))
    samples += synthetic.train(rhythm.atria_s, np.ones(len(rhythm.atria_s)), p_wave, count, _LEAD)
    if "AFIB" in names:
        phase = np.arange(count) / RATE * random.uniform(4, 8) + 0.3 * synthetic.coloured(
            random, count, 0.1, 1
        )
        samples += between(random, 0.01, 0.12) * signal.sawtooth(2 * np.pi * phase, 0.7)
    if is_paced:
        for spike_s in [-0.05, p_at_s - 0.04][: random.integers(1, 3)]:
            # Sampling catches a spike at any height.
            heights = between(random, 0.3, 3) * random.lognormal(0, random.choice([0, 0.4]), len(time_s))
            samples += synthetic.train(
                time_s, heights * (symbol == "N"), synthetic.bump(spike_s, 0.002), count, _LEAD
            )
    return samples


def spliced(
    random: Generator, rhythm: Rhythm, count: int, clean: np.ndarray, own: Labels
) -> np.ndarray | None:
    """The rhythm in a lead's `own` beats, or None if it lacks a kind of beat that the rhythm needs."""
    whole = (np.diff(own.time_s, append=0) > 0.5) & (own.time_s > 1) & (own.time_s < len(clean) / RATE - 1)
    near = np.abs(own.time_s - random.choice(own.time_s)) < 120
    normal = np.flatnonzero(whole & near & np.isin(own.symbol, list("NLR")) & (own.rhythm != "AFIB"))
    ectopic = np.flatnonzero(whole & (own.symbol == "V"))
    if (
        not len(normal)
        or "AFIB" in rhythm.labels.rhythm
        or ("V" in rhythm.labels.symbol and not len(ectopic))
    ):
        return None
    offset_s = np.arange(-RATE // 2, RATE // 2 + 1) / RATE
    samples = np.zeros(count + 2 * RATE)
    first_ectopic = random.integers(1 << 16)

    def add(beat: int, at_s: float, start_s: float, end_s: float, fade_s: float) -> None:
        wave = clean[round(own.time_s[beat] * RATE) - RATE // 2 :][: len(offset_s)]
        baseline = np.interp(offset_s, [start_s, end_s], np.interp([start_s, end_s], offset_s, wave))
        taper = np.interp(offset_s, [start_s - 0.02, start_s, end_s, end_s + fade_s], [0, 1, 1, 0])
        if at_s * RATE < count:
            samples[round(at_s * RATE) :][: len(wave)] += (wave - baseline) * taper

    for at_s, symbol in zip(rhythm.labels.time_s, rhythm.labels.symbol, strict=True):
        beat = (
            ectopic[(first_ectopic + random.integers(4)) % len(ectopic)]
            if symbol == "V"
            else random.choice(normal)
        )
        add(beat, at_s, -0.11 if symbol == "V" else -0.08, 0.44, 0.05)
    for at_s in rhythm.atria_s:
        add(random.choice(normal), at_s, -0.27, -0.08, 0.02)
    return samples[RATE // 2 :][:count]
