"""Opening a text file in whatever encoding it was saved."""

import codecs
import gzip
import io
import re
from pathlib import Path
from typing import IO, Any, TextIO

_SAMPLE_BYTES = 1 << 16
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gb18030", "cp949", "cp950"]


def open_text(path: Path) -> TextIO:
    """The file, unpacked if it is gzipped, with every kind of line end read as a newline.

    A code page can only be guessed, but digits are the same in all: a wrong guess spoils names alone.
    """
    with _open_bytes(path) as file:
        encoding = _encoding(file.read(_SAMPLE_BYTES))
    return io.TextIOWrapper(_open_bytes(path), encoding, errors="replace")


def is_text(path: Path) -> bool:
    with open_text(path) as file:
        sample = file.read(4096)
    return len(re.findall(r"[\0-\x08\x0e-\x19\x1c-\x1f]", sample)) <= len(sample) / 25


def decode(raw: bytes) -> str:
    """A text field of a binary format."""
    return raw.decode(_encoding(raw), errors="replace")


def _open_bytes(path: Path) -> IO[Any]:
    with path.open("rb") as file:
        packed = file.read(3) == b"\x1f\x8b\x08"
    return gzip.open(path) if packed else path.open("rb")  # type: ignore[return-value]


def _encoding(sample: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if sample.startswith(mark):
            return encoding
    even = sample[::2].count(0)
    odd = sample[1::2].count(0)
    if max(even, odd) > len(sample) / 3 and min(even, odd) < len(sample) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(
        sample + b"\n" if len(sample) < _SAMPLE_BYTES else sample
    )
    bad = text.count("\ufffd")
    if 2 * bad <= len(re.findall(r"[^\0-\x7f]", text)):
        return "utf-8"
    # Western text has its accents one or two at a time; other scripts come in runs.
    if b"\0" * 4 in sample or not re.search(rb"[\x80-\xff]{3}", sample):
        return "cp1252"
    import charset_normalizer

    words = b" ".join(dict.fromkeys(re.findall(rb"[@-~]*[\x80-\xff][@-\xff]*", sample)))
    guess = charset_normalizer.from_bytes(words, cp_isolation=_CODE_PAGES).best()
    return guess.encoding if guess else "cp1252"
