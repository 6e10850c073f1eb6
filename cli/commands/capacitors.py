"""`heartwire capacitors`."""

from pathlib import Path
from typing import Any

import click

from .. import flags


@click.command("capacitors")
@click.argument("kind", type=click.Choice(["lowpass", "highpass"]))
@click.option(
    "--family",
    type=click.Choice(["butterworth", "bessel", "bessel-phase"]),
    help="bessel is 3 dB down at the corner; bessel-phase has half its phase shift there.",
)
@click.option("--order", default=6, metavar="N", help="An even order, 2 to 16.")
@click.option("--corner", "corner_hz", type=float, metavar="HZ", help="Corner frequency.")
@click.option("--clock-hz", default=20_000.0, metavar="HZ", help="Switching frequency.")
@click.option("--spread", default=50, metavar="N", help="The largest capacitor, in units.")
@click.option(
    "--scaling",
    default="section",
    type=click.Choice(["section", "cascade"]),
    help="Make each amplifier peak at the level of its section's input, or of the filter's.",
)
@click.option(
    "--high-q", default=3.0, metavar="Q", help="Sections with this Q or more use the high-Q circuit."
)
@click.option(
    "-o",
    "--output",
    metavar="DIR",
    type=click.Path(path_type=Path),
    help="Also write summary.json and report.html here.",
)
@flags.no_report
@flags.force
def command(**options: Any) -> None:
    """Size the capacitors of a switched-capacitor filter.

    With no options it designs the published filter: a 2 kHz Butterworth low-pass, or an 80 Hz
    bessel-phase high-pass.

    \b
    Example:
      heartwire capacitors lowpass --corner 3000 --clock-hz 40000 --spread 30
    """
    from ...host.capacitor_sheet import capacitor_sheet

    sheet = capacitor_sheet(**options)
    click.echo(sheet.title)
    for heading, rows in sheet.tables.items():
        click.echo(f"\n{heading}")
        for row in rows:
            click.echo(" ".join(f"{cell:>8}" for cell in row))
    click.echo(f"\n{sheet.verdict}")
