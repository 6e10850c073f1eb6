"""The resampler's inner loop."""

import numpy as np
from numba import njit


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def interpolate(
    samples: np.ndarray, table: np.ndarray, phase: int, advance: int, scale: int, out: np.ndarray
) -> None:
    """Fill `out` [frames, channels] from `samples` [channels, frames], `advance`/`scale` inputs apart."""
    phases = table.shape[0] - 1
    taps = table.shape[1]
    whole = advance // scale
    part = advance % scale
    blend = np.empty(taps)
    first = 0
    for frame in range(out.shape[0]):
        if phases == scale:
            weights = table[phase]
        else:
            position = phase / scale * phases
            row = int(position)
            below = table[row]
            above = table[row + 1]
            share = position - row
            for tap in range(taps):
                blend[tap] = below[tap] + share * (above[tap] - below[tap])
            weights = blend
        for channel in range(out.shape[1]):
            window = samples[channel, first : first + taps]
            total = 0.0
            for tap in range(taps):
                total += weights[tap] * window[tap]
            if np.isnan(total):
                # The nearest sample stands in for missing ones, so that a hole does not grow.
                nearest = window[taps // 2 - (2 * phase < scale)]
                total = 0.0
                for tap in range(taps):
                    total += weights[tap] * (nearest if np.isnan(window[tap]) else window[tap])
            out[frame, channel] = total
        first += whole
        phase += part
        if phase >= scale:
            first = first + 1
            phase = phase - scale
