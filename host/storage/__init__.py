"""From the image of a logger's flash to recordings on disk. docs/reference/flash-log.md has the format."""

from .decoding import decode_stored
from .image import IMAGE, Stored, count_recordings, find_recordings, is_flash_image
