"""`download` and `erase`, against a stand-in programmer whose flash is a file."""

import json
import sys
from pathlib import Path

import pytest

from heartwire.boards import programmers

LOG = (Path(__file__).parents[1] / "fixtures/v1/flash.bin").read_bytes()
START = 0x4_0000
BITSTREAM = b"bits" * (START // 4)
#: Each way of naming the size of a read. It writes when it is given none, as the real programmers do.
STAND_IN = """#!{python} -IS
import sys
words = sys.argv[1:]
with open({calls!r}, "a") as calls:
    print(*words[:-1], file=calls)
with open({chip!r}, "r+b") as chip:
    chip.seek(int(words[words.index("-o") + 1]))
    sizes = [int(words[words.index(flag) + 1]) for flag in ("-R", "-l", "--file-size") if flag in words]
    if sizes:
        open(words[-1], "wb").write(chip.read(sizes[0]))
    elif {writes}:
        chip.write(open(words[-1], "rb").read())
"""


@pytest.fixture
def board(tmp_path, monkeypatch):
    """Gives the file of a 16 MiB chip that holds a bitstream and three recordings."""

    def plug_in(program="iceprog", start=START, *, writes=True):
        chip = tmp_path / "chip"
        chip.write_bytes((BITSTREAM.ljust(start, b"\0") + LOG).ljust(2**24, b"\xff"))
        script = tmp_path / program
        calls = str(tmp_path / "calls")
        script.write_text(STAND_IN.format(python=sys.executable, chip=str(chip), calls=calls, writes=writes))
        script.chmod(0o755)
        monkeypatch.setattr(programmers, "which", lambda name: str(script) if name == program else None)
        return chip

    monkeypatch.chdir(tmp_path)
    return plug_in


def download(heartwire, *options, board="upduino"):
    return heartwire("download", "--board", board, "--no-analysis", "-o", "day", *options)


@pytest.mark.parametrize(
    ("name", "program", "start", "read", "write"),
    [
        ("upduino", "iceprog", START, "-o 262144 -R 1048576", "-o 262144"),
        ("icesugar", "icesprog", START, "-r -o 262144 -l 1048576", "-w -o 262144"),
        (
            "tang_nano_9k",
            "openFPGALoader",
            0x8_0000,
            "-b tangnano9k --external-flash --dump-flash -o 524288 --file-size 1048576",
            "-b tangnano9k --external-flash -f -o 524288",
        ),
    ],
)
def test_download_then_erase(heartwire, board, name, program, start, read, write):
    chip = board(program, start)
    before = chip.read_bytes()
    done = download(heartwire, board=name)
    assert done.code == 0 and "recording-3:" in done.out
    assert Path("day/flash.bin").read_bytes() == LOG and chip.read_bytes() == before
    assert Path("day/recording-1/signal.flac").exists()
    assert heartwire("erase", "day", "--board", name).code == 0
    assert chip.read_bytes() == before[:start].ljust(2**24, b"\xff")
    calls = Path("calls").read_text().splitlines()
    assert (calls[0], calls[-2]) == (read, write)


def test_erasing_is_refused_until_everything_has_been_downloaded(heartwire, board):
    chip = board()
    assert "needs a download" in heartwire("erase", "day", "--board", "upduino").err
    download(heartwire)
    with chip.open("r+b") as file:
        file.seek(0x3F_0000)
        file.write(b"new")
    before = chip.read_bytes()
    refused = heartwire("erase", "day", "--board", "upduino")
    assert refused.code and "3 bytes that this download lacks" in refused.err and chip.read_bytes() == before


def test_an_erase_that_does_nothing_is_an_error(heartwire, board):
    board(writes=False)
    download(heartwire)
    assert "write-protected" in heartwire("erase", "day", "--board", "upduino").err


def test_a_download_is_never_replaced(heartwire, board):
    board()
    Path("day").mkdir()
    Path("day/flash.bin").write_bytes(b"yesterday")
    assert "never replaced" in download(heartwire).err and Path("day/flash.bin").read_bytes() == b"yesterday"


@pytest.mark.parametrize(("given", "number"), [("2026-03-14T08:30", 1), ("3=2026-03-14 08:30", 3)])
def test_the_start_time_goes_to_the_longest_recording_or_the_one_named(heartwire, board, given, number):
    board()
    download(heartwire, "--start", given)
    started = [
        json.loads(path.read_text()).get("started") for path in sorted(Path().glob("day/*/summary.json"))
    ]
    assert started == ["2026-03-14T08:30:00" if n == number else None for n in (1, 2, 3)]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--start", "08:30"], "not a date and time"),
        (["--start", "2026-03-14"], "not a date and time"),
        (["--start", "4=2026-03-14T08:30"], "no recording 4"),
        (["--board", "pico_ice"], "These have: icebreaker"),
        (["--board", "ulx3s"], "openFPGALoader was not found"),
    ],
)
def test_what_cannot_be_done(heartwire, board, options, cause):
    board()
    done = download(heartwire, *options)
    assert done.code and cause in done.err


def test_an_empty_log(heartwire, board):
    board().write_bytes(BITSTREAM.ljust(2**24, b"\xff"))
    assert "the log is empty" in download(heartwire).err and not Path("day").exists()
