"""The array of sixteen microphones."""

from ...hdl.systems.array import DESIGNS
from ...host.files import choose_channels
from ...host.systems.array import ArraySink
from ...model.systems.array import Array
from ...support.progress import warn
from ..result import Draft
from ..system import System
from .chain import ArrayChain


def _conclude(draft: Draft) -> None:
    """Find the beats in one microphone. A map needs a depth and a medium, so it is left to `locate`."""
    assert draft.signal
    for missing in draft.summary.get("missing_converters", ()):
        warn(f"converter {missing['converter']} did not answer for {missing['samples']:,} samples")
    draft.find_heart_rate(choose_channels(draft.signal, (), "pcg"))
    draft.lines.append("`heartwire locate` on signal.wav maps the sounds")


ARRAY = System(
    parameters=Array, chain=ArrayChain, sink=ArraySink, designs=DESIGNS, conclude=_conclude, maps=True
)
