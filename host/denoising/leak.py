"""Keeping the heart out of the noise reference.

A canceller removes whatever its reference holds, and some heart sound always reaches the ambient microphone.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from .spectra import HEART_BAND_HZ, TINY, Frames, blur, power

# Throughout, `d` is the chest's spectra and `x` the ambient channel's, as [frame, bin].
#: The seconds over which it is judged whether the ambient channel holds the heart.
_STRETCH_S = 6.0
#: The band from which the first guess at the leak is made.
_GUESS_BAND_HZ = (20.0, 240.0)
#: The standard deviation of the Gaussian that smooths the leak across frequency.
_SMOOTH_HZ = 400.0
#: The frames at each end that are left out, because the recording's ends cut them short.
_EDGE = 3
#: The share of the chest's power under which the ambient channel, or a leak, is weak.
_WEAK = 0.1


def mute_heart(d: np.ndarray, x: np.ndarray, frames: Frames) -> np.ndarray:
    """The ambient spectra `x`, silenced wherever they hold little but the heart of the chest's `d`."""
    reference = x.copy()
    band = frames.band(*HEART_BAND_HZ)
    count = max(1, round(len(d) / frames.per_second / _STRETCH_S))
    pairs = zip(np.array_split(d, count), np.array_split(reference, count), strict=True)
    stretches = [_Stretch(chest, ambient, band) for chest, ambient in pairs]
    suspects = [stretch for stretch in stretches if stretch.follows_chest()]
    verdicts = [stretch.is_heart() for stretch in suspects]
    # One wrong verdict would cancel seconds of heart sound, so a doubtful stretch goes with the others.
    for stretch, verdict in zip(suspects, verdicts, strict=True):
        if verdict or np.mean(verdicts) >= 0.4:
            stretch.x[:, stretch.heart_bins()] = 0
    return reference


class _Stretch:
    """A few seconds of both channels' spectra."""

    def __init__(self, d: np.ndarray, x: np.ndarray, band: slice) -> None:
        self.d = d
        self.x = x
        self.band = band
        self.chest = power(d).sum(axis=0) + TINY
        self.ambient = power(x).sum(axis=0) + TINY
        self.shared = (x * d.conj()).sum(axis=0)
        self.explained = power(self.shared) / self.chest
        self.coherence = self.explained[band].sum() / (self.ambient[band].sum() + TINY)
        self.level = self.ambient[band].sum() / (self.chest[band].sum() + TINY)
        self.likeness = power(self.shared.sum() / self.chest.sum()) * self.chest.sum() / self.ambient.sum()
        self.is_copy = self.likeness > 0.999
        # Both microphones may be on the chest, as a phone's are: cancelling would then leave nothing.
        predictable = (power(self.shared) / self.ambient)[band].sum() / self.chest[band].sum()
        alike = predictable > 0.96 and self.coherence > 0.988 and self.likeness > 0.3
        self.is_filtered_copy = self.level >= _WEAK and alike

    def follows_chest(self) -> bool:
        if self.level >= _WEAK:
            return bool(self.likeness > 0.9 or self.is_filtered_copy)
        return bool(self.is_copy or self.coherence > (0.4 if self._is_quiet() else 0.93))

    def _is_quiet(self) -> bool:
        """Whether the ambient channel is about as faint above the heart's band as in it."""
        return bool(self.ambient.sum() < min(30 * self.level, _WEAK) * self.chest.sum())

    def is_heart(self) -> bool:
        """An image of the heart comes in bursts with the chest, and taking it away leaves no beats behind."""
        d = self.d[:, self.band]
        x = self.x[:, self.band]
        heard = np.flatnonzero(d.any(axis=1) & x.any(axis=1))[_EDGE:-_EDGE]
        if self.is_copy or len(heard) < _EDGE:
            return True
        d = d[heard]
        image = (self.shared.conj() / self.ambient)[self.band] * x[heard]
        chest_power = power(d).sum(axis=1) + TINY
        image_power = power(image).sum(axis=1) + TINY
        rest = power(d - image).sum(axis=1) + TINY
        loud = image_power >= np.percentile(image_power, 75)
        misfit = np.percentile(rest, 25) + rest[loud].sum() / image_power[loud].sum() * image_power
        allowed = np.interp(self.coherence, (0.8, 0.95), (1.45, 2.6)) if self.level < _WEAK else 1.15
        beats_left = _burstiness(rest / misfit)
        if self.is_filtered_copy:
            # A filter smears each burst's edges, so it is enough that nothing beats between bursts.
            between = _burstiness((rest / misfit)[image_power <= np.median(image_power)])
            beats_left = min(beats_left, between)
            allowed = 1.8
        return bool(
            _burstiness(image_power) > 1.23
            and beats_left < allowed
            and np.corrcoef(chest_power**0.5, image_power**0.5)[0, 1] > 0.75
        )

    def heart_bins(self) -> np.ndarray:
        """All of them, unless there is noise above the heart's band."""
        bins = np.full(len(self.chest), self.likeness > 0.9 or self.is_filtered_copy or self._is_quiet())
        image = (self.explained > 0.7 * self.ambient) & (self.ambient < 4 * self.level * self.chest)
        bins[self.band] |= image[self.band]
        return bins


def _burstiness(envelope: np.ndarray) -> float:
    """The arithmetic over the geometric mean: about 1.05 for steady noise, and 2 or more for most hearts."""
    return float(envelope.mean() / np.exp(np.log(envelope).mean()))


def leak(reference: np.ndarray, heart: np.ndarray, frames: Frames) -> np.ndarray:
    """How much of `heart`, the cleaned chest, each bin of `reference` holds.

    It is measured where the reference is quiet, and taken to be smooth in frequency.
    """
    noise = blur(power(reference), 1)
    instrument = (noise > 0) / (noise + 0.1 * noise.mean(axis=0) + TINY) * heart.conj()
    width = _SMOOTH_HZ / frames.hertz[1]
    shared = gaussian_filter1d((reference * instrument).sum(axis=0), width)
    total = gaussian_filter1d((heart * instrument).sum(axis=0).real, width)
    return shared / (total + TINY)


def first_leak(d: np.ndarray, x: np.ndarray, frames: Frames) -> np.complex64:
    """A first guess at the leak, from the moments when the chest is far louder than the ambient channel.

    A leak is much the same in every bin, and the ratio of two echo paths is not. A wrong guess is worse than
    none, so it is zero unless the bins agree.
    """
    band = frames.band(*_GUESS_BAND_HZ)
    d = d[:, band]
    x = x[:, band]
    chest = power(d)
    noise = blur(power(x), 1)
    quietness = (noise.mean(axis=0) + TINY) / (noise + 0.01 * noise.mean(axis=0) + TINY)
    weights = blur(chest, 1) * quietness**2
    guesses = (weights * x * d.conj()).sum(axis=0) / ((weights * chest).sum(axis=0) + TINY)
    guess = complex(np.median(guesses.real), np.median(guesses.imag))
    agreed = np.median(np.abs(guesses - guess)) < 0.7 * abs(guess)
    return np.complex64(guess if agreed and abs(guess) ** 2 < _WEAK else 0)
