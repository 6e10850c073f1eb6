"""The causal denoiser: what it gains, that it is causal, and that it leaves a heart alone."""

import numpy as np
import pytest

from heartwire.host.denoising import LiveDenoiser, denoise, sdr
from heartwire.host.files import ArraySource
from heartwire.model.filters.live_denoiser import LAG, LiveDenoiserModel
from heartwire.model.world.heartbeat import synthesize
from heartwire.support.errors import InputError, ParameterError


def _stereo(heart):
    return 0.9 * heart.stereo / np.abs(heart.stereo).max()


@pytest.mark.parametrize("rate", [2000, 4000, 9375, 44_100])
def test_it_takes_the_room_out_at_any_rate_with_the_stated_delay(rate):
    heart = synthesize(8, rate=rate, noise=1.4)
    denoiser = LiveDenoiser(rate)
    delay = round(denoiser.delay_s * rate)
    late = 3 * rate
    cleaned = denoiser.process(_stereo(heart))[delay:]
    clean = heart.clean[late : len(cleaned)]
    assert sdr(clean, cleaned[late:]) > sdr(heart.clean[late:], heart.chest[late:]) + 11
    assert sdr(clean, cleaned[late:], max_lag=rate // 100) < sdr(clean, cleaned[late:]) + 0.3
    assert denoiser.delay_s <= (0.05 if rate == 2000 else 0.058)


@pytest.mark.parametrize("rate", [2000, 8000])
def test_blocks_of_any_length_give_the_same_result(rate):
    stereo = _stereo(synthesize(2, rate=rate, noise=1.4))
    cuts = np.sort(np.random.default_rng(0).integers(len(stereo), size=300))
    denoiser = LiveDenoiser(rate)
    pieces = [denoiser.process(block) for block in np.split(stereo, [0, 0, 1, *cuts[cuts > 1]])]
    assert np.allclose(np.concatenate(pieces), LiveDenoiser(rate).process(stereo), atol=1e-9)


def test_a_quiet_room_does_not_teach_it_to_cancel_the_heart():
    clean = synthesize(240).clean
    clean = 0.5 * clean / np.abs(clean).max()
    ambient = 0.1 * clean + 0.002 * np.random.default_rng(0).normal(size=len(clean))
    cleaned = denoise(ArraySource(np.c_[clean, ambient], 2000), method="live").read()[-20_000:, 0]
    assert sdr(clean[-20_000:], cleaned) > 17
    assert cleaned.std() == pytest.approx(clean[-20_000:].std(), rel=0.1)


@pytest.mark.parametrize("hz", [50, 60])
def test_offset_and_hum_go_without_an_ambient_microphone(hz):
    time = np.arange(12_000) / 2000
    chest = 0.3 + 0.1 * np.sin(2 * np.pi * hz * time) + 0.05 * np.sin(2 * np.pi * 130 * time)
    cleaned = LiveDenoiser(2000).process(np.c_[chest, 0 * chest])[-2000:]
    amplitude = np.abs(np.fft.rfft(cleaned)) / 1000
    assert amplitude[0] < 0.003 and amplitude[hz] < 0.01
    assert amplitude[130] == pytest.approx(0.05, rel=0.03)


def test_a_recording_is_the_integer_model_undelayed_in_any_unit():
    codes = np.rint(2**15 * _stereo(synthesize(150, noise=1.4))).astype(int)  # more than one segment
    expected = LiveDenoiserModel().run(codes)[LAG:]
    for unit in 2**-15, 2**-25, 4:
        cleaned = denoise(ArraySource(codes * float(unit), 2000), method="live").read()[:, 0]
        assert len(cleaned) == len(codes) and np.array_equal(cleaned[: len(expected)], expected * unit)


def test_bad_input_is_named():
    with pytest.raises(ParameterError, match="sample rate must be"):
        LiveDenoiser(100)
    with pytest.raises(InputError, match=r"\[frames, 2\], not \[5\]"):
        LiveDenoiser(2000).process(np.zeros(5))
    with pytest.raises(InputError, match="16-bit integers"):
        LiveDenoiserModel().run([[40_000, 0]])
    with pytest.raises(InputError, match="live needs an ambient channel"):
        denoise(ArraySource(np.zeros(5000), 2000), method="live")
