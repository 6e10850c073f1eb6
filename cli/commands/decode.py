"""`heartwire decode`."""

from pathlib import Path
from typing import Any

import click

from .. import flags


@click.command("decode")
@click.argument("capture", type=click.Path(path_type=Path))
@flags.output_folder
@click.option(
    "--channel", metavar="NAME|N", help="A logic analyser's channel; the one with words on it if absent."
)
@click.option("--rate", type=float, metavar="HZ", help="The sample rate, for a file that lacks it.")
@flags.dialect
@click.option(
    "--headerless",
    type=click.Choice(["little", "big"]),
    help="Read the published array's 504-byte packets, whose words have this byte order.",
)
@flags.no_analysis
@flags.no_report
@flags.force
def command(capture: Path, output: Path, **options: Any) -> None:
    """Rebuild a recording from saved bytes or a logic capture.

    CAPTURE is a capture.bin or the folder that holds one, or a logic analyser's capture of the radio
    line: sigrok .sr, VCD, or CSV of samples or of edges.

    \b
    Example:
      heartwire decode result/capture.bin -o rebuilt
    """
    from ...systems import decode

    click.echo(f"{decode(capture, output=output, **options).headline}; results in {output}")
