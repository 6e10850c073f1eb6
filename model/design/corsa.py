"""The CORSA guidelines' limits on a lung-sound recorder, and synthetic crackles to try it with."""

import math
from typing import NamedTuple

import numpy as np
from scipy import signal

from .sections import decibels

__all__ = ["CRACKLES", "Check", "check_response", "crackle", "half_periods"]

BAND_HZ = (30, 3000)
FLAT_DB = 6
HIGHPASS_DB_PER_OCTAVE = 18
LOWPASS_DB_PER_OCTAVE = 24
RANGE_DB = 60
#: CORSA asks for linear phase and gives no tolerance. This one is ours, from 30 to 500 Hz.
PHASE_DEGREES = 5
_PHASE_TO_HZ = 500
#: Each kind of crackle's initial deflection width and two-cycle duration, in seconds.
CRACKLES = {"fine": (0.7e-3, 5e-3), "coarse": (1.5e-3, 10e-3)}


class Check(NamedTuple):
    """One measured figure of a lung-sound recorder, with the limit that the CORSA guidelines set on it.

    CORSA stands for Computerized Respiratory Sound Analysis.

    Args:
        name: What was measured.
        value: The figure; None if the response has no such feature.
        unit: The unit of the figure and of the limit.
        limit: The guidelines' limit.
        at_least: Whether the limit is a minimum, and not a maximum.
    """

    name: str
    value: float | None
    unit: str
    limit: float
    at_least: bool

    @property
    def met(self) -> bool:
        """Whether the figure is within the limit."""
        if self.value is None:
            return False
        return self.value >= self.limit if self.at_least else self.value <= self.limit

    @property
    def measured(self) -> str:
        """The figure as text, with its unit."""
        return "none" if self.value is None else f"{self.value:.1f} {self.unit}"

    @property
    def wanted(self) -> str:
        """The limit as text, with its unit."""
        return f"{'≥' if self.at_least else '≤'} {self.limit:g} {self.unit}"


def corners_hz(hz: np.ndarray, gain: np.ndarray) -> tuple[float, float]:
    """Where the response is 3 dB below its pass band's median, at the low end and the high."""
    level = decibels(gain)
    evenly = np.interp(np.linspace(hz[0], hz[-1], 2000), hz, level)
    level -= np.median(evenly[evenly > level.max() - 3]) - 3
    first, last = np.flatnonzero(level >= 0)[[0, -1]]
    low = [max(first - 1, 0), first]
    high = [min(last + 1, len(hz) - 1), last]
    return float(np.interp(0, level[low], hz[low])), float(np.interp(0, level[high], hz[high]))


def check_response(hz: np.ndarray, gain: np.ndarray, range_db: float) -> list[Check]:
    """Judge a recorder's frequency response against the CORSA guidelines.

    Args:
        hz: Rising frequencies.
        gain: The complex gain at each.
        range_db: The recorder's dynamic range.

    Returns:
        Its flatness, slopes, linearity of phase and dynamic range. A slope is taken over the octave beyond
        the −3 dB point.
    """

    def level(at: np.ndarray) -> np.ndarray:
        return np.interp(np.log(at), np.log(hz), decibels(gain))

    def slope(corner: float, factor: float) -> float | None:
        inside = hz[0] <= corner * factor <= hz[-1]
        return float(-np.diff(level(np.array([corner, corner * factor])))[0]) if inside else None

    low, high = corners_hz(hz, gain)
    span = float(np.ptp(level(np.clip(hz, *BAND_HZ))))
    band = (hz >= BAND_HZ[0]) & (hz <= _PHASE_TO_HZ)
    phase = np.degrees(np.unwrap(np.angle(gain[band])))
    bend = float(np.abs(phase - np.polyval(np.polyfit(hz[band], phase, 1), hz[band])).max())
    return [
        Check("Variation from 30 Hz to 3 kHz", span, "dB", FLAT_DB, at_least=False),
        Check("High-pass slope", slope(low, 0.5), "dB/octave", HIGHPASS_DB_PER_OCTAVE, at_least=True),
        Check("Departure from linear phase", bend, "degrees", PHASE_DEGREES, at_least=False),
        Check("Low-pass slope", slope(high, 2), "dB/octave", LOWPASS_DB_PER_OCTAVE, at_least=True),
        Check("Dynamic range", range_db, "dB", RANGE_DB, at_least=True),
    ]


def crackle(first_s: float, duration_s: float, rate_hz: float) -> np.ndarray:
    """Make a synthetic lung crackle: two cycles of a wave whose period lengthens.

    Args:
        first_s: The length of the first half-period.
        duration_s: The length of both cycles.
        rate_hz: The sample rate.

    Returns:
        The samples, with a peak of 1.
    """
    time = np.arange(round(duration_s * rate_hz) + 1) / (duration_s * rate_hz)
    # This power of time puts the first zero crossing at `first_s`.
    warped = time ** math.log(0.25, first_s / duration_s)
    envelope = np.sin(np.pi * np.sqrt(time)) ** 2
    wave = np.sin(4 * np.pi * warped) * envelope
    return wave / np.abs(wave).max()


def half_periods(wave: np.ndarray, rate_hz: float) -> np.ndarray:
    """Measure the first four deflections of a crackle.

    They lie between zero crossings. But the first begins and the last ends at a tenth of its own height,
    because a crackle leaves and rejoins the baseline too gently for a crossing to be placed.

    Args:
        wave: Samples that hold one crackle.
        rate_hz: Their sample rate.

    Returns:
        The four widths in seconds.
    """
    finer = math.ceil(1e6 / rate_hz)
    wave = signal.resample_poly(wave, finer, 1, window=("kaiser", 10))
    start = int(np.argmax(np.abs(wave) > 0.2 * np.abs(wave).max()))
    wave = wave * np.sign(wave[start])
    crossings = np.r_[np.flatnonzero(np.diff(wave > 0)) + 1, len(wave)]
    one, two, three, four = crossings[crossings > start][:4]
    onset = np.flatnonzero(wave[:start] < 0.1 * wave[start:one].max())[-1]
    peak = three + int(wave[three:four].argmin())
    end = peak + int(np.argmax(wave[peak:] > 0.1 * wave[peak]))
    return np.diff([onset, one, two, three, end]) / (finer * rate_hz)
