"""`heartwire decode`."""

from pathlib import Path
from typing import Any

import click

from .. import flags, logged


@click.command("decode")
@click.argument("capture", type=click.Path(path_type=Path))
@flags.output_folder
@click.option(
    "--channel", metavar="NAME|N", help="A logic analyser's channel. Default: the one that carries words."
)
@click.option("--rate", type=float, metavar="HZ", help="The sample rate, for a file that lacks it.")
@flags.dialect
@click.option(
    "--headerless",
    type=click.Choice(["little", "big"]),
    help="Read the published array's 504-byte packets, whose words have this byte order.",
)
@logged.start
@flags.no_analysis
@flags.no_report
@flags.force
def command(capture: Path, output: Path, start: Any, **options: Any) -> None:
    """Rebuild a recording from saved bytes, a logger's flash or a logic capture.

    CAPTURE is a capture.bin or the folder that holds one, or a logic analyser's capture of the radio
    line: sigrok .sr, VCD, or CSV of samples or of edges. It may also be the image of a logger's flash,
    such as a flash.bin. If that holds several recordings, each gets a folder.

    \b
    Example:
      heartwire decode result/capture.bin -o rebuilt
    """
    from ...host.storage import count_recordings
    from ...systems import decode, decode_flash, raw_file

    path = raw_file(capture)
    if count_recordings(path) > 1 or (start and isinstance(start, dict)):
        logged.show(decode_flash(path, output=output, start=start, **options))
    else:
        result = decode(capture, output=output, start=start or None, **options)
        click.echo(f"{result.headline}; results in {output}")
