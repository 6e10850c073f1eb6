"""The auscultation front end's designs and golden models, against SciPy and the published figures."""

import itertools

import numpy as np
import pytest
from scipy import signal

from heartwire.model.design.biquad import BiquadDesign
from heartwire.model.design.corsa import CRACKLES, crackle, half_periods
from heartwire.model.design.sections import FILTER_SETS, decibels, filter_set
from heartwire.model.filters.biquad_cascade import BiquadModel
from heartwire.model.filters.dc_blocker import SETTLING, DcBlockerModel, DcBlockerSettings
from heartwire.model.filters.step_gain import GAINS
from heartwire.model.filters.two_phase_clock import TwoPhaseSettings, two_phase_levels
from heartwire.model.systems.lung import FILTER_RATES, Lung, LungModel
from heartwire.model.world.microphone import PdmMicrophones
from heartwire.support.errors import ParameterError

FILTERS = {
    **{name: filter_set(name) for name in FILTER_SETS},
    "heart at 80 kHz": filter_set("heart", rate_hz=80_000),
    "elliptic": signal.ellip(8, 0.5, 70, 0.1, output="sos"),
    "notch": signal.tf2sos(*signal.iirnotch(50, 30, fs=4000)),
    "no poles": np.array([[0.25, 0.5, 0.25, 1, 0, 0]]),
}


def test_published_denominators():
    highpass = [(-1.948, 0.9483), (-1.958, 0.9588), (-1.977, 0.9780)]
    lowpass = [(-1.032, 0.2757), (-1.143, 0.4128), (-1.404, 0.7359)]
    for rate in FILTER_RATES:
        error = np.abs(filter_set("published", rate_hz=rate)[:, 4:] - (highpass + lowpass))
        assert (error <= [5e-4, 5e-5]).all()


@pytest.mark.parametrize("name", FILTERS)
def test_cascade_follows_scipy_and_then_falls_silent(name):
    design = BiquadDesign(sections=FILTERS[name])
    sound = np.r_[np.random.default_rng(0).integers(-(2**15), 2**15, 5000), np.zeros(40_000, int)]
    output = BiquadModel(design).run(sound)[:, 0]
    # Short coefficients may move the response by 0.02 dB.
    allowed = 1.5 if design.passes == 2 else 2**15 * 0.002
    assert np.abs(output - signal.sosfilt(FILTERS[name], sound)).max() < allowed
    assert not output[-10_000:].any()


def test_without_its_guard_bits_the_cascade_has_a_limit_cycle():
    design = BiquadDesign()
    design.guard_bits = 1
    assert BiquadModel(design).run(np.r_[np.full(100, 5000), np.zeros(40_000, int)])[-10_000:].any()


@pytest.mark.parametrize("name", ["published", "elliptic"])
def test_the_worst_input_for_each_section_fits_the_state(name):
    design = BiquadDesign(sections=FILTERS[name])
    sections = design.coefficients / 2.0**design.shift
    fullest = 0
    for count in range(1, len(sections) + 1):
        impulse = signal.sosfilt(sections[:count], signal.unit_impulse(20_000))
        fullest = max(fullest, np.abs(impulse).sum() * 2 ** (design.width - 1 + design.guard_bits))
    assert 2 ** (design.state_width - 3) < fullest < 2 ** (design.state_width - 1)


@pytest.mark.parametrize(
    ("sections", "reason"),
    [
        ("1 0 0 1 -1 0.5; 1 0 0 1 -2.1 1.1", "section 2 is unstable: it has a pole at radius 1.1,"),
        ("1 0 0 1 0 1", "unstable"),
        ("1 0 0 1 -0.999999 0", "too nearly unstable"),
        ("1 0 0 0 1 0", "a0 of zero"),
        ("0 0 0 1 0 0", "numerator of zero"),
        ("1000 0 0 1 0 0", "coefficient of 1,000"),
        ("1 2 1", "six numbers for each section"),
        ("", "number of sections"),
        ([[1, 2, np.nan, 1, 0, 0]], "six finite numbers"),
        (signal.butter(4, 1e-4, "high", output="sos"), "move its corners"),
    ],
)
def test_impossible_sections_are_refused(sections, reason):
    with pytest.raises(ParameterError, match=reason):
        BiquadDesign(sections=sections)


