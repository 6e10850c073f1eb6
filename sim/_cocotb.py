"""One run of a cocotb module: building the Verilog, checking its ports, simulating, reading the results."""

import contextlib
import functools
import json
import logging
import os
import re
import shlex
import signal
import subprocess
import threading
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TextIO
from xml.etree import ElementTree

from ..support.errors import InputError, ToolError
from ..support.parameters import check_choice, counted, listed
from ..support.progress import log, notice, progress, slow_notice
from . import tools

SIMULATORS = ("icarus", "verilator")
#: How long the tests may run. testbench/_length.py says what each means.
LENGTHS = ("short", "default", "long")
LOG = "testbench.log"
RESULTS = "results.xml"
WAVES = "waves.fst"
#: A clock period that any netlist's cells keep up with. Tests of a converter's timing choose their own.
SLOW_PERIOD_NS = 100
#: Whether each port is an input, and its width.
Ports = Mapping[str, tuple[bool, int]]

# The testbenches keep time in picoseconds, whatever the design's own timescale.
_ICARUS_HELPER = "`timescale 1ns / 1ps\nmodule heartwire_helper;\n{}endmodule\n"
_ICARUS_DUMP = '  initial begin\n    $dumpfile("{}");\n    $dumpvars(0, {});\n  end\n'


@dataclass(frozen=True)
class Outcome:
    """One test's result.

    Args:
        name: The name of the cocotb test.
        status: "passed", "failed" or "skipped".
        message: Why it failed. For a wrong pin: the first clock that differs, the pin, and both values.
        end_ns: When it ended, on the waveform's time axis.
    """

    name: str
    status: str
    message: str = ""
    end_ns: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Run:
    """The cocotb `module` on the module `top` of `sources`."""

    sources: Sequence[Path]
    top: str
    module: str
    simulator: str
    parameters: Mapping[str, Any]
    only: str | None = None
    #: One of `LENGTHS`; or None to leave the choice to HEARTWIRE_LENGTH in the environment.
    length: str | None = None
    waves: bool = False
    #: Whether Icarus applies the delays in cells' `specify` blocks.
    delays: bool = False
    #: What the top module's ports must be, if that is known.
    ports: Ports | None = None
    defines: Sequence[str] = ()
    #: Further options for the simulator's compiler.
    arguments: Sequence[str] = ()
    environment: Mapping[str, str] = field(default_factory=dict)

    def execute(self, folder: Path) -> list[Outcome]:
        """Run in `folder`, and leave `LOG`, `RESULTS` and perhaps `WAVES` there.

        Raises `InputError` if the Verilog does not compile or has other ports, and `ToolError` if a tool is
        missing or stops short.
        """
        check_choice("simulator", self.simulator, SIMULATORS)
        (translate, *make, simulate), environment = self._commands(folder)
        with (folder / LOG).open("w", encoding="utf-8") as record:
            call = functools.partial(_output_lines, folder=folder, environment=environment, record=record)
            with _reported(InputError, f"{self.simulator} cannot compile the Verilog") as lines:
                lines += call(translate)
            if self.ports is not None:
                _check_ports(self.top, self.ports, self._compiled_ports(folder))
            for command in make:
                with (
                    _reported(ToolError, "Verilator's build failed") as lines,
                    slow_notice("Verilator is building"),
                ):
                    lines += call(command)
            with (
                _reported(ToolError, "the simulation stopped short") as lines,
                progress(None, "Testing:", "done") as bar,
            ):
                for line in call(simulate):
                    lines.append(line)
                    started = re.search(r"running \S+ \((\d+)/\d+\)$", line)
                    if started:
                        bar.update(int(started[1]) - 1 - bar.n)
                if not (folder / RESULTS).exists():
                    raise subprocess.CalledProcessError(0, simulate)
        return list(_outcomes(folder / RESULTS))

    def _commands(self, folder: Path) -> tuple[list[list[str]], dict[str, str]]:
        """cocotb-test knows each simulator's commands. They are run here, where their output can be read."""
        try:
            from cocotb_test.simulator import Icarus, Verilator
        except ImportError:
            raise ToolError(f"cocotb was not found; {tools.COCOTB_CURE}") from None
        sources = [str(path) for path in self.sources]
        options: dict[str, Any] = {
            "toplevel": self.top,
            "module": self.module,
            "sim_build": str(folder),
            "timescale": "1ns/1ps",
            "testcase": self.only,
            "seed": 1,
            "waves": False,
            "defines": list(self.defines),
            "includes": sorted({str(path.parent) for path in self.sources}),
        }
        if self.simulator == "icarus":
            tools.icarus()
            helper = folder / "heartwire_helper.v"
            dump = _ICARUS_DUMP.format(WAVES, self.top) if self.waves else ""
            helper.write_text(_ICARUS_HELPER.format(dump))
            sources.append(str(helper))
            options["compile_args"] = ["-s", helper.stem, "-Ttyp"]
            if self.delays:
                options["compile_args"].append("-gspecify")
            options["plus_args"] = ["-fst" if self.waves else "-none"]
            options["sim_args"] = ["-n"]
        else:
            options["compile_args"] = [
                "-Wno-fatal",
                "-Wno-lint",
                "-Wno-style",
                "--no-timing",
                "--timescale-override",
                "/1ps",
            ]
            options["make_args"] = tools.verilator_make_arguments("-O0")
            if self.waves:
                tools.check_fst_headers()
                options["compile_args"] += ["--trace-fst"]
                options["plus_args"] = ["--trace", "--trace-file", WAVES]
        options["compile_args"] += self.arguments
        with _left_as_found():
            if self.simulator == "verilator":
                verilator_folder = Path(tools.cocotb_verilator()).parent
                os.environ["PATH"] = f"{verilator_folder}{os.pathsep}{os.environ['PATH']}"
            runner_class = Icarus if self.simulator == "icarus" else Verilator
            runner = runner_class(verilog_sources=sources, **options)
            # `set_env` lays this process's environment over the runner's own settings, which must win.
            runner_settings = dict(runner.env)
            runner.set_env()
            commands = runner.build_command()
        environment = {
            "COCOTB_RESULTS_FILE": str(folder / RESULTS),
            "COCOTB_ANSI_OUTPUT": "0",
            "PYTHONUNBUFFERED": "1",
            "PYTHONIOENCODING": "utf-8",
            # Left to itself, cocotb has pytest rewrite every module that it imports, SciPy included.
            "COCOTB_REWRITE_ASSERTION_FILES": f"{self.module.rpartition('.')[2]}.py",
            "HEARTWIRE_PARAMETERS": json.dumps(dict(self.parameters)),
        }
        if self.length is not None:
            environment["HEARTWIRE_LENGTH"] = self.length
        if self.delays:
            environment["HEARTWIRE_PERIOD_NS"] = str(SLOW_PERIOD_NS)
        return commands, runner.env | runner_settings | environment | dict(self.environment)

    def _compiled_ports(self, folder: Path) -> Ports:
        """As the simulator understood them, which holds for any style of Verilog."""
        if self.simulator == "verilator":
            found = re.findall(r"VL_(IN|OUT)(?:\d*|W)\(&?(\w+),(\d+),(\d+)", (folder / "Vtop.h").read_text())
            return {name: (way == "IN", int(high) - int(low) + 1) for way, name, high, low in found}
        program = (folder / f"{self.top}.vvp").read_text(errors="replace")
        scope = re.search(rf'\.scope module, "{self.top}" "{self.top}" \d+ \d+;\n((?: .*\n)*)', program)
        found = re.findall(r'\.port_info \d+ /(INPUT|OUTPUT) (\d+) "(.*)"', scope[1] if scope else "")
        return {name: (way == "INPUT", int(width)) for way, width, name in found}


