import numpy as np
import pytest

from heartwire.hdl.converters.pcg_forerunner import PcgForerunner
from heartwire.model.converters.pcg_forerunner import forerunner_pins
from heartwire.sim.engine import open_engine
from heartwire.support.errors import ParameterError


@pytest.mark.parametrize("clocks_per_bit", [2, 6])
def test_other_bit_lengths(clocks_per_bit):
    pins = forerunner_pins([0xFFF, 0x001, 0xA5C, 0], clocks_per_bit=clocks_per_bit)
    with open_engine("icarus", PcgForerunner(clocks_per_bit=clocks_per_bit)) as engine:
        np.testing.assert_equal(engine.run(len(pins["tx"]), adc_dout=pins.pop("adc_dout")), pins)


def test_an_odd_bit_length_is_refused():
    with pytest.raises(ParameterError, match="clocks_per_bit must be even, not 3"):
        PcgForerunner(clocks_per_bit=3)
