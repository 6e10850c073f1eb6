"""Whether `analyze` reads devices' files, and finds the signal and the channel from the content alone."""

import itertools
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import numpy as np
from scipy import ndimage, optimize
from scipy import signal as filters

from heartwire.host.analysis import Analysis, analyze
from heartwire.host.analysis import content as _content
from heartwire.host.files import ArraySource, open_beats, open_signal, resampled
from heartwire.host.files.lists.likeness import resembles_intervals

from ._common import data_folder, publish, run_parts, table
from ._device_cases import faults, read_cases

#: The seconds of each recording that are used.
SECONDS = 30
#: A sample rate in hertz that is usual for sound. Every slower ECG is also tried at it.
SOUND_RATE = 2000
#: The sample rate in hertz at which recordings are tried as audio files.
AUDIO_RATE = 8000
#: The most recordings of each source that are tried as audio files.
AUDIO_FILES = 20
#: By name: the signal, the files, and which channel of each. None takes each channel in turn, file by file.
SOURCES = {
    "CirCor": ("pcg", "pcg/circor*/*.wav", 0),
    "CinC 2016 a": ("pcg", "pcg/cinc2016*/**/a*.wav", 0),
    **{f"CinC 2016 {part}": ("pcg", f"pcg/cinc2016/{part}/*.wav", 0) for part in "bcdef"},
    "Manikin": ("pcg", "pcg/manikin/heart/*.wav", 0),
    "CinC 2016 a, ECG": ("ecg", "pcg/cinc2016*/**/a*.hea", 1),
    "MIT-BIH": ("ecg", "ecg/mitdb/*.hea", None),
    "LUDB": ("ecg", "ecg/ludb/*.hea", None),
    "CPSC 2021": ("ecg", "ecg/cpsc2021/*.hea", None),
    "QT, SVDB, VFDB, NSTDB": ("ecg", "ecg/[nqsv]*db/[!e]*.hea", None),
}
#: The folders of files in devices' forms, each with a table of right results.
CASE_FOLDERS = ("devices", "devices_more", "intervals")
#: The labelled beats that are tried as bare lists, and the numbers of beats in those lists.
LABELLED = {
    "Normal Sinus Rhythm": "ecg/nsrdb_beats/*.atr",
    "MIT-BIH": "ecg/mitdb/*.atr",
    "SVDB": "ecg/svdb/*.atr",
    "Long Term AF": "ecg/ltafdb_beats/*.atr",
}
LIST_LENGTHS = (300, 2000)
#: The signals that are tried as bare columns of codes, and the most files of each.
CODED = {
    **{name: SOURCES[name] for name in ("MIT-BIH", "LUDB", "QT, SVDB, VFDB, NSTDB", "CirCor", "CinC 2016 a")},
    "CinC 2017, hand-held": ("ecg", "ecg/cinc2017/*.hea", 0),
}
CODED_FILES = 100


