"""The averaged beat: many cycles laid on one time axis, on which 0 is the centre of S1."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import fft, ndimage

from .bands import RATE
from .passages import Passage

#: The seconds between the points of the averaged beat.
STEP_S = 0.005
#: The time that is taken to belong to S1 or to S2, on each side of its centre, as a share of systole.
SOUND_SHARE = 0.17

#: The band of the envelope, in hertz, with the frequencies outside it at which its gain has fallen to 0.
_ENVELOPE_BAND_HZ = (20, 40, 600, 800)
#: The standard deviation of the envelope's smoothing, in seconds.
_SMOOTHING_S = 0.004
#: The averaged beat starts this share of diastole before S1, and so ends as much before the next.
_LEAD_SHARE = 0.4
#: The share of the shorter pause, on each side of S1 and S2, that is moved into place but not stretched.
_RIGID_SHARE = 0.3
#: The cycles in the run that is offered for listening.
_CLEAREST_CYCLES = 4


@dataclass(frozen=True, kw_only=True, eq=False)
class AveragedBeat:
    """The typical heart cycle of a recording. Each figure is a median over the cycles.

    Args:
        systole_s: The time from the centre of S1 to that of S2.
        diastole_s: The time from the centre of S2 to that of the next S1.
        s1_to_s2_db: How much higher the envelope peaks in S1 than in S2. It depends on the place on the
            chest, and on the microphone.
        r_to_s1_s, r_to_s2_s: The times from an ECG's R peak to the centres of S1 and S2, or None.
        clearest_s: The start and the end, in the recording, of the few beats that have the least noise.
        cycles_s: The cycles that were used, as rows of the times of S1, S2 and the next S1.
        time_s: The time axis of `envelope`, with S1 at 0.
        envelope: Three rows: the lower quartile, the median and the upper quartile of the sound's envelope
            from 40 to 600 Hz. The median's peak is 1.
    """

    systole_s: float
    diastole_s: float
    s1_to_s2_db: float
    r_to_s1_s: float | None = None
    r_to_s2_s: float | None = None
    clearest_s: tuple[float, float]
    cycles_s: np.ndarray = field(repr=False)
    time_s: np.ndarray = field(repr=False)
    envelope: np.ndarray = field(repr=False)

    def summary(self) -> dict[str, Any]:
        """The figures as plain values, as in summary.json."""
        return {
            "beats": len(self.cycles_s),
            "systole_ms": _milliseconds(self.systole_s),
            "diastole_ms": _milliseconds(self.diastole_s),
            "s1_to_s2_db": round(self.s1_to_s2_db, 1),
            "r_to_s1_ms": _milliseconds(self.r_to_s1_s),
            "r_to_s2_ms": _milliseconds(self.r_to_s2_s),
            "clearest_s": [round(time_s, 3) for time_s in self.clearest_s],
        }


def _milliseconds(seconds: float | None) -> int | None:
    return None if seconds is None else round(1000 * seconds)


def average(passages: list[Passage], levels: np.ndarray) -> AveragedBeat:
    """The averaged beat of `passages`, whose cycles have these `cycle_levels`."""
    cycles_s = np.vstack([passage.start_s + passage.cycles_s for passage in passages])
    systole_s, diastole_s = np.median(np.diff(cycles_s), axis=0).tolist()
    time_s = np.arange(0, systole_s + diastole_s, STEP_S) - _LEAD_SHARE * diastole_s
    rows = []
    for passage in passages:
        places = RATE * aligned_times(passage.cycles_s, systole_s, diastole_s, time_s)
        rows.append(_envelope(passage.samples).take(places.round().astype(int), mode="clip"))
    envelopes = np.vstack(rows) + 1e-12
    first = envelopes[:, np.abs(time_s) <= SOUND_SHARE * systole_s].max(axis=1)
    second = envelopes[:, np.abs(time_s - systole_s) <= SOUND_SHARE * systole_s].max(axis=1)
    quartiles = np.quantile(envelopes, (0.25, 0.5, 0.75), axis=0)
    return AveragedBeat(
        systole_s=systole_s,
        diastole_s=diastole_s,
        s1_to_s2_db=float(20 * np.log10(np.median(first / second))),
        clearest_s=_clearest(cycles_s, levels, _LEAD_SHARE * diastole_s),
        cycles_s=cycles_s,
        time_s=time_s,
        envelope=quartiles / quartiles[1].max(),
    )


def aligned_times(
    cycles_s: np.ndarray, systole_s: float, diastole_s: float, time_s: np.ndarray
) -> np.ndarray:
    """For each cycle, the times in its recording that fall at `time_s` of the averaged beat.

    The pauses are stretched to fit, and the sounds are not. What comes before S1 is taken from the cycle's
    end, so that no row reaches outside its own cycle.
    """
    period_s = systole_s + diastole_s
    wanted_s = time_s % period_s
    times_s = np.empty((len(cycles_s), len(time_s)))
    for row, cycle_s in enumerate(cycles_s):
        rigid_s = _RIGID_SHARE * min(*np.diff(cycle_s), systole_s, diastole_s)
        around_s = np.array([-rigid_s, rigid_s])
        knots_s = np.add.outer([0, systole_s, period_s], around_s).ravel()
        times_s[row] = np.interp(wanted_s, knots_s, np.add.outer(cycle_s, around_s).ravel())
    return times_s


def heart_band(samples: np.ndarray) -> np.ndarray:
    """The analytic signal of the band in which a heart is heard. Its real part is the waveform."""
    size = fft.next_fast_len(len(samples) + RATE // 5)
    level = samples - np.linspace(samples[0], samples[-1], len(samples))
    gain = np.interp(fft.rfftfreq(size, 1 / RATE), _ENVELOPE_BAND_HZ, (0, 2, 2, 0)).astype(np.float32)
    return fft.ifft(gain * fft.rfft(level.astype(np.float32), size), size)[: len(samples)]


def _envelope(samples: np.ndarray) -> np.ndarray:
    return ndimage.gaussian_filter1d(np.abs(heart_band(samples)), _SMOOTHING_S * RATE, truncate=2.5)


def _clearest(cycles_s: np.ndarray, levels: np.ndarray, lead_s: float) -> tuple[float, float]:
    """The start and the end of the run of cycles whose levels are nearest to those of a quiet cycle."""
    distance = np.abs(levels - np.quantile(levels, 0.25, axis=0)).mean(axis=(1, 2))
    breaks = np.flatnonzero(cycles_s[1:, 0] > cycles_s[:-1, 2] + STEP_S) + 1
    unbroken = np.split(np.arange(len(cycles_s)), breaks)
    count = min(_CLEAREST_CYCLES, max(map(len, unbroken)))
    runs = [run[first : first + count] for run in unbroken for first in range(len(run) - count + 1)]
    best = min(runs, key=lambda run: distance[run].sum())
    return max(float(cycles_s[best[0], 0] - lead_s), 0), float(cycles_s[best[-1], 2] - lead_s)
