import csv
import json

import numpy as np
import pytest
import soundfile

from heartwire.hdl.systems import find_design
from heartwire.hdl.systems.design import Clocking
from heartwire.host.capture import CaptureDecoder
from heartwire.host.systems.qrs import read_events
from heartwire.model.detector.beat_combiner import Events
from heartwire.model.detector.event_sender import event_words
from heartwire.model.detector.qrs_detector import QrsDetectorModel
from heartwire.model.link.line_receiver import ManchesterDecoderModel
from heartwire.model.systems.qrs import Qrs
from heartwire.model.transport.transport import TransportModel, TransportSettings
from heartwire.model.world.heartbeat import synthesize
from heartwire.model.world.modulator import Modulator
from heartwire.sim.engine import open_engine
from heartwire.support.errors import ParameterError

HEART = synthesize(12, rate=360)


@pytest.fixture
def simulate(heartwire, tmp_path):
    def run(*options, samples=HEART.ecg / 2, code=0):
        soundfile.write(tmp_path / "in.wav", samples, 360, "FLOAT")
        done = heartwire("simulate", "qrs", tmp_path / "in.wav", "-o", tmp_path / "out", *options)
        assert done.code == code, done.err
        return json.loads((tmp_path / "out/summary.json").read_text())

    return run


def beats(folder, label):
    with (folder / "beats.csv").open() as file:
        return np.array([float(row["time_s"]) for row in csv.DictReader(file) if row["label"] == label])


def test_simulate_and_decode_give_the_beats_through_a_faulty_link(simulate, heartwire, tmp_path):
    summary = simulate("--flip", 0.01, "--rate-error", 0.03, "--vcd", "1:1")
    out = tmp_path / "out"
    assert (summary["engine"], summary["model_mismatches"], summary["events_lost"]) == ("cxxrtl", 0, 0)
    assert beats(out, "R") == pytest.approx(HEART.r_s, abs=0.004)
    assert beats(out, "T")[:13] == pytest.approx(HEART.t_s[:13], abs=0.012)
    assert summary["heart_rate_bpm"] == pytest.approx(HEART.heart_rate_bpm, abs=0.3)
    assert summary["radio_on_percent"] == pytest.approx(100 * summary["events_sent"] * 0.0025 / 12, rel=0.02)
    assert "The five scales" in (out / "report.html").read_text()
    assert all(pin in (out / "pins.vcd").read_text() for pin in ("pulse_24", "radio_on"))

    assert heartwire("decode", out / "capture.bin", "-o", tmp_path / "again").code == 0
    assert np.array_equal(beats(tmp_path / "again", "R"), beats(out, "R"))
    assert "heart rate 7" in (tmp_path / "again/report.html").read_text()
    assert not list(tmp_path.glob("*/signal.wav"))


def test_a_flat_lead_gives_no_beats_and_a_reason(simulate):
    summary = simulate("--engine", "model", samples=np.full(2000, 0.3))
    assert (summary["events_sent"], summary["heart_rate_bpm"], summary["radio_on_percent"]) == (0, None, 0)
    assert "no heartbeat" in summary["heart_rate_reason"]


def test_a_calibration_signal_is_sent_as_doubtful_beats_and_gets_no_rate(simulate, heartwire, tmp_path):
    summary = simulate(samples=0.5 * (np.arange(4000) % 360 < 36))
    assert summary["events_sent"] > 5 and summary["model_mismatches"] == 0
    assert (summary["heart_rate_bpm"], summary["usable_percent"]) == (None, 0)
    assert heartwire("decode", tmp_path / "out/capture.bin", "-o", tmp_path / "again").code == 0
    assert json.loads((tmp_path / "again/summary.json").read_text())["heart_rate_bpm"] is None


def test_a_link_that_loses_every_event_is_blamed(heartwire, tmp_path):
    soundfile.write(tmp_path / "in.wav", HEART.ecg / 2, 360, "FLOAT")
    done = heartwire(
        "simulate", "qrs", tmp_path / "in.wav", "-o", tmp_path / "out", "--engine", "model", "--flip", 0.4
    )
    assert done.code == 1 and "crossed the link" in done.err


