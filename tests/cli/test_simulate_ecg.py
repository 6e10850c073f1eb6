"""`heartwire simulate ecg`."""

import json

import numpy as np
import pytest
import soundfile
import wfdb
from _streams import outside

from heartwire.model.filters.ecg_filters import EcgFiltersModel
from heartwire.model.world.heartbeat import synthesize


def two_tones(seconds, rate):
    time = np.arange(round(seconds * rate)) / rate
    return 0.4 * np.sin(2 * np.pi * 1.3 * time) + 0.2 * np.sin(2 * np.pi * 23 * time)


@pytest.fixture
def simulate(heartwire, tmp_path):
    """Gives the summary, the output, and what was printed."""

    def run(samples, *options, engine="model"):
        soundfile.write(tmp_path / "in.wav", samples, 1000, "FLOAT")
        out = tmp_path / "out"
        done = heartwire(
            "simulate",
            "ecg",
            tmp_path / "in.wav",
            "-o",
            out,
            "--engine",
            engine,
            "--no-report",
            "--gain",
            1,
            *options,
        )
        assert done.code == 0, done.err
        return json.loads((out / "summary.json").read_text()), soundfile.read(out / "signal.wav")[0], done

    return run


def test_a_wfdb_record_through_the_gateware_to_a_heart_rate(heartwire, tmp_path):
    heart = synthesize(8, rate=360)
    wfdb.wrsamp("ecg", 360, ["mV"], ["II"], p_signal=heart.ecg[:, None], fmt=["16"], write_dir=str(tmp_path))
    done = heartwire("simulate", "ecg", tmp_path / "ecg", "-o", tmp_path / "out", "--vcd", "1:0.001")
    assert done.code == 0, done.err
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert (summary["engine"], summary["model_mismatches"], summary["samples"]) == ("cxxrtl", 0, 4000)
    assert (summary["words_received"], summary["words_lost"], summary["saturated_samples"]) == (32_000, 0, 0)
    assert summary["gaps"] == [{"start_s": 0, "duration_s": 0.036, "cause": "start-up"}]
    assert summary["heart_rate_bpm"] == pytest.approx(heart.heart_rate_bpm, abs=2)
    assert summary["snr_db"] > 25
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert all(word in page for word in ("MSE", "SNR", "PRD", "PAD", "Noise shaping"))
    assert "feedback" in (tmp_path / "out/pins.vcd").read_text()

    assert heartwire("decode", tmp_path / "out", "-o", tmp_path / "again", "--no-report").code == 0
    first, again = (soundfile.read(tmp_path / name / "signal.wav")[0] for name in ("out", "again"))
    assert np.array_equal(again[17:4017], first)


@pytest.mark.parametrize("settings", [(), ("modulator_hz=8000",), ("sample_hz=1000",), ("raw=1",)])
def test_the_output_lies_on_the_input_s_time_axis(simulate, settings):
    options = [word for setting in ("modulator_order=2", *settings) for word in ("--set", setting)]
    summary, output, _ = simulate(two_tones(2, 1000), *options)
    time = np.arange(len(output))[100:-100] / summary["sample_rate_hz"]
    phasor = np.linalg.lstsq(
        np.column_stack([wave(2 * np.pi * hz * time) for hz in (23, 1.3) for wave in (np.sin, np.cos)]),
        output[100:-100],
    )[0]
    assert summary["duration_s"] == 2
    assert phasor[0] == pytest.approx(0.2, rel=0.012)
    late_bits = phasor[1] / phasor[0] / (2 * np.pi * 23) * summary["parameters"]["modulator_hz"]
    assert abs(late_bits) < 0.1


@pytest.mark.parametrize(("rate_error", "engine"), [(0.1, "cxxrtl"), (-0.1, "model")])
def test_losses_are_listed_and_shift_nothing(simulate, rate_error, engine):
    signal = two_tones(5, 1000)
    _, clean, _ = simulate(signal)
    faults = ["--rate-error", rate_error, "--dropout", "2:2", "--dropout", "4.5:0.0005", "--flip", 0.01]
    summary, output, _ = simulate(signal, *faults, "--force", engine=engine)
    clear = outside(summary["gaps"], len(output), 500)
    assert 0.5 < clear.mean() < 0.6 and 8000 < summary["words_lost"] < 8060
    assert np.array_equal(output[clear], clean[clear])
    assert np.abs(output).max() < 0.7


def test_an_inverted_line_is_put_right_and_reported(simulate):
    _, clean, _ = simulate(two_tones(0.5, 1000))
    summary, output, _ = simulate(two_tones(0.5, 1000), "--invert", "--force", engine="cxxrtl")
    assert (summary["line_inverted"], summary["words_lost"]) == (True, 4)
    assert np.array_equal(output[20:], clean[20:])


def test_dc_removal_and_the_notch_in_raw_mode_on_a_faster_clock(simulate):
    hum = 0.3 + 0.3 * np.sin(2 * np.pi * 60 * np.arange(1500) / 1000)
    settings = ["--set", "dc_hz=1", "--set", "notch_hz=60", "--set", "raw=1", "--set", "band_hz=80"]
    summary, output, _ = simulate(hum, *settings, "--rate-error", 0.01, engine="cxxrtl")
    assert summary["model_mismatches"] == 0
    assert [gap["cause"] for gap in summary["gaps"]] == ["start-up"]
    assert np.abs(output[outside(summary["gaps"], 750, 500)][:-20]).max() < 0.01


def test_input_beyond_full_scale_saturates_and_is_reported(simulate):
    summary, output, done = simulate(1.5 * np.sin(2 * np.pi * 2 * np.arange(1000) / 1000))
    assert "beyond the converter's full scale" in done.err
    assert summary["saturated_samples"] > 100 and "saturation" in {gap["cause"] for gap in summary["gaps"]}
    assert (
        np.abs(output - np.clip(1.5 * np.sin(2 * np.pi * 2 * np.arange(500) / 500), -1, 1))[20:-20].max()
        < 0.1
    )


def test_a_difference_from_the_model_fails_the_command(heartwire, tmp_path, monkeypatch):
    run = EcgFiltersModel.run
    monkeypatch.setattr(EcgFiltersModel, "run", lambda *arguments: run(*arguments) ^ 1)
    soundfile.write(tmp_path / "in.wav", two_tones(0.1, 1000), 1000)
    done = heartwire("simulate", "ecg", tmp_path / "in.wav", "-o", tmp_path / "out", "--no-report")
    assert done.code == 1 and "differs from its golden model" in done.err


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("sample_hz=360", "nearest that work"),
        ("modulator_order=3", "1 or 2"),
        ("notch_hz=300", "notch_hz must"),
    ],
)
def test_impossible_settings_get_one_line(heartwire, tmp_path, setting, message):
    soundfile.write(tmp_path / "in.wav", two_tones(0.1, 1000), 1000)
    done = heartwire("simulate", "ecg", tmp_path / "in.wav", "-o", tmp_path / "out", "--set", setting)
    assert done.code and message in done.err and done.err.count("\n") == 1
