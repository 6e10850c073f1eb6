"""The array's recorders, from sound to signal.wav."""

import numpy as np
import pytest
import soundfile

from heartwire.host.capture import CaptureDecoder
from heartwire.host.files import open_signal
from heartwire.host.systems.sink import Window
from heartwire.model.systems.array import Array
from heartwire.systems import Rig, play
from heartwire.systems.array.chain import ArrayChain


def record(folder, chain, sound, length):
    decoder = CaptureDecoder(folder, window=Window(length, chain.skip))
    for data in play(chain, np.array_split(sound, 3)):
        decoder.feed(data)
    summary = decoder.finish().summary
    assert (chain.rig.mismatches or 0, summary["words_overflowed"]) == (0, 0)
    assert summary["gap_count"] == len(summary["missing_converters"])
    return summary, soundfile.read(folder / "signal.wav")[0]


@pytest.mark.parametrize("engine", ["cxxrtl", "model"])
def test_eighteen_channels_come_back_exactly_at_the_full_rate(tmp_path, engine):
    codes = np.random.default_rng(0).integers(-8192, 8192, (4000, 18))
    codes[:2] = [[-8192], [8191]]
    summary, got = record(tmp_path, ArrayChain(Array(), Rig(engine)), codes / 8192, len(codes))
    assert np.array_equal(got * 8192, codes)
    assert summary["missing_converters"] == []
    with open_signal(tmp_path / "signal.wav") as source:
        assert source.rate == pytest.approx(12e6 / 722, rel=1e-7)


def test_a_missing_converter_is_named_and_moves_no_channel(tmp_path):
    codes = np.random.default_rng(0).integers(-8192, 8192, (6, 12))
    chain = ArrayChain(Array(converters=3, sample_hz=24_000), Rig("icarus"), absent=[1])
    summary, got = record(tmp_path, chain, codes / 8192, len(codes))
    codes[:, 4:8] = 0
    assert np.array_equal(got * 8192, codes)
    assert summary["missing_converters"] == [{"converter": 1, "samples": 6}]


def test_sixteen_pdm_microphones_keep_their_places_levels_and_time(tmp_path):
    system = Array(microphones="pdm", startup_s=0.002)
    chain = ArrayChain(system, Rig())

    def tones(rate):
        t = np.arange(round(0.06 * rate))[:, None] / rate
        return 0.4 * np.sin(2 * np.pi * (300 + 100 * np.arange(16)) * t)

    expected = tones(system.rate_hz)
    _, got = record(tmp_path, chain, tones(chain.input_hz), len(expected))
    assert np.abs(got - expected)[50:-50].max() < 0.02
