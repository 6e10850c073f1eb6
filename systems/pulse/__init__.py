"""The heart-sound sensor that finds the beats itself, and sends only those."""

from ...hdl.systems.pulse import DESIGNS
from ...host.analysis import analyze_sounds
from ...host.systems import EVENTS, PulseSink, read_rows
from ...model.systems.pulse import Pulse
from ..events import add_beats
from ..result import Draft
from ..system import System
from .chain import PulseChain


def _conclude(draft: Draft) -> None:
    events = read_rows(draft.folder)
    summary = draft.summary
    alive = summary["events_received"] > 0
    add_beats(draft, analyze_sounds(*events, summary["duration_s"], draft.gaps, draft.played, alive=alive))


PULSE = System(
    parameters=Pulse,
    chain=PulseChain,
    sink=PulseSink,
    designs=DESIGNS,
    conclude=_conclude,
    files=(EVENTS, "gaps.csv"),
)
