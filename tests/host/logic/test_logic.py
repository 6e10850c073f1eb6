"""Logic analysers' captures of the line."""

import shutil
import subprocess
import zipfile

import numpy as np
import pytest

from heartwire.host.logic import find_words, is_logic_capture, sigrok, vcd
from heartwire.model.link.manchester import half_bits
from heartwire.support.errors import InputError

BIT_RATE = 80_000
DATA = np.random.default_rng(0).integers(0, 1 << 16, 90)
COMMAND = np.arange(len(DATA)) % 3 == 0
#: The bit at which each word starts. A long pause follows the tenth.
STARTS = 5 + 21 * np.arange(len(DATA)) + 100 * (np.arange(len(DATA)) >= 10)


def line(samples_per_bit, *, jitter=0.0, flip=0.0, stretch=0.0):
    rng = np.random.default_rng(1)
    halves = np.ones(2 * (STARTS[-1] + 25), np.uint8)
    halves[2 * STARTS[:, None] + np.arange(40)] = half_bits(DATA, COMMAND)
    edges = np.arange(len(halves)) / 2 + rng.uniform(-jitter, jitter, len(halves)) - stretch * (halves - 0.5)
    times = (np.arange(int(len(halves) / 2 * samples_per_bit)) + 0.3) / samples_per_bit
    return halves[np.maximum(np.searchsorted(edges, times) - 1, 0)] ^ (rng.random(len(times)) < flip)


