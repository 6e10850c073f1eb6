"""True pauses that `analyze` finds, and false ones that it lists: `./run bench pauses`."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from heartwire.host.analysis import Analysis, analyze
from heartwire.host.analysis.rhythm.episodes import PAUSE_S
from heartwire.host.files import ArraySource, resampled
from heartwire.support.progress import progress, show_progress

from . import _pause_cases as changes
from ._common import data_folder, publish, table
from ._kind_model import recordings
from ._pause_cases import RATE, Case

_SOURCES = {"mitdb": "MIT-BIH", "svdb": "SVDB"}
#: A pause is true if both its ends lie within this many seconds of those of a long interval between labels.
_SAME_BEAT_S = 0.15
#: A pause is false if the heart never waited this many seconds in it. The margin is for the labels' timing.
_NO_PAUSE_S = PAUSE_S - 0.1


def cases(source: str) -> Iterator[tuple[str, Case]]:
    """Every case that is made from a source's leads, with the name of its row."""
    rng = np.random.default_rng(0)
    recorded = resampled(recordings.read_lead(data_folder() / "ecg/nstdb/em", 0), RATE)
    motion = recorded.read(0, recorded.length)[:, 0]
    excerpts: list[Case] = []
    for lead, symbols in changes.leads(source):
        case = changes.excerpt(lead, int(rng.integers(lead.beats_s[-1] / 2)))
        excerpts.append(case)
        rows = {
            "Whole leads, unchanged": [lead],
            "QRS and T cut out": changes.standstills(lead, symbols, rng),
            **{f"Gain falls to {gain}": changes.shrunken(case, gain) for gain in (0.5, 0.2, 0.1)},
            "Smaller beats of another shape": [changes.joined(case, other) for other in excerpts[-4:-2]],
            "Bursts of noise": changes.noisy(case, rng),
            "Electrode motion": changes.moved(case, motion, rng),
            "Saturation and recovery": changes.saturated(case, rng),
        }
        for name, made in rows.items():
            yield from ((name, each) for each in made)


def score(case: Case, analysis: Analysis) -> Counter[str]:
    waits = np.column_stack([case.beats_s[:-1], case.beats_s[1:]])
    wait_s = np.diff(case.beats_s)
    counts = Counter(cases=1, true=int(np.sum(wait_s >= PAUSE_S)))
    counts["seconds"] = len(analysis.quality.usable)
    counts["usable"] = int(analysis.quality.usable.sum())
    for first, last in waits[wait_s >= PAUSE_S].astype(int):
        counts["doubted"] += not analysis.quality.usable[first + 1 : last].all()
    for start_s, duration_s, kind, _ in analysis.episodes:
        if kind == "pause":
            is_same = (np.abs(waits - [start_s, start_s + duration_s]) < _SAME_BEAT_S).all(axis=1)
            overlap_s = np.diff(np.clip(waits, start_s, start_s + duration_s))
            if (is_same & (wait_s >= PAUSE_S)).any():
                counts["found"] += 1
            elif overlap_s.max() < _NO_PAUSE_S:
                counts["false"] += 1
    return counts


def main() -> None:
    rows = []
    with show_progress():
        for source, title in _SOURCES.items():
            totals: defaultdict[str, Counter[str]] = defaultdict(Counter)
            with progress(None, title) as bar:
                for name, case in cases(source):
                    totals[name] += score(case, analyze(ArraySource(case.samples, RATE), signal="ecg"))
                    bar.update(1)
            for name, counts in totals.items():
                figures = [counts[key] for key in ("cases", "true", "found", "doubted", "false")]
                rows.append(
                    [f"{title}: {name}", *figures, f"{100 * counts['usable'] / counts['seconds']:.1f}"]
                )
    header = [
        "",
        "Cases",
        "Long intervals",
        "Listed as pauses",
        "With unusable time",
        "False pauses",
        "Usable, %",
    ]
    publish("validation/rhythm.md", "pauses", table(header, rows))
