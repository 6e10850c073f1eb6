"""From a logger's flash to a folder for each recording, and the erasing that may follow."""

import datetime
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..boards import erase_log, read_log
from ..host.storage import IMAGE, find_recordings
from ..model.storage.log import without_blank_end
from ..support import progress as bars
from ..support.errors import HeartwireError, InputError, ParameterError
from ..support.outputs import staged_file
from ..support.parameters import counted
from ..support.progress import warn
from .decoding import decode
from .result import Result

#: When recordings began: one time for the longest, or times by the recordings' numbers.
Starts = datetime.datetime | Mapping[int, datetime.datetime] | None


def download(
    board: str | Path, output: str | Path, *, start: Starts = None, progress: bool = False, **options: Any
) -> list[Result]:
    """Read the log from a board's flash, save it as flash.bin, and decode it. The flash is left as it is.

    Args:
        board: As for `build`.
        output: The folder for flash.bin, and for a folder of results for each recording. A flash.bin that is
            already there is never replaced.
        start, options: As for `decode_flash`.
        progress: Whether to draw progress bars on standard error.

    Returns:
        The recordings, oldest first.

    Raises:
        ToolError: The programmer is missing, or cannot reach the board.
        InputError: The flash holds no recording.
        HeartwireError: `output` holds an earlier download.
    """
    path = Path(output, IMAGE)
    if path.exists():
        raise HeartwireError(f"{path} is an earlier download, which is never replaced; choose another -o")
    with bars.show_progress(progress):
        image = without_blank_end(read_log(board))
    if not image:
        raise InputError("the log is empty. A recording begins only once the sensor is on a person")
    with staged_file(path, force=False) as scratch:
        scratch.write_bytes(image)
    return decode_flash(path, output=output, start=start, progress=progress, **options)


def decode_flash(
    image: str | Path, *, output: str | Path | None = None, start: Starts = None, **options: Any
) -> list[Result]:
    """Decode every recording in the image of a logger's flash.

    A recording that holds nothing whole is left out, with a warning.

    Args:
        image: The file. It may begin at any sector of the chip.
        output: The folder that gets recording-1, recording-2 and so on. With None, no files are kept.
        start: When the longest recording began; or a time for each of some recordings, by number from 1.
        options: `analysis`, `report`, `force` and `progress`, as for `decode`.

    Returns:
        The recordings, oldest first.

    Raises:
        InputError: The image holds no recording that can be decoded.
        ParameterError: `start` names a recording that is not there.
    """
    sizes = [stored.written for stored in find_recordings(Path(image).read_bytes())]
    if not sizes:
        raise InputError(f"{image} holds no recording, only data of some other kind or blank sectors")
    starts = {1 + sizes.index(max(sizes)): start} if isinstance(start, datetime.datetime) else start or {}
    numbers = range(1, len(sizes) + 1)
    for number in starts.keys() - numbers:
        raise ParameterError(
            f"there is no recording {number}: {image} holds {counted(len(sizes), 'recording')}"
        )
    results = []
    for number in numbers:
        folder = None if output is None else Path(output, f"recording-{number}")
        try:
            results.append(
                decode(image, output=folder, recording=number, start=starts.get(number), **options)
            )
        except InputError as error:
            warn(f"Left out {error}")
    if not results:
        raise InputError(f"{image} holds no recording that can be decoded")
    return results


def erase(board: str | Path, downloaded: str | Path, *, progress: bool = False) -> None:
    """Erase the log in a board's flash, if all that it holds has been downloaded.

    Args:
        board: As for `build`.
        downloaded: The folder of the download, or its flash.bin.
        progress: Whether to draw progress bars on standard error.

    Raises:
        ToolError: The programmer is missing, cannot reach the board, or fails to erase.
        InputError: There is no such download.
        HeartwireError: The flash holds something that the download lacks. Nothing is erased then.
    """
    path = Path(downloaded, IMAGE) if Path(downloaded).is_dir() else Path(downloaded)
    if not path.is_file():
        raise InputError(f"{path}: No such file; erasing needs a download of what the flash holds")
    with bars.show_progress(progress):
        erase_log(board, path.read_bytes())
