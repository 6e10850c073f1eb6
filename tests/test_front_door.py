"""`import heartwire`, `python -m heartwire`, and the import paths of earlier releases."""

import io
import pickle
import subprocess
import sys

import matplotlib.image
import numpy as np
import pytest
import soundfile

import heartwire
from heartwire.model.world.heartbeat import synthesize


def python(*arguments):
    return subprocess.check_output([sys.executable, *arguments], text=True)


def test_importing_loads_nothing_heavy():
    loaded = set(python("-c", "import sys, heartwire; print(*sys.modules)").split())
    assert not loaded & {"amaranth", "click", "matplotlib", "numba", "numpy", "scipy"}


def test_the_package_runs_as_the_command():
    assert python("-m", "heartwire", "--version") == f"heartwire {heartwire.__version__}\n"


def test_the_main_functions_are_those_of_the_packages():
    from heartwire import boards, systems
    from heartwire.host import files

    assert (heartwire.simulate, heartwire.record, heartwire.decode) == (
        systems.simulate,
        systems.record,
        systems.decode,
    )
    assert (heartwire.build, heartwire.flash) == (boards.build, boards.flash)
    assert heartwire.open_signal is files.open_signal
    assert set(heartwire.__all__) <= set(dir(heartwire))
    assert not hasattr(heartwire, "analyse")


@pytest.mark.parametrize("signal", ["pcg", "ecg"])
def test_an_array_is_analysed_as_the_signal_that_it_holds(signal):
    heart = synthesize(12, rate=4000)
    analysis = heartwire.analyze(heart.ecg if signal == "ecg" else heart.stereo[:, 0], rate=4000)
    assert analysis.signal == signal
    assert analysis.heart_rate_bpm == pytest.approx(72, abs=3)


def test_an_array_needs_its_rate():
    with pytest.raises(heartwire.ParameterError, match="need their rate"):
        heartwire.analyze(np.zeros(8000))


def test_a_notebook_shows_the_signal_until_its_file_is_closed(tmp_path):
    def blue_pixels(analysis):
        picture = matplotlib.image.imread(io.BytesIO(analysis._repr_png_()))
        return np.sum(picture[..., 2] - picture[..., 0] > 0.4)

    sound = synthesize(12).stereo[:, 0]
    soundfile.write(tmp_path / "heart.wav", 0.5 * sound / np.abs(sound).max(), 2000)
    with heartwire.analyze(tmp_path / "heart.wav") as analysis:
        while_open = blue_pixels(analysis)
    assert 0 < blue_pixels(analysis) < while_open / 2
    assert analysis.headline() in repr(analysis)


def test_an_old_path_gives_the_module_at_the_new_one():
    program = """
import heartwire.model.cic
from heartwire.model import fir_design
from heartwire.model.design import fir
from heartwire.model.filters import cic
print(heartwire.model.cic is cic, fir_design is fir, cic.__spec__.name)
"""
    assert python("-c", program).split() == ["True", "True", "heartwire.model.filters.cic"]


def test_a_pickle_from_an_earlier_release_finds_its_class():
    from heartwire.model.world.radio import Faults

    assert pickle.loads(b"cheartwire.model.radio\nFaults\n.") is Faults
