"""The live page in Chromium, against the virtual board.

Nothing here is timed: each step waits for a state that lasts until the test itself ends it. A busy machine
makes the receiver seem silent for a moment, so all that must hold together is awaited together.
"""

import contextlib
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
from _waiting import wait_until

from heartwire.host.systems.pcg import PcgSink
from heartwire.model.world.heartbeat import synthesize
from heartwire.model.world.radio import Faults
from heartwire.systems import SYSTEMS, Scope, emulate, record

AWKWARD = '=<img src=x onerror="document.title=1"> 心'
#: The share of each canvas in sight, within its axes, that is darker than the grid and the gaps.
INKED = """() => Object.fromEntries([...document.querySelectorAll("canvas")].flatMap((c) => {
  if (!c.offsetWidth) return [];
  const axis = c.matches("#panes :not(:last-child)") ? 6 : 24;
  const { data } = c.getContext("2d").getImageData(54, 0, c.width, c.height - axis);
  let count = 0;
  for (let i = 0; i < data.length; i += 4) count += data[i + 3] > 100 && data[i + 1] < 170;
  return [[c.id, 4 * count / data.length]];
}))"""
#: Slows the drawing, which is most of the cost, and keeps all that the page hands to the loudspeaker.
PREPARE = """window.requestAnimationFrame = (draw) => setTimeout(() => draw(performance.now()), 400);
window.played = [];
const start = AudioBufferSourceNode.prototype.start;
AudioBufferSourceNode.prototype.start = function (when) {
  played.push(...this.buffer.getChannelData(0));
  start.call(this, when);
};"""
#: Draws the page for every subset of the topics that may have arrived, with and without the samples.
PARTLY_TOLD = """() => {
  const told = view.live, names = Object.keys(new Store(told.stream).topics);
  for (let chosen = 0; chosen < 2 << names.length; chosen++) {
    view.open(told.stream);
    if (chosen >> names.length) Object.assign(view.live, told, { topics: view.live.topics });
    names.forEach((name, n) => { if (chosen >> n & 1) view.live.topics[name] = told.topics[name]; });
    panes.draw(), sides.drawOverview(), sides.drawTrend(), sides.drawMap();
  }
  view.live = view.store = told;
  return names;
}"""


@pytest.fixture
def live(browser, tmp_path):
    """Records a virtual board with its page open. A page's error, or a request elsewhere, fails the test."""
    problems = []
    with contextlib.ExitStack() as stack:

        def start(system, *input, report=False, **options):
            board = stack.enter_context(emulate(system, *input, engine="model", **options))
            scope = stack.enter_context(Scope())
            stop = threading.Event()
            page = browser.new_page(viewport={"width": 1000, "height": 600})
            page.set_default_timeout(60_000)
            page.add_init_script(PREPARE)
            page.on("pageerror", lambda error: problems.append(error))
            page.on("console", lambda message: message.type == "error" and problems.append(message.text))
            own = ("blob:", "data:", scope.url.partition("?")[0])
            page.on("request", lambda request: request.url.startswith(own) or problems.append(request.url))
            page.goto(scope.url)
            assert "Waiting" in page.inner_text("#alarm")
            worker = stack.enter_context(ThreadPoolExecutor(1))
            stack.callback(stop.set)
            stack.callback(page.close)
            done = worker.submit(
                record, board.port, output=tmp_path, scope=scope, stop=stop, analysis=report, report=report
            )
            return SimpleNamespace(board=board, page=page, result=done.result)

        yield start
    assert not problems


def until(page, condition):
    """The value of a script's expression, once it is true."""
    return page.wait_for_function(f"() => {condition}", polling=100).json_value()


def until_shown(page, texts):
    """Wait until every selector's element is visible and its text matches, all at the same moment."""
    shows = """(texts) => Object.entries(texts).every(([selector, pattern]) => {
      const element = document.querySelector(selector);
      return element.checkVisibility() && new RegExp(pattern).test(element.innerText);
    })"""
    page.wait_for_function(shows, arg=texts, polling=100)


def unplug(board, monkeypatch):
    """Pull the cable, and wait until the board has sent something into the void."""
    lost = threading.Event()
    usual = board._port.send
    board.unplug()
    monkeypatch.setattr(board._port, "send", lambda data: (usual(data), data and lost.set()))
    assert lost.wait(60)