def test_a_model_that_differs_fails_the_command(simulate, monkeypatch):
    exact = QrsDetectorModel.run
    monkeypatch.setattr(QrsDetectorModel, "run", lambda model, samples: exact(model, samples // 2))
    assert simulate("--no-report", code=1)["model_mismatches"] > 0


def decode(folder, *messages):
    """Decode messages given as (count, time, interval), a second apart."""
    format = Qrs().stream_format()
    records = b"".join(
        event_words(Events(*np.array([[time], [interval], [0], [0]])), count)[0, ::-1].tobytes()
        for count, time, interval in messages
    )
    second = round(format.tick_hz)
    transport = TransportModel(TransportSettings(format=format, clock_hz=second, baud=second))
    decoder = CaptureDecoder(folder)
    decoder.feed(transport.run(second * len(messages), second * np.arange(len(messages)) + 9, records).data)
    live = decoder.live()
    return decoder.finish(), read_events(folder)[0], live


def test_a_recording_joined_late_crosses_the_wrap_of_time(tmp_path):
    messages = [((5 + n) % 8, (2**24 - 900 + 400 * n) % 2**24, 400) for n in range(6)]
    recording, times, live = decode(tmp_path, *messages)
    assert times == pytest.approx(1 + 0.8 * np.arange(6))
    assert not recording.gaps and live.heart_rate_bpm == 75


def test_a_doubtful_beat_withholds_the_live_rate_and_is_no_gap(tmp_path):
    messages = [(n, 200 + 400 * n, 0 if n in (0, 4) else 400) for n in range(7)]
    recording, times, live = decode(tmp_path, *messages)
    assert len(times) == 7 and not recording.gaps and live.heart_rate_bpm is None


def test_a_lost_beat_and_a_sensor_restart_are_gaps(tmp_path):
    recording, times, _ = decode(
        tmp_path, (0, 200, 0), (1, 600, 400), (3, 1400, 400), (0, 150, 0), (1, 550, 400)
    )
    assert times == pytest.approx([0.4, 1.2, 2.8, 3.8, 4.6])
    assert [(round(gap.start_s, 2), gap.cause) for gap in recording.gaps] == [
        (1.25, "link"),
        (2.85, "sensor restart"),
    ]
    assert recording.summary["events_lost"] == 1


def sent_words(tx):
    words = ManchesterDecoderModel().run(tx)
    assert not words.error.any()
    return words.data[np.flatnonzero(words.command)[:, None] + np.arange(3)]


def test_the_sensor_design_sends_the_beats_in_a_bitstream():
    heart = synthesize(2.5, rate=80_000, noise=0)
    sensor = find_design("qrs_sensor").make(Qrs(), Clocking(1_280_000, 0))
    with open_engine("cxxrtl", sensor) as engine:
        pins = engine.run(3_200_000, comparator=np.repeat(Modulator().run(0.4 * heart.ecg), 16))
    words = sent_words(pins["tx"]).astype(int)
    r_s = (words[:, 1] << 8 | words[:, 2] >> 8)[words[:, 0] < 0x8000] / 500
    assert np.diff(r_s) == pytest.approx(np.diff(heart.r_s[heart.r_s < 2.1]), abs=0.004)
    assert np.count_nonzero(np.diff(pins["led"])) == len(r_s)


@pytest.mark.parametrize("clock_hz", [640_000, 1_320_000])
def test_the_sensor_design_refuses_a_clock_that_would_bend_its_time(clock_hz):
    with pytest.raises(ParameterError, match="needs a clock"):
        find_design("qrs_sensor").make(Qrs(), Clocking(clock_hz, 0))


def test_the_detector_design_reads_spi_and_loses_no_sample_to_a_slow_radio():
    samples = np.rint(9000 * synthesize(5, rate=500, bpm=150).ecg).astype(">i2")
    bits = np.unpackbits(samples.view(np.uint8)).reshape(-1, 16)
    frame = np.arange(200)
    detector = find_design("qrs_detector").make(Qrs(bit_rate=6250, preamble=12), Clocking(100_000, 0))
    with open_engine("cxxrtl", detector) as engine:
        pins = engine.run(
            200 * len(samples) + 20_000,
            cs_n=np.tile(frame >= 98, len(samples)),
            sclk=np.tile((frame % 6 >= 3) & (frame < 96), len(samples)),
            sdi=bits[:, frame // 6 % 16].ravel(),
        )
    expected = QrsDetectorModel().run(samples)
    assert np.array_equal(sent_words(pins["tx"]), event_words(expected.events))
    assert np.count_nonzero(np.diff(pins["pulse_12"].astype(int)) > 0) == expected.pulses[:, 3].sum()
