"""`record` at the array's full rate on a pseudo-terminal: `./run bench array_recording [MINUTES]`."""

import json
import os
import pty
import resource
import subprocess
import sys
import tempfile
import time
import tty
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from heartwire.model.systems.array import Array
from heartwire.model.world.converter import convert
from heartwire.model.world.heartbeat import synthesize
from heartwire.support.progress import progress

from ._common import publish, table
from ._packets import packet

#: What an FT2232H and Linux's driver hold between them. A longer stall than they last would lose bytes.
_BUFFERED_BYTES = 4096 + 65_536


def _packets(system: Array) -> Iterator[bytes]:
    format = system.stream_format()
    chest = synthesize(10, rate=round(system.rate_hz)).chest
    codes = convert(0.5 * chest / np.abs(chest).max(), 14)[0] << 2
    rows = np.repeat(codes[:, None], system.channels, axis=1).astype("<i2")
    count = format.max_records
    sequence = 0
    while True:
        at = sequence * count % (len(rows) - count)
        yield packet(format, rows[at : at + count].tobytes(), time=(sequence + 1) * count, sequence=sequence)
        sequence += 1


def main() -> None:
    seconds = 60 * float(sys.argv[1] if sys.argv[1:] else 10)
    system = Array()
    packets = _packets(system)
    per_second = system.rate_hz / system.stream_format().max_records
    master, slave = pty.openpty()
    tty.setraw(slave)
    with tempfile.TemporaryDirectory() as folder, progress(seconds, "Recording") as bar:
        command = [
            "-m",
            "heartwire.cli",
            "record",
            os.ttyname(slave),
            "-o",
            folder,
            "--no-analysis",
            "--wait",
            "3",
        ]
        recorder = subprocess.Popen(
            [sys.executable, *command], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
        )
        assert recorder.stderr and recorder.stderr.readline().startswith(b"Listening")
        began = time.monotonic()
        sent = 0
        size = 0
        behind = 0.0
        while (elapsed := time.monotonic() - began) < seconds:
            count = int(elapsed * per_second) - sent
            due = b"".join(next(packets) for _ in range(count))
            sent = sent + count
            size = size + len(due)
            writing = time.monotonic()
            while due:
                due = due[os.write(master, due) :]
            behind = max(behind, time.monotonic() - writing)
            bar.update(elapsed - bar.n)
            time.sleep(0.004)
        recorder.communicate()
        summary = json.loads(Path(folder, "summary.json").read_text())
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    header = ["Minutes", "kB/s", "Samples kept", "Longest stall, ms", "Buffers last, ms", "Share of a core"]
    row = [f"{seconds / 60:g}", f"{size / seconds / 1e3:.0f}"]
    row += [
        f"{summary['words_received']:,} of {sent * system.stream_format().max_records:,}",
        f"{1e3 * behind:.0f}",
    ]
    row += [
        f"{1e3 * _BUFFERED_BYTES * seconds / size:.0f}",
        f"{(used.ru_utime + used.ru_stime) / seconds:.2f}",
    ]
    publish("validation/array.md", "recording", table(header, [row]))
