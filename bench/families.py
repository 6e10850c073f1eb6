"""Each core's size in four FPGA families, from Yosys: `./run bench families [CORE...]`.

It also synthesises Amaranth's own Verilog for the iCE40, to show what tidying does to the cell counts.
"""

import json
import re
import sys
import tempfile
from collections import Counter
from pathlib import Path

from heartwire.hdl.export import cores, export_core, find_core
from heartwire.hdl.flatten import Flat
from heartwire.hdl.yosys import to_verilog_text
from heartwire.support.progress import progress, show_progress

from ._common import publish_rows, yosys

#: Each column's file and synthesis command.
_COLUMNS = {
    "iCE40": ("export.v", "synth_ice40 -dsp"),
    "ECP5": ("export.v", "synth_ecp5"),
    "Gowin": ("export.v", "synth_gowin -noiopads"),
    "Xilinx 7": ("export.v", "synth_xilinx -family xc7 -flatten -noiopad -noclkbuf"),
    "iCE40, untidied": ("plain.v", "synth_ice40 -dsp"),
}
#: What each kind of cell counts as. An ECP5 carry cell holds two LUTs, and a Gowin one holds one.
_KINDS = [
    (r"(SB_)?LUT\d|ALU|INV|SRLC?\d+E", "LUT", 1),
    (r"CCU2C", "LUT", 2),
    (r"SB_DFF\w*|TRELLIS_FF|DFF\w*|FD\w+", "FF", 1),
    (r"SB_RAM40\w+|DP16KD|PDPW16KD|S?DP(X9)?B?|SP(X9)?|RAMB\d+E1", "RAM", 1),
    (r"TRELLIS_DPR16X4|RAM16S\w+|RAM\d+(M|X1\w+)", "LUT RAM", 1),
    (r"SB_MAC16|MULT\w+|DSP48E1", "DSP", 1),
    (r"SB_CARRY|CARRY4|PFUMX|L6MUX21|MUX2_LUT\d|MUXF\d|GND|VCC|\$scopeinfo", "", 0),
]


def _size(cells: dict[str, int]) -> str:
    counts: Counter[str] = Counter()
    for cell, number in cells.items():
        kinds = [(kind, weight) for pattern, kind, weight in _KINDS if re.fullmatch(pattern, cell)]
        if not kinds:
            sys.exit(f"bench/families.py does not know the cell {cell}")
        kind, weight = kinds[0]
        counts[kind] += number * weight
    blocks = [f", {counts[kind]} {kind}" for kind in ("RAM", "LUT RAM", "DSP") if counts[kind]]
    return f"{counts['LUT']:,} / {counts['FF']:,}" + "".join(blocks)


def _row(name: str, folder: Path) -> list[str]:
    (folder / "export.v").write_text(export_core(name), encoding="utf-8")
    (folder / "plain.v").write_text(to_verilog_text(Flat(find_core(name)()), name), encoding="utf-8")
    steps = "read_verilog {}; {} -top {name}; tee -q -o {n}.json stat -json; design -reset"
    yosys(
        "; ".join(steps.format(*column, name=name, n=n) for n, column in enumerate(_COLUMNS.values())), folder
    )
    reports = (json.loads((folder / f"{n}.json").read_text()) for n in range(len(_COLUMNS)))
    return [f"`{name}`", *(_size(report["design"]["num_cells_by_type"]) for report in reports)]


def main() -> None:
    names = [find_core(name).core_name for name in sys.argv[1:]] or list(cores())
    rows = []
    try:
        with (
            tempfile.TemporaryDirectory() as folder,
            show_progress(),
            progress(len(names), "Synthesising", "cores") as bar,
        ):
            for name in names:
                rows.append(_row(name, Path(folder)))
                bar.update()
    finally:
        publish_rows("validation/cores.md", "families", ["Core", *_COLUMNS], rows)
