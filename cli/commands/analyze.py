"""`heartwire analyze`."""

import functools
from pathlib import Path
from typing import Any

import click

from .. import flags


@click.command("analyze")
@flags.inputs
@flags.output_folder
@click.option(
    "--signal",
    type=click.Choice(["auto", "pcg", "ecg"]),
    default="auto",
    help="Heart sounds (pcg) or an ECG. auto goes by names, units and the header, then by the content.",
)
@flags.channel
@flags.rate
@flags.dialect
@click.option(
    "--method",
    default="auto",
    metavar="M",
    help="Denoise heart sounds first by a method of `heartwire denoise`, or none. "
    "auto cancels what an ambient channel hears.",
)
@click.option(
    "--export",
    "exports",
    multiple=True,
    type=click.Choice(["wav", "wfdb", "edf", "csv"]),
    help="Also save the channels used, as signal.*; wfdb and edf hold the beats too. May be repeated.",
)
@flags.jobs
@flags.no_report
@flags.force
def command(inputs: tuple[Path, ...], output: Path, jobs: int | None, **options: Any) -> None:
    """Find beats, heart rate and variability.

    INPUT is a sound file, a WFDB record, EDF, BDF, CSV, text, .mat or .npy. Writes beats.csv,
    summary.json and report.html; with several inputs, into DIR/<file stem>/ for each.

    \b
    Example:
      heartwire analyze recording.wav -o result
    """
    from ...host.analysis import check_method
    from ..batch import for_each_input

    check_method(options["signal"], options["method"])  # once, not for each input
    for_each_input(functools.partial(_analyze, **options), inputs, output, jobs=jobs)


def _analyze(path: Path, folder: Path, **options: Any) -> str:
    from ...host.jobs import analyze_file

    analysis = analyze_file(path, folder, **options)
    parts = [analysis.headline()]
    if options["signal"] == "auto":
        parts.append("read as an ECG" if analysis.signal == "ecg" else "read as heart sounds")
    return "; ".join([*parts, f"results in {folder}"])
