"""How well `analyze` finds heart sounds: at any age and rate, on other devices, and not in noise."""

import functools
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy import signal

from heartwire.host.analysis import Analysis, analyze, analyze_events
from heartwire.host.analysis.rhythm.variability import BANDS
from heartwire.host.analysis.sounds.network import RATE, S1, S2
from heartwire.host.files import ArraySource, WavWriter, open_signal
from heartwire.model.world.heartbeat import synthesize

from ._common import data_folder, publish, publish_headline, run_parts, table
from ._heart_model import sounds
from ._heart_model.folds import held_out
from ._heart_model.recordings import FOLDS, Labelled, circor, read_at
from ._heart_model.scoring import (
    R_TO_S1_S,
    count,
    f1_percent,
    labelled_bpm,
    match,
    periodicity,
    r_peaks,
    tally,
)

_PAGE = "validation/analysis.md"
#: A recording is periodic if its envelope's autocorrelation has a peak this high.
_PERIODIC = 0.5
_MANIKIN_BPM = 71.5


def main() -> None:
    parts = {part.__name__[1:]: part for part in (_sweep, _speed, _variability)}
    for part in _children, _adults, _sources, _manikin, _impostors:
        parts[part.__name__[1:]] = functools.partial(_on_recordings, part)
    run_parts(parts)


def _on_recordings(part: Callable[[Path], None]) -> None:
    part(data_folder())


def _within_5(bpm: float | None, truth: float) -> bool:
    return bpm is not None and abs(bpm - truth) <= 5


def _bpm_where_labelled(analysis: Analysis, recording: Labelled) -> float | None:
    intervals = analysis.intervals
    rows = recording.rows
    middle = (intervals.time_s - intervals.length_s / 2)[:, None]
    inside = ((middle >= rows[:, 0]) & (middle <= rows[:, 1])).any(axis=1)
    return float(np.median(intervals.bpm[inside])) if inside.any() else None


def _children(data: Path) -> None:
    results = []
    for recording in circor(data):
        with held_out(data, recording.fold), analyze(recording.path) as analysis:
            truth = labelled_bpm(recording)
            results.append(
                [
                    *count(recording, S1, analysis.beats.times("S1")),
                    *count(recording, S2, analysis.beats.times("S2")),
                    _within_5(analysis.median_bpm, truth),
                    _within_5(_bpm_where_labelled(analysis, recording), truth),
                    analysis.heart_rate_bpm is None,
                    recording.fold,
                ]
            )
    every = np.array(results, dtype=int)
    groups = {f"Fold {fold + 1}": every[every[:, -1] == fold] for fold in range(FOLDS)} | {"**All**": every}
    rows = [
        [
            name,
            len(group),
            *(f"{f1_percent(group[:, at : at + 3].sum(axis=0)):.1f}" for at in (0, 3)),
            *(f"{100 * group[:, at].mean():.1f}" for at in (6, 7)),
            group[:, 8].sum(),
        ]
        for name, group in groups.items()
    ]
    header = [
        "",
        "Subjects",
        "S1 F1, %",
        "S2 F1, %",
        "Rate within 5 bpm, %",
        "The same where labelled, %",
        "No rate",
    ]
    publish(_PAGE, "children", table(header, rows))
    publish_headline(circor_s1_f1=f1_percent(every[:, :3].sum(axis=0)))


