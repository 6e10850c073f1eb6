"""Heart sounds through `analyze`."""

import json

import numpy as np
import pytest
import soundfile
from scipy import signal

from bench._heart_shapes import SHAPES, heart_sounds
from heartwire.host.analysis import analyze, quick_rate
from heartwire.host.analysis.detection import scan
from heartwire.host.analysis.sounds import network
from heartwire.host.files import ArraySource, Gap
from heartwire.model.world.heartbeat import synthesize
from heartwire.support.errors import HeartwireError, InputError, ParameterError

RATE = 2000
TIME = np.arange(20 * RATE) / RATE
HISS = np.random.default_rng(0).normal(size=len(TIME))


def _analysis(samples, rate=RATE, **options):
    return analyze(ArraySource(samples, rate), **options)


def _f1(truth, found, tolerance=0.04):
    hits = np.sum(np.abs(truth[:, None] - found).min(axis=1, initial=np.inf) <= tolerance)
    return 2 * hits / (len(truth) + len(found))


@pytest.fixture(scope="module")
def heart():
    return synthesize(20, bpm=71)  # no sound is cut by the end


@pytest.mark.parametrize(
    "settings",
    [
        *({"bpm": bpm} for bpm in (35, 50, 72, 120, 170, 220)),
        {"bpm": 60, "murmur": 1.0},
        {"bpm": 130, "murmur": 1.0},
        {"bpm": 90, "irregularity": 0.2},
        {"bpm": 45, "end_bpm": 190},
        {"noise": 0, "variability": 0},
    ],
    ids=str,
)
def test_both_sounds_are_found(settings):
    heart = synthesize(40, **settings)
    analysis = _analysis(heart.chest)
    assert _f1(heart.s1_s, analysis.beats.times("S1")) > 0.96
    assert _f1(heart.s2_s, analysis.beats.times("S2")) > 0.96
    assert analysis.median_bpm == pytest.approx(60 / np.median(np.diff(heart.s1_s)), rel=0.02)
    # In the irregular rhythm two very early beats are missed, and nothing marks their intervals as strays.
    within = 0.05 if "irregularity" in settings else 0.02
    assert analysis.heart_rate_bpm == pytest.approx(heart.heart_rate_bpm, rel=within)


@pytest.mark.parametrize("bpm", [35, 60, 100, 150, 220])
def test_plain_tone_bursts_with_no_noise_at_all(bpm):
    period = 60 / bpm
    since_s1, since_s2 = (TIME % period - at for at in (0.06, 0.06 + min(0.3, 0.42 * period)))
    sound = np.sin(2 * np.pi * 50 * since_s1) * np.exp(-0.5 * (since_s1 / 0.016) ** 2)
    sound += 0.6 * np.sin(2 * np.pi * 80 * since_s2) * np.exp(-0.5 * (since_s2 / 0.012) ** 2)
    analysis = _analysis(sound)
    assert analysis.heart_rate_bpm == pytest.approx(bpm, abs=0.5)
    assert _f1(np.arange(0.06, 19.95, period), analysis.beats.times("S1")) > 0.95


def test_the_trend_follows_the_rate():
    trend = _analysis(synthesize(60, bpm=60, end_bpm=150, variability=0).chest).trend
    assert trend.bpm[3:-3] == pytest.approx(60 + 1.5 * trend.time_s[3:-3], abs=2.5)


@pytest.mark.parametrize(("rate", "gain", "offset"), [(500, 1, 0), (1904.76, -1e-6, 0), (44_100, 3e4, 1e5)])
def test_any_rate_level_and_offset(rate, gain, offset):
    heart = synthesize(12, rate=rate)
    assert _f1(heart.s1_s, _analysis(gain * heart.stereo + offset, rate).beats.times("S1")) == 1


def test_loud_hum_on_one_channel(heart):
    assert (
        _f1(heart.s1_s, _analysis(heart.chest + 20 * np.sin(2 * np.pi * 50.1 * TIME)).beats.times("S1")) == 1
    )


def _bumps(seed):
    """A hand on the stethoscope: low thuds at random times, with a peak of 1."""
    random = np.random.default_rng(seed)
    blows = random.lognormal(0, 0.5, len(TIME)) * (random.random(len(TIME)) < 1.5 / RATE)
    sound = signal.sosfilt(signal.butter(2, [25, 60], "bandpass", fs=RATE, output="sos"), blows)
    return sound / np.abs(sound).max() + 0.005 * HISS


@pytest.mark.parametrize("seed", range(6))
def test_handling_bumps_are_no_heart(seed):
    assert _analysis(_bumps(seed)).heart_rate_bpm is None


