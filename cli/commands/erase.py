"""`heartwire erase`."""

from pathlib import Path

import click

from .. import building


@click.command("erase")
@click.argument("downloaded", type=click.Path(path_type=Path))
@building.board
def command(downloaded: Path, board: str) -> None:
    """Empty a logger's flash, once it has been downloaded.

    DOWNLOADED is the folder that `heartwire download` wrote. Nothing is erased unless that holds all that the
    log does. The bitstream stays.

    \b
    Example:
      heartwire erase day --board icebreaker
    """
    from ...systems import erase

    erase(board, downloaded)
    click.echo("The log is empty.")
