"""What `build` and `flash` share: their options, and how a build is shown."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from ..support.parameters import spelt_as_in
from . import flags
from .printing import print_table

if TYPE_CHECKING:
    from ..boards import Build


def _list(ctx: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted:
        from ..boards import board_names
        from ..hdl.systems import DESIGNS

        print_table([("Design", ""), *((design.name, design.summary) for design in DESIGNS.values())])
        click.echo(f"\nBoards: {', '.join(board_names())}, or a .toml file of your own")
        ctx.exit()


def _design(ctx: click.Context, _: click.Parameter, name: str) -> str:
    if ctx.resilient_parsing:
        return name  # the shell is completing a word, and should not wait for the imports
    from ..hdl.systems import DESIGNS

    return spelt_as_in(DESIGNS, name)


board = click.option(
    "--board", required=True, metavar="NAME|FILE", help="A board's name, or a .toml file that describes one."
)
options = flags.together(
    click.argument("design", callback=_design),
    board,
    click.option(
        "-o",
        "--output",
        metavar="DIR",
        type=click.Path(path_type=Path),
        help="Folder for the results. Default: build/DESIGN-BOARD.",
    ),
    flags.settings,
    click.option(
        "--pin",
        "pins",
        multiple=True,
        metavar="SIGNAL=PIN",
        callback=flags.named_values,
        help="Move a signal to a package pin. May be repeated.",
    ),
    click.option("--oscillator", is_flag=True, help="Run a sensor from the UP5K's own oscillator."),
    click.option(
        "--clock-hz",
        type=float,
        metavar="HZ",
        help="The clock on the clock pin, if it is not the board's usual one.",
    ),
    click.option(
        "--design-hz",
        type=float,
        metavar="HZ",
        help="The design's clock, made by a PLL or a divider. Default: the pin's clock, or 12 MHz.",
    ),
    click.option(
        "--baud",
        type=float,
        metavar="N",
        help="The serial rate. Default: chosen to suit the design and the board.",
    ),
    click.option(
        "--list",
        is_flag=True,
        is_eager=True,
        expose_value=False,
        callback=_list,
        help="List the designs and the boards.",
    ),
    flags.force,
)


def show(built: "Build") -> None:
    figures = built.summary
    cells = f"{figures['logic_cells']:,} of {figures['logic_cells_available']:,} logic cells"
    clock = f"{built.clock_hz / 1e6:g} MHz"
    if figures.get("clock_from"):
        clock += f" from {figures['clock_from']}"
    serial = f"; {built.baud:,.0f} baud" if built.baud else ""
    click.echo(f"{built.bitstream}: {figures['design']} for {built.board}")
    click.echo(f"{cells}, {figures['block_rams']} block RAMs")
    click.echo(f"Runs at {clock}; timing allows up to {figures['fmax_mhz']:.1f} MHz{serial}\n")
    print_table([("Signal", "Direction", "FPGA pin", "Where", "Wire to"), *built.wires])
    click.echo(f"\n{built.bitstream.with_name('wiring.svg')} shows these wires, and the power.")
    for note in built.notes:
        click.echo(f"\n{note}")
