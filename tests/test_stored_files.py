"""Files that a release has stored must open whole in every later one. Add to `fixtures`; never change one."""

import hashlib
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile
from _streams import outside, read_codes

from heartwire.host.files import open_signal
from heartwire.host.localisation import Calibration

V1 = Path(__file__).parent / "fixtures/v1"
GAPS = [(0.08, 0.005, "link"), (0.2, 0.568, "receiver restart")]


def test_a_capture_and_its_log(heartwire, tmp_path):
    assert heartwire("decode", V1, "--no-analysis", "-o", tmp_path).code == 0
    assert np.array_equal(read_codes(tmp_path), read_codes(V1))
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert [tuple(gap.values()) for gap in summary["gaps"]] == GAPS


@pytest.mark.parametrize(
    ("system", "digest"),
    [("ecg", "f048195dcf0ffd19"), ("lung", "1e7ab1e6ed69927d"), ("array", "c7de1d3676c33c7e")],
)
def test_the_other_systems_captures_give_the_same_samples(heartwire, tmp_path, system, digest):
    assert heartwire("decode", V1 / f"{system}.bin", "--no-analysis", "-o", tmp_path).code == 0
    samples, _ = soundfile.read(tmp_path / "signal.wav", dtype="int32")
    assert hashlib.sha256(samples.astype("<i4").tobytes()).hexdigest().startswith(digest)


def test_a_capture_of_checked_words(heartwire, tmp_path):
    assert heartwire("decode", V1 / "checked.bin", "--no-analysis", "-o", tmp_path).code == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    clear = outside(summary["gaps"], 400)
    sent = np.column_stack([10 * np.arange(400), 4095 - np.arange(400)])
    assert np.array_equal(read_codes(tmp_path)[:400][clear], sent[clear])
    assert (summary["bits_corrected"], summary["words_lost"]) == (10, 80)


def test_a_capture_of_beats(heartwire, tmp_path):
    assert heartwire("decode", V1 / "qrs.bin", "--no-report", "-o", tmp_path).code == 0
    assert (tmp_path / "beats.csv").read_text().count(",R,") == 10
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["median_bpm"], summary["heart_rate_bpm"]) == pytest.approx((71.8, 72.9), abs=0.5)


def test_a_recording_and_its_gaps():
    with open_signal(V1) as source:
        assert (source.rate, source.length, list(source.names)) == (2000, 1636, ["chest", "ambient"])
        assert [tuple(gap) for gap in source.gaps] == GAPS
        assert (source.read(0, 9)[:, 1] * 2048).tolist() == [0, 1, 2, 3, 4, 5, 6, 7, 0]


def test_a_calibration():
    calibration = Calibration.load(V1 / "calibration.json")
    assert (calibration.tone_hz, calibration.reference) == (500, 15)
    assert [channel for channel, state in enumerate(calibration.states) if state != "ok"] == [3]
    assert calibration.gains[0] == pytest.approx(0.9432597 * np.exp(1j * np.radians(4.30233)))


def test_markers_in_a_log_and_beside_a_recording(heartwire, tmp_path):
    markers = [(0.05, '=1+1, "deep" breath 心'), (0.79, "Apex")]
    assert heartwire("decode", V1 / "marked", "--no-analysis", "-o", tmp_path).code == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert [tuple(marker.values()) for marker in summary["markers"]] == markers
    shutil.copy(V1 / "marked/markers.csv", tmp_path)
    with open_signal(tmp_path) as source:
        assert source.markers == markers


def test_a_stethoscopes_capture(heartwire, tmp_path):
    """A 200 Hz tone at the chest, and no ambient microphone."""
    done = heartwire("decode", V1 / "stethoscope.bin", "--no-analysis", "-o", tmp_path)
    assert "The ambient microphone is absent" in done.err
    with open_signal(tmp_path) as source:
        assert (source.rate, source.length, source.names) == (1953.125, 170, ("chest", "ambient"))
        assert source.read().max(axis=0) == pytest.approx([0.25, 0], abs=0.002)


def test_a_forerunners_capture(heartwire, tmp_path):
    """A ramp of one code a sample, from mid-scale."""
    assert heartwire("decode", V1 / "forerunner.bin", "--no-analysis", "-o", tmp_path).code == 0
    with open_signal(tmp_path) as source:
        assert (source.rate, source.names) == (2000, ("chest",))
        assert (source.read(0, 200)[:, 0] * 2048).tolist() == list(range(200))


def test_an_ad8232_capture(heartwire, tmp_path):
    """A ramp of one code a sample, with the left-arm electrode off from 0.2 to 0.3 s."""
    assert heartwire("decode", V1 / "ad8232.bin", "--no-analysis", "-o", tmp_path).code == 0
    with open_signal(tmp_path) as source:
        assert (source.rate, source.units) == (500, ("mV",))
        assert source.read(0, 200)[:, 0] == pytest.approx(np.arange(200) * 1.5 / 2048)
        assert tuple(source.gaps[0]) == (0.2, 0.1, "lead-off")


def test_a_capture_of_heart_sounds_as_events(heartwire, tmp_path):
    """The link was cut from 5 to 6 s."""
    assert heartwire("decode", V1 / "pulse.bin", "--no-report", "-o", tmp_path).code == 0
    assert [(tmp_path / "beats.csv").read_text().count(label) for label in ("S1", "S2")] == [11, 11]
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert [tuple(gap.values()) for gap in summary["gaps"]] == [(4.078, 1.268, "link")]
    assert (summary["median_bpm"], summary["heart_rate_bpm"]) == pytest.approx((73.3, 74.0), abs=0.1)
