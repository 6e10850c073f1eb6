"""Telling a pause of the heart from a loose electrode, by the baseline between two beats."""

import numpy as np

from .template import RATE

#: What is kept of each second, in the signal's own unit: the range of the filtered signal, the typical size
#: of the fastest wiggles, and the mean.
BASELINE = np.dtype([("swing", np.float32), ("hiss", np.float32), ("level", np.float64)])
#: The beats on each side of a pause that it is compared with.
_NEIGHBOURS = 5
#: The seconds after a beat in which its T wave ends, and before one in which its complex begins.
_AFTER_S = 0.6
_BEFORE_S = 0.15
#: The largest swing in a pause, as a share of the beats'. It allows for P waves.
_LARGEST_SWING = 0.4
#: The least swing, as a share of the beats', that shows P waves or breathing.
_LIVE_SWING = 0.03
#: The factor by which the hiss may rise or fall. A loose electrode picks up hum, or goes dead.
_HISS_CHANGE = 4
#: Hiss under this share of the beats' swing counts as this much, so that a noiseless signal can be compared.
_LEAST_HISS = 0.001
#: The most that the level moves from one second to the next, as a share of the beats' swing. A loose
#: electrode sends the amplifier to its rail.
_LARGEST_STEP = 1.0


def baseline_of(samples: np.ndarray, clean: np.ndarray) -> np.ndarray:
    """A `BASELINE` record for each second begun. `clean` is the filtered signal, scaled by the range."""

    def by_second(values: np.ndarray) -> np.ndarray:
        return np.pad(values, (0, -len(values) % RATE), "edge").reshape(-1, RATE)

    rows = by_second(samples)
    baseline = np.empty(len(rows), BASELINE)
    baseline["swing"] = np.ptp(by_second(clean), axis=1) * np.ptp(samples)
    # Every fourth value is plenty for a median, which leaves the beats' own steep slopes out.
    baseline["hiss"] = np.median(np.abs(rows[:, 2::4] - 2 * rows[:, 1:-1:4] + rows[:, :-2:4]), axis=1)
    baseline["level"] = rows.mean(axis=1)
    return baseline


def leads_are_on(baseline: np.ndarray, r_s: np.ndarray, first: int) -> bool:
    """Whether the baseline between beat `first` of `r_s` and the next is that of attached electrodes."""
    start = int(np.ceil(r_s[first] + _AFTER_S))
    end = int(r_s[first + 1] - _BEFORE_S)
    between = baseline[start:end]
    if not len(between):
        return False
    before = baseline[r_s[max(first + 1 - _NEIGHBOURS, 0) : first + 1].astype(int)]
    after = baseline[r_s[first + 1 : first + 1 + _NEIGHBOURS].astype(int)]
    height = min(np.median(before["swing"]), np.median(after["swing"]))
    floor = _LEAST_HISS * height
    hiss = (between["hiss"] + floor) / (np.median(np.r_[before["hiss"], after["hiss"]]) + floor)
    is_quiet = between["swing"].max() < _LARGEST_SWING * height and hiss.max() < _HISS_CHANGE
    has_hiss = np.median(hiss) > 1 / _HISS_CHANGE and np.median(between["hiss"]) > floor
    is_alive = has_hiss or np.median(between["swing"]) > _LIVE_SWING * height
    steps = np.diff(baseline["level"][start - 1 : end + 1])
    return bool(is_quiet and is_alive and np.abs(steps).max() < _LARGEST_STEP * height)
