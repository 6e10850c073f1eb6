"""The demo: a synthetic heartbeat through the heart-sound link, simulated or live."""

from pathlib import Path
from typing import Any

from ..host.files import ArraySource
from ..host.scope import Scope
from ..model.world.heartbeat import synthesize
from ..model.world.radio import Faults
from ..support.outputs import read_summary
from ..support.progress import notice
from .emulation import emulate
from .recording import record
from .result import Result
from .simulation import simulate

_LABEL = "synthetic heartbeat"
_LENGTH_S = 30
_CHANNELS = ("chest", "ambient")
_FAULTS = Faults(flip=0.01)


def demo(
    output: str | Path | None = None, *, scope: Scope | None = None, force: bool = False, **options: Any
) -> Result:
    """Send a synthetic heartbeat through the heart-sound link, with 1 % of the line's samples inverted.

    Args:
        output: The folder for the files. With None, none are kept.
        scope: A live page. With one, a virtual board plays the heartbeat in real time, and it is recorded
            until it is stopped.
        force: Whether to replace other results in `output`. An earlier demo is always replaced.
        options: Further arguments of `simulate`. With a scope, `engine` goes to `emulate` and the rest to
            `record`.

    Returns:
        The recording and its analysis.

    Raises:
        HeartwireError: `output` holds files that may not be replaced.
    """
    force = force or (output is not None and read_summary(Path(output)).get("input") == _LABEL)
    if scope:
        notice("A synthetic heart in a noisy room, on a virtual board; the link flips 1 % of samples")
        return _live(scope, output=output, force=force, **options)
    heart = synthesize(_LENGTH_S)
    notice(
        f"A synthetic heart at {heart.heart_rate_bpm:.0f} bpm in a noisy room; the link flips 1 % of samples"
    )
    sound = ArraySource(0.5 * heart.stereo / abs(heart.stereo).max(), heart.rate, _CHANNELS)
    options = {"faults": _FAULTS, "channels": _CHANNELS, **options}
    return simulate("pcg", sound, output=output, label=_LABEL, force=force, **options)


def _live(scope: Scope, engine: str | None = None, **options: Any) -> Result:
    with emulate("pcg", channels=_CHANNELS, faults=_FAULTS, engine=engine) as board:
        result = record(board.port, scope=scope, label=_LABEL, **options)
    board.check()
    return result
