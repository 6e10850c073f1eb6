"""`heartwire flash` against stand-in programmers."""

import hashlib
from types import SimpleNamespace

import pytest

from heartwire.boards import programmers, synthesis

ICEPROG_FINDS_NOTHING = (
    "Can't find iCE FTDI USB device (vendor_id 0x0403, device_id 0x6010 or 0x6014).\nABORT."
)
CANNOT_OPEN = "unable to open ftdi device: {}\nError: Failed to claim cable"


@pytest.fixture
def bench(tmp_path, monkeypatch, heartwire):
    """Only stand-in programmers, an empty stand-in USB bus, and a build that skips the tools."""

    class Bench:
        builds = 0
        output = tmp_path / "out dir; $HOME"

        def install(self, name, says="", code=0):
            script = f'#!/bin/sh\nprintf "%s\\n" {name} "$@" > "{tmp_path}/called"\n'
            script += f'echo "{says}" >&2\nexit {code}\n'
            (tmp_path / name).write_text(script)
            (tmp_path / name).chmod(0o755)

        def flash(self, board, *options):
            return heartwire("flash", "pcg_sensor", "--board", board, "-o", self.output, *options)

        def called(self):
            return (tmp_path / "called").read_text().splitlines()

    def build(plan, folder):
        Bench.builds += 1
        (folder / synthesis.bitstream_name(plan)).write_bytes(b"bits")
        sizes = {"logic_cells": 1, "logic_cells_available": 2, "block_rams": 0, "fmax_mhz": 99.0}
        hashes = {
            "sources_sha256": synthesis.fingerprint(plan),
            "bitstream_sha256": hashlib.sha256(b"bits").hexdigest(),
        }
        return {"design": "pcg_sensor", **sizes, **hashes}

    monkeypatch.setattr(synthesis, "build", build)
    monkeypatch.setattr(
        programmers, "which", lambda name: str(tmp_path / name) if (tmp_path / name).exists() else None
    )
    monkeypatch.setattr(programmers, "_USB_DEVICES", tmp_path / "bus")
    monkeypatch.setattr(programmers, "_USB_NODES", tmp_path / "nodes")
    return Bench()


@pytest.mark.parametrize(
    ("board", "command"),
    [
        ("icebreaker", ["iceprog"]),
        ("icestick", ["iceprog"]),
        ("upduino_v3", ["iceprog"]),
        ("icebreaker", ["openFPGALoader", "-b", "ice40_generic", "--verify"]),
        ("icesugar", ["icesprog"]),
        ("tinyfpga_bx", ["tinyprog", "-p"]),
        ("tang_nano_9k", ["openFPGALoader", "-b", "tangnano9k", "-f"]),
        ("tang_nano_20k", ["openfpgaloader-cli", "-b", "tangnano20k", "-f"]),
        ("ulx3s", ["openFPGALoader", "-b", "ulx3s", "-f"]),
        ("pico_ice", ["dfu-util", "-d", "1209:b1c0", "-a", "0", "-R", "-D"]),
    ],
)
def test_the_exact_command_line(bench, board, command):
    bench.install(command[0], "Found DFU: [1209:b1c0]")
    assert bench.flash(board).code == 0
    (bitstream,) = bench.output.glob("pcg_sensor.*")
    assert bench.called() == [*command, str(bitstream)]


def test_a_board_file_names_its_own_programmer(bench, tmp_path):
    (tmp_path / "mine.toml").write_text('extends = "icestick"\nprogrammer = ["dfu-util", "-a", 0, "-D"]')
    bench.install("dfu-util")
    assert bench.flash(tmp_path / "mine.toml").code == 0
    assert bench.called()[:-1] == ["dfu-util", "-a", "0", "-D"]


def test_it_builds_only_when_needed(bench):
    bench.install("iceprog")
    builds = []
    for options in [(), (), ("--set", "frame=20"), ("--set", "frame=20")]:
        bench.flash("icebreaker", *options)
        builds.append(bench.builds)
    (bench.output / "pcg_sensor.bin").write_bytes(b"damaged")
    bench.flash("icebreaker", "--set", "frame=20")
    assert [*builds, bench.builds] == [1, 1, 2, 2, 3]


