"""`heartwire listen`: in Chromium with a recording as its microphone, and against a stand-in for its page."""

import asyncio
import json
import queue
import shutil
import struct
import time
import webbrowser
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import aiohttp
import numpy as np
import pytest
import soundfile
from _waiting import wait_until
from scipy import signal

from heartwire.cli import main
from heartwire.host.files import open_signal
from heartwire.host.scope import ListeningScope, server, uploads
from heartwire.model.world.heartbeat import synthesize
from heartwire.systems import listening

AWKWARD = '=<img src=x onerror="document.title=1"> 心'
OFF = dict.fromkeys(["echoCancellation", "noiseSuppression", "autoGainControl", "voiceIsolation"], False)
RATE = 8000
#: Slows the drawing, which is most of the cost, and notes each piece of advice.
PREPARE = """window.requestAnimationFrame = (draw) => setTimeout(() => draw(performance.now()), 500);
window.advised = new Set();
setInterval(() => advised.add(document.getElementById("advice")?.textContent), 100);"""
DROP = """([name, text]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([text], name));
  document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""
#: Runs the audio thread's script on blocks of these levels, and gives each piece's first frame and length.
CAPTURED = """([script, levels]) => {
  const pieces = [];
  const post = (piece) => pieces.push([new Float64Array(piece, 0, 1)[0], (piece.byteLength - 16) / 4]);
  window.AudioWorkletProcessor = class { port = { postMessage: post }; };
  let capture;
  new Function("registerProcessor", script)((_, Capture) => { capture = new Capture(); });
  levels.forEach((level, n) => {
    window.currentFrame = 128 * n;
    capture.process([level === null ? [] : [new Float32Array(128).fill(level)]]);
  });
  capture.flush();
  return pieces;
}"""


@pytest.fixture
def command(tmp_path, monkeypatch):
    """The command, in a thread. It gives the page's `url`, the output `folder`, and in the end its `code`."""
    opened = queue.SimpleQueue()
    interrupts = []
    usual = ListeningScope.next_arrival

    def next_arrival(*arguments):
        if interrupts:
            raise interrupts.pop()
        return usual(*arguments)

    monkeypatch.setenv("DISPLAY", ":0")
    monkeypatch.setattr(webbrowser, "open", lambda url: opened.put(url) or True)
    monkeypatch.setattr(ListeningScope, "next_arrival", next_arrival)
    monkeypatch.setattr(server, "_RELOAD_S", 1.0)
    with ThreadPoolExecutor(1) as worker:
        done = worker.submit(main, ["listen", "-o", str(tmp_path / "out")])
        try:
            yield SimpleNamespace(
                url=opened.get(timeout=120),
                folder=tmp_path / "out",
                code=lambda: done.result(120),
                ctrl_c=lambda: interrupts.append(KeyboardInterrupt()),
            )
        finally:
            interrupts.append(KeyboardInterrupt())


def until(page, condition):
    return page.wait_for_function(f"() => {condition}", polling=200).json_value()


