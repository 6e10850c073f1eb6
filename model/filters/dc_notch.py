"""DC removal and a mains notch: their coefficients, and the golden model of `dc_notch`."""

import math
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
from numba import njit

from ...support.errors import ParameterError
from ...support.parameters import check_int, check_real
from .fir import saturate

__all__ = ["DcNotchDesign", "DcNotchModel"]

#: The arithmetic has 64 bits, of which a sample takes those just below bit 48.
WORD_BITS = 64
SAMPLE_TOP = 48
#: A coefficient, as the sum of sign * 2**-shift over its (sign, shift) pairs.
Terms = list[tuple[int, int]]


@dataclass(frozen=True, kw_only=True)
class DcNotchDesign:
    """The parameters of `dc_notch`, and its coefficients, each of which is a few signed powers of two.

    Args:
        sample_hz, dc_hz, notch_hz, notch_width_hz, width, lead_in: As for `DcNotch`.

    Raises:
        ParameterError: A value is out of range, or both filters are left out.
    """

    sample_hz: float = 500.0
    dc_hz: float = 0.5
    notch_hz: float = 50.0
    notch_width_hz: float = 2.0
    width: int = 20
    lead_in: int = 0

    def __post_init__(self) -> None:
        check_real("sample_hz", self.sample_hz, 1, 1e9)
        check_int("width", self.width, 4, 28)
        check_int("lead_in", self.lead_in, 0, 1_000_000)
        check_real("notch_width_hz", self.notch_width_hz, 0, 1e9)
        if not self.dc_hz and not self.notch_hz:
            raise ParameterError("dc_hz and notch_hz are both 0, which leaves nothing to do")
        if self.dc_hz:
            check_real("dc_hz", self.dc_hz, self.sample_hz / 100_000, self.sample_hz / 200)
        if self.notch_hz:
            check_real("notch_hz", self.notch_hz, self.sample_hz / 500, self.sample_hz * 0.48)
            widest = min(self.notch_hz, self.sample_hz / 2 - self.notch_hz)
            check_real("notch_width_hz", self.notch_width_hz, self.sample_hz / 10_000, widest)

    @property
    def leak(self) -> Terms:
        """The share of each output that joins the running mean, within 3 %."""
        value = 1 - math.exp(-2 * math.pi * self.dc_hz / self.sample_hz)
        return _powers_of_two(value, 0.03 * value)

    @property
    def tuning(self) -> Terms:
        """Twice the cosine of the notch's angle, close enough for a depth of 60 dB at `notch_hz`."""
        angle = 2 * math.pi * self.notch_hz / self.sample_hz
        width = 2 * math.pi * self.notch_width_hz / self.sample_hz
        return _powers_of_two(2 * math.cos(angle), 0.9e-3 * width * math.sin(angle)) if angle else []

    @property
    def damping(self) -> Terms:
        """What sets the notch's width, within 5 %."""
        if not self.notch_hz:
            return []
        tangent = math.tan(math.pi * self.notch_width_hz / self.sample_hz)
        return _powers_of_two(tangent / (1 + tangent), 0.04 * tangent / (1 + tangent))

    @property
    def latency(self) -> int:
        """Clocks from taking a sample to offering its result."""
        sums = 3 + len(self.leak + self.tuning + self.damping)
        if self.dc_hz:
            sums += 1
        if self.notch_hz:
            sums += 6
        return (WORD_BITS + 1) * sums + 1

    @property
    def settling_samples(self) -> int:
        """The results that have `o_starting`: `lead_in`, and then until both transients are down to 1 %."""
        leak = _value(self.leak)
        damping = _value(self.damping)
        poles = [pole for pole in (1 - leak, math.sqrt(abs(1 - 2 * damping))) if pole < 1]
        return self.lead_in + math.ceil(math.log(0.01) / math.log(max(*poles, 0.5)))

    def response(self, hz: npt.ArrayLike) -> np.ndarray:
        """The complex gain at the frequencies `hz`, with the coefficients as rounded."""
        delay = np.exp(-2j * np.pi * np.asarray(hz, float) / self.sample_hz)
        leak, tuning, damping = map(_value, (self.leak, self.tuning, self.damping))
        response = (1 - delay) / (1 - (1 - leak) * delay) if leak else np.ones_like(delay)
        if damping:
            zeros = (1 - damping) * (1 - tuning * delay + delay**2)
            response *= zeros / (zeros + damping * (1 - delay**2))
        return response


def _value(terms: Terms) -> float:
    return sum(sign * 2.0**-shift for sign, shift in terms)


def _powers_of_two(value: float, tolerance: float) -> Terms:
    terms = []
    while abs(value) > tolerance:
        sign = 1 if value > 0 else -1
        shift = max(-math.floor(math.log2(abs(value) * 4 / 3)), 0)
        terms.append((sign, shift))
        value -= sign * 2.0**-shift
    return terms


class DcNotchModel:
    """The golden model of `dc_notch`. It starts from reset, and keeps its state between runs.

    Args:
        design: The core's parameters.
    """

    def __init__(self, design: DcNotchDesign) -> None:
        self._width = design.width
        self._terms = [
            np.array(t, np.int64).reshape(-1, 2) for t in (design.leak, design.tuning, design.damping)
        ]
        self._state = np.zeros(3, np.int64)
        self._unsettled = design.settling_samples
        #: Which results of the last `run` came before the filters had settled.
        self.starting = np.zeros(0, bool)

    def run(self, samples: npt.ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Filter integer `samples`. Give the results, and which of them saturated."""
        guard = SAMPLE_TOP - self._width
        fine = _filter(np.asarray(samples, np.int64) << guard, self._state, *self._terms)
        rounded = (fine + (1 << guard - 1)) >> guard
        limited = saturate(rounded, self._width)
        self.starting = np.arange(len(limited)) < self._unsettled
        self._unsettled -= len(limited)
        return limited, limited != rounded


@njit(cache=True)
def _times(value: int, terms: np.ndarray) -> int:
    """Each term is truncated by itself."""
    total = 0
    for n in range(len(terms)):
        total += terms[n, 0] * (value >> terms[n, 1])
    return total


@njit(cache=True)
def _filter(
    samples: np.ndarray, state: np.ndarray, leak: np.ndarray, tuning: np.ndarray, damping: np.ndarray
) -> np.ndarray:
    mean, last, before_last = state
    for n in range(len(samples)):
        x = samples[n] - mean
        mean += _times(x, leak)
        if len(damping):
            # A resonator picks out the hum, as resonance - before_last.
            turned = _times(last, tuning)
            resonance = turned - before_last + _times(x - turned + 2 * before_last, damping)
            x -= resonance - before_last
            before_last = last
            last = resonance
        samples[n] = x
    state[0] = mean
    state[1] = last
    state[2] = before_last
    return samples
