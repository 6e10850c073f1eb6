"""The sensor that finds heart sounds itself, from its input to its files."""

import csv

import numpy as np
import pytest
from scipy import signal

from heartwire.host.capture import CaptureDecoder
from heartwire.host.files import open_signal, resampled
from heartwire.model.detector.beat_combiner import Events
from heartwire.model.detector.event_sender import event_words
from heartwire.model.systems.pulse import Pulse
from heartwire.model.transport.transport import TransportModel, TransportSettings
from heartwire.model.world.heartbeat import synthesize
from heartwire.model.world.radio import Faults
from heartwire.support.errors import ParameterError
from heartwire.systems import decode, simulate

HEART = synthesize(12, noise=1.4)


def play(samples, system="pulse", **options):
    options = {"engine": "model", "channels": range(samples.ndim), **options}
    return simulate(system, samples, rate=2000, **options)


def test_the_gateware_finds_every_sound_in_a_noisy_room_and_decode_agrees(tmp_path):
    heart = synthesize(6, noise=1.4)
    result = play(heart.stereo, output=tmp_path / "out", engine="cxxrtl", faults=Faults(flip=0.01))
    beats = result.analysis.beats
    assert (result.mismatches, result.summary["events_lost"], result.gaps) == (0, 0, [])
    assert beats.times("S1") == pytest.approx(heart.s1_s, abs=0.015)
    assert beats.times("S2") == pytest.approx(heart.s2_s, abs=0.015)
    assert result.analysis.heart_rate_bpm == pytest.approx(heart.heart_rate_bpm, abs=1)
    assert 0.4 < result.summary["radio_on_percent"] < 0.8
    assert "Inside the sensor" in (tmp_path / "out/report.html").read_text()
    with (tmp_path / "out/events.csv").open() as file:
        assert {row["label"] for row in csv.DictReader(file)} == {"S1", "S2"}

    again = decode(tmp_path / "out/capture.bin", output=tmp_path / "again")
    assert (again.system, again.signal, again.gaps) == ("pulse", None, [])
    assert np.array_equal(again.analysis.beats.times("S1"), beats.times("S1"))


@pytest.mark.parametrize(
    ("microphones", "bpm"), [("analogue", 45), ("analogue", 170), ("i2s", 72)], ids=["slow", "fast", "i2s"]
)
def test_times_are_true_at_any_rate_and_with_either_microphones(microphones, bpm):
    heart = synthesize(10, bpm=bpm)
    found = play(heart.stereo, Pulse(microphones=microphones)).analysis.beats.times("S1")
    assert found[-5:] == pytest.approx(heart.s1_s[-5:], abs=0.025) and len(found) >= len(heart.s1_s) - 2


def _assert_alive_and_deaf(result):
    assert len(result.analysis.beats) == 0 and result.gaps == []
    assert result.summary["signs_of_life"] == result.summary["events_sent"] > 10
    assert result.analysis.heart_rate_reason == "the sensor is working, but it heard no heartbeat"


@pytest.mark.parametrize("sound", ["silence", "hiss", "rumble", "hum"])
def test_with_no_heart_it_sends_only_signs_of_life(sound):
    hiss = np.random.default_rng(0).normal(size=16_000)
    samples = {
        "silence": 0 * hiss,
        "hiss": hiss,
        "rumble": signal.lfilter([1], [1, -0.97], hiss),
        "hum": np.sin(2 * np.pi * 50.1 * np.arange(len(hiss)) / 2000) + 0.01 * hiss,
    }[sound]
    _assert_alive_and_deaf(play(samples))


def test_real_speech_sends_no_beats(data):
    with open_signal(data / "noise/speech.ogg") as source:
        _assert_alive_and_deaf(play(resampled(source, 2000).read()[:, 0]))


def test_no_interval_spans_a_stretch_with_no_heart():
    samples = synthesize(18, noise=0).clean
    samples[14_000:22_000] = 0
    analysis = play(samples).analysis
    s1_s = analysis.beats.times("S1")
    assert not np.any((s1_s > 7.2) & (s1_s < 10.9)) and np.sum(s1_s > 11) >= 6
    assert analysis.intervals.length_s.max() < 1


def test_a_dropout_is_listed_at_the_times_of_the_sounds_that_it_took(tmp_path):
    result = play(HEART.stereo, output=tmp_path / "out", report=False, faults=Faults(dropouts=[(4.0, 4.0)]))
    [gap] = result.gaps
    assert gap.cause == "link" and 2.5 < gap.start_s < 3.2 and 7.0 < gap.end_s < 7.7
    missed = [time for time in HEART.s1_s if np.abs(result.analysis.beats.times("S1") - time).min() > 0.05]
    assert len(missed) >= 4 and all(gap.start_s < time < gap.end_s for time in missed)
    # Over eight messages are lost, so their count has wrapped.
    assert decode(tmp_path / "out/capture.bin").summary["events_lost"] == result.summary["events_lost"] > 8


