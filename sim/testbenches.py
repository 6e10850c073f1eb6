"""Each core's own testbench: running it on an export or the user's Verilog, and saving it for elsewhere."""

import io
import json
import math
import re
import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from vcd.gtkw import GTKWSave

from ..support.errors import InputError, ParameterError
from ..support.outputs import check_folder, holds_only_results, staged_folder, write_files, write_summary
from ..support.parameters import check_choice
from ._cocotb import LENGTHS, LOG, RESULTS, SIMULATORS, WAVES, Outcome, Run
from ._standalone import templates, testbench_files
from ._subject import Subject, find_subject

__all__ = ["Outcome", "Verdict", "check_core", "write_testbench"]

#: The period of the testbenches' clock, unless a test sets its own.
_USUAL_PERIOD_PS = 10_000


@dataclass(frozen=True)
class Verdict:
    """What `check_core` found.

    Args:
        tests: Each test's result.
        parameters: Every parameter of the core, as the testbench took it.
        layout: GTKWave's layout, which names the waveform beside it; None without `waves`.
    """

    tests: list[Outcome]
    parameters: dict[str, Any]
    layout: Path | None = None

    @property
    def failures(self) -> list[Outcome]:
        """The tests that failed."""
        return [test for test in self.tests if test.status == "failed"]


def check_core(
    core: str,
    *,
    simulator: str = "icarus",
    verilog: Sequence[str | Path] = (),
    top: str | None = None,
    asic: bool = False,
    random_power_up: bool = False,
    delays: bool = False,
    only: str | None = None,
    length: str = "default",
    waves: bool = False,
    output: str | Path | None = None,
    force: bool = False,
    **parameters: Any,
) -> Verdict:
    """Run the cocotb testbench of `core`. A test that fails is in the result, and raises nothing.

    Args:
        core: The core's name.
        simulator: "icarus" or "verilator".
        verilog: Files to test in place of an export: an edited one, or a netlist and its cells' models.
        top: The module to test, where it does not have the core's name.
        asic: Whether to test the export that has no initial values. Icarus then starts it from X.
        random_power_up: Whether each test starts with random values in every register and RAM.
        delays: Whether Icarus applies the cells' delays. The clock is then 10 MHz, unless a test sets it.
        only: A regular expression that picks tests by name.
        length: "default" takes up to about a minute. "short" takes seconds, and reaches no long timer or
            count. "long" runs the random tests for ten times as long as the default does.
        waves: Whether to save an FST waveform and a GTKWave layout in `output`.
        output: A folder for the log, the results and the export.
        force: Whether to replace other files there. An earlier run's own always may be.
        parameters: The core's. Those left out come from the header of `verilog`, or are the defaults.

    Returns:
        Each test's result.

    Raises:
        ParameterError: The core, a parameter or an option is impossible.
        InputError: The Verilog does not compile, or its ports are not the core's.
        ToolError: The simulator or cocotb is missing.

    Example:
        >>> from heartwire.sim.testbenches import check_core
        >>> verdict = check_core("manchester_encoder", clocks_per_bit=4)
        >>> len(verdict.tests), verdict.failures
        (4, [])
    """
    check_choice("simulator", simulator, SIMULATORS)
    check_choice("length", length, LENGTHS)
    if delays and simulator != "icarus":
        raise ParameterError("only Icarus simulates delays")
    if waves and output is None:
        raise ParameterError("waves need an output folder")
    try:
        re.compile(only or "")
    except re.error as error:
        raise ParameterError(f"{only!r} is not a regular expression: {error}") from None
    subject = find_subject(core, verilog, top, asic, parameters)
    environment = {}
    if random_power_up:
        if not subject.state():
            raise InputError(f"{subject.top} declares no register of its own to give a random value")
        environment["HEARTWIRE_RANDOM_STATE"] = json.dumps(subject.state())

    export = f"{subject.top}.v"
    waveform = f"{subject.top}.fst"
    layout = f"{subject.top}.gtkw"
    writes = [LOG, RESULTS]
    if not subject.files:
        writes.append(export)
    if waves:
        writes += [waveform, layout]
    if output is not None:
        force = force or holds_only_results(Path(output), writes, made_by="testbench")
        check_folder(Path(output), force=force, inputs=subject.files, writes=writes)
    with tempfile.TemporaryDirectory(prefix="heartwire-") as name:
        folder = Path(name)
        (folder / export).write_text(subject.text, encoding="utf-8")
        tests = Run(
            sources=subject.files or [folder / export],
            top=subject.top,
            module=f"heartwire.testbench.{core}",
            simulator=simulator,
            parameters=subject.parameters,
            only=only,
            length=length,
            waves=waves,
            delays=delays,
            ports=subject.ports,
            defines=subject.defines,
            environment=environment,
        ).execute(folder)
        if all(test.status == "skipped" for test in tests):
            raise ParameterError(f"no test of {core} matches {only!r}")
        saved_layout = Path(output, layout) if output is not None and waves else None
        verdict = Verdict(tests, subject.parameters, saved_layout)
        if waves:
            (folder / WAVES).replace(folder / waveform)
            view = _first_view(verdict, (folder / LOG).read_text(encoding="utf-8"))
            (folder / layout).write_text(_layout(subject, waveform, *view), encoding="utf-8")
        if output is not None:
            with staged_folder(Path(output), force=force, inputs=subject.files, writes=writes) as staged:
                for file in writes:
                    shutil.move(folder / file, staged / file)
                summary = {
                    "made_by": "testbench",
                    "core": core,
                    "simulator": simulator,
                    "length": length,
                    "parameters": subject.parameters,
                    "tests": [asdict(test) for test in tests],
                }
                write_summary(staged, summary)
    return verdict


