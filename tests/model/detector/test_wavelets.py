import numpy as np
import pytest
from scipy import signal

from heartwire.model.design.wavelet_fit import centre_hz, correlation, fit_gaus1
from heartwire.model.detector.beat_combiner import Events
from heartwire.model.detector.event_sender import event_words, read_message
from heartwire.model.detector.qrs_detector import QrsDetectorModel, Thresholds
from heartwire.model.detector.scale_detector import STRETCH, ScaleDetectorModel
from heartwire.model.detector.wavelet_bank import CENTRES_HZ, DELAY, WaveletBankModel, impulse_responses
from heartwire.model.systems.qrs import Qrs
from heartwire.model.world.heartbeat import synthesize
from heartwire.support.errors import ParameterError


def detect(millivolts, gain=4000):
    samples = np.clip(np.rint(gain * np.asarray(millivolts)), -32768, 32767)
    events = QrsDetectorModel().run(np.r_[samples, [samples[-1]] * 200]).events
    return events.time[~events.t_wave] / 500, events.time[events.t_wave] / 500, events


def distance(found, truth):
    return np.abs(np.subtract.outer(truth, found)).min(axis=1)


def test_the_reference_is_a_fifth_order_ladder_that_fits_gaus1():
    fit = fit_gaus1()
    response = fit.impulse_response()
    assert correlation(response, 50, 1) > 0.995
    assert centre_hz(response, 50) == pytest.approx(1, rel=0.01)
    assert abs(response.sum()) < 1e-4
    assert (np.count_nonzero(fit.a), np.count_nonzero(fit.a + fit.a.T), np.count_nonzero(fit.b)) == (9, 1, 1)
    assert correlation(fit_gaus1(order=2).impulse_response(), 50, 1) < 0.98


def test_every_scale_is_gaus1_at_its_centre_and_all_share_one_delay():
    responses = WaveletBankModel().run(np.r_[0, 30_000, np.zeros(99)])[1:].T.astype(float)
    for response, hz in zip(responses, CENTRES_HZ, strict=True):
        assert centre_hz(response, 500) == pytest.approx(hz, rel=0.04)
        assert correlation(response, 500, hz) >= 0.98
        assert np.average(np.arange(100), weights=response**2) == pytest.approx(DELAY, abs=0.1)


def test_the_bank_is_within_its_rounding_of_the_linear_filter():
    samples = np.r_[0, np.random.default_rng(0).integers(-32768, 32768, 2000)]
    exact = np.array([signal.lfilter(response, 1, samples) for response in impulse_responses()]).T
    assert np.abs(WaveletBankModel().run(samples) - exact).max() < 4
    assert not WaveletBankModel().run(np.full(200, -20_000)).any()


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("second", "late", "fires"), [(-500, 0, True), (-500, 1, False), (500, 0, False), (-90, 0, False)]
)
def test_a_scale_fires_only_if_the_opposite_crossing_follows_soon(sign, second, late, fires):
    waves = np.zeros((70, 5), int)
    waves[3] = 500 * sign
    waves[3 + late + np.array(STRETCH), range(5)] = second * sign
    pulses = ScaleDetectorModel().run(waves, [100] * 5)
    assert np.array_equal(pulses, fires & (waves != 0) & (np.arange(70) > 3)[:, None])
    published = ScaleDetectorModel(positive_first=True).run(waves, [100] * 5)
    assert np.array_equal(published, pulses & (sign > 0))


def test_the_published_order_fires_on_an_upward_wave_only():
    wave = 9000 * np.exp(-0.5 * (np.arange(-200, 200) / 4) ** 2)
    for sign in 1, -1:
        pulses = QrsDetectorModel(Qrs(positive_first=True)).run(np.rint(sign * wave)).pulses
        assert pulses.sum(axis=0).tolist() == [sign > 0] * 5


@pytest.mark.parametrize(("bpm", "gain"), [(35, 4000), (72, -25_000), (72, 300), (120, 4000), (200, -4000)])
def test_r_and_t_at_any_rate_level_and_polarity(bpm, gain):
    heart = synthesize(30, rate=500, bpm=bpm)
    r_s, t_s, events = detect(heart.ecg, gain)
    truth = heart.r_s[(heart.r_s > 3) & (heart.r_s < 29)]
    assert distance(r_s, truth).max() < 0.005
    assert distance(heart.r_s, r_s[(r_s > 3) & (r_s < 29)]).max() < 0.005
    assert np.array_equal(events.interval[~events.t_wave], np.r_[0, np.diff(events.time[~events.t_wave])])
    if bpm <= 120:
        assert distance(t_s, heart.t_s[(heart.t_s > 5) & (heart.t_s < 28)]).max() < 0.012


