"""Where a command's results go when -o is absent: under a name made from its input and its own name."""

import datetime
from collections.abc import Callable
from pathlib import Path

import click


def or_default(suffix: str = "") -> Callable[[click.Context, click.Parameter, Path | None], Path]:
    """The callback of -o. Click reads an absent option after the arguments, so the inputs are known."""

    def callback(context: click.Context, _: click.Parameter, given: Path | None) -> Path:
        return Path(_default_name(context) + suffix) if given is None else given

    return callback


def _default_name(context: click.Context) -> str:
    """`heart-analyze` for the input heart.wav. With no input, each run gets the date and time."""
    command = context.command.name
    inputs = _inputs(context)
    if not inputs:
        return f"{command}-{datetime.datetime.now():%Y-%m-%d-%H%M%S}"
    stem = inputs[0].absolute().stem if len(inputs) == 1 else ""
    return f"{stem.strip('.') or 'heartwire'}-{command}"


def _inputs(context: click.Context) -> list[Path]:
    inputs: list[Path] = []
    for parameter in context.command.params:
        if isinstance(parameter, click.Argument) and isinstance(parameter.type, click.Path):
            value = context.params.get(parameter.name or "")
            values = value if isinstance(value, tuple) else [value]
            inputs += [path for path in values if isinstance(path, Path)]
    return inputs
