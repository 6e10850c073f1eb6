"""`heartwire locate`."""

from pathlib import Path
from typing import Any

import click

from .. import flags, mapping


@click.command("locate")
@click.argument("path", metavar="INPUT", type=click.Path(path_type=Path))
@flags.output_folder
@mapping.options
@mapping.geometry
@click.option(
    "--method",
    type=click.Choice(["auto", "narrow", "wide"]),
    default="auto",
    help="narrow maps the band as one; wide combines several sub-bands.",
)
@click.option(
    "--extent",
    "extent_mm",
    default=60.0,
    metavar="MM",
    help="How far the map reaches from the array's centre.",
)
@click.option(
    "--step",
    "step_mm",
    type=float,
    metavar="MM",
    help="The spacing of the map's grid. Default: 1 on a plane, and 2 in a volume.",
)
@click.option(
    "--cancel/--no-cancel",
    default=True,
    help="Take out the noise that the ambient channel hears. Default: on.",
)
@flags.rate
@flags.dialect
@flags.no_report
@flags.force
def command(path: Path, output: Path, **options: Any) -> None:
    """Map where the sounds in an array's recording come from.

    INPUT has the 16 microphones, and may then have an ambient channel and an ECG, which gives a map for
    each cardiac phase. The method has been checked only on simulated scenes.

    \b
    Example:
      heartwire locate array.wav --band 800 830 --depth 50 --speed 343 --sources 2 -o map
    """
    from ...host.jobs import locate_file

    click.echo(f"{locate_file(path, output, **options).headline()}\nResults in {output}")
