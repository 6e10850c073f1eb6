"""No file can kill the program through a native reader."""

import functools
import struct
import time

import numpy as np
import pytest
from scipy.io import savemat

from heartwire.host.files import isolation, open_signal
from heartwire.host.files.isolation import isolated
from heartwire.support.errors import InputError

ECG = np.sin(np.arange(2500) / 3)
#: The tag before the samples in a MATLAB file: the type for doubles, and the size.
SAMPLES_TAG = struct.pack("<II", 9, ECG.nbytes)


def with_a_bad_type(path, variables):
    """Type 0 makes SciPy follow a null pointer."""
    savemat(path, variables)
    assert path.read_bytes().count(SAMPLES_TAG) == 1
    path.write_bytes(path.read_bytes().replace(SAMPLES_TAG, b"\0" + SAMPLES_TAG[1:]))
    return path


def test_a_batch_goes_on_after_a_bad_type_byte(tmp_path, heartwire):
    bad = with_a_bad_type(tmp_path / "bad.mat", {"ecg": ECG, "fs": 250})
    savemat(tmp_path / "good.mat", {"ecg": ECG, "fs": 250})
    done = heartwire("analyze", bad, tmp_path / "good.mat", "-j", 1, "--no-report", "-o", tmp_path / "out")
    assert done.code and "bad.mat is" in done.err and "damaged" in done.err and "1 of 2" in done.err
    assert (tmp_path / "out/good/summary.json").is_file()


def test_a_variable_that_is_not_needed_is_not_loaded(tmp_path):
    path = with_a_bad_type(tmp_path / "a.mat", {"temperature": ECG, "ecg": ECG[:1000], "fs": 250})
    with open_signal(path) as source:
        np.testing.assert_array_equal(source.read()[:, 0], ECG[:1000])


def test_a_relative_path_follows_the_working_folder(tmp_path, monkeypatch):
    for rate in (250, 500):
        (tmp_path / str(rate)).mkdir()
        monkeypatch.chdir(tmp_path / str(rate))
        savemat("a.mat", {"ecg": ECG, "fs": rate})
        with open_signal("a.mat") as source:
            assert source.rate == rate


def test_a_reader_that_hangs_is_an_error(tmp_path, monkeypatch):
    monkeypatch.setattr(isolation, "_PATIENCE_S", 0.1)
    (tmp_path / "a.mat").touch()
    # This reader is `iter(sleep, path)`, which sleeps for ever.
    with pytest.raises(InputError, match=r"a\.mat .* hung"):
        list(isolated(functools.partial(iter, functools.partial(time.sleep, 60)), tmp_path / "a.mat"))