def test_from_a_dropped_file_and_a_microphone_to_their_reports(command, tmp_path, monkeypatch):
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not on PATH")
    monkeypatch.setattr(server, "_RELOAD_S", 3.0)
    heart = synthesize(60, rate=RATE, noise=0.1)
    played = 0.4 * heart.chest / np.abs(heart.chest).max()
    soundfile.write(tmp_path / "heart.wav", played, RATE)
    fake = ["--use-fake-ui-for-media-stream", "--use-fake-device-for-media-stream"]
    fake.append(f"--use-file-for-fake-audio-capture={tmp_path / 'heart.wav'}")
    problems = []
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=fake)
        page = browser.new_page(viewport={"width": 1000, "height": 600})
        page.set_default_timeout(120_000)
        page.add_init_script(PREPARE)
        page.on("pageerror", lambda error: problems.append(error))
        own = ("blob:", "data:", command.url.partition("?")[0])
        page.on("request", lambda request: request.url.startswith(own) or problems.append(request.url))

        # Zeros that cut a sound off are left out, and so is a block with no input. Quiet zeros are sound.
        script = (server.ASSETS / "capture.js").read_text()
        levels = [0, 0.1, 0, 0, 0.1, None, 1e-5, 0]
        assert page.evaluate(CAPTURED, [script, levels]) == [[0, 256], [512, 128], [768, 256]]

        page.goto(command.url)
        page.evaluate(DROP, ["<b>ecg.txt", "\n".join(map(str, synthesize(12, rate=250).ecg))])
        page.fill("#file-rate", "250")
        page.click("text=Try again")
        assert float(page.inner_text("#bpm")) == pytest.approx(72, abs=3)
        page.click("#served a")

        page.select_option("#input", label="Fake Audio Input 2")
        page.click("#start")
        until(page, "view.store?.newest > 6 && byId('advice').textContent.includes('That is your heart')")
        assert until(page, "Number(document.querySelector('#rate .value').textContent)") == pytest.approx(
            72, abs=5
        )
        assert {label for _, label, _ in page.evaluate("view.store.topics.beats")} == {"S1", "S2"}
        assert any("bare skin" in (advice or "") for advice in page.evaluate("[...advised]"))
        assert page.inner_text("#notices") == ""  # so the browser says that its processing is off

        # The audio engine stalls, and then the user changes to another input.
        stalled_s = page.evaluate("microphone.context.suspend().then(() => view.live.newest)")
        until(page, "byId('alarm').textContent.includes('Microphone silent')")
        page.select_option("#input", label="Fake Audio Input 1")
        until(page, f"!view.store.topics.status.silent && view.store.newest > {stalled_s + 2}")
        page.click("#stop")
        page.wait_for_url("**/report?token=*")
        wait_until(lambda: (command.folder / "report.html").exists())
        page.reload()
        assert float(page.inner_text("#bpm")) == pytest.approx(72, abs=3)
        assert "lost audio" in page.inner_text("main") and "report.html" in page.inner_text("#served")
        browser.close()
    assert command.code() == 0 and not problems

    summary = json.loads((command.folder / "summary.json").read_text())
    assert summary["microphones"] == ["Fake Audio Input 2", "Fake Audio Input 1"]
    with open_signal(command.folder) as recording:
        assert any(gap.duration_s > 1 and gap.start_s < stalled_s + 1 < gap.end_s for gap in recording.gaps)
        heard = signal.resample_poly(
            recording.read(0, 6 * int(recording.rate))[:, 0], RATE, int(recording.rate)
        )
    # Voice processing would change the sounds' shape and size. A busy machine may break up some of them.
    errors = []
    for piece in heard.reshape(6, RATE):
        start = signal.correlate(played[: 20 * RATE], piece, "valid").argmax()
        errors.append(np.std(piece - played[start : start + RATE]) / np.std(played))
    assert min(errors) < 0.1


def talk(conversation):
    async def run():
        async with aiohttp.ClientSession() as session:
            return await conversation(session)

    return asyncio.run(asyncio.wait_for(run(), 120))


def at(command, path):
    return command.url.replace("/?", f"{path}?")


def post(command, files, query="", **options):
    """The status and the answer for a drop of `files`, which are names with their contents."""

    async def conversation(session):
        form = aiohttp.FormData(quote_fields=False)
        for name, content in files:
            form.add_field("file", content, filename=name)
        async with session.post(at(command, "/files") + query, data=form, **options) as answer:
            return answer.status, await answer.text()

    return talk(conversation)


def message(first, samples):
    captured_s = 1.8e9 + (first + len(samples)) / RATE
    return struct.pack("<dd", first, captured_s) + np.asarray(samples, "<f4").tobytes()


def test_the_new_addresses_have_the_scopes_guards(command):
    async def statuses(session):
        found = []
        for method, path in (
            ("GET", "/capture.js"),
            ("GET", "/microphone"),
            ("GET", "/reading"),
            ("POST", "/files"),
        ):
            url = at(command, path)
            requests = [
                (url[:-1], {}),
                (url, {"Origin": "http://other.example"}),
                (url, {"Host": "other.example"}),
            ]
            for address, headers in requests:
                async with session.request(method, address, headers=headers) as answer:
                    found.append(answer.status)
        return found

    assert command.url.startswith("http://127.0.0.1:") and set(talk(statuses)) == {403}
    command.ctrl_c()
    assert command.code() == 0 and not command.folder.exists()


