"""The simpler block methods of T. Tosanguan's PhD thesis (Imperial College London, 2009).

Each takes [frames, channels]: chest, then ambient.
"""

import numpy as np

from .settings import Compared, Spectral, Wavelet
from .spectra import Frames, power


def subtract(block: np.ndarray, rate: float, settings: Compared) -> np.ndarray:
    return block[:, 0] - block[:, 1]


def spectral(block: np.ndarray, rate: float, settings: Spectral) -> np.ndarray:
    """Subtract the mean magnitude of the frames without sound, and clamp at zero."""
    frames = Frames(rate, settings.frame_s, 2)
    spectra = frames.forward(block[:, 0])
    magnitude = np.abs(spectra)
    energy = power(spectra).sum(axis=1)
    if not energy.any():
        return block[:, 0]
    silent = (energy > 0) & (energy <= np.quantile(energy[energy > 0], settings.silent_share))
    left = np.maximum(magnitude - magnitude[silent].mean(axis=0), 0)
    return frames.inverse(spectra * (left / np.where(left > 0, magnitude, 1)), len(block))


def wavelet(block: np.ndarray, rate: float, settings: Wavelet) -> np.ndarray:
    """Soft-threshold the stationary transform at σ√(2 ln n), with σ from the finest level's median."""
    import pywt

    levels = settings.levels or max(1, 8 + round(np.log2(rate / 2000)))
    padded = np.pad(block[:, 0], (0, -len(block) % 2**levels), "symmetric").astype(np.float32)
    approximation, *details = pywt.swt(padded, settings.wavelet, levels, trim_approx=True)
    threshold = float(np.median(np.abs(details[-1])) / 0.6745 * np.sqrt(2 * np.log(len(block))))
    for detail in details:
        detail -= np.clip(detail, -threshold, threshold)
    return pywt.iswt([approximation, *details], settings.wavelet)[: len(block)]
