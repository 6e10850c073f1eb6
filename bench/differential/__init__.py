"""Every core against its golden model, for a long time and on hostile input.

See docs/validation/verification.md.
"""

import sys
import time
from typing import Any

from heartwire.support.parameters import unknown
from heartwire.support.progress import progress, show_progress

from .._common import publish_summary

# Each of these registers its cases.
from . import _converters, _detector, _filters, _i2s, _link, _pulse, _rfm69, _storage
from ._harness import CASES, Case, Tally


def _measure(case: Case) -> dict[str, Any]:
    """Run a core's case. A difference from the model, or a state that is not reached, raises an error."""
    tally = Tally()
    began = time.process_time()
    with show_progress(), progress(case.long / 1e6, case.name, "million clocks") as bar:
        for seed, settings in enumerate(case.settings, 1):
            case.run(settings, -(-case.long // len(case.settings)), seed, tally, bar)
    tally.require(case.states + case.rare_states)
    print(f"{case.name}: no difference, in {time.process_time() - began:.0f} s of CPU time", file=sys.stderr)
    return {
        "parameter_sets": len(case.settings),
        "million_clocks": tally.clocks // 10**6,
        "values_compared": int(tally.compared),
        "hard_states": {state: int(tally.reached[state]) for state in case.states + case.rare_states},
    }


def _summary(results: dict[str, dict[str, Any]]) -> str:
    sets = sum(core["parameter_sets"] for core in results.values())
    clocks = [core["million_clocks"] for core in results.values()]
    values = sum(core["values_compared"] for core in results.values())
    states = sum(len(core["hard_states"]) for core in results.values())
    return (
        f"{len(results)} cores ran with {sets} parameter sets, for {min(clocks):,} to {max(clocks):,} "
        f"million clocks each. None of the {values:,} values compared differed from the model's, and all "
        f"{states} hard states were reached."
    )


def main() -> None:
    """Run the cores that are named, or all of them, and publish the totals."""
    for name in set(sys.argv[1:]) - set(CASES):
        sys.exit(str(unknown("core", name, CASES)))
    measured = {name: _measure(CASES[name]) for name in sys.argv[1:] or sorted(CASES)}
    publish_summary("validation/verification.md", "differential", measured, _summary)
