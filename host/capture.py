"""From a receiver's bytes to a recording on disk. `simulate`, `record` and `decode` all go through here."""

import itertools
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from ..model.systems.parameters import Parameters
from ..model.transport.packet import StreamFormat
from ..support.errors import InputError
from ..support.parameters import check_real
from ._other_design import OtherDesign
from .files import Gap
from .packets import Packet, PacketParser
from .systems import SINKS, gap_summary
from .systems.sink import Block, Live, Sink, Window

__all__ = ["CaptureDecoder", "Recording", "Window"]

#: Bit 0 of a link receiver's status: the line is inverted.
_INVERTED = 1
#: Bit 1 of a link receiver's status: its radio module does not answer.
_RADIO_MISSING = 2
_NO_RADIO = "The receiver's RFM69 module does not answer: check its supply, and the five rfm_ wires."
#: No recording is longer: 31 days.
_LONGEST_PAUSE_S = 31 * 86_400


@dataclass(frozen=True)
class Recording:
    """What a `CaptureDecoder` has written.

    Args:
        system: The name of the system that sent the stream.
        folder: Where the files are.
        gaps: The stretches that were lost or are doubtful.
        summary: Its part of summary.json.
    """

    system: str
    folder: Path
    gaps: list[Gap]
    summary: dict[str, Any]


class CaptureDecoder:
    """Turns a receiver's bytes into a recording on disk, taking them in pieces as they arrive.

    It learns the system from the bytes, and may join a stream anywhere. Its memory does not grow with the
    stream's length.

    Args:
        folder: Where to write signal.wav, gaps.csv and the like. With None, nothing is written, and only
            `live` and `on_block` are of use.
        window: Which frames to keep, if the caller knows what was sent.
        on_block: Called with each new stretch of the signal.
    """

    def __init__(
        self,
        folder: Path | None,
        *,
        window: Window | None = None,
        on_block: Callable[[Block], object] | None = None,
    ) -> None:
        self._on_block = on_block
        self._folder = None if folder is None else Path(folder)
        self._window = window
        self._parser = PacketParser()
        self._sink: Sink | None = None
        self._status = 0
        self._foreign = 0
        # The design that is sending in place of the first one, if any is, and the notices of all such.
        self._other: OtherDesign | None = None
        self._other_notices: list[str] = []
        # Whether the receiver says that its radio module is missing: now, and at any time.
        self._no_radio = False
        self._ever_no_radio = False
        #: The system that is sending, once a packet has come.
        self.system: type[Parameters] | None = None

    def feed(self, data: bytes) -> int:
        """Take more `data`, and give the number of packets that it completed."""
        packets = self._parser.feed(data)
        if not packets:
            return 0
        sink = self._sink or self._open(packets[0].format)
        for format, group in itertools.groupby(packets, lambda packet: packet.format):
            if format == sink.format:
                self._take_own(sink, list(group))
            else:
                self._take_foreign(sink, list(group))
        return len(packets)

    def pause(self, seconds: float) -> None:
        """Note that no bytes came for `seconds`, which tells how long a receiver was off or unplugged.

        A pause with no packet after it is a gap at the end of the recording.
        """
        check_real("a pause", seconds, 0, _LONGEST_PAUSE_S)
        if self._other:
            self._other.pause(seconds)
        elif self._sink:
            self._sink.clock.pause(seconds)

    @property
    def replaced_s(self) -> float:
        """While another design is sending, the seconds since the first one's last packet; otherwise 0."""
        return self._sink.clock.pause_s if self._sink and self._other else 0.0

    @property
    def duration_s(self) -> float:
        """The length of the recording so far."""
        return self._sink.duration_s if self._sink else 0.0

    @property
    def sink(self) -> Sink | None:
        """What reads the stream's records, once a packet has come."""
        return self._sink

    def live(self, *, analyse: bool = True) -> Live | None:
        """Duration, loss, level, heart rate and notices so far, once a packet has come.

        Without `analyse`, no heart rate is sought in the samples, which saves most of the work.
        """
        if not self._sink:
            return None
        live = self._sink.live(self._sink.signal if analyse else None)
        if self._other:
            return live._replace(
                level=None, heart_rate_bpm=None, sensor_silent_s=0.0, notices=(self._other.notice,)
            )
        radio_notices = [_NO_RADIO] if self._no_radio else []
        return live._replace(notices=(*radio_notices, *live.notices, *self._sink.notices()))

    def finish(self) -> Recording:
        """Close the files. Raises `InputError` if the bytes held no packet."""
        if self._folder is None:
            raise ValueError("a decoder with no folder has nothing to finish")
        if (sink := self._sink) is None or self.system is None:
            if self._parser.newer_trailers > 3:
                raise InputError(
                    "the packets are in a newer format than this version reads; upgrade Heartwire"
                )
            raise InputError("no Heartwire packets were found; is the baud rate right?")
        summary = {"system": self.system.name, **sink.finish(), **asdict(sink.clock.losses)}
        summary |= {"bytes_skipped": self._parser.skipped_bytes, "packets_of_another_design": self._foreign}
        radio_notices = [_NO_RADIO] if self._ever_no_radio else []
        summary["notices"] = [*radio_notices, *summary.get("notices", []), *self._other_notices]
        if sink.format.period > 1:
            summary["line_inverted"] = bool(self._status & _INVERTED)
        summary |= gap_summary(sink.gaps)
        return Recording(self.system.name, self._folder, sink.gaps, summary)

    def _take_own(self, sink: Sink, packets: list[Packet]) -> None:
        self._other = None
        self._status = next((packet.status for packet in reversed(packets) if packet.count), self._status)
        if sink.has_radio:
            self._no_radio = bool(packets[-1].status & _RADIO_MISSING)
            self._ever_no_radio |= any(packet.status & _RADIO_MISSING for packet in packets)
        sink.add(sink.clock.stamp(packets))

    def _take_foreign(self, sink: Sink, packets: list[Packet]) -> None:
        self._foreign += len(packets)
        if self._other is None or self._other.format != packets[0].format:
            self._other = OtherDesign(packets[0].format, sink)
            notice = self._other.notice
            if not any(given.endswith(notice) for given in self._other_notices):
                self._other_notices.append(f"At {sink.duration_s:,.1f} s: {notice}")
        self._other.add(packets)

    def _open(self, format: StreamFormat) -> Sink:
        if (sink := SINKS.get(format.system)) is None:
            raise InputError(
                f"the packets come from system number {format.system}, which this version does not know"
            )
        self.system = sink.parameters
        self._sink = sink(format, self._folder, self._window)
        self._sink.on_block = self._on_block
        return self._sink
