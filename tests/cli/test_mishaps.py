"""Two runs in one folder, a sleeping computer, a terminating signal, and a disk with no room."""

import contextlib
import errno
import os
import resource
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import soundfile
from _streams import pcg_stream, random_codes
from _waiting import wait_until

from heartwire.model.world.heartbeat import synthesize
from heartwire.support import locking
from heartwire.support.errors import HeartwireError
from heartwire.support.outputs import staged_file, staged_folder
from heartwire.systems import record

STREAM = pcg_stream(random_codes(1))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(locking, "_PATIENCE_S", 0)
    soundfile.write("x.wav", 0.1 * synthesize(1).stereo, 2000)
    Path("saved.bin").write_bytes(STREAM)


#: The command line with one more command, whose work never ends.
ENDLESS = """
import pathlib, sys, time
from heartwire.cli import batch, entry
from heartwire.support.outputs import staged_folder

def job(path, folder):
    with staged_folder(folder, force=False) as scratch:
        (scratch / "begun").touch()
        while True:
            time.sleep(0.01)

@entry.heartwire.command()
def endless():
    batch.for_each_input(job, [pathlib.Path(name) for name in sys.argv[1:]], pathlib.Path("out"), jobs=2)

if __name__ == "__main__":
    sys.exit(entry.main(["endless"]))
"""


def wait_for_bytes(count):
    capture = Path("out/capture.bin")
    wait_until(lambda: capture.exists() and capture.stat().st_size == count)


@contextlib.contextmanager
def recording(cable, **options):
    """Record into `out` in another thread, from `STREAM` on. Gives the future of the result."""
    stop = threading.Event()
    with ThreadPoolExecutor(1) as thread:
        result = thread.submit(
            record, cable.port, output="out", baud=1e6, stop=stop, analysis=False, **options
        )
        try:
            cable.send(STREAM)
            wait_for_bytes(len(STREAM))
            yield result
        finally:
            stop.set()


def test_no_command_writes_into_a_running_recorders_folder(heartwire, cable, clock):
    Path("link").symlink_to("out")
    with recording(cable) as result:
        for command in [
            "record no-port -o out",
            "record no-port -o link",
            "decode out -o out",
            "analyze x.wav -o out",
            "simulate pcg x.wav --engine model -o out",
            "denoise x.wav -o out/signal.wav",
            "capacitors lowpass -o out",
            "verilog manchester_encoder -o out/capture.bin",
        ]:
            done = heartwire(*command.split(), "--force")
            assert done.code == 1 and "is being written by another Heartwire run" in done.err, command
        assert heartwire("decode", "out", "-o", "so-far", "--no-analysis").code == 0
    assert result.result().gaps == []
    assert Path("out/capture.bin").read_bytes() == STREAM
    assert not list(Path("out").glob(".*"))


def test_the_lock_dies_with_its_process_and_leaves_nothing():
    program = (
        "import pathlib; from heartwire.support.locking import locked_folder\n"
        "with locked_folder(pathlib.Path('out')): print(flush=True); input()"
    )
    with subprocess.Popen(
        [sys.executable, "-c", program], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as holder:
        holder.stdout.readline()
        with pytest.raises(HeartwireError, match="being written"), staged_folder(Path("out"), force=True):
            pass
        holder.kill()
    assert list(Path("out").iterdir()) == []
    with staged_folder(Path("out"), force=False):
        pass


def test_runs_can_write_different_files_into_one_folder_but_not_the_same(heartwire):
    def denoise_into(name):
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(heartwire, "denoise", "x.wav", "-o", name).result().code

    with (
        pytest.raises(HeartwireError, match="already exists"),
        staged_file(Path("a.wav"), force=False) as file,
    ):
        file.write_bytes(b"late")
        assert (denoise_into("b.wav"), denoise_into("a.wav")) == (0, 0)
    assert Path("a.wav").read_bytes() != b"late"


@pytest.mark.parametrize(("asleep_s", "date_step_s"), [(15.8, 15.8), (0, 3600), (15.8, -3600)])
def test_sleep_stays_in_the_time_axis_and_setting_the_date_does_not(
    cable, monkeypatch, asleep_s, date_step_s
):
    """As on a real computer, `time.monotonic` sees neither. The sleep is longer than `wait`."""
    read_clock = time.clock_gettime
    read_date = time.time
    statuses = []
    began = time.monotonic()
    with recording(cable, wait=15, on_status=statuses.append) as result:
        monkeypatch.setattr(time, "clock_gettime", lambda which: read_clock(which) + asleep_s)
        monkeypatch.setattr(time, "time", lambda: read_date() + date_step_s)
        wait_until(lambda: statuses and statuses[-1].duration_s > asleep_s)  # the time that markers get
        cable.send(STREAM)
        wait_for_bytes(2 * len(STREAM))
    awake_s = time.monotonic() - began
    gap = result.result().gaps[0]
    assert gap.cause == "receiver restart" and asleep_s - 0.1 < gap.duration_s < asleep_s + awake_s


def test_bytes_at_another_baud_rate_are_noticed_and_their_time_is_a_gap(cable, clock):
    statuses = []
    with recording(cable, on_status=statuses.append) as result:
        clock.now_s = 3.0
        cable.send(b"\x80\x00" * 500)
        wait_until(lambda: statuses and statuses[-1].notices)
    assert "another baud rate" in statuses[-1].notices[0]
    [gap] = result.result().gaps
    assert (gap.cause, gap.duration_s) == ("receiver silent", pytest.approx(3))


@pytest.mark.parametrize(
    "inputs", [["long.wav"], ["long.wav", "twin.wav", "third.wav"]], ids=["one", "batch"]
)
def test_a_terminating_signal_leaves_no_partial_folder(inputs):
    Path("endless.py").write_text(ENDLESS)
    with subprocess.Popen(
        [sys.executable, "endless.py", *inputs], stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            wait_until(lambda: list(Path("out").rglob("begun")) or process.poll() is not None)
        finally:
            process.send_signal(signal.SIGTERM)
        errors = process.communicate(timeout=60)[1]
    assert (process.returncode, errors.splitlines()[-1:]) == (130, ["heartwire: interrupted"])
    assert "Traceback" not in errors and list(Path("out").rglob("*")) == []


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("decode saved.bin --no-analysis -o out", "out/signal.wav: File too large. The capture is safe"),
        ("denoise x.wav -o out/clean.wav", "out/clean.wav: File too large"),
        ("analyze x.wav --no-report --export csv -o out", "out/signal.csv: File too large"),
    ],
)
def test_a_file_that_grows_too_large_is_named(heartwire, command, message):
    assert heartwire(*command.replace(" out", " first").split()).code == 0  # which also fills the caches
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (6000, limits[1]))
    try:
        done = heartwire(*command.split())
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert done.code == 1 and message in done.err
    assert list(Path("out").glob("*")) == []


def test_a_full_disk_names_the_file_that_was_being_written():
    with pytest.raises(OSError) as failure, staged_folder(Path("out"), force=False) as scratch:
        (scratch / "signal.wav").write_bytes(bytes(999))
        os.utime(scratch / "signal.wav", (0, 0))
        (scratch / "report.html").write_bytes(b"<")
        raise OSError(errno.ENOSPC, "No space left on device")
    assert failure.value.filename == "out/report.html"
