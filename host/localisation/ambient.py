"""Taking the room's noise, as the ambient microphone hears it, out of every microphone of the array."""

import numpy as np

from ...support.errors import InputError
from ..files import Source
from .geometry import name_of

#: Each stretch of about this length has filters of its own.
_STRETCH_S = 8.0
#: The seconds that each filter spans, which allows for the room's echoes.
_SPAN_S = 0.06
#: The share of a filter's span that looks ahead.
_AHEAD = 0.4
#: The most taps in a filter, which bounds the time taken to fit it.
_MOST_TAPS = 1024
#: The fewest samples for each tap, so that a short stretch is not overfitted.
_SAMPLES_PER_TAP = 8
#: How many times more power than by chance the filters must explain, or the stretch is left as it is. Fitted
#: to unrelated noise, a filter explains a share of the power equal to its taps divided by the samples.
_BEYOND_CHANCE = 1.5


def cancel_ambient(source: Source, microphones: int = 16) -> Source:
    """An array's microphones, less whatever the ambient channel predicts of each.

    Each microphone gets its own least-squares filter of the ambient channel. Its own signal is never
    filtered, so the phases between the microphones stay as they were.

    Args:
        source: The microphones, and then the ambient channel. It must stay open.
        microphones: How many microphones there are.

    Returns:
        The microphones alone, worked out as they are read.

    Raises:
        InputError: There is no channel after the microphones.
    """
    if source.channels <= microphones:
        raise InputError(f"{name_of(source)} has no ambient channel after its {microphones} microphones")
    return _Cancelled(source, microphones)


class _Cancelled(Source):
    def __init__(self, source: Source, microphones: int) -> None:
        names = source.names[:microphones]
        units = source.units[:microphones]
        super().__init__(path=source.path, rate=source.rate, length=source.length, names=names, units=units)
        self._source = source
        count = max(round(source.duration / _STRETCH_S), 1)
        self._edges = np.linspace(0, source.length, count + 1).astype(int)
        self._latest = -1, np.zeros((0, microphones))

    def _read(self, start: int, stop: int) -> np.ndarray:
        first, last = self._edges.searchsorted([start, stop - 1], "right") - 1
        pieces = [
            self._stretch(index)[max(start - self._edges[index], 0) : stop - self._edges[index]]
            for index in range(first, last + 1)
        ]
        return np.vstack(pieces)

    def _stretch(self, index: int) -> np.ndarray:
        if self._latest[0] != index:
            self._latest = -1, np.zeros((0, self.channels))  # frees its memory for the next
            block = self._source.read(*self._edges[index : index + 2].tolist())
            self._latest = index, _cancelled(block, self.channels, self.rate)
        return self._latest[1]


def _cancelled(block: np.ndarray, microphones: int, rate: float) -> np.ndarray:
    """The microphones less the room's noise, if any is found. One at a time, they take little memory."""
    from scipy import fft, linalg

    length = len(block)
    cleaned = block[:, :microphones].astype(float)
    taps = min(round(_SPAN_S * rate), _MOST_TAPS, length // _SAMPLES_PER_TAP)
    ambient = _centred(block[:, microphones])
    if taps < 2 or not ambient.any():
        return cleaned
    size = fft.next_fast_len(length + taps, real=True)
    lags = np.arange(taps) - round(_AHEAD * taps)
    spectrum = fft.rfft(ambient, size)
    cross = np.empty((taps, microphones))
    power = 0.0
    for n, values in enumerate(map(_centred, cleaned.T)):
        cross[:, n] = fft.irfft(fft.rfft(values, size) * spectrum.conj(), size)[lags]
        power += values @ values
    own = fft.irfft(spectrum * spectrum.conj(), size)[:taps]
    own[0] *= 1 + 1e-6  # keeps the equations solvable for a channel that holds only a tone
    filters = linalg.solve(linalg.toeplitz(own), cross, assume_a="pos")
    if np.sum(filters * cross) > _BEYOND_CHANCE * taps / length * power:
        response = np.zeros(size)
        for channel, weights in zip(cleaned.T, filters.T, strict=True):
            response[lags] = weights
            channel -= fft.irfft(fft.rfft(response) * spectrum, size)[:length]
    return cleaned


def _centred(samples: np.ndarray) -> np.ndarray:
    """The samples less their mean, with 0 for a missing one."""
    present = np.isfinite(samples)
    if not present.any():
        return np.zeros(len(samples))
    return np.where(present, samples - samples[present].mean(), 0)
