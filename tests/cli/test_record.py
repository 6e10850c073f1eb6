"""`heartwire record` on a real pseudo-terminal, fed with the simulated receiver's bytes."""

import json
import os
import pty
import resource
import shutil
import signal
import subprocess
import sys
import time
import tty
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from _streams import outside, random_codes, read_codes
from _waiting import wait_until

from heartwire.host import _ports
from heartwire.model.systems.pcg import Pcg
from heartwire.systems import SYSTEMS, Rig, play

CODES = random_codes(3)
PACKET = 256 + 33


@pytest.fixture(scope="module")
def stream():
    return b"".join(play(SYSTEMS["pcg"].chain(Pcg(), Rig()), [CODES / 2048 - 1]))


class Bench:
    """A receiver on a port that can be unplugged, and a recorder in a process of its own."""

    def __init__(self, folder):
        self.port = folder / "port"
        self.out = folder / "out"
        self.process = None
        self.ends = ()
        self.plug()

    def plug(self):
        self.ends = pty.openpty()
        tty.setraw(self.ends[1])
        self.port.symlink_to(os.ttyname(self.ends[1]))

    def unplug(self):
        self.port.unlink()
        for end in self.ends:
            os.close(end)
        self.ends = ()

    def record(self, *options, limit=None):
        command = [
            sys.executable,
            "-m",
            "heartwire.cli",
            "record",
            self.port,
            "-o",
            self.out,
            "--no-analysis",
            *options,
        ]
        limited = limit and (lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)))
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
        self.process = subprocess.Popen(
            command,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=limited,
            env=environment,
        )
        assert "Listening" in self.process.stderr.readline()

    def send(self, data):
        while data:
            data = data[os.write(self.ends[0], data[:2048]) :]

    def wait_for_tail(self, tail):
        capture = self.out / "capture.bin"
        wait_until(lambda: capture.exists() and capture.read_bytes().endswith(tail[-200:]))

    def end(self, number=None):
        if number:
            self.process.send_signal(number)
        out, err = self.process.communicate(timeout=90)
        assert "Traceback" not in err
        return SimpleNamespace(code=self.process.returncode, out=out, err=err)


@pytest.fixture
def bench(tmp_path):
    bench = Bench(tmp_path)
    yield bench
    if bench.process:
        bench.process.kill()
        bench.process.communicate()
    if bench.ends:
        bench.unplug()


def results(folder):
    return json.loads((folder / "summary.json").read_text()), read_codes(folder)


def results_until_the_last_byte(folder):
    """Without the final gap that comes of a busy machine taking over a second to stop the recorder."""
    summary, codes = results(folder)
    if summary["gaps"][-1]["cause"] == "receiver silent":
        codes = codes[: round(2000 * summary["gaps"].pop()["start_s"])]
    return summary, codes


def test_damage_and_a_stall_leave_listed_gaps(bench, stream):
    damaged = bytearray(stream[100:])  # joins in the middle of the first packet
    damaged[20_000:20_000] = b"inserted"
    damaged[9_000] ^= 0x10
    del damaged[3_000:3_007]
    bench.record()
    bench.send(bytes(damaged[:12_000]))
    time.sleep(1.2)
    bench.send(bytes(damaged[12_000:]))
    bench.wait_for_tail(stream)
    while "heart rate" not in (line := bench.process.stderr.readline()):
        assert line
    assert line.startswith("pcg  0:00:0")
    assert bench.end(signal.SIGINT).code == 0
    summary, got = results_until_the_last_byte(bench.out)
    assert (bench.out / "capture.bin").read_bytes() == damaged
    assert got.shape == CODES[64:].shape
    clear = outside(summary["gaps"], len(got))
    assert np.array_equal(got[clear], CODES[64:][clear])
    assert [gap["cause"] for gap in summary["gaps"]] == ["serial"] * 3
    assert summary["packets_lost"] == 3


def test_after_kill_9_decode_rebuilds_all_that_came(bench, stream, heartwire):
    bench.record()
    bench.send(stream[:15_000])
    bench.wait_for_tail(stream[:15_000])
    bench.end(signal.SIGKILL)
    assert heartwire("decode", bench.out, "-o", bench.out, "--no-report").code == 0
    _, got = results(bench.out)
    assert len(got) > 15_000 // PACKET * 64 - 500
    assert np.array_equal(got, CODES[: len(got)])


def test_after_force_and_a_kill_no_old_result_stands_beside_the_new_capture(bench, stream, heartwire):
    shutil.copytree(Path(__file__).parent.parent / "fixtures/v1", bench.out)
    assert heartwire("decode", bench.out, "-o", bench.out, "--no-report", "--force").code == 0
    bench.record("--force")
    bench.send(stream[:15_000])
    bench.wait_for_tail(stream[:15_000])
    bench.end(signal.SIGKILL)
    assert not {"signal.wav", "gaps.csv", "beats.csv", "summary.json"} & {p.name for p in bench.out.iterdir()}
    assert heartwire("decode", bench.out, "-o", bench.out, "--no-report").code == 0
    assert np.array_equal(read_codes(bench.out)[:2000], CODES[:2000])


