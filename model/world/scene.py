"""Described scenes: point sources under the array, as its microphones would hear them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import fft, signal

from ...support.errors import InputError, ParameterError
from ...support.parameters import check_choice, check_int, check_real
from ...support.toml import check_keys, read_toml
from .acoustics import GRID_MM, TISSUE_M_S, steering
from .heartbeat import synthesize

__all__ = ["Emitter", "Scene", "read_scene"]

#: Each microphone's band-pass: a fourth-order Bessel on each side.
BAND_HZ = (80.0, 1000.0)
#: The ambient microphone's place.
_AMBIENT_MM = (200.0, 0.0, -200.0)
#: The speed of sound in air.
_AIR_M_S = 343.0
#: The echoes of each noise in the room.
_ECHOES = 12
#: The longest delay of an echo.
_ECHO_S = 0.02
#: The power of a noise's echoes together, as a share of its direct sound's.
_ECHO_POWER = 0.5
_NUMBER = (int, float)
_BLOCK = 1 << 15
#: A sound as each microphone hears it, by the microphone's number.
_AtMicrophone = Callable[[int], np.ndarray]


@dataclass(frozen=True, kw_only=True)
class Emitter:
    """A point source of sound in a `Scene`.

    Args:
        sound: "S1", "S2", "noise" or "tone".
        x_mm, y_mm: Its place across the array, from the array's centre.
        depth_mm: Its distance from the array's plane.
        hz: A tone's frequency.
        level: Its RMS level at the array, relative to the other sources'.

    Raises:
        ParameterError: A value is out of range.
    """

    sound: str = "tone"
    x_mm: float = 0.0
    y_mm: float = 0.0
    depth_mm: float = 50.0
    hz: float = 500.0
    level: float = 1.0

    def __post_init__(self) -> None:
        check_choice("sound", self.sound, ("S1", "S2", "noise", "tone"))
        check_real("x_mm", self.x_mm, -1e6, 1e6)
        check_real("y_mm", self.y_mm, -1e6, 1e6)
        check_real("depth_mm", self.depth_mm, 1, 1e6)
        check_real("hz", self.hz, 10, 5000)
        check_real("level", self.level, 1e-3, 1e3)


@dataclass(frozen=True, kw_only=True)
class Scene:
    """Simulated point sources under the microphone array, in a uniform medium.

    Args:
        sources: The sources.
        duration_s: The length, up to 60 s.
        speed: The speed of sound in metres a second.
        loss: The medium's attenuation in nepers per metre.
        snr_db: The power of all the sound over that of each microphone's white noise, across the whole band.
        bpm: The heart rate of the sources "S1" and "S2".
        gain_mismatch: The standard deviation of the microphones' gains; 0.05 is 5 %. The errors are the same
            in every scene, so one scene can calibrate another.
        phase_mismatch_deg: The same for their phases.
        room_db: The power of all the sound over that of the room's noise at the array; None for a silent
            room. The ambient microphone hears that noise too.
        room_sources: The number of far places, each with its echoes, from which the room's noise comes.

    Raises:
        ParameterError: A value is out of range.
    """

    sources: tuple[Emitter, ...]
    duration_s: float = 6.0
    speed: float = TISSUE_M_S
    loss: float = 0.0
    snr_db: float = 30.0
    bpm: float = 72.0
    gain_mismatch: float = 0.0
    phase_mismatch_deg: float = 0.0
    room_db: float | None = None
    room_sources: int = 1

    def __post_init__(self) -> None:
        if not self.sources:
            raise ParameterError("a scene needs at least one of [[sources]]")
        check_real("duration_s", self.duration_s, 0.05, 60)
        check_real("speed", self.speed, 1, 10_000)
        check_real("loss", self.loss, 0, 200)
        check_real("snr_db", self.snr_db, -60, 200)
        check_real("bpm", self.bpm, 35, 220)
        check_real("gain_mismatch", self.gain_mismatch, 0, 0.3)
        check_real("phase_mismatch_deg", self.phase_mismatch_deg, 0, 90)
        if self.room_db is not None:
            check_real("room_db", self.room_db, -60, 200)
        check_int("room_sources", self.room_sources, 1, 8)

    def render(self, rate: float, *, seed: int = 0) -> np.ndarray:
        """The 16 microphones, the ambient one and the ECG, as columns at `rate` hertz, made from `seed`."""
        random = np.random.default_rng(seed)
        length = round(self.duration_s * rate)
        gains, phases = np.random.default_rng(16).standard_normal((2, len(GRID_MM)))
        errors = (1 + self.gain_mismatch * gains) * np.exp(1j * np.radians(self.phase_mismatch_deg * phases))
        beating = any(source.sound in ("S1", "S2") for source in self.sources)
        heart = synthesize(self.duration_s, rate=rate, bpm=self.bpm, noise=0, seed=seed) if beating else None

        # A minute of all the channels is 140 MB, so they are made one at a time.
        channels = np.zeros((len(GRID_MM) + 2, length))
        count = len(GRID_MM)
        for source in self.sources:
            _add(
                channels[:count],
                self._at_microphones(source, heart, length, rate, errors, random),
                source.level,
            )
        level = _spread(channels[:count])
        for start in range(0, length, _BLOCK):
            part = channels[:-1, start : start + _BLOCK]
            part += level * 10 ** (-self.snr_db / 20) * random.standard_normal(part.shape[::-1]).T
        if self.room_db is not None:
            noises = [_room_noise(length, rate, np.r_[errors, 1], random) for _ in range(self.room_sources)]
            _add(
                channels[:-1],
                lambda n: np.sum([noise(n) for noise in noises], axis=0),
                level * 10 ** (-self.room_db / 20),
            )
        channels *= 0.5 / (max(channels.max(), -channels.min()) or 1)
        if heart:
            channels[-1] = 0.4 * np.resize(heart.ecg, length) / np.abs(heart.ecg).max()
        return channels.T

    def _at_microphones(
        self,
        source: Emitter,
        heart: Any,
        length: int,
        rate: float,
        errors: np.ndarray,
        random: np.random.Generator,
    ) -> _AtMicrophone:
        """One source at each microphone, at any level."""
        place = (source.x_mm, source.y_mm, source.depth_mm)
        time = np.arange(length) / rate

        def path(n: int, hz: np.ndarray) -> np.ndarray:
            return errors[n] * steering(place, GRID_MM[[n]], hz, speed=self.speed, loss=self.loss)[:, 0]

        if source.sound == "tone":
            hz = np.array([source.hz])
            tone = np.exp(2j * np.pi * (source.hz * time + random.random())) * _band_pass(hz)
            return lambda n: (tone * path(n, hz)).real
        if source.sound == "noise":
            sound = random.standard_normal(length)
        else:
            sound = _one_sound(heart, source.sound, time)
        size = fft.next_fast_len(length, real=True)
        hz = fft.rfftfreq(size, 1 / rate)
        spectrum = fft.rfft(sound, size) * _band_pass(hz)
        return lambda n: fft.irfft(spectrum * path(n, hz), size)[:length]


#: S1 under the mitral valve and S2 under the aortic one, with the array over the lower sternum.
EXAMPLE = Scene(
    sources=(
        Emitter(sound="S1", x_mm=15, y_mm=-12, depth_mm=40),
        Emitter(sound="S2", x_mm=-10, y_mm=16, depth_mm=40),
    )
)


def read_scene(path: Path) -> Scene:
    """Read a scene from a file.

    Args:
        path: A TOML file whose keys are the fields of `Scene`, with a `[[sources]]` table for each `Emitter`.

    Returns:
        The scene.

    Raises:
        InputError: The file cannot be read, or has an unknown key or an impossible value.
    """
    keys = read_toml(path, dict.fromkeys(Scene.__annotations__, _NUMBER) | {"sources": list})
    sources = keys.pop("sources", [])
    for source in sources:
        if not isinstance(source, dict):
            raise InputError(f"{path}: each source is a [[sources]] table, not {source!r}")
        check_keys(path, source, dict.fromkeys(Emitter.__annotations__, _NUMBER) | {"sound": str})
    try:
        return Scene(sources=tuple(Emitter(**source) for source in sources), **keys)
    except ParameterError as error:
        raise InputError(f"{path}: {error}") from None


def _spread(rows: Iterable[np.ndarray]) -> float:
    """The standard deviation of all the values in rows of one length."""
    means, variances = np.transpose([(row.mean(), row.var()) for row in rows])
    return float(np.sqrt(variances.mean() + means.var()))


def _add(channels: np.ndarray, at_microphone: _AtMicrophone, level: float) -> None:
    """Add a sound to each of `channels`, scaled so that its RMS across the array is `level`.

    The sound is worked out twice, to measure it and to add it, so that only one channel of it is held.
    """
    gain = level / (_spread(map(at_microphone, range(len(GRID_MM)))) or 1)
    for n, channel in enumerate(channels):
        channel += gain * at_microphone(n)


def _band_pass(hz: np.ndarray) -> np.ndarray:
    response = np.ones(len(hz), complex)
    for corner, kind in zip(BAND_HZ, ("highpass", "lowpass"), strict=True):
        response *= signal.freqs(*signal.bessel(4, corner, kind, analog=True, norm="mag"), hz)[1]
    return response


def _room_noise(length: int, rate: float, errors: np.ndarray, random: np.random.Generator) -> _AtMicrophone:
    """Pink noise at the array and the ambient microphone: a plane wave and its echoes, each from any side."""
    size = fft.next_fast_len(length, real=True)
    hz = fft.rfftfreq(size, 1 / rate)
    hz = hz[hz < 4 * BAND_HZ[1]]  # the microphones pass nothing higher
    directions = random.standard_normal((1 + _ECHOES, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    late_s = np.r_[0, random.uniform(0, _ECHO_S, _ECHOES)]
    echoes = random.standard_normal(_ECHOES) * np.exp(-2 * late_s[1:] / _ECHO_S)
    gains = np.r_[1, echoes * np.sqrt(_ECHO_POWER) / np.linalg.norm(echoes)]
    delays_s = late_s[:, None] + directions @ np.vstack([GRID_MM, _AMBIENT_MM]).T / 1000 / _AIR_M_S
    sound = fft.rfft(random.standard_normal(length), size)[: len(hz)] * _band_pass(hz) / np.sqrt(hz + 1)

    def at_microphone(n: int) -> np.ndarray:
        paths = sum(
            gain * np.exp(-2j * np.pi * hz * late) for gain, late in zip(gains, delays_s[:, n], strict=True)
        )
        return fft.irfft(sound * paths * errors[n], size)[:length]

    return at_microphone


def _one_sound(heart: Any, which: str, time: np.ndarray) -> np.ndarray:
    """The synthetic heart's S1s or its S2s: its sound wherever one of those is the nearest."""

    def distance(centres: np.ndarray) -> np.ndarray:
        centres = np.r_[-1e3, centres, 1e4]
        after = centres.searchsorted(time)
        return np.minimum(time - centres[after - 1], centres[after] - time)

    nearer_s1 = distance(heart.s1_s) < distance(heart.s2_s)
    wanted = nearer_s1 if which == "S1" else ~nearer_s1
    return np.resize(heart.clean, len(time)) * wanted