def probes(radio):
    """A clock, a chip select, serial data and a dead pin, with the radio as channel 3."""
    n = np.arange(len(radio))
    serial = np.random.default_rng(2).integers(0, 2, len(n))[n // 9]
    return (n // 3 % 2 | (n % 252 < 30) << 1 | serial << 2 | radio.astype(int) << 3).astype(np.uint8)


def session(path, samples, rate="1 MHz"):
    names = "".join(f"probe{k + 1}={name}\n" for k, name in enumerate(["CLK", "CS", "MISO", "RX", "NC"]))
    stated = f"samplerate={rate}\n" if rate else ""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("version", "2")
        archive.writestr(
            "metadata", f"[device 1]\ncapturefile=logic-1\ntotal probes=5\n{stated}{names}unitsize=1\n"
        )
        for k, chunk in enumerate(np.array_split(samples, 11)):
            archive.writestr(f"logic-1-{k + 1}", chunk.tobytes())
    return path


def assert_all_words(words, channel, inverted=False, starts=STARTS):
    assert (words.channel, words.inverted) == (channel, inverted)
    assert words.bit_rate == pytest.approx(BIT_RATE, rel=5e-4)
    np.testing.assert_array_equal([words.data, words.command, words.error], [DATA, COMMAND, 0 * DATA])
    np.testing.assert_allclose(np.diff(words.cycle), 16 * np.diff(starts), atol=6, rtol=5e-4)


@pytest.mark.parametrize("inverted", [False, True])
@pytest.mark.parametrize(
    ("samples_per_bit", "faults"),
    [
        (4, {}),
        (4.02, {}),
        (4.05, {}),
        (4.3, {}),
        (5.1, {}),
        (12.5, {}),
        (300, {"flip": 0.002}),
        (25, {"jitter": 0.12}),
        (25, {"flip": 0.02}),
        (25, {"stretch": 0.12}),
    ],
)
def test_channel_rate_and_polarity_are_found(tmp_path, samples_per_bit, faults, inverted):
    samples = probes(line(samples_per_bit, **faults) ^ inverted)
    words = find_words(session(tmp_path / "a.sr", samples, f"{samples_per_bit * BIT_RATE:.0f}"))
    assert_all_words(words, "RX", inverted)
    assert words.cycle[0] == pytest.approx(16 * (STARTS[0] + 20), abs=16)


@pytest.mark.skipif(not shutil.which("sigrok-cli"), reason="sigrok-cli is not installed")
@pytest.mark.parametrize(
    "output", ["srzip", "vcd", "csv", "csv:time=true", "csv:time=true:dedup=true:label=channel"]
)
def test_files_that_sigrok_writes(tmp_path, output):
    (tmp_path / "raw").write_bytes(probes(line(15)).tobytes())
    for arguments in (
        ["-I", "binary:numchannels=5:samplerate=1200000", "-i", "raw", "-o", "a.sr"],
        ["-i", "a.sr", "-O", output, "-o", "capture"],
    ):
        subprocess.run(["sigrok-cli", *arguments], cwd=tmp_path, check=True, capture_output=True)
    assert is_logic_capture(tmp_path / "capture")
    assert_all_words(find_words(tmp_path / "capture"), "3")


def edges(pause_s=0.0):
    levels = line(2)
    at = np.flatnonzero(np.diff(levels, prepend=2))
    return zip(at / 2 / BIT_RATE + pause_s * (at >= 2 * STARTS[10]), levels[at], strict=True)


@pytest.mark.parametrize(
    ("heading", "row", "rate"),
    [
        ("Time [s],Channel 0,Radio", lambda t, level: f"{t - 0.01:.9f},1,{level}", None),
        ("Time[s], Channel 0, Radio", lambda t, level: f"{t:.15f}, 0, {level}", None),
        ("Zeit (µs);Radio", lambda t, level: f"{t * 1e6:.2f};{level * 3.3}".replace(".", ","), None),
        ("Radio,time_ns", lambda t, level: f"{level},{t * 1e9:.0f}", None),
        ("Sample, Radio", lambda t, level: f"{t * 24e6:.0f}, {level}", 24e6),
    ],
)
def test_tables_of_edges(tmp_path, heading, row, rate):
    (tmp_path / "a.csv").write_text("\n".join([heading, *(row(*edge) for edge in edges())]), "utf-16")
    assert_all_words(find_words(tmp_path / "a.csv", rate=rate), "Radio")


def test_a_simulator_dump_with_an_idle_day(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(vcd, "_CHUNK_CHARACTERS", 500)
    head = """$timescale\n1ns\n$end $scope module top $end $var wire 8 # bus [7:0] $end $var real 1 % v $end
        $scope module a $end $var wire 1 ! tx $end $upscope $end
        $scope module b $end $var wire 1 1! tx $end $upscope $end $upscope $end
        $enddefinitions $end\n$dumpvars x! bx # $end $comment 0! #5 $end\n"""
    body = "".join(
        f"#{t * 1e9:.0f}\n{level}!\nb{1 - level} 1!\nb101 #\nr1.5 %\n" for t, level in edges(86400)
    )
    (tmp_path / "a.vcd").write_text(head + body)
    starts = STARTS + 86400 * BIT_RATE * (STARTS[10] <= STARTS)
    assert_all_words(find_words(tmp_path / "a.vcd"), "top.a.tx", starts=starts)
    assert "words on top.a.tx and top.b.tx" in caplog.text
    assert_all_words(find_words(tmp_path / "a.vcd", channel="top.b.tx"), "top.b.tx", True, starts)


def test_words_after_a_receiver_s_hiss(tmp_path, monkeypatch):
    monkeypatch.setattr(sigrok, "_BLOCK_SAMPLES", 5000)
    hiss = np.repeat(np.arange(9000) % 2, np.random.default_rng(3).geometric(0.1, 9000))
    words = find_words(session(tmp_path / "a.sr", np.r_[hiss, line(12.5)].astype(np.uint8) << 3))
    np.testing.assert_array_equal(words.data[words.error == 0][-88:], DATA[2:])


def test_one_word_is_enough_and_cut_words_are_left_out(tmp_path):
    words = find_words(session(tmp_path / "a.sr", line(12.5)[290:700] << 3))
    assert (words.data.tolist(), words.error.tolist()) == ([DATA[1]], [0])


@pytest.mark.parametrize("samples_per_bit", [8, 12.5])
def test_a_little_plain_manchester_is_no_word(tmp_path, samples_per_bit):
    # At twice the rate, this run of equal bits after two changes is a sync and a word with good parity.
    bits = np.array([0, 0, 0, 1, 0, *[0] * 12, 1, 1, 0])
    halves = np.c_[bits, 1 - bits].ravel()
    samples = halves[(np.arange(len(bits) * samples_per_bit) * 2 / samples_per_bit).astype(int)]
    with pytest.raises(InputError, match="found no words"):
        find_words(session(tmp_path / "a.sr", samples.astype(np.uint8) << 3))


def test_a_sample_rate_that_is_absent_or_wrong(tmp_path, caplog):
    samples = probes(line(12.5))
    with pytest.raises(InputError, match="words on RX but no sample rate"):
        find_words(session(tmp_path / "a.sr", samples, None))
    assert find_words(session(tmp_path / "a.sr", samples, "1 Hz")).bit_rate == pytest.approx(0.08, rel=1e-3)
    assert "--rate" in caplog.text
    assert_all_words(find_words(tmp_path / "a.sr", rate=1e6), "RX")


def test_a_capture_that_cannot_be_used(tmp_path):
    path = session(tmp_path / "a.sr", probes(line(12.5)))
    with pytest.raises(InputError, match=r"no words .* on channel MISO;"):
        find_words(path, channel="2")
    with pytest.raises(InputError, match="no channel 'TX'"):
        find_words(path, channel="TX")
    for name, content, message in [
        ("a.sr", path.read_bytes()[:-200], "cut short"),
        ("a.vcd", b"$var wire 1 ! a $end", "no .enddefinitions"),
        ("a.vcd", b"$var wire 1 ! a $end $enddefinitions $end\n#9 1!\n#8 0!\n", "#8 follows #9"),
        ("a.csv", b"time_s,a\n0,1\n2,0\n1,1\n", "backwards"),
        ("a.csv", b"", "is empty"),
    ]:
        (tmp_path / name).write_bytes(content)
        with pytest.raises(InputError, match=message):
            find_words(tmp_path / name)


def test_a_receiver_s_bytes_are_no_logic_capture(tmp_path):
    for content in (b"", bytes(999), b"\xff" * 999, np.random.default_rng(0).bytes(9999)):
        (tmp_path / "capture.bin").write_bytes(content)
        assert not is_logic_capture(tmp_path / "capture.bin")


def test_other_protocols_hold_no_words(data):
    paths = sorted((data / "formats/sigrok").glob("*.sr"))
    assert len(paths) >= 5
    for path in paths:
        assert is_logic_capture(path)
        with pytest.raises(InputError, match=r"found no words in .* on channels? \w"):
            find_words(path)
