"""The heart-sound system's analogue front end, its ripple circuit and its one-channel forerunner."""

import numpy as np
import pytest

from heartwire.boards.board import find_board
from heartwire.boards.plan import make_plan
from heartwire.hdl.systems import find_design
from heartwire.model.converters.pcg_forerunner import forerunner_pins
from heartwire.model.systems.ad8232 import Ad8232
from heartwire.model.systems.forerunner import Forerunner
from heartwire.model.systems.pcg import Pcg
from heartwire.model.world.pcg_front_end import UNIT_MV, FrontEnd
from heartwire.model.world.radio import Faults
from heartwire.support.errors import ParameterError, ToolError
from heartwire.systems import decode, simulate

CODES = np.random.default_rng(1).integers(-2048, 2048, (1200, 2))
HZ = np.array([5, 25, 60, 140, 410, 787, 1000])
S = 2j * np.pi * HZ
COUPLING = S * 0.047 / (1 + S * 0.047)


def run(system, samples, **options):
    options = {"rate": 2000, "engine": "model", "analysis": False} | options
    with simulate(system, samples, **options) as result:
        return result.signal.read(), result.summary


def decibels(ratio):
    return 20 * np.log10(np.abs(ratio))


def test_the_bessel_front_end_has_the_published_sections():
    low = 3.9478e7 / (S**2 + 10883 * S + 3.9478e7)
    s = S * 60 / 25  # the high-pass's coefficients were published for 60 Hz
    expected = 20 * COUPLING * low * s**2 / (s**2 + 652.97 * s + 1.4212e5)
    assert np.abs(FrontEnd("bessel", 2000).response(HZ) / expected - 1).max() < 0.01


def test_the_designed_gm_c_filter_is_the_published_ladder_without_its_loss():
    series = 14.5e6 + S * 1734 + 1 / (S * 738.8e-12)
    shunt = 1 / (1 / 14.5e6 + S * 30.78e-12 + 1 / (S * 41_620))
    expected = 20 * COUPLING * 2 * shunt / (series + shunt)
    assert np.abs(decibels(FrontEnd("gmc_designed", 250).response(HZ) / expected)).max() < 0.1


def test_the_measured_gm_c_filter_has_the_chips_corners():
    gains = decibels(FrontEnd("gmc", 2000).response([21, 25, 401, 434]) / 20)
    assert (gains > -3).tolist() == [False, True, True, False]


@pytest.mark.parametrize("kind", ["bessel", "gmc"])
def test_a_tone_comes_out_amplified_biased_and_skewed(kind):
    time = np.arange(8000) / 8000
    wave = 3 + np.sin(2 * np.pi * 200 * time)
    got, summary = run(Pcg(front_end=kind, microphone_mv=100), np.c_[wave, wave], rate=8000, channels=[0, 1])
    assert (len(got), summary["words_wrong"], summary["amplifier_clipped_samples"]) == (2000, 0, 0)
    volts = 1.65 * (1 + got[1000:1900])
    assert volts.mean(axis=0) == pytest.approx(1.6, abs=0.002)
    chest, ambient = 2j * np.exp(-2j * np.pi * np.arange(900) / 10) @ volts / 900
    assert chest == pytest.approx(0.05 * FrontEnd(kind, 2000).response([200])[0], rel=0.01)
    assert ambient / chest == pytest.approx(np.exp(-2j * np.pi * 200 / 4000), abs=0.001)


def test_the_amplifier_clips_at_its_measured_levels():
    wave = np.sin(2 * np.pi * 97 * np.arange(1000) / 2000)
    got, summary = run(Pcg(front_end="gmc", microphone_mv=150, checked=True), wave)
    volts = 1.65 * (1 + got)
    assert (volts[:, 0].min(), volts[:, 0].max()) == pytest.approx((0.3, 2.76), abs=0.001)
    assert volts[:, 1] == pytest.approx(1.6, abs=0.001)
    assert summary["amplifier_clipped_samples"] > 100 and not summary["words_wrong"]


