import numpy as np
import pytest
import soundfile
from scipy import signal

from heartwire.host.denoising import METHODS, denoise, sdr, snri
from heartwire.host.files import ArraySource, open_signal, resampled
from heartwire.model.world.heartbeat import synthesize
from heartwire.support.errors import InputError, ParameterError

RATE = 2000


def cleaned(*channels, method="auto", rate=RATE):
    return denoise(ArraySource(np.column_stack(channels), rate), method=method).read()[:, 0]


def heart(seconds=16, **options):
    sound = synthesize(seconds, **options).clean
    return sound / sound.std()


def hiss(count, seed):
    return np.random.default_rng(seed).normal(size=count)


def room(noise, seed):
    heard = signal.fftconvolve(noise, hiss(40, seed) * np.exp(-np.arange(40) / 10))[: len(noise)]
    return 1.4 * heard / heard.std()


def tone(hertz, count):
    return np.sin(2 * np.pi * hertz * np.arange(count) / RATE + 1)


def mixture(clean, noise, seed=0):
    count = len(clean)
    chest = clean + room(noise, seed + 1) + 0.2 * tone(50, count) + 0.03 * hiss(count, seed + 2)
    return chest, 0.1 * clean + room(noise, seed + 3) + 0.03 * hiss(count, seed + 4)


def rumble(count):
    return signal.lfilter([1], [1, -0.9], hiss(count, 99))


def test_real_mixtures_gain_15_db_on_average_and_6_at_worst(data):
    def load(path):
        with open_signal(path) as source:
            samples = resampled(source, RATE).read().mean(axis=1)
        return (samples - samples.mean()) / samples.std()

    noises = [load(path) for path in sorted(data.glob("noise/*.ogg"))]
    gains = []
    for index, path in enumerate(sorted(data.glob("pcg/circor/*.wav"))[3::12]):
        clean = load(path)
        chest, ambient = mixture(clean, np.resize(noises[index % 6], len(clean)), 10 * index)
        gains.append(sdr(clean, cleaned(chest, ambient)) - sdr(clean, chest))
        assert sdr(clean, cleaned(clean, 0.1 * clean + 0.03 * hiss(len(clean), index))) > 25
    assert np.mean(gains) > 15 and min(gains) > 6


@pytest.mark.parametrize("rate", [2000, 1904.76, 4000, 44100])
def test_any_rate_keeps_its_length_level_and_timing(rate):
    clean = heart(8)
    count = round(8 * rate)
    clean, chest, ambient = (signal.resample(x, count) for x in (clean, *mixture(clean, rumble(len(clean)))))
    result = cleaned(chest, ambient, rate=rate)
    assert len(result) == count and np.std(result - clean) < 0.2


@pytest.mark.parametrize("delay", [-12, 0.5, 12])
def test_the_ambient_channel_may_be_early_or_late(delay):
    clean = heart()
    noise = room(rumble(len(clean)), 1)
    moved = np.fft.irfft(np.fft.rfft(noise) * np.exp(-2j * np.pi * delay * np.fft.rfftfreq(len(noise))))
    assert sdr(clean, cleaned(clean + noise, moved)) > 22


def test_it_follows_a_path_that_changes():
    clean = heart(20)
    noise = rumble(len(clean))
    half = len(clean) // 2
    chest = clean + np.r_[room(noise, 1)[:half], room(noise, 2)[half:]]
    result = cleaned(chest, room(noise, 3), method="cancel")
    for part in (slice(half - RATE), slice(half + RATE, None)):
        assert sdr(clean[part], result[part]) > 15


def test_leaked_heart_sound_is_not_cancelled():
    clean = heart()
    noise = rumble(len(clean))
    assert sdr(clean, cleaned(clean + room(noise, 1), 0.25 * clean + room(noise, 3))) > 15


@pytest.mark.parametrize("hertz", [50, 60, 49.3, 60.4])
def test_hum_and_its_harmonics_go_unprompted(hertz):
    clean = heart()
    hum = sum(0.5 / order * tone(order * hertz, len(clean)) for order in (1, 2, 3, 7))
    assert sdr(clean, cleaned(clean + hum + 0.01 * hiss(len(clean), 1))) > 30


def test_a_murmur_is_kept():
    beat = synthesize(16, murmur=0.3)
    clean = beat.clean / beat.clean.std()
    time = np.arange(len(beat.clean)) / RATE
    systole = (np.abs(time[:, None] - (beat.s1_s[1:-1] + 0.15)) < 0.05).any(axis=1)
    result = cleaned(*mixture(clean, rumble(len(clean))))
    assert np.std((result - clean)[systole]) < 0.3 * np.std(clean[systole])


@pytest.mark.parametrize("leak, noise", [(None, 0), (0, 0), (0, 1), (0.1, 0), (0.1, 0.03), (1, 0), (1, 0.03)])
def test_a_quiet_recording_is_left_alone(leak, noise):
    chest = heart(murmur=0.3) + 0.02 * hiss(16 * RATE, 1) + 0.5
    ambient = [] if leak is None else [leak * chest + noise * hiss(len(chest), 2)]
    assert np.std(cleaned(chest, *ambient) - chest) < 10 ** (-25 / 20)


