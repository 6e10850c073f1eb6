"""The capacitor flow against the published tables, and against the circuit's own charge equations."""

import functools
import json

import numpy as np
import pytest
from scipy import signal

from heartwire.model.design.capacitors import PUBLISHED, PUBLISHED_UNITS, HighQBiquad, design_capacitors
from heartwire.support.errors import ParameterError

#: C1, C2 = C3, C4 and C1″.
RATIOS = {
    "lowpass": [
        (1.0777, 0.94, 2.627, 0.2533),
        (0.837, 0.8085, 1.4225, 0.1692),
        (0.5655, 0.6712, 0.3589, 0.0949),
    ],
    "highpass": [(0, 0.0274, 0.0545, 1.0341), (0, 0.026, 0.043, 1.0228), (0, 0.0229, 0.0225, 1.0028)],
}


@functools.cache
def designed(kind, **options):
    return design_capacitors(**PUBLISHED[kind] | options)


def amplifiers(biquad, sound):
    """Both amplifiers' outputs, from the charge that each capacitor moves in each period."""
    first = second = before = 0.0
    outputs = []
    for now in sound:
        charge = biquad.c3 * first - biquad.c1_direct * (now - before)
        if isinstance(biquad, HighQBiquad):
            second += charge / biquad.cb
            first -= (biquad.c1_switched * (now - before) + biquad.c4 * charge / biquad.cb) / biquad.ca
        else:
            second = (biquad.cb * second + charge - biquad.c1_switched * now) / (biquad.cb + biquad.c4)
        first -= (biquad.c1 * now + biquad.c2 * second) / biquad.ca
        outputs.append((first, second))
        before = now
    return np.transpose(outputs)


@pytest.mark.parametrize("kind", RATIOS)
def test_ratios_to_their_printed_digits(kind):
    assert [
        tuple(round(c, 4) for c in (b.c1, b.c2, b.c4, b.c1_direct)) for b in designed(kind).ratios
    ] == RATIOS[kind]


@pytest.mark.parametrize("kind", RATIOS)
def test_rounding_beats_the_published_within_its_spread_and_about_its_area(kind):
    published = PUBLISHED_UNITS[kind]
    design = designed(kind, spread=int(np.max(published)))
    assert design.error_db() < 0.1 < design.error_db(published)
    assert abs(design.gain_db() - design.gain_db(design.scaled)) < 0.5
    assert np.max(design.units) <= np.max(published) and np.sum(design.units) <= 1.01 * np.sum(published)


def test_the_published_highpass_units_give_the_published_response():
    design = designed("highpass")
    published = PUBLISHED_UNITS["highpass"]
    assert 126 < design.half_power_hz(published) < 132
    assert 20 * np.log10(abs(design.response(63, published)[0])) == pytest.approx(-17, abs=0.3)


def test_biquads_are_the_circuit():
    sound = np.random.default_rng(0).normal(size=200)
    for biquad in [
        *designed("lowpass").units,
        *designed("highpass").units,
        designed("lowpass", order=10).units[-1],
        HighQBiquad(2, 3, 20, 4, 5, 6, 7, 30),
    ]:
        np.testing.assert_allclose(
            amplifiers(biquad, sound)[1], -signal.sosfilt([biquad.section()], sound), atol=1e-9
        )


@pytest.mark.parametrize("scaling", ["section", "cascade"])
def test_after_scaling_every_amplifier_peaks_at_one(scaling):
    sound = signal.unit_impulse(2048)
    for biquad in designed("lowpass", order=10, scaling=scaling).scaled:
        outputs = amplifiers(biquad, sound)
        np.testing.assert_allclose(np.abs(np.fft.rfft(outputs)).max(axis=1), 1, rtol=1e-3)
        sound = outputs[1] if scaling == "cascade" else sound


@pytest.mark.parametrize("kind", ["lowpass", "highpass"])
def test_a_section_with_a_q_of_3_or_more_is_high_q_and_the_filter_is_the_same(kind):
    """The Qs of a 10th-order Butterworth filter end 0.71, 1.10 and 3.20."""
    design = designed(kind, family="butterworth", order=10, corner_hz=2000)
    assert [isinstance(biquad, HighQBiquad) for biquad in design.units] == [False] * 4 + [True]
    hz, ideal = signal.sosfreqz(signal.butter(10, 2000, kind, fs=20_000, output="sos"), 64, fs=20_000)
    np.testing.assert_allclose(design.response(hz, design.ratios), ideal, atol=1e-9)
    assert design.error_db() < 0.2


def test_the_high_q_circuit_makes_a_filter_that_is_beyond_the_low_q_ones_spread():
    options = {"kind": "highpass", "order": 12, "corner_hz": 500, "spread": 16}
    assert design_capacitors(**options).error_db() < 0.5
    with pytest.raises(ParameterError, match=r"section \d needs capacitors in the ratio"):
        design_capacitors(**options, high_q=1000)


def test_a_filter_that_only_low_q_sections_fit_still_gets_them():
    design = design_capacitors(order=10, corner_hz=8000, spread=12)
    assert not any(isinstance(biquad, HighQBiquad) for biquad in design.units)


def test_the_command_prints_and_saves_the_tables(heartwire, tmp_path):
    done = heartwire("capacitors", "lowpass", "--spread", 30, "-o", tmp_path)
    assert done.code == 0 and "1.0777   0.9400   1.0000   2.6270" in done.out
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert [tuple(b.values()) for b in summary["units"]] == list(designed("lowpass", spread=30).units)
    assert "Unit capacitors" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ("lowpass --corner 12000", "not below the Nyquist frequency, 10,000 Hz"),
        ("lowpass --corner -5", "corner in Hz must be"),
        ("lowpass --corner nan", "corner in Hz must be"),
        ("lowpass --order 5", "must be even"),
        ("highpass --spread 10", "beyond a spread of 10"),
    ],
)
def test_the_command_refuses_the_impossible(heartwire, arguments, reason):
    done = heartwire("capacitors", *arguments.split())
    assert done.code == 2 and reason in done.err and done.err.count("\n") == 1
