"""Every core's testbench, as `heartwire testbench` runs it: `./run bench testbenches [CORE...]`."""

import sys
from typing import Any

from heartwire.hdl.export import cores, find_core
from heartwire.sim.testbenches import check_core

from ._common import publish_rows, suite_parameters

_RUNS: dict[str, dict[str, Any]] = {
    "Icarus": {},
    "Verilator, from random state": {"simulator": "verilator", "asic": True, "random_power_up": True},
    "Icarus, from X": {"asic": True},
}


def main() -> None:
    rows = []
    failures = []
    for name in [find_core(name).core_name for name in sys.argv[1:]] or cores():
        cells = []
        for title, options in _RUNS.items():
            parameters = suite_parameters(name) if title.endswith("X") else {}
            verdict = check_core(name, **options, **parameters)
            failures += [f"{name}, {title}: {test.name}: {test.message}" for test in verdict.failures]
            passed = sum(test.status == "passed" for test in verdict.tests)
            cells.append(f"{passed} of {passed + len(verdict.failures)}")
        rows.append([f"`{name}`", *cells])
        print(*rows[-1], sep="  ", file=sys.stderr)
    publish_rows("validation/verification.md", "testbenches", ["Core", *_RUNS], rows)
    sys.exit("\n".join(failures) or 0)