def test_the_live_line_names_a_silent_receiver_and_the_end_is_a_gap(bench, stream):
    bench.record()
    bench.send(stream[:15_000])
    bench.wait_for_tail(stream[:15_000])
    time.sleep(1.5)
    while "silent" not in (line := bench.process.stderr.readline()):
        assert line
    assert "level --" in line and "heart rate --  receiver silent for" in line
    assert bench.end(signal.SIGINT).code == 0
    (gap,) = results(bench.out)[0]["gaps"]
    assert gap["cause"] == "receiver silent" and gap["duration_s"] > 1.4


def test_a_replug_with_a_reset_is_a_gap_as_long_as_it_lasted(bench, stream):
    bench.record("--wait", "20")
    began = time.monotonic()
    bench.send(stream[:10_000])
    bench.wait_for_tail(stream[:10_000])
    bench.unplug()
    time.sleep(1.5)
    bench.plug()
    # As a real receiver would, it sends from its reset on whether or not the port is open yet.
    sent = 0
    while '"offset": 10000, "pause_s"' not in (bench.out / "capture.log").read_text():
        bench.send(stream[sent : (sent := sent + PACKET)])
        assert sent < len(stream)
        time.sleep(0.15)
    away = time.monotonic() - began
    bench.send(stream[sent:])
    bench.wait_for_tail(stream)
    assert bench.end(signal.SIGTERM).code == 0
    summary, got = results_until_the_last_byte(bench.out)
    (gap,) = summary["gaps"]
    assert gap["cause"] == "receiver restart"
    assert 1.4 < gap["duration_s"] < away + 1
    assert np.array_equal(got[:2000], CODES[:2000])
    assert np.array_equal(got[-500:], CODES[-500:])


def test_a_full_disk_keeps_what_came_before(bench, stream, heartwire, tmp_path):
    bench.record(limit=8192)
    bench.send(stream[:9_000])
    done = bench.end()
    assert done.code == 1
    message = done.err.splitlines()[-1]
    assert "capture.bin: File too large. The capture is safe" in message and "heartwire decode" in message
    assert (bench.out / "capture.bin").read_bytes() == stream[:8192]
    assert (
        heartwire("decode", bench.out / "capture.bin", "-o", tmp_path / "rebuilt", "--no-analysis").code == 0
    )
    assert np.array_equal(read_codes(tmp_path / "rebuilt")[:1500], CODES[:1500])


def test_it_stops_by_itself_after_the_duration(bench, stream):
    bench.record("--duration", "1")
    bench.send(stream[:12_000])
    assert bench.end().code == 0
    assert np.array_equal(results(bench.out)[1][:2000], CODES[:2000])


def test_a_recording_is_never_overwritten(bench, heartwire):
    bench.out.mkdir()
    (bench.out / "capture.bin").write_bytes(b"precious")
    assert "already exists" in heartwire("record", bench.port, "-o", bench.out).err
    assert "nothing came" in heartwire("record", bench.port, "-o", bench.out, "--force", "--wait", 0.2).err
    assert (bench.out / "capture.bin").read_bytes() == b"precious"


def test_the_port_and_the_baud_rate_are_found(monkeypatch, stream):
    class Port:
        def __init__(self, name, baudrate):
            self.name = name
            self.baudrate = baudrate
            self.close = lambda: None

        def read(self, _):
            return (
                stream[:999]
                if (self.name, self.baudrate) == ("uart", 3_000_000)
                else b"\x80\x00" * (self.name == "uart")
            )

    devices = [
        SimpleNamespace(device=name, vid=vid)
        for name, vid in [("uart", 0x0403), ("usb-jtag", 0x0403), ("modem", None)]
    ]
    monkeypatch.setattr(_ports.list_ports, "comports", lambda: devices)
    monkeypatch.setattr(_ports, "open_port", Port)
    monkeypatch.setattr(_ports, "_LISTEN_S", 0.001)
    port, _ = _ports.connect(None, None, wait_s=20, stopped=lambda: False)
    assert (port.name, port.baudrate) == ("uart", 3_000_000)


def test_ports_that_cannot_work_are_explained(heartwire, tmp_path, monkeypatch):
    monkeypatch.setattr(_ports.list_ports, "comports", list)
    (tmp_path / "file").write_bytes(b"x")
    for port, cause in [
        ([], "no USB serial port"),
        ([tmp_path / "gone"], "no such port"),
        ([tmp_path / "file"], "heartwire decode"),
    ]:
        done = heartwire("record", *port, "-o", tmp_path / "out")
        assert done.code == 1
        assert cause in done.err
    assert not (tmp_path / "out").exists()
