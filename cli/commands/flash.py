"""`heartwire flash`."""

from typing import Any

import click

from .. import building


@click.command("flash")
@building.options
def command(**options: Any) -> None:
    """Write a design into a board's flash, building it first if needed.

    \b
    Example:
      heartwire flash selftest --board icebreaker
    """
    from ...boards import flash
    from ...model.transport.packet import BAUD_RATES

    built = flash(**options)
    building.show(built)
    click.echo(f"\nFlashed {built.board}.")
    if "log_hours" in built.summary:
        click.echo("Next: unplug USB, and record from a battery. Then: heartwire download")
    if built.baud:
        baud = "" if built.baud in BAUD_RATES else f" --baud {built.baud:.0f}"
        click.echo(f"Next: heartwire record{baud} -o recording")
