"""Opening ports, against the ways in which pyserial behaves on each system."""

import array
import fcntl
import os
import termios
from pathlib import Path
from types import SimpleNamespace

import pytest
import serial

from heartwire.host import _ports
from heartwire.support.errors import InputError


@pytest.fixture
def terminal(monkeypatch):
    """A pseudo-terminal's name, on a machine with no other port."""
    monkeypatch.setattr(_ports.list_ports, "comports", list)
    ends = os.openpty()
    yield os.ttyname(ends[1])
    for end in ends:
        os.close(end)


@pytest.mark.parametrize(("vendor", "asserted"), [(0x0403, False), (0x1D50, True)])
def test_only_ftdi_bridges_open_with_dtr_and_rts_released(terminal, monkeypatch, tmp_path, vendor, asserted):
    seen = []
    monkeypatch.setattr(_ports.list_ports, "comports", lambda: [SimpleNamespace(device=terminal, vid=vendor)])
    monkeypatch.setattr(serial.Serial, "_update_dtr_state", lambda port: seen.append(port.dtr))
    monkeypatch.setattr(serial.Serial, "_update_rts_state", lambda port: seen.append(port.rts))
    (tmp_path / "by-id").symlink_to(terminal)
    _ports.open_port(str(tmp_path / "by-id"), 12e6).close()
    assert seen == [asserted, asserted]


def test_windows_is_asked_for_half_a_second_of_buffer(terminal, monkeypatch):
    asked = []

    def set_buffer_size(port, rx_size, tx_size):
        asked.append((port.is_open, rx_size >= 600_000))

    monkeypatch.setattr(serial.Serial, "set_buffer_size", set_buffer_size, raising=False)
    _ports.open_port(terminal, 12e6).close()
    assert asked == [(True, True)]


def test_a_port_cannot_be_opened_twice(terminal):
    with _ports.open_port(terminal, 1e6), pytest.raises(InputError, match="another program"):
        _ports.open_port(terminal, 1e6)


def test_a_rate_beyond_the_system_is_refused(terminal):
    with pytest.raises(InputError, match="at 1,000,000,000,000 baud"):
        _ports.open_port(terminal, 1e12)


def on_windows(cause):
    return serial.SerialException(f"could not open port 'COM3': {cause}")


@pytest.mark.parametrize(
    ("error", "reason"),
    [
        (on_windows("PermissionError(13, 'Access is denied.', None, 5)"), "another program"),
        (on_windows("FileNotFoundError(2, 'The system cannot find the file.', None, 2)"), "no such port"),
        (termios.error(5, "Input/output error"), "cannot be opened"),
    ],
)
def test_each_refusal_is_explained(terminal, monkeypatch, error, reason):
    def refuse(port):
        raise error

    monkeypatch.setattr(serial.Serial, "open", refuse)
    with pytest.raises(InputError, match=reason):
        _ports.open_port(terminal, 1e6)


def refuse_rates_with_no_constant(monkeypatch):
    """As glibc does from 2.42 on."""
    allow = termios.tcsetattr

    def tcsetattr(descriptor, when, settings):
        if settings[4] == serial.serialposix.BOTHER:
            raise termios.error(22, "Invalid argument")
        allow(descriptor, when, settings)

    monkeypatch.setattr(termios, "tcsetattr", tcsetattr)


def test_the_arrays_rate_works_on_a_recent_glibc(terminal, monkeypatch):
    refuse_rates_with_no_constant(monkeypatch)
    with _ports.open_port(terminal, 12e6) as port:
        settings = array.array("i", [0] * 64)
        fcntl.ioctl(port.fd, serial.serialposix.TCGETS2, settings)
        assert port.baudrate == settings[9] == 12_000_000


@pytest.fixture
def on_a_mac(monkeypatch):
    configure = serial.Serial._reconfigure_port

    def refuse(port, **options):
        if port.baudrate > 3e6:
            raise OSError(22, "Invalid argument")
        configure(port, **options)

    monkeypatch.setattr(serial.Serial, "_reconfigure_port", refuse)
    monkeypatch.setattr(_ports.sys, "platform", "darwin")


def scan(terminal, monkeypatch, wait_s, bytes_at=lambda baud: b""):
    """On a clock that only reading advances, so that a busy machine changes nothing."""
    clock = [0.0]

    def read(port, size):
        clock[0] += port.timeout
        return bytes_at(port.baudrate)

    monkeypatch.setattr(serial.Serial, "read", read)
    monkeypatch.setattr(_ports, "time", SimpleNamespace(monotonic=lambda: clock[0]))
    return _ports.connect(terminal, None, wait_s=wait_s, stopped=lambda: False)


@pytest.mark.parametrize("baud", [115_200, 12_000_000])
@pytest.mark.parametrize("otherwise", [b"", b"\0"], ids=["silent", "garbled"])
def test_the_scan_reaches_every_rate_whatever_the_others_bring(terminal, monkeypatch, baud, otherwise):
    refuse_rates_with_no_constant(monkeypatch)
    packets = (Path(__file__).parents[1] / "fixtures/v1/capture.bin").read_bytes()
    with scan(terminal, monkeypatch, 10, lambda now: packets if now == baud else otherwise).port as port:
        assert port.baudrate == baud


def test_a_short_scan_claims_only_the_rates_that_it_tried(terminal, monkeypatch):
    with pytest.raises(
        InputError, match=r"packets at 1000000 or 2000000 baud\. There was no time to try 3000000"
    ):
        scan(terminal, monkeypatch, 1, lambda baud: b"\0")


def test_rates_that_the_system_refuses_are_named_with_one_that_works(terminal, monkeypatch, on_a_mac):
    cure = r".*Apple's FTDI driver stops at 3,000,000 baud.*--baud 3000000.*sample_hz=7000"
    with pytest.raises(
        InputError, match=r"3000000 or 115200 baud;.*refused 4000000, .* and 12000000 baud" + cure
    ):
        scan(terminal, monkeypatch, 10)
    with pytest.raises(InputError, match="at 12,000,000 baud" + cure):
        _ports.open_port(terminal, 12e6)
