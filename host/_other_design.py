"""The packets of a design that was flashed in mid-recording. They are not decoded, but they tell the time."""

from collections.abc import Iterable

from ..model.transport.packet import StreamFormat
from ._timeline import ANOTHER_DESIGN, ReceiverClock
from .packets import Packet
from .systems import SINKS
from .systems.sink import Sink


class OtherDesign:
    """Passes the time that packets of another `format` cover on to the recording's `sink`, as a pause."""

    def __init__(self, format: StreamFormat, sink: Sink) -> None:
        self.format = format
        self._clock = ReceiverClock(format)
        self._recording_clock = sink.clock
        self._passed_on_s = 0.0
        if format.system == sink.format.system:
            what = f"{sink.parameters.name} with other settings"
        elif format.system in SINKS:
            what = SINKS[format.system].parameters.name
        else:
            what = f"system number {format.system}"
        #: What to tell the user.
        self.notice = (
            f"The board now runs another design ({what}), whose packets are ignored: "
            "flash the first one again, or start a new recording."
        )

    def add(self, packets: Iterable[Packet]) -> None:
        for _ in self._clock.stamp(packets):
            pass
        self._pass_time_on()

    def pause(self, seconds: float) -> None:
        self._clock.pause(seconds)
        self._pass_time_on()

    def _pass_time_on(self) -> None:
        clock = self._clock
        covered_s = (clock.now - clock.began) / self.format.tick_hz + clock.pause_s
        self._recording_clock.pause(max(covered_s - self._passed_on_s, 0))
        self._recording_clock.pause_cause = ANOTHER_DESIGN
        self._passed_on_s = max(covered_s, self._passed_on_s)
