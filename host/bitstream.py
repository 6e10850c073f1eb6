"""The published receiver for a sigma-delta bitstream, and the published measures of its error."""

import math

import numpy as np
import numpy.typing as npt

from ..support.parameters import check_int, check_real

__all__ = ["Fidelity", "butterworth_receiver"]

_ORDER = 5


def butterworth_receiver(
    samples: npt.ArrayLike, rate: float, cutoff_hz: float = 100.0, *, delay: int | None = None
) -> np.ndarray:
    """Recover a signal from a sigma-delta bitstream with a fifth-order Butterworth low-pass (Leung 1999).

    Args:
        samples: The input; for a bitstream, +1 and −1.
        rate: Its sample rate in hertz.
        cutoff_hz: The frequency at which the filter is 3 dB down.
        delay: The number of samples by which to move the result earlier. By default it is the filter's delay
            at 0 Hz.

    Returns:
        The filtered signal, with the input's rate and length. Its last value is repeated to fill the end.

    Raises:
        ParameterError: A value is out of range.
    """
    from scipy.signal import butter, sosfilt

    check_real("cutoff_hz", cutoff_hz, rate * 1e-5, rate * 0.499)
    if delay is None:
        delay = round(1 / (2 * math.tan(math.pi * cutoff_hz / rate) * math.sin(math.pi / (2 * _ORDER))))
    check_int("delay", delay, 0, 1 << 30)
    filtered = sosfilt(butter(_ORDER, cutoff_hz, fs=rate, output="sos"), np.asarray(samples, float))
    return filtered.take(np.arange(len(filtered)) + delay, mode="clip")


class Fidelity:
    """How far a received signal is from the one that was sent, gathered in pieces. Full scale is ±1."""

    def __init__(self) -> None:
        self._sums = np.zeros(5)

    def add(self, sent: npt.ArrayLike, received: npt.ArrayLike) -> None:
        """Take more of the `sent` and the `received` signal. A sample that is NaN in either is left out."""
        error = np.subtract(received, sent, dtype=float)
        sent = np.asarray(sent, float)[np.isfinite(error)]
        error = error[np.isfinite(error)]
        self._sums += np.r_[len(sent), sent @ sent, error @ error, np.abs(sent).sum(), np.abs(error).sum()]

    def summary(self) -> dict[str, float | None]:
        """Work out the measures.

        Returns:
            `mse_db`, the mean square error, and `snr_db`, the signal-to-noise ratio. Also `prd_percent` and
            `pad_percent`: the root-mean-square and the mean absolute difference, as percentages of the
            signal's own. A measure is None where it would divide by zero.
        """
        count, power, error_power, size, error_size = self._sums.tolist()
        return {
            "mse_db": round(10 * math.log10(error_power / count), 2) if error_power else None,
            "snr_db": round(10 * math.log10(power / error_power), 2) if power and error_power else None,
            "prd_percent": round(100 * math.sqrt(error_power / power), 4) if power else None,
            "pad_percent": round(100 * error_size / size, 4) if size else None,
        }