def test_louder_bumps_seldom_hide_a_heart_and_never_slow_it(heart):
    chest = heart.chest / np.abs(heart.chest).max()
    rates = [_analysis(chest + 5 * _bumps(seed)).heart_rate_bpm for seed in range(6)]
    given = [bpm for bpm in rates if bpm is not None]
    assert len(given) >= 5 and given == pytest.approx([heart.heart_rate_bpm] * len(given), abs=3)


@pytest.mark.parametrize("device", ["noise gate", "gain control", "clipping", "thin", "dull"])
def test_what_a_device_does_to_the_sound(heart, device):
    sound = heart.chest
    level = np.sqrt(np.convolve(sound**2, np.hanning(120), "same"))
    heard = {
        "noise gate": sound * (level > np.percentile(level, 70)),
        "gain control": sound / level**0.6,
        "clipping": np.clip(sound, -sound.std(), sound.std()),
        "thin": signal.sosfilt(signal.butter(2, 120, "highpass", fs=RATE, output="sos"), sound),
        "dull": signal.sosfilt(signal.butter(4, 70, fs=RATE, output="sos"), sound),
    }[device]
    assert _f1(heart.s1_s, _analysis(heard).beats.times("S1")) > 0.95


def test_intervals_are_timed_to_two_milliseconds():
    heart = synthesize(60)
    analysis = _analysis(heart.chest)
    truth = np.diff(heart.s1_s)
    assert np.std(analysis.intervals.length_s - truth[: len(analysis.intervals)]) < 0.002
    assert analysis.variability.rmssd_ms == pytest.approx(
        1000 * np.mean(np.diff(truth) ** 2) ** 0.5, rel=0.03
    )


def test_the_ambient_channel_rescues_a_drowned_heart():
    heart = synthesize(20, noise=12)
    assert _f1(heart.s1_s, _analysis(heart.stereo, method="none").beats.times("S1")) < 0.5
    assert _f1(heart.s1_s, _analysis(heart.stereo).beats.times("S1")) > 0.97


@pytest.mark.parametrize("second", ["copy", "silent", "missing", "ecg"])
def test_a_second_channel_that_is_not_ambient_does_no_harm(heart, second):
    other = {"copy": heart.chest, "silent": 0 * TIME, "missing": np.nan * TIME, "ecg": heart.ecg}[second]
    analysis = _analysis(np.column_stack([heart.chest, other]))
    assert _f1(heart.s1_s, analysis.beats.times("S1")) == 1 and analysis.gaps == ()


@pytest.mark.parametrize(
    ("samples", "reason"),
    [
        pytest.param(0 * TIME, "silent", id="silence"),
        pytest.param(0 * TIME + 0.3, "silent", id="offset"),
        pytest.param(np.nan * TIME, "missing", id="all missing"),
        pytest.param(HISS, "no heartbeat", id="hiss"),
        pytest.param(np.cumsum(HISS), "no heartbeat", id="rumble"),
        pytest.param(np.round(0.2 * HISS), "no heartbeat", id="last bit"),
        pytest.param(np.sin(2 * np.pi * 50 * TIME), "no heartbeat", id="hum"),
        pytest.param(1.0 * (np.arange(len(TIME)) % RATE == 0), "no heartbeat", id="clicks"),
        pytest.param(synthesize(20, noise=5).ambient, "no heartbeat", id="room"),
        pytest.param(synthesize(2).chest, "too short", id="two seconds"),
        pytest.param(np.ones(1), "too short", id="one sample"),
        pytest.param(np.ones(0), "too short", id="empty"),
    ],
)
def test_no_heart_gives_a_reason_and_no_number(samples, reason):
    analysis = _analysis(samples)
    summary = json.loads(json.dumps(analysis.summary(), allow_nan=False))
    assert summary["heart_rate_bpm"] is None and reason in summary["heart_rate_reason"]
    assert not len(analysis.beats) and analysis.headline().startswith("no heart rate")
    assert quick_rate(samples, RATE) is None


def test_quality_marks_the_stretches_without_a_heart():
    heart = synthesize(80)
    samples = heart.chest.copy()
    samples[15 * RATE : 25 * RATE] = 0
    samples[35 * RATE : 55 * RATE] = 0.2 * HISS
    samples[65 * RATE : 68 * RATE] = np.nan
    analysis = _analysis(samples)
    reason = analysis.quality.reason
    s1_s = analysis.beats.times("S1")
    assert set(reason[16:24]) == {"silence"} and set(reason[37:53]) == {"no heartbeat"}
    assert analysis.quality.spans()[-1] == (65, 68, "gap")
    assert analysis.quality.usable[np.r_[:14, 26:34, 57:64, 69:80]].all()
    assert np.isnan(analysis.trend.bpm[37:53]).all() and analysis.intervals.length_s.max() < 1
    assert np.abs(s1_s[:, None] - heart.s1_s).min(axis=1).max() < 0.03


