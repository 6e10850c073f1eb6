"""From a receiver's bytes to a recording on disk. `simulate`, `record` and `decode` all go through here."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from ..model.systems.parameters import Parameters
from ..model.transport.packet import StreamFormat
from ..support.errors import InputError
from ..support.parameters import check_real
from .files import Gap
from .packets import PacketParser
from .systems import SINKS, covered
from .systems.sink import Block, Live, Sink, Window

__all__ = ["CaptureDecoder", "Recording", "Window"]

#: summary.json lists this many gaps; gaps.csv lists them all.
_LISTED_GAPS = 1000
#: Bit 0 of a link receiver's status.
_INVERTED = 1
#: Bit 1 of a link receiver's status, and what it means.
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
        # Whether the receiver says that its radio module is missing: now, and at any time.
        self._no_radio = self._ever_no_radio = False
        #: The system that is sending, once a packet has come.
        self.system: type[Parameters] | None = None

    def feed(self, data: bytes) -> int:
        """Take more `data`, and give the number of packets that it completed."""
        packets = self._parser.feed(data)
        if not packets:
            return 0
        sink = self._sink or self._open(packets[0].format)
        ours = [packet for packet in packets if packet.format is sink.format or packet.format == sink.format]
        self._foreign += len(packets) - len(ours)
        self._status = next((packet.status for packet in reversed(ours) if packet.count), self._status)
        if ours and sink.has_radio:
            self._no_radio = bool(ours[-1].status & _RADIO_MISSING)
            self._ever_no_radio |= any(packet.status & _RADIO_MISSING for packet in ours)
        sink.add(sink.clock.stamp(ours))
        return len(packets)

    def pause(self, seconds: float) -> None:
        """Note that no bytes came for `seconds`, which tells how long a receiver was off or unplugged.

        A pause with no packet after it is a gap at the end of the recording.
        """
        check_real("a pause", seconds, 0, _LONGEST_PAUSE_S)
        if self._sink:
            self._sink.clock.pause(seconds)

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
        return live._replace(notices=(*[_NO_RADIO] * self._no_radio, *live.notices, *self._sink.notices()))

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
        summary["notices"] = [_NO_RADIO] * self._ever_no_radio + summary.get("notices", [])
        if sink.format.period > 1:
            summary["line_inverted"] = bool(self._status & _INVERTED)
        summary["gap_count"] = len(sink.gaps)
        summary["gap_seconds"] = round(covered((gap.start_s, gap.end_s) for gap in sink.gaps), 6)
        summary["gaps"] = [
            {"start_s": round(gap.start_s, 6), "duration_s": round(gap.duration_s, 6), "cause": gap.cause}
            for gap in sink.gaps[:_LISTED_GAPS]
        ]
        return Recording(self.system.name, self._folder, sink.gaps, summary)

    def _open(self, format: StreamFormat) -> Sink:
        if (sink := SINKS.get(format.system)) is None:
            raise InputError(
                f"the packets come from system number {format.system}, which this version does not know"
            )
        self.system = sink.parameters
        self._sink = sink(format, self._folder, self._window)
        self._sink.on_block = self._on_block
        return self._sink
