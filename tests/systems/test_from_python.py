"""`simulate`, `decode` and `record` as a script or a notebook calls them."""

import gc
import json
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from _streams import random_codes

from heartwire.host.files import ArraySource
from heartwire.model.systems.pcg import Pcg
from heartwire.model.world.heartbeat import synthesize
from heartwire.model.world.radio import Faults
from heartwire.model.world.scene import EXAMPLE
from heartwire.support.errors import InputError, ParameterError
from heartwire.systems import decode, record, simulate

SAMPLES = random_codes(1) / 2048 - 1


@pytest.fixture(scope="module")
def capture(tmp_path_factory):
    folder = tmp_path_factory.mktemp("capture")
    simulate("pcg", SAMPLES, rate=2000, gain=1, output=folder, engine="model", analysis=False, report=False)
    return (folder / "capture.bin").read_bytes()


def test_an_array_comes_back_and_no_file_is_left(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = simulate(Pcg(), SAMPLES, rate=2000, gain=1, faults=Faults(dropouts=[(0.5, 0.1)]))
    assert (result.system, result.mismatches, result.folder) == ("pcg", 0, None)
    assert [(round(gap.start_s, 2), round(gap.duration_s, 2)) for gap in result.gaps] == [(0.5, 0.1)]
    signal = result.signal
    del result
    gc.collect()
    assert np.array_equal(signal.read(0, 990), SAMPLES[:990])
    assert not any(tmp_path.iterdir())
    folder = signal.path.parent
    del signal
    gc.collect()
    assert not folder.exists()


@pytest.mark.parametrize("system", ["pcg", "ecg", "qrs", "lung"])
def test_an_array_gives_what_the_command_gives_for_its_file(system, heartwire, tmp_path):
    heart = synthesize(1 if system == "lung" else 8)
    samples = (heart.ecg if system in ("ecg", "qrs") else heart.stereo).astype(np.float32)
    soundfile.write(tmp_path / "in.wav", samples, 2000, "FLOAT")
    done = heartwire(
        "simulate", system, tmp_path / "in.wav", "--engine=model", "--no-report", "-o", tmp_path / "o"
    )
    with simulate(system, samples, rate=2000, engine="model") as result:
        assert done.out.startswith(result.headline)
        assert result.summary | {"input": str(tmp_path / "in.wav")} == json.loads(
            (tmp_path / "o/summary.json").read_text()
        )
        assert (result.signal is None, result.analysis is None) == (system == "qrs", system == "lung")
        if result.analysis:
            assert result.analysis.heart_rate_bpm == pytest.approx(heart.heart_rate_bpm, abs=2)
            assert np.ptp(result.analysis.cleaned.read()) > 0


def test_the_array_takes_a_scene_and_its_own_options():
    result = simulate("array", EXAMPLE, engine="model", depth_mm=45)
    assert (result.signal.channels, result.summary["search"]["depth_mm"]) == (18, [45])


def test_a_result_never_shows_a_later_runs_signal(tmp_path):
    options = {"rate": 2000, "output": tmp_path, "engine": "model", "report": False, "force": True}
    first = simulate("pcg", SAMPLES, **options)
    simulate("pcg", -SAMPLES, **options)
    with pytest.raises(InputError, match="replaced"):
        first.signal.read()


def test_a_source_of_the_callers_stays_open():
    source = ArraySource(SAMPLES, 2000)
    source.close = lambda: pytest.fail("closed")
    assert simulate("pcg", source, engine="model", channels=[1], gain=1).signal.read()[7, 0] == SAMPLES[7, 1]


@pytest.mark.parametrize(
    ("system", "options", "cause"),
    [
        ("pcg", {"rate": None}, "need their rate"),
        ("pgc", {}, "did you mean pcg"),
        (Pcg, {}, r"such as Pcg\(\)"),
        ("pcg", {"speed": 343}, "it is for the array"),
        ("pcg", {"engine": "spice"}, "engine must be"),
        ("pcg", {"vcd": (0, 0.1)}, "needs an output folder"),
        ("lung", {"faults": Faults(flip=0.1)}, "no radio link"),
    ],
)
def test_what_cannot_be_simulated_is_explained(system, options, cause):
    with pytest.raises(ParameterError, match=cause):
        simulate(system, SAMPLES, **{"rate": 2000} | options)


def test_decode_takes_bytes_and_arrays(capture):
    for given in capture, np.frombuffer(capture, np.uint8):
        result = decode(given, analysis=False)
        assert np.array_equal(result.signal.read(), SAMPLES)
        assert (result.analysis, result.mismatches) == (None, None)
    with pytest.raises(ParameterError, match="not an array of float64"):
        decode(SAMPLES)


def test_record_hands_over_blocks_as_they_arrive(capture, cable, clock):
    blocks = []
    most = len(capture) * 3 // 4

    def take(block):
        if not blocks:
            cable.send(capture[most:])
        blocks.append(block)

    cable.send(capture[:most])
    result = record(cable.port, duration=1, stop=clock.stop, on_block=take, analysis=False)
    assert len(blocks) > 1
    assert np.array_equal(np.concatenate([block.samples for block in blocks]), SAMPLES)
    assert [round(b.start_s * b.rate) for b in blocks[1:]] == np.cumsum(
        [len(b.samples) for b in blocks[:-1]]
    ).tolist()
    assert np.array_equal(result.signal.read(), SAMPLES)
    assert (result.summary["input"], result.gaps) == (cable.port, [])


def test_the_library_prints_nothing_and_logs_instead(tmp_path):
    program = """if True:
        import logging, numpy
        from heartwire.systems import simulate
        loud = numpy.ones((400, 3))
        simulate("pcg", loud, rate=2000, gain=2, engine="model")
        print("then", flush=True)
        logging.basicConfig(format="%(name)s %(levelname)s")
        simulate("pcg", loud, rate=2000, gain=2, engine="model")
    """
    done = subprocess.run(
        [sys.executable, "-c", program], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )
    assert done.stdout == "then\nheartwire WARNING\n"


def test_quiet_keeps_warnings_and_verbose_adds_steps(heartwire, tmp_path):
    soundfile.write(tmp_path / "in.wav", SAMPLES[:200], 2000)
    command = "simulate", "pcg", tmp_path / "in.wav", "--engine=model", "--gain=3", "--no-report", "--force"

    def said(*arguments):
        done = heartwire(*arguments, "-o", tmp_path / "out")
        assert "results in" in done.out
        return [text in done.err for text in ("saturated", "using channel", "Playing")]

    assert said("-q", *command) == said(*command, "-q") == [True, False, False]
    assert said(*command) == [True, True, False]
    assert said("-v", *command) == said(*command, "--verbose") == [True, True, True]