def test_given_gaps_take_their_beats_and_intervals(heart):
    analysis = _analysis(heart.chest, gaps=[Gap(heart.s1_s[8] - 0.1, 0.2, "lost")])
    assert analysis.beats.times("S1") == pytest.approx(np.delete(heart.s1_s, 8), abs=0.02)
    assert len(analysis.intervals) == len(heart.s1_s) - 3


def test_blocks_join_without_a_seam(monkeypatch):
    heart = synthesize(39.8, bpm=140)
    monkeypatch.setattr(scan, "_BLOCK_S", 3)
    assert _analysis(heart.chest).beats.times("S1") == pytest.approx(heart.s1_s, abs=0.02)


def test_a_live_rate_from_a_few_seconds(heart):
    assert quick_rate(heart.stereo[: 6 * RATE], RATE) == pytest.approx(72, abs=4)


def test_what_cannot_be_done_is_named(heart):
    with pytest.raises(InputError, match="100 Hz is too low for heart sounds"):
        _analysis(heart.chest, 100)
    with pytest.raises(ParameterError, match="signal must be pcg or ecg"):
        _analysis(heart.chest, signal="eeg")
    with pytest.raises(ParameterError, match="did you mean wavelet"):
        _analysis(heart.chest, method="wavelets")


def test_weights_of_another_version_are_refused(tmp_path, monkeypatch):
    np.savez(tmp_path / "old.npz", format_version=0)
    monkeypatch.setattr(network, "WEIGHTS", tmp_path / "old.npz")
    with pytest.raises(HeartwireError, match="another version"):
        network.predict(np.zeros((150, 37), np.float32))


def test_everyday_sounds_and_lungs_have_no_heart_rate(data):
    """The network was fitted to none of these."""
    paths = sorted([*data.glob("noise/*.ogg"), *data.glob("pcg/manikin/lung/*.wav")])
    assert len(paths) >= 31
    for path in paths:
        with analyze(path) as analysis:
            assert analysis.heart_rate_bpm is None, path


@pytest.mark.parametrize(("record", "bpm"), [("f0053", 68), ("f0087", 64), ("f0101", 72)])
def test_a_stethoscope_with_silent_pauses(data, record, bpm):
    """The rates are those at which the envelopes repeat."""
    with analyze(data / "pcg" / "cinc2016" / "f" / f"{record}.wav") as analysis:
        assert analysis.heart_rate_bpm == pytest.approx(bpm, abs=4)


def test_no_manikin_heart_is_given_a_wrong_rate(data):
    rates = []
    for path in sorted(data.glob("pcg/manikin/heart/*.wav")):
        if path.stem.split("_")[1] not in ("AF", "AVB", "T"):
            with analyze(path) as analysis:
                rates.append(analysis.heart_rate_bpm)
    given = [bpm for bpm in rates if bpm is not None]
    assert len(given) >= 15 and given == pytest.approx([71.5] * len(given), abs=5)


@pytest.mark.parametrize("record", ["a0109", "a0163", "a0277", "a0298"])
def test_an_adults_s1_follows_the_r_wave(data, record):
    """The network has heard none of these."""
    folder = data / "pcg" / "cinc2016a"
    sound, rate = soundfile.read(folder / f"{record}.wav")
    ecg = np.fromfile(folder / f"{record}.dat", "<i2").astype(float)
    qrs = signal.sosfiltfilt(signal.butter(2, [8, 25], "bandpass", fs=rate, output="sos"), ecg)
    r_s = signal.find_peaks(qrs, height=0.5 * np.percentile(qrs, 99.5), distance=0.4 * rate)[0] / rate
    assert _f1(r_s + 0.06, _analysis(sound, rate).beats.times("S1"), 0.1) > 0.93


@pytest.mark.parametrize("shape", SHAPES)
def test_the_marks_lie_at_the_centres_of_the_sounds(shape):
    s1_s = np.arange(0.5, 9.5, 0.8)
    samples, s2_s = heart_sounds(s1_s, 10, SHAPES[shape])
    beats = analyze(ArraySource(samples, RATE)).beats
    assert np.mean(beats.times("S1") - s1_s) == pytest.approx(0, abs=0.005)
    assert np.mean(beats.times("S2") - s2_s) == pytest.approx(0, abs=0.005)
