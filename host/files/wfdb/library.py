"""Handing records to the wfdb package, which is imported only here and only when one is opened.

wfdb opens files through fsspec, which takes a path with `://` or `::` for an address. So it never sees a
user's path or a name from a header: it reads copies of headers, and links to signal files, in a
temporary folder.
"""

import itertools
import re
import shutil
import tempfile
import weakref
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from ....support.errors import InputError
from ..audio.sndfile import open_sound
from ..sources.source import check_limits
from ..sources.start import from_wfdb
from ..text.encoding import open_text

#: Bytes in a sample, by signal(5), to tell a file's length. The last three formats are FLAC.
SAMPLE_BYTES: dict[str, Fraction | int] = {
    "8": 1, "80": 1, "16": 2, "61": 2, "160": 2, "24": 3, "32": 4,
    "212": Fraction(3, 2), "310": Fraction(4, 3), "311": Fraction(4, 3), "508": 0, "516": 0, "524": 0,
}  # fmt: skip
#: The mark before each field of a header that does not follow a space.
_MARKS = {
    "n_seg": "/",
    "counter_freq": "/",
    "base_counter": "(",
    "baseline": "(",
    "units": "/",
    "samps_per_frame": "x",
    "skew": ":",
    "byte_offset": "+",
}
#: Frames between the running sums that are kept for format 8.
_STRIDE = 1 << 16


class Stage:
    """The temporary folder, which goes with the last source that uses it."""

    def __init__(self) -> None:
        if "::" in tempfile.gettempdir():
            raise InputError(
                f"cannot read WFDB through {tempfile.gettempdir()}; set TMPDIR to another folder"
            )
        self._folder = Path(tempfile.mkdtemp(prefix="heartwire-"))
        self._numbers = itertools.count()
        weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)

    def header(self, lines: list[str]) -> str:
        """The name by which wfdb finds a record with this header."""
        record = self._folder / str(next(self._numbers))
        record.with_suffix(".hea").write_text("\n".join(lines), "ascii")
        return str(record)

    def link(self, path: Path) -> str:
        """The name by which a header finds this signal file."""
        link = self._folder / f"{next(self._numbers)}.dat"
        try:
            link.symlink_to(path.resolve())
        except OSError:  # Windows lets few users make links.
            shutil.copyfile(path, link)
        return link.name


def read_header(path: Path, stage: Stage) -> Any:
    """wfdb's `Record` or `MultiRecord`, with no samples."""
    import wfdb
    from wfdb.io.header import rx_record, rx_segment, rx_signal

    with open_text(path) as file:
        stripped = enumerate((line.strip() for line in file.readlines(1 << 24)), 1)
        lines = [(number, line) for number, line in stripped if line and not line.startswith("#")]
    if not lines:
        raise InputError(f"{path} is empty")

    def checked(pattern: re.Pattern[str], number: int, line: str) -> re.Match[str]:
        match = pattern.fullmatch(_tidied(line, is_record=pattern is rx_record))
        if match and _is_parted(match):
            return match
        raise InputError(f"{path}, line {number}: {line[:60]!r} is not part of a WFDB header")

    first = checked(rx_record, *lines[0])
    has_segments = bool(first["n_seg"])
    expected = int(first["n_seg"] or first["n_sig"])
    what = "segments" if has_segments else "signals"
    if not int(first["n_sig"]) or not expected:
        raise InputError(f"{path} describes a record with no signals")
    check_limits(path, 1, int(first["n_sig"]))
    if len(lines) <= expected:
        raise InputError(f"{path} is cut short: it promises {expected} {what} but lists {len(lines) - 1}")
    line_pattern = rx_segment if has_segments else rx_signal
    rest = [checked(line_pattern, *line) for line in lines[1 : 1 + expected]]
    try:
        record = wfdb.rdheader(stage.header([match.string for match in (first, *rest)]))
    except (ValueError, OverflowError):
        raise InputError(f"{path} is damaged: a rate, a gain or another number cannot be read") from None
    text_fields = ["seg_name"] if has_segments else ["file_name", "units", "sig_name"]
    for field in text_fields:
        setattr(record, field, [_unescaped(text or "") for text in getattr(record, field)])
    record.start = from_wfdb(lines[0][1].split()[4:])
    return record


