"""The demo: a heartbeat through a sensor and its radio link, simulated or live."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..host.analysis import analyze_chosen
from ..host.files import ArraySource, Source, input_files, open_signal
from ..host.scope import Scope
from ..model.world.heartbeat import synthesize
from ..model.world.radio import Faults
from ..support.errors import HeartwireError
from ..support.outputs import read_summary
from ..support.progress import notice, quietly
from .emulation import emulate
from .recording import record
from .result import Result
from .simulation import simulate

_LABEL = "synthetic heartbeat"
#: What comes before a file's name in the label of its demo.
_FILE_LABEL = "demo of "
_LENGTH_S = 30
_CHANNELS = ("chest", "ambient")
_FAULTS = Faults(flip=0.01)
_LINK = "over a noisy radio link, whose receiver misreads the line 1 % of the time"


def demo(
    output: str | Path | None = None,
    *,
    input: str | Path | None = None,
    scope: Scope | None = None,
    force: bool = False,
    **options: Any,
) -> Result:
    """Send a heartbeat through a sensor and a noisy radio link, whose line is misread 1 % of the time.

    Args:
        output: The folder for the files. With None, none are kept.
        input: A file of heart sounds for the `pcg` system, or of an ECG for the `ecg` system. By default, a
            synthetic heart's sounds.
        scope: A live page. With one, a virtual board plays the heartbeat in real time, and it is recorded
            until it is stopped.
        force: Whether to replace other results in `output`. An earlier demo is always replaced.
        options: Further arguments of `simulate`. With a scope, `engine` and those that say how to read
            `input` go to `emulate`, and the rest to `record`.

    Returns:
        The recording and its analysis.

    Raises:
        InputError: `input` cannot be used.
        HeartwireError: `output` holds files that may not be replaced.
    """
    force = force or (output is not None and _holds_a_demo(Path(output)))
    if input is not None:
        return _demo_of_file(Path(input), scope, output=output, force=force, **options)
    if scope:
        notice(f"A virtual board sends a synthetic heart in a noisy room {_LINK}")
        return _live(scope, "pcg", None, _CHANNELS, output=output, label=_LABEL, force=force, **options)
    heart = synthesize(_LENGTH_S)
    notice(f"A synthetic heart at {heart.heart_rate_bpm:.0f} bpm in a noisy room is sent {_LINK}")
    sound = ArraySource(0.5 * heart.stereo / abs(heart.stereo).max(), heart.rate, _CHANNELS)
    options = {"faults": _FAULTS, "channels": _CHANNELS, **options}
    return simulate("pcg", sound, output=output, label=_LABEL, force=force, **options)


def _holds_a_demo(folder: Path) -> bool:
    label = str(read_summary(folder).get("input"))
    return label == _LABEL or label.startswith(_FILE_LABEL)


def _demo_of_file(
    path: Path,
    scope: Scope | None,
    *,
    output: str | Path | None,
    channels: Sequence[str | int] = (),
    **options: Any,
) -> Result:
    if output is not None and Path(output).resolve() in [file.resolve().parent for file in input_files(path)]:
        raise HeartwireError(f"{path} is in {output}, whose files the demo replaces; choose another -o")
    reading = {name: options.pop(name, None) for name in ("rate", "separator", "decimal")}
    options |= {"output": output, "label": _FILE_LABEL + path.name}
    with open_signal(path, **reading) as source:
        system = _system_for(source, channels)
        notice(f"{path} is sent by the {system} sensor {_LINK}")
        if scope:
            return _live(scope, system, source, channels, **options)
        return simulate(system, source, channels=channels, **{"faults": _FAULTS, **options})


def _system_for(source: Source, channels: Sequence[str | int]) -> str:
    """`pcg` or `ecg`, as `analyze` would take the start of the recording."""
    start = source.read(0, round(_LENGTH_S * source.rate))
    with quietly():
        excerpt = ArraySource(start, source.rate, source.names, units=source.units)
        return analyze_chosen(excerpt, channels=channels)[0].signal


def _live(
    scope: Scope,
    system: str,
    source: Source | None,
    channels: Sequence[str | int],
    engine: str | None = None,
    **options: Any,
) -> Result:
    with emulate(system, source, channels=channels, faults=_FAULTS, engine=engine) as board:
        result = record(board.port, scope=scope, **options)
    board.check()
    return result
