"""Beats, heart rate, signal quality and variability from heart sounds or an ECG.

See docs/guides/analysis.md.
"""

from .clipping import clipping_notice
from .detection.beats import KINDS, Beats, Quality
from .events import analyze_events, analyze_sounds
from .findings import COUNTED, Finding
from .pipeline import analyze, analyze_chosen, check_method, quick_rate
from .result import Analysis
from .rhythm.episodes import EPISODES, Episode
from .rhythm.intervals import Intervals
from .rhythm.rate import Trend, strays
from .rhythm.variability import BANDS, Variability

# The other names above are shared with Heartwire's other packages, and no part of the public API.
__all__ = [
    "Analysis",
    "Beats",
    "Episode",
    "Finding",
    "Intervals",
    "Quality",
    "Trend",
    "Variability",
    "analyze",
    "quick_rate",
]