def _is_parted(match: re.Match[str]) -> bool:
    """wfdb's patterns need no marks between fields, so they take the rest of a damaged one for the next."""
    line = " " + match.string
    fields = [field for field, text in match.groupdict().items() if text]
    numbers = line[: match.start("sig_name") + 1] if "sig_name" in fields else line
    closed = numbers.count("(") == numbers.count(")")
    return closed and all(line[match.start(field)] == _MARKS.get(field, " ") for field in fields)


def _tidied(line: str, *, is_record: bool) -> str:
    """The line as wfdb reads it rightly: it drops letters beyond ASCII (µV would be V) and stops at marks."""
    words = line.replace("\t", " ").split(maxsplit=4 if is_record else 3)
    name, slash, segments = words[0].partition("/") if is_record else (words[0], "", "")
    words[0] = _escaped(name, r"\W") + slash + segments
    if len(words) > 2:
        number, slash, unit = words[2].partition("/")
        # It knows no plus sign or capital E in a gain, and no exponent in a rate.
        number = number.removeprefix("+").replace("E", "e")
        if is_record and re.fullmatch(r"\d+\.?\d*e[-+]?\d+", number):
            number = np.format_float_positional(float(number))
        words[2] = number + slash + (unit if is_record else _escaped(unit, r"\W"))
    # It refuses a record for an unusual time or date, so those are read apart.
    return _escaped(" ".join(words[:4]), r"[^ -~]")


def _escaped(text: str, pattern: str) -> str:
    return re.sub(pattern, lambda match: f"_U{ord(match[0]):06x}_", text, flags=re.ASCII)


def _unescaped(text: str) -> str:
    return re.sub(r"_U((?:0[\da-f]|10)[\da-f]{4})_", lambda match: chr(int(match[1], 16)), text)


class SignalFile:
    """The file that holds these signals of a record."""

    def __init__(self, header: Path, record: Any, signals: list[int], stage: Stage) -> None:
        self.path = header.parent / record.file_name[signals[0]]
        self.form = record.fmt[signals[0]]
        self._offset = record.byte_offset[signals[0]] or 0
        self._counts = [record.samps_per_frame[k] for k in signals]
        if self.form not in SAMPLE_BYTES:
            raise InputError(f"{header} names sample format {self.form}, which WFDB does not define")
        if any(record.fmt[k] != self.form for k in signals):
            raise InputError(f"{header} is damaged: it gives {self.path.name} more than one sample format")
        if not self.path.is_file():
            raise InputError(f"{header} needs its signal file {self.path}, which is missing")
        frame_bytes = SAMPLE_BYTES[self.form] * sum(self._counts)
        if frame_bytes:
            self.frames = max(self.path.stat().st_size - self._offset, 0) // frame_bytes
        else:
            with open_sound(self.path) as flac:
                self.frames = max(flac.length - self._offset, 0) // self._counts[0]
        starts = [
            record.adc_zero[k] if record.init_value[k] is None else record.init_value[k] for k in signals
        ]
        #: For format 8, each signal's value before every `_STRIDE`th frame, as far as they are known.
        self._sums = [[start or 0 for start in starts]]
        self._stage = stage
        self._record = ""

    def read(self, first: int, last: int) -> list[np.ndarray]:
        """Each signal's codes in these frames, with NaN for a missing sample."""
        if self.form != "8":
            return self._stored(first, last)
        # Format 8 holds differences, and wfdb sums only those that it is asked for.
        stride = first // _STRIDE
        for known in range(len(self._sums) - 1, stride):
            ends = zip(self._sums[-1], self._stored(known * _STRIDE, (known + 1) * _STRIDE), strict=True)
            self._sums.append([total + int(codes[-1]) for total, codes in ends])
        parts = zip(self._stored(stride * _STRIDE, last), self._sums[stride], self._counts, strict=True)
        return [codes[first % _STRIDE * count :] + float(total) for codes, total, count in parts]

    def _stored(self, first: int, last: int) -> list[np.ndarray]:
        import wfdb

        try:
            if not self._record:
                # This header has a gain of 1, and a length, without which wfdb reads no part of a record.
                name = self._stage.link(self.path)
                lines = [f"{name} {self.form}x{count}+{self._offset} 1" for count in self._counts]
                self._record = self._stage.header([f"r {len(lines)} 1 {self.frames}", *lines])
            return wfdb.rdrecord(self._record, first, last, smooth_frames=False).e_p_signal
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror or 'it has gone'}") from None
        except (ValueError, IndexError, RuntimeError):
            raise InputError(
                f"{self.path} is damaged, or is not in format {self.form} as its header says"
            ) from None
