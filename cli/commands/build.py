"""`heartwire build`."""

from typing import Any

import click

from .. import building


@click.command("build")
@building.options
def command(**options: Any) -> None:
    """Make a bitstream for a board, and print its wiring.

    An earlier build of the same design is replaced without --force.

    \b
    Example:
      heartwire build selftest --board icebreaker -o selftest
    """
    from ...boards import build

    building.show(build(**options))