def test_the_front_end_does_not_depend_on_the_blocks():
    wave = CODES / 10 / UNIT_MV
    pieces = FrontEnd("bessel", 2000)
    whole = FrontEnd("bessel", 2000)
    got = np.vstack([pieces.run(block) for block in np.split(wave, [1, 4, 16, 17, 500])])
    assert np.array_equal(got, whole.run(wave)) and pieces.clipped == whole.clipped > 0


def test_the_ripple_circuit_sends_the_same_codes():
    system = Pcg(circuit="ripple")
    got, summary = run(system, CODES[:12] / 2048, gain=1, engine="icarus")
    assert np.array_equal(got * 2048, CODES[:12]) and summary["model_mismatches"] == 0


def test_the_ripple_circuit_says_which_engine_it_needs(monkeypatch):
    monkeypatch.setattr("heartwire.sim.tools.find_verilator", lambda: None)
    with pytest.raises(ToolError, match="circuit=ripple needs Verilator, or --engine icarus"):
        run(Pcg(circuit="ripple"), CODES / 2048, engine="cxxrtl")


@pytest.mark.parametrize(
    ("system", "settings", "said"),
    [
        (Pcg, {"circuit": "ripple", "frame": "20"}, "only frame=21"),
        (Pcg, {"microphone_mv": "100"}, "needs a front end"),
        (Ad8232, {"front_end": "bessel"}, "front_end"),
        (Forerunner, {"checked": "1"}, "checked"),
    ],
)
def test_a_setting_that_would_do_nothing_is_refused(system, settings, said):
    with pytest.raises(ParameterError, match=said):
        system.from_settings(settings)


@pytest.mark.parametrize("settings", [{"circuit": "ripple"}, {"front_end": "gmc"}])
def test_a_board_refuses_what_only_a_simulation_has(settings):
    with pytest.raises(ParameterError, match="is for simulate"):
        make_plan(find_design("pcg_sensor"), find_board("icestick"), settings=settings)


@pytest.mark.parametrize(
    ("system", "count", "options"),
    [
        (Forerunner(), 12, {"engine": "icarus"}),
        (Forerunner(clocks_per_bit=2), 1200, {"faults": Faults(rate_error=0.05)}),
        (Forerunner(clocks_per_bit=150, sample_hz=6000), 1200, {}),
    ],
)
def test_the_forerunner_gives_back_every_code_in_its_place(system, count, options):
    got, summary = run(system, CODES[:count, 0] / 2048, rate=system.sample_hz, gain=1, **options)
    assert np.array_equal(got * 2048, CODES[:count, :1])
    assert (summary["words_sent"], summary["words_lost"], summary["words_wrong"]) == (count, 0, 0)
    assert not summary["model_mismatches"]


def test_the_forerunner_keeps_time_through_a_dropout_on_an_inverted_line():
    faults = Faults(dropouts=[(0.2, 0.1)], invert=True)
    got, summary = run(Forerunner(), CODES[:, 0] / 2048, gain=1, faults=faults)
    assert np.array_equal(got[620:] * 2048, CODES[620:, :1])
    assert 200 <= summary["words_lost"] < 220 and not summary["words_wrong"]


def test_a_logic_analysers_capture_of_the_forerunner_becomes_a_recording(tmp_path):
    line = forerunner_pins(CODES[:200, 0] + 2048)["tx"].astype(int)
    edges = np.flatnonzero(np.diff(line, prepend=2))
    rows = "".join(f"{edge / 160e3:.9f},{line[edge]}\n" for edge in edges)
    (tmp_path / "line.csv").write_text(f"Time [s],Channel 0\n{rows}")
    with decode(tmp_path / "line.csv", analysis=False) as result:
        assert (result.system, result.signal.rate) == ("forerunner", pytest.approx(2000, rel=0.001))
        assert np.array_equal(result.signal.read(0, 190) * 2048, CODES[:190, :1])
