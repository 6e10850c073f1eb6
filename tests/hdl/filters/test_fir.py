"""`fir_decimator`: the design against SciPy, and the gateware against its model."""

import dataclasses
import re

import numpy as np
import pytest
from scipy import signal

from heartwire.hdl.filters.fir import FirDecimator
from heartwire.model.design.fir import FirDesign
from heartwire.model.filters.cic import CicDesign
from heartwire.model.filters.fir import Filtered, FirModel
from heartwire.sim.engine import open_engine
from heartwire.support.errors import ParameterError

SMALL = {"input_hz": 3000, "output_hz": 1000, "stop_hz": 700, "attenuation_db": 40, "input_width": 6}
MICROPHONE = {"input_hz": 40e3, "output_hz": 20e3, "pass_hz": 8e3, "stop_hz": 12e3, "attenuation_db": 45}


@pytest.mark.parametrize("serial", [True, False])
@pytest.mark.parametrize(
    ("changes", "channels"),
    [
        ({"output_width": 4}, 2),
        ({"output_width": 32, "full_scale": 27}, 1),
        ({"input_width": 32, "output_width": 32}, 1),
        ({"output_hz": 3000, "cic_order": 0, "taps": 30}, 5),
    ],
)
def test_widths_and_channels_with_the_input_always_waiting(changes, channels, serial):
    design = FirDesign(**SMALL | changes)
    rng = np.random.default_rng(0)
    top = 1 << design.input_width - 1
    data = rng.integers(-top, top, (72, channels))
    marks = rng.random((72, channels)) < 0.02
    data[20:40] = -top
    data[40:60] = top - 1
    results = [FirModel(design).run(data[:, n], marks[:, n]) for n in range(channels)]
    cycles = (
        len(results[0].data)
        * channels
        * (len(design.coefficients) * (design.input_width if serial else 2))
        * 0.7
    )
    with open_engine("icarus", FirDecimator.from_design(design, channels=channels, serial=serial)) as engine:
        out = engine.run(round(cycles) + 300, i_data=data.ravel(), i_mark=marks.ravel())
    for name in Filtered._fields:
        assert out[f"o_{name}"].tolist() == np.stack([getattr(r, name) for r in results], 1).ravel().tolist()


@pytest.mark.parametrize(
    "settings",
    [{}, MICROPHONE | {"cic_order": 5, "cic_ratio": 60, "pass_hz": 7e3}, {"cic_order": 0, "stop_hz": 400}],
)
def test_the_design_meets_its_specification_with_the_cic(settings):
    design = FirDesign(**settings)
    ratio = design.cic_ratio if design.cic_order else 1
    taps = np.kron(design.coefficients, np.arange(ratio) == 0) / 2.0 ** (design.shift + 20 - 14)
    if design.cic_order:
        cic = CicDesign(order=design.cic_order, ratio=ratio)
        taps = np.convolve(taps, cic.impulse_response() / cic.full_scale)
    hz, response = signal.freqz(taps, worN=1 << 17, fs=design.input_hz * ratio)
    gain_db = 20 * np.log10(np.abs(response) + 1e-20)
    assert gain_db[0] == pytest.approx(0, abs=1e-9)
    assert np.abs(gain_db[hz <= design.pass_hz]).max() <= 0.1
    assert gain_db[hz >= design.stop_hz].max() <= -design.attenuation_db
    assert design.gain(hz[::999]) == pytest.approx(np.abs(response[::999]), abs=1e-9)


def test_the_model_rounds_to_nearest_and_saturates():
    design = FirDesign(**SMALL, output_width=8)
    samples = np.r_[np.random.default_rng(0).integers(-32, 32, 300), np.repeat([-32, 31, -32], 30)]
    exact = signal.lfilter(design.coefficients / 2**design.shift, 1, samples)[2::3]
    model = FirModel(design)
    data = np.concatenate([model.run(piece).data for piece in np.split(samples, [1, 2, 100])])
    assert exact.min() < -128 and exact.max() > 127
    assert np.abs(data - exact.clip(-128, 127)).max() <= 0.5


@pytest.mark.parametrize(
    ("settings", "cure"),
    [
        ({"output_hz": 480}, r"(output_hz) must divide .* are ([\d.]+) and 500"),
        ({"stop_hz": 102}, r"nearest that works is (stop_hz)=([\d.]+)"),
        ({"cic_order": 2}, r"only 59.\d dB down, not 80; the nearest that works is (cic_order)=(3)"),
        ({"taps": 100}, r"100 taps cannot meet this specification; (taps)=(\d+) does"),
    ],
)
def test_a_refusal_names_settings_that_work(settings, cure):
    with pytest.raises(ParameterError, match=cure) as refusal:
        FirDesign(**settings)
    name, value = re.search(cure, str(refusal.value)).groups()
    assert dataclasses.replace(FirDesign(), **{name: int(value) if value.isdigit() else float(value)})
