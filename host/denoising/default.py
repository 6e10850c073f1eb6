"""Our own methods. Each takes a stretch of the recording as [frames, channels], NaN where missing."""

import numpy as np

from .cancel import cancel
from .hum import remove_hum
from .suppress import suppress

#: A signal that stands still for this long was not being recorded.
_STILL_S = 0.02


def clean(block: np.ndarray, rate: float, *, steady_noise: bool) -> np.ndarray:
    """Remove hum, then what a second channel predicts, then steady noise if asked."""
    chest, absent, scale = _standardised(block[:, 0], rate)
    cleaned = remove_hum(chest, rate) * ~absent
    if block.shape[1] > 1 and len(block) >= rate:
        ambient, unheard, _ = _standardised(block[:, 1], rate, scale)
        cleaned = cancel(cleaned, remove_hum(ambient, rate) * ~(absent | unheard), rate)
        cleaned = remove_hum(cleaned * ~absent, rate) * ~absent  # hum that the noise was hiding
    if steady_noise:
        cleaned = suppress(cleaned, rate)
    return block[:, 0] + scale * ((cleaned - chest) * ~absent).astype(float)


def _standardised(
    samples: np.ndarray, rate: float, unit: float = 0.0
) -> tuple[np.ndarray, np.ndarray, float]:
    """The samples less their mean, in `unit`s or else at unit power; where they are absent; and the unit."""
    absent = np.isnan(samples)
    size = max(round(_STILL_S * rate), 16)
    whole = len(samples) // size * size
    pieces = samples[:whole].reshape(-1, size)
    absent[:whole] |= np.repeat((pieces == pieces[:, :1]).all(axis=1), size)
    count = max(len(samples) - np.count_nonzero(absent), 1)
    centred = np.where(absent, 0, samples)
    centred -= centred.sum() / count
    centred[absent] = 0
    own = float(np.sqrt(centred @ centred / count)) or 1.0
    # Channels in wildly different units are brought within reach of single precision.
    unit = unit if 1e-3 < unit / own < 1e3 else own
    return (centred / unit).astype(np.float32), absent, unit
