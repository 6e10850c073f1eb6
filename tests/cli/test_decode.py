"""`heartwire decode` on saved bytes and on logic analysers' captures."""

import csv
import json

import numpy as np
import pytest
from _streams import outside, pcg_stream, random_codes, read_codes

from heartwire.model.converters.pcg_sensor import PcgSensorModel
from heartwire.model.link.manchester import half_bits
from heartwire.model.systems.pcg import Pcg
from heartwire.model.systems.selftest import BPM, selftest_codes


def write_edges(path, levels, level_hz):
    at = np.r_[0, np.flatnonzero(np.diff(levels)) + 1, len(levels) - 1]
    path.write_text("Time [s],idle,radio\n" + "".join(f"{n / level_hz:.9f},0,{levels[n]}\n" for n in at))


def test_the_selftest_gives_its_heart_rate_and_a_report(heartwire, tmp_path):
    (tmp_path / "capture.bin").write_bytes(pcg_stream(np.tile(selftest_codes(Pcg()), (14, 1)), lost=[5000]))
    done = heartwire("decode", tmp_path, "-o", tmp_path)
    assert done.code == 0
    assert "1 gap" in done.out
    assert json.loads((tmp_path / "summary.json").read_text())["heart_rate_bpm"] == pytest.approx(
        BPM, abs=0.5
    )
    assert "Words lost" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(("frame", "inverted"), [(21, 0), (20, 1)])
def test_a_capture_of_the_line_becomes_the_recording(heartwire, tmp_path, frame, inverted):
    codes = random_codes(0.1)
    line = PcgSensorModel(frame=frame).line([*codes[:, ::-1].ravel(), 0])[: 4 * frame * codes.size + 1]
    line = np.r_[np.ones(99, int), line, np.ones(99, int)]
    line[10_000:10_300] = 1
    write_edges(tmp_path / "line.csv", line ^ inverted, 16_000 * frame * 1.03)
    assert heartwire("decode", tmp_path / "line.csv", "-o", tmp_path / "out", "--no-report").code == 0
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    got = read_codes(tmp_path / "out")
    assert (summary["line"]["channel"], summary["line_inverted"], summary["gap_count"]) == (
        "radio",
        inverted,
        1,
    )
    assert summary["sample_rate_hz"] == pytest.approx(2060, rel=1e-3)
    clear = outside(summary["gaps"], len(codes), summary["sample_rate_hz"])
    assert np.array_equal(got[clear], codes[clear])
    assert clear.sum() > len(codes) - 5


def test_other_words_are_listed(heartwire, tmp_path):
    words = np.random.default_rng(0).integers(1 << 16, size=40)
    write_edges(tmp_path / "bus.csv", np.r_[[1] * 9, half_bits(words).ravel(), [1] * 9], 2e6)
    done = heartwire("decode", tmp_path / "bus.csv", "-o", tmp_path / "out")
    assert "40 words on channel radio" in done.out
    with (tmp_path / "out/words.csv").open() as file:
        assert [int(row["data"], 16) for row in csv.DictReader(file)] == words.tolist()


def test_captures_of_other_protocols_hold_no_words(heartwire, data, tmp_path):
    paths = sorted((data / "formats/sigrok").glob("*.sr"))
    assert paths
    for path in paths:
        done = heartwire("decode", path, "-o", tmp_path / "out")
        assert done.code == 1
        assert "words" in done.err.splitlines()[-1]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "No such file"),
        (b"", "empty"),
        (bytes(range(256)) * 9, "no Heartwire packets"),
        (pcg_stream(random_codes(0.1), lost=range(400)), "got no words"),
    ],
    ids=["missing", "empty", "foreign", "silent"],
)
def test_a_capture_with_nothing_in_it_gets_one_line(heartwire, tmp_path, content, cause):
    if content is not None:
        (tmp_path / "c.bin").write_bytes(content)
    done = heartwire("decode", tmp_path / "c.bin", "-o", tmp_path / "out")
    assert (done.code, done.err.count("\n")) == (1, 1)
    assert cause in done.err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("order", "dtype", "mask"), [("little", "<i2", -1), ("big", ">i2", 0x3FFF)])
def test_the_published_arrays_packets_are_read_up_to_a_lost_byte(heartwire, tmp_path, order, dtype, mask):
    codes = np.random.default_rng(0).integers(-8192, 8192, (14 * 9, 18))
    raw = (codes & mask).astype(dtype).tobytes()
    (tmp_path / "whole.bin").write_bytes(raw)
    (tmp_path / "slipped.bin").write_bytes(raw[:2600] + raw[2601:])
    assert "--headerless" in heartwire("decode", tmp_path / "whole.bin", "-o", tmp_path / "none").err
    for name, packets in [("whole", 9), ("slipped", 5)]:
        done = heartwire(
            "decode", tmp_path / f"{name}.bin", "--headerless", order, "--no-analysis", "-o", tmp_path / name
        )
        assert ("bytes were lost" in done.err) == (name == "slipped")
        assert np.array_equal((read_codes(tmp_path / name) - 2048) * 4, codes[: 14 * packets])


@pytest.mark.parametrize("suffix", [".wav", ".M4A", ".aac", ".mat", ".npy"])
def test_a_recording_is_sent_to_analyze(heartwire, tmp_path, suffix):
    (path := tmp_path / f"heart{suffix}").write_bytes(bytes(100))
    done = heartwire("decode", path, "-o", tmp_path / "out")
    assert done.code == 1 and "`heartwire analyze` reads it" in done.err
