"""How soon the scope shows a sample and a beat, and what that costs: `./run bench scope [SYSTEM...]`."""

import os
import shutil
import socket
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from playwright.sync_api import sync_playwright

from heartwire.host.capture import CaptureDecoder
from heartwire.host.systems.sink import Block
from heartwire.host.virtual_port import VirtualPort
from heartwire.systems import SYSTEMS, emulate

from ._common import publish_rows
from ._live import recorder

#: The seconds that are recorded.
_LENGTH_S = 40
#: The first seconds, which do not count because a detector is still finding the rhythm.
_START_S = 6
_PAGES = 5
#: Notes what each drawing holds, and the start of the next frame, by when the browser has put it on screen.
_WATCH = """() => {
  const draw = panes.draw;
  window.drawn = [];
  panes.draw = function () {
    draw.call(this);
    const { newest, stream, topics } = view.store, [start, end] = view.range;
    const delay = Math.max(0, ...stream.traces.map((trace) => trace.delay));
    const beats = topics.beats.filter(([time, label]) => isBeat(label) && time >= start && time <= end);
    const shown = [Math.min(newest - delay, end), beats.map(([time]) => time)];
    requestAnimationFrame(() => drawn.push([Date.now() / 1000, ...shown]));
  };
}"""


def _measure(name: str, browser: Any, folder: Path) -> list[str]:
    """The board's bytes pass through this process, which notes when it hands each piece to the recorder."""
    port = VirtualPort()
    pieces = list[tuple[float, bytes]]()
    with emulate(name, engine="model") as board, recorder(port.name, folder) as recording:
        page = browser.new_page(viewport={"width": 1280, "height": 900})
        page.goto(recording.url)
        page.evaluate(_WATCH)
        for _ in range(_PAGES - 1):
            recording.add_reader()
        while not port.has_reader():
            time.sleep(0.01)
        with socket.create_connection(("127.0.0.1", int(board.port.rpartition(":")[2]))) as cable:
            began = time.time()
            cpu_s = recording.cpu_s
            while time.time() < began + _LENGTH_S:
                data = cable.recv(1 << 16)
                pieces.append((time.time(), data))
                port.send(data)
        share = (recording.cpu_s - cpu_s) / _LENGTH_S
        load = f"{os.getloadavg()[0]:.1f}"
        drawn = page.evaluate("drawn")
        page.close()
    port.unplug()
    whole = (folder / "capture.bin").read_bytes() == b"".join(data for _, data in pieces)

    samples_ms = 1000 * _sample_delays(pieces, drawn)
    beats_s = _beat_delays(began, drawn)
    shown = f"{np.median(samples_ms):.0f}, {samples_ms.max():.0f}" if len(samples_ms) else "sends none"
    frames = f"{len(drawn) / _LENGTH_S:.0f}"
    beats = f"{np.median(beats_s):.2f}, {beats_s.max():.2f}"
    return [f"`{name}`", shown, beats, frames, f"{share:.2f}", "yes" if whole else "no", load]


def _sample_delays(pieces: list[tuple[float, bytes]], drawn: list[Any]) -> np.ndarray:
    """For the first sample of each packet, the time from the end of the packet before it to the screen."""
    blocks: list[Block] = []
    firsts: list[tuple[float, float]] = []
    decoder = CaptureDecoder(None, on_block=blocks.append)
    before = None
    for arrived, data in pieces:
        decoder.feed(data)
        if blocks and not blocks[0].event:
            if before:
                firsts.append((before, blocks[0].start_s))
            before = arrived
        blocks.clear()
    when, newest_s = np.array([frame[:2] for frame in drawn]).T
    frames = [(arrived, newest_s.searchsorted(start_s, "right")) for arrived, start_s in firsts]
    return np.array([when[frame] - arrived for arrived, frame in frames if frame < len(when)])


def _beat_delays(began: float, drawn: list[Any]) -> np.ndarray:
    """For each beat, the time from its centre at the sensor to the screen."""
    first_seen: dict[float, float] = {}
    for when, _, times in drawn:
        for time_s in times:
            if all(abs(time_s - known) > 0.15 for known in first_seen):
                first_seen[time_s] = when
    return np.array([when - began - time_s for time_s, when in first_seen.items() if time_s > _START_S])


def main() -> None:
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        names = sys.argv[1:] or [name for name in SYSTEMS if SYSTEMS[name].sink]
        rows = [_measure(name, browser, Path(folder, name)) for name in names]
    header = ["System", "Sample, ms: median, worst", "Beat, s: median, worst", "Frames a second"]
    publish_rows(
        "validation/recording.md", "scope", [*header, "Share of a core", "Every byte kept", "Load"], rows
    )
