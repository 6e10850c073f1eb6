"""Labelled beats as the host's detector finds them, and variations of them to learn from."""

import functools
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
import wfdb
from scipy import ndimage, signal

from heartwire.host.analysis import analyze
from heartwire.host.analysis.detection import scan
from heartwire.host.analysis.detection.beats import TRUSTED
from heartwire.host.analysis.ecg import network
from heartwire.host.analysis.ecg.beat_features import FEWEST, measure
from heartwire.host.analysis.ecg.template import RATE, windows
from heartwire.host.files import ArraySource, resampled
from heartwire.support.progress import progress

from .._common import data_folder
from .._model_cache import cached_result
from .._qrs_scoring import BEATS, WINDOW_S

PACED = ("102", "107")
#: As in ANSI/AAMI EC57, escape beats count, and fusion and unclassified beats count neither way.
VENTRICULAR = ["V", "E"]
IGNORED = ["F", "Q"]
#: The code and the weights that find the beats. The trees are not among them, since they are fitted later.
DETECTOR_CODE = (
    "host/analysis/detection",
    "host/analysis/ecg/detector.py",
    "host/analysis/ecg/network.npz",
    "host/analysis/ecg/network.py",
    "host/analysis/ecg/path.py",
    "host/analysis/ecg/template.py",
    "host/files/sources",
)
_BLOCK_S = 240


class Lead(NamedTuple):
    """One lead at `RATE`, and its beats."""

    samples: np.ndarray
    time_s: np.ndarray
    #: The publisher's label of each; `-` for a false detection.
    symbol: np.ndarray


def records(source: str) -> list[Path]:
    paths = sorted(path.with_suffix("") for path in (data_folder() / "ecg" / source).glob("*.atr"))
    return [path for path in paths if path.name not in PACED]


def read_lead(record: Path, index: int) -> ArraySource:
    signals = wfdb.rdrecord(str(record), channels=[index])
    return ArraySource(signals.p_signal[:, 0], signals.fs)


def labels(record: Path) -> tuple[np.ndarray, np.ndarray]:
    """The time and the symbol of each labelled beat."""
    marks = wfdb.rdann(str(record), "atr")
    beat = np.isin(marks.symbol, BEATS)
    return marks.sample[beat] / marks.fs, np.array(marks.symbol)[beat]


def symbols_at(record: Path, time_s: np.ndarray) -> np.ndarray:
    """The label of each detection. A label goes only to the nearest one."""
    true_s, symbol = labels(record)
    found = np.full(len(time_s), "-")
    if len(time_s):
        nearest = np.searchsorted((time_s[1:] + time_s[:-1]) / 2, true_s)
        hit = np.abs(time_s[nearest] - true_s) <= WINDOW_S
        found[nearest[hit]] = symbol[hit]
    return found


def _detected(record: Path, index: int) -> Lead:
    source = read_lead(record, index)

    def detect(path: Path) -> None:
        # Finding beats must not need the trees that are about to be fitted.
        with mock.patch.object(scan, "judge_shapes", lambda _, beats, *__: (beats, None)):
            beats = analyze(source, signal="ecg").beats
        np.save(path, beats[beats.confidence >= TRUSTED].times("R"))

    signal_files = [record.with_suffix(".hea"), record.with_suffix(".dat")]
    time_s = np.load(cached_result(f"beats-{index}.npy", detect, code=DETECTOR_CODE, data=signal_files))
    return Lead(resampled(source, RATE).read()[:, 0], time_s, symbols_at(record, time_s))


