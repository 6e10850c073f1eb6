"""`heartwire simulate pcg` and `demo`, as a user runs them."""

import json
import subprocess

import numpy as np
import pytest
import soundfile
from _streams import outside, random_codes, read_codes

from heartwire.hdl.converters.pcg_sensor import PcgSensor
from heartwire.model.systems.pcg_receiver import PcgReceiverModel
from heartwire.model.world.heartbeat import synthesize


@pytest.fixture
def simulate(heartwire, tmp_path):
    """Simulate codes at a gain of 1; gives the summary and the codes that came back."""

    def run(codes, *options):
        soundfile.write(tmp_path / "in.wav", (codes.astype(np.int16) - 2048) * 16, 2000)
        done = heartwire(
            "simulate",
            "pcg",
            tmp_path / "in.wav",
            "-o",
            tmp_path / "out",
            "--gain",
            1,
            "--no-report",
            *options,
        )
        assert done.code == 0, done.err
        return json.loads((tmp_path / "out/summary.json").read_text()), read_codes(tmp_path / "out")

    return run


@pytest.mark.parametrize("options", [(), ("--set", "frame=20", "--set", "clocks_per_bit=2")])
def test_every_code_comes_back_on_both_channels(simulate, options):
    codes = np.column_stack([np.arange(4096), np.random.default_rng(0).permutation(4096)])
    summary, got = simulate(codes, *options)
    assert np.array_equal(got, codes)
    assert (summary["engine"], summary["model_mismatches"], summary["gap_count"]) == ("cxxrtl", 0, 0)
    assert summary["words_sent"] == summary["words_received"] == 8192


@pytest.mark.parametrize("engine", ["icarus", "verilator", "model"])
def test_every_engine_sends_the_same_bytes(simulate, tmp_path, engine):
    codes = random_codes(0.03)
    faults = ("--flip", 0.03, "--dropout", "0.01:0.002", "--seed", 5)
    simulate(codes, *faults)
    compiled = (tmp_path / "out/capture.bin").read_bytes()
    summary, _ = simulate(codes, *faults, "--engine", engine, "--force")
    assert (tmp_path / "out/capture.bin").read_bytes() == compiled
    assert (summary["engine"], summary["model_mismatches"]) == (engine, None if engine == "model" else 0)


@pytest.mark.parametrize(
    ("seconds", "faults", "most_lost"),
    [
        (1, "--flip 0.08", 0.3),
        (1, "--rate-error 0.1 --jitter 0.03", 0.01),
        (1, "--invert", 0.01),
        (6, "--rate-error -0.1 --dropout 0.5:5", 0.84),
    ],
)
def test_a_faulty_link_leaves_listed_gaps_and_shifts_nothing(simulate, seconds, faults, most_lost):
    codes = random_codes(seconds)
    summary, got = simulate(codes, *faults.split())
    assert got.shape == codes.shape
    clear = outside(summary["gaps"], len(codes))
    assert np.count_nonzero(got[clear] != codes[clear]) == summary["words_wrong"] <= 2 * ("flip" in faults)
    assert summary["words_lost"] + summary["words_received"] == codes.size
    assert summary["words_lost"] < most_lost * codes.size
    assert summary["model_mismatches"] == 0
    assert summary["line_inverted"] == ("invert" in faults)


def test_a_real_recording_comes_back_bit_exact(data, heartwire, tmp_path):
    samples, rate = soundfile.read(data / "pcg/cinc2016a/a0009.wav", frames=16_000)
    soundfile.write(tmp_path / "in.wav", samples, rate)
    assert heartwire("simulate", "pcg", tmp_path / "in.wav", "-o", tmp_path / "out", "--no-report").code == 0
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    got = read_codes(tmp_path / "out")
    assert np.array_equal(got[:, 0], np.rint(samples * summary["gain"] * 2048) + 2048)
    assert np.all(got[:, 1] == 2048)
    assert 0.85 < np.abs(got[:, 0] / 2048 - 1).max() < 0.95
    assert (summary["model_mismatches"], summary["clipped_samples"]) == (0, 0)