def _stripped(data: Path, pattern: str, channel: int | None) -> Iterator[ArraySource]:
    """The middle of one channel of each recording, with no name or unit, and a peak of 1."""
    for number, path in enumerate(sorted(data.glob(pattern))):
        with open_signal(path) as source:
            first = max(0, round(source.length - SECONDS * source.rate) // 2)
            samples = source.read(first, first + round(SECONDS * source.rate))
            samples = samples[:, number % source.channels if channel is None else channel]
            yield ArraySource(samples / (np.nanmax(np.abs(samples)) or 1), source.rate)


def _outcome(found: Analysis, alone: ArraySource, signal: str, place: int = 0) -> str:
    """How a choice compares with being told the signal and the channel."""
    if found.signal == signal and found.raw.names[0] == f"channel {place}":
        return "right"
    told = analyze(alone, signal=signal).heart_rate_bpm
    if found.heart_rate_bpm is None:
        return "none" if told is None else "lost"
    return "same" if told and abs(found.heart_rate_bpm / told - 1) < 0.1 else "wrong"


def _among_others(alone: ArraySource, place: int, generator: np.random.Generator) -> ArraySource:
    """A channel at `place` among white noise, a slow drift and a marker."""
    time_s = np.arange(alone.length) / alone.rate
    others = [
        generator.normal(size=alone.length),
        generator.normal(size=alone.length).cumsum(),
        np.floor(time_s / 0.8) % 2,
    ]
    others.insert(place, alone.read()[:, 0])
    return ArraySource(np.column_stack(others), alone.rate)


def _harder(ecg: ArraySource, number: int, generator: np.random.Generator) -> ArraySource:
    """In turn: as a tachycardia, in white noise, and through a sports monitor's narrow band."""
    samples = np.nan_to_num(ecg.read()[:, 0])
    if number % 3 == 0:
        return ArraySource(samples, 2.2 * ecg.rate)
    if number % 3 == 1:
        return ArraySource(samples + generator.normal(0, 0.7 * samples.std(), len(samples)), ecg.rate)
    band = filters.butter(2, (5, 30), "bandpass", fs=ecg.rate, output="sos")
    return ArraySource(filters.sosfilt(band, samples - samples[0]), ecg.rate)


def _examples(sources: list[ArraySource], signal: str) -> np.ndarray:
    """A row for each recording that its tilt does not settle: its measures, then 1 for an ECG or -1."""
    if signal == "ecg":
        generator = np.random.default_rng(0)
        sources = sources + [_harder(source, number, generator) for number, source in enumerate(sources)]
    doubtful = [content for content in map(_content.examine, sources) if content.tilt > _content.LEAST_TILT]
    rows = [[*content[1:], 1 if signal == "ecg" else -1] for content in doubtful]
    return np.reshape(rows, (-1, len(_content.WEIGHTS)))


def _fit(examples: np.ndarray) -> tuple[float, ...]:
    """Logistic regression with a small penalty on the weights, and both signals equally likely."""
    measures = examples[:, :-1]
    sign = examples[:, -1]
    share = np.where(sign > 0, np.mean(sign < 0), np.mean(sign > 0))

    def loss(weights: np.ndarray) -> float:
        misfit = np.logaddexp(0, -sign * (measures @ weights[:-1] + weights[-1]))
        return float(share @ misfit + 0.15 * np.sum((weights[:-1] * measures.std(axis=0)) ** 2))

    return tuple(optimize.minimize(loss, np.zeros(examples.shape[1])).x.round(2).tolist())


def _tally(sources: list[ArraySource], signal: str) -> list[object]:
    generator = np.random.default_rng(0)
    alone: Counter[str] = Counter()
    mixed: Counter[str] = Counter()
    for number, source in enumerate(sources):
        forms = [source]
        if source.rate < SOUND_RATE:
            forms.append(ArraySource(resampled(source, SOUND_RATE).read(), SOUND_RATE))
        alone.update(_outcome(analyze(form, signal="auto"), form, signal) for form in forms)
        if number % 3 == 0:
            place = number // 3 % 4
            found = analyze(_among_others(source, place, generator), signal="auto")
            mixed[_outcome(found, source, signal, place)] += 1
    others = (alone[kind] + mixed[kind] for kind in ("none", "same", "lost", "wrong"))
    return [*(f"{tally['right']} / {tally.total()}" for tally in (alone, mixed)), *others]


def _choices(data: Path) -> None:
    found = {name: list(_stripped(data, files, channel)) for name, (_, files, channel) in SOURCES.items()}
    examples = {name: _examples(sources, SOURCES[name][0]) for name, sources in found.items() if sources}
    weights = _fit(np.vstack(list(examples.values())))
    if weights != _content.WEIGHTS:
        print(f"all the sources give host/analysis/content.py other WEIGHTS: {weights}\n")
    rows = []
    for name in examples:
        others = np.vstack([part for other, part in examples.items() if other != name])
        with mock.patch.object(_content, "WEIGHTS", _fit(others)):
            rows.append([name, *_tally(found[name], SOURCES[name][0])])
    header = [
        "Source",
        "Alone",
        "Among others",
        "No rate either way",
        "Same rate",
        "Rate lost",
        "Another rate",
    ]
    publish("validation/analysis.md", "choice", table(header, rows))


def _as_audio(source: ArraySource, signal: str, generator: np.random.Generator) -> ArraySource:
    """An ECG through a sound card's high-pass, or heart sounds under the chest's thumps and rumble."""
    rate = SOUND_RATE
    samples = np.nan_to_num(resampled(source, rate).read()[:, 0])
    samples -= samples.mean()
    if signal == "ecg":
        corner_hz = generator.choice([0.3, 3, 10])
        samples = filters.sosfilt(filters.butter(1, corner_hz, "highpass", fs=rate, output="sos"), samples)
    else:
        sounds = filters.sosfilt(filters.butter(3, 25, "highpass", fs=rate, output="sos"), samples)
        thumps = ndimage.gaussian_filter1d(sounds**2, 0.012 * rate)
        rumble = ndimage.gaussian_filter1d(generator.normal(size=len(samples)), 0.015 * rate)
        samples = samples / samples.std() + generator.uniform(2, 6) * thumps / thumps.std()
        samples += generator.uniform(0.5, 2) * rumble / rumble.std()
        samples = np.clip(samples, *np.quantile(samples, [0.01, 0.99]))
    return ArraySource(resampled(ArraySource(samples, rate), AUDIO_RATE).read(), AUDIO_RATE)


def _audio(data: Path) -> None:
    generator = np.random.default_rng(0)
    tallies: dict[str, Counter[str]] = {"ecg": Counter(), "pcg": Counter()}
    for signal, files, channel in SOURCES.values():
        for source in itertools.islice(_stripped(data, files, channel), AUDIO_FILES):
            found = analyze(_as_audio(source, signal, generator), signal="auto")
            if found.heart_rate_bpm is None:
                outcome = "No rate"
            elif found.signal == signal:
                outcome = "Right signal"
            elif any("could be heart sounds or an ECG" in notice for notice in found.notices):
                outcome = "Wrong, with a notice"
            else:
                outcome = "Wrong, with none"
            tallies[signal][outcome] += 1
    outcomes = ["Right signal", "No rate", "Wrong, with a notice", "Wrong, with none"]
    names = {"ecg": "ECGs through a sound card", "pcg": "Heart sounds under thumps and rumble"}
    rows = [[names[signal], *(tally[each] for each in outcomes)] for signal, tally in tallies.items()]
    publish("validation/analysis.md", "audio", table([f"At {AUDIO_RATE:,} Hz", *outcomes], rows))


def _labelled_intervals(data: Path, pattern: str) -> Iterator[np.ndarray]:
    """From the middle of each record, a short and a long run of intervals in whole milliseconds."""
    for path in sorted(data.glob(pattern)):
        time_s = open_beats(path, None, None).time_s
        for count in LIST_LENGTHS:
            first = max(len(time_s) - count, 0) // 2
            yield np.rint(1000 * np.diff(time_s[first : first + count]))


def _lists(data: Path) -> None:
    rows = []
    for name, pattern in LABELLED.items():
        taken = [resembles_intervals(values) for values in _labelled_intervals(data, pattern)]
        rows.append([f"Intervals: {name}", len(taken), sum(taken)])
    for name, (_, pattern, channel) in CODED.items():
        taken = []
        for source in itertools.islice(_stripped(data, pattern, channel), CODED_FILES):
            samples = np.nan_to_num(source.read()[:, 0])
            taken.append(
                resembles_intervals(np.rint(512 + 250 * (samples - np.median(samples)) / np.ptp(samples)))
            )
        rows.append([f"Signals: {name}", len(taken), sum(taken)])
    publish("validation/files.md", "lists", table(["", "Columns", "Taken for intervals"], rows))


def _cases(data: Path) -> None:
    folders = [data / name for name in CASE_FOLDERS]
    if missing := [folder for folder in folders if not (folder / "cases.tsv").is_file()]:
        print(f"skipped: there is no {missing[0] / 'cases.tsv'}")
        return
    results = [(case, faults(folder, case)) for folder in folders for case in read_cases(folder)]
    text = f"{sum(not wrong for _, wrong in results)} of {len(results)} files give their right result."
    rows = [[case.form, case.right, wrong[0]] for case, wrong in results if wrong]
    if rows:
        text += "\n\n" + table(["File", "Right", "Given"], rows)
    publish("validation/files.md", "devices", text)


def main() -> None:
    data = data_folder()
    run_parts(
        {
            "files": lambda: _cases(data),
            "lists": lambda: _lists(data),
            "choice": lambda: _choices(data),
            "audio": lambda: _audio(data),
        }
    )
