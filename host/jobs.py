"""The analysis commands as functions: each reads a recording and writes its results.

They replace earlier results only with `force`, never replace an input, and leave nothing if they fail.
`rate` is the sample rate of text or arrays, and `channels` are names or numbers, as for the commands.
"""

import contextlib
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..support.errors import ParameterError
from ..support.outputs import BEATS, REPORT, staged_file, staged_folder, write_summary
from ..support.parameters import unknown
from ..support.progress import collect_notices, progress
from .files import Source, choose_channels, input_files, open_recording, open_signal, writer_for
from .localisation import Calibration, Located, calibrate, locate, search_for
from .report import Report
from .report.maps import add_map_sections

# The analysis and the denoisers take a second to import, so only the jobs that need them do that.
if TYPE_CHECKING:
    from .analysis import Analysis

__all__ = ["analyze_file", "calibrate_file", "denoise_file", "locate_file"]

#: The frames of sound that are computed and written at a time.
_BLOCK = 1 << 17


@collect_notices()
def analyze_file(
    path: str | Path,
    output: str | Path,
    *,
    signal: str = "auto",
    channels: Sequence[str | int] = (),
    rate: float | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    method: str = "auto",
    exports: Sequence[str] = (),
    report: bool = True,
    force: bool = False,
    **options: Any,
) -> "Analysis":
    """Do what `heartwire analyze` does: analyse a recording, and write the results into a folder.

    Args:
        path: The recording, or a list of beats or of intervals.
        output: The folder for beats.csv, summary.json and report.html.
        signal, method: As for `analyze`, but the signal is "auto" by default.
        channels: The channels to use, by name or number. By default they are chosen by name and content.
        rate: The sample rate in hertz of a text table or an array.
        separator, decimal: The marks of a text table, as for `open_signal`.
        exports: Formats in which to save the signal too: "wav", "wfdb", "edf" or "csv"; or the beats:
            "intervals" or "audacity".
        report: Whether to write report.html.
        force: Whether to replace earlier results. An input or an edited list of beats is never replaced.
        options: The other arguments of `heartwire.analyze`, such as `beats`, `start` and `window`.

    Returns:
        The analysis. The recording has been closed, so its `raw` and `cleaned` cannot be read.

    Raises:
        InputError: The recording cannot be used.
        HeartwireError: An argument is impossible, or `output` holds files that may not be replaced.

    Example:
        >>> from heartwire.host.jobs import analyze_file
        >>> analyze_file("recording.wav", "result", report=False).signal
        'pcg'
    """
    from .analysis import Request, fulfil
    from .results import check_options, write_results

    request = Request(signal=signal, channels=channels, rate=rate, method=method, **options)
    check_options({"exports": exports})
    recording = open_recording(path, request.stated, separator, decimal)
    inputs = input_files(path, request.beats, request.markers)
    with (
        recording if isinstance(recording, Source) else contextlib.nullcontext(),
        staged_folder(Path(output), force=force, inputs=inputs, writes=[BEATS]) as folder,
    ):
        analysis, chosen_by = fulfil(recording, request)
        origin = {
            "input": str(path),
            "chosen_by": chosen_by,
            "beats_from": request.beats and str(request.beats),
        }
        return write_results(
            analysis, folder, origin, exports=exports, title=Path(path).name if report else None
        )