def test_another_rate_keeps_its_time_axis(heartwire, tmp_path):
    t = np.arange(22_050) / 44_100
    soundfile.write(tmp_path / "in.flac", 0.5 * np.sin(2 * np.pi * 100 * t), 44_100)
    heartwire("simulate", "pcg", tmp_path / "in.flac", "-o", tmp_path / "out", "--gain", 1, "--no-report")
    got, rate = soundfile.read(tmp_path / "out/signal.wav")
    assert (rate, len(got)) == (2000, 1000)
    assert np.abs(got[:, 0] - 0.5 * np.sin(2 * np.pi * 100 * np.arange(1000) / 2000))[50:-50].max() < 0.002


def test_samples_that_the_input_lacks_are_listed(heartwire, tmp_path):
    samples = np.full(400, 0.25)
    samples[100:120] = np.nan
    soundfile.write(tmp_path / "in.wav", samples, 2000, "FLOAT")
    heartwire("simulate", "pcg", tmp_path / "in.wav", "-o", tmp_path / "out", "--no-report")
    (gap,) = json.loads((tmp_path / "out/summary.json").read_text())["gaps"]
    assert (gap["start_s"], gap["duration_s"]) == (0.05, 0.01)


def test_too_much_gain_saturates_and_is_reported(simulate):
    codes = random_codes(0.1)
    summary, got = simulate(codes, "--gain", 2)
    doubled = 2 * codes.astype(int) - 2048
    assert np.array_equal(got, np.clip(doubled, 0, 4095))
    assert summary["clipped_samples"] == np.count_nonzero(got != doubled)


def test_a_fault_in_the_sensor_is_a_mismatch(heartwire, tmp_path, monkeypatch):
    healthy = PcgSensor.elaborate

    def faulty(self, platform):
        m = healthy(self, platform)
        with m.If(self.adc_cs_n & self.adc_dout):  # it listens to D_OUT while that floats
            m.d.sync += self.adc_din.eq(0)
        return m

    monkeypatch.setattr(PcgSensor, "elaborate", faulty)
    soundfile.write(tmp_path / "in.wav", np.zeros(20), 2000)
    done = heartwire(
        "simulate", "pcg", tmp_path / "in.wav", "-o", tmp_path / "out", "--no-report", "--engine", "icarus"
    )
    assert done.code == 1
    assert "differs from its golden model" in done.err


def test_a_receiver_one_clock_off_is_a_mismatch(heartwire, tmp_path, monkeypatch):
    exact = PcgReceiverModel.run
    monkeypatch.setattr(
        PcgReceiverModel, "run", lambda *a: (sent := exact(*a))._replace(cycle=sent.cycle + 1)
    )
    soundfile.write(tmp_path / "in.wav", np.zeros(200), 2000)
    assert heartwire("simulate", "pcg", tmp_path / "in.wav", "-o", tmp_path / "out", "--no-report").code == 1
    assert json.loads((tmp_path / "out/summary.json").read_text())["model_mismatches"] > 800


def test_with_no_compiler_the_model_runs_and_says_so(heartwire, tmp_path, monkeypatch):
    monkeypatch.setenv("CXX", "no-such-compiler")
    soundfile.write(tmp_path / "in.wav", np.zeros(200), 2000)
    done = heartwire("simulate", "pcg", tmp_path / "in.wav", "-o", tmp_path / "out", "--no-report")
    assert done.code == 0
    assert "No C++ compiler" in done.err
    assert json.loads((tmp_path / "out/summary.json").read_text())["engine"] == "model"


def test_sigrok_reads_the_saved_pins(simulate, tmp_path):
    codes = random_codes(0.1)
    simulate(codes, "--vcd", "0.05:0.002")
    decoder = "spi:clk=adc_clk:miso=adc_dout:cs=adc_cs_n:wordsize=17"
    command = ["sigrok-cli", "-i", tmp_path / "out/pins.vcd", "-P", decoder, "-A", "spi=miso-data"]
    read = [
        int(line.split()[-1], 16) & 0xFFF for line in subprocess.check_output(command, text=True).splitlines()
    ]
    assert read == codes[100:104, ::-1].ravel().tolist()


