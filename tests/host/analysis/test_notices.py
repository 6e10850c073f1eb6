"""Every warning reaches summary.json, the `Analysis` and the page. Clipping is one of them."""

import html
import json
import logging

import numpy as np
import pytest
import soundfile
from scipy import signal

import heartwire
from heartwire.host.analysis.clipping import clipped_share
from heartwire.host.files import ArraySource
from heartwire.host.jobs import analyze_file
from heartwire.model.world.heartbeat import synthesize

HEART = synthesize(8)


def check_notices(caplog, folder, analysis):
    """The warnings, once they have been found in each place."""
    warnings = [record.message for record in caplog.records if record.levelno == logging.WARNING]
    page = html.unescape((folder / "report.html").read_text(encoding="utf-8"))
    assert json.loads((folder / "summary.json").read_text())["notices"] == warnings
    assert list(analysis.notices) == warnings
    assert [page.count(warning) for warning in warnings] == [1] * len(warnings)
    return warnings


def test_the_warnings_of_the_reader_and_of_the_analysis_are_kept(caplog, tmp_path):
    path = tmp_path / "loud.wav"
    soundfile.write(path, np.clip(4 * HEART.chest, -1, 1), 2000)
    analysis = analyze_file(path, tmp_path / "out", rate=1000)
    of_reader, of_analysis = check_notices(caplog, tmp_path / "out", analysis)
    assert "states its own rate" in of_reader and "loud.wav is clipped" in of_analysis
    with heartwire.analyze(path, rate=1000) as again:
        assert again.notices == analysis.notices
    assert heartwire.analyze(HEART.chest, rate=2000).notices == ()


def test_the_warnings_of_a_simulation_are_kept(caplog, tmp_path):
    with heartwire.simulate("qrs", HEART.ecg, rate=2000, engine="model", gain=2, output=tmp_path) as result:
        (warning,) = check_notices(caplog, tmp_path, result.analysis)
    assert "saturated" in warning


@pytest.mark.parametrize("limits", [(-0.3, 0.3), (-9, 0.3)])
def test_clipping_is_found_after_scaling_and_resampling(limits):
    rumble = signal.sosfilt(signal.butter(4, 20, fs=2000, output="sos"), HEART.ambient)
    rumble *= 0.2 / rumble.std()
    clipped = np.clip(rumble, *limits)
    stored = ArraySource(0.1 * signal.resample_poly(clipped, 4, 1), 8000)
    assert clipped_share(stored) == pytest.approx(np.mean(clipped != rumble), rel=0.2)


UNCLIPPED = {
    "sounds": HEART.chest,
    "ecg": HEART.ecg,
    "a faint ecg of few levels": np.round(12 * HEART.ecg),
    "hum": np.sin(np.arange(16_000) / 50),
    "identical beats on a flat baseline": np.exp(-(((np.arange(16_000) % 1000 - 500) / 12) ** 2)),
    "silence": np.zeros(100),
    "nothing known": np.full(100, np.nan),
}


@pytest.mark.parametrize("name", UNCLIPPED)
def test_round_peaks_and_flat_baselines_are_not_clipping(name):
    assert clipped_share(ArraySource(UNCLIPPED[name], 2000)) < 0.001
