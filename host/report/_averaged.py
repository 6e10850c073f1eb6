"""The averaged beat and the murmur as the page shows them: text for the template, and data to draw."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ...support.times import clock
from ..analysis import SOUND_SHARE, beat_views
from ._excerpts import packed, plain

if TYPE_CHECKING:
    from ..analysis import Analysis, AveragedBeat, Murmur

#: The part of the pause between S1 and S2 that is shaded for each timing, as fractions of that pause.
_SHADED = {
    "early systole": (0, 0.55),
    "mid systole": (0.2, 0.8),
    "late systole": (0.45, 1),
    "all of systole": (0, 1),
}
#: The lowest level of the envelope that is drawn, as a fraction of its peak.
_FAINTEST = 1e-3
#: One in this many samples of the ECG is drawn beside the clearest beats.
_ECG_STEP = 4


def murmur_tile(murmur: "Murmur") -> tuple[str, str, str]:
    note = {"present": f"in {murmur.timing}", "absent": "which clears nobody", "unclear": "see below"}
    return "Murmur", murmur.heard, note[murmur.heard]


def describe_beat(analysis: "Analysis") -> dict[str, Any] | None:
    """Everything that averaged.html needs, or None if there is no sound with a heartbeat in it."""
    murmur = analysis.murmur
    beat = analysis.averaged_beat
    if murmur is None or analysis.heart_rate_bpm is None:
        return None
    companion = analysis.companion
    return {
        "murmur": murmur,
        "reason": murmur.reason[:1].upper() + murmur.reason[1:],
        "companion": companion and {"name": companion.raw.names[0], "headline": companion.headline()},
        "beats": len(beat.cycles_s) if beat else 0,
        "tiles": _tiles(beat) if beat else [],
        "clearest": [clock(time_s, 1) for time_s in beat.clearest_s] if beat else [],
        "data": _data(analysis, beat, murmur) if beat else None,
    }


def _tiles(beat: "AveragedBeat") -> list[tuple[str, str, str]]:
    level = f"{round(beat.s1_to_s2_db) + 0:+d} dB".replace("-", "−")
    tiles = [
        ("Systole", _milliseconds(beat.systole_s), "from S1 to S2"),
        ("Diastole", _milliseconds(beat.diastole_s), "from S2 to S1"),
        ("S1 against S2", level, "at this place on the chest"),
    ]
    if beat.r_to_s1_s is not None and beat.r_to_s2_s is not None:
        tiles.append(("R to S1", _milliseconds(beat.r_to_s1_s), "peak to centre"))
        tiles.append(("R to S2", _milliseconds(beat.r_to_s2_s), "peak to centre"))
    return tiles


def _milliseconds(seconds: float) -> str:
    return f"{round(1000 * seconds):,} ms".replace("-", "−")


def _data(analysis: "Analysis", beat: "AveragedBeat", murmur: "Murmur") -> dict[str, Any]:
    """Times on the averaged beat are in milliseconds, and those in the recording in seconds."""
    views = beat_views(analysis)
    time_ms = 1000 * beat.time_s
    systole_ms = 1000 * beat.systole_s
    half_ms = SOUND_SHARE * systole_ms
    parts = [
        ("diastole", time_ms[0], -half_ms),
        ("S1", -half_ms, half_ms),
        ("systole", half_ms, systole_ms - half_ms),
        ("S2", systole_ms - half_ms, systole_ms + half_ms),
        ("diastole", systole_ms + half_ms, time_ms[-1]),
    ]
    if murmur.timing in _SHADED:
        shaded = [half_ms + np.array(_SHADED[murmur.timing]) * (systole_ms - 2 * half_ms)]
    else:
        shaded = [np.array([start, end]) for name, start, end in parts if name == murmur.timing]
    start_s, end_s = beat.clearest_s
    heard_s = beat.cycles_s[(beat.cycles_s[:, 0] >= start_s) & (beat.cycles_s[:, 1] <= end_s)]
    return {
        "time": plain(time_ms, 1),
        "envelope": plain(20 * np.log10(np.maximum(beat.envelope, _FAINTEST)), 1),
        "parts": [(name, round(start, 1), round(end, 1)) for name, start, end in parts],
        "shaded": [plain(span, 1) for span in shaded],
        "spectrogram": views.spectrogram_db.clip(0).round().astype(int).tolist(),
        "highestHz": views.highest_hz,
        "ecg": _unit_height(views.ecg),
        "r": None if beat.r_to_s1_s is None else round(-1000 * beat.r_to_s1_s, 1),
        "clearest": {
            "span": plain(np.array(beat.clearest_s), 4),
            "rate": views.rate,
            "sound": packed(views.clearest),
            "sounds": plain(heard_s[:, :2], 3),
            "ecg": _unit_height(None if views.clearest_ecg is None else views.clearest_ecg[::_ECG_STEP]),
        },
    }


def _unit_height(ecg: np.ndarray | None) -> list[float] | None:
    """From 0 at its lowest to 1 at its highest."""
    return None if ecg is None else plain((ecg - ecg.min()) / (np.ptp(ecg) or 1), 3)
