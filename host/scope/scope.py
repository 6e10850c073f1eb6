"""The scope: it takes what the recorder has decoded, and keeps the pages' feed up to date."""

import collections
import contextlib
import os
import sys
import threading
import time
import webbrowser
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from ...support.errors import HeartwireError, ParameterError
from ...support.parameters import check_choice, check_int
from ...support.progress import log, notice, slow_notice, warn
from .._timeline import ANOTHER_DESIGN, LINK, OVERFLOW, RECEIVER_SILENT, RESTART, SERIAL
from ..files import LONGEST_NAME, PATCHED, Gap, Marker, marker_name
from ..localisation import search_for
from ..systems import covered
from ..systems.qrs import SENSOR_SILENT
from ..systems.sink import Block
from .arrivals import LOST_AUDIO
from .feed import Feed
from .findings import Beat, Heart, find_beats, find_map, warm_up
from .traces import HISTORY_S, Stream, Traces

if TYPE_CHECKING:
    from .server import Server

#: Seconds between analyses of the signal, at the least.
_ANALYSE_S = 0.5
#: The greatest share of a processor's time that the analyses may take.
_ANALYSIS_SHARE = 0.25
_MAP_EVERY_S = 1.0
_TREND_S = 600
#: A sensor that is heard, but has sent no beat for this long, has no heartbeat to follow.
_NO_BEAT_S = 6
#: The link's health is its loss over this long.
_HEALTH_S = 10
#: The causes of gaps that are the link's fault, and not that of a microphone or an electrode.
_LINK_CAUSES = (LINK, OVERFLOW, SERIAL, RESTART, RECEIVER_SILENT, SENSOR_SILENT, ANOTHER_DESIGN, LOST_AUDIO)
_MOST_GAPS = 500
#: How long `close` waits for a page that is slow to fetch the report.
_LINGER_S = 5.0
#: Seconds between looks at whether the report is still open.
_POLL_S = 0.05


