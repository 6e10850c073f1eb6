"""`heartwire denoise`."""

from pathlib import Path
from typing import Any

import click

from .. import flags


@click.command("denoise")
@click.argument("recording", metavar="INPUT", type=click.Path(path_type=Path))
@flags.output_file(".wav")
@click.option(
    "--method",
    default="auto",
    show_default=True,
    metavar="M",
    help="auto for heart sounds, cancel for lung and other sounds, live for the causal method, "
    "or a published method: subtract, lms, rls, spectral, wavelet or issc.",
)
@click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="NAME=VALUE",
    callback=flags.named_values,
    help="Set a published method's constant, or published=1 for the thesis's exact algorithm.",
)
@flags.channel
@flags.rate
@flags.dialect
@flags.force
def command(recording: Path, output: Path, method: str, settings: dict[str, str], **options: Any) -> None:
    """Take ambient noise and hum out of heart sounds.

    Writes the chest channel as 32-bit float WAV, of the same rate, length and scale, and not delayed.
    A second channel is used as the ambient microphone.

    \b
    Example:
      heartwire denoise recording.wav -o clean.wav
    """
    from ...host.denoising import METHODS, read_settings
    from ...host.jobs import denoise_file

    if method in METHODS:
        options |= read_settings(method, settings)
    with denoise_file(recording, output, method=method, **options) as cleaned:
        click.echo(
            f"Wrote {output}: {cleaned.duration:,.1f} s at {cleaned.rate:,.10g} Hz, cleaned by {method}"
        )