def _adults(data: Path) -> None:
    counts = []
    rates = []
    errors = []
    swapped = []
    paths = sorted((data / "pcg" / "cinc2016a").glob("*.hea"))
    for path in paths:
        with open_signal(path) as source:
            r_s = r_peaks(source.read()[:, source.names.index("ECG")], source.rate)
            if r_s is None:
                continue
            analysis = analyze(source.select([source.names.index("PCG")]))
        s1_s = analysis.beats.times("S1")
        counts.append(tally(r_s + R_TO_S1_S, s1_s))
        swapped.append(tally(r_s + R_TO_S1_S, analysis.beats.times("S2"))[0] > counts[-1][0])
        rates.append(_within_5(analysis.heart_rate_bpm, 60 / np.diff(r_s).mean()))
        partner = match(r_s + R_TO_S1_S, s1_s)
        errors += np.abs(np.diff(np.r_[s1_s, np.nan][partner] - r_s)).tolist()
    row = [
        f"{len(counts)} of {len(paths)}",
        f"{f1_percent(np.sum(counts, axis=0)):.1f}",
        sum(rates),
        sum(swapped),
        " / ".join(f"{1000 * error:.0f}" for error in np.nanpercentile(errors, [50, 90])),
    ]
    header = [
        "With a usable ECG",
        "S1 F1, %",
        "Rate within 5 bpm",
        "S1 and S2 swapped",
        "Interval error, median / 90th percentile, ms",
    ]
    publish(_PAGE, "adults", table(header, [row]))
    publish_headline(adults=len(rates), adults_right=int(sum(rates)))


def _bpm(path: Path) -> float | None:
    with analyze(path) as analysis:
        return analysis.heart_rate_bpm


def _far_off(bpm: float | None, truth: float) -> bool:
    return bpm is not None and abs(bpm / truth - 1) > 0.2


def _sources(data: Path) -> None:
    """The shipped network on sources that it was not fitted to, against the rate of each one's envelope."""
    folders = {f"CinC 2016, set {name}": f"cinc2016/{name}" for name in "abcdef"} | {
        "Manikin": "manikin/heart"
    }
    counts = {}
    for name, folder in folders.items():
        verdicts = []
        for path in sorted((data / "pcg" / folder).glob("*.wav")):
            height, truth = periodicity(read_at(path, RATE), RATE)
            bpm = _bpm(path)
            periodic = height > _PERIODIC
            refused = periodic and bpm is None
            off = periodic and _far_off(bpm, truth)
            verdicts.append([1, bpm is None, periodic, refused, off])
            if refused or off:
                print(f"{path.stem}: the envelope repeats at {truth:.0f} bpm, and the rate is {bpm}")
        counts[name] = np.sum(verdicts, axis=0)
    counts["**All**"] = np.sum(list(counts.values()), axis=0)
    rows = [
        [name, total, unrated, periodic, *(f"{n} ({100 * n / periodic:.1f} %)" for n in faults)]
        for name, (total, unrated, periodic, *faults) in counts.items()
    ]
    header = ["Source", "Recordings", "No rate", "Periodic", "Periodic, refused", "Periodic, over 20 % off"]
    publish(_PAGE, "sources", table(header, rows))


def _manikin(data: Path) -> None:
    paths = sorted((data / "pcg" / "manikin" / "heart").glob("*.wav"))
    rates = [_bpm(path) for path in paths if path.stem.split("_")[1] not in ("AF", "AVB", "T")]
    right = sum(_within_5(bpm, _MANIKIN_BPM) for bpm in rates)
    row = [len(rates), right, rates.count(None), len(rates) - right - rates.count(None)]
    publish(_PAGE, "manikin", table(["Regular hearts", "Within 5 bpm", "No rate", "Wrong"], [row]))


def _sweep() -> None:
    rates = (35, 50, 72, 110, 160, 220)
    cases: dict[str, dict] = {
        "Regular": {},
        "Murmur as loud as S1": {"murmur": 1.0},
        "Irregular by 20 %": {"irregularity": 0.2},
        "Room twice as loud as the heart": {"noise": 2.0},
    }
    rows = []
    for name, settings in cases.items():
        hearts = [synthesize(60, bpm=bpm, seed=bpm, **settings) for bpm in rates]
        found = [analyze(ArraySource(heart.chest, heart.rate)).beats.times("S1") for heart in hearts]
        rows.append(
            [name, *(f"{f1_percent(tally(h.s1_s, s1)):.1f}" for h, s1 in zip(hearts, found, strict=True))]
        )
    publish(_PAGE, "sweep", table(["S1 F1, %", *(f"{bpm} bpm" for bpm in rates)], rows))


