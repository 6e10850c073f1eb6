"""The sensor that finds heart sounds itself: `./run bench pulse [PART...]`.

Every accuracy comes from the bit-exact model. CirCor is heard by networks fitted without its subjects.
"""

import contextlib
import dataclasses
import functools
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from scipy import signal

from heartwire.host.analysis.sounds.network import S1, S2
from heartwire.host.files import open_signal
from heartwire.host.report import AMBER, BLUE, GREEN, RED, new_figure
from heartwire.model.detector.beat_combiner import TIME_BITS
from heartwire.model.detector.beat_tracker import HEARING, TICK_HZ
from heartwire.model.detector.pulse_detector import PulseDetectorModel, samples_heard
from heartwire.model.systems.pulse import Pulse
from heartwire.model.world.converter import convert
from heartwire.model.world.heartbeat import synthesize
from heartwire.support.progress import progress, show_progress
from heartwire.systems import simulate
from heartwire.systems.pulse.report import stages_figure

from . import denoising
from ._common import data_folder, publish, run_parts, save_plot, table
from ._heart_model import sounds
from ._heart_model.recordings import FOLDS, Labelled, circor, read_at
from ._heart_model.scoring import R_TO_S1_S, count, f1_percent, match, r_peaks, tally
from ._pulse_battery import battery_table
from ._pulse_model.folds import held_out

_PAGE = "validation/pulse.md"
_RATE = 2000
#: From a frame's last sample to its message's start, at 12 MHz: the denoiser, the bands and the network.
_WORKING_S = 0.005
_MESSAGE_S = (Pulse().message_bits + 2) / Pulse().bit_rate


@dataclasses.dataclass(frozen=True)
class _Detections:
    s1_s: np.ndarray
    s2_s: np.ndarray
    #: From each S1's centre to the end of its message.
    delays_s: np.ndarray
    #: The share of the time for which the radio was on.
    duty: float


def _detect(samples: np.ndarray, bits: int = 12, level: float = 0.9) -> _Detections:
    """From reset, as `simulate pulse` plays it: with its peak at `level`, and its last value held for 1 s."""
    pairs = samples if samples.ndim == 2 else np.c_[samples, 0 * samples]
    pairs = np.pad(level * pairs / (np.abs(pairs).max() or 1), ((0, _RATE), (0, 0)), "edge")
    events = PulseDetectorModel().run(convert(pairs, bits)[0].astype(int) << 16 - bits).events
    time_s = ((events.time + TICK_HZ) % 2**TIME_BITS - TICK_HZ) / TICK_HZ
    inside = (time_s >= 0) & (time_s < len(samples) / _RATE)
    first = inside & ~events.t_wave
    second = inside & events.t_wave & (events.interval > HEARING)
    delays_s = samples_heard(events.decided) / _RATE + _WORKING_S + _MESSAGE_S - time_s
    return _Detections(
        time_s[first], time_s[second], delays_s[first], inside.sum() * _MESSAGE_S * _RATE / len(samples)
    )


def _children(
    data: Path, recordings: list[Labelled], hear: Callable[[Labelled], _Detections]
) -> list[_Detections]:
    heard = []
    with progress(len(recordings), "Listening", "recordings") as bar:
        for recording in recordings:
            with held_out(data, recording.fold):
                heard.append(hear(recording))
            bar.update()
    return heard


def _f1(recordings: list[Labelled], heard: list[_Detections], part: int = S1) -> float:
    found = [each.s1_s if part == S1 else each.s2_s for each in heard]
    return f1_percent(np.sum(list(map(count, recordings, [part] * len(found), found)), axis=0))


def _mixtures(data: Path) -> tuple[list[Labelled], dict[Path, np.ndarray]]:
    """The denoising benchmark's mixtures, with the labels of their length."""
    hearts = {path: denoising.load(path) for path in sorted((data / "pcg/circor").glob("*.wav"))}
    mixed = {path: each.channels for path, each in zip(hearts, denoising.mixtures(hearts), strict=True)}
    return [
        dataclasses.replace(each, rows=each.rows[each.rows[:, 1] <= len(mixed[each.path]) / _RATE])
        for each in circor(data)
        if each.path in mixed
    ], mixed


