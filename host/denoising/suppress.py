"""One-channel suppression of steady noise: a Wiener filter that engages only on a noisy recording.

The noise is each bin's floor between the beats. A murmur comes and goes with them, so it is not in the floor.
"""

import numpy as np

from .spectra import TINY, Frames, blur, power

_FRAME_S = 0.064
_OVERLAP = 2
_STRETCH_S = 10.0
_QUANTILE = 0.2
#: The floor that a good chest recording may have, as (Hz, dB per hertz relative to its whole power): above
#: nearly all of CirCor (Oliveira et al. 2022) and of the CinC 2016 adults (Liu et al. 2016).
_OWN_FLOOR = ((30, 0), (50, -17), (100, -27), (190, -34), (350, -38), (900, -41), (2000, -52))
#: The share of the power that lies in a floor above `_OWN_FLOOR`, where the filter starts and is fully on.
_ENGAGE = (0.02, 0.06)
_LEAST_GAIN = 0.05
#: The ratio of a neighbourhood's power to the floor's above which it counts as sound.
_MARGIN = 2.0


def suppress(samples: np.ndarray, rate: float) -> np.ndarray:
    """`samples` with less steady noise; the same array if they have little."""
    frames = Frames(rate, _FRAME_S, _OVERLAP)
    spectra = frames.forward(samples)
    own = frames.hertz[1] * 10 ** (np.interp(frames.hertz, *np.transpose(_OWN_FLOOR)) / 10)
    overall = float(np.vdot(spectra, spectra).real) / len(spectra)
    changed = False
    for stretch in np.array_split(spectra, max(1, round(len(samples) / rate / _STRETCH_S))):
        powers = power(stretch)
        heard = powers[powers.any(axis=1)]
        if len(heard) < frames.per_second:
            continue
        # The power of noise in one bin is exponentially distributed, which gives its mean from a quantile.
        rank = int(_QUANTILE * len(heard))
        floor = np.partition(heard, rank, axis=0)[rank] / np.float32(-np.log1p(-_QUANTILE))
        excess = np.maximum(floor / max(heard.sum(axis=1).mean(), overall) - own, 0).sum()
        strength = float(np.interp(excess, _ENGAGE, (0, 1)))
        if strength:
            stretch *= 1 - strength * (1 - _wiener_gain(powers / (blur(floor, 0) + TINY)))
            changed = True
    return frames.inverse(spectra, len(samples)) if changed else samples


def _wiener_gain(ratio: np.ndarray) -> np.ndarray:
    """From each point's power over the noise: a cautious gain from its neighbourhood, then a sharper one."""
    around = blur(blur(blur(ratio, 1), 1), 0)
    first = np.maximum(1 - _MARGIN / (around + TINY), 0)
    signal = blur(first * ratio, 1)
    return np.maximum(signal / (1 + signal), _LEAST_GAIN)
