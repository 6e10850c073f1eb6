"""sigrok's session files: a ZIP archive of `metadata` and chunks of raw samples."""

import contextlib
import re
import zipfile
from collections.abc import Generator, Iterator
from pathlib import Path

import numpy as np

from ...support.errors import InputError
from ...support.progress import progress
from .capture import Capture, Levels

_BLOCK_SAMPLES = 1 << 20
_PREFIXES = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}


def open_sigrok(path: Path) -> Capture:
    with _archive(path) as archive:
        if "metadata" not in archive.namelist():
            raise InputError(
                f"{path} is an archive, but not a sigrok session; export the capture as VCD or CSV"
            )
        with archive.open("metadata") as file:
            text = file.read(1 << 20).decode(errors="replace")
        members = archive.infolist()
    settings = {key.strip(): value.strip() for key, value in re.findall(r"(?m)^([^=\n]+)=(.*)$", text)}
    probes = {int(key[5:]) - 1: name for key, name in settings.items() if re.fullmatch(r"probe[1-9]\d*", key)}
    if not probes:
        raise InputError(f"{path} holds no logic channel")
    sample_bytes = int(settings["unitsize"]) if re.fullmatch(r"\d\d?", settings.get("unitsize", "")) else 0
    if max(probes) >= 8 * sample_bytes:
        raise InputError(f"{path} is damaged: its samples are too narrow for its {max(probes) + 1} channels")
    stem = re.escape(settings.get("capturefile", "logic-1"))
    numbered = {}
    for member in members:
        if match := re.fullmatch(rf"{stem}(?:-(\d+))?", member.filename):
            numbered[int(match[1] or 0)] = member
    chunks = [numbered[number] for number in sorted(numbered)]
    bits = sorted(probes)

    def read(indices: list[int]) -> Generator[list[Levels]]:
        start = 0
        size = sum(chunk.file_size for chunk in chunks) / 1e6
        with _archive(path) as archive, progress(size, f"Reading {path.name}", "MB") as bar:
            for samples in _samples(archive, chunks, sample_bytes):
                yield [_levels(samples, bits[index], start) for index in indices]
                start += len(samples)
                bar.update(samples.size / 1e6)

    stated = re.fullmatch(r"(\d+\.?\d*) *([kmg]?)(hz)?", settings.get("samplerate", "").lower())
    rate = float(stated[1]) * _PREFIXES[stated[2]] if stated else 0
    return Capture([probes[bit] for bit in bits], 1 / rate if rate else None, True, read)


@contextlib.contextmanager
def _archive(path: Path) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive
    except (zipfile.BadZipFile, RuntimeError, UnicodeDecodeError):
        raise InputError(f"{path} is cut short or damaged: it is not a whole sigrok session") from None


def _samples(
    archive: zipfile.ZipFile, chunks: list[zipfile.ZipInfo], sample_bytes: int
) -> Iterator[np.ndarray]:
    """Blocks of [samples, bytes]. A chunk may end within a sample."""
    rest = b""
    for chunk in chunks:
        with archive.open(chunk) as file:
            while more := file.read(_BLOCK_SAMPLES * sample_bytes):
                raw = rest + more
                whole = len(raw) - len(raw) % sample_bytes
                rest = raw[whole:]
                if whole:
                    yield np.frombuffer(raw, np.uint8, whole).reshape(-1, sample_bytes)


def _levels(samples: np.ndarray, bit: int, start: int) -> Levels:
    byte, place = divmod(bit, 8)
    line = (samples[:, byte] & (1 << place)) != 0
    at = np.r_[0, np.flatnonzero(line[1:] != line[:-1]) + 1]
    return Levels((start + at).astype(np.float64), line[at].astype(np.uint8))
