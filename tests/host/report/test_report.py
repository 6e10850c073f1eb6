import base64
import dataclasses
import io
import re

import matplotlib
import numpy as np
import pytest

from heartwire.host.analysis import Episode, analyze
from heartwire.host.files import ArraySource, Gap, Source
from heartwire.host.report import Report, envelope, new_figure, timing_figure
from heartwire.host.report._excerpts import excerpts
from heartwire.model.world.heartbeat import synthesize

AWKWARD = '</script><img src=x onerror="document.title=1"> $\\frac{$ {{ 7 * 7 }} 心'
#: The share of each canvas within its axes that is darker than the grid.
INKED = """() => Object.fromEntries([...document.querySelectorAll("canvas")].map((canvas) => {
  const { data } = canvas.getContext("2d").getImageData(54, 0, canvas.width, canvas.height - 40);
  let count = 0;
  for (let i = 0; i < data.length; i += 4) count += data[i + 3] > 100 && data[i + 1] < 200;
  return [canvas.id, 4 * count / data.length];
}))"""
#: A player's sound as the browser decodes it.
DECODED = """async (player) => {
  const file = await (await fetch(player.src)).arrayBuffer();
  const samples = (await new OfflineAudioContext(1, 1, 8000).decodeAudioData(file)).getChannelData(0);
  return [samples.length / 8000, JSON.stringify([...samples.subarray(0, 24000)])];
}"""


@pytest.fixture
def show(browser, tmp_path):
    """Opens a report. The test fails if the page logs an error or asks for another file."""
    page = browser.new_page()
    problems = []
    path = tmp_path / "report.html"
    page.on("pageerror", lambda error: problems.append(error))
    page.on("console", lambda message: message.type == "error" and problems.append(message.text))
    own = ("blob:", "data:", path.as_uri())
    page.on("request", lambda request: request.url.startswith(own) or problems.append(request.url))

    def open_report(analysis, report=None):
        report = report or Report("Test")
        report.analysis(analysis)
        report.write(path)
        assert path.stat().st_size < 10e6
        page.goto(path.as_uri())
        page.wait_for_function("[...document.querySelectorAll('audio')].every((a) => a.readyState > 0)")
        return page

    yield open_report
    page.close()
    assert not problems


@pytest.fixture(scope="module")
def beat():
    return synthesize(70, noise=1.0)


@pytest.fixture(scope="module")
def analysis(beat):
    return analyze(ArraySource(beat.stereo, 2000, [AWKWARD, "room"]), gaps=[Gap(1.0, 0.25, AWKWARD)])


def heard(page, trace):
    seconds, samples = page.locator(f"audio[data-trace={trace}]").evaluate(DECODED)
    return seconds, np.fromstring(samples[1:-1], sep=",")


def pitch(samples):
    power = np.abs(np.fft.rfft(samples)) ** 2
    return np.average(np.fft.rfftfreq(len(samples), 1 / 8000), weights=power)


def test_heart_sounds_are_drawn_and_can_be_heard(show, analysis, beat):
    page = show(analysis)
    assert float(page.inner_text("#bpm")) == pytest.approx(beat.heart_rate_bpm, abs=1)
    inked = page.evaluate(INKED)
    for name in ("overview", "before", "waveform", "spectrogram", "rate", "poincare", "spectrum", "quality"):
        assert inked[name] > 0.002, name
    seconds, raised = heard(page, "cleaned")
    assert seconds == 70 and np.abs(raised).max() > 0.5
    page.uncheck("#raise")
    _, natural = heard(page, "cleaned")
    assert pitch(raised) - pitch(natural) == pytest.approx(200, abs=10)
    assert np.corrcoef(natural[::4], beat.clean[:6000])[0, 1] > 0.97
    assert np.corrcoef(heard(page, "raw")[1][::4], beat.chest[:6000])[0, 1] > 0.97


def test_marks_stand_on_the_beats_after_zooming_and_dragging(show, analysis, beat):
    page = show(analysis)
    canvas = page.locator("#waveform")
    page.click("#later")
    page.click("#zoom-in")
    canvas.drag_to(canvas, source_position={"x": 600, "y": 90}, target_position={"x": 200, "y": 90})
    start, end = (float(time[:-2]) for time in page.inner_text("#shown").split(" to "))
    assert start > 7 and end - start == pytest.approx(3, abs=0.11)
    row = canvas.evaluate("(c) => [...c.getContext('2d').getImageData(52, 25, c.width - 58, 1).data]")
    red = (np.reshape(row, (-1, 4)) == (0xD1, 0x34, 0x4B, 255)).all(axis=1)
    marked = start + (end - start) * np.flatnonzero(red) / len(red)
    nearest = np.abs(marked[:, None] - beat.s1_s)
    assert nearest.min(axis=1).max() < 0.1 and len(set(nearest.argmin(axis=1))) >= 3


