"""Hearts that are too fast for the detector, such as a mouse's, which are slowed down before it sees them."""

import numpy as np
from scipy import ndimage, signal

from ...files import Source, resampled

#: The intervals in seconds, from 800 to 230 beats a minute, at which a recording is slowed down.
_INTERVALS_S = (0.075, 0.26)
#: The longest interval that a slowed heart is brought to.
_SLOWED_INTERVAL_S = 0.75
#: The rate of the excerpts, and the lowest rate in hertz to which slowing may bring a recording.
_RATE = 1000
_LOWEST_SLOWED_RATE = 50
_EXCERPTS = 5
_EXCERPT_S = 2
#: The autocorrelation of the slopes' envelope above which it repeats.
_REPEATS = 0.5
#: The first peak of the autocorrelation that reaches this share of its highest is the interval.
_AS_HIGH = 0.8
#: The seconds over which the slopes are averaged. It is a whole period of mains hum.
_SMOOTHING_S = 0.02


def slowing_factor(lead: Source) -> int:
    """How many times slower to play a lead, whose beats repeat too fast; 1 for most."""
    if lead.duration < _EXCERPT_S:
        return 1
    source = resampled(lead, _RATE)
    frames = _EXCERPT_S * _RATE
    starts = np.linspace(0, source.length - frames, _EXCERPTS + 2)[1:-1].astype(int)
    interval_s = np.median([_interval_s(source.read(start, start + frames)[:, 0]) for start in starts])
    if not _INTERVALS_S[0] <= interval_s <= _INTERVALS_S[1]:
        return 1
    return int(min(_SLOWED_INTERVAL_S / interval_s, lead.rate / _LOWEST_SLOWED_RATE))


def _interval_s(samples: np.ndarray) -> float:
    """The time after which the steep slopes repeat, or infinity if they do not within half a second."""
    if not np.isfinite(samples).all() or not np.ptp(samples):
        return np.inf
    slopes = np.abs(np.diff(ndimage.gaussian_filter1d(samples, 2)))
    envelope = ndimage.uniform_filter1d(slopes, round(_SMOOTHING_S * _RATE)) ** 2
    envelope -= envelope.mean()
    correlation = signal.correlate(envelope, envelope, method="fft")[len(envelope) - 1 :][: _RATE // 2]
    lags, _ = signal.find_peaks(correlation, _REPEATS * correlation[0], prominence=0.3 * correlation[0])
    if not len(lags):
        return np.inf
    return float(lags[np.argmax(correlation[lags] >= _AS_HIGH * correlation[lags].max())] / _RATE)


class Slowed(Source):
    """The same samples, as if they had been taken `factor` times more slowly."""

    def __init__(self, source: Source, factor: int) -> None:
        self._source = source
        super().__init__(
            path=source.path, rate=source.rate / factor, length=source.length, names=source.names
        )

    def _read(self, start: int, stop: int) -> np.ndarray:
        return self._source.read(start, stop)
