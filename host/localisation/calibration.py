"""Each microphone's gain and phase, from a far tone that reaches them all alike."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from ...support.errors import InputError
from ..files import Source
from .geometry import LEAST_MICROPHONES, check_channels, name_of
from .spectra import gather, spectra

_FORMAT = "heartwire-calibration"
_VERSION = 1
_STATES = ("ok", "dead", "clipped")
#: The lowest frequency at which the tone is sought, above the mains and its first harmonics.
_LOWEST_HZ = 130
#: Half the width of the band that holds the tone.
_TONE_HZ = 15


@dataclass(frozen=True)
class Calibration:
    """The gain and phase of each microphone of an array, as `calibrate` measures them.

    Args:
        tone_hz: The frequency at which they were measured.
        reference: The number of the microphone that the others are compared with.
        gains: Each microphone's complex gain, relative to that one's.
        states: Each microphone's state: "ok", "dead" or "clipped".
    """

    tone_hz: float
    reference: int
    gains: tuple[complex, ...]
    states: tuple[str, ...]

    @property
    def weights(self) -> np.ndarray:
        """The factor that makes each microphone equal the reference; 0 for one that is not to be used."""
        return np.array(
            [1 / gain if state == "ok" else 0 for gain, state in zip(self.gains, self.states, strict=True)]
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the calibration to the JSON file `path`."""
        channels = [
            {
                "gain": round(abs(gain), 7),
                "phase_deg": round(float(np.angle(gain, deg=True)), 5),
                "state": state,
            }
            for gain, state in zip(self.gains, self.states, strict=True)
        ]
        heading = {
            "format": _FORMAT,
            "format_version": _VERSION,
            "tone_hz": self.tone_hz,
            "reference": self.reference,
        }
        Path(path).write_text(json.dumps(heading | {"channels": channels}, indent=2) + "\n", encoding="utf-8")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read the file `path` that `save` wrote. Raises `InputError` for any other file."""
        try:
            stored = json.loads(Path(path).read_bytes())
            if stored["format"] != _FORMAT:
                raise ValueError
            if stored["format_version"] > _VERSION:
                raise InputError(f"{path} is in a newer format than this version reads; upgrade Heartwire")
            channels = stored["channels"]
            gains = tuple(complex(c["gain"] * np.exp(1j * np.radians(c["phase_deg"]))) for c in channels)
            calibration = cls(
                float(stored["tone_hz"]), int(stored["reference"]), gains, tuple(c["state"] for c in channels)
            )
            if not (set(calibration.states) <= set(_STATES) and np.isfinite(calibration.weights).all()):
                raise ValueError
        except (ValueError, KeyError, TypeError, ZeroDivisionError):
            raise InputError(f"{path} is not a calibration that `heartwire calibrate` wrote") from None
        return calibration


def calibrate(source: Source, *, microphones: int = 16, tone_hz: float | None = None) -> Calibration:
    """Measure each microphone's gain and phase, relative to the last one that works.

    Args:
        source: A recording of a steady tone from far enough ahead to reach every microphone alike.
        microphones: How many of its first channels are the array's microphones.
        tone_hz: The tone's frequency. By default it is the strongest in the recording.

    Returns:
        The calibration, for `Search`.

    Raises:
        InputError: The recording has too few channels, or holds no such tone.
    """
    check_channels(source, microphones)
    everyone = np.ones(microphones)
    whole = [(0, source.length)]
    survey = gather(spectra(source, whole, microphones), np.array([0, source.rate]), everyone, source.rate)
    if not survey.power[0]:
        raise InputError(f"{name_of(source)} is silent")
    if tone_hz is None:
        survey.survey[: _LOWEST_HZ // 10] = 0
        tone_hz = survey.strongest()[0]
    if not 4 * _TONE_HZ <= tone_hz <= source.rate / 2 - _TONE_HZ:
        raise InputError(f"{name_of(source)} cannot hold a calibration tone at {tone_hz:g} Hz")
    # The bands on both sides of the tone's give the noise.
    edges = tone_hz + _TONE_HZ * np.array([-4, -1, 1, 4])
    bands = gather(spectra(source, whole, microphones), edges, everyone, source.rate)
    below, tone, above = (bands.covariance[n].diagonal().real / max(bands.bins[n], 1) for n in range(3))
    dead = (tone <= 5 * (below + above)) | (tone < 0.01 * np.median(tone))
    states = np.where(dead, "dead", np.where(_clipped(source, microphones), "clipped", "ok"))
    if np.count_nonzero(dead) > microphones - LEAST_MICROPHONES:
        raise InputError(f"{name_of(source)} holds no steady tone near {tone_hz:g} Hz")
    working = np.flatnonzero(states == "ok")
    if len(working) < LEAST_MICROPHONES:
        raise InputError(f"{name_of(source)}: nearly every channel is clipped; play the tone more quietly")
    # The tone is what the working microphones have in common; each gain is a channel's share of that.
    common = np.linalg.eigh(bands.covariance[1][np.ix_(working, working)])[1][:, -1]
    gains = bands.covariance[1][:, working] @ common
    measured = round(float(bands.moment[1] / bands.power[1]), 1)
    return Calibration(
        measured, int(working[-1]), tuple((gains / gains[working[-1]]).tolist()), tuple(states.tolist())
    )


def _clipped(source: Source, microphones: int) -> np.ndarray:
    """Channels that rest on their highest or lowest value for three samples running, again and again."""
    flat = np.zeros(microphones)
    for block in source.blocks(1 << 16):
        x = np.nan_to_num(block[:, :microphones])
        for rail in (x == x.max(axis=0), x == x.min(axis=0)):
            flat += np.count_nonzero(rail[2:] & rail[1:-1] & rail[:-2], axis=0)
    return flat > 0.002 * source.length
