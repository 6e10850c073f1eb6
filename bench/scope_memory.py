"""The memory of `record --scope` over an hour of real time: `./run bench scope_memory [MINUTES]`."""

import json
import sys
import tempfile
import time
from pathlib import Path

from heartwire.model.world.radio import Faults
from heartwire.support.progress import progress, show_progress
from heartwire.systems import emulate

from ._common import publish, table
from ._live import recorder

#: A poor link makes many gaps, which a list of them would have to hold.
_FAULTS = Faults(burst=(20, 10))
#: Memory is read at these shares of the whole time.
_READINGS = (1 / 30, 1 / 6, 1 / 3, 2 / 3, 1)


def main() -> None:
    seconds = 60 * float(sys.argv[1] if sys.argv[1:] else 60)
    memory_mb = {}
    with tempfile.TemporaryDirectory() as folder, emulate("pcg", engine="model", faults=_FAULTS) as board:
        with (
            recorder(board.port, Path(folder)) as recording,
            show_progress(),
            progress(seconds, "Recording") as bar,
        ):
            recording.add_reader()
            began = time.monotonic()
            for share in _READINGS:
                while (elapsed := time.monotonic() - began) < share * seconds:
                    bar.update(elapsed - bar.n)
                    time.sleep(1)
                memory_mb[f"MB at {share * seconds / 60:.3g} min"] = f"{recording.resident_mb:.1f}"
        summary = json.loads(Path(folder, "summary.json").read_text())
    figures = memory_mb | {
        "Gaps": f"{summary['gap_count']:,}",
        "Packets lost": f"{summary['packets_lost']:,}",
    }
    publish("validation/recording.md", "scope_memory", table(list(figures), [list(figures.values())]))