def _adults(data: Path) -> Iterator[tuple[np.ndarray, _Detections]]:
    """The R peaks of each recording of CinC set a whose ECG is usable, and what the shipped network hears."""
    for path in sorted([*data.glob("pcg/cinc2016a/*.hea"), *data.glob("pcg/cinc2016/a/*.hea")]):
        with open_signal(path) as source:
            sound, ecg = source.read()[:, [source.names.index(name) for name in ("PCG", "ECG")]].T
        r_s = r_peaks(ecg, _RATE)
        if r_s is not None:
            yield r_s, _detect(sound - sound.mean())


def _accuracy(data: Path) -> None:
    recordings = circor(data)
    noisy, mixed = _mixtures(data)
    sets = {
        "CirCor": (recordings, lambda each: _detect(read_at(each.path, _RATE))),
        "The same, 30 dB quieter": (recordings, lambda each: _detect(read_at(each.path, _RATE), level=0.028)),
        "Two-microphone mixtures": (noisy, lambda each: _detect(mixed[each.path])),
        "The same, chest alone": (noisy, lambda each: _detect(mixed[each.path][:, 0])),
    }
    rows = []
    heard = {}
    for name, (labelled, hear) in sets.items():
        heard[name] = found = _children(data, labelled, hear)
        folds = [
            _f1(
                [each for each in labelled if each.fold == fold],
                [h for e, h in zip(labelled, found, strict=True) if e.fold == fold],
            )
            for fold in range(FOLDS)
        ]
        spread = f"{min(folds):.1f} to {max(folds):.1f}"
        rows.append(
            [name, len(found), f"{_f1(labelled, found):.1f}", spread, f"{_f1(labelled, found, S2):.1f}"]
        )
    adults = list(_adults(data))
    f1 = f1_percent(np.sum([tally(r_s + R_TO_S1_S, each.s1_s) for r_s, each in adults], axis=0))
    rows.append(["Adults, against their ECG", len(adults), f"{f1:.1f}", "", ""])
    publish(_PAGE, "accuracy", table(["", "Recordings", "S1 F1, %", "In the three folds", "S2 F1, %"], rows))
    _timing({"CirCor": heard["CirCor"], "Adults": [each for _, each in adults]})
    _variability(adults)


def _timing(sets: dict[str, list[_Detections]]) -> None:
    rows = []
    duties = {}
    for name, heard in (sets | {"Silence": [_detect(np.zeros(60 * _RATE))]}).items():
        delays_s = np.concatenate([each.delays_s for each in heard])
        duty = [each.duty for each in heard]
        delay = ["", "", ""]
        if len(delays_s):
            delay = [
                f"{np.median(delays_s):.2f}",
                f"{100 * np.mean(delays_s <= 1):.0f}",
                f"{delays_s.max():.2f}",
            ]
        rows.append([name, *delay, f"{100 * np.mean(duty):.2f}", f"{100 * max(duty):.2f}"])
        duties[name] = float(np.mean(duty))
    header = [
        "",
        "Median delay, s",
        "Within 1 s, %",
        "Longest, s",
        "Radio on, %",
        "In the busiest recording, %",
    ]
    publish(_PAGE, "timing", table(header, rows))
    publish(_PAGE, "battery", battery_table(duties["Adults"]))


def _variability(adults: list[tuple[np.ndarray, _Detections]]) -> None:
    """Both RMSSDs come from the same beats: those whose intervals are within 20 % of the median in both."""
    errors_ms = []
    rmssds = []
    for r_s, heard in adults:
        # An R with no S1 has the partner -1, which picks the NaN.
        s1_s = np.r_[heard.s1_s, np.nan][match(r_s + R_TO_S1_S, heard.s1_s)]
        both_ms = 1000 * np.diff([s1_s, r_s])
        errors_ms += np.abs(both_ms[0] - both_ms[1]).tolist()
        normal = (np.abs(both_ms / np.median(both_ms[1]) - 1) <= 0.2).all(axis=0)
        steps = np.diff(both_ms)[:, normal[1:] & normal[:-1]]
        if steps.shape[1] >= 10:
            rmssds.append(np.sqrt(np.mean(steps**2, axis=1)))
    ours, theirs = np.transpose(rmssds)

    def pair(values: object) -> str:
        return " / ".join(f"{value:.0f}" for value in np.nanpercentile(np.asarray(values), [50, 90]))

    rows = [
        ["Error of an S1 interval against its RR interval", pair(errors_ms)],
        [f"RMSSD from the sensor, in {len(ours)} recordings", pair(ours)],
        ["RMSSD from the ECG", pair(theirs)],
        ["The first less the second, recording by recording", pair(ours - theirs)],
    ]
    publish(_PAGE, "variability", table(["", "Median / 90th percentile, ms"], rows))


