"""Short-time spectra of the microphones, and their covariance in sub-bands."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ..files import Source

#: The share of a piece that is tapered. The window then leaves about 0.85 independent snapshots a bin.
_TAPER = 0.25
_SNAPSHOTS_PER_BIN = 0.85
_LONGEST = 1 << 16
_SURVEY_HZ = 10.0


def spectra(
    source: Source, spans: Iterable[tuple[int, int]], microphones: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Frequencies and [bins, microphones] for each span of samples, a long one in several pieces."""
    for start, stop in spans:
        cuts = np.linspace(start, stop, -(-(stop - start) // _LONGEST) + 1).astype(int)
        for first, last in zip(cuts, cuts[1:], strict=False):  # noqa: RUF007
            piece = np.nan_to_num(source.read(first, last)[:, :microphones])
            if len(piece) >= 16:
                edge = np.minimum(np.arange(len(piece)) + 0.5, np.arange(len(piece))[::-1] + 0.5)
                window = np.sin(np.pi / 2 * np.minimum(edge / (_TAPER / 2 * len(piece)), 1)) ** 2
                spectrum = np.fft.rfft((piece - piece.mean(axis=0)) * window[:, None], axis=0)
                yield np.fft.rfftfreq(len(piece), 1 / source.rate), spectrum / np.sqrt(len(piece))


@dataclass
class Bands:
    """Sums over the bins of each sub-band, and a coarse survey of the whole spectrum."""

    edges: np.ndarray
    covariance: np.ndarray
    bins: np.ndarray
    #: Power times frequency, from which comes each sub-band's centre of power.
    moment: np.ndarray
    survey: np.ndarray
    survey_bins: np.ndarray

    @property
    def power(self) -> np.ndarray:
        return np.trace(self.covariance, axis1=1, axis2=2).real

    @property
    def snapshots(self) -> np.ndarray:
        return _SNAPSHOTS_PER_BIN * self.bins

    def strongest(self) -> tuple[float, float]:
        """The frequency at which the whole spectrum is densest, and that density over the band's."""
        density = self.survey / np.maximum(self.survey_bins, 1)
        in_band = self.power.sum() / max(self.bins.sum(), 1)
        return _SURVEY_HZ * int(density.argmax()), float(density.max() / max(in_band, 1e-300))


def gather(
    pieces: Iterable[tuple[np.ndarray, np.ndarray]], edges: np.ndarray, weights: np.ndarray, rate: float
) -> Bands:
    """Sum `pieces` into the sub-bands between `edges`. Channels are scaled by `weights`; 0 leaves one out."""
    used = np.flatnonzero(weights)
    count = len(edges) - 1
    slots = round(rate / 2 / _SURVEY_HZ) + 2
    covariance = np.zeros((count, len(used), len(used)), complex)
    bands = Bands(edges, covariance, np.zeros(count), np.zeros(count), np.zeros(slots), np.zeros(slots))
    for hz, spectrum in pieces:
        spectrum = spectrum[:, used] * weights[used]
        power = (spectrum.real**2 + spectrum.imag**2).sum(axis=1)
        slot = np.rint(hz / _SURVEY_HZ).astype(int)
        bands.survey += np.bincount(slot, power, slots)
        bands.survey_bins += np.bincount(slot, minlength=slots)
        cuts = hz.searchsorted(edges)
        for band in range(count):
            inside = slice(cuts[band], cuts[band + 1])
            covariance[band] += spectrum[inside].T @ spectrum[inside].conj()
            bands.bins[band] += inside.stop - inside.start
            bands.moment[band] += power[inside] @ hz[inside]
    return bands
