"""What the rhythm network learns from: runs of beats as the detector finds them, with the right answers."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from heartwire.host.analysis.detection.beats import TRUSTED
from heartwire.host.analysis.ecg.beat_features import measure
from heartwire.host.analysis.ecg.detector import detect
from heartwire.host.analysis.ecg.network import split_bands
from heartwire.host.analysis.ecg.template import RATE
from heartwire.host.analysis.rhythm import network
from heartwire.host.files import resampled
from heartwire.support.progress import progress

from .._ecg_model import recordings as ecg_recordings
from .._ecg_model import synthetic
from .._ecg_model.synthetic import between
from . import rhythms
from .recordings import (
    FALSE,
    IGNORED,
    PREMATURE,
    VENTRICULAR,
    Labels,
    fold_of,
    labels,
    read_lead,
    records,
    strips,
    symbols_at,
)

#: The seconds of signal that the analysis takes at once, its margins included.
_BLOCK_S = 272
#: For each record: the excerpts that are changed, and the seconds of each.
_VARIATIONS = 20
_VARIATION_S = (30, 60, 120)
_SYNTHETIC = 700
#: For each record that has only beat times: the runs that are taken, and the beats in each.
_TIMED_RUNS = 120
_TIMED_BEATS = 120
#: A fold that no network is tested on.
NO_FOLD = -1


class Example(NamedTuple):
    source: str
    fold: int
    features: np.ndarray
    #: [beats, outputs], in the order of `network.Odds`; NaN where the answer is not known.
    targets: np.ndarray
    #: For a strip, whether its publisher found it too noisy as a whole; otherwise NaN.
    too_noisy: float = np.nan


def _found(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The clean signal, and the times and confidences of the beats in its usable seconds."""
    detection = detect(samples)
    beats = detection.beats[detection.beats.label == "R"]
    beats = beats[(detection.score >= TRUSTED).take(beats.time_s.astype(int), mode="clip")]
    return np.asarray(detection.clean), beats.time_s, beats.confidence


def _fibrillation(rhythm: np.ndarray) -> np.ndarray:
    """Flutter counts neither way, and nor does a record with no labelled rhythm."""
    return np.where(np.isin(rhythm, ["", "AFL"]), np.nan, rhythm == "AFIB")


def _labelled(source: str, fold: int, samples: np.ndarray, truth: Labels) -> Iterator[Example]:
    """The beats that are found in a signal; and if some are false, also what is left without those."""
    clean, time_s, confidence = _found(samples)
    if min(len(time_s), len(truth.time_s)) < network.FEWEST:
        return
    symbol = symbols_at(truth, time_s)
    false = symbol == FALSE
    nearest = np.searchsorted((truth.time_s[1:] + truth.time_s[:-1]) / 2, time_s)
    is_judged = ~np.isin(symbol, IGNORED)
    missed = np.maximum(np.diff(np.searchsorted(truth.time_s, time_s + 0.15), prepend=0) - 1, 0)
    errors = ndimage.uniform_filter1d(1.0 * false + np.minimum(missed, 1), 9)
    is_quiet = source.endswith("quiet")  # Its false beats are P waves, and no sign of noise.
    noisy = np.select([is_quiet | (errors < 0.01), errors > 0.3], [0, 1], np.nan)
    targets = np.column_stack(
        [
            np.where(is_judged, np.isin(symbol, VENTRICULAR), np.nan),
            np.where(is_judged, np.isin(symbol, PREMATURE), np.nan),
            false,
            _fibrillation(truth.rhythm[nearest]),
            noisy,
        ]
    )
    for kept in [np.ones(len(time_s), bool), ~false] if false.mean() > 0.03 else [np.ones(len(time_s), bool)]:
        if kept.sum() >= network.FEWEST:
            shapes = measure(clean, time_s[kept], confidence[kept]).features
            yield Example(
                source.removesuffix(" quiet"), fold, network.features(time_s[kept], shapes), targets[kept]
            )