def test_no_programmer_is_found_out_before_the_build(bench):
    done = bench.flash("icebreaker")
    assert (done.code, bench.builds) == (1, 0)
    assert "apt install fpga-icestorm" in done.err


@pytest.mark.parametrize(
    ("board", "programmer", "says", "code", "probe"),
    [
        ("icebreaker", "iceprog", ICEPROG_FINDS_NOTHING, 2, "-t"),
        ("tang_nano_9k", "openFPGALoader", CANNOT_OPEN.format("-3 (device not found)"), 1, "--detect"),
        ("icesugar", "icesprog", "iCELink open fail!", 255, "-p"),
        ("tinyfpga_bx", "tinyprog", "No port was specified and no active bootloaders found.", 1, "-l"),
        ("pico_ice", "dfu-util", "dfu-util 0.11", 0, "-l"),
    ],
)
def test_no_board_is_found_out_before_the_build(bench, board, programmer, says, code, probe):
    bench.install(programmer, says, code)
    done = bench.flash(board)
    assert (done.code, bench.builds, bench.called()[-1]) == (1, 0, probe)
    assert "was found on USB" in done.err and not bench.output.exists()


@pytest.mark.parametrize(
    ("board", "programmer", "says", "code", "cure"),
    [
        ("icebreaker", "iceprog", ICEPROG_FINDS_NOTHING, 2, "cable that carries data"),
        ("icebreaker", "openFPGALoader", CANNOT_OPEN.format("-3 (device not found)"), 1, "no iCEBreaker"),
        ("icesugar", "icesprog", "iCELink open fail!", 255, "no iCESugar"),
        ("icesugar", "icesprog", "iCELink CMD_FLASH_READ_SECTOR failed.\ndone", 0, "READ_SECTOR failed"),
        ("icebreaker", "openFPGALoader", "Wait for CDONE FAIL", 0, "CDONE FAIL"),
        ("icebreaker", "openFPGALoader", "Verification failed at 7\nWait for CDONE DONE", 0, "failed at 7"),
        ("icebreaker", "openFPGALoader", CANNOT_OPEN.format("-4 (usb_open() failed)"), 1, "udev rule"),
        ("icebreaker", "openFPGALoader", CANNOT_OPEN.format("-6 (ftdi_usb_reset failed)"), 1, "usb_reset"),
        (
            "tinyfpga_bx",
            "tinyprog",
            "No port was specified and no active bootloaders found.",
            1,
            "press its button",
        ),
        ("tinyfpga_bx", "tinyprog", "[Errno 13] Permission denied: /dev/ttyACM0", 1, 'idVendor}=="1d50"'),
        (
            "icestick",
            "iceprog",
            "Found difference between flash and file!\nABORT.",
            3,
            "exit code 3: Found difference",
        ),
    ],
)
def test_each_failure_has_its_cure(bench, board, programmer, says, code, cure):
    bench.install(programmer, says, code)
    done = bench.flash(board)
    assert done.code == 1
    assert cure in done.err.splitlines()[-1]


def test_windows_needs_a_driver_and_not_a_udev_rule(bench, monkeypatch):
    monkeypatch.setattr(programmers, "platform", SimpleNamespace(system=lambda: "Windows"))
    bench.install("openFPGALoader", CANNOT_OPEN.format("-4 (usb_open() failed)"), 1)
    assert "Zadig" in bench.flash("icebreaker").err


def test_on_windows_a_board_that_iceprog_cannot_find_may_have_the_wrong_driver(bench, monkeypatch):
    bench.install("iceprog", ICEPROG_FINDS_NOTHING, 2)
    assert "Zadig" not in bench.flash("icebreaker").err
    monkeypatch.setattr(programmers, "platform", SimpleNamespace(system=lambda: "Windows"))
    assert "WinUSB driver, with Zadig" in bench.flash("icebreaker").err
    assert "only COM port" in bench.flash("upduino_v3").err


def test_a_board_that_is_there_but_locked_is_a_matter_of_permission(bench, tmp_path):
    (device := tmp_path / "bus/1-2").mkdir(parents=True)
    for name, value in {"idVendor": "0403", "idProduct": "6010", "busnum": "1", "devnum": "7"}.items():
        (device / name).write_text(f"{value}\n")
    bench.install("iceprog", ICEPROG_FINDS_NOTHING, 2)
    assert "udev rule" in bench.flash("icebreaker").err
