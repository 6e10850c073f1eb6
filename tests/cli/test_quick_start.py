"""`analyze` starts quickly because of what it leaves unloaded. `./run bench start_up` measures the time."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

from heartwire.model.world.heartbeat import synthesize

#: Each is slow to import, so code that needs one imports it inside the function that uses it. The module of
#: Numba's shows that its compiler has been set up.
SLOW_TO_IMPORT = """
    aiohttp amaranth av charset_normalizer edfio h5py matplotlib numba.np.arrayobj numpy.f2py numpy.testing
    pandas pywt scipy.integrate scipy.interpolate scipy.optimize scipy.sparse scipy.spatial scipy.stats
    sklearn wfdb
"""
#: Runs the command as its own process does, and lists what is loaded.
PROGRAM = """
import sys
from heartwire.cli import main
assert main() == 0
print(*sys.modules)
"""
#: One use of each package that was postponed, and of Numba's compiler.
POSTPONED_USES = """
from scipy import signal
wave = signal.windows.gaussian(41, 3)
assert signal.find_peaks_cwt(wave, [2, 3, 4]).tolist() == [20]
assert abs(signal.cspline1d_eval(signal.cspline1d(wave), [20.0])[0] - 1) < 1e-6
assert abs(signal.step(([1], [1, 1]), T=[0, 1, 2])[1][1] - 0.6321) < 1e-4
assert signal.unique_roots([1, 1, 2])[1].tolist() == [2, 1]
assert signal.bessel(2, 0.1, norm="mag", output="sos").shape == (1, 6)
from numba import njit
assert njit(lambda values: values.mean())(wave) > 0
"""


@pytest.mark.parametrize("signal", ["pcg", "ecg"])
def test_a_short_recording_needs_nothing_slow(heartwire, tmp_path, signal):
    heart = synthesize(30, rate=4000)
    samples = heart.stereo[:, 0] if signal == "pcg" else heart.ecg
    clip = tmp_path / "clip.wav"
    soundfile.write(clip, 0.5 * samples / np.abs(samples).max(), 4000)
    # This run loads the libraries as usual. It also fills Numba's cache.
    assert heartwire("analyze", clip, "-o", tmp_path / "usual").code == 0

    program = PROGRAM + (POSTPONED_USES if signal == "ecg" else "")
    command = [sys.executable, "-c", program, "analyze", clip, "-o", tmp_path / "quick"]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    loaded = done.stdout.splitlines()[-1].split()
    assert "scipy.signal" in loaded
    assert [name for name in SLOW_TO_IMPORT.split() if name in loaded] == []
    for name in "beats.csv", "summary.json", "report.html":
        assert (tmp_path / "quick" / name).read_bytes() == (tmp_path / "usual" / name).read_bytes()
