"""`heartwire testbench`."""

from pathlib import Path
from typing import Any

import click

from .. import flags

_STATUS_WORDS = {"passed": "PASS", "failed": "FAIL", "skipped": "skip"}


@click.command("testbench")
@click.argument("core")
@click.option(
    "--simulator", type=click.Choice(["icarus", "verilator"]), default="icarus", help="What runs it."
)
@click.option(
    "--verilog",
    multiple=True,
    metavar="FILE",
    type=click.Path(path_type=Path),
    help="Test this Verilog, not a fresh export. Repeat it for further files, such as a netlist's cells.",
)
@click.option("--top", metavar="MODULE", help="The module to test, where it does not have the core's name.")
@flags.settings
@click.option("--asic", is_flag=True, help="Test the export that has no initial values.")
@click.option("--random-power-up", is_flag=True, help="Start each test with random registers and RAMs.")
@click.option("--delays", is_flag=True, help="Simulate the delays of a netlist's cells. Icarus only.")
@click.option("--only", metavar="PATTERN", help="Run the tests whose names match this regular expression.")
@click.option(
    "--length",
    type=click.Choice(["short", "default", "long"]),
    default="default",
    help="How long the tests run: seconds, up to a minute, or ten times that.",
)
@click.option("--waves", is_flag=True, help="Save an FST waveform and a GTKWave layout in the folder -o.")
@click.option(
    "--standalone",
    is_flag=True,
    help="Run nothing, but fill the folder -o with the testbench, the Verilog and a cocotb Makefile.",
)
@click.option(
    "-o",
    "--output",
    metavar="DIR",
    type=click.Path(path_type=Path),
    help="Folder for the log and the results.",
)
@flags.force
def command(
    core: str,
    settings: dict[str, str],
    standalone: bool,
    output: Path | None,
    simulator: str,
    random_power_up: bool,
    only: str | None,
    length: str,
    waves: bool,
    **options: Any,
) -> None:
    """Run a core's cocotb testbench against its golden model.

    It prints a line for each test, and exits with 1 if any fails. Verilog that began as an export keeps its
    parameters in its header; for any other, give them with --set.

    \b
    Examples:
      heartwire testbench manchester_decoder --waves -o decoder
      heartwire testbench cic_decimator --set order=4 --verilog netlist.v --verilog cells.v
    """
    from ...hdl.export import find_core
    from ...sim.testbenches import check_core, write_testbench
    from ...support.errors import HeartwireError
    from ...support.parameters import counted, parse_settings

    options |= parse_settings(find_core(core), settings)
    if output is None and (waves or standalone):
        raise click.UsageError("--waves and --standalone need -o")
    if standalone and output is not None:
        if waves or only or random_power_up or simulator != "icarus" or length != "default":
            raise click.UsageError(
                "--standalone runs nothing; choose the simulator, the length and waves when you run make"
            )
        write_testbench(core, output, **options)
        click.echo(f"Wrote {output}; run make there")
        return
    verdict = check_core(
        core,
        simulator=simulator,
        random_power_up=random_power_up,
        only=only,
        length=length,
        waves=waves,
        output=output,
        **options,
    )
    for test in verdict.tests:
        click.echo(f"{_STATUS_WORDS[test.status]}  {test.name}")
        if test.message:
            click.echo(f"      {test.message}")
    if verdict.layout:
        click.echo(f"Waveform: gtkwave {verdict.layout.with_suffix('.fst')} {verdict.layout}")
    ran = counted(sum(test.status != "skipped" for test in verdict.tests), "test")
    if verdict.failures:
        raise HeartwireError(f"{len(verdict.failures)} of {ran} failed under {simulator}")
    click.echo(f"{ran} passed under {simulator}")
