"""From a recording to its maps."""

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...model.world.acoustics import GRID_MM, TISSUE_M_S, steering
from ...support.errors import InputError, ParameterError
from ...support.parameters import check_choice, check_int, check_real
from ...support.progress import progress
from ..files import Source
from .ambient import cancel_ambient
from .calibration import Calibration
from .geometry import LEAST_MICROPHONES, check_channels, name_of, read_geometry
from .music import SoundMap, make_map
from .phases import phase_spans
from .spectra import Bands, gather, spectra

_MOST_POINTS = 4_000_000
#: Across a sub-band, the phase from one side of the array to the other turns by this share of a cycle.
_SUB_BAND = 0.03


@dataclass(frozen=True, kw_only=True)
class Search:
    """Where and how `locate` looks for the sources of a sound.

    Args:
        band_hz: The lowest and the highest frequency to use.
        depth_mm: One depth, to search a plane; or the nearest and the farthest, to search a volume.
        speed: The speed of sound in metres a second: 1,530 in tissue, and 343 in air.
        loss: The medium's attenuation in nepers per metre.
        sources: The number of sources. By default it is estimated.
        method: "narrow" treats the band as one frequency, and "wide" cuts it into at least four sub-bands.
            "auto" uses as many sub-bands as the band needs.
        extent_mm: How far the map reaches from the array's centre.
        step_mm: The spacing of the map's points. By default it is 1 mm on a plane, and 2 mm in a volume.
        microphones_mm: The microphones' positions, as [microphones, 3].
        calibration: Their gains and phases, if they have been measured.
        cancel: Whether to remove the room's noise first, if the recording has an ambient channel.

    Raises:
        ParameterError: A value is out of range.
    """

    band_hz: tuple[float, float] = (80.0, 1000.0)
    depth_mm: tuple[float, ...] = (50.0,)
    speed: float = TISSUE_M_S
    loss: float = 0.0
    sources: int | None = None
    method: str = "auto"
    extent_mm: float = 60.0
    step_mm: float | None = None
    microphones_mm: np.ndarray = field(default_factory=lambda: GRID_MM)
    calibration: Calibration | None = None
    cancel: bool = True

    def __post_init__(self) -> None:
        check_real("the band's lower edge", self.band_hz[0], 0, 1e6)
        if not self.band_hz[0] < self.band_hz[1] < math.inf:
            raise ParameterError(
                f"the band must run from low to high, not {self.band_hz[0]:g} to {self.band_hz[1]:g} Hz"
            )
        for depth in self.depth_mm:
            check_real("depth", depth, 1, 100_000)
        check_real("speed", self.speed, 1, 10_000)
        check_real("loss", self.loss, 0, 200)
        check_choice("method", self.method, ("auto", "narrow", "wide"))
        check_choice("cancel", self.cancel, (0, 1))
        check_real("extent", self.extent_mm, 1, 100_000)
        if self.step_mm is not None:
            check_real("step", self.step_mm, 0.01, self.extent_mm)
        if self.sources is not None:
            check_int("sources", self.sources, 1, len(self.microphones_mm) - 2)
        points = math.prod(map(len, self.axes))
        if points > _MOST_POINTS:
            raise ParameterError(
                f"the map would have {points:,} points, and the most is {_MOST_POINTS:,}; raise the step"
            )
        if self.calibration and len(self.calibration.gains) != len(self.microphones_mm):
            raise InputError(
                f"the calibration is for another array, of {len(self.calibration.gains)} microphones"
            )

    @property
    def axes(self) -> tuple[np.ndarray, ...]:
        """The map's x, y and depth coordinates, in millimetres."""
        near = min(self.depth_mm)
        far = max(self.depth_mm)
        step = self.step_mm or (1 if near == far else 2)
        across = step * np.arange(-(self.extent_mm // step), self.extent_mm // step + 1)
        centre = self.microphones_mm.mean(axis=0)
        return centre[0] + across, centre[1] + across, np.arange(near, far + step / 2, step)


def search_for(**choices: Any) -> Search:
    """A `Search` from its fields. None is the default, and `calibration` and `geometry` may be files."""
    given = {name: value for name, value in choices.items() if value is not None}
    if isinstance(given.get("calibration"), str | Path):
        given["calibration"] = Calibration.load(given["calibration"])
    if "geometry" in given:
        given["microphones_mm"] = read_geometry(given.pop("geometry"))
    if isinstance(given.get("depth_mm"), int | float):
        given["depth_mm"] = (given["depth_mm"],)
    return Search(**given)


@dataclass(frozen=True)
class Located:
    """What `locate` found.

    Args:
        search: Where and how it looked.
        whole: The map of the whole recording.
        phases: If there is a usable ECG, a map for each phase of the heartbeat, by name.
        phases_reason: Why there are no `phases`.
        left_out: Microphones that were silent, or that the calibration found dead or clipped.
        heart_rate_bpm: The rate of that ECG, or None.
    """

    search: Search
    whole: SoundMap
    phases: dict[str, SoundMap]
    phases_reason: str | None
    left_out: list[int]
    heart_rate_bpm: float | None

    def headline(self) -> str:
        """A line for each map."""
        lines = []
        for name, sound_map in {"sources": self.whole, **self.phases}.items():
            axes = 3 if len(sound_map.depth_mm) > 1 else 2
            places = [
                f"({', '.join(f'{mm:.1f}' for mm in peak[:axes])}) ± {peak.uncertainty_mm:.2f} mm"
                for peak in sound_map.peaks
            ]
            line = f"{name}: {', '.join(places) or 'no position'}"
            lines.append(f"{line}; {sound_map.reason}" if sound_map.reason else line)
        if self.left_out:
            lines.append(f"left out as dead or clipped: microphones {', '.join(map(str, self.left_out))}")
        return "\n".join(lines)

    def summary(self) -> dict[str, Any]:
        """The peaks and the search as plain values, as in summary.json."""

        def peaks(sound_map: SoundMap) -> dict[str, Any]:
            return {
                "sources": [peak._asdict() for peak in sound_map.peaks],
                "sources_reason": sound_map.reason,
            }

        search = self.search
        return {
            **peaks(self.whole),
            "phases": {phase: peaks(sound_map) for phase, sound_map in self.phases.items()},
            "phases_reason": self.phases_reason,
            "microphones_left_out": self.left_out,
            "heart_rate_bpm": self.heart_rate_bpm,
            "heart_rate_reason": None if self.heart_rate_bpm else self.phases_reason,
            "search": {
                key: getattr(search, key)
                for key in ("band_hz", "depth_mm", "speed", "loss", "sources", "method", "cancel")
            }
            | {"calibrated": search.calibration is not None},
        }


def locate(source: Source, search: Search | None = None) -> Located:
    """Map where the sounds in a microphone array's recording come from.

    Args:
        source: A recording whose channels are the microphones and then, perhaps, the ambient one and an ECG.
        search: Where and how to look. By default it is a plane 50 mm deep in tissue, under the published
            array.

    Returns:
        The maps and their peaks.

    Raises:
        InputError: The recording has too few channels, or its sample rate is too low for the band.

    Example:
        >>> from heartwire.host.files import ArraySource
        >>> from heartwire.host.localisation import locate
        >>> from heartwire.model.world.scene import Emitter, Scene
        >>> scene = Scene(sources=(Emitter(x_mm=12, y_mm=-7),), duration_s=1)
        >>> (peak,) = locate(ArraySource(scene.render(8000)[:, :16], 8000)).whole.peaks
        >>> round(peak.x_mm), round(peak.y_mm)
        (12, -7)
    """
    search = search or Search()
    count = len(search.microphones_mm)
    low, high = search.band_hz
    check_channels(source, count)
    if high > source.rate / 2:
        raise InputError(
            f"the band reaches {high:g} Hz, and {name_of(source)} holds nothing above {source.rate / 2:g} Hz"
        )
    weights = _weights(source, search)
    heard = cancel_ambient(source, count) if search.cancel and source.channels > count else source
    steer = functools.partial(_steer, search, search.microphones_mm[weights != 0])

    def bands_of(spans: Iterable[tuple[float, float]]) -> Bands:
        samples = [(round(start * source.rate), round(stop * source.rate)) for start, stop in spans]
        edges = _sub_bands(search, sum(stop - start for start, stop in samples) / source.rate)
        return gather(spectra(heard, samples, count), edges, weights, source.rate)

    r_s, rate, reason = _r_waves(source, count)
    spans = phase_spans(r_s) if rate else {}
    with progress(1 + len(spans), "Mapping", unit="maps") as bar:
        bands = bands_of([(0, source.duration)])
        whole = make_map(bands, steer, search.axes, search.sources)
        strongest_hz, ratio = bands.strongest()
        if ratio > 1e7 or (ratio > 100 and whole.level_db is None and not low <= strongest_hz <= high):
            raise InputError(
                f"{name_of(source)} has no sound from {low:g} to {high:g} Hz; "
                f"its strongest is near {strongest_hz:g} Hz"
            )
        phases = {}
        for phase, stretches in spans.items():
            bar.update()
            # A phase holds only some of the sources, so the number given is a limit there.
            bands = bands_of(stretches)
            phases[phase] = make_map(bands, steer, search.axes, None)
            if search.sources and len(phases[phase].peaks) > search.sources:
                phases[phase] = make_map(bands, steer, search.axes, search.sources)
    return Located(search, whole, phases, reason, np.flatnonzero(weights == 0).tolist(), rate)


def _steer(search: Search, microphones: np.ndarray, points: np.ndarray, hz: float) -> np.ndarray:
    return steering(points, microphones, hz, speed=search.speed, loss=search.loss)


def _weights(source: Source, search: Search) -> np.ndarray:
    """What to multiply each microphone by: 0 leaves it out."""
    count = len(search.microphones_mm)
    level = np.max([np.nan_to_num(block[:, :count]).std(axis=0) for block in source.blocks(1 << 16)], axis=0)
    if level.max() < 1e-12:
        raise InputError(f"{name_of(source)} is silent")
    alive = level > 0.01 * np.median(level) + 1e-12
    gains = search.calibration.weights if search.calibration else 1
    weights = alive * gains
    working = np.count_nonzero(weights)
    if working < max(LEAST_MICROPHONES, (search.sources or 0) + 2):
        raise InputError(f"{name_of(source)}: only {working} of the {count} microphones work")
    return weights


def _sub_bands(search: Search, seconds: float) -> np.ndarray:
    low, high = search.band_hz
    aperture_m = np.linalg.norm(np.ptp(search.microphones_mm, axis=0)) / 1000
    needed = math.ceil((high - low) * aperture_m / (_SUB_BAND * search.speed))
    # Each needs about as many snapshots as there are microphones.
    affordable = max(int((high - low) * seconds / len(search.microphones_mm)), 1)
    count = {"narrow": 1, "wide": max(needed, 4), "auto": needed}[search.method]
    return np.linspace(low, high, min(count, affordable, 32) + 1)


def _r_waves(source: Source, microphones: int) -> tuple[np.ndarray, float | None, str | None]:
    """The R waves' times and the heart rate, or why there are none."""
    if source.channels == microphones:
        return np.zeros(0), None, "there is no ECG channel"
    if source.duration < 2:
        return np.zeros(0), None, "the recording is too short to find the cardiac phases in its ECG"
    from ..analysis import analyze

    ecg = analyze(source.select([source.channels - 1]), signal="ecg")
    if ecg.heart_rate_bpm is None:
        return np.zeros(0), None, f"the ECG channel gives no beats: {ecg.heart_rate_reason}"
    return ecg.beats.times("R"), round(ecg.heart_rate_bpm, 2), None