def test_t_waves_pulse_on_the_slow_scales_alone():
    heart = synthesize(20, rate=500)
    pulses = QrsDetectorModel().run(np.rint(9000 * heart.ecg)).pulses

    def share(times):
        return np.mean([pulses[round(500 * t + DELAY) - 15 :][:60].any(axis=0) for t in times[2:-2]], axis=0)

    assert share(heart.r_s).min() == 1
    assert share(heart.t_s)[:2].max() == 0 and share(heart.t_s)[3:].min() > 0.9


TIME = np.arange(5000) / 500
DETACHED = {
    "flat": np.zeros(5000),
    "rail": np.full(5000, 99.0),
    "hum": 7 * np.sin(2 * np.pi * 50 * TIME),
    "hiss": 0.01 * np.random.default_rng(0).normal(size=5000),
    "loud hiss": 2 * np.random.default_rng(0).normal(size=5000),
}


@pytest.mark.parametrize("after", [1, 0.1])
@pytest.mark.parametrize("fault", DETACHED)
def test_a_detached_lead_gives_no_beats_and_detection_resumes_within_three_seconds(fault, after):
    heart = synthesize(32, rate=500)
    r_s, _, _ = detect(np.r_[heart.ecg[:5000], DETACHED[fault], after * heart.ecg[10_000:]])
    # Hiss far louder than the ECG passes for beats until the background has caught up with it.
    assert not np.any((r_s > (12.5 if fault == "loud hiss" else 10.5)) & (r_s < 19.9))
    truth = heart.r_s[heart.r_s > 23]
    assert r_s[r_s > truth[0] - 0.1] == pytest.approx(truth, abs=0.004)
    assert not len(QrsDetectorModel().run(np.clip(4000 * DETACHED[fault], -32768, 32767)).events.time)


@pytest.mark.parametrize("blocked", [2, 5, 8])
def test_p_waves_with_no_qrs_are_no_beats(blocked):
    heart = synthesize(30, rate=500)
    time_s = np.arange(len(heart.ecg)) / 500
    lost_s = heart.r_s[12 : 12 + blocked]
    ecg = heart.ecg.copy()
    for r_s in lost_s:
        qrs_and_t = (time_s > r_s - 0.07) & (time_s < r_s + 0.45)
        ecg[qrs_and_t] = np.interp(time_s[qrs_and_t], time_s[~qrs_and_t], ecg[~qrs_and_t])
    found_s, _, _ = detect(ecg + np.random.default_rng(0).normal(0, 0.01, len(ecg)))
    assert found_s == pytest.approx(np.setdiff1d(heart.r_s, lost_s), abs=0.004)


def test_set_thresholds_above_the_signal_stop_pulses_and_beats():
    samples = np.rint(4000 * synthesize(5, rate=500).ecg)
    found = QrsDetectorModel(Thresholds(threshold_24=9000)).run(samples)
    assert found.pulses.any(axis=0).tolist() == [True, True, False, True, True]
    assert not len(QrsDetectorModel(Thresholds(floor=9000)).run(samples).events.time)


def test_the_result_does_not_depend_on_where_the_input_is_cut():
    samples = np.rint(4000 * synthesize(8, rate=500).ecg)
    whole = QrsDetectorModel().run(samples)
    model = QrsDetectorModel()
    parts = [model.run(part) for part in np.split(samples, [0, 1, 50, 51, 700, 2000])]
    assert np.array_equal(np.concatenate([part.pulses for part in parts]), whole.pulses)
    assert np.array_equal(np.hstack([part.events for part in parts]), whole.events)


def test_a_message_reads_back_and_any_flipped_bit_is_refused():
    words = event_words(Events(*np.array([[0xABCDEF], [0x123], [1], [0]])), sent_before=13)
    assert words.tolist() == [[0xD123, 0xABCD, 0xEFDA]]
    record = words[0, ::-1].astype("<u2").tobytes()
    assert read_message(record) == (0xABCDEF, 0x123, True, 5)
    number = int.from_bytes(record, "little")
    assert not any(read_message((number ^ 1 << bit).to_bytes(6, "little")) for bit in range(48))


@pytest.mark.parametrize(
    ("settings", "cause"),
    [({"threshold_6": -1}, "threshold_6"), ({"preamble": 0}, "preamble"), ({"bit_rate": 2000}, "100 ms")],
)
def test_bad_parameters_are_named(settings, cause):
    with pytest.raises(ParameterError, match=cause):
        Qrs(**settings)
