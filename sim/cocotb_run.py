"""Running any cocotb module on a component's exported Verilog. Needs the `cocotb` extra."""

import os
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from amaranth.lib import wiring

from ..hdl.export import cores, to_verilog
from ..support.errors import InputError
from ..support.parameters import settable
from ..support.progress import notice
from ._cocotb import LOG, WAVES, Run

__all__ = ["run_testbench", "run_testbench_on_verilog"]

#: The characters from the end of the simulator's log that go with a failure.
_LOG_TAIL = 6000


def run_testbench(
    component: wiring.Component,
    module: str,
    simulator: str,
    *,
    parameters: Mapping[str, Any] | None = None,
    only: str | None = None,
) -> list[str]:
    """Run any cocotb module on any Amaranth component.

    With `WAVES=1` in the environment, the waveform is saved in the working folder, as the top module's name
    with the suffix `.fst`.

    Args:
        component: The component, which is exported as Verilog.
        module: The name under which the cocotb module is imported.
        simulator: "icarus" or "verilator".
        parameters: Values that reach the testbench as JSON. A core's own testbench gets the defaults of those
            that are left out.
        only: A regular expression that picks tests by name.

    Returns:
        The names of the tests that ran.

    Raises:
        AssertionError: A test failed, or none ran.
        ToolError: The simulator or cocotb is missing.
    """
    name = getattr(component, "core_name", "top")
    verilog = to_verilog(component, name)
    return run_testbench_on_verilog(verilog, name, module, simulator, parameters=parameters, only=only)


def run_testbench_on_verilog(
    verilog: str,
    top: str,
    module: str,
    simulator: str,
    *,
    parameters: Mapping[str, Any] | None = None,
    only: str | None = None,
) -> list[str]:
    """Run any cocotb module on Verilog text.

    Args:
        verilog: The text.
        top: The name of its top module.
        module, simulator, parameters, only: As for `run_testbench`.

    Returns:
        The names of the tests that ran.

    Raises:
        AssertionError: A test failed, or none ran.
        ToolError: The simulator or cocotb is missing.
    """
    given = dict(parameters or {})
    waves = os.environ.get("WAVES", "0") not in ("", "0")
    package, _, core = module.rpartition(".")
    if package == "heartwire.testbench" and core in cores():
        given = {name: parameter.default for name, parameter in settable(cores()[core]).items()} | given
    with tempfile.TemporaryDirectory(prefix="heartwire-") as scratch:
        source = Path(scratch, f"{top}.v")
        source.write_text(verilog, encoding="utf-8")
        run = Run(
            sources=[source],
            top=top,
            module=module,
            simulator=simulator,
            parameters=given,
            only=only,
            waves=waves,
        )
        try:
            outcomes = run.execute(Path(scratch))
        except InputError as error:
            raise AssertionError(f"{module}: {error}") from None
        if waves:
            notice(f"Wrote {shutil.move(Path(scratch, WAVES), f'{top}.fst')}")
        failures = "".join(f"\n{test.name}: {test.message}" for test in outcomes if test.status == "failed")
        if failures:
            log = RuntimeError(Path(scratch, LOG).read_text(encoding="utf-8")[-_LOG_TAIL:])
            raise AssertionError(f"{module} failed under {simulator}:{failures}") from log
    ran = [test.name for test in outcomes if test.status == "passed"]
    if not ran:
        raise AssertionError(f"{module} under {simulator} ran no test")
    return ran