def test_sections_as_python_prints_them():
    sections = signal.butter(4, 0.2, output="sos")
    np.testing.assert_array_equal(BiquadDesign(sections=str(sections.tolist())).sections, sections)


def test_gain_steps_are_3_db_apart():
    np.testing.assert_allclose(decibels(GAINS), 3.0103 * np.arange(16), atol=0.002)


def test_the_largest_offset_is_gone_once_the_blocker_has_settled():
    output = DcBlockerModel(DcBlockerSettings(channels=2)).run(np.tile([36_700, -36_700], (SETTLING + 50, 1)))
    assert not output.any()


@pytest.mark.parametrize(("speed", "hz"), [(0, 20_000), (1, 40_000), (2, 80_000)])
def test_phase_rates(speed, hz):
    for phase in two_phase_levels(TwoPhaseSettings(), np.full(12_000, speed)):
        assert set(np.diff(np.flatnonzero(np.diff(phase.astype(int)) > 0))) == {12_000_000 // hz}


def noise_db(bits, low_hz, high_hz):
    hz, power = signal.periodogram(2.0 * bits - 1, 2.4e6, ("kaiser", 20))
    return 10 * np.log10(2 * power[(hz >= low_hz) & (hz < high_hz)].sum() * hz[1])


def test_the_microphone_shapes_its_noise_to_the_fourth_order_even_after_an_overload():
    microphone = PdmMicrophones(channels=1, noise_dbfs=None)
    tone = np.sin(2 * np.pi * np.arange(32_000) / 160)
    microphone.run(3 * tone[:1600])
    assert microphone.clipped > 1000
    microphone.run(0.5 * tone[:1600])
    bits = microphone.run(0.5 * tone)[:, 0]
    assert 2 * bits.mean() - 1 == pytest.approx(0.05, abs=1e-3)
    assert noise_db(bits, 900, 1100) == pytest.approx(-6.02, abs=0.05)
    # 24 dB an octave, and 3 more for the wider band.
    assert noise_db(bits, 16e3, 32e3) - noise_db(bits, 8e3, 16e3) == pytest.approx(27, abs=2)


def test_the_microphones_own_noise():
    bits = PdmMicrophones(channels=1, noise_dbfs=-70).run(np.zeros(32_000))[:, 0]
    assert noise_db(bits, 100, 10_100) == pytest.approx(-73, abs=0.5)


@pytest.mark.parametrize("filter_hz", FILTER_RATES)
def test_the_golden_chain_gives_the_same_in_any_pieces(filter_hz):
    system = Lung(filters="corsa", filter_hz=filter_hz, output_hz=9600)
    bits = np.random.default_rng(0).integers(2, size=(180_000, 2))
    whole = LungModel(system).run(bits)
    model = LungModel(system)
    cuts = [0, 1, 1, 500, 70_001, 70_300, 180_000]
    pieces = [model.run(bits[start:stop]) for start, stop in itertools.pairwise(cuts)]
    np.testing.assert_array_equal(np.concatenate(pieces), whole)
    assert len(whole) == 720 and whole[-1].all()


@pytest.mark.parametrize("kind", CRACKLES)
def test_half_periods_are_those_of_the_crackle(kind):
    first_s, duration_s = CRACKLES[kind]
    widths = half_periods(np.pad(-crackle(first_s, duration_s, 160_000), 500), 160_000)
    crossings = duration_s * (np.arange(1, 4) / 4) ** (np.log(first_s / duration_s) / np.log(0.25))
    np.testing.assert_allclose(widths[1:3], np.diff(crossings), rtol=0.005)
    assert 0.8 * first_s < widths[0] < first_s


@pytest.mark.parametrize("hz", [50, 100, 200, 1000])
def test_the_dc_blocker_does_not_take_a_tone_at_reset_for_an_offset(hz):
    for phase in np.arange(8) * np.pi / 4:
        sound = 26_000 + 100_000 * np.sin(2 * np.pi * hz * np.arange(6000) / 20_000 + phase)
        model = DcBlockerModel(DcBlockerSettings())
        output = np.concatenate([model.run(piece) for piece in np.array_split(sound, 7)])
        assert np.array_equal(output, DcBlockerModel(DcBlockerSettings()).run(sound))
        assert abs(output[4000:].mean()) < 3000
