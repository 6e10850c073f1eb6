"""Finding a receiver among the serial ports, and its baud rate."""

import contextlib
import errno
import itertools
import os
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import serial
from serial.tools import list_ports

from ..model.transport.packet import BAUD_RATES
from ..support.errors import InputError
from ..support.parameters import listed
from ._socket_port import SCHEME, open_socket
from .packets import PacketParser

#: What pyserial raises for a port or a rate that cannot work.
_REFUSALS: tuple[type[Exception], ...] = (OSError, ValueError, OverflowError, NotImplementedError)
if sys.platform != "win32":
    import termios

    _REFUSALS += (termios.error,)  # no OSError; from a port that is half unplugged, say

_FTDI = 0x0403
#: FTDI, OpenMoko (iCELink), Silicon Labs, WCH, Prolific and pid.codes (pico-ice).
_BRIDGE_VENDORS = (_FTDI, 0x1D50, 0x10C4, 0x1A86, 0x067B, 0x1209)
#: A receiver sends a packet at least every 0.2 s. Each rate gets this long to bring a byte, and as long
#: again to bring a packet.
_LISTEN_S = 0.5
#: The longest that one read waits, and so holds the first samples back from a live page.
_READ_S = 0.01
_SAFE_BAUD = 115_200
_APPLE_BAUD = 3_000_000
#: pyserial asks Windows for 4 kB, which 12 Mbaud fills in 3.4 ms.
_WINDOWS_BUFFER = 1 << 20


class Connection(NamedTuple):
    port: serial.Serial
    #: What was read while making sure of it.
    first_bytes: bytes


def likely_ports() -> list[str]:
    """The ports of USB serial bridges. An FT2232's second one, which is the UART, comes first."""
    return sorted(
        (port.device for port in list_ports.comports() if port.vid in _BRIDGE_VENDORS), reverse=True
    )


def open_port(name: str, baud: float) -> serial.Serial:
    port = _open(name, baud)
    if port.baudrate != round(baud) and (cause := _set_baud(port, baud)):
        port.close()
        raise InputError(f"{name}: cannot be opened at {baud:,.0f} baud ({cause}).{_advice([baud])}")
    return port


def _open(name: str, baud: float) -> serial.Serial:
    """The port at `baud` or, if that fails, at a rate that every port takes."""
    if name.startswith(SCHEME):
        return open_socket(name, baud, _READ_S)
    try:
        port = serial.Serial(None, round(baud), timeout=_READ_S, exclusive=True)
        port.port = name
        if _is_ftdi(name):
            # DTR is ADBUS4, the flash's chip select, which a UPduino's FPGA holds high; RTS is its data.
            port.dtr = port.rts = False
        port.open()
        if hasattr(port, "set_buffer_size"):
            port.set_buffer_size(rx_size=_WINDOWS_BUFFER, tx_size=4096)
        return port
    except _REFUSALS as error:
        number = _error_number(error)
        if number == errno.ENOENT:
            found = likely_ports()
            reason = (
                f"no such port; try {listed(found)}" if found else "no such port; is the board plugged in?"
            )
        elif number == errno.EACCES:
            reason = "no permission; join the port's group (sudo usermod -aG dialout $USER) and log in again"
        elif number in (errno.EBUSY, errno.EAGAIN):
            reason = "another program is using this port"
        elif os.path.isfile(name):  # noqa: PTH113
            reason = "a file, not a serial port; `heartwire decode` reads saved bytes"
        elif baud != _SAFE_BAUD:
            return _open(name, _SAFE_BAUD)
        else:
            reason = f"cannot be opened as a serial port ({error})"
        raise InputError(f"{name}: {reason}") from None


def _set_baud(port: serial.Serial, baud: float) -> str | None:
    """Change the rate of an open port. Gives the cause if the system refuses."""
    before = port.baudrate
    try:
        try:
            port.baudrate = round(baud)
        except _REFUSALS:
            # For a rate that has no B constant, pyserial 3.5 first makes a call that glibc rejects from 2.42
            # on. Its second step, which goes straight to the kernel, is all that is needed.
            if sys.platform != "linux" or round(baud) in getattr(port, "BAUDRATE_CONSTANTS", [round(baud)]):
                raise
            port._set_special_baudrate(round(baud))
    except _REFUSALS as error:
        with contextlib.suppress(*_REFUSALS):
            port.baudrate = before
        return str(error.args[-1] if error.args else error)
    return None


