"""Built bitstreams, turned back into Verilog and run: the nearest thing to a board that there is here."""

import json

import numpy as np
from _streams import decode_bytes, random_codes

from bench.pins import bitstream_as_verilog
from heartwire.boards.board import find_board
from heartwire.hdl.systems.pcg import PcgReceiver
from heartwire.model.systems.pcg import Pcg
from heartwire.model.systems.selftest import selftest_codes
from heartwire.sim.cocotb_run import run_testbench_on_verilog
from heartwire.sim.engine import open_engine
from heartwire.sim.serial import UartReader


def run_bitstream(heartwire, folder, design, board, test, **parameters):
    done = heartwire("build", design, "--board", board, "-o", folder)
    assert done.code == 0, done.err
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["fmax_mhz"] > summary["clock_mhz"] == 12
    assert 0 < summary["logic_cells"] < summary["logic_cells_available"]

    verilog = bitstream_as_verilog(folder / f"{design}.bin", find_board(board).package)
    parameters |= {"clock_hz": 12e6, "baud": summary["baud"], "result": str(folder / "result.json")}
    run_testbench_on_verilog(
        verilog, "chip", "heartwire.testbench._bitstreams", "verilator", parameters=parameters, only=test
    )
    return json.loads((folder / "result.json").read_text())


def test_the_selftest_bitstream_sends_its_heartbeat(heartwire, tmp_path):
    result = run_bitstream(heartwire, tmp_path, "selftest", "icestick", "read_uart", bytes=289)
    recording, got = decode_bytes(tmp_path, bytes.fromhex(result["bytes"]))
    expected = selftest_codes(Pcg())[:64]
    assert np.array_equal(got, expected)
    assert (recording.system, recording.gaps, recording.summary["bytes_skipped"]) == ("pcg", [], 0)
    loud_us = 500 * (np.argmax(expected[:, 0] >= 3072) + 1)
    ((lit_us, level),) = result["led"]
    assert level == 1
    assert 0 < lit_us - loud_us < 50


def test_the_sensor_bitstream_reads_an_ltc1288(heartwire, tmp_path):
    codes = random_codes(0.003)
    rate = Pcg().stream_format().tick_hz
    line = run_bitstream(
        heartwire, tmp_path, "pcg_sensor", "icebreaker", "convert_and_send",
        ch0=[*codes[:, 0].tolist(), 0], ch1=[*codes[:, 1].tolist(), 0], sample_hz=rate, seconds=0.003005,
    )  # fmt: skip
    with open_engine("cxxrtl", PcgReceiver(clock_hz=rate, baud=rate)) as receiver:
        pin = receiver.run(len(line) + 2000, rx=[*line, 1])["uart_tx"]
    assert np.array_equal(decode_bytes(tmp_path, UartReader(1).read(pin).data)[1], codes)
