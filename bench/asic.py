"""Both heart-sound sensors in 0.35 µm standard cells: `./run bench asic`.

Each is mapped by Yosys and simulated with the cells' delays. The netlist's pins must equal the golden
model's. Every transition of every net, glitches included, is then priced from the Liberty tables.
"""

import json
import re
import subprocess
import sys
import tempfile
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from heartwire.hdl.export import export_core
from heartwire.model.converters.pcg_sensor import PcgSensorModel

from ._common import publish, table
from .gates import LIBRARY, MODELS, map_to_cells

CLOCK_HZ = 320_000
SLEW_NS = 0.2
FRAMES = 200
_PINS = ("adc_cs_n", "adc_clk", "adc_din", "tx")
_BENCH = """
`timescale 1ns / 1ps
module bench;
  reg clk = 0, rst = 1, adc_dout = 0, counting = 0;
  reg [4:0] pins [0:{cycles} - 1];
  integer cycle;
  {netlist}
  initial begin
    $readmemb("pins.txt", pins);
    repeat (8) #{half} clk = ~clk;
    #100 rst = 0;
    for (cycle = 0; cycle < {cycles}; cycle = cycle + 1) begin
      counting = cycle >= {skip};
      adc_dout = pins[cycle][4];
      #({half} - 100) if ({{{outputs}}} !== pins[cycle][3:0]) $fatal(1, "wrong pins in cycle %0d", cycle);
      clk = 1;
      #{half} clk = 0;
      #100;
    end
    {report}
  end
endmodule
"""


def _read_liberty(text: str) -> dict[str, Any]:
    """Nested dictionaries: an attribute is a string, and a kind of group is a list of groups."""
    text = re.sub(r"/\*.*?\*/|\\\n", "", text, flags=re.S)
    stack: list[dict[str, Any]] = [{}]
    pattern = r'(\w+)\s*(?::\s*([^;]*);|\(((?:"[^"]*"|[^)"])*)\)\s*([{;]))|\}'
    for key, value, argument, end in re.findall(pattern, text):
        if not key:
            stack.pop()
        elif end == "{":
            group = {"name": argument}
            stack[-1].setdefault(key, []).append(group)
            stack.append(group)
        else:
            stack[-1][key] = (value or argument).strip('" ')
    return stack[0]["library"][0]


def _numbers(text: str) -> np.ndarray:
    return np.array(re.findall(r"[-\d.e]+", text), float)


def _internal_pj(pin: dict[str, Any], load_pf: float) -> float:
    """A cell's own energy for one transition of `pin`: the mean of rising and falling, over its causes."""
    energies = []
    for cause in pin.get("internal_power", ()):
        if cause.get("related_pin") in ("R", "S") and pin["name"] == "Q":
            continue  # a flip-flop's output is priced as if clocked
        for lookup in cause.get("rise_power", []) + cause.get("fall_power", []) + cause.get("power", []):
            values = _numbers(lookup["values"])
            slews = _numbers(lookup.get("index_2", lookup["index_1"]))
            by_load = [np.interp(SLEW_NS, slews, row) for row in values.reshape(-1, len(slews))]
            loads = _numbers(lookup["index_1"]) if "index_2" in lookup else [0]
            energies.append(np.interp(load_pf, loads, by_load))
    return float(np.mean(energies)) if energies else 0.0


def _map(name: str, folder: Path) -> dict[str, Any]:
    map_to_cells(export_core(name, asic=True), name, folder)
    return json.loads((folder / "top.json").read_text())["modules"][name]


def _transitions_per_second(design: dict[str, Any], folder: Path) -> dict[int, float]:
    """By net, while random samples are sent."""
    model = PcgSensorModel()
    pins = model.run(np.random.default_rng(0).integers(4096, size=2 + FRAMES))
    np.savetxt(folder / "pins.txt", np.stack([pins[p] for p in ("adc_dout", *_PINS)], 1), "%d", delimiter="")

    def net(bit: int | str) -> str:
        return f"n{bit}" if isinstance(bit, int) else f"1'b{bit}"

    cells = design["cells"].values()
    ports = {name: p["bits"][0] for name, p in design["ports"].items()}
    nets = sorted({b for cell in cells for (b,) in cell["connections"].values() if isinstance(b, int)})
    lines = [f"wire n{n}; integer t{n} = 0; always @(n{n}) t{n} = t{n} + counting;" for n in nets]
    lines += [f"assign {net(ports[name])} = {name};" for name in ("clk", "rst", "adc_dout")]
    for index, cell in enumerate(cells):
        wires = ", ".join(f".{pin}({net(bit)})" for pin, (bit,) in cell["connections"].items())
        lines.append(f"{cell['type']} u{index}({wires});")
    bench = _BENCH.format(
        cycles=len(pins["tx"]),
        skip=2 * model.frame_clocks,
        half=5e8 / CLOCK_HZ,
        netlist="\n".join(lines),
        outputs=", ".join(net(ports[name]) for name in _PINS),
        report=" ".join(f"$display(t{n});" for n in nets),
    )
    (folder / "bench.v").write_text(bench)
    build = ["iverilog", "-g2012", "-gspecify", "-Ttyp", "-s", "bench", "-o", "bench", "bench.v"]
    for command in ([*build, str(MODELS)], ["vvp", "bench"]):
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        if done.returncode:
            sys.exit(done.stdout + done.stderr)
    seconds = FRAMES * model.frame_clocks / CLOCK_HZ
    return {n: int(count) / seconds for n, count in zip(nets, done.stdout.split(), strict=True)}


def _row(name: str, library: dict[str, Any]) -> list[object]:
    with tempfile.TemporaryDirectory() as folder:
        design = _map(name, Path(folder))
        rates = _transitions_per_second(design, Path(folder))
    kinds = {cell["name"]: cell for cell in library["cell"]}
    cells = [kinds[cell["type"]] for cell in design["cells"].values()]
    pins = [
        (pin, instance["connections"][pin["name"]][0])
        for instance, cell in zip(design["cells"].values(), cells, strict=True)
        for pin in cell["pin"]
    ]
    load_pf: dict[int, float] = defaultdict(float)
    for pin, net in pins:
        load_pf[net] += float(pin["capacitance"])
    volts = float(library["nom_voltage"])
    internal = 1e-6 * sum(rates.get(net, 0) * _internal_pj(pin, load_pf[net]) for pin, net in pins)
    switching = 1e-6 * sum(rate * load_pf[net] * volts**2 / 2 for net, rate in rates.items())
    leakage = 1e-3 * sum(float(cell["cell_leakage_power"]) for cell in cells)
    print(name, dict(Counter(cell["name"] for cell in cells).most_common()), file=sys.stderr)
    return [
        f"`{name}`",
        f"{internal + switching + leakage:.2f}",
        f"{internal:.2f} + {switching:.2f} + {leakage:.3f}",
    ]


def main() -> None:
    if not LIBRARY.exists():
        print(f"skipped: {LIBRARY} was not found; install Debian's qflow-tech-osu035")
        return
    library = _read_liberty(LIBRARY.read_text(encoding="ascii"))
    rows = [_row(name, library) for name in ("pcg_sensor_ripple", "pcg_sensor")]
    rows.append(["Published (another library; an estimate)", "6.72", ""])
    header = ["Circuit", "Power, µW", "Internal + load + leakage"]
    publish("validation/asic.md", "asic", table(header, rows))
