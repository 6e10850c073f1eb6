"""`dc_notch`: the model against SciPy, and the gateware against the model."""

import numpy as np
import pytest
from scipy import signal

from heartwire.hdl.filters.dc_notch import DcNotch
from heartwire.model.filters.dc_notch import DcNotchDesign, DcNotchModel
from heartwire.sim.engine import open_engine
from heartwire.support.errors import ParameterError


@pytest.mark.parametrize(
    "settings", [{"notch_hz": 0, "dc_hz": 2.5}, {"dc_hz": 0, "notch_hz": 200, "width": 28}]
)
def test_each_filter_alone(settings):
    core = DcNotch(**settings)
    top = 1 << core.design.width - 1
    samples = np.array([top - 1, top - 1, -top, -top, 77, top - 1, 0, -3])
    with open_engine("icarus", core) as engine:
        out = engine.run(200 + len(samples) * (core.design.latency + 1), i_data=samples)
    results, saturated = DcNotchModel(core.design).run(samples)
    assert (out["o_data"].tolist(), out["o_saturated"].tolist()) == (results.tolist(), saturated.tolist())
    assert set(np.diff(out["o_cycle"])) == {core.design.latency + 1}


@pytest.mark.parametrize("mains", [50, 60])
def test_response(mains):
    design = DcNotchDesign(notch_hz=mains)
    impulse, _ = DcNotchModel(design).run(np.r_[500_000, np.zeros(4999, int)])
    hz = np.array([0.5, 2, 10, mains - 5, mains - 1, mains + 1, mains + 5, 100])
    measured = signal.freqz(impulse / 500_000, worN=hz, fs=500)[1]
    notch = signal.iirnotch(mains, mains / 2, fs=500)
    high_pass = signal.butter(1, 0.5, "high", fs=500)
    ideal = signal.freqz(*notch, worN=hz, fs=500)[1] * signal.freqz(*high_pass, worN=hz, fs=500)[1]
    assert measured == pytest.approx(ideal, abs=0.025)
    assert measured == pytest.approx(design.response(hz), abs=1e-3)


@pytest.mark.parametrize("mains", [50, 60])
def test_hum_and_offset_go_and_silence_is_silent(mains):
    design = DcNotchDesign(notch_hz=mains)
    model = DcNotchModel(design)
    left, _ = model.run(200_000 + 200_000 * np.sin(2 * np.pi * mains * np.arange(5000) / 500))
    assert np.abs(left[design.settling_samples :]).max() < 200_000 * 0.012
    assert np.abs(left[-500:]).max() < 200_000 * 1e-3
    assert not model.run(np.zeros(5000))[0][-1000:].any()


def test_the_start_is_flagged_until_the_offset_is_down_to_one_percent():
    core = DcNotch(dc_hz=2.5, notch_hz=0, lead_in=5)
    samples = np.r_[np.zeros(5, int), np.full(160, 400_000)]
    with open_engine("icarus", core) as engine:
        out = engine.run(200 + len(samples) * (core.design.latency + 1), i_data=samples)
    model = DcNotchModel(core.design)
    results, _ = model.run(samples)
    assert (out["o_data"].tolist(), out["o_starting"].tolist()) == (results.tolist(), model.starting.tolist())
    assert np.array_equal(model.starting[5:], results[5:] > 4000) and not model.starting[-1]


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"notch_hz": 250}, "notch_hz must be from 1 to 240"), ({"dc_hz": 0, "notch_hz": 0}, "nothing to do")],
)
def test_impossible_parameters(settings, message):
    with pytest.raises(ParameterError, match=message):
        DcNotch(**settings)
