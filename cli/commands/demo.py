"""`heartwire demo`."""

from pathlib import Path
from typing import Any

import click

from .. import flags, live_page
from ..live import LiveLine
from .simulate import describe


@click.command("demo")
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
@flags.engine
@flags.no_report
@flags.force
def command(
    output: Path, report: bool, live: bool, no_browser: bool, scope_port: int | None, **options: Any
) -> None:
    """Send a synthetic heartbeat through the heart-sound link.

    With --live it is `emulate pcg` and `record --scope` in one. The first line of output is the page's
    address, and the page's stop button or Ctrl-C ends it.

    \b
    Example:
      heartwire demo -o demo
      heartwire demo --live
    """
    from ...systems import demo

    with live_page.opened(live, "--live", no_browser, scope_port) as scope:
        if scope:
            result = demo(output, scope=scope, report=report, on_status=LiveLine().show, **options)
            click.echo(f"{result.headline}; results in {output}")
        else:
            click.echo(describe(demo(output, report=report, **options)))
    if report:
        click.echo(f"Open {output / 'report.html'}")
