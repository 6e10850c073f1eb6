"""Finding lost data from time stamps that are only roughly right.

The *lag* of an item, such as a packet or a beat, is its time stamp less the time that the items up to it
account for. Jitter makes the lag rise and fall back. A loss makes it rise and stay up.
"""

import numpy as np

#: The items within which the lag must fall back, if its rise is only a delay.
_REACH = 30
#: The quantile of the lag's falls that is taken as the jitter. It leaves out a rare stall.
_JITTER_QUANTILE = 0.9
#: A rise means a loss only if it is this many times the jitter.
_MARGIN = 1.4


def lasting_lag(lag_s: np.ndarray) -> np.ndarray:
    """For each item, the least lag among it and the next few. A stamp can be late, but hardly early."""
    padded = np.pad(lag_s, (0, _REACH - 1), "edge")
    return np.lib.stride_tricks.sliding_window_view(padded, _REACH).min(axis=1)


def losses(lag_s: np.ndarray, least_s: float) -> np.ndarray:
    """The indices of the items before which more than `least_s` seconds were lost."""
    lasting_s = lasting_lag(lag_s)
    jitter_s = np.quantile(lag_s - lasting_s, _JITTER_QUANTILE)
    return np.flatnonzero(np.diff(lasting_s) > max(least_s, _MARGIN * jitter_s)) + 1
