"""Options that several commands share, so that they are spelt and behave alike."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from .default_output import or_default


def together(*decorators: Callable[..., Any]) -> Callable[..., Any]:
    """Several options as one decorator."""

    def apply(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def named_values(_: click.Context, option: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str]:
    """The callback of a repeated NAME=VALUE option."""
    values = {}
    for pair in pairs:
        name, equals, value = pair.partition("=")
        if not equals:
            raise click.UsageError(f"{option.opts[0]} takes {option.metavar}, not {pair!r}")
        values[name.strip()] = value
    return values


settings = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="NAME=VALUE",
    callback=named_values,
    help="Set a gateware parameter. May be repeated.",
)
inputs = click.argument(
    "inputs", metavar="INPUT...", nargs=-1, required=True, type=click.Path(path_type=Path)
)
output_folder = click.option(
    "-o",
    "--output",
    metavar="DIR",
    type=click.Path(path_type=Path),
    callback=or_default(),
    help="Folder for the results. Default: a new one, named after the input or the time.",
)


def output_file(suffix: str) -> Callable[..., Any]:
    """The option -o of a command that writes one file, whose name ends in `suffix` by default."""
    return click.option(
        "-o",
        "--output",
        metavar="FILE",
        type=click.Path(path_type=Path),
        callback=or_default(suffix),
        help="File to write. Default: a new one, named after the input.",
    )


force = click.option("--force", is_flag=True, help="Replace earlier results.")
no_report = click.option(
    "--no-report", "report", flag_value=False, default=True, show_default=False, help="Skip report.html."
)
channel = click.option(
    "--channel",
    "channels",
    multiple=True,
    metavar="NAME|N",
    help="Channel to use, by name or by number from 0. Repeat it for a second one.",
)
rate = click.option(
    "--rate", type=float, metavar="HZ", help="The sample rate of text or arrays, in place of a time column."
)
dialect = together(
    click.option(
        "--separator",
        metavar="MARK",
        help="A text table's column separator: comma, semicolon, tab, bar, space or none. Default: detected.",
    ),
    click.option(
        "--decimal", metavar="MARK", help="A text table's decimal mark: point or comma. Default: detected."
    ),
)
jobs = click.option(
    "-j",
    "--jobs",
    type=click.IntRange(1, 1024),
    metavar="N",
    help="Files to work on at once. Default: one per processor.",
)
engine = click.option(
    "--engine",
    type=click.Choice(["cxxrtl", "icarus", "verilator", "model"]),
    help="What runs the gateware; `model` runs only the golden model. Default: cxxrtl, "
    "if there is a C++ compiler.",
)
no_analysis = click.option(
    "--no-analysis",
    "analysis",
    flag_value=False,
    default=True,
    show_default=False,
    help="Stop at signal.wav: no beats, heart rate or report.",
)
