"""How fast recordings are written, read and resampled."""

import platform
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from heartwire.host.files import ArraySource, Source, WavWriter, export, open_signal, resampled

from ._common import publish, table

RATE = 2000


def _cpu_s(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def _read_through(source: Source) -> int:
    return sum(map(len, source.blocks()))


def _read_file(path: Path) -> None:
    with open_signal(path) as source:
        assert _read_through(source) == 3600 * RATE


def _write_gigabyte(path: Path, block: np.ndarray) -> None:
    with WavWriter(path, RATE, 2) as writer:
        while writer.length * 6 < 1e9:
            writer.write(block)


def main() -> None:
    hour = ArraySource(np.random.default_rng(0).integers(-2048, 2048, (3600 * RATE, 2)) / 2048, RATE)
    rows = []
    for name, suffix in {"WAV": "wav", "WFDB": "hea", "EDF+": "edf", "CSV": "csv"}.items():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"hour.{suffix}")
            write_s = _cpu_s(partial(export, hour, path))
            read_s = _cpu_s(partial(_read_file, path))
            size = sum(file.stat().st_size for file in Path(folder).iterdir())
        rows.append([name, f"{size / 1e6:.0f}", f"{write_s:.2f}", f"{read_s:.2f}"])
    resampled(hour, 1000).read(0, 1)  # Compiles the inner loop.
    half_s = _cpu_s(partial(_read_through, resampled(hour, 1000)))
    odd_s = _cpu_s(partial(_read_through, resampled(hour, 1904.76)))
    with tempfile.TemporaryDirectory() as folder:
        stream_s = _cpu_s(partial(_write_gigabyte, Path(folder, "long.wav"), hour.read(0, 1 << 18)))
    publish(
        "validation/files.md",
        "speed",
        f"{table(['Format', 'MB', 'Export, s', 'Read, s'], rows)}\n\n"
        f"Resampling the hour takes {half_s:.2f} s to 1 kHz and {odd_s:.2f} s to 1904.76 Hz. "
        f"`WavWriter` streams 1 GB in {stream_s:.1f} s ({platform.machine()}).",
    )