def denoise_file(
    path: str | Path,
    output: str | Path,
    *,
    method: str = "auto",
    channels: Sequence[str | int] = (),
    rate: float | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    force: bool = False,
    **settings: Any,
) -> Source:
    """Do what `heartwire denoise` does: write the cleaned chest channel as a WAV file of 32-bit floats.

    Args:
        path: The recording.
        output: The file to write, whose name ends in .wav.
        method, settings: As for `denoise`.
        channels: The chest and then the ambient channel, by name or number. By default they are chosen by
            name and content.
        rate: The sample rate in hertz of a text table or an array.
        separator, decimal: The marks of a text table, as for `open_signal`.
        force: Whether to replace the file if it exists. An input is never replaced.

    Returns:
        The new file, opened.

    Raises:
        InputError: The recording cannot be used.
        HeartwireError: An argument is impossible, or `output` may not be replaced.
    """
    from .denoising import METHODS, denoise

    if method not in METHODS:
        raise unknown("method", method, METHODS)
    output = Path(output)
    if output.suffix.lower() != ".wav" and not output.is_dir():
        raise ParameterError(f"denoise writes WAV, so -o needs a name that ends in .wav, not {output.name}")
    with (
        open_signal(path, rate=rate, separator=separator, decimal=decimal) as source,
        staged_file(output, force=force, inputs=input_files(path)) as file,
    ):
        chosen = choose_channels(source, channels, "pcg")
        cleaned = denoise(chosen, method=method, **settings)
        write_sound(cleaned, file, "Denoising")
    return open_signal(output)


@collect_notices()
def locate_file(
    path: str | Path,
    output: str | Path,
    *,
    rate: float | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    report: bool = True,
    force: bool = False,
    **search: Any,
) -> Located:
    """Do what `heartwire locate` does: map where the sounds in an array's recording come from.

    Args:
        path: The recording.
        output: The folder for summary.json and report.html.
        rate: The sample rate in hertz of a text table or an array.
        separator, decimal: The marks of a text table, as for `open_signal`.
        report: Whether to write report.html.
        force: Whether to replace earlier results. An input is never replaced.
        search: Fields of `Search`. `calibration` may be a file, and `geometry` is a file of the microphones'
            positions.

    Returns:
        The maps and their peaks.

    Raises:
        InputError: An input file cannot be used.
        HeartwireError: An argument is impossible, or `output` holds files that may not be replaced.
    """
    inputs = input_files(path, search.get("calibration"), search.get("geometry"))
    wanted = search_for(**search)
    with (
        open_signal(path, rate=rate, separator=separator, decimal=decimal) as source,
        staged_folder(Path(output), force=force, inputs=inputs) as folder,
    ):
        located = locate(source, wanted)
        write_summary(folder, {"input": str(path), **located.summary()})
        if report:
            page = Report("A map of the sounds", str(path))
            add_map_sections(page, located)
            page.write(folder / REPORT)
    return located


def calibrate_file(
    path: str | Path,
    output: str | Path,
    *,
    tone_hz: float | None = None,
    geometry: str | Path | None = None,
    rate: float | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    force: bool = False,
) -> Calibration:
    """Do what `heartwire calibrate` does: measure each microphone of an array, and save the calibration.

    Args:
        path: A recording of a steady tone from far away.
        output: The JSON file to write.
        tone_hz: The tone's frequency. By default it is the strongest in the recording.
        geometry: A file of the microphones' positions, for an array other than the published one.
        rate: The sample rate in hertz of a text table or an array.
        separator, decimal: The marks of a text table, as for `open_signal`.
        force: Whether to replace the file if it exists.

    Returns:
        The calibration.

    Raises:
        InputError: The recording cannot be used, or holds no tone.
        HeartwireError: `output` may not be replaced.
    """
    microphones = len(search_for(geometry=geometry).microphones_mm)
    inputs = input_files(path, geometry)
    with (
        open_signal(path, rate=rate, separator=separator, decimal=decimal) as source,
        staged_file(Path(output), force=force, inputs=inputs) as file,
    ):
        calibration = calibrate(source, microphones=microphones, tone_hz=tone_hz)
        calibration.save(file)
    return calibration


def write_sound(source: Source, path: Path, doing: str) -> None:
    """Save a source that is computed as it is read. `doing` names that work on the progress bar."""
    with writer_for(source, path, floating=True) as writer, progress(source.duration, doing) as bar:
        for block in source.blocks(_BLOCK):
            writer.write(np.nan_to_num(block))
            bar.update(len(block) / source.rate)
