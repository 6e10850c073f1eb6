"""The share of planted faults that each core's testbench catches. See docs/validation/verification.md."""

import argparse
import random
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

from heartwire.hdl.export import cores, export_core, find_core
from heartwire.sim.testbenches import check_core
from heartwire.support.parameters import settable

from .._common import publish_summary, table
from ._faults import LIMIT, STATEMENT, WIDTH
from ._long_run import distinguish
from ._machine import NETLIST, Mutants
from ._simulator import run_testbench

#: The mutants of each kind that are drawn for a core, and the seed of the published draw.
_COUNT = 16
_SEED = 3
#: The least share of faults that must be caught, over all cores.
_LEAST_IN_ALL = 0.97
#: The least share of faults that must be caught in each core.
_LEAST_FOR_A_CORE = 0.9
_KINDS = {
    LIMIT: "Limits off by one",
    STATEMENT: "Statements removed",
    WIDTH: "Counters and outputs cut short",
    NETLIST: "Yosys's `mutate`",
}


class Score(NamedTuple):
    """The numbers of a core's mutants, by their fate."""

    caught: list[int]
    missed: list[int]
    #: Those whose outputs differed from the original's neither in the testbench nor in the long run.
    left_out: list[int]


def score(core: str, mutants: Mutants) -> Score:
    """Run the testbench on `mutants` of the default export of `core`."""
    defaults = {name: parameter.default for name, parameter in settable(find_core(core)).items()}
    run = run_testbench(core, defaults, mutants)
    differing = distinguish(core, mutants, run.silent)
    return Score(
        sorted(run.caught), sorted([*run.overlooked, *differing]), sorted(set(run.silent) - differing)
    )


def fails_under_icarus(core: str, verilog: str) -> bool:
    """Whether `heartwire testbench CORE --verilog` fails."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"{core}.v")
        path.write_text(verilog, encoding="utf-8")
        return bool(check_core(core, verilog=[path]).failures)


def _measure(core: str, count: int, seed: int, audits: int) -> dict[str, Any]:
    mutants = Mutants(export_core(core), count, seed)
    fates = score(core, mutants)
    for number in random.Random(seed).sample(fates.caught, min(audits, len(fates.caught))):
        if not fails_under_icarus(core, mutants.verilog(number)):
            sys.exit(f"{core} passes under Icarus with a fault that was caught: {mutants.by_number[number]}")
    result: dict[str, Any] = {"seed": seed}
    for fate, numbers in fates._asdict().items():
        result[fate] = dict(Counter(mutants.by_number[number].kind for number in numbers))
    result["missed_faults"] = [mutants.by_number[number].description for number in fates.missed]
    counts = f"{len(fates.caught)} caught, {len(fates.missed)} missed, {len(fates.left_out)} left out"
    print(f"{core}: {counts}", *result["missed_faults"], sep="\n    ", file=sys.stderr)
    return result


def _total(results: list[dict[str, Any]], fate: str, kinds: list[str]) -> int:
    return sum(result[fate].get(kind, 0) for result in results for kind in kinds)


def _share(results: list[dict[str, Any]], kinds: list[str]) -> float:
    caught = _total(results, "caught", kinds)
    return caught / max(caught + _total(results, "missed", kinds), 1)


def _summary(by_core: dict[str, dict[str, Any]]) -> str:
    results = list(by_core.values())
    groups = {title: [kind] for kind, title in _KINDS.items()} | {"All": list(_KINDS)}
    rows = []
    for title, kinds in groups.items():
        counts = [f"{_total(results, fate, kinds):,}" for fate in Score._fields]
        rows.append([title, *counts, f"{100 * _share(results, kinds):.1f} %"])
    shares = {core: _share([result], list(_KINDS)) for core, result in by_core.items()}
    lowest = [f"`{core}` ({100 * shares[core]:.1f} %)" for core in sorted(shares, key=shares.__getitem__)[:3]]
    perfect = sum(share == 1 for share in shares.values())
    seeds = " and ".join(sorted({str(result["seed"]) for result in results}))
    return (
        f"{table(['Fault', 'Caught', 'Missed', 'Left out', 'Score'], rows)}\n\n"
        f"The faults were drawn with seed {seeds}. Of the {len(results)} cores, {perfect} miss none. "
        f"The lowest scores are those of {', '.join(lowest)}."
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="./run bench mutants", description=__doc__)
    parser.add_argument("cores", nargs="*", metavar="CORE", help="measure only these")
    parser.add_argument("--seed", type=int, default=_SEED, help="draw other faults, and publish nothing")
    parser.add_argument("--count", type=int, default=_COUNT, help="of each kind for a core; likewise")
    parser.add_argument("--audit", type=int, default=0, help="caught faults of each core to try under Icarus")
    given = parser.parse_args()
    names = [find_core(name).core_name for name in given.cores] or list(cores())
    results = {name: _measure(name, given.count, given.seed, given.audit) for name in names}
    if (given.seed, given.count) == (_SEED, _COUNT):
        publish_summary("validation/verification.md", "mutants", results, _summary)
    else:
        print(_summary(results))
    weak = [name for name in names if _share([results[name]], list(_KINDS)) < _LEAST_FOR_A_CORE]
    if weak:
        sys.exit(f"under {_LEAST_FOR_A_CORE:.0%} of the faults were caught in {', '.join(weak)}")
    if not given.cores and _share(list(results.values()), list(_KINDS)) < _LEAST_IN_ALL:
        sys.exit(f"under {_LEAST_IN_ALL:.0%} of all faults were caught")
