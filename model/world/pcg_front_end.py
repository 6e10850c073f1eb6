"""The heart-sound sensor's analogue front end, from the microphones' outputs to the converter's samples."""

import math

import numpy as np
import numpy.typing as npt
from scipy import signal

#: The converter's supply, which is its reference.
SUPPLY_V = 3.3
#: The amplifier's resting output.
BIAS_V = 1.6
#: The outputs at which the amplifier clips.
CLIP_V = (0.3, 2.76)
AMPLIFIER_GAIN = 20.0
#: The microphone's voltage that an input of 1 stands for: amplified, it is the converter's full scale.
UNIT_MV = 1000 * SUPPLY_V / 2 / AMPLIFIER_GAIN
#: The corner of the coupling high-pass, which is 47 kΩ and 1 µF.
_COUPLING_HZ = 1 / (2 * math.pi * 47e3 * 1e-6)
#: Each band-pass's corners. The Sallen-Key sections' are natural frequencies, and the ladders' are at -3 dB.
BANDS_HZ = {"bessel": (25.0, 1000.0), "gmc": (23.0, 410.0), "gmc_designed": (25.12, 786.6)}
#: The circuit is stepped at least this often, which keeps its response within 0.1 dB up to 1 kHz.
_LEAST_HZ = 32_000


class FrontEnd:
    """Both channels of the front end `kind`, a key of `BANDS_HZ`, for a converter at `sample_hz`.

    It has settled on its first input, so a microphone's own bias leaves no transient.
    """

    def __init__(self, kind: str, sample_hz: float) -> None:
        self._half = math.ceil(_LEAST_HZ / 2 / sample_hz)
        #: The rate of the input.
        self.input_hz = hz = 2 * self._half * sample_hz
        #: Samples so far that were taken while the amplifier clipped.
        self.clipped = 0
        coupling = _sections(signal.butter(1, 2 * np.pi * _COUPLING_HZ, "highpass", True, "zpk"), hz)
        corners = 2 * np.pi * np.array(BANDS_HZ[kind])
        if kind == "bessel":
            ends = zip(corners, ("highpass", "lowpass"), strict=True)
            band = [_sections(signal.bessel(2, w, end, True, "zpk", "phase"), hz) for w, end in ends]
            self._before = coupling
            self._after = np.vstack(band)
        else:  # The ladder is linear only for small signals, so it comes before the amplifier.
            ladder = _sections(signal.bessel(2, corners, "bandpass", True, "zpk", "mag"), hz)
            self._before = np.vstack([ladder, coupling])
            self._after = np.array([[1.0, 0, 0, 1, 0, 0]])
        self._states = [np.zeros((len(sections), 2, 2)) for sections in (self._before, self._after)]
        self._rest: np.ndarray | None = None
        # The last half period of the output and of its clipping, and the inputs to go until a chest sample.
        self._late = np.zeros((self._half, 4))
        self._wait = 0

    def response(self, hz: npt.ArrayLike) -> np.ndarray:
        """The complex gain for small signals, in volts per volt."""
        sections = np.vstack([self._before, self._after])
        return AMPLIFIER_GAIN * signal.sosfreqz(sections, np.asarray(hz, float), fs=self.input_hz)[1]

    def run(self, block: np.ndarray) -> np.ndarray:
        """From [frames, 2] at `input_hz`, in `UNIT_MV`, to [samples, 2] with ±1 at the converter's ends.

        The chest is channel 0, and its sample n is taken at n / `sample_hz`. The ambient channel's is taken
        half a period earlier.
        """
        if self._rest is None:
            self._rest = block[0].astype(float)
        small, self._states[0] = signal.sosfilt(self._before, block - self._rest, 0, self._states[0])
        wanted = BIAS_V + AMPLIFIER_GAIN * UNIT_MV / 1000 * small
        given = np.clip(wanted, *CLIP_V)
        swing, self._states[1] = signal.sosfilt(self._after, given - BIAS_V, 0, self._states[1])

        both = np.vstack([self._late, np.hstack([swing, given != wanted])])
        self._late = both[-self._half :].copy()
        due = np.arange(self._wait, len(block), 2 * self._half)
        self._wait = (self._wait - len(block)) % (2 * self._half)
        chest = both[due + self._half, 0::2]
        ambient = both[due, 1::2]
        self.clipped += int(chest[:, 1].sum() + ambient[:, 1].sum())
        return (BIAS_V + np.column_stack([chest[:, 0], ambient[:, 0]])) / (SUPPLY_V / 2) - 1


def _sections(analogue: tuple, rate_hz: float) -> np.ndarray:
    return signal.zpk2sos(*signal.bilinear_zpk(*analogue, rate_hz))
