"""Every export after a plain `synth_ice40`: `./run bench netlists [CORE...]`.

No block RAM may lose a bit of its contents. The netlist of each core that is named must also pass the core's
own testbench, which takes minutes.
"""

import json
import sys
import tempfile
from pathlib import Path

from heartwire.hdl.export import cores, export_core, find_core
from heartwire.sim.testbenches import check_core
from heartwire.support.progress import progress, show_progress

from ._common import publish, yosys

_MAP_MEMORIES = "memory_libmap -lib +/ice40/brams.txt -lib +/ice40/spram.txt -no-auto-huge"
#: The cores whose netlists are simulated when none is named. Both run a program from ROM.
_SIMULATED = ("beat_combiner", "qrs_detector")


def block_ram_ones(verilog: str, top: str, folder: Path) -> tuple[int, int]:
    """The ones that `synth_ice40` means to put into block RAM, and those that arrive there."""
    (folder / "top.v").write_text(verilog, encoding="utf-8")
    yosys(
        f"read_verilog top.v; synth_ice40 -top {top} -run :map_ram; {_MAP_MEMORIES}; "
        f"json -o meant.json {top}; synth_ice40 -run map_ram:map_ffram; json -o arrived.json {top}",
        folder,
    )
    return _ones(folder / "meant.json", top), _ones(folder / "arrived.json", top)


def _ones(netlist: Path, top: str) -> int:
    cells = json.loads(netlist.read_text(encoding="utf-8"))["modules"][top]["cells"].values()
    rams = [cell["parameters"] for cell in cells if "RAM4" in cell["type"]]
    return sum(value.count("1") for ram in rams for name, value in ram.items() if name.startswith("INIT"))


def _faults(core: str, folder: Path, *, simulated: bool) -> list[str]:
    meant, arrived = block_ram_ones(export_core(core), core, folder)
    if arrived != meant:
        return [f"{core}: block RAM holds {arrived} ones of {meant}"]
    if not simulated:
        return []
    yosys(f"read_verilog top.v; synth_ice40 -top {core}; write_verilog -noattr netlist.v", folder)
    verdict = check_core(core, simulator="verilator", verilog=[folder / "netlist.v"], length="short")
    return [f"{core}: {test.name}: {test.message}" for test in verdict.failures]


def main() -> None:
    named = [find_core(name).core_name for name in sys.argv[1:]]
    names = named or list(cores())
    faults = []
    with show_progress(), progress(len(names), "Synthesising", unit="cores") as bar:
        for name in names:
            with tempfile.TemporaryDirectory() as folder:
                faults += _faults(name, Path(folder), simulated=name in (named or _SIMULATED))
            bar.update()
    if faults:
        sys.exit("\n".join(faults))
    if named:
        print("Each netlist keeps the contents of its block RAMs, and passes its testbench.")
        return
    simulated = " and ".join(f"`{name}`" for name in _SIMULATED)
    kept = f"All {len(names)} cores keep their block RAMs' contents."
    publish("validation/verification.md", "netlists", f"{kept} The netlists of {simulated} pass their tests.")