class Receiver:
    """Feeds a decoder with the packets of messages that come 0.85 s after the times that they give."""

    def __init__(self, folder):
        format = Pulse().stream_format()
        self.hz = format.tick_hz
        self.decoder = CaptureDecoder(folder)
        self._model = TransportModel(TransportSettings(format=format, clock_hz=self.hz, baud=self.hz))
        self.now_s = 0.0
        self.sensor_began_s = 0.0
        self.count = 0
        self._clocks = 0

    def wait(self, until_s, record=b""):
        clocks = round((until_s - self.now_s) * self.hz)
        self.decoder.feed(
            self._model.run(clocks, [self._clocks + clocks - 2000] if record else [], record).data
        )
        self.now_s = until_s
        self._clocks = self._clocks + clocks
        return self.decoder.live()

    def send(self, time_s, interval=0, second=True, lost=False):
        events = Events(*(np.array([value]) for value in (round(500 * time_s), interval, second, 0)))
        record = event_words(events, self.count)[0, ::-1].astype("<u2").tobytes()
        self.count = self.count + 1
        return self.wait(self.sensor_began_s + time_s + 0.85, b"" if lost else record)

    def beat(self, first_s, count, lost=()):
        for n in range(count):
            self.send(first_s + 0.8 * n, 400 if n else 0, second=False, lost=("S1", n) in lost)
            live = self.send(first_s + 0.8 * n + 0.3, 150, lost=("S2", n) in lost)
        return live


def test_the_live_line_tells_a_heart_from_no_heart_and_from_a_dead_sensor(tmp_path):
    receiver = Receiver(tmp_path)
    live = receiver.beat(0.5, 6)
    assert (live.heart_rate_bpm, live.sensor_silent_s, live.notices, live.lost_s) == (75, 0, (), 0)
    live = receiver.send(5.4)
    assert live.heart_rate_bpm is None and not live.sensor_silent_s and "hears no heart" in live.notices[0]
    live = receiver.wait(receiver.now_s + 1)
    assert live.sensor_silent_s > 0.8 and live.notices == ()
    receiver.wait(10)
    [gap] = receiver.decoder.finish().gaps
    # The gap begins after the last sound, since the sensor may have been holding later ones back.
    assert gap.cause == "sensor silent" and (gap.start_s, gap.end_s) == pytest.approx((4.85, 10), abs=0.15)


def test_each_loss_has_its_cause(tmp_path):
    receiver = Receiver(tmp_path)
    receiver.beat(0.5, 8, lost={("S2", 1), ("S1", 5)})
    receiver.sensor_began_s = 9.0
    receiver.count = 0
    receiver.beat(0.5, 3)
    recording = receiver.decoder.finish()
    assert [gap.cause for gap in recording.gaps] == ["link: S2", "link", "sensor restart"]
    assert [gap.end_s for gap in recording.gaps] == pytest.approx([2.05, 4.75, 9.45], abs=0.01)
    assert recording.summary["events_lost"] == 2


def test_a_recording_that_begins_after_the_sensor_has_no_gap(tmp_path):
    receiver = Receiver(tmp_path)
    receiver.sensor_began_s = -40.5
    receiver.count = 5
    receiver.beat(40.2, 4)
    assert receiver.decoder.finish().gaps == []
    assert (tmp_path / "events.csv").read_text().splitlines()[-1].startswith("2.")


@pytest.mark.parametrize("sensor_began_s", [0.0, -40.5], ids=["together", "joined"])
def test_a_first_sound_that_is_lost_lies_in_a_gap(tmp_path, sensor_began_s):
    receiver = Receiver(tmp_path)
    receiver.sensor_began_s = sensor_began_s
    receiver.count = 5 if sensor_began_s else 0
    receiver.beat(0.3 - sensor_began_s, 4, lost={("S1", 0)})
    [gap] = receiver.decoder.finish().gaps
    assert gap.start_s < 0.3 < gap.end_s < 0.6


def test_impossible_parameters_are_named():
    with pytest.raises(ParameterError, match="microphones"):
        Pulse(microphones="pdm")
    with pytest.raises(ParameterError, match="the most is 15"):
        Pulse(bit_rate=9600)
