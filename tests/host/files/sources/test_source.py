"""Sources in memory, resampling, and the choice of channels."""

import numpy as np
import pytest

from heartwire.host.files import ArraySource, Gap, Source, choose_channels, resampled
from heartwire.host.files.sources.gaps import missing_runs
from heartwire.support.errors import HeartwireError, InputError

NOISE = np.random.default_rng(0).normal(size=(3000, 18))


class Tone(Source):
    def __init__(self, hertz, rate, seconds):
        super().__init__(path=None, rate=rate, length=rate * seconds, names=["tone"])
        self.hertz = hertz

    def _read(self, start, stop):
        return np.sin(2 * np.pi * self.hertz * np.arange(start, stop)[:, None] / self.rate)


RATES = [(4000, 2000), (44100, 1000), (1904.76, 2000), (40000 / 21, 2000), (360, 16620.5), (16620.5, 250)]


@pytest.mark.parametrize(("before", "after"), RATES)
def test_resampling_has_no_delay_and_no_drift_after_a_day(before, after):
    hertz = 0.42 * min(before, after)
    result = resampled(Tone(hertz, before, 86400), after)
    expected = Tone(hertz, after, 86400)
    assert abs(result.length - expected.length) <= 1
    for start in (2000, expected.length - 4000):
        np.testing.assert_allclose(
            result.read(start, start + 999), expected.read(start, start + 999), atol=2e-4
        )


@pytest.mark.parametrize(("before", "after"), [pair for pair in RATES if pair[0] > pair[1]])
def test_resampling_keeps_aliases_85_db_down(before, after):
    assert np.abs(resampled(Tone(0.58 * after, before, 10), after).read(500, 1500)).max() < 10 ** (-85 / 20)


@pytest.mark.parametrize(("before", "after"), RATES)
def test_resampling_does_not_depend_on_the_cut(before, after):
    samples = NOISE[:, :2].copy()
    samples[1000:1500, 0] = np.nan
    result = resampled(ArraySource(samples, before), after)
    np.testing.assert_array_equal(np.concatenate(list(result.blocks(result.length // 9))), result.read())


def test_a_hole_does_not_grow_and_an_offset_does_not_ring():
    samples = np.full((1000, 2), 5.0)
    samples[400:500, 0] = np.nan
    source = ArraySource(samples, 1000)
    result = resampled(source, 500)
    np.testing.assert_allclose(result.read(), samples[::2])
    assert result.gaps == [Gap(0.4, 0.1, "missing samples")]
    assert resampled(source, 1000) is source


@pytest.mark.parametrize("cut", [1, 2, 3, 8])
def test_runs_of_missing_samples_join_across_blocks(cut):
    source = ArraySource([np.nan, 1, np.nan, np.nan, np.nan, 1, np.nan, np.nan], 1)
    assert [gap[:2] for gap in missing_runs(source.blocks(cut), 1)] == [(0, 1), (2, 3), (6, 2)]


def test_bad_arrays_are_refused():
    with pytest.raises(InputError, match="3,000 channels"):
        ArraySource(NOISE.T, 1000)
    with pytest.raises(InputError, match="sample rate of nan"):
        ArraySource(NOISE, np.nan)
    with pytest.raises(HeartwireError, match="each of 18 channels"):
        ArraySource(NOISE, 1000, ["one"])


def chosen(names, signal, wanted=(), samples=NOISE):
    source = ArraySource(samples[:, : len(names)], 1000, names)
    picked = choose_channels(source, wanted, signal).read()
    return [next(k for k in range(len(names)) if (samples[:, k] == column).all()) for column in picked.T]


@pytest.mark.parametrize(
    ("names", "signal", "expected"),
    [
        (["", ""], "pcg", [0, 1]),
        (["", ""], "sound", [0]),
        (["Ambient mic", "Chest mic"], "pcg", [1, 0]),
        (["ECG", "PCG"], "pcg", [1]),
        (["PCG", "ECG"], "ecg", [1]),
        (["", "ecg_raw"], "pcg", [0]),
        (["AV", "MV"], "pcg", [0]),
        (["V5", "MLII"], "ecg", [1]),
        (["ABP", "III", "I"], "ecg", [1]),
        (["EEG Fpz-Cz", "EKG"], "ecg", [1]),
        ([""] * 18, "pcg", [5, 16]),
        ([""] * 18, "ecg", [17]),
    ],
)
def test_the_default_channels(caplog, names, signal, expected):
    assert chosen(names, signal) == expected
    assert f"using channel {expected[0]}" in caplog.text


def test_a_copied_or_silent_channel_is_left_out():
    sound = NOISE[:, :1]
    assert chosen(["", ""], "pcg", samples=sound * [1, -0.5]) == [0]
    assert chosen(["", ""], "pcg", samples=sound * [1, 0]) == [0]
    assert chosen(["", ""], "pcg", samples=sound * [0, 1]) == [1]


def test_channels_by_name_or_number(caplog):
    assert chosen(["a", "Chest mic", "c"], "pcg", ["chest_MIC", "0"]) == [1, 0]
    assert chosen(["x"], "ecg") == [0]
    assert not caplog.text


@pytest.mark.parametrize(
    ("names", "signal", "wanted", "message"),
    [
        (["a", "b"], "ecg", ["2"], r"no channel '2'; it has 0 \(a\) and 1 \(b\)"),
        (["ECG", "ECG"], "ecg", ["ECG"], "several channels named 'ECG'; choose 0 or 1"),
        (["a", "b"], "ecg", ["a", "b"], "given 2 times"),
        (["a", "b"], "pcg", ["a", "0"], "twice"),
        (["MLII", "ECG 2"], "pcg", [], "no channel that looks like sound"),
        (["chest", "ambient"], "ecg", [], "no channel that looks like an ECG"),
    ],
)
def test_a_choice_that_cannot_be_made(names, signal, wanted, message):
    with pytest.raises(HeartwireError, match=message):
        chosen(names, signal, wanted)
