# amaranth: UnusedElaboratable=no
"""The auscultation front end's cores against their golden models."""

import numpy as np
import pytest
from scipy import signal

from heartwire.hdl.converters.pdm_interface import PdmInterface
from heartwire.hdl.filters.biquad_cascade import BiquadCascade
from heartwire.hdl.filters.dc_blocker import DcBlocker
from heartwire.hdl.filters.linear_highpass import LinearHighpass
from heartwire.hdl.filters.resampler import Resampler
from heartwire.hdl.filters.two_phase_clock import TwoPhaseClock
from heartwire.hdl.systems.lung import LungFrontEnd
from heartwire.model.filters.biquad_cascade import BiquadModel
from heartwire.model.filters.dc_blocker import DcBlockerModel
from heartwire.model.filters.linear_highpass import HighpassDesign, HighpassModel
from heartwire.model.filters.resampler import ResamplerModel
from heartwire.model.systems.lung import Lung
from heartwire.sim.engine import open_engine
from heartwire.support.errors import ParameterError
from heartwire.testbench._samples import noise


def through(component, samples, cycles):
    """The results, with a sink that is ready half of the time."""
    with open_engine("icarus", component) as engine:
        ready = np.random.default_rng(0).integers(2, size=cycles)
        return engine.run(cycles, i_data=samples.ravel(), o_ready=ready)["o_data"].reshape(
            -1, samples.shape[1]
        )


@pytest.mark.parametrize(
    ("sections", "width", "passes"),
    [
        (signal.butter(3, 0.4, output="sos") * [4, 4, 4, 1, 1, 1], 8, 1),
        (signal.ellip(2, 1, 40, [0.01, 0.02], "bandpass", output="sos"), 24, 2),
    ],
    ids=["short and saturating", "long"],
)
def test_cascade_at_other_word_lengths(sections, width, passes):
    core = BiquadCascade(sections=sections, width=width)
    samples = noise(width, 80, 1)
    assert core.design.passes == passes
    results = through(core, samples, 80 * (core.design.clocks_per_sample + 3))
    np.testing.assert_array_equal(results, BiquadModel(core.design).run(samples))


def test_linear_highpass_past_the_end_of_its_delay_line():
    design = HighpassDesign(channels=2)
    samples = noise(20, 1450, 2)
    samples[:700, 0] = 2**19 - 1  # a long rail and then a fall, which saturates
    results = through(LinearHighpass(design), samples, 12 * samples.size)
    np.testing.assert_array_equal(results, HighpassModel(design).run(samples))
    assert results.min() == -(2**19)


@pytest.mark.parametrize("filter_hz", [20_000, 80_000])
def test_resampler_holds_its_input_back_and_loses_nothing(filter_hz):
    design = Lung(filter_hz=filter_hz, output_hz=9600).resampler
    samples = noise(20, 300, 2)
    expected = ResamplerModel(design).run(samples)
    assert len(expected) == 300 * 9600 // filter_hz
    results = through(Resampler(design), samples, expected.size * (design.clocks_per_sample + 8))
    np.testing.assert_array_equal(results, expected)


@pytest.mark.parametrize(
    ("core", "given", "reason"),
    [
        (PdmInterface, {"microphone_hz": 4e6}, "outside the MP34DT05's range, 1,200,000 to 3,250,000"),
        (PdmInterface, {"microphone": "sph0641", "microphone_hz": 3e6}, "outside the SPH0641's range"),
        (PdmInterface, {"microphone_hz": 2.5e6}, "the nearest is 2,400,000"),
        (PdmInterface, {"clock_hz": 7.2e6}, "only a third"),
        (TwoPhaseClock, {"gap_s": 1e-5}, "leaves no pulse at 80,000 Hz"),
        (TwoPhaseClock, {"clock_hz": 1e6}, "cannot make phases"),
        (LungFrontEnd, {"filter_hz": 80_000, "clock_hz": 4.8e6}, "need a clock of 12,000,000 Hz"),
    ],
)
def test_impossible_clocks_are_refused(core, given, reason):
    with pytest.raises(ParameterError, match=reason):
        core(**given)


def test_the_dc_blocker_lengthens_its_time_constant_as_the_model_does():
    core = DcBlocker(shift=12)
    samples = np.random.default_rng(0).integers(-(2**19), 2**19, 8300)
    with open_engine("icarus", core) as engine:
        results = engine.run(len(samples) + 2, i_data=samples)["o_data"]
    assert np.array_equal(results, DcBlockerModel(core.settings).run(samples)[:, 0])