def _timed(source: str, fold: int, truth: Labels) -> Example:
    """Times alone, by which an early beat is premature whatever its origin."""
    fibrillation = _fibrillation(truth.rhythm)
    ectopic = np.isin(truth.symbol, [*PREMATURE, *VENTRICULAR])
    targets = np.full((len(ectopic), len(network.Odds._fields)), np.nan)
    targets[:, 1] = ectopic & (fibrillation != 1)
    targets[:, 3] = fibrillation
    return Example(source, fold, network.features(truth.time_s), targets)


def _excerpt(truth: Labels, start_s: float, seconds: float, speed: float = 1) -> Labels:
    inside = (truth.time_s >= start_s) & (truth.time_s < start_s + seconds)
    return Labels((truth.time_s[inside] - start_s) / speed, truth.symbol[inside], truth.rhythm[inside])


def _with_noise(random: Generator, samples: np.ndarray) -> np.ndarray:
    """With bursts of electrode motion from the first half of its record, or of made-up noise."""
    count = len(samples)
    if random.random() < 0.5:
        motion = ecg_recordings.motion()[random.integers(2)]
        noise = np.resize(np.roll(motion[: len(motion) // 2], random.integers(len(motion))), count)
    else:
        noise = synthetic.noise(random, count)
    burst = round(between(random, 0.7, 10) * RATE)
    levels = random.choice([0, 0, 0, 0.3, 1, 2], count // burst + 1).repeat(burst)[:count]
    size = np.percentile(np.abs(split_bands(samples).clean), 99) * np.ptp(samples)
    noise = split_bands(noise).clean
    return (
        samples
        + between(random, 0.1, 0.6) * size * ndimage.uniform_filter1d(levels, 40) * noise / noise.std()
    )


def _with_beats_cut_out(random: Generator, samples: np.ndarray, truth: Labels) -> tuple[np.ndarray, Labels]:
    """Some beats lose their QRS complex and T wave, and keep their P wave, as in heart block."""
    kept = rhythms.conducted(random, len(truth.time_s))
    samples = samples.copy()
    hiss = random.choice([0, 0.6]) * np.median(np.abs(np.diff(samples)))
    for time_s, next_s in zip(truth.time_s[~kept], np.r_[truth.time_s[1:], np.inf][~kept], strict=True):
        first = max(round((time_s - 0.07) * RATE), 0)
        last = min(round(min(time_s + 0.5, max(next_s - 0.25, time_s + 0.2)) * RATE), len(samples) - 1)
        if last > first:
            samples[first:last] = np.linspace(samples[first], samples[last], last - first)
            samples[first:last] += random.normal(0, hiss, last - first)
    return samples, Labels(*(column[kept] for column in truth))


def _variation(random: Generator, record: Path, leads: np.ndarray, truth: Labels) -> Iterator[Example]:
    """An excerpt from a mixture of the two leads, at another speed, and changed in one more way."""
    source = record.parent.name
    seconds = min(random.choice(_VARIATION_S), len(leads) / RATE)
    ectopic_s = truth.time_s[np.isin(truth.symbol, random.choice(["V", "S", "A"]))]
    middle_s = random.choice(ectopic_s if len(ectopic_s) else truth.time_s)
    start = round(np.clip(middle_s - seconds / 2, 0, len(leads) / RATE - seconds) * RATE)
    angle = random.choice([0, random.uniform(0, np.pi)])
    lead = leads @ [np.cos(angle), np.sin(angle)]
    speed = between(random, 0.8, 1.25)
    places = np.arange(start, start + seconds * RATE - 1, speed)
    samples = np.interp(places, np.arange(len(lead)), lead)
    excerpt = _excerpt(truth, start / RATE, seconds, speed)

    change = random.choice(["none", "noise", "block", "splice"], p=[0.3, 0.35, 0.15, 0.2])
    if change == "noise":
        samples = _with_noise(random, samples)
    elif change == "block" and np.isin(excerpt.symbol, list("NLR")).all() and "AFIB" not in excerpt.rhythm:
        samples, excerpt = _with_beats_cut_out(random, samples, excerpt)
        source += " quiet"
    elif change == "splice":
        made_up = rhythms.rhythm(random, len(samples) / RATE)
        spliced = rhythms.spliced(random, made_up, len(samples), split_bands(lead).clean, truth)
        if spliced is not None:
            samples = spliced
            excerpt = made_up.labels
            source += " quiet"
    yield from _labelled(source, fold_of(record), samples, excerpt)


def _from_record(random: Generator, record: Path) -> Iterator[Example]:
    truth = labels(record)
    leads = np.column_stack([resampled(read_lead(record, lead), RATE).read()[:, 0] for lead in (0, 1)])
    leads = np.nan_to_num(leads - np.nanmedian(leads, axis=0))
    leads /= leads.std(axis=0)
    for start_s in range(0, len(leads) // RATE - 10, _BLOCK_S):
        block = leads[start_s * RATE : (start_s + _BLOCK_S) * RATE]
        excerpt = _excerpt(truth, start_s, _BLOCK_S)
        for lead in block.T:
            yield from _labelled(record.parent.name, fold_of(record), lead, excerpt)
        if len(excerpt.time_s) >= network.FEWEST:
            yield _timed("times", fold_of(record), excerpt)
    for _ in range(_VARIATIONS):
        yield from _variation(random, record, leads, truth)


def _from_strip(random: Generator, record: Path, label: str) -> Iterator[Example]:
    """A strip has one label, which says only so much about each beat. It is also taken at other speeds."""
    unknown = np.nan
    answers = {
        "N": [0, 0, unknown, 0, unknown],
        "A": [unknown, 0, unknown, 1, unknown],
        "O": [unknown, unknown, unknown, unknown, unknown],
        "~": [0, unknown, unknown, 0, unknown],
    }
    samples = resampled(read_lead(record, 0), RATE).read()[:, 0]
    for speed in [1] if label == "O" else [1, between(random, 0.75, 0.95), between(random, 1.05, 1.3)]:
        places = np.arange(0, len(samples) - 1, speed)
        clean, time_s, confidence = _found(np.interp(places, np.arange(len(samples)), samples))
        if len(time_s) >= network.FEWEST:
            features = network.features(time_s, measure(clean, time_s, confidence).features)
            targets = np.tile(answers[label], (len(time_s), 1))
            yield Example("cinc2017", fold_of(record), features, targets, label == "~")


def _from_times(random: Generator, record: Path) -> Iterator[Example]:
    truth = labels(record)
    if record.parent.name == "nsrdb_beats":
        truth = truth._replace(rhythm=np.full(len(truth.rhythm), "N"))
    for first in random.integers(len(truth.time_s) - _TIMED_BEATS, size=_TIMED_RUNS):
        yield _timed(
            "long times", fold_of(record), Labels(*(column[first : first + _TIMED_BEATS] for column in truth))
        )


def _made_up(random: Generator) -> Iterator[Example]:
    count = round(random.choice([15, 30, 60, 60]) * RATE)
    rhythm = rhythms.rhythm(random, count / RATE)
    samples = rhythms.drawn(random, rhythm, count)
    samples += between(random, 0.001, 0.04) * random.normal(size=count)
    samples += between(random, 0.005, 0.3) * synthetic.coloured(random, count, 0.05, 0.4)
    if random.random() < 0.15:
        yield from _labelled("synthetic", NO_FOLD, _with_noise(random, samples), rhythm.labels)
    else:
        yield from _labelled("synthetic quiet", NO_FOLD, samples, rhythm.labels)
    timed = rhythms.rhythm(random, 90).labels
    if len(timed.time_s) >= network.FEWEST:
        yield _timed("synthetic times", NO_FOLD, timed)


def examples() -> list[Example]:
    random = np.random.default_rng(0)
    makers = [
        _from_record(random, record) for source in ("mitdb", "svdb", "cpsc2021") for record in records(source)
    ]
    makers += [_from_strip(random, record, label) for record, label in strips().items()]
    makers += [
        _from_times(random, record)
        for source in ("ltafdb_beats", "nsrdb_beats")
        for record in records(source)
    ]
    makers += [_made_up(random) for _ in range(_SYNTHETIC)]
    made: list[Example] = []
    with progress(len(makers), "Making examples", unit="recordings") as bar:
        for maker in makers:
            made += maker
            bar.update()
    return made