@functools.cache
def _motion() -> np.ndarray:
    """The first half of the electrode-motion record, at unit power."""
    source = resampled(read_lead(data_folder() / "ecg/nstdb/em", 0), RATE)
    noise = network.split_bands(source.read(0, source.length // 2)[:, 0]).clean
    return noise / noise.std()


def _noisy(lead: Lead, random: np.random.Generator) -> Lead:
    """With bursts of electrode motion and of muscle noise."""
    count = len(lead.samples)
    motion = np.resize(np.roll(_motion(), random.integers(count)), count)
    muscle = signal.lfilter([0.6], [1, -0.8], random.standard_normal(count))
    levels = random.choice([0, 0, 1, 2, 4], (2, count // 1500 + 1)).repeat(1500, axis=1)[:, :count]
    noise = np.diff(lead.samples).std() * (levels[0] * motion + 0.6 * levels[1] * muscle)
    return lead._replace(samples=lead.samples + noise)


def _spliced(lead: Lead, random: np.random.Generator) -> Lead:
    """Four minutes of the lead's own beats in a new order, with the runs that records seldom have."""
    clean = network.split_bands(lead.samples).clean
    peaks = np.rint(lead.time_s * RATE).astype(int)
    whole = np.diff(lead.time_s, append=0) > 0.5
    near = np.abs(lead.time_s - random.choice(lead.time_s)) < _BLOCK_S
    normal = np.flatnonzero(whole & near & np.isin(lead.symbol, list("NLR")))
    ectopic = np.flatnonzero(whole & np.isin(lead.symbol, VENTRICULAR))
    if not len(normal):
        return Lead(clean, lead.time_s[:0], lead.symbol[:0])
    interval_s = random.uniform(0.6, 1.1)
    chosen = list[int]()
    waits = list[float]()
    jitter = random.choice([0.02, 0.04, 0.2])
    while sum(waits) < _BLOCK_S:
        count = random.integers(8, 40)
        run = random.choice([1, 2, 3, 6, 12, 24])
        pool = ectopic if len(ectopic) and random.random() < 0.6 else normal
        first = random.integers(len(pool))
        chosen += [
            *random.choice(normal, count),
            *pool.take(first + random.integers(4, size=run), mode="wrap"),
        ]
        waits += [interval_s * random.uniform(1, 1.4), *interval_s * random.lognormal(0, jitter, count - 1)]
        waits += [*max(interval_s * random.uniform(0.45, 1), 0.33) * random.lognormal(0, 0.04, run)]
    time_s = 1 + np.cumsum(waits)
    offset_s = np.arange(-RATE // 2, RATE // 2 + 1) / RATE
    samples = np.zeros(round((time_s[-1] + 1) * RATE))
    for beat, at_s, wave in zip(chosen, time_s, windows(clean, peaks[chosen], RATE // 2), strict=True):
        onset_s = -0.1 if lead.symbol[beat] in VENTRICULAR else -0.24
        taper = np.interp(offset_s, [onset_s - 0.05, onset_s, 0.34, 0.44], [0, 1, 1, 0])
        samples[round(at_s * RATE) - RATE // 2 :][: len(wave)] += wave * taper
    return Lead(samples, time_s, lead.symbol[chosen])


def _variations(record: Path, random: np.random.Generator) -> Iterator[Lead]:
    first = _detected(record, 0)
    second = _detected(record, 1)
    other = 0.8 * second.samples * first.samples.std() / second.samples.std()
    # Sums and differences of the two leads stand in for other places of the electrodes.
    leads = [first, second, *(first._replace(samples=first.samples + sign * other) for sign in (1, -1))]
    yield from leads
    # A change of posture turns the heart's axis, and with it the shape of every beat.
    turns = random.choice([0, 0, 1.5, -1.5], len(other) // (40 * RATE) + 1).repeat(40 * RATE)[: len(other)]
    yield first._replace(samples=first.samples + ndimage.uniform_filter1d(turns, 3 * RATE) * other)
    yield from (_noisy(lead, random) for lead in leads[:2])
    yield from (_spliced(lead, random) for lead in (first, *leads))


def _features(lead: Lead) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    clean = network.split_bands(lead.samples).clean
    template = None
    block = lead.time_s // (_BLOCK_S + 30)
    for own in (block == number for number in np.unique(block)):
        if own.sum() >= FEWEST:
            features, _, template = measure(clean, lead.time_s[own], template)
            yield features, lead.symbol[own]


def _examples(record: Path) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Features, whether each beat is ventricular, and weights. Few of the plainly normal beats are kept."""
    random = np.random.default_rng(int(record.name))
    parts = []
    for lead in _variations(record, random):
        if blocks := list(_features(lead)):
            features, symbol = map(np.concatenate, zip(*blocks, strict=True))
            wanted = np.isin(symbol, VENTRICULAR)
            early, residue = features[:, [0, 4]].T
            odd = (residue > 0.8) | (early < -0.15)
            ventricular_share = min(1, 100 / max(wanted.sum(), 1))
            other_share = np.where(odd, 0.25, 0.03)
            share = np.where(wanted, ventricular_share, other_share)
            kept = (random.random(len(share)) < share) & ~np.isin(symbol, IGNORED)
            # A subject with many ventricular beats counts for more, but not in proportion.
            weight = np.where(wanted, share**-0.5, 0.35 / share)
            parts.append((features[kept], wanted[kept], weight[kept]))
    features, wanted, weight = map(np.concatenate, zip(*parts, strict=True))
    return features, wanted, weight


def mit_examples() -> dict[Path, tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """The examples of each unpaced MIT-BIH record. No two of these records are of one subject."""
    found = {}
    paths = records("mitdb")
    with progress(len(paths), "Making examples", unit="records") as bar:
        for record in paths:
            found[record] = _examples(record)
            bar.update()
    return found
