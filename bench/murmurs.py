"""Murmurs: accuracy, other devices, noise, the signal chain, and the fewest bits. `./run bench murmurs`."""

import functools
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from scipy import signal

from heartwire.host.analysis import Murmur, analyze
from heartwire.host.analysis.sounds.bands import RATE
from heartwire.host.denoising import METHODS, denoise
from heartwire.host.files import ArraySource
from heartwire.model.systems.pcg import Pcg
from heartwire.model.systems.stethoscope import Stethoscope
from heartwire.model.world.converter import convert
from heartwire.model.world.radio import Faults
from heartwire.support.progress import progress
from heartwire.systems import simulate

from ._common import data_folder, publish, run_parts, table
from ._murmur_accuracy import PAGE, accuracy
from ._murmur_model.devices import DEVICES
from ._murmur_model.recordings import Recording, cinc, circor
from ._murmur_model.scoring import auc, count, murmur_in, scores, share
from .denoising import load, mix

#: Levels are compared above 25 Hz, so that a recording's rumble does not count as its heart.
_AUDIBLE = signal.butter(4, 25, "highpass", fs=RATE, output="sos")
_NOISE_RATIOS_DB = (10, 0)
#: The seconds of each recording that go through a simulated system, which is slow.
_SIMULATED_S = 12

#: From a recording's samples and a number to seed with, to what the analysis is given.
Change = Callable[[np.ndarray, int], np.ndarray]

_sound = functools.cache(load)


def _through(recordings: Sequence[Recording], change: Change, rate: float = RATE) -> list[Murmur]:
    murmurs = []
    with progress(len(recordings), "Listening", unit="files") as bar:
        for seed, recording in enumerate(recordings):
            murmurs.append(murmur_in(recording, change(_sound(recording.path), seed), rate))
            bar.update()
    return murmurs


def _unchanged(sound: np.ndarray, _: int) -> np.ndarray:
    return sound


def _children(data: Path, each: int) -> list[Recording]:
    """So many subjects with a murmur, at its loudest site, and then as many with none."""
    recordings = circor(data)
    with_murmur = {one.subject: one for one in recordings if one.loudest}
    without = {one.subject: one for one in recordings if one.subject_label == "Absent"}
    chosen = []
    for group in list(with_murmur.values()), list(without.values()):
        chosen += [group[index] for index in np.linspace(0, len(group) - 1, each).astype(int)]
    return chosen


def _present(recordings: Sequence[Recording], murmurs: list[Murmur]) -> list[str]:
    """How many of those with a murmur are called present, and how many of those without."""
    pairs = list(zip(recordings, murmurs, strict=True))
    groups = ([murmur for recording, murmur in pairs if recording.murmur is label] for label in (True, False))
    return [str(count(group, "present")) for group in groups]


def _devices(data: Path) -> None:
    recordings = _children(data, 100)

    def recorded(sound: np.ndarray, seed: int, *, name: str) -> np.ndarray:
        return DEVICES[name](sound, np.random.default_rng(seed))

    rows = []
    for name in DEVICES:
        murmurs = _through(recordings, functools.partial(recorded, name=name))
        rows.append([name, f"{auc(recordings, scores(murmurs)):.3f}", *_present(recordings, murmurs)])
    publish(PAGE, "devices", table(["Device", "AUC", "Present, of 100 murmurs", "Of 100 without"], rows))


def _mixed(sound: np.ndarray, seed: int, *, noises: list[np.ndarray], ratio_db: float) -> np.ndarray:
    noise = noises[seed % len(noises)]
    noise = np.resize(np.roll(noise, np.random.default_rng(seed).integers(len(noise))), len(sound))
    gain = signal.sosfilt(_AUDIBLE, sound).std() / signal.sosfilt(_AUDIBLE, noise).std()
    return sound + noise * gain * 10 ** (-ratio_db / 20)


def _noise(data: Path) -> None:
    adults = [each for each in cinc(data) if each.murmur is False]
    hearts = _children(data, 60)[60:] + adults[::3]
    noises = {path.stem.replace("_", " "): [load(path)] for path in sorted(data.glob("noise/*.ogg"))}
    noises["breathing"] = [load(path) for path in sorted(data.glob("pcg/manikin/lung/*.wav"))]
    before = _through(hearts, _unchanged)
    rows = []
    for name, clips in noises.items():
        row = [name.capitalize()]
        for ratio_db in _NOISE_RATIOS_DB:
            after = _through(hearts, functools.partial(_mixed, noises=clips, ratio_db=ratio_db))
            new = [now for was, now in zip(before, after, strict=True) if was.heard != "present"]
            row.append(f"{count(after, 'present')} ({count(new, 'present')})")
            row.append(str(count(after, "unclear")))
        alone = [murmur_in(hearts[0], np.resize(clip, 20 * RATE)) for clip in clips]
        rows.append([*row, f"{count(alone, 'present')} of {len(alone)}"])
    header = ["Noise"]
    for ratio_db in _NOISE_RATIOS_DB:
        header += [f"{ratio_db} dB: present (newly)", "Unclear"]
    note = (
        f"With no noise added, {count(before, 'present')} of these {len(hearts)} hearts are called present, "
        f"and {count(before, 'unclear')} unclear."
    )
    publish(PAGE, "noise", f"{table([*header, 'Alone: present'], rows)}\n\n{note}")


