"""Every design at its pins, from configuration onwards: `./run bench pins [DESIGN...]`.

See docs/validation/boards.md.

Each case builds its designs, turns them back into Verilog, wires the parts' models to them, and gives the
bytes on the UART pin to `decode`.
"""

import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from heartwire.support.parameters import unknown

from .._common import publish_summary
from . import _array, _ecg, _pulse, _sound  # each registers its cases
from ._case import CASES, Case
from ._netlist import bitstream_as_verilog
from ._run import run_case


def _summary(results: dict[str, dict[str, Any]]) -> str:
    """`results` has an entry for each case that has passed."""
    forms = {design: form for case in results.values() for design, form in case["simulated_as"].items()}
    netlists = sorted(f"`{design}`" for design, form in forms.items() if "netlist" in form)
    clocks = sum(case["million_clocks"] for case in results.values())
    return (
        f"{len(forms)} designs pass, in {len(results)} runs of {clocks:.0f} million clocks in all. These run "
        f"from a netlist, and the rest from a bitstream: {', '.join(netlists)}."
    )


def main() -> None:
    """Run the cases that include a design that is named, or all of them, and publish the totals."""
    known = {design for case in CASES.values() for design in case.designs}
    for name in set(sys.argv[1:]) - known:
        sys.exit(str(unknown("design", name, known)))
    for case in CASES.values():
        if set(case.designs) & set(sys.argv[1:] or known):
            began = time.monotonic()
            with tempfile.TemporaryDirectory() as folder:
                ran = run_case(case, Path(folder))
            print(f"{case.name}: passed in {time.monotonic() - began:.0f} s", file=sys.stderr)
            result = {
                "settings": dict(case.settings),
                "clock_hz": case.clock_hz,
                "simulated_as": dict(zip(case.designs, ran.forms, strict=True)),
                "million_clocks": round(ran.clocks / 1e6, 1),
                "decoded": ran.verdict,
            }
            publish_summary("validation/boards.md", "pins", {" to ".join(case.designs): result}, _summary)
