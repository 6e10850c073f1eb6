"""Print Verilator's line and toggle coverage of the cocotb tests, by core.

Name cores to measure only those. `--holes` lists what is not covered.
"""

import re
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from heartwire.hdl.export import cores, export_core, find_core
from heartwire.sim._cocotb import Run
from heartwire.support.parameters import settable

from ._common import suite_parameters, table


def _points(name: str, given: dict[str, Any]) -> Iterator[tuple[str, str, bool]]:
    """Run a testbench. Gives each point's kind, "line" or "toggle", its place, and if it was reached."""
    verilog = export_core(name, **given)
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch, f"{name}.v")
        source.write_text(verilog, encoding="utf-8")
        outcomes = Run(
            sources=[source],
            top=name,
            module=f"heartwire.testbench.{name}",
            simulator="verilator",
            parameters={key: p.default for key, p in settable(find_core(name)).items()} | given,
            arguments=["--coverage-line", "--coverage-toggle"],
        ).execute(Path(scratch))
        failed = [outcome for outcome in outcomes if outcome.status == "failed"]
        if failed:
            sys.exit(f"{name} with {given}: {failed}")
        counts = Path(scratch, "coverage.dat").read_text(encoding="utf-8")
    lines = verilog.splitlines()
    # Verilator gives each point as fields that begin with the byte 1, with the byte 2 between name and value.
    for key, count in re.findall(r"^C '\x01(.*)' (\d+)$", counts, re.M):
        field = dict(pair.split("\x02") for pair in key.split("\x01"))
        place = f"line {field['l']}, {field['o']}: {lines[int(field['l']) - 1].strip()}"
        yield "toggle" if "toggle" in field["page"] else "line", place, int(count) > 0


def main() -> None:
    rows = []
    for name in [find_core(name).core_name for name in sys.argv[1:] if name != "--holes"] or cores():
        points = Counter[str]()
        reached = Counter[str]()
        for kind, place, is_reached in _points(name, suite_parameters(name)):
            points[kind] += 1
            reached[kind] += is_reached
            if "--holes" in sys.argv and not is_reached:
                print(name, kind, place)
        shares = []
        for kind in "line", "toggle":
            shares.append(f"{reached[kind]:,} of {points[kind]:,} ({100 * reached[kind] // points[kind]} %)")
        rows.append([f"`{name}`", *shares])
        print(*rows[-1], sep="  ", file=sys.stderr)
    print(table(["Core", "Lines and branches", "Toggles"], rows))
