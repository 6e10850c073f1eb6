"""The `pulse` chain: the detector's four cores, sender, radio and receiver, each against its golden model.

Each of the detector's cores runs only while it has work. The link runs through every clock, silences too.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ...hdl.detector import band_levels, heart_network
from ...hdl.detector.beat_tracker import BeatTracker
from ...hdl.filters import live_denoiser
from ...hdl.systems.qrs import QrsReceiver
from ...host.files import Source, held, resampled
from ...host.report import Report
from ...host.systems import read_rows
from ...model.detector.band_levels import BANDS
from ...model.detector.beat_combiner import Events
from ...model.detector.beat_tracker import TICK_HZ
from ...model.detector.pulse_detector import PulseDetectorModel, Stages, samples_heard
from ...model.filters.live_denoiser import HOP, WIDTH
from ...model.systems.pulse import Pulse
from ...model.world.converter import convert
from ...sim.engine import Engine
from ..beat_log import beat_records
from ..chain import Chain, Step
from ..events import FIELDS, Link
from ..result import Draft
from .report import add_stages

#: The sensor runs on for this long after the input's end, in which it decides on its last sounds.
_RUN_ON_S = 1.0
#: The tracker's clocks for a frame, at the most.
_TRACKER_CLOCKS = 16


class PulseChain(Chain[Pulse]):
    title = "Heart sounds through the sensor that finds the beats"
    has_radio = True

    def set_up(self) -> None:
        self._link = Link(self.parameters, self.rig)
        self.input_hz = self.parameters.sample_hz()
        self.sample_hz = TICK_HZ
        self.clock_hz = self._link.receiver_hz
        self.clocks_per_frame = live_denoiser.HOP_CLOCKS / HOP

    def choose(self, source: Source, channels: Sequence[str | int]) -> Source:
        """At the detector's rate, so that the gain is fitted to what the detector hears."""
        return resampled(super().choose(source, channels), self.input_hz)

    def fill(self, blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """Where it is missing, and beyond its end, the input holds its value. A step sounds like a knock."""
        return held(blocks, round(_RUN_ON_S * self.input_hz))

    def receiver(self) -> QrsReceiver:
        return self._link.receiver()

    def steps(self, blocks: Iterable[np.ndarray]) -> Iterator[Step]:
        return self._link.carry(self._lines(blocks))

    def records(self, blocks: Iterable[np.ndarray]) -> Iterator[tuple[float, bytes]]:
        return beat_records(self.rig, ((events, sent_s) for events, sent_s, _ in self._detect(blocks)))

    def _pairs(self, block: np.ndarray) -> tuple[np.ndarray, int]:
        """The detector's input, and how many samples clipped. One channel leaves the ambient one silent."""
        bits = self.parameters.bits
        codes, clipped = convert(np.pad(block, ((0, 0), (0, 2 - block.shape[1]))), bits)
        return codes.astype(np.int64) << WIDTH - bits, clipped

    def _detect(self, blocks: Iterable[np.ndarray]) -> Iterator[tuple[Events, np.ndarray, float]]:
        """Each block's events, the seconds at which they are decided on, and the block's end."""
        rig = self.rig
        sample_hz = self.input_hz
        model = PulseDetectorModel(sample_hz=sample_hz)
        samples = 0
        cores = (
            lambda: live_denoiser.LiveDenoiserCore(sample_hz=sample_hz),
            band_levels.BandLevels,
            heart_network.HeartNetwork,
            lambda: BeatTracker(sample_hz=sample_hz),
        )
        engines = [engine for make in cores if (engine := rig.start(make))]
        for block in blocks:
            pairs, clipped = self._pairs(block)
            rig.clipped = rig.clipped + clipped
            samples = samples + len(pairs)
            stages = model.run(pairs)
            events = self._run_cores(engines, pairs, stages) if engines else stages.events
            yield events, samples_heard(events.decided) / sample_hz, samples / sample_hz

    def _lines(self, blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """Each message begins as the last sample of its frame arrives."""
        link = self._link
        clocks = 0
        for events, sent_s, end_s in self._detect(blocks):
            pieces = []
            slots = link.send(events, sent_s).swapaxes(0, 1)
            # An empty last slot carries the idle line on to the end of the block.
            empty = np.zeros((2, 0), np.uint8)
            for slot, at_s in zip([*slots, empty], [*sent_s, end_s], strict=True):
                idle_clocks = max(round(at_s * link.sender_hz) - clocks, 0)
                pieces.append(np.pad(slot, ((0, 0), (idle_clocks, 0))))
                clocks += pieces[-1].shape[1]
            yield np.hstack(pieces)
        yield np.zeros((2, round(0.01 * link.sender_hz) + 400), np.uint8)  # the last packet leaves

    def _run_cores(self, engines: Sequence[Engine], pairs: np.ndarray, expected: Stages) -> Events:
        """Each core takes what the one before it gave, for as many clocks as the model's output needs."""
        denoiser, bands, network, tracker = engines
        frames = len(expected.results)
        values = pairs.ravel()
        hops = len(expected.cleaned) // HOP
        clearing = live_denoiser.CLEARING_CLOCKS
        work = (
            (
                denoiser,
                "the denoiser's samples",
                expected.cleaned,
                hops * live_denoiser.HOP_CLOCKS + clearing,
            ),
            (bands, "the band levels", expected.levels, frames * band_levels.FRAME_CLOCKS + hops * HOP),
            (
                network,
                "the network's results",
                expected.results,
                frames * (heart_network.FRAME_CLOCKS + BANDS),
            ),
        )
        for engine, what, wanted, clocks in work:
            values = engine.run(clocks + _TRACKER_CLOCKS, i_data=values)["o_data"]
            self.rig.check(what, values, wanted.ravel())
        out = tracker.run((frames + 1) * _TRACKER_CLOCKS, i_data=values)
        actual = [out[f"o_{name}"].astype(np.int64) for name in FIELDS]
        for name, got, wanted in zip(FIELDS, actual, expected.events, strict=False):
            self.rig.check(f"the tracker's {name}", got, wanted)
        # The engines keep no real time, so the model says when each event is sent.
        return Events(actual[0], actual[1], actual[2], np.resize(expected.events.decided, len(actual[0])))

    def measure(self, draft: Draft) -> None:
        self._link.measure(draft, self.source.duration + _RUN_ON_S)

    def describe(self, report: Report, draft: Draft) -> None:
        if self.parameters.logs:
            return
        blocks = (self._pairs(block * self.gain)[0] for block in self.fill(self.source.blocks(1 << 15)))
        add_stages(report, self.input_hz, draft.summary, blocks, *read_rows(draft.folder)[:2])
