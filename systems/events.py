"""What the beats-only systems share: the link from events to the receiver, and their part of a report."""

import dataclasses
import datetime
from collections.abc import Iterator

import numpy as np

from ..hdl.detector.event_sender import EventSender
from ..hdl.systems.design import Clocking
from ..hdl.systems.qrs import QrsReceiver, event_receiver
from ..host.analysis import Analysis
from ..host.report import GREY, RED, Report, new_figure
from ..host.report.analysis import describe_hours, variability_rows
from ..model.detector.beat_combiner import Events
from ..model.detector.event_sender import EventReceiverModel, event_words, sender_pins
from ..model.link.manchester import BITS_PER_WORD
from ..model.systems.events import OVERSAMPLING, EventLink
from ..model.transport.transport import TransportSettings
from ..model.world.radio import Radio
from ..support.errors import HeartwireError
from .chain import Step
from .result import Draft
from .rig import Rig

CLOCKS_PER_BIT = 2
#: The fields of an event that are ports.
FIELDS = ("time", "interval", "t_wave")


class Link:
    """The event sender, the radio and the receiver. A line is two rows, the sender's `tx` and `radio_on`."""

    def __init__(self, system: EventLink, rig: Rig) -> None:
        self._system = system
        self._rig = rig
        self.sender_hz = CLOCKS_PER_BIT * system.bit_rate
        self.receiver_hz = OVERSAMPLING * system.bit_rate
        # The events that the sender has taken, and how long its `radio_on` pin has been high.
        self.events_sent = 0
        self._radio_on_s = 0.0

    def receiver(self) -> QrsReceiver:
        return event_receiver(self._system, Clocking(self.receiver_hz, self.receiver_hz))

    def carry(self, lines: Iterator[np.ndarray]) -> Iterator[Step]:
        """The receiver's work for each stretch of the line. `lines` may call `send`."""
        system = self._system
        rig = self._rig
        clock_hz = self.receiver_hz
        self._sender = rig.start(lambda: EventSender(clocks_per_bit=CLOCKS_PER_BIT, preamble=system.preamble))
        faults = dataclasses.replace(rig.faults, dropouts=())
        radio = Radio(faults, bit_rate=system.bit_rate, levels_per_bit=CLOCKS_PER_BIT, seed=rig.seed)
        settings = TransportSettings(format=system.stream_format(), clock_hz=clock_hz, baud=clock_hz)
        model = EventReceiverModel(settings)
        for tx, radio_on in lines:
            if len(rx := radio.carry(tx, on=radio_on)):
                yield Step(len(rx), {"rx": rx}, model.run(rx))

    def send(self, events: Events, sent_s: np.ndarray) -> np.ndarray:
        """The line as [2, events, clocks]: a slot of one length for each message. A dropout empties it."""
        system = self._system
        rig = self._rig
        count = len(events.time)
        # A receiver that hears noise between messages needs long enough to lose its lock.
        silent_words = 8 if rig.faults.ebn0 is not None or rig.faults.settle else 1
        slot = (system.message_bits + silent_words * BITS_PER_WORD) * CLOCKS_PER_BIT
        words = event_words(events, self.events_sent)
        offered = slot * np.arange(count)
        pins = sender_pins(
            words, offered, slot * count, clocks_per_bit=CLOCKS_PER_BIT, preamble=system.preamble
        )
        tx, radio_on = (pins[name].reshape(count, slot) for name in ("tx", "radio_on"))
        for n, at_s in enumerate(sent_s.tolist()):
            if self._sender:
                actual = self._sender.run(slot, **{f"i_{name}": getattr(events, name)[n] for name in FIELDS})
                rig.check("the sender's pins", actual["tx"] + 2 * actual["radio_on"], tx[n] + 2 * radio_on[n])
                tx[n] = actual["tx"]
                radio_on[n] = actual["radio_on"]
            rig.watch({"tx": tx[n], "radio_on": radio_on[n]}, round(at_s * self.sender_hz), self.sender_hz)
            self._radio_on_s += int(radio_on[n].sum()) / self.sender_hz
            if any(start <= at_s < start + length for start, length in rig.faults.dropouts):
                tx[n] = radio_on[n] = 0
        self.events_sent += count
        return np.stack([tx, radio_on])

    def measure(self, draft: Draft, duration_s: float) -> None:
        if self._system.logs:
            return
        sent = self.events_sent
        received = draft.summary["events_received"]
        if sent and not received:
            raise HeartwireError("no event crossed the link; the simulated faults are too severe")
        on_percent = round(100 * self._radio_on_s / duration_s, 4)
        draft.summary |= {"events_sent": sent, "events_lost": sent - received, "radio_on_percent": on_percent}
        draft.link_remarks.append(f"{sent:,} events sent, {sent - received:,} lost")
        draft.link_remarks.append(f"radio on {on_percent:.2f} % of the time")


def add_beats(draft: Draft, analysis: Analysis) -> None:
    """Give the draft its analysis. Only a simulation has a signal on which to draw the beats."""
    draft.analysis = analysis
    if started := draft.summary.get("started"):
        analysis.raw.start = datetime.datetime.fromisoformat(started)
    if draft.report and draft.played:
        draft.report.analysis(analysis)
    elif draft.report:
        _add_rhythm(draft.report, analysis)


def _add_rhythm(report: Report, analysis: Analysis) -> None:
    """The beats of a recording that has no signal to draw them on."""
    report.heading("Beats")
    report.text(analysis.headline(), warning=analysis.heart_rate_bpm is None)
    if len(intervals := analysis.intervals):
        figure, axes = new_figure()
        unit, unit_s = ("h", 3600) if analysis.duration_s > 7200 else ("s", 1)
        axes.plot(intervals.time_s / unit_s, intervals.bpm, ".", color=GREY, markersize=3, rasterized=True)
        axes.plot(analysis.trend.time_s / unit_s, analysis.trend.bpm, color=RED)
        axes.set(xlabel=f"time ({unit})", ylabel="heart rate (bpm)")
        report.figure(
            figure, "The rate beat by beat, and its trend. The sensor sends no signal, only its beats."
        )
        if hours := describe_hours(analysis):
            report.heading(hours["title"])
            report.table(hours["header"], hours["rows"])
        report.rhythm(analysis)
        report.heading("Variability")
        report.table(None, variability_rows(analysis))
