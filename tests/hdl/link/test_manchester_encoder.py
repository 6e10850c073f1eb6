import numpy as np
import pytest

from heartwire.hdl.link.manchester_encoder import ManchesterEncoder
from heartwire.model.link.manchester import encoder_pins, half_bits
from heartwire.sim.engine import open_engine
from heartwire.support.errors import ParameterError


@pytest.mark.parametrize("clocks_per_bit", [3, 4, 5, 16, 25])
def test_any_divider_matches_the_model(clocks_per_bit):
    rng = np.random.default_rng(clocks_per_bit)
    cycles = 200 * clocks_per_bit
    valid = rng.random(cycles) < 0.6
    data = rng.integers(65536, size=cycles)
    command = rng.integers(2, size=cycles)
    expected = encoder_pins(valid, data, command, clocks_per_bit=clocks_per_bit)
    ready = expected["i_ready"] == 1
    with open_engine("icarus", ManchesterEncoder(clocks_per_bit=clocks_per_bit)) as engine:
        out = engine.run(cycles, i_valid=valid[ready], i_data=data[ready], i_command=command[ready])
    assert valid[ready].sum() > 5
    assert np.array_equal(out["tx"], expected["tx"])


def test_waiting_words_go_back_to_back():
    data = [0, 0xFFFF, 0xF555, 0x8000, 1]
    command = [0, 1, 1, 0, 0]
    with open_engine("icarus", ManchesterEncoder()) as engine:
        tx = engine.run(220, i_data=data, i_command=command)["tx"]
    assert tx.tolist() == [1] * 3 + half_bits(data, command).ravel().tolist() + [1] * 17


@pytest.mark.parametrize("clocks_per_bit", [1, 0, 2.5])
def test_an_impossible_divider_is_refused(clocks_per_bit):
    with pytest.raises(ParameterError, match="clocks_per_bit must be a whole number from 2"):
        ManchesterEncoder(clocks_per_bit=clocks_per_bit)
