"""Every design at its pins, from configuration onwards: `./run bench pins [DESIGN...]`.

See docs/validation/boards.md.

Each case builds its designs, turns them back into Verilog, wires the parts' models to them, and gives the
bytes on the UART pin to `decode`.
"""

import sys
import tempfile
import time
from pathlib import Path

from heartwire.support.parameters import unknown

from .._common import publish_rows
from . import _array, _ecg, _pulse, _sound  # each registers its cases
from ._case import CASES, Case
from ._netlist import bitstream_as_verilog
from ._run import run_case

_HEADER = ["Designs", "Settings", "Simulated as", "Million clocks", "What `decode` gave"]


def main() -> None:
    """Run the cases that include a design that is named, or all of them, and rewrite their rows."""
    known = {design for case in CASES.values() for design in case.designs}
    for name in set(sys.argv[1:]) - known:
        sys.exit(str(unknown("design", name, known)))
    for case in CASES.values():
        if set(case.designs) & set(sys.argv[1:] or known):
            began = time.monotonic()
            with tempfile.TemporaryDirectory() as folder:
                ran = run_case(case, Path(folder))
            print(f"{case.name}: passed in {time.monotonic() - began:.0f} s", file=sys.stderr)
            settings = [f"`{name}={value}`" for name, value in case.settings.items()]
            settings += [f"a {case.clock_hz / 1e6:g} MHz clock"] if case.clock_hz else []
            designs = " to ".join(f"`{design}`" for design in case.designs)
            row = [designs, ", ".join(settings) or "default", ", ".join(ran.forms), f"{ran.clocks / 1e6:.1f}"]
            publish_rows("validation/boards.md", "pins", _HEADER, [[*row, ran.verdict]])