def write_testbench(
    core: str,
    folder: str | Path,
    *,
    verilog: Sequence[str | Path] = (),
    top: str | None = None,
    asic: bool = False,
    delays: bool = False,
    force: bool = False,
    **parameters: Any,
) -> None:
    """Save a core's testbench as a folder that runs without Heartwire.

    The folder holds the Verilog, the golden models and an ordinary cocotb Makefile.

    Args:
        core, verilog, top, asic, delays, parameters: As for `check_core`.
        folder: The folder to write.
        force: Whether to change files that are already there.

    Raises:
        ParameterError: The core or a parameter is impossible.
        InputError: The Verilog cannot be used.
        HeartwireError: The folder holds files that may not be replaced.
    """
    subject = find_subject(core, verilog, top, asic, parameters)
    sources = {
        re.sub(r"[^\w.-]", "_", path.name, flags=re.ASCII): path.read_bytes() for path in subject.files
    }
    if len(sources) < len(subject.files):
        raise InputError("two of the Verilog files have the same name")
    sources = sources or {f"{subject.top}.v": subject.text.encode()}
    makefile = templates().get_template("standalone/Makefile.j2")
    texts = {
        "Makefile": makefile.render(
            core=core, top=subject.top, sources=sources, defines=subject.defines, delays=delays
        ),
        f"{subject.top}.gtkw": _layout(subject, f"sim_build/icarus/{subject.top}.fst"),
    }
    files = testbench_files(core, f"test_{core}", subject.parameters, slow=delays)
    files |= sources | {name: text.encode() for name, text in texts.items()}
    write_files(Path(folder), files, force=force, inputs=subject.files)


def _first_view(verdict: Verdict, log: str) -> tuple[int, int | None]:
    """The clock's period and the time of the first failure, in picoseconds; or the first test's period."""
    failure = next(iter(verdict.failures), None)
    marker_ps = None
    if failure:
        log = log.partition(f"{failure.name} (")[2]
        # A test may end after the wrong pin that it names, which was read 1 ps before a rising edge.
        named = re.search(r"after reset \(([\d,]+) ns\)", failure.message)
        marker_ps = 1000 * int(named[1].replace(",", "")) - 1 if named else round(1000 * failure.end_ns)
    period = re.search(r"period is (\d+) ps", log)
    return int(period[1]) if period else _USUAL_PERIOD_PS, marker_ps


def _layout(
    subject: Subject, waveform: str, period_ps: int = _USUAL_PERIOD_PS, marker_ps: int | None = None
) -> str:
    """GTKWave's view of the ports and then the registers, about forty clocks wide."""
    widths = {name: bits for bits, name in re.findall(r"\breg\s+(?:(\[\d+:\d+\])\s*)?(\w+);", subject.text)}
    ports = {name: f"[{width - 1}:0]" if width > 1 else "" for name, (_, width) in subject.ports.items()}
    groups = {
        "Inputs": {name: bits for name, bits in ports.items() if subject.ports[name][0]},
        "Outputs": {name: bits for name, bits in ports.items() if not subject.ports[name][0]},
        "Registers": {name: widths[name] for name in subject.state() if name in widths and name not in ports},
    }
    text = io.StringIO()
    save = GTKWSave(text)
    save.dumpfile(waveform, abspath=False)
    save.size(1400, 800)
    save.sst_expanded(False)
    save.signals_width(280)
    save.timestart(max((marker_ps or 0) - 30 * period_ps, 0))
    # At a zoom of -z, a pixel is 2**z / 200 of the waveform's time steps. A clock gets 25 pixels.
    save.zoom_markers(zoom=-math.log2(200 * period_ps / 25), marker=marker_ps or -1)
    for title, signals in groups.items():
        if signals:
            with save.group(title, closed=title == "Registers" and len(signals) > 24):
                for name, bits in signals.items():
                    radix = "signed" if name in subject.signed else "hex"
                    save.trace(f"{subject.top}.{name}{bits}", datafmt=radix)
    return text.getvalue()
