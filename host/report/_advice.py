"""What to try next, when a recording gives no heart rate."""

from collections import Counter
from typing import TYPE_CHECKING

from ..analysis import GAP, SILENCE, TOO_SHORT

if TYPE_CHECKING:
    from ..analysis import Analysis

#: A recording of fewer seconds than this may have too few clear beats, whatever its quality.
_SHORT_S = 10
_LONGER = "Record for 30 seconds or more."
_FOR_SOUNDS = [
    "Listen to the sound below, with headphones. If you hear no beat, record again.",
    "Press the microphone on bare skin, just left of the breastbone. Keep still, in a quiet room.",
    "Switch off the recorder's noise reduction or voice enhancement, which removes heart sounds.",
    "Use `heartwire listen`, which shows at once whether the microphone is in a good place.",
]
_FOR_AN_ECG = [
    "Look at the trace below for a sharp spike about once a second. If there is none, record again.",
    "Press each electrode on clean, bare skin, and check its wire. Sit still, with your arms relaxed.",
    "Keep the wires away from mains cables and chargers.",
]
_FOR_A_FILE = "If the file has other channels, or is not {}, pass `--channel` or `--signal`."
_FOR_BEATS = (
    "Only the times of the beats are known here, so check the sensor that found them, and its contact."
)
_FOR_SILENCE = {
    "pcg": "Check that the right microphone was chosen, that it was not muted, and that its wires are sound.",
    "ecg": "Check that the electrodes were attached, and that the amplifier had power.",
}
_FOR_GAPS = "The table of gaps below gives the cause of each. Cure the commonest, and record again."


def next_steps(analysis: "Analysis") -> list[str]:
    """Whole sentences, the likeliest to help first; none if there is a rate. Commands are in backticks."""
    if analysis.heart_rate_bpm is not None:
        return []
    reason = analysis.heart_rate_reason or ""
    _, _, options = reason.partition("; pass ")
    if "the heartbeat is in" in reason and options:
        return [f"Analyse it again with `{options}`."]
    steps = []
    if "sample rate may be wrong" in reason:
        steps.append("Look up the recorder's sample rate, and pass it as `--rate`.")
    causes = Counter(analysis.quality.reason.tolist())
    commonest = causes.most_common(1)[0][0] if causes else TOO_SHORT
    if commonest == GAP:
        return [*steps, _FOR_GAPS]
    if commonest == SILENCE:
        return [*steps, _FOR_SILENCE[analysis.signal]]
    if commonest == TOO_SHORT or analysis.duration_s < _SHORT_S:
        steps.append(_LONGER)
    if commonest == TOO_SHORT:
        return steps
    if not analysis.raw.length:
        return [*steps, _FOR_BEATS]
    if analysis.signal == "pcg":
        return [*steps, *_FOR_SOUNDS, _FOR_A_FILE.format("heart sounds")]
    return [*steps, *_FOR_AN_ECG, _FOR_A_FILE.format("an ECG")]
