"""In every system, a silence is shown while it lasts and listed afterwards, with its length and its cause."""

import functools
import itertools
import json

import numpy as np
import pytest
import soundfile

from heartwire.host.analysis import analyze
from heartwire.host.capture import CaptureDecoder
from heartwire.host.files import open_signal
from heartwire.model.converters.pdm_array import PdmArrayModel
from heartwire.model.detector.beat_combiner import Events
from heartwire.model.detector.event_sender import event_words
from heartwire.model.filters.ecg_filters import EcgFiltersModel
from heartwire.model.systems.array import MISSING, Array
from heartwire.model.systems.ecg import Ecg
from heartwire.model.systems.lung import Lung, LungModel, pack_records
from heartwire.model.systems.pcg import Pcg
from heartwire.model.systems.qrs import Qrs
from heartwire.model.transport.transport import TransportModel, TransportSettings
from heartwire.model.world.converter import convert
from heartwire.model.world.heartbeat import synthesize
from heartwire.model.world.microphone import PdmMicrophones
from heartwire.model.world.modulator import Modulator
from heartwire.model.world.radio import Faults
from heartwire.systems import record, simulate

SECONDS = 12
NEVER = (99, 99)
SYSTEMS = ["pcg", "ecg", "qrs", "lung", "array"]
#: How closely each system can tell the length of a silence, in seconds.
SLACK = {"pcg": 0.2, "ecg": 0.2, "qrs": 1.0, "lung": 0.2, "array": 0.01}


def during(time_s, span):
    return (time_s >= span[0]) & (time_s < span[1])


def send(format, time_s, records, flagged_s=()):
    """The bytes of a receiver that gets `records` at `time_s`, and the time at which each is sent."""
    clock_hz = format.tick_hz if format.period != 1 else 12e6
    model = TransportModel(TransportSettings(format=format, clock_hz=clock_hz, baud=clock_hz))
    cycles, flagged = (np.rint(np.multiply(times, clock_hz)).astype(int) for times in (time_s, flagged_s))
    ticks = cycles if format.period == 1 else None
    sent = model.run(
        round((SECONDS + 0.002) * clock_hz), cycles, records, tick_cycles=ticks, flagged_cycles=flagged
    )
    return sent.data, sent.cycle / clock_hz


def pcg(dead):
    codes = convert(0.3 * synthesize(SECONDS).stereo, 12)[0].astype(int) + 2048
    words = (codes[:, ::-1] | [0xF000, 0xA000]).ravel().astype("<u2")
    time_s = np.arange(1, len(words) + 1) / 4000
    return send(Pcg().stream_format(), time_s[~during(time_s, dead)], words[~during(time_s, dead)].tobytes())


