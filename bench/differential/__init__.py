"""Every core against its golden model, for a long time and on hostile input.

See docs/validation/verification.md.
"""

import sys
import time

from heartwire.support.parameters import unknown
from heartwire.support.progress import progress, show_progress

from .._common import publish_rows
from . import _converters, _detector, _filters, _i2s, _link, _pulse, _rfm69  # each registers its cases
from ._harness import CASES, Case, Tally

_HEADER = [
    "Core",
    "Parameter sets",
    "Million clocks",
    "Values compared",
    "Differences",
    "Hard states reached",
]


def _measure(case: Case) -> list[str]:
    tally = Tally()
    began = time.process_time()
    with show_progress(), progress(case.long / 1e6, case.name, "million clocks") as bar:
        for seed, settings in enumerate(case.settings, 1):
            case.run(settings, -(-case.long // len(case.settings)), seed, tally, bar)
    tally.require(case.states + case.rare_states)
    print(f"{case.name}: no difference, in {time.process_time() - began:.0f} s of CPU time", file=sys.stderr)
    states = "; ".join(f"{state} {tally.reached[state]:,}" for state in case.states + case.rare_states)
    counts = len(case.settings), tally.clocks // 10**6, tally.compared, 0  # a difference has raised an error
    return [f"`{case.name}`", *(f"{count:,}" for count in counts), states]


def main() -> None:
    """Run the cores that are named, or all of them, and rewrite their rows."""
    for name in set(sys.argv[1:]) - set(CASES):
        sys.exit(str(unknown("core", name, CASES)))
    measured = [_measure(CASES[name]) for name in sys.argv[1:] or sorted(CASES)]
    publish_rows("validation/verification.md", "differential", _HEADER, measured)
