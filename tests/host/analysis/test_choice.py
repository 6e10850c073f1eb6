"""Deciding which signal a recording holds, and in which channel."""

import json

import edfio
import numpy as np
import pytest
import soundfile
from scipy import ndimage

from heartwire.host.analysis import analyze, analyze_chosen
from heartwire.host.analysis.content import examine
from heartwire.host.files import ArraySource, resampled
from heartwire.host.jobs import analyze_file
from heartwire.model.world.heartbeat import synthesize
from heartwire.support.errors import InputError

HEART = synthesize(15)
TIME = np.arange(len(HEART.ecg)) / HEART.rate
NOISE = np.random.default_rng(0).normal(size=len(TIME))
PULSE = np.exp(-(((TIME % 1.1 - 0.4) / 0.12) ** 2))
COUNTER = np.arange(len(TIME)) % 1800


def source_of(columns, names=None, rate=HEART.rate, **more):
    samples = resampled(ArraySource(np.column_stack(columns), HEART.rate), rate).read()
    return ArraySource(samples, rate, names, **more)


CHOICES = {
    "sound": ([HEART.chest], None, ("pcg", 0, "content")),
    "ecg": ([HEART.ecg], None, ("ecg", 0, "content")),
    "ecg under hum": ([HEART.ecg + 3 * np.sin(100 * np.pi * TIME)], None, ("ecg", 0, "content")),
    "ecg among others": ([COUNTER, PULSE, NOISE, -HEART.ecg, 0 * TIME], None, ("ecg", 3, "content")),
    "stereo": ([HEART.chest, HEART.ambient], None, ("pcg", 0, "content")),
    "stereo swapped": ([HEART.ambient, HEART.chest], None, ("pcg", 1, "content")),
    "both named": ([HEART.ecg, HEART.chest], ["ECG", "PCG"], ("pcg", 1, "names")),
    "stethoscope off": ([HEART.ecg, NOISE], ["ECG", "PCG"], ("ecg", 0, "content")),
    "lead II": ([HEART.ecg, HEART.ecg], ["I", "II"], ("ecg", 1, "names")),
    "lead II off": ([HEART.ecg, NOISE], ["I", "II"], ("ecg", 0, "content")),
    "a table from R": ([HEART.chest], ["V1"], ("pcg", 0, "content")),
}


@pytest.mark.parametrize("case", CHOICES)
def test_the_signal_and_the_channel_are_found(caplog, case):
    columns, names, expected = CHOICES[case]
    analysis, choice = analyze_chosen(source_of(columns, names))
    assert choice == expected and analysis.signal == choice.signal
    assert analysis.heart_rate_bpm == pytest.approx(HEART.heart_rate_bpm, abs=1)
    assert f"using channel {choice.channel}" in caplog.text and f"judging by the {choice.by}" in caplog.text


def test_an_unnamed_ecg_is_not_the_ambient_microphone():
    assert analyze_chosen(source_of([HEART.chest, HEART.ecg]), signal="pcg")[0].raw.names == ("channel 0",)


def test_units_rule_channels_in_and_out():
    assert analyze_chosen(source_of([HEART.ecg], units=["µV"]))[1] == ("ecg", 0, "units")
    assert analyze_chosen(source_of([HEART.ecg, HEART.chest], units=["mmHg", "Pa"]))[1][:2] == ("pcg", 1)
    with pytest.raises(InputError, match=r"no channel that looks like heart sounds or an ECG.*--channel"):
        analyze_chosen(source_of([PULSE, NOISE], ["Pleth", "EEG"]))


def test_another_lead_of_a_long_recording_is_judged_by_excerpts():
    ecg = synthesize(150, rate=250).ecg
    analysis, choice = analyze_chosen(ArraySource(np.c_[0 * ecg, ecg], 250, ["MLII", "V5"], units=["mV"] * 2))
    assert choice.channel == 1 and len(analysis.quality.score) == 150 and analysis.heart_rate_bpm


def test_analyze_still_takes_a_source_for_heart_sounds():
    assert analyze(source_of([HEART.ecg])).signal == "pcg"
    assert analyze(source_of([HEART.ecg]), signal="auto").signal == "ecg"


