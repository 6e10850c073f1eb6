"""`heartwire record`."""

from pathlib import Path
from typing import Any

import click

from .. import flags, live_page, mapping
from ..live import LiveLine

_POSITIVE = click.FloatRange(min=0, min_open=True)
_PAGE_OPTIONS = ("no_browser", "scope_port", "band_hz", "depth_mm", "speed", "loss", "sources", "calibration")


@click.command("record")
@click.argument("port", required=False)
@flags.output_folder
@click.option(
    "--baud", type=_POSITIVE, metavar="N", help="The serial rate. By default the usual ones are tried."
)
@click.option("--duration", type=_POSITIVE, metavar="S", help="Seconds to record. Default: until Ctrl-C.")
@click.option(
    "--wait",
    type=_POSITIVE,
    default=600.0,
    metavar="S",
    help="Seconds to wait for a receiver that goes silent.",
)
@click.option("--scope", "live", is_flag=True, help="Show the recording live in a browser.")
@live_page.options
@mapping.options
@flags.no_analysis
@flags.no_report
@flags.force
def command(port: str | None, output: Path, live: bool, **options: Any) -> None:
    """Record from a receiver on a serial port.

    With no PORT, the USB serial ports are searched. The bytes go to capture.bin as they come, and
    `heartwire decode` rebuilds the recording from that after any mishap. Ctrl-C ends the recording.

    With --scope, the first line of output is the address of a page on which to see it, hear it and mark
    it. The options from --band to --calibration say where an array's live map looks, as for `locate`.

    \b
    Example:
      heartwire record /dev/ttyUSB1 --duration 60 -o recording
      heartwire record --scope -o recording
    """
    from ...systems import record

    page = {name: options.pop(name) for name in _PAGE_OPTIONS}
    with live_page.opened(live, "--scope", **page) as scope:
        result = record(port, output=output, on_status=LiveLine().show, scope=scope, **options)
        click.echo(f"{result.headline}; results in {output}")