def test_names_stay_text_and_the_page_fits_a_phone(show, analysis):
    report = Report(AWKWARD, AWKWARD + "\udcff" + "x" * 90)
    report.tiles({AWKWARD: AWKWARD})
    report.heading(AWKWARD)
    report.text(AWKWARD)
    report.table([AWKWARD], [[AWKWARD]])
    figure, axes = new_figure()
    axes.loglog([1, 1e7], [1, 2], label=AWKWARD + "\x01")
    axes.set_title(AWKWARD)
    axes.legend()
    report.figure(figure, AWKWARD)
    page = show(analysis, report)
    assert page.title() == f"{AWKWARD} · Heartwire" and page.inner_text("body").count(AWKWARD) == 11
    assert page.evaluate("[...document.images].map((image) => image.naturalWidth > 0)") == [True]
    assert "not a medical device" in page.inner_text("footer")
    page.set_viewport_size({"width": 360, "height": 700})
    page.wait_for_function("document.getElementById('waveform').width < 360")
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_sounds_are_played_at_one_gain_and_cut_to_two_minutes(show, analysis):
    tone = np.sin(2 * np.pi * 500 * np.arange(130 * 2000) / 2000)
    report = Report("Lungs")
    report.sounds({"Before": ArraySource(0.01 * tone, 2000), "After": ArraySource(0.005 * tone[:9000], 2000)})
    page = show(analysis, report)
    (long_s, loud), (short_s, soft) = (one.evaluate(DECODED) for one in page.locator("figure audio").all())
    assert (long_s, short_s) == (120, 4.5) and "the first 2 minutes" in page.inner_text("body")
    loud, soft = (np.fromstring(samples[1:-1], sep=",") for samples in (loud, soft))
    assert pitch(loud) == pytest.approx(500, abs=2) and loud.std() / soft.std() == pytest.approx(2, abs=0.01)
    assert loud.max() > 0.7


def test_an_ecg_has_its_own_labels_and_a_tone_at_each_beat(show):
    beat = synthesize(20, rate=360)
    page = show(analyze(ArraySource(beat.ecg, 360, units=["mV"]), signal="ecg"))
    assert page.locator(".legend span").all_inner_texts()[:2] == ["R", "T"]
    assert np.argmax(np.abs(heard(page, "beats")[1]) > 0.05) / 8000 == pytest.approx(beat.r_s[0], abs=0.03)


def test_a_finding_leads_to_its_place_and_empty_sections_are_left_out(show, monkeypatch):
    monkeypatch.setattr("heartwire.host.report._excerpts._BUDGET", 0)  # so that the page holds only excerpts
    monkeypatch.setattr("heartwire.host.report._excerpts._EVENLY_SPACED", 1)
    steady = analyze(ArraySource(synthesize(200, rate=250, variability=0).ecg, 250), signal="ecg")
    page = show(steady)
    assert page.locator("h2").all_inner_texts() == ["ECG", "Rate over time", "Variability"]
    assert not page.locator("#findings").count()
    page = show(dataclasses.replace(steady, episodes=(Episode(123, 4, "pause", 15),), notices=(AWKWARD,)))
    assert "Pauses and stretches" in page.locator("h2").all_inner_texts()
    assert page.inner_text("main > .warning") == AWKWARD
    page.get_by_role("link", name="1 pause").click()
    assert page.inner_text("#shown") == "2:00.0 to 2:10.0"


def test_the_averaged_beat_is_drawn_with_its_ecg_and_its_murmur(show):
    heart = synthesize(15, murmur=0.5, noise=0.1)
    source = ArraySource(np.column_stack([heart.chest, heart.ecg]), 2000, ["pcg", f"ecg {AWKWARD}"])
    analysis = analyze(source, signal="auto")
    page = show(analysis)
    text = page.inner_text("#averaged")
    assert all(
        words in text for words in ("Murmur: present", "harmless", "clears nobody", "R to S2", AWKWARD)
    )
    inked = page.evaluate(INKED)
    assert all(inked[f"beat-{name}"] > 0.003 for name in ("ecg", "envelope", "spectrogram", "clearest"))
    drawn = page.evaluate("JSON.parse(byId('beat-data').textContent)")
    ((start_ms, end_ms),) = drawn["shaded"]
    assert 0 < start_ms < end_ms < 1000 * analysis.averaged_beat.systole_s
    assert drawn["time"][np.argmax(drawn["ecg"])] == pytest.approx(drawn["r"], abs=6)
    seconds, _ = page.locator("#beat-player").evaluate(DECODED)
    assert seconds == pytest.approx(np.ptp(analysis.averaged_beat.clearest_s), abs=0.01)


def test_rumble_is_taken_out_of_the_denoised_trace(beat):
    sound = beat.clean[:20_000]
    rumbling = sound + 5 * np.sin(2 * np.pi * 9 * np.arange(len(sound)) / beat.rate)
    (excerpt,) = excerpts(analyze(ArraySource(rumbling, beat.rate)))
    shown = np.frombuffer(base64.b64decode(excerpt["traces"]["cleaned"]["codes"]), "<i2")
    assert np.corrcoef(shown, sound)[0, 1] > 0.9


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("samples", [np.zeros(20_000), np.full(20_000, np.nan), np.ones(3)])
def test_no_heart_rate_gives_the_reason(show, samples):
    analysis = analyze(ArraySource(samples, 2000))
    page = show(analysis)
    assert analysis.heart_rate_reason[1:] in page.inner_text(".verdict")
    assert "bpm" not in page.inner_text("body")
    assert page.locator("#next li").count() > 0


