"""Files that were dropped on the page: taking them in, and telling which one to open."""

import re
from pathlib import Path, PureWindowsPath

from aiohttp import BodyPartReader, web

from ...support.errors import InputError, naming_file
from ...support.parameters import listed
from ..files import input_files

#: The most bytes in one drop. A day of ECG takes about a tenth of it.
LARGEST_UPLOAD = 500_000_000
#: The most files in one drop. A WFDB record in segments has two for each.
_MOST_FILES = 200
#: The longest name of a file, in bytes. File systems allow 255, and a folder of results is named after it.
_LONGEST_NAME = 200
_CHUNK_BYTES = 1 << 20
#: The files that only go with a `signal.wav`.
_COMPANIONS = ("gaps.csv", "markers.csv")


class TooLarge(InputError):
    """A drop has too many bytes or too many files."""


async def save_files(request: web.Request, folder: Path) -> None:
    """Write the files of a multipart request into `folder`, each under its own name."""
    too_large = TooLarge(
        f"the page takes up to {LARGEST_UPLOAD // 10**6} MB in {_MOST_FILES} files; "
        "give a larger recording to `heartwire analyze`"
    )
    if (request.content_length or 0) > LARGEST_UPLOAD:
        raise too_large
    if request.content_type != "multipart/form-data":
        raise InputError("the page sent no file")
    total = 0
    count = 0
    async for part in await request.multipart():
        if not isinstance(part, BodyPartReader):
            raise InputError("the page sent no file")
        count += 1
        if count > _MOST_FILES:
            raise too_large
        path = folder / _safe_name(part.filename or "")
        if path.exists():
            raise InputError(f"two of the files are named {path.name}")
        with naming_file(path), path.open("wb") as file:
            while chunk := await part.read_chunk(_CHUNK_BYTES):
                total += len(chunk)
                if total > LARGEST_UPLOAD:
                    raise too_large
                file.write(chunk)


def _safe_name(given: str) -> str:
    """A name with no folder in it, which every file system takes."""
    name = re.sub(r'[\x00-\x1f\ud800-\udfff<>:"|?*]', "_", re.split(r"[/\\]", given)[-1]).rstrip(". ")
    if not name or len(name.encode()) > _LONGEST_NAME:
        raise InputError(f"a file needs a name of 1 to {_LONGEST_NAME} letters")
    is_windows_device = re.fullmatch(r"(?i)con|prn|aux|nul|(com|lpt)\d", PureWindowsPath(name).stem)
    return f"_{name}" if is_windows_device else name


def recording_in(folder: Path) -> Path:
    """The file to open, of those that were dropped together. The rest must belong to it."""
    files = sorted(folder.iterdir())
    if not files:
        raise InputError("the page sent no file")
    headers = [path for path in files if path.suffix.lower() == ".hea"]
    if (folder / "signal.wav") in files:
        candidates = [folder / "signal.wav"]
    else:
        candidates = headers or [path for path in files if path.name not in _COMPANIONS] or files
    # The header of a record in segments names the other headers.
    parts = {path: input_files(path) for path in candidates}
    named = {part for path in candidates for part in parts[path] if part != path}
    recordings = [path for path in candidates if path not in named] or candidates
    if len(recordings) > 1:
        names = listed([path.name for path in recordings[:3]], "and")
        raise InputError(f"drop one recording at a time, not {names}; `heartwire analyze` takes many")
    if any(part.resolve().parent != folder.resolve() for part in parts[recordings[0]]):
        raise InputError(
            f"{recordings[0].name} names a file in another folder; give it to `heartwire analyze`"
        )
    return recordings[0]