def _impostors(data: Path) -> None:
    def rated(samples: np.ndarray) -> bool:
        return analyze(ArraySource(samples, RATE)).heart_rate_bpm is not None

    everyday = []
    for path in sorted((data / "noise").glob("*.ogg")):
        clip = read_at(path, 4 * RATE)
        played = [signal.resample_poly(clip, slowness, 40) for slowness in range(8, 13)]
        everyday += [rated(np.resize(x, size)) for x in played for size in (len(x), 60 * RATE)]
    lungs = [_bpm(path) is not None for path in sorted((data / "pcg" / "manikin" / "lung").glob("*.wav"))]
    random = np.random.default_rng(2016)
    noises = [rated(sounds.noise(random)) for _ in range(300)]
    text = (
        f"A heart rate is given to {sum(everyday)} of {len(everyday)} everyday clips, {sum(lungs)} of "
        f"{len(lungs)} lung recordings and {sum(noises)} of {len(noises)} synthetic noises."
    )
    publish(_PAGE, "impostors", text)


def _speed() -> None:
    heart = synthesize(600, rate=4000)
    rows = []
    analyze(ArraySource(heart.stereo[:40_000], heart.rate))  # imports and compiles
    with tempfile.TemporaryDirectory() as folder:
        for name, samples in (("One channel", heart.chest[:, None]), ("Two, with denoising", heart.stereo)):
            path = Path(folder, f"{samples.shape[1]}.wav")
            with WavWriter(path, heart.rate, samples.shape[1]) as writer:
                writer.write(samples)
            with open_signal(path) as source:
                began = time.process_time()
                analyze(source)
                rows.append([name, f"{(time.process_time() - began) * 3600 / source.duration:.1f}"])
    publish(_PAGE, "speed", table(["Heart sounds at 4 kHz", "CPU seconds per hour"], rows))


def _variability() -> None:
    """NeuroKit2 is given the true beats, and Heartwire both those and the sound."""
    import neurokit2

    heart = synthesize(1800, end_bpm=80, variability=0.035)
    ours = analyze(ArraySource(heart.stereo, heart.rate)).variability
    peaks = np.round(heart.s1_s * 10_000).astype(int)
    exact = analyze_events(peaks / 10_000, np.full(len(peaks), "R"), 1800, []).variability
    with warnings.catch_warnings(action="ignore"):
        theirs = {
            **neurokit2.hrv_time(peaks, sampling_rate=10_000).iloc[0],
            **neurokit2.hrv_frequency(
                peaks, sampling_rate=10_000, normalize=False, interpolation_rate=4, vlf=BANDS["vlf"][:2]
            ).iloc[0],
        }
    # NeuroKit2's own LFn and HFn are shares of a total that includes VLF, which the Task Force leaves out.
    for band in "LF", "HF":
        theirs[f"HRV_{band}nu"] = 100 * theirs[f"HRV_{band}"] / (theirs["HRV_LF"] + theirs["HRV_HF"])
    pairs = {
        "Mean NN, ms": ("mean_nn_ms", "MeanNN"),
        "SDNN, ms": ("sdnn_ms", "SDNN"),
        "RMSSD, ms": ("rmssd_ms", "RMSSD"),
        "pNN50, %": ("pnn50_percent", "pNN50"),
        "SDANN, ms": ("sdann_ms", "SDANN5"),
        "Triangular index": ("triangular_index", "HTI"),
        "VLF, ms²": ("vlf_ms2", "VLF"),
        "LF, ms²": ("lf_ms2", "LF"),
        "HF, ms²": ("hf_ms2", "HF"),
        "LF, n.u.": ("lf_nu", "LFnu"),
        "HF, n.u.": ("hf_nu", "HFnu"),
    }
    rows = [
        [name, *(f"{value:.1f}" for value in (getattr(ours, own), getattr(exact, own), theirs[f"HRV_{key}"]))]
        for name, (own, key) in pairs.items()
    ]
    header = [
        "",
        "Heartwire, from the sound",
        "Heartwire, from the true beats",
        f"NeuroKit2 {neurokit2.__version__}, from the true beats",
    ]
    publish(_PAGE, "variability", table(header, rows))
