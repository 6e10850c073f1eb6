"""`heartwire analyze`."""

import functools
import json
import re
from pathlib import Path
from typing import Any

import click

from .. import flags


def _seconds(_: click.Context, option: click.Parameter, text: str | None) -> float | None:
    """The callback of an option that takes seconds, m:ss or h:mm:ss."""
    if text is None:
        return None
    if not re.fullmatch(r"(\d+:){0,2}(\d+\.?\d*|\.\d+)", text):
        raise click.UsageError(f"{option.opts[0]} takes seconds, m:ss or h:mm:ss, not {text!r}")
    return functools.reduce(lambda total, part: 60 * total + float(part), text.split(":"), 0.0)


def _bands(context: click.Context, option: click.Parameter, pairs: tuple[str, ...]) -> dict[str, Any]:
    bands = {}
    for name, text in flags.named_values(context, option, pairs).items():
        try:
            low_hz, high_hz = map(float, re.split("[-–:,]", text))
        except ValueError:
            raise click.UsageError(f"--band takes edges in hertz, as in hf=0.15-0.4, not {text!r}") from None
        bands[name] = (low_hz, high_hz)
    return bands


def _time_option(name: str, text: str) -> Any:
    return click.option(name, metavar="TIME", callback=_seconds, help=text)


@click.command("analyze")
@flags.inputs
@flags.output_folder
@click.option(
    "--signal",
    type=click.Choice(["auto", "pcg", "ecg"]),
    default="auto",
    help="Heart sounds (pcg) or an ECG. auto judges by the names, units and header, and then by the content.",
)
@flags.channel
@flags.rate
@click.option(
    "--unit",
    type=click.Choice(["ms", "s", "samples"]),
    help="The unit of a list of intervals or beat times, if the file does not say. samples needs --rate.",
)
@flags.dialect
@click.option(
    "--method",
    default="auto",
    metavar="M",
    help="Denoise heart sounds first by a method of `heartwire denoise`, or none. "
    "auto cancels what an ambient channel hears.",
)
@click.option(
    "--beats",
    metavar="FILE",
    type=click.Path(path_type=Path),
    help="Use these beats: a list saved from the report, an edited beats.csv, or WFDB annotations.",
)
@_time_option("--start", "Analyse from here, in seconds, m:ss or h:mm:ss.")
@_time_option("--end", "Analyse up to here.")
@click.option(
    "--markers",
    metavar="FILE",
    type=click.Path(path_type=Path),
    help="Also give results between these markers: a table with the columns time_s and name.",
)
@_time_option("--window", "Also give results in windows of this length.")
@_time_option("--step", "The time from one window to the next. Default: the windows' length.")
@click.option(
    "--band",
    "bands",
    multiple=True,
    metavar="NAME=LOW-HIGH",
    callback=_bands,
    help="Other edges, in hertz, for the band vlf, lf or hf. May be repeated.",
)
@click.option(
    "--artefact-percent",
    type=float,
    default=20.0,
    metavar="P",
    help="Leave out of the variability an interval that is this far from its neighbours.",
)
@click.option(
    "--export",
    "exports",
    multiple=True,
    type=click.Choice(["wav", "wfdb", "edf", "csv", "intervals", "audacity"]),
    help="Also save the channels used and their beats, as signal.*; the intervals as a plain list; or the "
    "beats as Audacity's labels. May be repeated.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the summary as JSON, one line for each input.")
@flags.jobs
@flags.no_report
@flags.force
def command(inputs: tuple[Path, ...], output: Path, jobs: int | None, as_json: bool, **options: Any) -> None:
    """Find beats, heart rate and variability.

    INPUT is a sound file, a WFDB record, EDF, BDF, XDF, .acq, CSV, text, .mat or .npy, or a list of intervals
    or beat times. Writes beats.csv, summary.json and report.html; with several inputs, into DIR/<file stem>/
    for each.

    A folder is a study: every recording below it is analysed, and study.csv and index.html compare them. A
    second run does only what is new or changed.

    \b
    Example:
      heartwire analyze recording.wav -o result
      heartwire analyze intervals.txt --start 1:00 --end 6:00
      heartwire analyze recordings --window 5:00 -o study
    """
    from ...host.files import is_study
    from ...host.results import check_options
    from ..batch import for_each_input

    if is_study(inputs):
        _study(inputs, output, jobs, as_json, options)
        return
    if options["beats"] and len(inputs) > 1:
        raise click.UsageError("--beats is one recording's list, so it takes one INPUT")
    check_options(options)  # once, not for each input
    job = functools.partial(_analyze, as_json=as_json, **options)
    for_each_input(job, inputs, output, jobs=jobs, named=not as_json)


def _analyze(path: Path, folder: Path, as_json: bool, **options: Any) -> str:
    from ...host.jobs import analyze_file
    from ...support.outputs import read_summary

    analysis = analyze_file(path, folder, **options)
    if as_json:
        return json.dumps(read_summary(folder))
    parts = [analysis.headline()]
    if not analysis.raw.length:
        parts.append(f"read as a list of {analysis.raw.names[0]}")
    elif options["signal"] == "auto":
        parts.append("read as an ECG" if analysis.signal == "ecg" else "read as heart sounds")
    return "; ".join([*parts, f"results in {folder}"])


def _study(
    inputs: tuple[Path, ...], output: Path, jobs: int | None, as_json: bool, options: dict[str, Any]
) -> None:
    from ...host.study import run_study
    from ...support.errors import HeartwireError
    from ...support.outputs import read_summary
    from ..batch import attempts, print_outcome

    def tell(path: Path, ok: bool, text: str) -> None:
        if not (ok and as_json):
            print_outcome(path, ok, text)

    force = options.pop("force")
    study = run_study(
        inputs, output, options, force=force, attempts=functools.partial(attempts, jobs=jobs), tell=tell
    )
    if as_json:
        click.echo(json.dumps(read_summary(output) | {"rows": study.rows}))
    else:
        click.echo(
            f"{study.headline()}; the table is {output / 'study.csv'}, and the page {output / 'index.html'}"
        )
    if study.failed:
        raise HeartwireError(
            f"{study.failed:,} of {study.recordings:,} recordings failed; the table says why"
        )
