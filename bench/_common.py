"""What the benchmarks share: the recordings, measuring, and writing figures into the docs."""

import json
import os
import runpy
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from heartwire.support.parameters import unknown
from manual import measurements
from manual.blocks import DOCS, read_table, table, write_block

__all__ = ["DOCS", "table"]  # handed on to the benchmarks


def data_folder() -> Path:
    """The public recordings. Where they are absent, the benchmark ends with the reason."""
    folder = os.environ.get("HEARTWIRE_DATA")
    if not folder or not Path(folder).is_dir():
        print("skipped: HEARTWIRE_DATA does not name the folder of recordings; see docs/reference/data.md")
        sys.exit(0)
    return Path(folder)


def suite_parameters(core: str) -> dict[str, Any]:
    """The parameters with which the test suite runs a core's testbench."""
    return runpy.run_path(str(DOCS.parent / "tests/hdl/test_testbenches.py"))["QUICK"].get(core, {})


def run_parts(parts: Mapping[str, Callable[[], object]]) -> None:
    """Run the parts that the command line names, or all. After `--except`, it names those to leave out."""
    named = [word for word in sys.argv[1:] if word != "--except"]
    for name in set(named) - set(parts):
        sys.exit(str(unknown("part", name, parts)))
    for name, part in parts.items():
        if not named or (name in named) != ("--except" in sys.argv):
            part()


def publish(page: str, block: str, markdown: str) -> None:
    """Print `markdown`, and put it in docs/`page` between `<!-- figures: block -->` and its end mark."""
    print(f"{markdown}\n", flush=True)
    write_block(DOCS / page, "figures", block, markdown)


def publish_rows(page: str, block: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Publish a table of which only some rows were measured. Each replaces the row with its first cell."""
    merged = {row[0]: list(row) for row in [*read_table(page, block)[1:], *rows]}
    publish(page, block, table(header, sorted(merged.values())))


def publish_summary(
    page: str, block: str, measured: Mapping[str, Any], summarise: Callable[[dict[str, Any]], str]
) -> None:
    """Publish a sentence about many cases, of which only those in `measured` were run now.

    Every case's latest result is kept in docs/validation/data/`block`.json, and `summarise` gets them all.
    """
    publish(page, block, summarise(measurements.update(block, measured)))


def publish_headline(**figures: float) -> None:
    """Store figures for the README's table, whose rows are in manual/headline.py."""
    measurements.update("headline", {name: round(figure, 4) for name, figure in figures.items()})


def save_plot(figure: Any, name: str) -> None:
    """Save a Matplotlib figure as docs/img/`name`, a PNG or an SVG that changes only when the plot does."""
    import matplotlib

    path = DOCS / "img" / name
    path.parent.mkdir(parents=True, exist_ok=True)
    with matplotlib.rc_context({"svg.hashsalt": "heartwire"}):
        figure.savefig(path, dpi=110, metadata={"Date": None} if path.suffix == ".svg" else None)
    print(f"wrote docs/img/{name}", file=sys.stderr)


@dataclass(frozen=True)
class Cost:
    wall_s: float
    cpu_s: float
    peak_mb: float


# A child inherits its parent's peak memory, so a bare interpreter stands between the two.
_MEASURE = """
import resource, subprocess, sys
code = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL).returncode
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
sys.exit(code)
"""


def run_measured(*arguments: object, environment: dict[str, str] | None = None) -> Cost:
    """Run `heartwire ARGUMENTS` as a process of its own."""
    command = [sys.executable, "-c", _MEASURE, sys.executable, "-m", "heartwire.cli", *map(str, arguments)]
    began = time.perf_counter()
    cpu_s, peak = subprocess.check_output(command, env=environment, text=True).split()
    return Cost(time.perf_counter() - began, float(cpu_s), int(peak) / 1e6)


def build_figures(design: str, board: str, **settings: object) -> str:
    """The size and speed of a design on a board, in words."""
    from heartwire.boards import build

    with tempfile.TemporaryDirectory() as folder:
        built = build(design, board, output=folder, settings=settings).summary
    dsps = f", {built['dsp_blocks']} DSP blocks" if built["dsp_blocks"] else ""
    size = f"{built['logic_cells']:,} logic cells, {built['block_rams']} RAMs{dsps}"
    return f"{size} and {built['fmax_mhz']:.0f} MHz"


def yosys(script: str, folder: Path) -> None:
    """Run the Yosys of the `fpga` extra in `folder`. It sees only files in there."""
    from heartwire.boards.toolchain import run_tool

    if (done := run_tool("yosys", ["-q", "-p", script], folder)).returncode:
        raise RuntimeError(f"Yosys failed: {done.stdout}{done.stderr}")


@dataclass(frozen=True)
class Size:
    cells: int
    rams: int
    dsps: int
    mhz: float


def place_alone(component: Any, *, device: str = "up5k", package: str = "sg48", dsp: bool = False) -> Size:
    """Export a component, synthesise it with `synth_ice40` and place it with nothing else on the chip."""
    from heartwire.boards.toolchain import USE_LARGE_RAMS, fastest_mhz, run_tool
    from heartwire.hdl.export import to_verilog

    large = f"{USE_LARGE_RAMS}; synth_ice40 -dsp" if dsp else "synth_ice40"
    synthesis = f"read_verilog top.v; {large} -top top -json top.json"
    placement = [f"--{device}", "--package", package, "--json", "top.json", "--report", "report.json"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "top.v").write_text(to_verilog(component, "top"), encoding="utf-8")

        def place(extra: str) -> subprocess.CompletedProcess[str]:
            done = run_tool("yosys", ["-q", "-p", synthesis + extra], folder)
            return (
                done
                if done.returncode
                else run_tool("nextpnr-ice40", [*placement, "--timing-allow-fail"], folder)
            )

        if place("").returncode:
            # More ports than the package has pins: keep the outputs and the stream inside.
            done = place("; delete -port top/o:* top/i:i_*; write_json top.json")
            if done.returncode:
                sys.exit(done.stderr)
        report = json.loads((folder / "report.json").read_text())
    used = {kind: numbers["used"] for kind, numbers in report["utilization"].items()}
    mhz = fastest_mhz(report)
    return Size(used["ICESTORM_LC"], used.get("ICESTORM_RAM", 0), used.get("ICESTORM_DSP", 0), mhz)
