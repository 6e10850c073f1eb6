"""How far the marks of S1 and S2 lie from the centres of the sounds."""

from pathlib import Path

import numpy as np
from scipy import signal

from heartwire.host.analysis import Beats, analyze
from heartwire.host.analysis.sounds.network import S1, S2
from heartwire.host.files import ArraySource
from heartwire.model.world.heartbeat import synthesize

from ._common import data_folder, publish, run_parts, table
from ._heart_model.recordings import Labelled, circor, read_at
from ._heart_model.scoring import count, f1_percent, match
from ._heart_shapes import RATE, SHAPES, heart_sounds

_PAGE = "validation/analysis.md"
_RATES_BPM = (45, 72, 110, 160)
_LENGTH_S = 30
#: The frequencies, in hertz, in which a recorded sound's energy is measured.
_BAND = signal.butter(2, (25, 400), "bandpass", fs=RATE, output="sos")
#: A labelled sound often starts before its label does, so its energy is taken from this many seconds more.
_MARGIN_S = 0.02


def _errors_ms(truth_s: np.ndarray, found_s: np.ndarray) -> np.ndarray:
    """How late each mark is, for the true sounds that have one."""
    partner = match(truth_s, found_s)
    return 1000 * (found_s[partner[partner >= 0]] - truth_s[partner >= 0])


def _biases(samples: np.ndarray, s1_s: np.ndarray, s2_s: np.ndarray) -> str:
    beats = analyze(ArraySource(samples, RATE)).beats
    s1_ms = _errors_ms(s1_s, beats.times("S1")).mean()
    s2_ms = _errors_ms(s2_s, beats.times("S2")).mean()
    return f"{s1_ms:+.1f} / {s2_ms:+.1f}"


def _synthetic() -> None:
    hearts = [synthesize(_LENGTH_S, rate=RATE, bpm=bpm, seed=bpm) for bpm in _RATES_BPM]
    rows = []
    for name, shape in SHAPES.items():
        row = [name]
        for heart in hearts:
            samples, s2_s = heart_sounds(heart.s1_s, _LENGTH_S, shape)
            row.append(_biases(samples, heart.s1_s, s2_s))
        rows.append(row)
    for name, murmur in {
        "The demo's heart, in its room": 0,
        "The same, with a murmur as loud as S1": 1,
    }.items():
        hearts = [synthesize(_LENGTH_S, rate=RATE, bpm=bpm, murmur=murmur, seed=bpm) for bpm in _RATES_BPM]
        rows.append([name, *(_biases(heart.chest, heart.s1_s, heart.s2_s) for heart in hearts)])
    publish(_PAGE, "bias", table(["Bias of S1 / S2, ms", *(f"{bpm} bpm" for bpm in _RATES_BPM)], rows))


def _energy_centres_s(recording: Labelled, part: int, power: np.ndarray) -> np.ndarray:
    """The centre of the energy of each labelled sound."""
    centres_s = []
    for start_s, end_s, _ in recording.rows[recording.rows[:, 2] == part]:
        first = max(round((start_s - _MARGIN_S) * RATE), 0)
        inside = np.arange(first, min(round((end_s + _MARGIN_S) * RATE), len(power)))
        centres_s.append(np.average(inside, weights=power[inside]) / RATE)
    return np.array(centres_s)


def _children_row(label: str, part: int, analysed: list[tuple[Labelled, Beats, np.ndarray]]) -> list[str]:
    from_energy_ms = []
    from_middle_ms = []
    for recording, beats, power in analysed:
        from_energy_ms.append(_errors_ms(_energy_centres_s(recording, part, power), beats.times(label)))
        from_middle_ms.append(_errors_ms(recording.centres(part), beats.times(label)))
    by_subject_ms = [abs(errors.mean()) for errors in from_energy_ms if len(errors)]
    counts = sum(count(recording, part, beats.times(label)) for recording, beats, _ in analysed)
    return [
        label,
        f"{np.concatenate(from_energy_ms).mean():+.1f}",
        " / ".join(f"{size:.1f}" for size in np.percentile(by_subject_ms, [50, 90])),
        f"{np.concatenate(from_middle_ms).mean():+.1f}",
        f"{f1_percent(np.asarray(counts)):.2f}",
    ]


def _children(data: Path) -> None:
    analysed = []
    for recording in circor(data):
        power = signal.sosfiltfilt(_BAND, read_at(recording.path, RATE)) ** 2
        with analyze(recording.path) as analysis:
            analysed.append((recording, analysis.beats, power))
    header = [
        "CirCor",
        "Bias from the energy's centre, ms",
        "Its size by subject, median / 90th percentile",
        "Bias from the label's middle, ms",
        "F1, %",
    ]
    rows = [_children_row("S1", S1, analysed), _children_row("S2", S2, analysed)]
    publish(_PAGE, "bias_children", table(header, rows))


def main() -> None:
    run_parts({"synthetic": _synthetic, "children": lambda: _children(data_folder())})