def _advice(refused: Iterable[float]) -> str:
    """What to do, if some of the `refused` rates are among the high ones that only the array needs."""
    if max(refused) <= _APPLE_BAUD:
        return ""
    cause = "Apple's FTDI driver stops" if sys.platform == "darwin" else "Many bridges and drivers stop"
    return (
        f" {cause} at {_APPLE_BAUD:,} baud. A design built with --baud {_APPLE_BAUD} will work; for the "
        "array, that needs --set sample_hz=7000."
    )


def _is_ftdi(name: str) -> bool:
    return any(
        port.vid == _FTDI and port.device in (name, name.upper(), os.path.realpath(name))
        for port in list_ports.comports()
    )


def _error_number(error: Exception) -> int | None:
    """On Windows pyserial gives the cause only as text; "Access is denied" means that it is in use."""
    if "FileNotFoundError(" in str(error):
        return errno.ENOENT
    if "PermissionError(" in str(error):
        return errno.EBUSY
    return getattr(error, "errno", None)


def connect(
    name: str | None, baud: float | None, *, wait_s: float, stopped: Callable[[], bool]
) -> Connection:
    """Listen on the port, or on each likely one, at the rate, or at each usual one, until a packet comes."""
    names = [name] if name else likely_ports()
    if not names:
        raise InputError("no USB serial port was found; plug the board in, or name the port")
    listeners = []
    refusal = None
    for candidate in names:
        try:
            port = open_port(candidate, baud or _SAFE_BAUD)
            usual = BAUD_RATES[:1] if candidate.startswith(SCHEME) else BAUD_RATES  # any rate suits a socket
            listeners.append(_Listener(port, [port.baudrate] if baud else usual))
        except InputError as error:
            refusal = refusal or error
    try:
        deadline = time.monotonic() + wait_s
        while listeners and time.monotonic() < deadline and not stopped():
            for listener in listeners:
                if listener.hears_packets():
                    listeners.remove(listener)
                    return Connection(listener.port, listener.heard)
    finally:
        for listener in listeners:
            listener.port.close()
    raise refusal or _nothing_heard(listeners)


def _nothing_heard(listeners: "list[_Listener]") -> InputError:
    """Says which rates were listened at, which there was no time for, and which the system refused."""
    talking = [listener for listener in listeners if listener.heard]
    described = talking or listeners
    names = listed(listener.port.name for listener in described)
    bauds = described[0].bauds
    refused = {baud: cause for listener in described for baud, cause in listener.refused.items()}
    tried = [baud for baud in bauds if any(baud in listener.tried for listener in described)]
    rates = f" at {listed(f'{baud:.0f}' for baud in tried)} baud" if tried else ""
    if talking:
        message = f"{names} sends no Heartwire packets{rates}."
    else:
        message = (
            f"nothing came from {names}{rates}; has the board been flashed with a receiver, "
            "a recorder or selftest?"
        )
    untried = [f"{baud:.0f}" for baud in bauds if baud not in tried and baud not in refused]
    if untried:
        message += f" There was no time to try {listed(untried)}."
    if refused:
        high = listed((f"{baud:.0f}" for baud in refused), "and")
        last_cause = list(refused.values())[-1]
        message += f" The system refused {high} baud ({last_cause}).{_advice(refused)}"
    return InputError(message)


class _Listener:
    """Goes round the rates by the clock, since a bridge may pass nothing at all at a wrong one."""

    def __init__(self, port: serial.Serial, bauds: Sequence[float]) -> None:
        self.port = port
        self.bauds = bauds
        self.heard = b""
        #: The rates that have been listened at, and those that the system refused, each with its cause.
        self.tried: set[float] = set()
        self.refused: dict[float, str] = {}
        self._coming = itertools.cycle(bauds)
        self._parser = PacketParser()
        # When the present rate was set or brought its first byte, and whether it has yet to bring one.
        self._since = 0.0
        self._silent = True
        self._next_baud()

    def hears_packets(self) -> bool:
        try:
            data = self.port.read(1 << 16)
        except OSError:
            raise InputError(f"{self.port.name} was disconnected before it sent a packet") from None
        self.heard = (self.heard + data)[-(1 << 20) :]
        self.tried.add(self.port.baudrate)
        if self._parser.feed(data):
            return True
        if data and self._silent:
            self._since = time.monotonic()
            self._silent = False
        if time.monotonic() - self._since > _LISTEN_S:
            self._next_baud()
        return False

    def _next_baud(self) -> None:
        for baud in itertools.islice(self._coming, len(self.bauds)):
            if baud == self.port.baudrate or not (cause := _set_baud(self.port, baud)):
                break
            self.refused[baud] = cause
        self._since = time.monotonic()
        self._silent = True
