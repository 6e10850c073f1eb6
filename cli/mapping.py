"""The options of a search, which `locate` and `simulate array` share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from . import flags


def _parse_depths(ctx: click.Context, option: click.Parameter, text: str | None) -> tuple[float, ...] | None:
    try:
        return None if text is None else tuple(map(float, text.split(":", 1)))
    except ValueError:
        raise click.BadParameter(
            f"{text!r} is not a depth in millimetres, such as 50, or a range such as 20:80"
        ) from None


_FILE = click.Path(path_type=Path)
geometry = click.option(
    "--geometry",
    type=_FILE,
    metavar="FILE",
    help="Another array: x, y and perhaps z in mm, a row for each channel.",
)
options: Callable[..., Any] = flags.together(
    click.option(
        "--band",
        "band_hz",
        type=float,
        nargs=2,
        metavar="LO HI",
        help="The band to map, in Hz. Default: 80 1000.",
    ),
    click.option(
        "--depth",
        "depth_mm",
        callback=_parse_depths,
        metavar="MM[:MM]",
        help="The depth of the plane to map, or the two depths that bound a volume. Default: 50.",
    ),
    click.option(
        "--speed",
        type=float,
        metavar="M/S",
        help="The speed of sound; in air it is 343. Default: 1530, as in tissue.",
    ),
    click.option(
        "--loss", type=float, metavar="NP/M", help="The medium's loss, in nepers per metre. Default: none."
    ),
    click.option("--sources", type=int, metavar="N", help="How many sources there are. Default: estimated."),
    click.option("--calibration", type=_FILE, metavar="FILE", help="A file from `heartwire calibrate`."),
)
