"""Reading and erasing a board's log through its programmer, a piece at a time so that progress shows."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..support.errors import HeartwireError, ToolError
from ..support.progress import progress
from .board import find_board
from .programmers import find_programmer

#: The bytes that one run of the programmer moves. It is a multiple of the largest block that any erases.
_PIECE = 1 << 20
_BLOCK = 1 << 16


class _Flash:
    def __init__(self, board: str | Path) -> None:
        found = find_board(str(board))
        self.area = found.log_area()
        self._programmer = find_programmer(found)
        if not self._programmer.command.read:
            raise ToolError(
                f"Heartwire cannot read the flash with {self._programmer.command.program}. Save the log with "
                f"your own tool, from address {self.area.start:#x} on, and give that to `heartwire decode`"
            )
        #: The address and the size of each piece.
        self.pieces = [
            (address, min(_PIECE, self.area.end - address))
            for address in range(self.area.start, self.area.end, _PIECE)
        ]

    def _run(self, template: Sequence[str], address: int, size: int, file: Path, job: str) -> None:
        arguments = [word.format(address=address, size=size) for word in template]
        self._programmer.do([*self.area.programmer_options, *arguments, str(file)], job)

    def read(self, address: int, size: int) -> bytes:
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "piece.bin")
            self._run(self._programmer.command.read, address, size, file, "read")
            data = file.read_bytes() if file.is_file() else b""
        if len(data) != size:
            raise ToolError(f"the programmer gave {len(data):,} bytes of the flash, not {size:,}")
        return data

    def read_all(self) -> bytes:
        image = bytearray()
        with progress((self.area.end - self.area.start) / 1024, "Reading the flash", unit="KiB") as bar:
            for address, size in self.pieces:
                image += self.read(address, size)
                bar.update(size / 1024)
        return bytes(image)

    def blank(self, address: int, size: int) -> None:
        """Not every programmer can erase a part of a chip, but each erases what it is to write."""
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "blank.bin")
            file.write_bytes(b"\xff" * size)
            self._run(self._programmer.command.write_at, address, size, file, "erase")
        if self.read(address, size).strip(b"\xff"):
            raise ToolError(f"the flash is not blank at {address:#x} after erasing; is it write-protected?")


def read_log(board: str | Path) -> bytes:
    """The whole of the area that a board keeps for its log."""
    return _Flash(board).read_all()


def erase_log(board: str | Path, saved: bytes) -> None:
    """Erase the log, if `saved` holds all that is in it. An erase that was cut short can be run again."""
    flash = _Flash(board)
    start = flash.area.start
    if start % _BLOCK or flash.area.end % _BLOCK:
        raise HeartwireError(
            "programmers erase blocks of 64 KiB, so the board's log must be made of whole ones"
        )
    image = flash.read_all()
    present = np.frombuffer(image, np.uint8)
    kept = np.frombuffer(saved[: len(image)].ljust(len(image), b"\xff"), np.uint8)
    unsaved = np.count_nonzero((present != kept) & (present != 0xFF))
    if unsaved:
        raise HeartwireError(
            f"the flash holds {unsaved:,} bytes that this download lacks, so nothing was erased. Download it "
            "again. If the sensor records by itself meanwhile, first stop it with `heartwire flash selftest`"
        )
    used = [
        (address, size) for address, size in flash.pieces if image[address - start :][:size].strip(b"\xff")
    ]
    # From the top down, so that what is left by an interruption is still the beginning of a log.
    with progress(len(used), "Erasing", unit="MiB") as bar:
        for address, size in reversed(used):
            flash.blank(address, size)
            bar.update(1)