@pytest.mark.parametrize("name", ["pcg", "ecg"])
def test_on_paper_it_is_one_page_with_a_trace_and_then_strips(show, beat, analysis, name):
    report = Report("A recording with rather a long name.wav", "Seated, at rest")
    report.notices(["Something is worth a warning."])
    report.heading("The room")
    report.figure(new_figure()[0])
    report.heading("Link")
    report.table(None, [("Words", n) for n in range(16)])
    page = show(analysis if name == "pcg" else analyze(ArraySource(beat.ecg, 2000), signal="ecg"), report)
    on_screen = page.evaluate(INKED)
    for paper in "A4", "Letter":  # the results, seven strips, and the figure if it does not fit under them
        assert 2 <= len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) <= 3
    assert page.evaluate(INKED) == on_screen

    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    letter_page = 96 * (11 - 24 / 25.4)
    assert page.locator("footer").bounding_box()["y"] < letter_page - 20
    assert page.evaluate("document.body.scrollWidth <= document.documentElement.offsetWidth + 1")
    assert page.is_visible("#waveform") and page.is_visible("#sheets img") and not page.is_visible("#zoom-in")
    page.evaluate("document.querySelectorAll('#sheets canvas').forEach((strip, n) => { strip.id = n; })")
    page.evaluate("document.querySelectorAll('canvas').forEach((c) => c.checkVisibility() || c.remove())")
    inked = page.evaluate(INKED)
    assert {"waveform", "rate", *"0123456"} <= set(inked) and "7" not in inked and min(inked.values()) > 0.002
    # Without this, a browser leaves the legend's colours out.
    assert (
        page.evaluate("getComputedStyle(document.querySelector('.legend span')).printColorAdjust") == "exact"
    )


class Repeated(Source):
    """A short signal played over and over for a day."""

    def __init__(self, samples):
        super().__init__(path=None, rate=2000, length=86_400 * 2000, names=["chest"])
        self.period = len(samples)
        self.samples = np.tile(samples, 10)[:, None]

    def _read(self, start, stop):
        return self.samples[start % self.period :][: stop - start]


def test_a_day_is_small_and_usable(show, analysis, beat):
    def for_a_day(part):
        columns = {name: np.tile(values, 1234) for name, values in vars(part).items()}
        if "time_s" in columns:
            columns["time_s"] += np.repeat(70 * np.arange(1234), len(part.time_s))
        return type(part)(**columns)

    parts = {name: for_a_day(getattr(analysis, name)) for name in ("beats", "intervals", "trend", "quality")}
    gaps = tuple(Gap(start, 0.01, "lost") for start in range(86_400))
    day = Repeated(beat.chest)
    page = show(dataclasses.replace(analysis, duration_s=86_400, raw=day, cleaned=day, gaps=gaps, **parts))
    hourly = page.locator("h2:text('Hour by hour') + div tr").count()
    assert hourly == 26  # the heading, the hours and the total
    assert page.locator("tr").count() - hourly < 40 and "86,400" in page.inner_text("body")
    page.locator("#rate").click(position={"x": 990, "y": 50})
    assert page.inner_text("#shown").startswith("23:59:")
    page.select_option("#excerpt", index=0)
    assert page.inner_text("#shown").startswith("0:00:00") and heard(page, "raw")[0] == 30


def test_an_envelope_keeps_a_single_spike():
    samples = np.zeros(3_000_000)
    samples[[1 << 20, 2_500_000]] = (5, -3)
    samples[:9000] = np.nan
    _, axes = new_figure()
    envelope(axes, ArraySource(samples, 1000))
    points = np.vstack([path.vertices for path in axes.collections[0].get_paths()])
    assert len(points) < 3000
    assert points[points[:, 1].argmax()] == pytest.approx((1048.6, 5), rel=0.002)
    assert points[points[:, 1].argmin()] == pytest.approx((2500, -3), rel=0.002)


def test_a_timing_diagram_has_waves_buses_and_marks():
    settings = dict(matplotlib.rcParams)
    traces = {"tx": [0, 0, 1, 0], "word": [0xF555, 0xF555, 10, 10], "state": ["idle", None, "go", "go"]}
    figure = timing_figure(traces, marks=[(0, 2, "sync")])
    figure.savefig(io.BytesIO(), format="svg")
    axes = figure.axes[0]
    places = {text.get_text(): text.get_position()[0] for text in axes.texts}
    assert places == {"0xF555": 1, "0x000A": 3, "idle": 0.5, "go": 3, "sync": 1}
    cycles, levels = axes.lines[0].get_data()
    assert cycles[levels > 0].tolist() == [2, 3]
    assert dict(matplotlib.rcParams) == settings
