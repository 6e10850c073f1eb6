"""`heartwire demo`."""

from pathlib import Path
from typing import Any

import click

from .. import flags, live_page
from ..live import LiveLine
from .simulate import describe

_FOR_A_FILE = {"channels": "--channel", "rate": "--rate", "separator": "--separator", "decimal": "--decimal"}


@click.command("demo")
@click.argument("input", required=False, type=click.Path(path_type=Path))
@click.option(
    "-o",
    "--output",
    default="heartwire-demo",
    metavar="DIR",
    type=click.Path(path_type=Path),
    help="Folder for the results.",
)
@click.option("--live", is_flag=True, help="Play it on a virtual board, and show it live in a browser.")
@live_page.options
@click.option(
    "--engine",
    type=click.Choice(["cxxrtl", "icarus", "verilator", "model"]),
    help="What runs the gateware. Default: cxxrtl, or the golden model with --live or with no C++ compiler.",
)
@flags.channel
@flags.rate
@flags.dialect
@flags.no_report
@flags.force
def command(
    output: Path, report: bool, live: bool, no_browser: bool, scope_port: int | None, **options: Any
) -> None:
    """Send a heartbeat through a sensor and a noisy radio link.

    The heartbeat is synthetic, unless INPUT is a recording of heart sounds or an ECG.

    With --live it is `emulate` and `record --scope` in one. The first line of output is the page's
    address, and the page's Stop button or Ctrl-C ends it.

    \b
    Example:
      heartwire demo -o demo
      heartwire demo --live
      heartwire demo --live recording.wav
    """
    from ...systems import demo

    if options["input"] is None:
        for name, flag in _FOR_A_FILE.items():
            if options.pop(name) not in (None, ()):
                raise click.UsageError(f"{flag} says how to read a file, so it takes an INPUT")
    with live_page.opened(live, "--live", no_browser, scope_port) as scope:
        if scope:
            result = demo(output, scope=scope, report=report, on_status=LiveLine().show, **options)
            click.echo(f"{result.headline}; results in {output}")
        else:
            click.echo(describe(demo(output, report=report, **options)))
        if report:
            click.echo(f"Open {output / 'report.html'}")
