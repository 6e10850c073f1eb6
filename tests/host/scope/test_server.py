"""The scope's server with no browser: its guards, and that the recording comes first."""

import asyncio
import contextlib
import http.client
import json
import socket
import threading
import webbrowser
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import aiohttp
import numpy as np
import pytest
from _streams import pcg_stream, random_codes
from _waiting import wait_until

from heartwire.host.files import Gap
from heartwire.host.scope import server
from heartwire.host.scope.findings import Beat, merged
from heartwire.host.scope.ring import Ring
from heartwire.host.scope.traces import Stream, Traces
from heartwire.host.virtual_port import VirtualPort
from heartwire.support.errors import ParameterError
from heartwire.systems import Scope, record

UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "MDEyMzQ1Njc4OWFiY2RlZg==",
}


@pytest.fixture(scope="module")
def stream():
    return pcg_stream(random_codes(40))


def ask(url, target, headers=()):
    """A connection that has made one request, and the head of the answer."""
    connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=60)
    connection.request("GET", target, headers=dict(headers))
    return connection, connection.getresponse()


def converse(url, *commands, until):
    """Send commands as a page does, once the recording has begun; gives the messages up to topic `until`."""

    async def talk():
        heard = []
        async with (
            aiohttp.ClientSession() as session,
            session.ws_connect(url.replace("/?", "/live?")) as page,
        ):
            async for message in page:
                if message.type == aiohttp.WSMsgType.TEXT:
                    heard.append(tuple(json.loads(message.data).values()))
                    for command in commands if heard[-1][0] == "stream" else ():
                        await page.send_str(command if isinstance(command, str) else json.dumps(command))
                    if heard[-1][0] == until:
                        return heard

    return asyncio.run(asyncio.wait_for(talk(), 60))


@contextlib.contextmanager
def recording(folder, scope):
    """Gives a function that sends bytes and waits until they are saved, and the recording's future."""
    port = VirtualPort()
    stop = threading.Event()
    capture = folder / "capture.bin"
    total = 0

    def send(data):
        nonlocal total
        total += len(data)
        port.send(data)
        wait_until(lambda: capture.exists() and capture.stat().st_size == total)

    with ThreadPoolExecutor(1) as worker:
        done = worker.submit(record, port.name, output=folder, scope=scope, stop=stop, analysis=False)
        try:
            wait_until(port.has_reader)
            yield send, done
        finally:
            stop.set()
            port.unplug()


def test_every_request_needs_the_token_and_the_right_host_and_origin():
    with Scope() as scope:
        parts = urlsplit(scope.url)
        assert parts.hostname == "127.0.0.1" and len(parts.query) > 28

        def status(target, **headers):
            connection, answer = ask(scope.url, target, headers | (UPGRADE if "live" in target else {}))
            with contextlib.closing(connection), answer:
                return answer.status

        for path, allowed in {"/": 200, "/live": 101, "/report": 404, "/other": 404}.items():
            target = f"{path}?{parts.query}"
            assert status(target) == status(target, Origin=f"http://{parts.netloc}") == allowed
            for query in "", "?token=", f"?{parts.query[:-1]}", "?token=%E5%BF%83%FF":
                assert status(path + query) == 403
            for host in f"rebound.example:{parts.port}", f"localhost:{parts.port}", "127.0.0.1":
                assert status(target, Host=host) == 403
            for origin in "null", "http://other.example", f"http://127.0.0.1:{parts.port + 1}":
                assert status(target, Origin=origin) == 403
        connection, answer = ask(scope.url, f"/?{parts.query}")
        with contextlib.closing(connection):
            assert "default-src 'none'" in answer.headers["Content-Security-Policy"]
            assert b"http" not in answer.read()  # nothing is fetched from anywhere


def test_a_busy_port_is_no_failure(caplog):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        number = taken.getsockname()[1]
        with Scope(number) as scope:
            assert urlsplit(scope.url).port != number and "is busy" in caplog.text
    with Scope(number) as scope:
        assert urlsplit(scope.url).port == number


