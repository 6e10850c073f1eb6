"""The published two-source test, error against noise beside the Cramér-Rao bound, and the speed of a map."""

import dataclasses
import itertools
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from heartwire.host.files import ArraySource
from heartwire.host.localisation import Calibration, Search, calibrate, locate
from heartwire.host.report import BLUE, RED, new_figure
from heartwire.host.report.maps import map_figure
from heartwire.model.world.acoustics import GRID_MM, steering
from heartwire.model.world.scene import EXAMPLE, Emitter, Scene
from heartwire.support.progress import progress

from ._common import publish, run_measured, run_parts, save_plot, table

_RATE = 16_621
_SAMPLES = 10_000
_TONES_HZ = (810, 820)
_DEPTH_MM = 50
_MEDIA = {"air": 343.0, "tissue": 1530.0}
_MISMATCH: dict[str, Any] = {"gain_mismatch": 0.05, "phase_mismatch_deg": 5.0}
_TRIALS = 100

#: Gives the microphones' samples for two places, a speed and a seed.
_Simulator = Callable[[np.ndarray, float, int], np.ndarray]


def _places(random: np.random.Generator) -> np.ndarray:
    """Two points 30 mm apart at any angle, about a centre within 10 mm of the array's on each axis."""
    angle = random.uniform(0, 2 * np.pi)
    pair = random.uniform(-10, 10, 2) + np.outer([-15, 15], [np.cos(angle), np.sin(angle)])
    return np.column_stack([pair, [_DEPTH_MM] * 2])


def _ours(snr_db: float = 20, **mismatch: Any) -> _Simulator:
    def simulate(places: np.ndarray, speed: float, seed: int) -> np.ndarray:
        sources = tuple(
            Emitter(x_mm=x, y_mm=y, depth_mm=z, hz=hz)
            for (x, y, z), hz in zip(places, _TONES_HZ, strict=True)
        )
        scene = Scene(sources=sources, duration_s=_SAMPLES / _RATE, speed=speed, snr_db=snr_db, **mismatch)
        return scene.render(_RATE, seed=seed)[:, :16]

    return simulate


def _pyroomacoustics(places: np.ndarray, speed: float, seed: int) -> np.ndarray:
    import pyroomacoustics

    random = np.random.default_rng(seed)
    room = pyroomacoustics.AnechoicRoom(3, fs=_RATE)
    room.set_sound_speed(speed)
    for place, hz in zip(places, _TONES_HZ, strict=True):
        tone = np.sin(2 * np.pi * (hz * np.arange(_SAMPLES + 1000) / _RATE + random.random()))
        room.add_source(place / 1000, signal=tone)
    room.add_microphone_array(GRID_MM.T / 1000)
    room.simulate()
    sound = room.mic_array.signals.T[500:][:_SAMPLES]
    return sound / sound.std() + 0.1 * random.standard_normal(sound.shape)


def _errors(
    simulate: _Simulator, speed: float, calibration: Calibration | None = None, trials: int = _TRIALS
) -> np.ndarray:
    """For each trial, each source's distance from its peak; infinite unless both were given."""
    random = np.random.default_rng(0)
    errors = np.full((trials, 2), np.inf)
    search = Search(
        band_hz=(800, 830), depth_mm=(_DEPTH_MM,), speed=speed, sources=2, calibration=calibration
    )
    for seed in range(trials):
        places = _places(random)
        errors[seed] = _distances(ArraySource(simulate(places, speed, seed), _RATE), search, places)
    return errors


def _distances(source: ArraySource, search: Search, places: np.ndarray) -> np.ndarray:
    peaks = locate(source, search).whole.peaks
    if len(peaks) != 2:
        return np.full(2, np.inf)
    found = np.array(peaks)[:, :3]
    return min((np.linalg.norm(order - places, axis=1) for order in (found, found[::-1])), key=sum)


def _published_test() -> None:
    tone = Scene(sources=(Emitter(hz=500, depth_mm=2000),), duration_s=2, speed=343, snr_db=20, **_MISMATCH)
    calibration = calibrate(ArraySource(tone.render(_RATE), _RATE))
    cases = {
        "matched microphones": (_ours(), None),
        "pyroomacoustics": (_pyroomacoustics, None),
        "5 % and 5° mismatch, calibrated": (_ours(**_MISMATCH), calibration),
        "the same, not calibrated": (_ours(**_MISMATCH), None),
    }
    rows = []
    with progress(len(cases) * len(_MEDIA), "Scenes", unit="sets") as bar:
        for name, (simulate, used) in cases.items():
            for medium, speed in _MEDIA.items():
                worst = _errors(simulate, speed, used).max(axis=1)
                figures = [
                    f"{x:.2f}" if np.isfinite(x) else "unresolved" for x in (np.median(worst), worst.max())
                ]
                rows.append([name, medium, f"{np.count_nonzero(worst < 2)} of {len(worst)}", *figures])
                bar.update()
    publish(
        "validation/array.md",
        "published",
        table(["Scenes", "Medium", "Both within 2 mm", "Median, mm", "Worst, mm"], rows),
    )


