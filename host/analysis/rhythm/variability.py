"""Heart-rate variability as defined by the Task Force of the ESC and NASPE (Circulation 93:1043, 1996)."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .intervals import Intervals
from .measures import MEASURES
from .nonlinear import dfa_exponent, sample_entropy
from .settings import BANDS as BANDS
from .settings import DEFAULTS, Settings
from .spectrum import SLACK_S, Spectrum, interval_spectrum

#: The fewest seconds of normal intervals from which any measure is given.
_SHORTEST_S = 20
#: The fewest intervals, or pairs of them, from which any measure is given.
_FEWEST = 10
#: With a smaller share of normal intervals than this, what is left no longer describes the rhythm.
_REGULAR = 0.8
#: The fewest parts over which SDANN and the SDNN index are given.
_FEWEST_PARTS = 3
#: The length in seconds of each such part.
_PART_S = 300
#: The share of a part that normal intervals must fill for it to count.
_PART_FILLED = 0.5
#: The width of the Task Force's histogram bin, for the triangular index and TINN.
_BIN_MS = 1000 / 128
#: The seconds of recording that the Task Force asks for, for the measures of the histogram.
_HISTOGRAM_S = 1200
#: The share of those seconds that normal intervals must fill.
_HISTOGRAM_FILLED = 0.8
#: The smallest and the largest box, in intervals, of each exponent of detrended fluctuation analysis.
_DFA_BOXES = {"dfa_alpha1": (4, 16), "dfa_alpha2": (16, 64)}
#: An exponent needs this many of its largest boxes.
_FEWEST_BOXES = 4
#: The fewest intervals that give a sample entropy. With fewer, too few templates match.
_FEWEST_FOR_ENTROPY = 100
#: Intervals that differ by less than this many milliseconds differ only by rounding.
_ROUNDING_MS = 1e-6
#: The spectrum is kept up to this multiple of HF's upper edge.
_SHOWN = 1.25
_STEADY = "the intervals do not vary"

#: Measures by name: each a number, or the reason why it is withheld.
_Found = dict[str, float | str]


@dataclass(frozen=True, kw_only=True, eq=False)
class Variability:
    """Heart-rate variability, from the intervals between successive normal beats (NN intervals).

    A measure is None where the recording is too short or too irregular for it.

    Args:
        nn_count: The number of NN intervals.
        mean_nn_ms: Their mean.
        mean_nn_bpm: The rate that their mean stands for.
        sdnn_ms: Their standard deviation.
        rmssd_ms: The root mean square of the differences between successive ones.
        ln_rmssd: The natural logarithm of `rmssd_ms`.
        sdsd_ms: The standard deviation of those differences.
        pnn50_percent, pnn20_percent: The share of those differences that exceed 50 ms, and 20 ms.
        sdann_ms: The standard deviation of the mean intervals of successive five-minute parts.
        sdnn_index_ms: The mean of the standard deviations of those parts.
        triangular_index: The number of intervals, divided by the number in the fullest bin of their
            histogram.
        tinn_ms: The base of the triangle that best fits that histogram.
        vlf_ms2: The power of the intervals' changes at very low frequency, by default 0.003 to 0.04 Hz.
        lf_ms2: The same at low frequency (LF), by default 0.04 to 0.15 Hz.
        hf_ms2: The same at high frequency (HF), by default 0.15 to 0.4 Hz.
        total_power_ms2: The same from 0 Hz to the upper edge of HF.
        lf_hf: LF divided by HF.
        lf_nu: LF as a percentage of LF plus HF (normalised units).
        hf_nu: HF as a percentage of LF plus HF.
        lf_peak_hz, hf_peak_hz: Where the spectrum is highest within LF, and within HF.
        sd1_ms, sd2_ms: The standard deviations of the Poincaré plot, across its diagonal and along it.
        dfa_alpha1, dfa_alpha2: The exponents of detrended fluctuation analysis, over 4 to 16 beats and
            over 16 to 64.
        sample_entropy: For templates of two intervals, and a tolerance of 0.2 times `sdnn_ms`.
        withheld: For each measure that is None, the reason.
        frequency_hz: The frequencies of the intervals' spectrum, from the lowest band that is given to a
            little above HF; empty if none is.
        density_ms2_per_hz: The spectrum's value at each of `frequency_hz`.
        settings: The bands and the rule for artefacts that were used.
    """

    nn_count: int
    mean_nn_ms: float | None = None
    mean_nn_bpm: float | None = None
    sdnn_ms: float | None = None
    rmssd_ms: float | None = None
    ln_rmssd: float | None = None
    sdsd_ms: float | None = None
    pnn50_percent: float | None = None
    pnn20_percent: float | None = None
    sdann_ms: float | None = None
    sdnn_index_ms: float | None = None
    triangular_index: float | None = None
    tinn_ms: float | None = None
    vlf_ms2: float | None = None
    lf_ms2: float | None = None
    hf_ms2: float | None = None
    total_power_ms2: float | None = None
    lf_hf: float | None = None
    lf_nu: float | None = None
    hf_nu: float | None = None
    lf_peak_hz: float | None = None
    hf_peak_hz: float | None = None
    sd1_ms: float | None = None
    sd2_ms: float | None = None
    dfa_alpha1: float | None = None
    dfa_alpha2: float | None = None
    sample_entropy: float | None = None
    withheld: dict[str, str] = field(default_factory=dict)
    frequency_hz: np.ndarray = field(default_factory=lambda: np.empty(0))
    density_ms2_per_hz: np.ndarray = field(default_factory=lambda: np.empty(0))
    settings: Settings = DEFAULTS

    def summary(self) -> dict[str, Any]:
        """The measures as plain values, as in summary.json."""
        values = {name: getattr(self, name) for name in MEASURES}
        rounded = {name: None if value is None else round(value, 3) for name, value in values.items()}
        return {
            "nn_count": self.nn_count,
            **rounded,
            "withheld": dict(self.withheld),
            "settings": self.settings.summary(),
        }


def measure_variability(
    intervals: Intervals, *, no_rate: str | None = None, settings: Settings = DEFAULTS
) -> Variability:
    """`no_rate` is why there is no heart rate, if there is none; that withholds everything."""
    time_s = intervals.time_s[intervals.normal]
    nn_ms = 1000 * intervals.length_s[intervals.normal]
    # Differences are taken only between intervals that share a beat.
    adjacent = np.abs(np.diff(time_s) - nn_ms[1:] / 1000) < 1e-6
    reason = no_rate or _reason_to_withhold(intervals, nn_ms, int(adjacent.sum()))
    if reason:
        return Variability(nn_count=len(nn_ms), withheld=dict.fromkeys(MEASURES, reason), settings=settings)
    spectrum = interval_spectrum(time_s, nn_ms, settings.bands)
    found = {
        **_of_intervals(nn_ms, adjacent),
        **_of_parts(time_s, nn_ms),
        **_of_histogram(time_s, nn_ms),
        **_of_spectrum(spectrum, settings, beats_hz=1000 / nn_ms.mean()),
        **_nonlinear(nn_ms, adjacent),
    }
    values: dict[str, Any] = {
        name: float(value) for name, value in found.items() if not isinstance(value, str)
    }
    lowest_hz = min((settings.bands[name].low_hz for name in spectrum.given), default=math.inf)
    highest_hz = _SHOWN * settings.bands["hf"].high_hz
    shown = (spectrum.frequency_hz >= lowest_hz) & (spectrum.frequency_hz <= highest_hz)
    return Variability(
        nn_count=len(nn_ms),
        withheld={name: value for name, value in found.items() if isinstance(value, str)},
        frequency_hz=spectrum.frequency_hz[shown],
        density_ms2_per_hz=spectrum.density[shown],
        settings=settings,
        **values,
    )


def _reason_to_withhold(intervals: Intervals, nn_ms: np.ndarray, pairs: int) -> str | None:
    if len(intervals) >= _FEWEST and intervals.normal.mean() < _REGULAR:
        return (
            f"the rhythm is irregular: only {100 * intervals.normal.mean():.0f} % of the intervals are normal"
        )
    if nn_ms.sum() < 1000 * _SHORTEST_S:
        return f"needs {_SHORTEST_S} s of clear beats; the recording has {nn_ms.sum() // 1000:.0f} s"
    if pairs < _FEWEST:
        return f"needs {_FEWEST} pairs of successive clear intervals; the recording has {pairs}"
    return None


def _of_intervals(nn_ms: np.ndarray, adjacent: np.ndarray) -> _Found:
    steps_ms = np.diff(nn_ms)[adjacent]
    sums_ms = (nn_ms[:-1] + nn_ms[1:])[adjacent]
    rmssd_ms = np.sqrt(np.mean(steps_ms**2))

    def percent_over(limit_ms: float) -> float:
        """Of the number of intervals, as the Task Force has it, less those that a hole left unpaired."""
        return 100 * np.sum(np.abs(steps_ms) > limit_ms + _ROUNDING_MS) / (len(steps_ms) + 1)

    return {
        "mean_nn_ms": nn_ms.mean(),
        "mean_nn_bpm": 60_000 / nn_ms.mean(),
        "sdnn_ms": nn_ms.std(ddof=1),
        "rmssd_ms": rmssd_ms,
        "ln_rmssd": math.log(rmssd_ms) if rmssd_ms > _ROUNDING_MS else _STEADY,
        "sdsd_ms": steps_ms.std(ddof=1),
        "pnn50_percent": percent_over(50),
        "pnn20_percent": percent_over(20),
        "sd1_ms": steps_ms.std(ddof=1) / math.sqrt(2),
        "sd2_ms": sums_ms.std(ddof=1) / math.sqrt(2),
    }


def _of_parts(time_s: np.ndarray, nn_ms: np.ndarray) -> _Found:
    """From each five minutes after the first beat, where there is enough of it."""
    part = (time_s - time_s[0] + nn_ms[0] / 1000) // _PART_S
    parts = np.split(nn_ms, np.flatnonzero(np.diff(part)) + 1)
    filled = [lengths for lengths in parts if lengths.sum() / 1000 >= _PART_FILLED * _PART_S]
    if len(filled) < _FEWEST_PARTS:
        reason = f"needs {_FEWEST_PARTS} five-minute parts with clear beats; the recording has {len(filled)}"
        return {"sdann_ms": reason, "sdnn_index_ms": reason}
    return {
        "sdann_ms": float(np.std([lengths.mean() for lengths in filled], ddof=1)),
        "sdnn_index_ms": float(np.mean([lengths.std(ddof=1) for lengths in filled])),
    }


def _of_histogram(time_s: np.ndarray, nn_ms: np.ndarray) -> _Found:
    clear_s = nn_ms.sum() / 1000
    if time_s[-1] - time_s[0] < _HISTOGRAM_S - SLACK_S or clear_s < _HISTOGRAM_FILLED * _HISTOGRAM_S:
        has = f"{clear_s:.0f} s" if clear_s < 120 else f"{clear_s // 60:.0f} min"
        reason = f"needs {_HISTOGRAM_S // 60} min of clear beats; the recording has {has}"
        return {"triangular_index": reason, "tinn_ms": reason}
    # The margin keeps intervals that were sampled at 128 Hz off the bins' edges.
    counts = np.bincount((nn_ms / _BIN_MS + 1e-6).astype(int))
    fullest = int(counts.argmax())
    base = _best_side(counts[fullest::-1]) + _best_side(counts[fullest:])
    return {"triangular_index": len(nn_ms) / counts.max(), "tinn_ms": base * _BIN_MS}


def _best_side(counts: np.ndarray) -> int:
    """The bins over which a line from `counts[0]` down to zero fits all the counts by least squares."""
    padded = np.pad(counts, (0, len(counts)))
    widths = np.arange(1, len(padded))
    sides = counts[0] * np.maximum(1 - np.arange(len(padded)) / widths[:, None], 0)
    return int(widths[np.sum((sides - padded) ** 2, axis=1).argmin()])


def _of_spectrum(spectrum: Spectrum, settings: Settings, beats_hz: float) -> _Found:
    found: _Found = {}
    for name, (low_hz, high_hz, needed_s) in settings.bands.items():
        power: float | str
        if name not in spectrum.given:
            power = (
                f"needs {needed_s:g} s of clear beats in a row; the longest run is {spectrum.longest_s:.0f} s"
            )
        elif low_hz >= beats_hz / 2:
            power = f"needs a heart rate above {120 * low_hz:.0f} bpm to show anything above {low_hz:g} Hz"
        else:
            power = spectrum.power(low_hz, high_hz)
        found[f"{name}_ms2"] = power
        if name == "vlf":
            continue
        if isinstance(power, str):
            found[f"{name}_peak_hz"] = power
        else:
            found[f"{name}_peak_hz"] = spectrum.peak_hz(low_hz, high_hz) if power > 1e-9 else _STEADY
    ratios = ("lf_hf", "lf_nu", "hf_nu")
    lf = found["lf_ms2"]
    hf = found["hf_ms2"]
    if isinstance(lf, str) or isinstance(hf, str):
        return found | dict.fromkeys(("total_power_ms2", *ratios), lf if isinstance(lf, str) else hf)
    found["total_power_ms2"] = spectrum.power(0, settings.bands["hf"].high_hz)
    if hf <= 1e-9:
        return found | dict.fromkeys(ratios, "there is no HF power")
    return found | {"lf_hf": lf / hf, "lf_nu": 100 * lf / (lf + hf), "hf_nu": 100 * hf / (lf + hf)}


def _nonlinear(nn_ms: np.ndarray, adjacent: np.ndarray) -> _Found:
    def too_few(needed: int) -> str:
        return f"needs {needed} normal intervals; the recording has {len(nn_ms)}"

    found: _Found = {}
    for name, (smallest, largest) in _DFA_BOXES.items():
        if len(nn_ms) < _FEWEST_BOXES * largest:
            found[name] = too_few(_FEWEST_BOXES * largest)
        else:
            exponent = dfa_exponent(nn_ms, smallest, largest)
            found[name] = _STEADY if exponent is None else exponent
    if len(nn_ms) < _FEWEST_FOR_ENTROPY:
        found["sample_entropy"] = too_few(_FEWEST_FOR_ENTROPY)
    elif np.ptp(nn_ms) < _ROUNDING_MS:
        found["sample_entropy"] = _STEADY
    else:
        entropy = sample_entropy(nn_ms, adjacent)
        found["sample_entropy"] = (
            "needs more intervals: no three in a row recur" if entropy is None else entropy
        )
    return found