def test_each_drop_gets_a_folder_or_a_reason(command, examples_folder, monkeypatch):
    record = [(name, Path(name).read_bytes()) for name in ("ecg.dat", "ecg.hea")]
    sound = Path("recording.wav").read_bytes()
    for files, folder in (
        (record, "ecg"),
        (record, "ecg-2"),
        ([("../../report.html.wav", sound)], "report_html"),
    ):
        assert post(command, files)[0] == 200
        summary = json.loads((command.folder / folder / "summary.json").read_text())
        assert summary["heart_rate_bpm"] == pytest.approx(72, abs=4)
        assert Path(summary["input"]).parent == command.folder / folder / "input"

    elsewhere = record[1][1].replace(b"ecg.dat", str(Path("ecg.dat").absolute()).encode())
    for files, query, reason in [
        ([("notes.wav", b"")], "", '"notes.wav is empty'),
        (record[1:], "", '"ecg.hea needs its signal file ecg.dat'),
        ([("ecg.hea", elsewhere)], "", "names a file in another folder"),
        ([("a.wav", sound), ("b.wav", sound)], "", "one recording at a time"),
        ([("a.wav", sound), ("b/a.wav", sound)], "", "two of the files"),
        ([("..", sound)], "", "needs a name"),
        ([("a.txt", b"1\n2\n")], "&rate=fast", "must be a number"),
        ([("a.txt", b"1\n2\n")], "&rate=nan", "rate must be"),
        ([], "", "no file"),
    ]:
        status, answer = post(command, files, query)
        assert status == 422 and reason in answer
    monkeypatch.setattr(uploads, "LARGEST_UPLOAD", len(sound) - 1)
    for chunked in None, True:  # with a stated length, and without
        assert post(command, [("a.wav", sound)], chunked=chunked)[0] == 413
    assert sorted(path.name for path in command.folder.iterdir()) == ["ecg", "ecg-2", "report_html"]


@pytest.mark.parametrize("ending", ["stop", "sleep"])
def test_the_files_hold_what_was_sent_and_list_what_was_not(command, ending):
    sound = 0.2 * synthesize(8, rate=RATE).chest.astype("<f4")
    processing = OFF | {"noiseSuppression": True} if ending == "stop" else {"echoCancellation": False}
    hello = {"name": AWKWARD, "rate": RATE, "processing": processing}

    async def conversation(session):
        async with session.ws_connect(at(command, "/microphone")) as microphone:
            await microphone.send_json(hello)
            for first in range(0, len(sound), 2000):
                if first != 4000:
                    await microphone.send_bytes(message(first, sound[first : first + 2000]))
            while not (command.folder / "gaps.csv").exists():
                await asyncio.sleep(0.02)
            for wrong, reason in (hello, "another tab"), ({"rate": 0}, "did not describe"):
                async with session.ws_connect(at(command, "/microphone")) as second:
                    await second.send_json(wrong)
                    assert reason in await second.receive_str()
            async with session.post(at(command, "/files")) as answer:
                assert answer.status == 409
            if ending == "sleep":
                await microphone.send_bytes(message(8 * 3600 * RATE, sound[:2000]))
                return
            await microphone.send_bytes(b"noise")
            assert "not audio" in await microphone.receive_str()
        async with session.ws_connect(at(command, "/live")) as page:
            await page.send_json({"marker": "Apex", "time": 1})
            await page.send_json({"stop": True})

    talk(conversation)
    assert command.code() == 0
    with open_signal(command.folder) as recording:
        sound[4000:6000] = 0
        assert np.allclose(recording.read(0, len(sound))[:, 0], sound.clip(-1, 1), atol=2e-7)
        assert recording.gaps[0] == (0.5, 0.25, "lost audio") and recording.duration < 120
        assert recording.markers == ([(1, "Apex")] if ending == "stop" else [])
        assert abs(recording.start.timestamp() - time.time()) < 600
    notices = " ".join(json.loads((command.folder / "summary.json").read_text())["notices"])
    if ending == "stop":
        assert "could not switch off its noise suppression." in notices
    else:
        assert "does not say if its noise suppression" in notices and "No audio came" in notices
    report = (command.folder / "report.html").read_text()
    assert "Voice processing" in report and "心" in report and "<img src=x" not in report
    assert main(["listen", "-o", str(command.folder)]) == 1


def test_a_page_that_is_closed_ends_the_recording(command, monkeypatch):
    monkeypatch.setattr(listening, "_PATIENCE_S", 1.1)

    async def conversation(session):
        async with session.ws_connect(at(command, "/microphone")) as microphone:
            await microphone.send_json({"name": "", "rate": RATE, "processing": OFF})
            await microphone.send_bytes(message(0, [np.nan, np.inf, 0.5]))

    talk(conversation)
    assert command.code() == 0
    assert soundfile.read(command.folder / "signal.wav")[0] == pytest.approx([0, 1, 0.5], abs=1e-6)
    assert json.loads((command.folder / "summary.json").read_text())["heart_rate_bpm"] is None
