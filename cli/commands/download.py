"""`heartwire download`."""

from typing import Any

import click

from .. import building, flags, logged


@click.command("download")
@building.board
@flags.output_folder
@logged.start
@flags.no_analysis
@flags.no_report
def command(**options: Any) -> None:
    """Read the recordings from a logger's flash.

    Take the electrodes off before USB goes in. The folder gets flash.bin, which is the log as it was read,
    and a folder of results for each recording. The flash is left as it is; `heartwire erase` empties it.

    \b
    Example:
      heartwire download --board icebreaker --start 2026-03-14T08:30 -o day
    """
    from ...systems import download

    logged.show(download(**options))