def _bound_mm(places: np.ndarray, speed: float, snr_db: float) -> np.ndarray:
    """Each source's least RMS error, for unknown waveforms and white noise (Stoica and Nehorai's form)."""

    def waves(points: np.ndarray) -> np.ndarray:
        return steering(points, GRID_MM, np.array(_TONES_HZ), speed=speed).T

    wave = waves(places)
    outside = np.eye(len(GRID_MM)) - wave @ np.linalg.pinv(wave)
    slopes = np.stack(
        [(waves(places + move) - waves(places - move)) / 0.02 for move in 0.01 * np.eye(3)[:2]], axis=-1
    )
    # Each tone has half the power at the array, and its energy falls in one bin.
    energy = _SAMPLES * 10 ** (snr_db / 10) / 4 / np.mean(np.abs(wave) ** 2, axis=0)
    information = [2 * energy[n] * (slopes[:, n].conj().T @ outside @ slopes[:, n]).real for n in range(2)]
    return np.sqrt([np.trace(np.linalg.inv(matrix)) for matrix in information])


def _against_the_bound() -> None:
    snrs = np.arange(-10, 41, 5)
    trials = 30
    figure, axes = new_figure(height=4, width=7)
    with progress(len(snrs) * len(_MEDIA), "Noise levels", unit="levels") as bar:
        for (medium, speed), color in zip(_MEDIA.items(), (BLUE, RED), strict=True):
            random = np.random.default_rng(0)
            measured = []
            bound = np.sqrt(np.mean([_bound_mm(_places(random), speed, 0) ** 2 for _ in range(trials)]))
            for snr in snrs:
                errors = _errors(_ours(float(snr)), speed, trials=trials)
                resolved = np.isfinite(errors)
                measured.append(np.sqrt(np.mean(errors[resolved] ** 2)) if resolved.mean() >= 0.9 else np.nan)
                bar.update()
            axes.semilogy(snrs, measured, "o-", color=color, label=f"measured in {medium}")
            axes.semilogy(snrs, bound * 10 ** (-snrs / 20), "--", color=color, label=f"bound in {medium}")
    axes.set(xlabel="SNR at each microphone (dB)", ylabel="RMS error (mm)")
    axes.legend()
    save_plot(figure, "localisation.svg")


def _room() -> None:
    """The worse of two sources' errors, with the room's noise as loud as the sound."""
    trials = 20
    rows = []
    scenes = {
        "S1 and S2 in tissue, 3 s": (
            dataclasses.replace(EXAMPLE, duration_s=3),
            Search(depth_mm=(EXAMPLE.sources[0].depth_mm,), sources=2),
        ),
        "The two tones in air": (
            Scene(
                sources=tuple(Emitter(x_mm=x, hz=hz) for x, hz in zip((-15, 15), _TONES_HZ, strict=True)),
                duration_s=_SAMPLES / _RATE,
                speed=_MEDIA["air"],
                snr_db=20,
            ),
            Search(band_hz=(800, 830), speed=_MEDIA["air"], sources=2),
        ),
    }
    rooms = {"silent": (None, 1), "one noise at 0 dB": (0, 1), "two noises, together 0 dB": (0, 2)}
    with progress(len(scenes) * len(rooms) * trials, "Rooms", unit="scenes") as bar:
        for (name, (scene, search)), (room, (room_db, count)) in itertools.product(
            scenes.items(), rooms.items()
        ):
            places = np.array([(s.x_mm, s.y_mm, s.depth_mm) for s in scene.sources])
            worst = []
            for seed in range(trials):
                samples = dataclasses.replace(scene, room_db=room_db, room_sources=count).render(
                    _RATE, seed=seed
                )
                samples[:, -1] = 0  # only the whole recording's map is judged
                searches = (dataclasses.replace(search, cancel=cancel) for cancel in (False, True))
                worst.append(
                    [_distances(ArraySource(samples, _RATE), each, places).max() for each in searches]
                )
                bar.update()
            cells = [
                f"{np.median(mm[found]):.1f} ({mm[found].max():.1f}) in {found.sum()}"
                if found.any()
                else "no position"
                for mm, found in zip(np.transpose(worst), np.isfinite(worst).T, strict=True)
            ]
            rows.append([name, room, *cells])
    publish(
        "validation/array.md",
        "room",
        table(["Scene", "Room", "Error without cancelling, mm", "With it, mm"], rows),
    )


def _speed() -> None:
    scene = Scene(sources=(Emitter(sound="noise", x_mm=10),), duration_s=1)
    samples = scene.render(_RATE)[:, :16]
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "in.wav")
        soundfile.write(path, samples, _RATE)
        for band in [(800, 830), (80, 1000)]:
            began = time.perf_counter()
            locate(ArraySource(samples, _RATE), dataclasses.replace(Search(), band_hz=band))
            seconds = time.perf_counter() - began
            cost = run_measured(
                "locate", path, "-o", Path(folder, "out"), "--band", *band, "--no-report", "--force"
            )
            rows.append([f"{band[0]} to {band[1]} Hz", f"{seconds:.2f}", f"{cost.wall_s:.2f}"])
    publish(
        "validation/array.md",
        "speed",
        table(["Band", "The map, s", "The whole command with `--no-report`, s"], rows),
    )


def _example() -> None:
    search = Search(depth_mm=(EXAMPLE.sources[0].depth_mm,))
    located = locate(ArraySource(EXAMPLE.render(_RATE), _RATE), search)
    maps = {phase: located.phases[phase] for phase in ("S1", "systole", "S2")}
    save_plot(map_figure(maps, located, None, height=3), "array-example.png")


def main() -> None:
    parts = {"example": _example, "published": _published_test, "bound": _against_the_bound}
    parts |= {"room": _room, "speed": _speed}
    run_parts(parts)
