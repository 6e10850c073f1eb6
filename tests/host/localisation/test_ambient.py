"""The array's ambient channel: the room's noise goes, and the phases between the microphones stay."""

import dataclasses
import re
import tracemalloc

import numpy as np
import pytest
import soundfile

from heartwire.host.files import ArraySource
from heartwire.host.localisation import Search, cancel_ambient, locate
from heartwire.model.world.scene import Emitter, Scene
from heartwire.support.errors import InputError

RATE = 8000
QUIET = Scene(sources=(Emitter(sound="noise", x_mm=12, y_mm=-7),), duration_s=2)
NOISY = dataclasses.replace(QUIET, room_db=0)


def test_a_source_is_placed_through_noise_as_loud_as_itself():
    source = ArraySource(NOISY.render(RATE), RATE)
    [peak] = locate(source, Search(sources=1)).whole.peaks
    assert peak[:2] == pytest.approx((12, -7), abs=0.5)
    peaks = locate(source, Search(sources=1, cancel=False)).whole.peaks
    assert not peaks or np.hypot(peaks[0].x_mm - 12, peaks[0].y_mm + 7) > 2


def test_a_tones_phases_and_levels_are_kept_across_stretches_and_gaps():
    tone = Scene(sources=(Emitter(hz=500, x_mm=20),), duration_s=20, speed=343)
    quiet, noisy = (dataclasses.replace(tone, room_db=db).render(RATE) for db in (None, 0))
    noisy[5000:5100] = np.nan
    cleaned = np.vstack(list(cancel_ambient(ArraySource(noisy, RATE)).blocks(30_001)))
    assert np.array_equal(np.isnan(cleaned), np.isnan(noisy[:, :16]))
    wave = np.exp(-2j * np.pi * 500 * np.arange(len(quiet)) / RATE)
    gains = (wave @ np.nan_to_num(cleaned)) / (wave @ quiet[:, :16])
    assert np.abs(gains / gains[0] - 1).max() < 0.003
    left = np.nanvar(cleaned - abs(gains[0]) * quiet[:, :16]) / np.nanvar(noisy[:, :16])
    assert left < 0.05


@pytest.mark.parametrize("ambient", [1, 0], ids=["hiss", "silence"])
def test_an_ambient_channel_that_hears_no_room_changes_nothing(ambient):
    samples = QUIET.render(RATE)
    samples[:, 16] *= ambient
    assert np.array_equal(cancel_ambient(ArraySource(samples, RATE)).read(), samples[:, :16])


def test_the_command_can_leave_the_noise_in(heartwire, tmp_path):
    soundfile.write(tmp_path / "in.wav", NOISY.render(RATE), RATE)
    arguments = "locate", tmp_path / "in.wav", "--sources", 1, "--no-report", "-o"
    placed = r"sources: \((11\.9|12\.[01]), "
    assert re.match(placed, heartwire(*arguments, tmp_path / "with").out)
    assert not re.match(placed, heartwire(*arguments, tmp_path / "without", "--no-cancel").out)


def test_a_recording_with_no_ambient_channel_is_named():
    with pytest.raises(InputError, match="no ambient channel after its 16 microphones"):
        cancel_ambient(ArraySource(np.zeros((100, 16)), RATE))


def test_a_long_scene_takes_little_more_memory_than_its_samples():
    tracemalloc.start()
    samples = dataclasses.replace(NOISY, duration_s=60).render(2000)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 3 * samples.nbytes