class Scope:
    """A live page for one recording. Give it to `record`, and close it afterwards or use a `with` block.

    The page is served at `url` from now on. Only this computer can reach it, and only with the token that
    is part of `url`.

    Args:
        port: The TCP port on 127.0.0.1. If it is 0 or busy, any free one is taken.
        browser: Whether to open the page in the user's browser once the recording has begun.
        search: Where an array's map looks: `band_hz`, `depth_mm`, `speed`, `loss`, `sources` and
            `calibration`, as for `Search`.

    Raises:
        ParameterError: The port or the search is impossible.
    """

    def __init__(self, port: int = 0, *, browser: bool = False, **search: Any) -> None:
        check_int("port", port, 0, 65_535)
        check_choice("browser", browser, (0, 1))
        self._search = search_for(**search)
        self._browser = browser
        with slow_notice("Preparing the live page; later runs are quicker"):
            warm_up()
        self._feed = Feed()
        self._over = threading.Event()
        self._marking = threading.Lock()
        self._recorder: tuple[threading.Event, Callable[[Marker], None]] | None = None
        self._traces: Traces | None = None
        self._analyst: threading.Thread | None = None
        self._duration_s = 0.0
        self._heart = Heart()
        self._level: float | None = None
        self._failure = ""
        self._closed = False
        self._stopped_by_button = False
        self._beats: list[Beat] = []
        self._gaps: list[Gap] = []
        self._markers: list[Marker] = []
        self._trend: collections.deque[tuple[int, float | None]] = collections.deque(maxlen=_TREND_S)
        self._losses = collections.deque([(0.0, 0.0)])
        self._server = self._serve(port)
        #: The page's address.
        self.url = self._server.url

    def close(self) -> None:
        """Stop serving, after giving the open pages up to five seconds to fetch the report."""
        self._close("The scope was closed.")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        self._close(f"It failed: {error}" if isinstance(error, Exception) else "The scope was closed.")

    # `record` calls the next six, in this order, and a command the last. They are no part of the public API.
    _internal = ("check_unused", "begin", "add", "update", "stopped", "finish", "linger")

    def check_unused(self) -> None:
        if self._recorder or self._closed:
            raise ParameterError("a Scope serves one recording; make a new one")

    def begin(
        self, stream: Stream, where: str, stop: threading.Event, mark: Callable[[Marker], None]
    ) -> None:
        """The stop button sets `stop`, and `mark` saves a marker. `where` is shown under the title."""
        self._stream = stream
        self._recorder = (stop, mark)
        with self._never_failing():
            self._traces = traces = Traces(stream) if stream.names else None
            description = {
                "system": stream.system,
                "signal": stream.signal,
                "where": where,
                "channels": stream.names,
                "rate": traces.rate if traces else 0,
                "inputRate": stream.rate,
                "traces": [trace._asdict() for trace in traces.traces] if traces else [],
                "hasBeats": not traces or bool(traces.signal),
                "maps": stream.maps,
                "hasGain": stream.has_gain,
                "faintDbfs": stream.faint_dbfs,
                "history": HISTORY_S,
                "longestName": LONGEST_NAME,
            }
            self._feed.publish("stream", description)
            if traces:
                self._feed.samples = traces.history
                self._analyst = threading.Thread(target=self._analyse, args=[traces], daemon=True)
                self._analyst.start()
        if self._browser:
            self._show_in_browser()

    def add(self, block: Block) -> None:
        """Take a new stretch of the signal, or an event."""
        if self._failure:
            return
        with self._never_failing():
            if block.event:
                kept = [beat for beat in self._beats if beat.time_s > block.start_s - HISTORY_S]
                self._show_beats(sorted([*kept, Beat(round(block.start_s, 3), block.event)]))
            elif self._traces and len(block.samples):
                self._traces.add(block.samples)
                self._feed.changed()

    def update(self, status: Mapping[str, Any], gaps: Sequence[Gap]) -> float | None:
        """Take the fields of the recorder's `Status`, and the recent gaps. Gives the rate on show."""
        with self._never_failing():
            now_s = status["duration_s"]
            if now_s < self._duration_s:
                self._forget_after(now_s)
            self._duration_s = now_s
            self._show_gaps(gaps)
            traces = None if status["silent"] else self._traces
            levels = traces.levels(self._gaps) if traces else {"level": None, "clipping": []}
            self._level = levels["level"]
            if status["silent"] or (traces and traces.recent.end and levels["level"] is None):
                self._heart = Heart(reason="gap")
            elif not self._traces:
                beating = any(beat.time_s > now_s - _NO_BEAT_S for beat in self._beats[-1:])
                self._heart = (
                    Heart(status["heart_rate_bpm"], None, "") if beating else Heart(reason="no heartbeat")
                )
            heart = self._heart
            if not self._trend or int(now_s) > self._trend[-1][0]:
                self._trend.append((int(now_s), heart.bpm and round(heart.bpm, 1)))
                self._feed.publish("trend", list(self._trend))
            shown = {
                "duration": now_s,
                "silent": status["silent"],
                "silentFor": status["silent_s"],
                "notices": [*status["notices"], *filter(None, [self._failure])],
            }
            self._feed.publish("status", shown | levels | heart._asdict() | self._link(status))
        return self._heart.bpm

    def stopped(self) -> None:
        """The capture is complete, and is being decoded."""
        self._over.set()
        self._feed.publish("stopped", True)

    def finish(self, headline: str, report: Path | None) -> None:
        """Lead the pages to the report or, if there is none, show the `headline`."""
        if report:
            self._server.offer_report(report)
        self._feed.publish("ended", {"message": headline, "report": bool(report)})

    def linger(self) -> None:
        """After the page's Stop button, keep serving while the report is open, so that it can be reloaded."""
        if not self._stopped_by_button:
            return
        deadline = time.monotonic() + _LINGER_S
        while self._server.report_is_coming and time.monotonic() < deadline:
            time.sleep(_POLL_S)
        if self._server.report_is_open:
            notice("The report is open in your browser; close it, or press Ctrl-C, to end this command")
        while self._server.report_is_open:
            time.sleep(_POLL_S)

    def _serve(self, port: int) -> "Server":
        from .server import Server  # aiohttp is slow to import

        return Server(self._feed, self._obey, port)

    def _show_in_browser(self) -> None:
        threading.Thread(target=_open_browser, args=[self.url], daemon=True).start()

    def _close(self, message: str) -> None:
        if self._closed:
            return
        self._closed = True
        self._over.set()
        if self._analyst:
            self._analyst.join()
        if "ended" not in self._feed.topics:
            self.finish(message, None)
        self._server.close(_LINGER_S)

    @contextlib.contextmanager
    def _never_failing(self) -> Iterator[None]:
        """The recording comes first, so a fault in the scope is only reported."""
        try:
            yield
        except Exception as error:
            log.debug("The scope's fault:", exc_info=error)
            if not self._failure:
                self._failure = f"The scope has failed ({error!r}). The recording goes on."
                warn(self._failure)
            self._heart = Heart(reason="scope failed")

    def _forget_after(self, now_s: float) -> None:
        """The time goes back when a silence turns out to have lost nothing, as a virtual board's sleep."""
        while self._trend and self._trend[-1][0] > now_s:
            self._trend.pop()
        while self._losses and self._losses[-1][0] > now_s:
            self._losses.pop()

    def _link(self, status: Mapping[str, Any]) -> dict[str, Any]:
        """The share of the time that is lost, what the link has lost lately, and whether it is up."""
        now_s = status["duration_s"]
        lost_s = status["lost_s"]
        self._losses.append((now_s, lost_s))
        while self._losses[0][0] < now_s - _HEALTH_S:
            self._losses.popleft()
        since_s, before_s = self._losses[0]
        link = [gap for gap in self._gaps if gap.cause.partition(":")[0] in _LINK_CAUSES]
        in_link_gaps = covered([(gap.start_s, gap.end_s) for gap in link], since_s, now_s)
        in_gaps = covered([(gap.start_s, gap.end_s) for gap in self._gaps], since_s, now_s)
        # Words that a receiver has patched count as lost, though they lie in no gap.
        patched_s = max(lost_s - before_s - in_gaps, 0)
        return {
            "loss": float(f"{lost_s / (now_s or 1):.3g}"),  # the least loss must not round to none
            "recentLoss": round(min((in_link_gaps + patched_s) / (now_s - since_s or 1), 1), 5),
            "linked": not status["silent"] or all(gap.end_s < now_s - 0.3 for gap in link),
        }

    def _show_beats(self, beats: list[Beat]) -> None:
        self._beats = beats
        self._feed.publish("beats", beats)

    def _show_gaps(self, recent: Sequence[Gap]) -> None:
        """A recent gap may still grow, or get another cause; an older one stands."""
        oldest_s = self._duration_s - HISTORY_S
        settled_s = self._duration_s - _HEALTH_S
        fresh = [gap for gap in recent if gap.end_s > settled_s and gap.cause != PATCHED]
        self._gaps = [gap for gap in self._gaps if oldest_s < gap.end_s <= settled_s] + fresh
        longest = sorted(self._gaps, key=lambda gap: -gap.duration_s)[:_MOST_GAPS]
        self._feed.publish("gaps", [(round(g.start_s, 3), round(g.end_s, 3), g.cause) for g in longest])

    def _analyse(self, traces: Traces) -> None:
        """In a thread of its own, so that the samples never wait for it."""
        analysed = 0
        mapped_s = 0.0
        spent_s = 0.0
        with self._never_failing():
            while not self._over.wait(max(_ANALYSE_S, spent_s / _ANALYSIS_SHARE) - spent_s):
                if traces.recent.end == analysed:
                    continue
                analysed = traces.recent.end
                began = time.thread_time()
                if traces.signal:
                    beats, self._heart = find_beats(traces, self._stream, self._gaps, self._beats)
                    self._show_beats(beats)
                if self._stream.maps and analysed / traces.rate > mapped_s + 0.9 * _MAP_EVERY_S:
                    mapped_s = analysed / traces.rate
                    self._feed.publish("map", find_map(traces, self._search))
                spent_s = time.thread_time() - began

    def _obey(self, command: dict[str, Any]) -> None:
        if not self._recorder:
            raise HeartwireError("the recording has not begun")
        stop, mark = self._recorder
        match command:
            case {"stop": True}:
                self._stopped_by_button = True
                stop.set()
            case {"marker": str(name), "time": int(time_s) | float(time_s)}:
                # A page's clock runs a little ahead of the last status.
                if not 0 <= time_s <= self._duration_s + 2:
                    raise HeartwireError("the marker's time lies outside the recording")
                with self._marking:
                    marker = Marker(round(time_s, 3), marker_name(name) or f"Marker {len(self._markers) + 1}")
                    mark(marker)
                    self._markers = sorted([*self._markers, marker])
                    self._feed.publish("markers", self._markers)
            case _:
                raise HeartwireError("the scope does not know this command")


def _open_browser(url: str) -> None:
    """With no screen, `webbrowser` would start a text browser on the recorder's terminal."""
    has_screen = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"} & os.environ.keys()
    if not (has_screen and webbrowser.open(url)):
        warn("No browser could be opened; open the address above yourself")
