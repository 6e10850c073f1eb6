"""`simulate lung`, and the figures of the whole chain."""

import json

import numpy as np
import pytest
import soundfile
from scipy import signal

from heartwire.model.design.sections import decibels
from heartwire.model.filters.step_gain import StepGainModel
from heartwire.model.systems.lung import Lung
from heartwire.model.world.heartbeat import synthesize
from heartwire.systems.lung.chain import noiseless
from heartwire.systems.lung.measures import crackle_changes, measure_response

RATE = 8000
CORSA = ("--set", "filters=corsa", "--set", "output_hz=9600")


def bursts(time):
    """A different tone burst for each microphone."""
    return 0.5 * np.sin(2 * np.pi * np.outer(time, [440, 1200])) * np.sin(np.pi * time / 0.25)[:, None] ** 2


@pytest.fixture
def sound(tmp_path):
    soundfile.write(tmp_path / "in.wav", bursts(np.arange(RATE // 4) / RATE), RATE, "FLOAT")
    return tmp_path / "in.wav"


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def test_the_gateware_gives_both_channels_back_in_their_places(heartwire, sound, tmp_path, monkeypatch):
    out = tmp_path / "out"
    again = tmp_path / "again"
    done = heartwire("simulate", "lung", sound, "-o", out, "--gain", 1, "--vcd", "0.1:0.0001", *CORSA)
    assert done.code == 0, done.err
    result = summary(out)
    assert (result["engine"], result["model_mismatches"], result["gap_count"]) == ("cxxrtl", 0, 0)
    assert [check["met"] for check in result["corsa"]] == [True] * 5
    heard, rate = soundfile.read(out / "signal.wav")
    assert (rate, len(heard)) == (9600, 2400)
    np.testing.assert_allclose(heard, bursts(np.arange(2400) / rate), atol=0.025)
    assert soundfile.info(out / "denoised.wav").frames == 2400
    assert "Response against the CORSA limits" in (page := (out / "report.html").read_text())
    assert "data:audio/wav" in page
    assert (out / "pins.vcd").read_text().count("\n#") == pytest.approx(480, abs=10)

    # `record` ends in the same code as `decode`.
    assert heartwire("decode", out, "-o", again, "--no-report").code == 0
    assert summary(again)["filters"] == "corsa" and (again / "denoised.wav").exists()

    # The comparison can fail.
    run = StepGainModel.run
    monkeypatch.setattr(StepGainModel, "run", lambda self, samples, step: run(self, samples, step + 1))
    done = heartwire("simulate", "lung", sound, "-o", tmp_path / "wrong", "--no-report", *CORSA)
    assert done.code == 1 and "differs from its golden model" in done.err


def test_one_channel_with_too_much_gain_counts_its_clips(heartwire, sound, tmp_path):
    options = ("--engine", "model", "--no-report", "--channel", 0, "--set", "gain_step=4")
    done = heartwire("simulate", "lung", sound, "-o", tmp_path / "loud", "--gain", 1, *options)
    beyond = np.count_nonzero(np.abs(4 * bursts(np.arange(5000) / 20_000)[:, 0]) > 1)
    assert summary(tmp_path / "loud")["gain_clips"] == pytest.approx(beyond, rel=0.02)
    assert "lower gain_step" in done.err and not (tmp_path / "loud/denoised.wav").exists()
    assert heartwire("simulate", "lung", sound, "-o", tmp_path / "fitted", *options).code == 0
    assert summary(tmp_path / "fitted")["gain_clips"] == 0


def test_the_heart_filters_end_in_a_heart_rate(heartwire, tmp_path):
    heart = synthesize(6)
    soundfile.write(tmp_path / "in.wav", heart.stereo[:, 0], int(heart.rate), "FLOAT")
    options = ("--engine", "model", "--no-report", "--set", "filters=heart", "--set", "microphone_hz=1.2e6")
    assert heartwire("simulate", "lung", tmp_path / "in.wav", "-o", tmp_path / "out", *options).code == 0
    assert heartwire("analyze", tmp_path / "in.wav", "-o", tmp_path / "direct", "--no-report").code == 0
    rate = summary(tmp_path / "direct")["heart_rate_bpm"]
    assert summary(tmp_path / "out")["heart_rate_bpm"] == pytest.approx(rate, abs=0.5)


@pytest.mark.parametrize(
    ("option", "reason"),
    [
        ("--set lowpass_hz=12000", "not below the Nyquist frequency"),
        ("--set lowpass_hz=6000", "beyond the decimator's pass band"),
        ("--set highpass_hz=3000", "must be below the low-pass corner"),
        ("--set filters=corsa --set highpass_hz=60", "high-pass is fixed"),
        ("--set microphone_hz=600000", "outside the MP34DT05's range"),
        ("--set microphone_hz=2450000", "multiple of twice filter_hz"),
        ("--set filters=flat", "published, corsa or heart"),
        ("--set output_hz=8000", "9600 or 20000"),
        ("--set gain_step=16", "0 to 15"),
        ("--flip 0.01", "no radio"),
    ],
)
def test_impossible_settings_are_refused(heartwire, sound, tmp_path, option, reason):
    done = heartwire("simulate", "lung", sound, "-o", tmp_path / "out", *option.split())
    assert done.code == 2 and reason in done.err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("scale", [1, 4])
def test_the_published_chain_is_the_published_filters_and_misses_three_figures(scale):
    response = measure_response(noiseless(Lung(filter_hz=20_000 * scale, channels=1), "model"))
    band = (response.hz >= 63 * scale) & (response.hz <= 3350 * scale)
    published = np.vstack(
        [
            signal.bessel(6, 80, "high", fs=20_000, output="sos"),
            signal.butter(6, 2000, fs=20_000, output="sos"),
        ]
    )
    ideal = signal.sosfreqz(published, response.hz[band] / scale, fs=20_000)[1]
    assert np.abs(decibels(response.gain[band] / ideal)).max() < 0.1
    assert [check.met for check in response.checks()] == [False, False, False, True, True]
    assert response.range_db > 85


def test_only_corsa_keeps_the_half_periods_of_crackles():
    for filters, low, high in ("corsa", 0, 0.05), ("published", 0.2, 0.5):
        for changes in crackle_changes(noiseless(Lung(filters=filters, channels=1), "model")).values():
            assert low < np.abs(changes).max() < high
