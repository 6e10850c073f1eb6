"""The modulators, and what the ECG system's filters make of their bits."""

import re

import numpy as np
import pytest

from heartwire.host.bitstream import Fidelity, butterworth_receiver
from heartwire.model.filters.ecg_filters import EcgFiltersModel, split_records
from heartwire.model.systems.ecg import Ecg
from heartwire.model.world.modulator import Modulator
from heartwire.support.errors import ParameterError

TONE = 0.5 * np.sin(2 * np.pi * 17 * np.arange(3 * 64_000) / 64_000)


def filtered(bits, fills=(), **settings):
    return split_records(EcgFiltersModel(Ecg(**settings)).run(bits, fills))


@pytest.mark.parametrize(("order", "least_db"), [(1, 64.5), (2, 96)])
def test_sinad(order, least_db):
    spectrum = np.abs(np.fft.rfft(filtered(Modulator(order=order).run(TONE))[0][500:])) ** 2
    assert least_db < 10 * np.log10(spectrum[34] / np.delete(spectrum, 34).sum()) < least_db + 10


def test_offset_adds_and_leak_makes_a_dead_zone():
    assert 2 * Modulator(offset=0.1).run(np.full(10_000, 0.2)).mean() - 1 == pytest.approx(0.3, abs=1e-3)
    assert Modulator().run(np.full(10_000, 0.004)).mean() > 0.501
    assert Modulator(leak=0.01).run(np.full(10_000, 0.004)).mean() == pytest.approx(0.5, abs=2e-4)


@pytest.mark.parametrize("order", [1, 2])
def test_an_overload_saturates_is_flagged_and_ends(order):
    samples, flags = filtered(Modulator(order=order).run(np.repeat([3, -3, 0.25], 16_000)))
    for stretch, level in (slice(40, 120), 1), (slice(165, 245), -1), (slice(290, 370), 0.25):
        assert samples[stretch] == pytest.approx(level, abs=1e-3)
        assert (flags["saturated"][stretch] == (abs(level) == 1)).all()


@pytest.mark.parametrize("settings", [{}, {"modulator_hz": 8000}, {"modulator_hz": 256_000}])
def test_the_flag_covers_all_that_a_fill_touches(settings):
    ratio = Ecg(**settings).ratio
    bits = Modulator(order=2).run(0.5 * np.sin(np.arange(200 * ratio) / ratio / 10))
    clean, _ = filtered(bits, **settings)
    bits[100 * ratio : 100 * ratio + 16] = 0
    samples, flags = filtered(bits, [100 * ratio], **settings)
    assert np.array_equal(samples[~flags["filled"]], clean[~flags["filled"]])
    assert 30 < flags["filled"].sum() < 42


def test_a_fill_disturbs_less_than_repeating_the_word_before():
    bits = Modulator(order=2).run(TONE / 5)
    starts = 16 * np.arange(401, 11_000, 331)
    repeated = bits.copy()
    repeated[starts[:, None] + np.arange(16)] = bits[starts[:, None] - np.arange(16, 0, -1)]
    clean = filtered(bits)[0]
    assert np.std(filtered(bits, starts)[0] - clean) < np.std(filtered(repeated)[0] - clean) / 3


def test_the_start_up_flag_lasts_until_the_output_is_right():
    samples, flags = filtered(np.tile([1, 1, 1, 0], 3200))
    assert (samples[~flags["starting"]] == 0.5).all()
    assert samples[flags["starting"]][-2] != 0.5


@pytest.mark.parametrize("settings", [{"sample_hz": 360}, {"modulator_hz": 11_520}, {"modulator_hz": 63_500}])
def test_rates_that_do_not_divide_are_refused_with_some_that_work(settings):
    with pytest.raises(ParameterError, match="the nearest that work") as refusal:
        Ecg(**settings)
    for rate in re.search(r"sample_hz=(\S+) or (\S+)", str(refusal.value)).groups():
        assert Ecg(**settings | {"sample_hz": float(rate)}).fir.output_hz == float(rate)


def test_the_butterworth_receiver_has_no_delay_and_five_poles():
    assert np.abs(butterworth_receiver(TONE, 64_000) - TONE)[6400:-6400].max() < 0.003
    octave_up = np.sin(2 * np.pi * 200 * np.arange(64_000) / 64_000)
    assert np.abs(butterworth_receiver(octave_up, 64_000)[32_000:]).max() == pytest.approx(1 / 32, rel=0.01)


def test_the_error_measures():
    fidelity = Fidelity()
    assert set(fidelity.summary().values()) == {None}
    fidelity.add([0.5, -0.5], [0.6, -0.5])
    fidelity.add([0.5, -0.5, np.nan], [0.5, -0.5, 1])
    assert fidelity.summary() == {"mse_db": -26.02, "snr_db": 20, "prd_percent": 10, "pad_percent": 5}
