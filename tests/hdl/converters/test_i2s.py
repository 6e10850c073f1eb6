"""The I2S cores' clocks, and the response of their filters."""

import numpy as np
import pytest

from heartwire.model.converters.i2s_front_end import Health, I2sFrontEndModel
from heartwire.model.converters.i2s_interface import I2sSettings
from heartwire.model.design.i2s_filters import I2sFilters
from heartwire.model.design.sections import decibels, filter_set, response
from heartwire.support.errors import ParameterError


def test_the_clock_suits_all_three_parts_or_is_refused():
    assert [I2sSettings(clock_hz=hz).sck_hz for hz in (12e6, 16e6, 48e6)] == [3e6, 16e6 / 6, 3e6]
    with pytest.raises(ParameterError, match="8,192,000 Hz"):
        I2sSettings(clock_hz=7e6)
    with pytest.raises(ParameterError, match="clock_hz must be from 8,192,000"):
        I2sFilters(clock_hz=6e6)


def gain_db(design, hz):
    """Of a tone through a microphone with a 60 Hz corner, and then through the golden model."""
    phases = 2j * np.pi * hz * np.arange(round(0.6 * design.i2s.frame_hz)) / design.i2s.frame_hz
    words = 2**21 * (np.exp(phases) * 1j * hz / (1j * hz + 60)).real - 2**19  # with an SPH0645's offset
    heard = I2sFrontEndModel(design).run(words.astype(int)[:, None])
    assert set(heard.health.ravel()) == {Health.GOOD}
    turns = 2 * np.pi * hz * np.arange(len(heard.samples)) / design.sample_hz
    fit = np.linalg.lstsq(np.column_stack([np.cos(turns), np.sin(turns)]), heard.samples[:, 0], rcond=None)[0]
    assert abs(heard.samples[:, 0] - fit[0] * np.cos(turns) - fit[1] * np.sin(turns)).max() < 4
    return decibels(np.hypot(*fit) / 2**17)


@pytest.mark.parametrize("clock_hz", [12e6, 16e6])
@pytest.mark.parametrize(
    ("filters", "wanted", "band"),
    [
        ("heart", filter_set("heart")[:2], [20, 25, 40, 60, 150, 400, 690]),
        ("lung", filter_set("published"), [60, 80, 150, 700, 1500, 2000]),
    ],
    ids=["heart", "lung"],
)
def test_microphone_and_filters_together_have_the_sets_response(filters, wanted, band, clock_hz):
    design = I2sFilters(filters=filters, channels=1, clock_hz=clock_hz)
    measured = [gain_db(design, hz) for hz in band]
    assert measured == pytest.approx(decibels(response(wanted, band, 20_000)), abs=0.3)
    folding = np.add.outer(np.arange(1, design.ratio) * design.sample_hz, np.linspace(-1, 1, 401) * band[-1])
    assert decibels(design.response(folding.ravel())).max() < -60


def test_without_the_correction_the_microphone_costs_8_db_at_25_hz():
    corrected, plain = (gain_db(I2sFilters(channels=1, corner_hz=hz), 25) for hz in (60, 0))
    assert corrected - plain == pytest.approx(8.3, abs=0.1)
