"""The virtual board. tests/scope records every system from it."""

import signal
import socket
import subprocess
import sys
import time

import numpy as np
import pytest
from _streams import random_codes

from heartwire.host.packets import PacketParser
from heartwire.model.detector.event_sender import read_message
from heartwire.model.detector.wavelet_bank import SAMPLE_RATE
from heartwire.model.world.radio import Faults
from heartwire.systems import emulate, record, rig

CODES = random_codes(0.5)
LOOP = {"input": CODES / 2048 - 1, "rate": 2000, "gain": 1}


def address(port):
    host, number = port.removeprefix("socket://").split(":")
    return host, int(number)


def test_the_gateware_loops_its_input_exactly_and_no_faster_than_real_time(clock):
    with emulate("pcg", **LOOP, engine="cxxrtl", faults=Faults(dropouts=[(0.8, 0.1)])) as board:
        blocks = []
        began = time.monotonic()
        result = record(
            board.port,
            duration=1.5,
            stop=clock.stop,
            analysis=False,
            on_block=lambda block: blocks.append((block.start_s, time.monotonic() - began)),
        )
    assert address(board.port)[0] == "127.0.0.1" and board.mismatches == 0
    assert all(start_s < heard_s for start_s, heard_s in blocks)
    (gap,) = result.gaps  # the dropout lies in the input's second round
    assert (gap.start_s, gap.duration_s) == pytest.approx((0.8, 0.1), abs=0.005)
    codes = np.rint(2048 * (result.signal.read(0, 1500) + 1))
    assert np.array_equal(codes, np.tile(CODES, (2, 1))[:1500])


def test_a_beats_only_receiver_runs_through_its_silences():
    parser = PacketParser()
    packets = []
    with emulate("qrs", engine="model") as board, socket.create_connection(address(board.port)) as reader:
        while sum(packet.count for packet in packets) < 3:
            packets += parser.feed(reader.recv(4096))
    messages = [packet for packet in packets if packet.count]
    assert len(packets) > 10
    for packet in messages:
        delay_s = packet.time / packet.format.tick_hz - read_message(packet.payload).time / SAMPLE_RATE
        assert 0 < delay_s < 1


def test_by_default_nothing_is_compiled(monkeypatch):
    monkeypatch.setattr(rig, "open_engine", lambda *_: pytest.fail("the gateware was started"))
    with emulate("pcg", **LOOP) as board:
        assert board.engine == "model"


def test_the_command_prints_its_port_first_and_ends_cleanly(heartwire, tmp_path):
    # As a script's background job, which starts with Ctrl-C ignored.
    command = ["sh", "-c", 'trap "" INT; exec "$@"', "sh"]
    command += [sys.executable, "-m", "heartwire.cli", "emulate", "ecg"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            port = process.stdout.readline().strip()
            done = heartwire("record", port, "--duration", 0.5, "--no-analysis", "-o", tmp_path / "out")
            busy = heartwire("emulate", "pcg", "--port", address(port)[1])
        finally:
            process.send_signal(signal.SIGTERM)
        (said,) = process.communicate(timeout=60)[1].splitlines()
        assert "golden model" in said and process.returncode == 0
    assert done.code == 0 and done.out.startswith("ecg: ")
    assert busy.code == 1 and "is in use" in busy.err
    assert "is `heartwire emulate` running?" in heartwire("record", port, "-o", tmp_path / "none").err


def test_what_cannot_work_is_explained(heartwire, tmp_path):
    np.save(tmp_path / "short.npy", np.ones(50))
    for arguments, cause in [
        (["emulate", "pgc"], "pcg"),
        (["emulate", "pcg", tmp_path / "none.wav"], "does not exist"),
        (["emulate", "pcg", tmp_path / "short.npy", "--rate", 2000], "too short"),
        (["emulate", "lung", "--flip", 0.1], "no radio link"),
        (["record", "socket://127.0.0.1", "-o", tmp_path / "out"], "is named like"),
    ]:
        done = heartwire(*arguments)
        assert done.code and cause in done.err and not done.out