def test_the_capture_is_the_same_whatever_the_pages_do(stream, tmp_path):
    pieces = [stream[at : at + 20_000] for at in range(0, len(stream), 20_000)]
    with recording(tmp_path / "alone", None) as (send, alone):
        for piece in pieces:
            send(piece)
    with Scope() as scope, contextlib.ExitStack() as pages:
        target = f"/live?{urlsplit(scope.url).query}"
        # These five never read, so the server's buffers for them fill.
        for _ in range(5):
            pages.enter_context(contextlib.closing(ask(scope.url, target, UPGRADE)[0]))
        with recording(tmp_path / "watched", scope) as (send, watched):
            for piece in pieces:
                send(piece)
                ask(scope.url, target, UPGRADE)[0].close()  # a page that is closed or reloaded
            assert converse(scope.url, until="status")[0][0] == "stream"
    for name in "alone", "watched":
        assert (tmp_path / name / "capture.bin").read_bytes() == stream
    assert np.array_equal(alone.result().signal.read(0, 80_000), watched.result().signal.read(0, 80_000))


def test_bad_commands_are_refused_and_good_ones_saved_at_once(stream, tmp_path):
    bad = ["{", "[" * 2000, [], {"stop": "yes"}, {"marker": 1, "time": 1}, {"marker": "x"}]
    bad += [{"marker": "x", "time": time} for time in (-1, 1e6, float("nan"), 10**400, "1")]
    with Scope() as scope, recording(tmp_path, scope) as (send, done):
        send(stream[:20_000])
        heard = converse(scope.url, *bad, {"marker": "a\n\ud800b" + "c" * 99, "time": 1}, until="markers")
        assert [topic for topic, _ in heard].count("refused") == len(bad)
        assert '"marker": "a bccc' in (tmp_path / "capture.log").read_text()
        converse(scope.url, {"stop": True}, until="ended")
        assert done.result().markers == [(1, "a b" + "c" * 57)]
        with pytest.raises(ParameterError, match="one recording"):
            record("unused", scope=scope)


def test_a_fault_in_the_scope_does_not_end_the_recording(stream, tmp_path, monkeypatch, caplog):
    with Scope() as scope, recording(tmp_path, scope) as (send, done):
        monkeypatch.setattr(Traces, "add", lambda *_: 1 / 0)
        send(stream[:20_000])
        wait_until(lambda: "The recording goes on" in caplog.text)
        send(stream[20_000:40_000])
    assert done.result().signal.duration > 4


def test_the_live_demo_prints_and_opens_its_address_and_replaces_itself(heartwire, tmp_path, monkeypatch):
    def visit(url):
        opened.append(url)
        return converse(
            url, {"marker": "Here", "time": 0} if len(opened) == 1 else [], {"stop": True}, until="ended"
        )

    opened = []
    monkeypatch.setenv("DISPLAY", ":0")
    monkeypatch.setattr(webbrowser, "open", visit)
    for has_markers in True, False:
        done = heartwire("demo", "--live", "--engine", "model", "--no-report", "-o", tmp_path)
        assert done.code == 0 and done.out.splitlines()[0] == opened[-1]
        assert (tmp_path / "markers.csv").exists() == has_markers


def test_after_stop_the_command_serves_its_report_until_that_is_closed(heartwire, tmp_path, monkeypatch):
    async def read(url):
        statuses = []
        async with aiohttp.ClientSession() as session, session.ws_connect(url.replace("/?", "/reading?")):
            await asyncio.to_thread(converse, url, {"stop": True}, until="ended")
            for _ in range(2):
                async with session.get(url.replace("/?", "/report?")) as report:
                    statuses.append((report.status, str(tmp_path / "report.html") in await report.text()))
                await asyncio.sleep(3 * server._RELOAD_S)
        return statuses

    with ThreadPoolExecutor(1) as reader:
        readings = []
        monkeypatch.setenv("DISPLAY", ":0")
        monkeypatch.setattr(server, "_RELOAD_S", 0.1)
        monkeypatch.setattr(
            webbrowser, "open", lambda url: [readings.append(reader.submit(asyncio.run, read(url)))]
        )
        assert heartwire("demo", "--live", "-o", tmp_path).code == 0
        assert readings[0].result() == [(200, True)] * 2