def ecg(dead, share=0.0):
    bits = Modulator().run(0.4 * synthesize(SECONDS, rate=64_000).ecg)
    word_s = np.arange(len(bits) // 16) / 4000
    lost = np.flatnonzero(during(word_s, dead) | (np.random.default_rng(0).random(len(word_s)) < share))
    records = EcgFiltersModel(Ecg()).run(bits, 16 * lost).astype("<u4").view(np.uint8).reshape(-1, 4)[:, :3]
    return send(
        Ecg().stream_format(), np.arange(1, len(records) + 1) / 500, records.tobytes(), word_s[lost] + 1e-4
    )


def qrs(dead, sensor_s=0):
    """An R every 0.8 s and its T, from a sensor that has already run for `sensor_s`."""
    time = (500 * sensor_s + 400 * np.arange(15)[:, None] + [100, 230]).ravel()
    t_wave = np.arange(len(time)) % 2
    interval = np.where(t_wave | (time < 400), 0, 400)
    words = event_words(Events(time, interval, t_wave, time))[:, ::-1]
    time_s = time / 500 - sensor_s + 0.2
    return send(Qrs().stream_format(), time_s[~during(time_s, dead)], words[~during(time_s, dead)].tobytes())


@functools.cache
def hiss(rate_hz, seconds):
    return PdmMicrophones(channels=1, rate_hz=rate_hz).run(np.zeros(rate_hz * seconds))


def lung(dead):
    system = Lung(channels=1, microphone_hz=1.2e6)
    bits = np.tile(hiss(80_000, 3), (4, 1))
    bits[round(dead[0] * 1.2e6) : round(dead[1] * 1.2e6)] = 0
    samples = LungModel(system).run(bits)
    time_s = np.arange(1, len(samples) + 1) / 20_000
    return send(system.stream_format(), time_s, pack_records(samples, np.zeros(len(samples), int)))


def array(dead, converter=0):
    system = Array(converters=2, sample_hz=2000)
    words = np.repeat(convert(0.3 * synthesize(SECONDS).stereo[:, :1], 14)[0].astype("<i2") << 2, 8, axis=1)
    time_s = np.arange(1, len(words) + 1) / 2000
    words[during(time_s, dead), 4 * converter : 4 * converter + 4] = MISSING
    return send(system.stream_format(), time_s, words.tobytes())


@functools.cache
def stream(system, dead=NEVER, start_s=0, stop_s=99):
    data, time_s = globals()[system](dead) if (start_s, stop_s) == (0, 99) else stream(system, dead)
    kept = slice(*np.searchsorted(time_s, [start_s, stop_s]))
    return data[kept], time_s[kept]


def gaps_of(summary):
    """Every gap but the start-up, once the totals have been held against the list."""
    gaps = summary["gaps"]
    covered = np.zeros(round(1000 * summary["duration_s"]) + 1, bool)
    for gap in gaps:
        covered[round(1000 * gap["start_s"]) : round(1000 * (gap["start_s"] + gap["duration_s"]))] = True
    assert summary["gap_count"] == len(gaps)
    assert summary["gap_seconds"] == pytest.approx(covered.sum() / 1000, abs=0.002 * len(gaps))
    return [tuple(gap.values()) for gap in gaps if gap["cause"] != "start-up"]


def decode(folder, *pieces):
    decoder = CaptureDecoder(folder)
    for piece in pieces:
        decoder.feed(piece) if isinstance(piece, bytes) else decoder.pause(piece)
    live = decoder.live()
    return decoder.finish().summary, live


def cause_of(system, to_the_end):
    causes = {"lung": "dead microphone: chest", "array": "dead converter: mic0 mic1 mic2 mic3"}
    return causes.get(system, "sensor silent" if system == "qrs" and to_the_end else "link")


@pytest.mark.parametrize("system", SYSTEMS)
@pytest.mark.parametrize("dead", [(0, 4), (5, 8), (5, 99)])
def test_decode_lists_a_dead_sensor_wherever_it_falls(heartwire, tmp_path, system, dead):
    (tmp_path / "capture.bin").write_bytes(stream(system, dead)[0])
    assert "gaps.csv" in heartwire("decode", tmp_path, "-o", tmp_path / "out", "--no-analysis").out
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    slack = SLACK[system]
    ((start_s, length_s, cause),) = gaps_of(summary)
    assert summary["duration_s"] == pytest.approx(SECONDS, abs=0.35)
    assert start_s == pytest.approx(dead[0], abs=slack)
    assert length_s == pytest.approx(min(dead[1], SECONDS) - dead[0], abs=slack)
    assert cause == cause_of(system, dead[1] > SECONDS)
    if system in ("pcg", "ecg"):
        assert summary["words_lost"] / 4000 == pytest.approx(length_s, abs=0.001 if system == "pcg" else 0.08)
    elif system == "qrs":
        assert summary["events_lost"] == (30 - summary["events_received"] if cause == "link" else 0)


@pytest.mark.parametrize("system", SYSTEMS)
def test_joining_and_leaving_a_healthy_stream_makes_no_gap(tmp_path, system):
    for start_s in np.arange(0.5, 1.4, 0.11):
        summary, live = decode(tmp_path, stream(system, NEVER, start_s, 2 * start_s + 3)[0])
        assert (summary["gaps"], live.lost_s, live.sensor_silent_s) == ([], 0, 0)


@pytest.mark.parametrize("system", SYSTEMS)
def test_a_reader_that_joins_a_silence_lists_what_it_saw_of_it(tmp_path, system):
    summary, _ = decode(tmp_path, stream(system, (5, 8), 5.7)[0])
    ((start_s, length_s, cause),) = gaps_of(summary)
    assert (start_s, cause) == (0, cause_of(system, False))
    assert length_s == pytest.approx(2.3, abs=SLACK[system] + 0.02)


@pytest.mark.parametrize("system", SYSTEMS)
def test_the_live_figures_tell_of_a_silence_within_a_second_and_of_its_end(tmp_path, system):
    decoder = CaptureDecoder(tmp_path)

    def live_at(start_s, stop_s):
        decoder.feed(stream(system, (5, 8), start_s, stop_s)[0])
        return decoder.live()

    healthy = live_at(0, 5)
    silent = live_at(5, 6)
    still_silent = live_at(6, 8)
    back = live_at(8, 99)
    assert (healthy.sensor_silent_s, back.sensor_silent_s) == (0, 0)
    if system != "lung":
        assert [healthy.heart_rate_bpm, back.heart_rate_bpm] == pytest.approx([73, 73], abs=5)
    for live, seconds in (silent, 1), (still_silent, 3):
        assert (live.level, live.heart_rate_bpm) == (None, None)
        assert live.sensor_silent_s == pytest.approx(seconds, abs=0.35)
        assert live.lost_s == pytest.approx(live.sensor_silent_s, abs=0.1)
    assert back.lost_s == pytest.approx(decoder.finish().summary["gap_seconds"], abs=0.003)


@pytest.mark.parametrize("system", SYSTEMS)
def test_a_last_pause_is_a_gap_of_its_length(tmp_path, system):
    summary, live = decode(tmp_path, stream(system, NEVER, 0, 4)[0], 2.5)
    ((start_s, length_s, cause),) = gaps_of(summary)
    assert (length_s, cause) == (2.5, "receiver silent")
    assert start_s + length_s == pytest.approx(summary["duration_s"])
    assert live.heart_rate_bpm is None and live.lost_s == pytest.approx(summary["gap_seconds"])


@pytest.mark.parametrize("system", SYSTEMS)
def test_an_unplugged_receiver_is_blamed_for_what_it_missed(tmp_path, system):
    before = stream(system, NEVER, 0, 4)[0]
    after = stream(system, NEVER, 7)[0]
    summary, _ = decode(tmp_path, before, 3.0, after)
    ((_, length_s, cause),) = gaps_of(summary)
    assert (length_s, cause) == (pytest.approx(3, abs=SLACK[system] + 0.1), "serial")
    assert summary["duration_s"] == pytest.approx(SECONDS, abs=0.35)


@pytest.mark.parametrize("system", ["pcg", "ecg", "lung", "array"])
def test_a_reset_loses_only_its_own_time(tmp_path, system):
    summary, _ = decode(tmp_path, stream(system, NEVER, 0, 4)[0], 3.0, stream(system, NEVER, 0.3, 2)[0])
    ((_, length_s, cause),) = gaps_of(summary)
    assert (length_s, cause) == (pytest.approx(3, abs=0.2), "receiver restart")
    rate = 4000 if system in ("pcg", "ecg") else summary["sample_rate_hz"]
    assert summary["words_lost"] / rate == pytest.approx(length_s, abs=0.001)


@pytest.mark.parametrize("system", ["pcg", "qrs"])
def test_a_gap_with_two_causes_is_cut_in_two(tmp_path, system):
    summary, _ = decode(tmp_path, stream(system, (5, 99), 0, 8)[0], stream(system, (5, 99), 10)[0])
    silence = cause_of(system, True)
    assert [cause for *_, cause in gaps_of(summary)] == [silence, "serial", silence]
    assert [length_s for _, length_s, _ in gaps_of(summary)] == pytest.approx([3, 2, 2], abs=0.5)


def test_a_beats_only_recording_starts_with_its_packets_and_not_with_the_sensor(tmp_path):
    data, time_s = qrs(NEVER, sensor_s=30)
    summary, _ = decode(tmp_path, data[np.searchsorted(time_s, 2) :])
    assert (summary["gaps"], summary["duration_s"]) == ([], pytest.approx(10, abs=1))


def test_a_lost_t_wave_is_listed_and_breaks_no_interval(heartwire, tmp_path):
    (tmp_path / "capture.bin").write_bytes(qrs((4.6, 4.7))[0])
    assert heartwire("decode", tmp_path, "-o", tmp_path / "out", "--no-report").code == 0
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert (gaps_of(summary), summary["events_lost"]) == ([(4.25, 0.7, "link: T")], 1)
    assert (tmp_path / "out/beats.csv").read_text().count(",800.0,") == 14


def test_a_dead_converter_leaves_the_other_channels_whole(tmp_path):
    summary, live = decode(tmp_path, array((2, 99), converter=1)[0])
    assert [cause for *_, cause in gaps_of(summary)] == ["dead converter: mic4 mic5 mic6 mic7"]
    assert live.heart_rate_bpm and not live.sensor_silent_s
    with open_signal(tmp_path / "signal.wav") as source:
        assert (len(source.gaps), len(source.select([0]).gaps), len(source.select([0, 5]).gaps)) == (1, 0, 1)


def test_a_dead_analogue_microphone_of_the_array_is_noticed_and_a_quiet_array_is_not(tmp_path):
    system = Array(converters=2, sample_hz=2000)
    words = np.random.default_rng(0).integers(-99, 99, (24_000, 8))
    words[:6000] = 0
    words[10_000:, 5] = 17
    data, _ = send(system.stream_format(), np.arange(1, 24_001) / 2000, (words << 2).astype("<i2").tobytes())
    summary, live = decode(tmp_path, data[:9999], data[9999:])
    (notice,) = summary["notices"]
    assert notice.startswith("At 5.0 s: The mic5 microphone is absent or stuck") and live.notices == (
        notice[10:],
    )


def raw_ecg(signal, dead=NEVER):
    """A bare bitstream of `signal`, which is at 64 kHz, with random bits while the sensor is dead."""
    system = Ecg(raw=True)
    bits = Modulator().run(signal)
    lost = during(np.arange(len(bits)) / 64_000, dead)
    bits[lost] = np.random.default_rng(0).integers(2, size=lost.sum())
    records = EcgFiltersModel(system).run(bits).astype("<u4").view(np.uint8).reshape(-1, 4)[:, :3]
    return send(system.stream_format(), np.arange(1, len(records) + 1) / 500, records.tobytes())


def test_a_bare_bitstream_shows_its_dropout_within_a_second_and_lists_it(tmp_path):
    data, time_s = raw_ecg(0.4 * synthesize(SECONDS, rate=64_000).ecg, (5, 8))
    decoder = CaptureDecoder(tmp_path)
    cuts = time_s.searchsorted(np.arange(0, 12.2, 0.1))
    for tenth, piece in enumerate(itertools.pairwise(cuts), 1):
        decoder.feed(data[slice(*piece)])
        if tenth in (45, 62, 79, 95):
            live = decoder.live()
            is_dead = 50 < tenth < 80
            assert (bool(live.sensor_silent_s), live.level is None) == (is_dead, is_dead)
    delay_s = Ecg().delay_samples / 500
    assert gaps_of(decoder.finish().summary) == [
        (pytest.approx(5 + delay_s, abs=0.11), pytest.approx(3, abs=0.21), "link")
    ]


@pytest.mark.parametrize("hum_hz", [50, 60])
def test_a_fast_heart_and_loud_hum_in_a_bare_bitstream_are_no_dropout(tmp_path, hum_hz):
    heart = synthesize(SECONDS, rate=64_000, bpm=220).ecg
    hum = np.sin(2 * np.pi * hum_hz * np.arange(len(heart)) / 64_000)
    assert gaps_of(decode(tmp_path, raw_ecg(0.6 * heart / np.abs(heart).max() + 0.2 * hum)[0])[0]) == []


def test_one_dead_microphone_of_the_array_is_named(tmp_path):
    system = Array(microphones="pdm")
    bits = np.repeat(hiss(80_000, 3)[:1_800_000], 16, axis=1)
    bits[840_000:, 5] = 1
    words = PdmArrayModel(system.front_end).run(bits).astype("<i2")
    time_s = np.arange(1, len(words) + 1) / system.rate_hz
    summary, _ = decode(tmp_path, send(system.stream_format(), time_s, words.tobytes())[0])
    assert gaps_of(summary) == [
        (pytest.approx(0.7, abs=0.1), pytest.approx(0.8, abs=0.1), "dead microphone: mic5")
    ]
    assert tuple(summary["gaps"][0].values()) == (
        0,
        pytest.approx(512 / system.rate_hz, abs=1e-5),
        "start-up",
    )


def test_scattered_lost_words_keep_the_beats_and_a_hole_breaks_its_interval(tmp_path):
    heart = synthesize(SECONDS)
    hole = heart.r_s[6] + 0.3, heart.r_s[6] + 0.33
    summary, live = decode(tmp_path, ecg(hole, share=0.02)[0])
    assert [cause for *_, cause in gaps_of(summary) if cause != "patched"] == ["link"]
    assert summary["words_lost"] == pytest.approx(0.02 * 48_000 + 120, rel=0.1)
    assert live.heart_rate_bpm and live.lost_s < 0.06 * SECONDS
    with analyze(tmp_path / "signal.wav", signal="ecg") as analysis:
        assert analysis.beats.times("R") - Ecg().delay_samples / 500 == pytest.approx(heart.r_s, abs=0.004)
        assert len(analysis.intervals) == len(heart.r_s) - 2


@pytest.mark.parametrize("system", ["pcg", "ecg", "ecg --set raw=1", "qrs"])
@pytest.mark.parametrize(("start_s", "length_s"), [(0, 2), (2, 9)])
def test_simulate_lists_a_dropout_at_either_end(heartwire, tmp_path, system, start_s, length_s):
    heart = synthesize(5)
    (name, *settings) = system.split()
    soundfile.write(tmp_path / "in.wav", 0.3 * (heart.stereo if name == "pcg" else heart.ecg), 2000)
    options = *settings, "--engine", "model", "--no-report", "--dropout", f"{start_s}:{length_s}"
    assert heartwire("simulate", name, tmp_path / "in.wav", "-o", tmp_path / "out", *options).code == 0
    assert heartwire("decode", tmp_path / "out", "-o", tmp_path / "again", "--no-analysis").code == 0
    for folder in "out", "again":
        (*span, cause), *others = gaps_of(json.loads((tmp_path / folder / "summary.json").read_text()))
        assert settings or not others  # a bare bitstream also loses count of its bits, and so ends early
        assert span == pytest.approx([start_s, min(length_s, 3)], abs=SLACK[name] + 0.01)
        assert cause == cause_of(name, folder == "again" and start_s)


@pytest.mark.parametrize("system", SYSTEMS)
def test_record_shows_and_lists_a_silent_sensor_and_then_a_silent_receiver(tmp_path, cable, clock, system):
    data = stream(system, (5, 8), 0 if system == "qrs" else 3, 7)[0]
    lines = []

    def watch(status):
        lines.append(str(status))
        if status.silent == "receiver":
            clock.stop.set()
        elif round(status.silent_s) == 2 and (tmp_path / "capture.bin").stat().st_size == len(data):
            clock.now_s = 1.25

    cable.send(data)
    result = record(cable.port, output=tmp_path, baud=1e6, stop=clock.stop, on_status=watch, analysis=False)
    assert any(line.endswith("heart rate --  sensor silent for 2 s") for line in lines)
    assert "level --" in lines[-1] and lines[-1].endswith("heart rate --  receiver silent for 1 s")
    (_, sensor_s, sensor), (_, receiver_s, receiver) = gaps_of(result.summary)
    assert (sensor, receiver) == (cause_of(system, True), "receiver silent")
    assert sensor_s == pytest.approx(2, abs=SLACK[system] + 0.01)
    assert receiver_s == pytest.approx(1.25, abs=0.002)


@pytest.mark.parametrize("system", SYSTEMS)
def test_another_design_is_named_and_its_time_is_a_gap(tmp_path, system):
    other = "ecg" if system == "pcg" else "pcg"
    pieces = stream(system, NEVER, 0, 4)[0], 1.0, stream(other, NEVER, 0, 3)[0]
    summary, live = decode(tmp_path, *pieces)
    ((start_s, length_s, cause),) = gaps_of(summary)
    assert (length_s, cause) == (pytest.approx(4, abs=0.21), "another design")
    assert start_s + length_s == pytest.approx(summary["duration_s"], abs=0.002)  # one tick of `qrs`
    assert not live.sensor_silent_s and f"runs another design ({other})" in live.notices[0]
    assert summary["notices"][-1].endswith(live.notices[0])

    # Once the first design is back, the recording goes on at the right time.
    summary, live = decode(tmp_path, *pieces, 1.0, stream(system, NEVER, 0, 3)[0])
    assert summary["duration_s"] == pytest.approx(12, abs=0.6) and live.notices == ()
    assert system == "qrs" or gaps_of(summary)[0][1:] == (pytest.approx(5, abs=0.4), "another design")


@pytest.mark.parametrize("system", SYSTEMS)
def test_packets_from_before_a_sleep_do_not_hide_its_length(tmp_path, system):
    """On waking, the port first gives what it held. The receiver lost its power, and starts afresh."""
    before = stream(system, NEVER, 0, 2)[0]
    buffered = stream(system, NEVER, 2, 2.3)[0]
    summary, _ = decode(tmp_path, before, 15.8, buffered, stream(system, NEVER, 0, 2)[0])
    assert summary["duration_s"] == pytest.approx(2 + 15.8 + 2, abs=0.6)


def test_a_beats_only_sensor_that_restarts_unseen_during_a_sleep_keeps_the_time(tmp_path):
    """Its first messages are missed, so its clock merely seems to have moved on by a few seconds."""
    summary, _ = decode(tmp_path, stream("qrs", NEVER, 0, 3)[0], 100.0, stream("qrs", NEVER, 6, 9)[0])
    assert summary["duration_s"] == pytest.approx(106, abs=0.6)


@pytest.mark.parametrize("system", ["pulse", "qrs"])
@pytest.mark.parametrize("dropout", [(0, 1.3), (1.5, 0.6), (1.5, 9)])
def test_every_beat_that_is_lost_at_the_start_lies_in_a_gap(system, dropout):
    """`pulse` holds its first sounds back, and sends them after a sign of life that bears a later time."""
    heart = synthesize(4)
    samples, label, beats_s = (
        (heart.clean, "S1", heart.s1_s) if system == "pulse" else (heart.ecg, "R", heart.r_s)
    )
    result = simulate(system, samples, rate=heart.rate, engine="model", faults=Faults(dropouts=[dropout]))
    received_s = result.analysis.beats.times(label)
    lost_s = [time_s for time_s in beats_s if not np.any(np.abs(received_s - time_s) < 0.05)]
    assert [t for t in lost_s if not any(gap.start_s <= t <= gap.end_s for gap in result.gaps)] == []