def test_one_channel_does_better_than_the_published_methods():
    clean = heart(murmur=0.2)
    chest = clean + hiss(len(clean), 1)
    ours, *published = (sdr(clean, cleaned(chest, method=m)) for m in ("auto", "spectral", "wavelet"))
    assert ours > max(published) and min(published) > 3


@pytest.mark.parametrize("method", ["auto", "lms", "issc"])
def test_segments_join_up_however_they_are_read(method):
    clean = heart(170)
    chest, ambient = (0.05 * x for x in mixture(clean, rumble(len(clean))))
    chest[5000:5600] = np.nan
    whole = cleaned(chest, ambient, method=method)
    assert np.array_equal(np.isnan(whole), np.isnan(chest))
    source = denoise(ArraySource(np.column_stack([chest, ambient]), RATE), method=method)
    for start in (262_200, 131_000, 339_900, 4990):
        np.testing.assert_array_equal(source.read(start, start + 700)[:, 0], whole[start : start + 700])
    if method == "auto":
        assert sdr(clean[130_000:133_000], whole[130_000:133_000]) > 15


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", METHODS)
def test_odd_input_gives_finite_output(method):
    noise = hiss(6000, 1)
    for chest in (noise[:1], noise[:50], noise[:2001], 0 * noise, 0 * noise + 3, 1e-9 * noise, 3e4 * noise):
        for ambient in (chest[::-1], np.nan * chest):
            result = cleaned(chest, ambient, method=method)
            assert len(result) == len(chest) and np.isfinite(result).all()


@pytest.mark.parametrize("method, taps", [("lms", 256), ("rls", 128)])
def test_adaptive_filters_follow_their_equations(method, taps):
    chest = 0.2 * hiss(600, 1)
    ambient = 0.2 * hiss(600, 2)
    windows = np.lib.stride_tricks.sliding_window_view(np.r_[np.zeros(taps - 1), ambient], taps)
    if method == "rls":  # with P(0) = I and no forgetting, it is ridge regression on all that came before
        past = windows[:-1]
        weights = np.linalg.solve(past.T @ past + np.eye(taps), past.T @ chest[:-1])
    else:
        weights = np.zeros(taps)
        for window, wanted in zip(windows[:-1], chest, strict=False):
            weights += 0.01 * (wanted - weights @ window) * window
    assert cleaned(chest, ambient, method=method)[-1] == pytest.approx(chest[-1] - weights @ windows[-1])


def test_subtract():
    assert cleaned([3, 5.0], [1, 7.0], method="subtract").tolist() == [2, -2]


def test_issc_compares_spectra_and_levels_peaks():
    hertz = np.fft.rfftfreq(2048, 1 / RATE)
    chest = 1 + 0.01 * (np.arange(1025) % 2)
    ambient = np.zeros(1025)
    ambient[300] = 1 / 1.42
    ambient[302] = 1 / 1.44
    chest[[85, 155, 205]] = 20, 20, 8  # in the spared band; sharp; not sharp enough
    result = np.abs(np.fft.rfft(cleaned(np.fft.irfft(chest), np.fft.irfft(ambient), method="issc")))
    assert result[[300, 302, 85, 155, 205]] == pytest.approx([0.001, 1, 20, 1, 8])
    assert result[hertz < 55] == pytest.approx(0.001 * chest[hertz < 55])


def test_measures():
    clean = tone(100, 4000)
    noise = tone(300, 4000)
    assert sdr(clean, 7 * (clean + 0.1 * noise)) == pytest.approx(20)
    clean = hiss(4000, 1)
    assert sdr(clean, np.roll(clean, 5)) < -20 and sdr(clean, np.roll(clean, 5), max_lag=9) > 100
    assert sdr(clean, 0 * clean) == -np.inf
    assert snri([10, -10, 1, -1], [True, True, False, False]) == pytest.approx(20)
    with pytest.raises(ParameterError, match="one length"):
        sdr(clean, clean[1:])


def test_impossible_requests_are_refused():
    with pytest.raises(InputError, match="needs an ambient channel"):
        cleaned(np.zeros(9), method="rls")
    with pytest.raises(InputError, match="not 50 Hz"):
        cleaned(np.zeros(9), rate=50)


def test_the_command(heartwire, tmp_path):
    beat = synthesize(8, noise=1.4)
    recording = tmp_path / "in.wav"
    output = tmp_path / "out.wav"
    soundfile.write(recording, beat.stereo[:, ::-1], RATE)
    assert heartwire("denoise", recording, "-o", output, "--channel", 1, "--channel", 0).code == 0
    samples, rate = soundfile.read(output)
    assert rate == RATE and np.std(samples - beat.clean) < 0.2 * np.std(beat.clean)

    before = recording.read_bytes(), output.read_bytes()
    for arguments, message in [
        (("-o", output), "already exists"),
        (("-o", recording, "--force"), "is an input"),
        (("-o", output, "--force", "--method", "isc"), "did you mean issc"),
        (("-o", tmp_path / "out.mp3"), "ends in .wav"),
    ]:
        result = heartwire("denoise", recording, *arguments)
        assert result.code and message in result.err
    assert (recording.read_bytes(), output.read_bytes()) == before
    assert heartwire("denoise", recording, "-o", output, "--force", "--method", "issc").code == 0
    assert output.read_bytes() != before[1]