def test_one_bad_file_does_not_stop_the_rest(heartwire, tmp_path):
    soundfile.write(tmp_path / "good.wav", np.zeros(200), 2000)
    (tmp_path / "bad.wav").write_bytes(b"")
    done = heartwire(
        "simulate", "pcg", tmp_path / "bad.wav", tmp_path / "good.wav", "-o", tmp_path / "out", "--no-report"
    )
    assert done.code == 1
    assert "bad.wav" in done.err
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["good"]


@pytest.mark.parametrize(
    ("arguments", "code", "cause"),
    [
        ("pcg missing.wav", 1, "missing.wav"),
        ("pcg empty.wav", 1, "empty"),
        ("pcg cut.wav", 1, "cut.wav"),
        ("pcg text.wav", 1, "text.wav"),
        ("pgc in.wav", 2, "did you mean pcg"),
        ("pcg in.wav --set frame=19", 2, "frame must be"),
        ("pcg in.wav --set clocks_per_bit=3", 2, "must be even"),
        ("pcg in.wav --set colour=3", 2, "unknown parameter 'colour'"),
        ("pcg in.wav --set frame", 2, "NAME=VALUE"),
        ("pcg in.wav --flip 2", 2, "flip must be"),
        ("pcg in.wav --gain nan", 2, "gain must be"),
        ("pcg in.wav --vcd 9:1", 1, "lasts 0.5 s"),
        ("pcg in.wav --dropout 9:1", 1, "lasts 0.5 s"),
        ("pcg in.wav --dropout soon", 2, "START:LENGTH"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(heartwire, tmp_path, monkeypatch, arguments, code, cause):
    monkeypatch.chdir(tmp_path)
    soundfile.write("in.wav", np.zeros(1000), 2000)
    (tmp_path / "empty.wav").write_bytes(b"")
    (tmp_path / "cut.wav").write_bytes((tmp_path / "in.wav").read_bytes()[:700])
    (tmp_path / "text.wav").write_text("not a sound")
    done = heartwire("simulate", *arguments.split(), "-o", "out")
    assert (done.code, done.out, done.err.count("\n")) == (code, "", 1)
    assert cause in done.err
    assert not (tmp_path / "out").exists()


def test_earlier_results_and_inputs_are_kept(simulate, heartwire, tmp_path):
    simulate(random_codes(0.1))
    before = (signal := tmp_path / "out/signal.wav").read_bytes()
    assert "--force" in heartwire("simulate", "pcg", tmp_path / "in.wav", "-o", tmp_path / "out").err
    assert (
        "is an input"
        in heartwire("simulate", "pcg", signal, "-o", tmp_path / "out", "--force", "--no-report").err
    )
    assert signal.read_bytes() == before


def test_force_leaves_nothing_of_the_run_before_unless_that_is_the_input(simulate, heartwire, tmp_path):
    simulate(random_codes(0.1), "--vcd", "0:0.001")
    out = tmp_path / "out"
    assert heartwire("analyze", out, "-o", out, "--force", "--no-report").code == 0
    assert {"signal.wav", "gaps.csv"} <= {path.name for path in out.iterdir()}
    assert heartwire("analyze", tmp_path / "in.wav", "-o", out, "--force", "--no-report").code == 0
    assert {path.name for path in out.iterdir()} == {"beats.csv", "summary.json", "capture.bin"}


def test_the_demo_finds_its_heart_rate(heartwire, tmp_path):
    (tmp_path / "summary.json").write_text('{"input": "synthetic heartbeat"}')  # as a run before leaves it
    assert heartwire("demo", "-o", tmp_path).code == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["heart_rate_bpm"] == pytest.approx(
        synthesize(summary["duration_s"]).heart_rate_bpm, abs=1.5
    )
    assert (summary["model_mismatches"], summary["words_wrong"]) == (0, 0)
    page = (tmp_path / "report.html").read_text()
    assert "One frame at the sensor" in page
    assert "not a medical device" in page
