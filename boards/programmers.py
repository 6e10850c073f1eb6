"""Loading a bitstream with the board's own programmer, and explaining why that failed."""

import os
import platform
import re
import subprocess
from pathlib import Path
from typing import NamedTuple

from ..support.errors import ToolError
from ..support.progress import notice
from .board import Board
from .toolchain import which

_USB_DEVICES = Path("/sys/bus/usb/devices")
_USB_NODES = Path("/dev/bus/usb")
_DENIED = re.compile(
    r"permission denied|access denied|insufficient permissions|LIBUSB_ERROR_ACCESS|usb_open\(\) failed", re.I
)
_ABSENT = re.compile(r"can't find|not found|open fail|no port was specified|no (\w+ )?device", re.I)
#: icesprog exits with 0 after a failed write, and openFPGALoader after a failed check or start.
_FAILED = re.compile(r"iCELink \w+ failed|Verification failed|\bFAIL$")
_ONE_CHANNEL_FTDI = "0403:6014"


class Programmer(NamedTuple):
    #: Command lines that take the bitstream last, the preferred one first.
    commands: list[list[str]]
    usb_id: str | None
    install: str
    wake: str = "plug it in with a cable that carries data"


PROGRAMMERS = {
    "iceprog": Programmer(
        [
            ["iceprog"],
            ["openFPGALoader", "-b", "ice40_generic", "--verify"],
            ["openfpgaloader-cli", "-b", "ice40_generic", "--verify"],
        ],
        "0403:6010",
        "Debian: apt install fpga-icestorm; elsewhere: the OSS CAD Suite, or openFPGALoader",
    ),
    "icesprog": Programmer(
        [["icesprog"]],
        "1d50:602b",
        "it is in the OSS CAD Suite; or copy the bitstream to the board's iCELink drive",
    ),
    "tinyprog": Programmer(
        [["tinyprog", "-p"]],
        "1d50:6130",
        "pip install tinyprog",
        "plug it in and press its button to start the bootloader",
    ),
}


def find_programmer(board: Board) -> tuple[Programmer, list[str]]:
    """The board's programmer and the start of its command line."""
    if not board.programmer:
        raise ToolError(
            f"{board.title} has no programmer; load the bitstream from `heartwire build` with your own"
        )
    if isinstance(board.programmer, list):
        programmer = Programmer([list(map(str, board.programmer))], None, "the board's file names it")
    else:
        programmer = PROGRAMMERS.get(board.programmer) or Programmer(
            [[board.programmer]], None, "the board's file names it"
        )
    commands = programmer.commands
    if board.usb_id and board.usb_id != programmer.usb_id:
        commands = commands[:1]  # openFPGALoader's generic board is an FT2232H
    for name, *arguments in commands:
        if path := which(name):
            return programmer._replace(usb_id=board.usb_id or programmer.usb_id), [path, *arguments]
    raise ToolError(f"the programmer {commands[0][0]} was not found; install it ({programmer.install})")


def flash(board: Board, bitstream: Path) -> None:
    programmer, command = find_programmer(board)
    name = Path(command[0]).name
    notice(f"Flashing with {name}")
    done = subprocess.run(
        [*command, str(bitstream.absolute())], capture_output=True, text=True, errors="replace", check=False
    )
    log = (done.stdout + done.stderr).strip()
    if not done.returncode:
        if failure := next(filter(_FAILED.search, log.splitlines()), None):
            raise ToolError(f"{name} did not load {board.title}: {failure.strip()}")
        return
    # iceprog says "Can't find" for a board that it may not open, so the bus is asked too.
    if _DENIED.search(log) or (_ABSENT.search(log) and _is_locked(programmer.usb_id)):
        raise ToolError(f"no permission to open {board.title} over USB; {_how_to_unlock(programmer.usb_id)}")
    if _ABSENT.search(log):
        # On Windows it says the same of a board whose driver is FTDI's own, as it is when first plugged in.
        cure = programmer.wake
        if platform.system() == "Windows" and _is_ftdi(programmer.usb_id):
            cure += f". If it is plugged in, {_how_to_unlock(programmer.usb_id)}"
        raise ToolError(f"no {board.title} was found on USB; {cure}")
    # After the cause, iceprog says "ABORT." and openFPGALoader that it could not claim the cable.
    causes = [line for line in log.splitlines() if line not in ("ABORT.", "Error: Failed to claim cable")]
    raise ToolError(f"{name} failed with exit code {done.returncode}: {(causes or ['no message'])[-1]}")


def _how_to_unlock(usb_id: str | None) -> str:
    if platform.system() == "Windows":
        cure = "give its programming interface (Interface 0) the WinUSB driver, with Zadig"
        if usb_id == _ONE_CHANNEL_FTDI:
            cure += "; that takes its only COM port away, so put FTDI's driver back before recording"
        return cure
    vendor, _, product = (usb_id or "VENDOR:PRODUCT").partition(":")
    rule = f'ATTRS{{idVendor}}=="{vendor}", ATTRS{{idProduct}}=="{product}", TAG+="uaccess"'
    return (
        f"put the udev rule '{rule}' in /etc/udev/rules.d/60-heartwire.rules, "
        "then unplug the board and plug it in again"
    )


def _is_ftdi(usb_id: str | None) -> bool:
    return (usb_id or "").startswith("0403:")


def _is_locked(usb_id: str | None) -> bool:
    """Whether Linux shows such a device that this user may not open."""
    for device in _USB_DEVICES.glob("*"):
        try:
            vendor, product, bus, number = (
                (device / name).read_text().strip() for name in ("idVendor", "idProduct", "busnum", "devnum")
            )
        except OSError:
            continue
        node = _USB_NODES / f"{int(bus):03}" / f"{int(number):03}"
        if f"{vendor}:{product}" == usb_id and not os.access(node, os.R_OK | os.W_OK):
            return True
    return False
