"""The beats-only chain: detector, sender, radio and receiver, each held against its golden model.

Each part runs only while it has work. The detector takes samples back to back, and the link's silence
between messages is cut to a few words' length; events carry their own times, so nothing depends on it.
Only if the last messages are lost does the receiver run through the silence that this leaves.
In real time, for `emulate`, the silences keep their length.
"""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ...hdl.detector.qrs_detector import QrsDetector
from ...hdl.systems.qrs import QrsReceiver
from ...host.files import Source, held, resampled
from ...host.packets import PacketParser
from ...host.report import Report
from ...host.systems.qrs import read_events
from ...model.detector.beat_combiner import TIME_BITS, Events
from ...model.detector.event_sender import read_message
from ...model.detector.qrs_detector import Detected, QrsDetectorModel
from ...model.detector.wavelet_bank import CENTRES_HZ, SAMPLE_RATE, WIDTH
from ...model.link.manchester import BITS_PER_WORD
from ...model.systems.events import OVERSAMPLING
from ...model.systems.qrs import Qrs
from ...model.transport.transport import SerialBytes
from ...model.world.converter import convert
from ...sim.engine import Engine
from ..beat_log import beat_records
from ..chain import Chain, Pins, Step
from ..events import CLOCKS_PER_BIT, FIELDS, Link
from ..result import Draft
from .report import add_scales

#: A little under the mean number of clocks that the detector takes for a sample.
_USUAL_CLOCKS = 120
#: The most clocks that the detector takes for a sample.
_MOST_CLOCKS = 700
#: Samples played after the input's end, in which the detector decides on its last waves.
_RUN_ON = 200


class QrsChain(Chain[Qrs]):
    title = "An ECG through the wavelet detector"
    has_radio = True

    def set_up(self) -> None:
        self.input_hz = self.sample_hz = SAMPLE_RATE
        self._link = Link(self.parameters, self.rig)
        self.clock_hz = self._link.receiver_hz
        self.clocks_per_frame = _USUAL_CLOCKS
        # The times in the last message sent and the last one received.
        self._time_sent: int | None = None
        self._time_received: int | None = None

    def choose(self, source: Source, channels: Sequence[str | int]) -> Source:
        """At the detector's rate, so that the gain is fitted to what the detector sees."""
        return resampled(super().choose(source, channels), SAMPLE_RATE)

    def fill(self, blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """Where it is missing, and beyond its end, the input holds its value. A step looks like a beat."""
        return held(blocks, _RUN_ON)

    def receiver(self) -> QrsReceiver:
        return self._link.receiver()

    def steps(self, blocks: Iterable[np.ndarray]) -> Iterator[Step]:
        parser = PacketParser()
        for step in self._link.carry(self._lines(blocks)):
            assert isinstance(step.expected, SerialBytes)
            for packet in parser.feed(step.expected.data):
                if packet.count and (message := read_message(packet.payload)):
                    self._time_received = message.time
            yield step

    def records(self, blocks: Iterable[np.ndarray]) -> Iterator[tuple[float, bytes]]:
        found = ((events, (events.decided + 1) / SAMPLE_RATE) for events, _ in self._detect(blocks))
        return beat_records(self.rig, found)

    def watch(self, step: Step, outputs: Pins, cycle: int) -> None:
        """The receiver's pins are left out, since its clock skips the silences."""

    def _lines(self, blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """The sender's `tx` and `radio_on`, a row each."""
        system = self.parameters
        clocks = 0
        for events, done in self._detect(blocks):
            line = self._link.send(events, (events.decided + 1) / SAMPLE_RATE).reshape(2, -1)
            if len(events.time):
                self._time_sent = int(events.time[-1])
            if self.rig.real_time:
                due = round(done / SAMPLE_RATE * system.bit_rate * CLOCKS_PER_BIT)
                line = np.pad(line, ((0, 0), (max(due - clocks - line.shape[1], 0), 0)))
                clocks += line.shape[1]
            yield line
        # With no event at all, only the transport's next empty packet tells the host that all is well.
        idle_bits = 4 * BITS_PER_WORD if self._link.events_sent else system.stream_format().flush_ticks // 8
        yield np.zeros((2, idle_bits * CLOCKS_PER_BIT), np.uint8)
        if self._time_received not in (None, self._time_sent):
            assert self._time_received is not None
            # The last event may lie a little beyond the input's end.
            left = (self.source.length + _RUN_ON - self._time_received) % 2**TIME_BITS - _RUN_ON
            flush_bits = system.stream_format().flush_ticks // OVERSAMPLING
            for _ in range(max(math.ceil(left / SAMPLE_RATE * system.bit_rate / flush_bits), 3)):
                yield np.zeros((2, flush_bits * CLOCKS_PER_BIT), np.uint8)

    def _detect(self, blocks: Iterable[np.ndarray]) -> Iterator[tuple[Events, int]]:
        """Each block's events, and the samples played so far."""
        system = self.parameters
        rig = self.rig
        done = 0
        detector = rig.start(lambda: QrsDetector(**system.thresholds))
        model = QrsDetectorModel(system)
        self._pulses = np.zeros(len(CENTRES_HZ), np.int64)
        for block in blocks:
            samples, clipped = convert(block[:, 0], WIDTH)
            found = model.run(samples)
            if detector:
                found = self._run_detector(detector, samples, found)
            pins = {f"pulse_{hz}": pulses for hz, pulses in zip(CENTRES_HZ, found.pulses.T, strict=True)}
            rig.watch(pins, done, SAMPLE_RATE)
            rig.clipped = rig.clipped + clipped
            done = done + len(samples)
            self._pulses += found.pulses.sum(axis=0)
            yield found.events, done

    def _run_detector(self, detector: Engine, samples: np.ndarray, expected: Detected) -> Detected:
        runs = [detector.run(len(samples) * _USUAL_CLOCKS, i_data=samples)]
        while (left := len(samples) - sum(len(run["tap_data"]) for run in runs) // len(CENTRES_HZ)) > 0:
            runs.append(detector.run(left * _USUAL_CLOCKS + _MOST_CLOCKS))
            if not len(runs[-1]["tap_data"]):
                break
        runs.append(detector.run(_MOST_CLOCKS))
        ports = {"tap_data": "tap_data", "tap_pulse": "tap_pulse"} | {name: f"o_{name}" for name in FIELDS}
        actual = {}
        for name, port in ports.items():
            actual[name] = np.concatenate([run[port] for run in runs]).astype(np.int64)
        wanted = (expected.coefficients, expected.pulses, *expected.events[: len(FIELDS)])
        for (name, values), model in zip(actual.items(), wanted, strict=True):
            self.rig.check(f"the detector's {name}", values, model.ravel())
        # The engine keeps no real time, so the model says when each event is sent.
        decided = np.resize(expected.events.decided, len(actual["time"]))
        return expected._replace(events=Events(actual["time"], actual["interval"], actual["t_wave"], decided))

    def measure(self, draft: Draft) -> None:
        self._link.measure(draft, self.source.duration)
        draft.summary["pulses"] = {
            f"{hz} Hz": n for hz, n in zip(CENTRES_HZ, self._pulses.tolist(), strict=True)
        }

    def describe(self, report: Report, draft: Draft) -> None:
        if self.parameters.logs:
            return
        blocks = (
            convert(block[:, 0] * self.gain, WIDTH)[0] for block in self.fill(self.source.blocks(1 << 16))
        )
        add_scales(report, self.parameters, draft.summary, blocks, *read_events(draft.folder))
