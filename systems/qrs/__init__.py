"""The electrode that finds beats itself, and sends only those."""

from ...hdl.systems.qrs import DESIGNS
from ...host.analysis import analyze_events
from ...host.systems import EVENTS
from ...host.systems.qrs import QrsSink, read_events
from ...model.systems.qrs import Qrs
from ..events import add_beats
from ..result import Draft
from ..system import System
from .chain import QrsChain


def _conclude(draft: Draft) -> None:
    """The rate and its variability come from the events alone."""
    analysis = analyze_events(
        *read_events(draft.folder), draft.summary["duration_s"], draft.gaps, draft.played
    )
    draft.summary["t_waves"] = len(analysis.beats.times("T"))
    add_beats(draft, analysis)


QRS = System(
    parameters=Qrs,
    chain=QrsChain,
    sink=QrsSink,
    designs=DESIGNS,
    conclude=_conclude,
    files=(EVENTS, "gaps.csv"),
)
