"""Beats, heart rate, signal quality and variability from heart sounds or an ECG.

See docs/guides/analysis.md.
"""

from .clipping import clipping_notice
from .detection.beats import GAP, KINDS, SILENCE, TOO_SHORT, Beats, Quality
from .edits import describe_edits
from .events import analyze_events, analyze_sounds
from .findings import COUNTED, Finding
from .listed import MARKED_BAD
from .pipeline import analyze, analyze_chosen, check_method, quick_rate
from .request import Request, fulfil
from .result import Analysis, whole_of
from .rhythm.episodes import EPISODES, Episode
from .rhythm.intervals import Intervals
from .rhythm.measures import MEASURES
from .rhythm.rate import Trend, strays
from .rhythm.settings import ARTEFACT_PERCENT
from .rhythm.stretches import COLUMNS, WINDOW, Stretch
from .rhythm.variability import Variability
from .sounds.averaged import SOUND_SHARE, AveragedBeat
from .sounds.murmur import Murmur
from .sounds.views import beat_views

# The other names above are shared with Heartwire's other packages, and no part of the public API.
__all__ = [
    "Analysis",
    "AveragedBeat",
    "Beats",
    "Episode",
    "Finding",
    "Intervals",
    "Murmur",
    "Quality",
    "Stretch",
    "Trend",
    "Variability",
    "analyze",
    "quick_rate",
]