def _stage(recordings: list[Recording], murmurs: list[Murmur]) -> list[str]:
    """The mean score and the number present, for those with a murmur and then for those without."""
    has_murmur = np.array([each.murmur for each in recordings])
    means = (scores(murmurs)[group].mean() for group in (has_murmur, ~has_murmur))
    return [f"{mean:.2f} ({n})" for mean, n in zip(means, _present(recordings, murmurs), strict=True)]


def _denoisers(data: Path) -> None:
    recordings = _children(data, 30)
    noises = [load(path) for path in sorted(data.glob("noise/*.ogg"))]

    def quiet(sound: np.ndarray, seed: int) -> np.ndarray:
        ambient = 0.1 * sound + 0.03 * np.random.default_rng(seed).normal(size=len(sound))
        return 0.9 * np.column_stack([sound, ambient]) / np.abs(sound).max()

    def noisy(sound: np.ndarray, seed: int) -> np.ndarray:
        return mix(sound, noises[seed % len(noises)], "usual", seed)

    def cleaned(sound: np.ndarray, seed: int, *, room: Change, method: str, channels: int) -> np.ndarray:
        source = ArraySource(room(sound, seed)[:, :channels], RATE)
        return (source if method == "none" else denoise(source, method=method)).read()[:, 0]

    rows = []
    for method, channels in [("none", 1), *((method, 2) for method in METHODS), ("auto", 1)]:
        row = [f"`{method}`" + (", chest alone" if (method, channels) == ("auto", 1) else "")]
        for room in quiet, noisy:
            change = functools.partial(cleaned, room=room, method=method, channels=channels)
            row += _stage(recordings, _through(recordings, change))
        rows.append(row)
    header = ["Method", "Quiet: 30 murmurs", "30 without", "Noisy: 30 murmurs", "30 without"]
    publish(PAGE, "denoisers", table(header, rows))


def _systems(data: Path) -> None:
    recordings = _children(data, 15)
    sounds = [_sound(each.path)[: _SIMULATED_S * RATE] for each in recordings]
    sounds = [0.9 * sound / np.abs(sound).max() for sound in sounds]
    before = [murmur_in(*pair) for pair in zip(recordings, sounds, strict=True)]
    rows = [["None", *_stage(recordings, before), ""]]
    systems = {
        "`pcg`": (Pcg(), None),
        "`pcg`, with its analogue front end": (Pcg(front_end="bessel"), None),
        "`pcg`, on a weak link of 10 dB": (Pcg(), Faults(ebn0=10)),
        "`stethoscope`": (Stethoscope(), None),
    }
    for name, (system, faults) in systems.items():
        after = []
        for recording, sound in zip(recordings, sounds, strict=True):
            with simulate(system, sound, rate=RATE, faults=faults, engine="model", analysis=False) as result:
                assert result.signal
                after.append(murmur_in(recording, result.signal))
        change = np.abs(scores(after) - scores(before))
        rows.append([name, *_stage(recordings, after), f"{np.median(change):.3f} / {change.max():.2f}"])
    header = ["System", "15 murmurs", "15 without", "Change of score: median / largest"]
    publish(PAGE, "systems", table(header, rows))


def _resolution(data: Path) -> None:
    recordings = _children(data, 40)
    widths = (4, 6, 8, 10, 12)

    def converted(sound: np.ndarray, _: int, *, rate: int, bits: int) -> np.ndarray:
        slow = signal.resample_poly(sound, rate, RATE)
        codes = convert(0.9 * slow / np.abs(slow).max(), bits)[0]
        # Interpolating first gets a score at the rates that `analyze` would refuse.
        return signal.resample_poly(codes * 1.0, RATE, rate)

    rows = []
    for rate in (2000, 1000, 500, 250):
        row = [f"{rate:,}"]
        for bits in widths:
            murmurs = _through(recordings, functools.partial(converted, rate=rate, bits=bits))
            row.append(f"{auc(recordings, scores(murmurs)):.2f} ({', '.join(_present(recordings, murmurs))})")
        rows.append(row)
    publish(PAGE, "resolution", table(["Samples a second", *(f"{bits} bits" for bits in widths)], rows))


def _beside_an_ecg(data: Path) -> None:
    headers = sorted(data.glob("pcg/cinc2016*/**/a*.hea"))
    delays_ms = []
    for header in headers:
        with analyze(header, signal="auto") as analysis:
            beat = analysis.averaged_beat
            if beat and beat.r_to_s1_s is not None and beat.r_to_s2_s is not None:
                delays_ms.append([1000 * beat.r_to_s1_s, 1000 * beat.r_to_s2_s])
    first, second = (
        f"{median:.0f} ms ({low:.0f} to {high:.0f})"
        for low, median, high in np.percentile(delays_ms, [5, 50, 95], axis=0).T
    )
    text = (
        f"{share(len(delays_ms), len(headers))} records get times from R. Their median, with the 5th and "
        f"95th percentiles, is {first} to S1 and {second} to S2."
    )
    publish(PAGE, "ecg", text)


def main() -> None:
    parts = {
        "accuracy": accuracy,
        "devices": _devices,
        "noise": _noise,
        "denoisers": _denoisers,
        "systems": _systems,
        "resolution": _resolution,
        "ecg": _beside_an_ecg,
    }
    run_parts({name: functools.partial(part, data_folder()) for name, part in parts.items()})