def test_options_override_and_a_wrong_one_is_named_as_the_cause():
    source = source_of([0 * TIME, HEART.ecg])
    analysis, choice = analyze_chosen(source, signal="pcg", channels=[0])
    assert choice == ("pcg", 0, "options")
    assert analysis.heart_rate_reason.endswith("in channel 1, as an ECG; pass --signal ecg --channel 1")


def test_noise_gets_no_rate_from_any_channel():
    analysis = analyze(source_of([NOISE, NOISE[::-1].cumsum(), COUNTER]), signal="auto")
    assert analysis.heart_rate_bpm is None and "no heartbeat" in analysis.heart_rate_reason


def test_a_wrong_rate_is_named_as_the_cause(tmp_path):
    np.savetxt(tmp_path / "a.csv", np.c_[TIME, HEART.ecg][::8], delimiter=",", header="time_s,ECG")
    reason = analyze_file(tmp_path / "a.csv", tmp_path / "out", rate=25_000, report=False).heart_rate_reason
    assert reason.startswith("the sample rate may be wrong") and "the file itself gives 250 Hz" in reason
    with pytest.raises(InputError, match=r"25 Hz \(from --rate.*too low for an ECG"):
        analyze_file(tmp_path / "a.csv", tmp_path / "slow", rate=25)


def test_a_rate_too_low_for_heart_sounds_is_named():
    analysis = analyze(source_of([NOISE], rate=150), signal="auto")
    assert analysis.heart_rate_reason.startswith("150 Hz is too low for heart sounds")


def test_the_command_says_what_it_chose(heartwire, tmp_path):
    soundfile.write(tmp_path / "a.wav", HEART.ecg / 4, HEART.rate)
    done = heartwire("analyze", tmp_path / "a.wav", "--no-report", "-o", tmp_path / "out")
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert done.code == 0 and "read as an ECG" in done.out and "judging by the content" in done.err
    assert (summary["signal"], summary["chosen_by"], summary["beats"]) == ("ecg", "content", len(HEART.r_s))


def test_a_patchs_edf_needs_no_flags_and_keeps_its_patient_out_of_the_results(tmp_path):
    signals = [
        edfio.EdfSignal(NOISE, HEART.rate, label="LEADOFF"),
        edfio.EdfSignal(HEART.ecg[::8], 250, label="ECG1", physical_dimension="mV"),
    ]
    edfio.Edf(signals, patient=edfio.Patient(name="Jane_Roe", code="MRN4711")).write(tmp_path / "a.edf")
    analysis = analyze_file(tmp_path / "a.edf", tmp_path / "out", exports=["edf", "wfdb", "csv", "wav"])
    assert analysis.heart_rate_bpm == pytest.approx(HEART.heart_rate_bpm, abs=1)
    assert json.loads((tmp_path / "out" / "summary.json").read_text())["rate_hz"] == 250
    for file in (tmp_path / "out").iterdir():
        assert b"Jane_Roe" not in file.read_bytes() and b"MRN4711" not in file.read_bytes()


def test_heart_sounds_with_the_chest_s_thumps_are_no_ecg_at_an_audio_rate():
    thumps = ndimage.gaussian_filter1d(HEART.clean**2, 0.012 * HEART.rate)
    rumble = ndimage.gaussian_filter1d(NOISE, 0.015 * HEART.rate)
    sound = HEART.chest / HEART.chest.std() + 6 * thumps / thumps.std() + 1.5 * rumble / rumble.std()
    source = source_of([sound], rate=8000)
    assert examine(source).ecg_odds > 3
    analysis, choice = analyze_chosen(source)
    assert choice.signal == "pcg" and "could be heart sounds or an ECG" in analysis.notices[0]
    assert analysis.heart_rate_bpm == pytest.approx(HEART.heart_rate_bpm, abs=1)


@pytest.mark.parametrize("rate", [8000, 44_100])
def test_an_ecg_from_a_sound_card_is_an_ecg(rate):
    analysis, choice = analyze_chosen(source_of([HEART.ecg], rate=rate))
    assert choice.signal == "ecg" and analysis.notices == ()
