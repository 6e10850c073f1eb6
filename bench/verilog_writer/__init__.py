"""Exports of random components, against Amaranth's simulator: `./run bench verilog_writer [COUNT]`."""

import itertools
import logging
import sys

from heartwire.hdl.export import to_verilog
from heartwire.support.progress import log, progress, show_progress

from .._common import publish
from .compare import differences, random_steps
from .components import RandomComponent

_EXPRESSIONS = 100_000
_OUTPUTS = 120
_CLOCKS = 24
#: One component in this many also divides, and so tries the way through Yosys's own writer.
_DIVIDING_EVERY = 20


def check(seed: int, outputs: int, *, dividing: bool = False) -> tuple[int, list[str]]:
    """The number of expressions in a random component, and how its export differs from Amaranth."""
    component = RandomComponent(seed, outputs, dividing=dividing)
    verilog = to_verilog(component, "top")
    found = list(differences(component, verilog, random_steps(component, _CLOCKS, seed)))
    if verilog.startswith("// Yosys wrote") and not dividing:
        found.append(verilog.partition("\n")[0])
    return component.expressions, found


def main() -> None:
    wanted = int(sys.argv[1]) if sys.argv[1:] else _EXPRESSIONS
    log.setLevel(logging.ERROR)
    counts = {False: 0, True: 0}  # the expressions so far, without and with division
    failures = []
    with show_progress(), progress(wanted, "Comparing", unit="expressions") as bar:
        for seed in itertools.count(1000):
            dividing = seed % _DIVIDING_EVERY == 0
            expressions, found = check(seed, _OUTPUTS, dividing=dividing)
            counts[dividing] += expressions
            failures += [f"component {seed}: {difference}" for difference in found]
            bar.update(0 if dividing else expressions)
            if counts[False] >= wanted:
                break
    if failures:
        sys.exit("\n".join(failures))
    result = (
        f"No output differs, over {counts[False]:,} random expressions that Heartwire wrote, and "
        f"{counts[True]:,} in components that went to Yosys's writer."
    )
    if sys.argv[1:]:
        print(result)
    else:
        publish("validation/verification.md", "verilog_writer", result)
