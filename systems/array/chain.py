"""The array's chain: converters or microphones, and the recorder, held against the golden models."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...host.files import ArraySource, Source
from ...host.localisation import Search, check_channels, locate, search_for
from ...host.report import Report
from ...host.report.maps import add_map_sections
from ...model.converters.pdm_array import PdmArraySettings
from ...model.systems.array import CHANNELS, Array
from ...model.transport.transport import SerialBytes, TransportModel
from ...model.world.acoustics import GRID_MM
from ...model.world.scene import BAND_HZ, EXAMPLE, Scene, read_scene
from ...support.errors import InputError, ParameterError
from ..chain import Chain, Pins, Step
from ..result import Draft
from .front_ends import Converters, Microphones
from .wiring import WiredRecorder


class ArrayChain(Chain[Array]):
    """A simulation knows the depth and the medium, so it ends in maps and not in a heart rate."""

    title = "The microphone array through the gateware"
    option_names = ("band_hz", "depth_mm", "speed", "loss", "sources", "calibration")
    concludes = False
    _scene: Scene | None = None

    def set_up(self) -> None:
        """The option `absent` names converters that never answer."""
        system = self.parameters
        self._absent = frozenset(self.options.pop("absent", ()))
        self._front_end = front_end = (
            Microphones(system, system.front_end, self.rig.seed)
            if isinstance(system.front_end, PdmArraySettings)
            else Converters(system, self._absent)
        )
        self.input_hz = front_end.sound_hz
        self.sample_hz = system.rate_hz
        self.clock_hz = system.clock_hz
        self.full_scale = front_end.full_scale
        self.skip = front_end.skip

    def open(self, input: Any, rate: float | None) -> Source:
        """A recording, or a scene: the object, its .toml file, or the word `example`."""
        if self.parameters.channels < len(GRID_MM):
            converters = self.parameters.converters
            raise ParameterError(
                f"a map needs all 16 microphones, and so at least 4 converters, not {converters}"
            )
        if isinstance(input, Scene):
            self._scene = input
        elif isinstance(input, str | Path) and Path(input).suffix.lower() == ".toml":
            self._scene = read_scene(Path(input))
        elif isinstance(input, str | Path) and str(input) == "example" and not Path(input).is_file():
            self._scene = EXAMPLE
        given = {name: value for name, value in self.options.items() if value is not None}
        self._search = search_for(**(_search_of(self._scene) if self._scene else {}) | given)
        if not self._scene:
            return super().open(input, rate)
        # Single precision is far finer than the converters, and halves what a long scene takes.
        samples = self._scene.render(self.sample_hz, seed=self.rig.seed).astype(np.float32)
        return ArraySource(samples, self.sample_hz, CHANNELS)

    def example(self) -> Scene:
        """Twelve beats of the example scene, at the depth where a map looks unless told otherwise."""
        sources = (dataclasses.replace(source, depth_mm=Search.depth_mm[0]) for source in EXAMPLE.sources)
        return Scene(sources=tuple(sources), duration_s=12 * 60 / Scene.bpm)

    def choose(self, source: Source, channels: Sequence[str | int]) -> Source:
        if channels:
            raise ParameterError("the array takes its channels in order, so --channel does not apply")
        check_channels(source, len(GRID_MM))
        return source

    def receiver(self) -> WiredRecorder:
        wired = WiredRecorder(self.parameters, absent=self._absent)
        self._watched = list(wired.watched)
        return wired

    def steps(self, blocks: Iterable[np.ndarray]) -> Iterator[Step]:
        system = self.parameters
        front_end = self._front_end
        settings = system.transport(system.clock_hz)
        transport = TransportModel(settings)
        size = settings.format.record_bytes
        start = 0
        waiting = b""

        def expect(cycles: int, words: np.ndarray, outputs: Pins) -> SerialBytes:
            nonlocal start, waiting
            times = start + np.arange(len(words)) * cycles // max(len(words), 1)
            if outputs:
                times = outputs["record_cycle"]
                self.rig.check(
                    "the words", outputs["o_data"], words.astype(np.uint16).ravel(), ahead=2 * system.channels
                )
            waiting += words.astype("<i2").tobytes()
            records = waiting[: len(times) * size]
            waiting = waiting[len(times) * size :]
            start += cycles
            return transport.run(cycles, times, records, tick_cycles=times)

        # The last sample must get through the filters, fill its packet and leave the FIFO.
        tail = math.ceil((settings.format.max_records + 32) * self.input_hz / self.sample_hz)
        for block in filter(
            len, itertools.chain([np.zeros((front_end.lead, 1))], blocks, [np.zeros((tail, 1))])
        ):
            sound = np.pad(block, ((0, 0), (0, len(CHANNELS) - block.shape[1])))[:, : system.channels]
            cycles, inputs, words = front_end.run(sound)
            yield Step(cycles, inputs, functools.partial(expect, cycles, words))
        self.rig.clipped = front_end.clipped

    def watch(self, step: Step, outputs: Pins, cycle: int) -> None:
        if outputs:
            pins = {name: outputs["pins"] >> bit & 1 for bit, name in enumerate(self._watched)}
            self.rig.watch(
                pins, cycle - round(self._front_end.lead / self.input_hz * self.clock_hz), self.clock_hz
            )

    def measure(self, draft: Draft) -> None:
        assert draft.signal
        try:
            self._located = locate(draft.signal, self._search)
        except InputError as error:
            raise InputError(f"{draft.summary['input']}: {error}") from None
        draft.summary |= self._located.summary()
        draft.lines.append(self._located.headline())

    def describe(self, report: Report, draft: Draft) -> None:
        truth = np.array([(s.x_mm, s.y_mm) for s in self._scene.sources]) if self._scene else None
        add_map_sections(report, self._located, truth)


def _search_of(scene: Scene) -> dict[str, Any]:
    """Look where the scene's sources are, in its own medium."""
    depths = sorted({source.depth_mm for source in scene.sources})
    tones = [source.hz for source in scene.sources if source.sound == "tone"]
    return {
        "speed": scene.speed,
        "loss": scene.loss,
        "depth_mm": tuple(depths) if len(depths) == 1 else (max(depths[0] - 10, 1), depths[-1] + 10),
        "band_hz": (min(tones) - 10, max(tones) + 10) if len(tones) == len(scene.sources) else BAND_HZ,
    }