def _impostors(data: Path) -> None:
    random = np.random.default_rng(2016)
    clips = {
        "silence, with a converter's last bit flickering": [
            _detect(random.integers(2, size=30 * _RATE) * 1.0, level=2**-11) for _ in range(5)
        ],
        "hiss of any colour": [_detect(signal.resample_poly(sounds.hiss(random), 2, 1)) for _ in range(100)],
    }
    for path in sorted((data / "noise").glob("*.ogg")):
        clip = read_at(path, 4 * _RATE)
        played = [
            np.resize(signal.resample_poly(clip, slowness, 40), 60 * _RATE) for slowness in range(8, 13)
        ]
        clips[path.stem.replace("_", " ")] = [
            _detect(each, level=level) for each in played for level in (0.9, 0.05)
        ]
    lungs = sorted((data / "pcg/manikin/lung").glob("*.wav"))
    clips["manikin lungs, with handling noise"] = [_detect(read_at(path, _RATE)) for path in lungs]
    clips["synthetic noises"] = [
        _detect(signal.resample_poly(sounds.noise(random), 2, 1)) for _ in range(300)
    ]
    rows = [[name, len(heard), sum(len(each.s1_s) > 0 for each in heard)] for name, heard in clips.items()]
    publish(_PAGE, "impostors", table(["Sound", "Clips", "With any beat sent"], rows))


def _resolution(data: Path) -> None:
    """A slower converter is followed by an ideal interpolator, since the network works at 2 kHz."""
    recordings = circor(data)[::4]
    widths = (4, 5, 6, 8, 10, 12)
    figure, axes = new_figure(height=3.6)
    for rate, color in (2000, BLUE), (1000, GREEN), (500, AMBER), (250, RED):
        samples = {each.path: read_at(each.path, rate) for each in recordings}

        def hear(each: Labelled, bits: int = 0, rate: int = rate, samples: dict = samples) -> _Detections:
            codes = convert(0.9 * samples[each.path] / np.abs(samples[each.path]).max(), bits)[0]
            return _detect(signal.resample_poly(codes * 1.0, _RATE, rate), 16)

        scores = [
            _f1(recordings, _children(data, recordings, functools.partial(hear, bits=n))) for n in widths
        ]
        print(rate, np.round(scores, 1))
        axes.plot(widths, scores, "o-", color=color, markersize=4, label=f"{rate:,} samples a second")
    axes.set(xlabel="bits in each sample", ylabel="S1 F1 (%)", ylim=(None, 100))
    axes.legend(loc="lower right")
    save_plot(figure, "pulse_resolution.svg")


def _gateware(data: Path) -> None:
    """Ten minutes from one reset: mixtures, and recordings with a silent ambient channel, end to end."""
    noisy, mixed = _mixtures(data)
    pieces = [mixed[each.path] * [1, 1 if n % 3 else 0] for n, each in enumerate(noisy)]
    began = time.process_time()
    samples = np.vstack(pieces)[: 600 * _RATE]
    with contextlib.closing(
        simulate("pulse", samples, rate=_RATE, channels=(0, 1), engine="cxxrtl")
    ) as result:
        summary = result.summary
    speed = summary["duration_s"] / (time.process_time() - began)
    text = (
        f"In {summary['duration_s']:.0f} s it sends {summary['events_sent']:,} events, with "
        f"{summary['model_mismatches']} differences from the models. It runs at {speed:.1f} times "
        "real time on one core."
    )
    publish(_PAGE, "gateware", text)


def _picture(data: Path) -> None:
    heart = synthesize(12, noise=1.4)
    heard = _detect(heart.stereo)
    pairs = convert(0.9 * heart.stereo / np.abs(heart.stereo).max(), 12)[0].astype(int) << 4
    labels = np.repeat(["S1", "S2"], [len(heard.s1_s), len(heard.s2_s)])
    save_plot(stages_figure(_RATE, [pairs], np.r_[heard.s1_s, heard.s2_s], labels, 5, 5), "pulse.png")


def main() -> None:
    parts = _accuracy, _impostors, _resolution, _gateware, _picture
    with show_progress():
        run_parts({part.__name__[1:]: functools.partial(part, data_folder()) for part in parts})
