"""`manchester_decoder` with `small=1`, against the words that were sent."""

import numpy as np
import pytest

from heartwire.hdl.link.manchester_decoder import ManchesterDecoder
from heartwire.model.link.line_receiver import ManchesterDecoderModel
from heartwire.model.link.manchester import half_bits
from heartwire.sim.engine import open_engine
from heartwire.support.errors import ParameterError


def sent(random, count, clocks_per_bit, rate_error, idle):
    """Words with both syncs, back to back or after a pause of any length, from a sender on its own clock."""
    data = random.integers(1 << 16, size=count)
    command = random.integers(2, size=count)
    levels = np.column_stack([np.full(count, idle), half_bits(data, command)])
    lengths = np.ones(levels.shape)
    lengths[:, 0] = random.uniform(0, 9, count) * random.integers(2, size=count)
    ends = lengths.cumsum() * clocks_per_bit / 2 / (1 + rate_error)
    samples = np.r_[levels.ravel(), idle][ends.searchsorted(np.arange(ends[-1] + clocks_per_bit))]
    return samples, data, command


@pytest.mark.parametrize("idle", [0, 1])
@pytest.mark.parametrize("rate_error", [-0.05, -0.013, 0, 0.031, 0.05])
def test_the_model_loses_no_word(rate_error, idle):
    random = np.random.default_rng(0)
    for clocks_per_bit in (8, 9, 10, 11, 13, 16, 25, 100):
        rx, data, command = sent(random, 200, clocks_per_bit, rate_error, idle)
        words = ManchesterDecoderModel(clocks_per_bit=clocks_per_bit, small=True).run(rx)
        assert (words.data.tolist(), words.command.tolist()) == (data.tolist(), command.tolist())
        assert not words.error.any()


def test_the_gateware_loses_no_word_at_8_clocks_per_bit():
    random = np.random.default_rng(1)
    with open_engine("cxxrtl", ManchesterDecoder(clocks_per_bit=8, small=True)) as engine:
        for rate_error in (-0.05, 0.05):
            rx, data, command = sent(random, 10_000, 8, rate_error, 1)
            words = engine.run(len(rx), rx=rx)
            assert np.array_equal(words["o_data"], data) and np.array_equal(words["o_command"], command)
            assert not words["o_error"].any()


def test_any_one_wrong_half_bit_after_the_sync_is_flagged_or_loses_the_word():
    for half in range(6, 40):
        levels = half_bits(0xA55A)[0]
        levels[half] ^= 1
        words = ManchesterDecoderModel(clocks_per_bit=8, small=True).run(np.r_[1, levels, [1] * 4].repeat(4))
        assert words.error.all() and len(words.error) <= 1


def test_it_has_the_same_ports_and_takes_one_wire():
    assert ManchesterDecoder(small=True).signature.members == ManchesterDecoder().signature.members
    with pytest.raises(ParameterError, match="wires=1"):
        ManchesterDecoder(small=True, wires=2)
