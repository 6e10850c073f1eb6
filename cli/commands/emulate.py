"""`heartwire emulate`."""

import contextlib
from pathlib import Path
from typing import Any

import click

from ...support.progress import notice
from .. import flags, playing


@click.command("emulate")
@playing.system
@click.argument("input", required=False, type=click.Path(path_type=Path))
@flags.settings
@click.option(
    "--port", default=0, type=click.IntRange(0, 65_535), metavar="N", help="The TCP port; 0 is any free one."
)
@click.option(
    "--engine",
    type=click.Choice(["cxxrtl", "icarus", "verilator", "model"]),
    help="What runs the system. Default: the golden model, which starts at once. cxxrtl runs the gateware.",
)
@playing.options
@flags.channel
@flags.rate
@flags.dialect
def command(system: Any, input: Path | None, settings: dict[str, str], **options: Any) -> None:
    """Be a virtual board that `record` can open.

    It plays INPUT, or else a synthetic heart, through SYSTEM in a loop and in real time, until Ctrl-C.
    The first line of output is the port to give to `record`; only this computer can reach it. The board
    starts when that port is first opened. `heartwire simulate --list` shows the systems.

    \b
    Example:
      heartwire emulate pcg --port 5000 --dropout 20:3
    """
    from ...systems import emulate

    parameters = system.parameters.from_settings(settings)
    faults = playing.take_faults(options)
    with emulate(parameters, input, faults=faults, **options) as board:
        with contextlib.suppress(KeyboardInterrupt):
            click.echo(board.port)
            what = "its golden model" if board.engine == "model" else f"its gateware under {board.engine}"
            recording = f"heartwire record {board.port} --scope"
            notice(f"Emulating {system.name} with {what} until Ctrl-C. Record it with: {recording}")
            board.wait()
    board.check()
