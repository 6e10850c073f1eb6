"""`published=1` against the thesis's description, written out step by step; and each method's constants."""

import numpy as np
import pytest
import soundfile

from heartwire.host.denoising import denoise, sdr_by_second
from heartwire.host.files import ArraySource
from heartwire.model.world.heartbeat import synthesize
from heartwire.support.errors import InputError, ParameterError

STEREO = 0.3 * synthesize(3.5, rate=2004, noise=1.4).stereo


def cleaned(samples, method, rate=2004, **settings):
    return denoise(ArraySource(samples, rate), method=method, **settings).read()[:, 0]


@pytest.mark.parametrize("method", ["lms", "rls"])
def test_the_adaptive_filters_start_again_every_second_in_every_segment(method):
    samples = np.random.default_rng(0).normal(0, 0.3, (20_000, 2))
    rate = 100
    samples[:, 0] += samples[:, 1]
    seconds = [cleaned(second, method, rate, taps=8) for second in np.split(samples, 200)]
    assert np.allclose(cleaned(samples, method, rate, taps=8, published=True), np.concatenate(seconds))
    assert not np.allclose(cleaned(samples, method, rate, taps=8), np.concatenate(seconds))


def test_the_published_lms_has_no_cap_on_its_step():
    loud = np.sign(np.random.default_rng(0).normal(size=(4000, 2)))
    assert np.abs(cleaned(loud, "lms")).max() < 10
    with pytest.raises(InputError, match=r"diverges .* lower the step"):
        cleaned(loud, "lms", published=True)


def frame_of(levels):
    """A frame whose spectrum has these magnitudes, at 1 Hz a bin."""
    return np.fft.irfft(
        levels
        * np.exp(
            1j * np.random.default_rng(0).uniform(0, 6, len(levels)) * (np.arange(len(levels)) % 1024 > 0)
        )
    )


def test_the_published_peak_removal_finds_its_own_troughs_and_overrides_the_comparison():
    chest = np.full(1025, 3.0)
    chest[0] = 100  # the first trough is held against this
    for centre, top in (60, 90), (80, 90), (150, 90), (300, 90), (400, 8):
        chest[centre - 2 : centre + 3] = 1, top / 2, top, top / 2, 1
    # A dip in a peak's side is a trough by default, but is not under half the peak.
    chest[498:505] = 1, 60, 90, 50, 70, 30, 1
    ambient = np.zeros(1025)
    ambient[[151, 300, 600]] = 1000
    samples = np.column_stack([frame_of(chest), frame_of(ambient)])
    out = np.abs(np.fft.rfft(cleaned(samples, "issc", 2048, published=True)))
    assert out[[30, 600]] == pytest.approx([0.003, 0.003])
    assert out[[80, 400, 700]] == pytest.approx([90, 8, 3])
    # The walk begins at 55 Hz and again at 97 Hz, and those bins stand for the next peak's left trough.
    assert out[[60, 150, 151, 300]] == pytest.approx([2, 2, 1, 1])
    assert out[499:504] == pytest.approx(chest[499:504] / 90)
    default = np.abs(np.fft.rfft(cleaned(samples, "issc", 2048, frame=2048)))
    assert default[300] == pytest.approx(0.001) and default[500] > 20


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        *(("lms", {name: value}) for name, value in {"taps": 1, "step": 0.002}.items()),
        *(("rls", {name: value}) for name, value in {"taps": 16, "delta": 50}.items()),
        *(("spectral", {name: value}) for name, value in {"frame_s": 0.2, "silent_share": 0.6}.items()),
        *(("wavelet", {name: value}) for name, value in {"wavelet": "db4", "levels": 3}.items()),
        *(
            ("issc", {name: value})
            for name, value in {
                "alpha": 1,
                "beta": 0.1,
                "lowest_hz": 20,
                "peak_ratio": 1,
                "frame": 512,
            }.items()
        ),
    ],
    ids=str,
)
def test_every_constant_acts_and_has_a_range(method, settings):
    assert not np.allclose(cleaned(STEREO, method, **settings), cleaned(STEREO, method), atol=1e-4)
    with pytest.raises(ParameterError, match="must be"):
        cleaned(STEREO, method, **dict.fromkeys(settings, -1))


def test_the_command_takes_settings_and_names_those_that_do_not_exist(heartwire, tmp_path):
    soundfile.write(tmp_path / "in.wav", STEREO, 2004, "DOUBLE")
    arguments = "denoise", tmp_path / "in.wav", "-o", tmp_path / "out.wav", "--channel", 0, "--channel", 1
    for options, reason in [
        ("--set published=1", "auto has no constants"),
        ("--method lms --set tap=3", "did you mean taps"),
        ("--method spectral --set published=1", "unknown parameter 'published'"),
    ]:
        done = heartwire(*arguments, *options.split())
        assert done.code == 2 and reason in done.err and not (tmp_path / "out.wav").exists()
    assert heartwire(*arguments, "--method", "rls", "--set", "published=1", "--set", "taps=16").code == 0
    written = soundfile.read(tmp_path / "out.wav")[0]
    assert np.allclose(written, cleaned(STEREO, "rls", published=True, taps=16), atol=1e-6)


def test_the_thesis_sdr_matches_power_and_delay_in_each_second():
    clean, other = np.random.default_rng(0).normal(size=(2, 3, 1000))
    other -= clean * (np.sum(clean * other, axis=1) / np.sum(clean**2, axis=1))[:, None]
    other *= np.sqrt(np.sum(clean**2, axis=1) / np.sum(other**2, axis=1))[:, None]
    # An estimate at an angle a to the truth, with its power matched, is off by 2 (1 − cos a) of that power.
    angles = np.array([[0.1], [0.5], [1.0]])
    estimate = ((np.cos(angles) * clean + np.sin(angles) * other) * [[1], [30], [0.2]]).ravel()
    assert sdr_by_second(clean.ravel(), estimate, 1000) == pytest.approx(
        np.mean(-10 * np.log10(2 - 2 * np.cos(angles)))
    )
    late = np.roll(clean.ravel(), 3)
    assert (
        sdr_by_second(clean.ravel(), late, 1000)
        < 0
        < 20
        < sdr_by_second(clean.ravel(), late, 1000, max_lag=5)
    )
    with pytest.raises(ParameterError, match="no whole second"):
        sdr_by_second(np.ones(10), np.ones(10), 1000)