@pytest.mark.parametrize("name", [*(name for name in SYSTEMS if SYSTEMS[name].sink), "flash8"])
def test_every_system_through_a_dropout_and_a_replug(live, outside_system, monkeypatch, tmp_path, name):
    system = SYSTEMS[name]
    run = live(name, faults=Faults(dropouts=[(4.5, 1.0)]) if system.chain.has_radio else None)
    page = run.page
    assert until(page, "Number(document.querySelector('#rate .value').textContent)") == pytest.approx(
        72, abs=5
    )
    until(page, "view.store.topics.beats.length > 5 && view.store.topics.trend.some(([, bpm]) => bpm)")
    stream = page.evaluate("view.store.stream")
    if stream["signal"] == "pcg" and stream["traces"]:
        until_shown(page, {"#murmur .value": "^(Absent|Unclear)$"})
    else:
        assert page.is_hidden("#murmur")
    if system.maps:
        first = until(page, "view.store.topics.map?.peaks.length === 2 && view.store.topics.map")
        assert np.allclose(sorted(first["peaks"]), [(-10, 16), (15, -12)], atol=2)
        until(page, f"view.store.topics.map.time > {first['time']}")
    page.click("#pause")
    until(page, "!view.stale && !sidesStale")
    inked = page.evaluate(INKED)
    panes = [f"trace-{n}" for n in range(len(stream["traces"]))] or ["events", "intervals"]
    panes += ["spectrogram"] * (bool(stream["traces"]) and stream["signal"] != "ecg") + ["map"] * system.maps
    assert set(inked) == {*panes, "overview", "trend"} and min(inked.values()) > 0
    page.click("#pause")

    if system.chain.has_radio:
        # A gap lies at the times of what was lost, and this sensor sends each sound late.
        end_s = 4.4 if name == "pulse" else 5.2
        until(page, f"view.store.topics.gaps.some(([a, b, why]) => a < 5 && b > {end_s} && why === 'link')")
    unplug(run.board, monkeypatch)
    blank = {"#rate .value": "^–$", "#level .value": "^–$"}
    until_shown(page, {"#alarm": "Receiver silent for", "#link .value": "^Down$", **blank})
    run.board.plug()
    wait_until(run.board._port.has_reader)
    saved = (capture := tmp_path / "capture.bin").stat().st_size
    wait_until(lambda: capture.stat().st_size > saved)
    page.wait_for_selector("#alarm", state="hidden")

    page.set_viewport_size({"width": 360, "height": 600})
    until(page, "byId('overview').width < 360")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.click("#stop")
    until(page, f"byId('alarm').textContent.includes('has ended{name}: ')")
    # A busy machine slows the virtual board's clock, and the replug then looks like a restart.
    summary = run.result().summary
    assert summary["packets_lost"] or summary["receiver_restarts"]


def test_looking_back_listening_and_marking_lead_to_the_report(live):
    heart = synthesize(30, noise=1.5)
    run = live("pcg", heart.stereo, rate=heart.rate, gain=1, report=True)
    page = run.page
    until(page, "view.store?.newest > 6 && view.store.topics.beats.length > 9")
    page.reload()  # the past comes back with it
    until(page, "view.store?.newest > 6 && view.store.topics.beats.length > 9")
    page.keyboard.press("Space")
    shown = page.evaluate("[...view.store.read(0, 2000, 4000)]")
    assert np.corrcoef(shown, heart.chest[2000:6000])[0, 1] > 0.99
    s1_s = [time for time, label, _ in page.evaluate("view.store.topics.beats") if label == "S1"]
    assert np.abs(np.subtract.outer(s1_s, heart.s1_s)).min(axis=1).max() < 0.05

    # Two seconds around 0:05 are played over and over, while the recording goes on.
    page.click("#zoom-in")
    page.click("#zoom-in")
    until(page, "!view.stale")
    box = page.locator("#overview").bounding_box()
    page.click("#overview", position={"x": 52 + (box["width"] - 58) * 5 / 60, "y": 20})
    start_s, end_s = page.evaluate("view.range")
    assert (start_s, end_s) == pytest.approx((4, 6), abs=0.1)
    page.click("#listen")

    def heard():
        page.evaluate("played.length = 0")
        samples = np.array(until(page, "played.length > 16000 && played.slice(0, 16000)"))
        power = np.abs(np.fft.rfft(samples)) ** 2
        quiet = np.median(np.abs(samples)) / np.abs(samples).max()
        return SimpleNamespace(hz=np.average(np.fft.rfftfreq(16_000, 1 / 8000), weights=power), noise=quiet)

    after = heard()
    page.click("text=Before denoising >> nth=-1")
    before = heard()
    page.uncheck("#raise")
    assert before.hz - heard().hz == pytest.approx(200, abs=20)
    assert after.noise < before.noise / 2
    page.click("#listen")
    assert page.evaluate("view.range") == [start_s, end_s] and page.evaluate("view.live.newest") > 10

    box = page.locator("#trace-0").bounding_box()
    page.click("#trace-0", position={"x": 52 + (box["width"] - 58) / 4, "y": 20})
    page.fill("#name", AWKWARD)
    page.press("#name", "Enter")
    page.click("#pause")
    page.keyboard.press("m")
    until(page, "byId('markers').children.length === 2")
    assert page.locator("#markers li").last.inner_text().endswith(AWKWARD)

    page.click("#stop")
    page.wait_for_url("**/report?token=*")
    first, second = run.result().markers
    assert first == (pytest.approx(start_s + 0.5, abs=0.02), AWKWARD)
    assert second.name == "Marker 2" and second.time_s > 10
    assert float(page.inner_text("#bpm")) == pytest.approx(72, abs=3)
    assert page.locator(".markers button").first.inner_text().endswith(AWKWARD)
    page.locator(".markers button").last.click()
    assert float(page.inner_text("#shown").split()[-2]) >= second.time_s - 0.1