def test_the_live_demo_takes_a_file_of_either_signal_and_spares_it(heartwire, examples_folder, monkeypatch):
    monkeypatch.setenv("DISPLAY", ":0")
    monkeypatch.setattr(webbrowser, "open", lambda url: converse(url, {"stop": True}, until="ended"))
    for name, system in ("recording.wav", "pcg"), ("ecg.hea", "ecg"):
        assert heartwire("demo", "--live", name, "--no-report").code == 0
        summary = json.loads((examples_folder / "heartwire-demo/summary.json").read_text())
        assert (summary["system"], summary["input"]) == (system, f"demo of {name}")
    done = heartwire("demo", "--live", "heartwire-demo/signal.wav")
    assert done.code == 1 and "choose another -o" in done.err
    assert "takes an INPUT" in heartwire("demo", "--channel", "0").err


def test_the_options_of_the_page_need_the_page(heartwire, tmp_path):
    for arguments in ("record", "--depth", 40), ("record", "--no-browser"), ("demo", "--scope-port", 0):
        done = heartwire(*arguments, "-o", tmp_path)
        assert done.code == 2 and f"{arguments[1]} is for the live page" in done.err


def test_an_electrode_that_is_off_is_no_clipping_and_has_no_level():
    traces = Traces(Stream(system="", signal="ecg", rate=500, names=("ecg",)))
    traces.add(np.full((500, 1), 0.25))
    traces.add(np.ones((400, 1)))
    assert (
        traces.levels([]) == traces.levels([Gap(1, 0.8, "saturation")]) == {"level": 1, "clipping": ["ecg"]}
    )
    assert traces.levels([Gap(1, 0.8, "lead-off")]) == {"level": None, "clipping": []}
    traces.add(np.full((100, 1), 0.5))
    assert traces.levels([Gap(1, 0.79, "lead-off")]) == {"level": 0.5, "clipping": []}


def test_a_beat_that_a_later_analysis_moves_is_not_shown_twice():
    settled = [Beat(0.8, "S1"), Beat(2.0, "S1"), Beat(2.3, "S2"), Beat(3.0, "S1"), Beat(5.0, "S1")]
    fresh = [Beat(1.2, "S1"), Beat(2.02, "S1"), Beat(2.4, "S1"), Beat(3.35, "S1"), Beat(7.0, "S1")]
    assert [beat.time_s for beat in merged(settled, fresh, 1)] == [0.8, 1.2, 2.0, 2.3, 3.35, 5.0, 7.0]


def test_the_ring_keeps_only_the_newest_frames():
    ring = Ring(5, 1)
    frames = np.arange(20.0)[:, None]
    for start, stop in (0, 3), (3, 7), (7, 20):
        ring.add(frames[start:stop])
        first, kept = ring.since(2)
        assert first == max(stop - 5, 2) and np.array_equal(kept, frames[first:stop])


def test_the_traces_do_not_depend_on_where_the_blocks_are_cut():
    stream = Stream(system="", signal=None, rate=40_000, names=("chest", "ambient"))
    sound = np.random.default_rng(0).normal(0, 0.1, (20_000, 2))
    whole = Traces(stream)
    cut = Traces(stream)
    whole.add(sound)
    for block in np.split(sound, [1, 2, 3, 700, 7001]):
        cut.add(block)
    assert whole.history.end == 4000
    assert np.allclose(whole.history.since(0)[1], cut.history.since(0)[1], atol=1e-4)
