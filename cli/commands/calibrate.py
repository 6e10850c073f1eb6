"""`heartwire calibrate`."""

import cmath
import math
from pathlib import Path
from typing import Any

import click

from .. import flags, mapping
from ..printing import print_table


@click.command("calibrate")
@click.argument("path", metavar="INPUT", type=click.Path(path_type=Path))
@flags.output_file(".json")
@click.option(
    "--tone",
    "tone_hz",
    type=float,
    metavar="HZ",
    help="The tone's frequency. Default: the strongest in the recording.",
)
@mapping.geometry
@flags.rate
@flags.dialect
@flags.force
def command(path: Path, output: Path, **options: Any) -> None:
    """Measure the array's gains and phases from a far tone.

    Record a steady tone, such as 500 Hz, from a metre or more straight in front of the array.

    \b
    Example:
      heartwire calibrate tone.wav -o calibration.json
    """
    from ...host.jobs import calibrate_file

    calibration = calibrate_file(path, output, **options)
    rows = [("Channel", "Gain", "Phase", "State")]
    for channel, (gain, state) in enumerate(zip(calibration.gains, calibration.states, strict=True)):
        rows.append((str(channel), f"{abs(gain):.4f}", f"{math.degrees(cmath.phase(gain)):+.2f}°", state))
    print_table(rows)
    click.echo(
        f"\nA tone at {calibration.tone_hz:g} Hz, measured relative to channel {calibration.reference}; "
        f"wrote {output}"
    )
    faulty = [f"channel {n} is {state}" for n, state in enumerate(calibration.states) if state != "ok"]
    if faulty:
        click.echo(f"`locate` will leave out what does not work: {', '.join(faulty)}")