def test_clipping_and_a_notice_are_plain_to_see(live, monkeypatch):
    usual = PcgSink.live
    monkeypatch.setattr(PcgSink, "live", lambda *given: usual(*given)._replace(notices=(AWKWARD,)))
    loud = np.sin(np.arange(2000) * np.pi / 10)[:, None] * [2, 0.1]
    page = live("pcg", loud, rate=2000, gain=1).page
    until_shown(
        page, {"#level .value": "^Clipping$", "#level .note": "^On chest;", "#notices": f"^{AWKWARD}"}
    )


def test_a_silent_sensor_raises_the_alarm(live):
    page = live("pcg", faults=Faults(dropouts=[(0.5, 1e6)])).page
    until(page, "document.title.includes('Sensor silent')")
    until_shown(
        page, {"#alarm": "Check the sensor", "#link .value": "^Down$", "#quality .value": "^No signal$"}
    )


@pytest.mark.parametrize("name", ["pcg", "qrs"])
def test_the_page_can_be_drawn_whichever_topics_have_arrived(live, name):
    page = live(name, faults=Faults(dropouts=[(0.5, 1e6)])).page
    until(page, "view.store?.topics.gaps.length && view.store.topics.status")
    assert {"gaps", "status"} < set(page.evaluate(PARTLY_TOLD))


#: Gives the first check a second at a time of noise at these peak levels, for the chest and the ambient
#: microphone. A null is a click on its button. The result is its last step and its findings.
CHECKED = """(script) => {
  const store = new Store(view.live.stream), { rate, traces } = store.stream;
  firstCheck.open(store.stream);
  for (const levels of script) {
    if (!levels) { firstCheck.click(store); continue; }
    const frames = Math.ceil(rate), message = new ArrayBuffer(HEADER_BYTES + 4 * frames * traces.length);
    new DataView(message).setFloat64(0, store.end, true);
    const samples = new Float32Array(message, HEADER_BYTES);
    samples.forEach((_, i) => { samples[i] = (levels[i % traces.length] ?? 0) * Math.sin(i * i); });
    store.add(message);
    firstCheck.listen(store);
  }
  const findings = [...byId("check-findings").children];
  return [firstCheck.step, findings.map((li) => `${li.dataset.tone}: ${li.innerText}`)];
}"""


def test_the_stethoscopes_first_check_and_its_level(live):
    page = live("stethoscope").page
    until_shown(page, {"#check-step": "Check the microphones", "#level .value": "dBFS"})
    # A laptop's whole screen, and what a browser's bars leave of it.
    for height in 768, 620:
        page.set_viewport_size({"width": 1366, "height": height})
        for name in "#spectrogram", "#overview":  # each has a time axis along its bottom
            box = page.locator(name).bounding_box()
            assert (
                box["height"] >= 50 and box["y"] + box["height"] < page.locator("footer").bounding_box()["y"]
            )
        assert page.evaluate("document.documentElement.scrollHeight") == height
    page.click("#check")
    until_shown(page, {"#check-step": "Tap the chest"})
    page.click("#check")

    quiet = (3e-4, 3e-4)
    chest = (0.1, 0.003)
    ambient = (0.003, 0.1)
    noise = (0.01, 0.01)
    started = [None, *[quiet] * 5]
    tapped = [*started, chest, quiet, ambient]
    in_the_air = [*tapped, None, *[noise] * 3]
    for script, step, count, finding in [
        ([*started, quiet, noise], "chest", 0, ""),
        ([*started, ambient], "chest", 1, "bad: That was not the chest"),
        ([*started, chest, chest], "ambient", 1, "good: The chest"),
        (tapped, "open", 2, "good: The ambient"),
        ([*tapped, None, *[quiet] * 3], "open", 3, "fair: The noise is too quiet"),
        ([*in_the_air, None, *[(0.002, 0.01)] * 3], "done", 3, "good: The coupler seals"),
        ([*in_the_air, None, *[(0.007, 0.01)] * 3], "done", 3, "bad: The noise fell by less"),
        ([*in_the_air, None, *[quiet] * 3], "open", 3, "fair: The noise stopped"),
    ]:
        reached, findings = page.evaluate(CHECKED, script)
        assert (reached, len(findings)) == (step, count) and "".join(findings[-1:]).startswith(finding)

    note = "(status) => (showLevel(status, view.live.stream), byId('level').querySelector('.note').innerText)"
    assert page.evaluate(note, {"level": 10 ** (-75 / 20), "clipping": []}) == "Peak of the last second"
    assert page.evaluate(note, {"level": 1e-6, "clipping": []}) == "Faint; check contact and wires"
    assert "gain" not in page.evaluate(note, {"level": 1, "clipping": ["chest"]})