def _output_lines(
    command: list[str], *, folder: Path, environment: Mapping[str, str], record: TextIO
) -> Iterator[str]:
    """Run a tool, and give each line that it prints as it comes. The lines go to `record` too."""
    log.debug(f"Running {shlex.join(command)}")
    with subprocess.Popen(
        command,
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    ) as tool:
        try:
            for line in tool.stdout or ():
                record.write(line)
                log.debug(line.rstrip())
                yield line.strip()
        except BaseException:
            tool.kill()
            raise
    if tool.returncode:
        raise subprocess.CalledProcessError(tool.returncode, command)


@contextlib.contextmanager
def _left_as_found() -> Iterator[None]:
    """cocotb-test installs signal handlers, a log handler and a warnings filter, and leaves them."""
    is_main = threading.current_thread() is threading.main_thread()
    signals = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM) if is_main}
    handlers = list(logging.root.handlers)
    path = os.environ.get("PATH", "")
    try:
        with warnings.catch_warnings():
            yield
    finally:
        logging.root.handlers[:] = handlers
        os.environ["PATH"] = path
        for number, handler in signals.items():
            signal.signal(number, handler)


@contextlib.contextmanager
def _reported(kind: type[Exception], what: str) -> Iterator[list[str]]:
    """Turn a tool's failure into one line: the one that most likely names the cause, of those gathered."""
    lines: list[str] = []
    try:
        yield lines
    except subprocess.CalledProcessError:
        causes = [line for line in lines if re.search(r"(?i)error\b|fatal|sorry", line)] or lines[-1:]
        cause = re.sub(r"\s+", " ", causes[0]) if causes else "it said nothing"
        if re.search("Unknown module type|Cannot find file containing module", cause):
            cause += "; a netlist needs its cells' models as a further file"
        raise kind(f"{what}: {cause}") from None


def _check_ports(top: str, wanted: Ports, found: Ports) -> None:
    def described(port: tuple[bool, int]) -> str:
        is_input, width = port
        return f"{'an input' if is_input else 'an output'} of {counted(width, 'bit')}"

    faults = []
    for name, port in wanted.items():
        if name not in found:
            faults.append(f"{name} is missing")
        elif found[name] != port:
            faults.append(f"{name} is {described(found[name])}, not {described(port)}")
    extra = {name: is_input for name, (is_input, _) in found.items() if name not in wanted}
    faults += [f"the core has no input {name}" for name, is_input in extra.items() if is_input]
    if faults:
        raise InputError(
            f"the ports of {top} are not those of the core with these parameters: {'; '.join(faults)}"
        )
    if extra:
        notice(f"The testbench does not look at {listed(extra, 'and')}")


def _outcomes(results: Path) -> Iterator[Outcome]:
    for case in ElementTree.parse(results).iter("testcase"):
        details = {item.get("name"): item.get("value", "") for item in case.iter("property")}
        name = case.attrib["name"]
        end_ns = float(details.get("sim_time_stop") or 0)
        faults = [*case.iter("failure"), *case.iter("error")]
        if faults:
            kind = faults[0].get("type", "")
            message = faults[0].get("message", "").strip().partition("\n")[0]
            if not message or kind not in ("", "AssertionError"):
                message = f"{kind}: {message}".strip(": ")
            yield Outcome(name, "failed", message, end_ns)
        else:
            yield Outcome(name, "passed" if case.find("skipped") is None else "skipped", "", end_ns)
