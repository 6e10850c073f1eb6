"""Every core's testbench, as `heartwire testbench` runs it: `./run bench testbenches [CORE...]`."""

import sys
from typing import Any

from heartwire.hdl.export import cores, find_core
from heartwire.sim.testbenches import check_core

from ._common import publish_summary, suite_parameters

#: This run takes the test suite's parameters and length.
_FROM_X = "Icarus, from X"
_RUNS: dict[str, dict[str, Any]] = {
    "Icarus": {},
    "Verilator, from random state": {"simulator": "verilator", "asic": True, "random_power_up": True},
    _FROM_X: {"asic": True, "length": "short"},
}


def _summary(results: dict[str, dict[str, dict[str, int]]]) -> str:
    """`results` counts the tests that passed and failed, by core and by run."""
    runs = [run for core in results.values() for run in core.values()]
    passed = sum(run["passed"] for run in runs)
    failed = sum(run["failed"] for run in runs)
    text = f"Over {len(results)} cores and those three runs, {passed} tests pass and {failed or 'none'} fail."
    failing = [f"`{name}`" for name, core in results.items() if any(run["failed"] for run in core.values())]
    if failing:
        text += f" The failures are in {', '.join(failing)}."
    return text


def main() -> None:
    results: dict[str, dict[str, dict[str, int]]] = {}
    failures = []
    for name in [find_core(name).core_name for name in sys.argv[1:]] or cores():
        results[name] = {}
        for title, options in _RUNS.items():
            parameters = suite_parameters(name) if title == _FROM_X else {}
            verdict = check_core(name, **options, **parameters)
            failures += [f"{name}, {title}: {test.name}: {test.message}" for test in verdict.failures]
            passed = sum(test.status == "passed" for test in verdict.tests)
            results[name][title] = {"passed": passed, "failed": len(verdict.failures)}
            print(f"{name}, {title}: {passed} passed, {len(verdict.failures)} failed", file=sys.stderr)
    publish_summary("validation/verification.md", "testbenches", results, _summary)
    sys.exit("\n".join(failures) or 0)
