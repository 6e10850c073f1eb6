"""An ideal analogue-to-digital converter."""

import numpy as np

__all__ = ["convert"]


def convert(samples: np.ndarray, bits: int) -> tuple[np.ndarray, int]:
    """Digitise a signal as an ideal analogue-to-digital converter does.

    Args:
        samples: The signal, with full scale at ±1.
        bits: The converter's resolution, up to 16.

    Returns:
        The signed codes, and the number of them that were clipped.
    """
    codes = np.rint(samples * 2 ** (bits - 1))
    limited = np.clip(codes, -(2 ** (bits - 1)), 2 ** (bits - 1) - 1)
    return limited.astype(np.int16), int(np.count_nonzero(limited != codes))
