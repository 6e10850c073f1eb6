"""Every core's testbench, as `heartwire testbench` runs it: `./run bench testbenches [CORE...]`."""

import sys
from typing import Any

from heartwire.hdl.export import cores, find_core
from heartwire.sim.testbenches import check_core

from ._common import suite_parameters

#: This run takes the test suite's parameters and length.
_FROM_X = "Icarus, from X"
_RUNS: dict[str, dict[str, Any]] = {
    "Icarus": {},
    "Verilator, from random state": {"simulator": "verilator", "asic": True, "random_power_up": True},
    _FROM_X: {"asic": True, "length": "short"},
}


def main() -> None:
    failures = []
    for name in [find_core(name).core_name for name in sys.argv[1:]] or cores():
        for title, options in _RUNS.items():
            parameters = suite_parameters(name) if title == _FROM_X else {}
            verdict = check_core(name, **options, **parameters)
            failures += [f"{name}, {title}: {test.name}: {test.message}" for test in verdict.failures]
            passed = sum(test.status == "passed" for test in verdict.tests)
            print(f"{name}, {title}: {passed} passed, {len(verdict.failures)} failed")
    sys.exit("\n".join(failures) or 0)
