"""Each core's timing diagram and size: `./run bench datasheets [CORE...]`.

`bench/diagrams/CORE.py` has `traces()`, which simulates the core and gives one array per signal, with
one element per clock. It may also have `MARKS`, labelled spans for the diagram, and `VARIANTS`, a list
of parameter sets to place besides the default.
"""

import importlib
import sys

from heartwire.hdl.export import cores, find_core
from heartwire.host.report import timing_figure

from ._common import place_alone, publish, publish_headline, save_plot, table

#: Our own targets, by core and parameters: the most logic cells, and the least MHz.
_TARGETS = {
    ("pcg_sensor", "default"): (40, 48),
    ("pcg_sensor", "`checked=1`"): (110, 48),
    ("manchester_encoder", "default"): (60, 48),
    ("manchester_decoder", "default"): (230, 24),
    ("manchester_decoder", "`small=1`, `clocks_per_bit=8`"): (60, 48),
    ("flac_encoder", "default"): (700, 24),
    ("cic_decimator", "default"): (170, 48),
}


def main() -> None:
    misses = []
    for name in sys.argv[1:] or cores():
        core = find_core(name)
        diagram = importlib.import_module(f"bench.diagrams.{name}")
        save_plot(timing_figure(diagram.traces(), marks=getattr(diagram, "MARKS", ())), f"cores/{name}.svg")
        rows = []
        variants: list[dict[str, object]] = [{}, *getattr(diagram, "VARIANTS", ())]
        for parameters in variants:
            size = place_alone(core(**parameters), dsp=getattr(diagram, "DSP", False))
            label = ", ".join(f"`{key}={value}`" for key, value in parameters.items()) or "default"
            rows.append([label, size.cells, size.rams, size.dsps, f"{size.mhz:.0f}"])
            if name == "line_receiver" and parameters == {"frame": 21}:
                publish_headline(receiver_cells=size.cells)
            cells, mhz = _TARGETS.get((name, label), (size.cells, size.mhz))
            if size.cells > cells or size.mhz < mhz:
                misses.append(f"{name} ({label}) misses its target of {cells} cells and {mhz} MHz")
        sizes = table(["Parameters", "Logic cells", "RAMs", "DSPs", "MHz"], rows)
        publish(
            f"reference/cores/{name}.md",
            "size",
            f"{sizes}\n\nAlone on a UP5K, by `./run bench datasheets {name}`.",
        )
    sys.exit("\n".join(misses) or 0)
