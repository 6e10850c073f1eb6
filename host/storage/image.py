"""Finding the recordings in an image of a flash chip, by its sectors' labels."""

from pathlib import Path
from typing import NamedTuple

from ...model.storage.log import LABEL_BYTES, LARGEST_FLASH, SECTOR, VERSION, Label, read_label
from ...support.errors import InputError

#: The file in which a download or a simulation keeps the image.
IMAGE = "flash.bin"


class Stored(NamedTuple):
    """One recording, as the logger's stream. Its last sector ends in blank bytes."""

    tag: int
    stream: bytes
    #: The places in the stream at which one sector or more is missing.
    breaks: list[int]

    @property
    def written(self) -> int:
        """The stream's bytes up to the last that is not blank."""
        return len(self.stream.rstrip(b"\xff"))


def is_flash_image(path: Path) -> bool:
    """Whether a file holds a label where a sector would begin, or is blank, or has an image's name."""
    if path.name == IMAGE:
        return True
    if path.stat().st_size > LARGEST_FLASH:
        return False
    image = path.read_bytes()
    is_blank = len(image) % SECTOR == 0 and not image.strip(b"\xff")
    return is_blank or any(map(read_label, _sectors(image)))


def count_recordings(path: Path) -> int:
    """0 for anything but an image."""
    return len(find_recordings(path.read_bytes())) if path.is_file() and is_flash_image(path) else 0


def find_recordings(image: bytes) -> list[Stored]:
    """The recordings, oldest first. The image may begin at any sector of the chip."""
    sectors = _sectors(image)
    labels = {label for sector in sectors if (label := read_label(sector))}
    if any(label.version != VERSION for label in labels):
        raise InputError("the log is in a newer format than this version reads; upgrade Heartwire")
    # A label holds everything twice, so a sector with one damaged half can still be placed.
    half = LABEL_BYTES // 2
    by_first_half = {label.to_bytes()[:half]: label for label in labels}
    by_second_half = {label.to_bytes()[half:]: label for label in labels}
    places: dict[Label, list[int]] = {}
    for place, sector in enumerate(sectors):
        first = by_first_half.get(sector[:half])
        second = by_second_half.get(sector[half:LABEL_BYTES])
        label = first or second
        if label and second in (label, None):
            places.setdefault(label, []).append(place)
    return [_joined(label, own, sectors) for label, own in places.items()]


def _sectors(image: bytes) -> list[bytes]:
    return [image[start : start + SECTOR] for start in range(0, len(image), SECTOR)]


def _joined(label: Label, places: list[int], sectors: list[bytes]) -> Stored:
    stream = b"".join(sectors[place][LABEL_BYTES:] for place in places)
    broken = [number for number in range(1, len(places)) if places[number] > places[number - 1] + 1]
    return Stored(label.tag, stream, [number * (SECTOR - LABEL_BYTES) for number in broken])
