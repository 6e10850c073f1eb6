"""Second-order sections in fixed point: scaling, coefficients, and word lengths that are provably enough."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import signal

from ...support.errors import ParameterError
from ...support.parameters import check_int, listed
from .sections import FILTER_SETS, decibels, filter_set, response

__all__ = ["BiquadDesign"]

Sections = str | np.ndarray | Sequence[Sequence[float]]

#: A multiplier takes this many bits of a coefficient at a time. A longer one takes two passes.
LIMB_BITS = 16
_MOST_SECTIONS = 16
_MOST_STATE_BITS = 48
#: The most, in dB, that rounding the coefficients may move the response.
_TOLERANCE_DB = 0.02
#: The level, in dB, under which the response is not held to that tolerance.
_FLOOR_DB = -66
#: The least distance from a pole to the unit circle. It bounds the impulse responses' length.
_MARGIN = 2e-5


class BiquadDesign:
    """A cascade of second-order sections in fixed point, with word lengths that no input can overflow.

    Args:
        sections, width: As for `BiquadCascade`.

    Raises:
        ParameterError: The filter is unstable, or cannot be made accurately enough.
    """

    def __init__(self, *, sections: Sections = "published", width: int = 20) -> None:
        check_int("width", width, 4, 32)
        self.width = width
        #: The filter that was asked for, with a0 = 1.
        self.sections = _checked(_parsed(sections) if isinstance(sections, str) else sections)
        cycles = _grid(self.sections)
        #: Rows of b0 b1 b2 a0 a1 a2 as integers, where a0 is 2**`shift`, and the passes that each takes.
        self.coefficients, self.shift, self.passes = _quantised(_scaled(self.sections, cycles), cycles)

        signals, errors = _worst_gains(self.coefficients / 2.0**self.shift)
        #: Bits below the output's. All the rounding together then stays under half of the output's step.
        self.guard_bits = max(math.ceil(math.log2(errors[-1])), 1)
        largest = max(signals * 2.0 ** (width - 1 + self.guard_bits) + errors / 2)
        #: The bits of each section's output. No input can overflow them.
        self.state_width = max(math.ceil(largest).bit_length() + 1, width + self.guard_bits)
        if self.state_width > _MOST_STATE_BITS:
            raise ParameterError(
                f"this filter needs {self.state_width} bits of state, and the most is {_MOST_STATE_BITS}; "
                "lower the width, or move its corners away from 0 Hz and the Nyquist frequency"
            )

    @property
    def latency(self) -> int:
        """Clocks from taking a sample to offering its result."""
        return 5 * self.passes * len(self.sections) + 5

    @property
    def clocks_per_sample(self) -> int:
        """The clocks that one sample of one channel takes."""
        return self.latency + 1


def _parsed(text: str) -> np.ndarray:
    if text in FILTER_SETS:
        return filter_set(text)
    try:
        return np.array(text.translate(str.maketrans("[](),;", "      ")).split(), float).reshape(-1, 6)
    except ValueError:
        raise ParameterError(
            f"sections must be {listed(FILTER_SETS)}, or six numbers for each section "
            f"(b0 b1 b2 a0 a1 a2), not {text!r}"
        ) from None


def _checked(given: Sections) -> np.ndarray:
    try:
        sections = np.atleast_2d(np.array(given, float))
    except (TypeError, ValueError):
        sections = np.zeros(0)
    if sections.shape[1:] != (6,) or not np.isfinite(sections).all():
        raise ParameterError("sections must be rows of six finite numbers: b0 b1 b2 a0 a1 a2")
    check_int("the number of sections", len(sections), 1, _MOST_SECTIONS)
    for number, row in enumerate(sections, 1):
        if not row[3] or not row[:3].any():
            raise ParameterError(f"section {number} has {'a numerator' if row[3] else 'a0'} of zero")
        radius = np.abs(np.roots(row[3:])).max()
        if radius >= 1 - 1e-12:
            raise ParameterError(
                f"section {number} is unstable: it has a pole at radius {radius:.6g}, "
                "not inside the unit circle"
            )
        if radius > 1 - _MARGIN:
            raise ParameterError(
                f"section {number} is too nearly unstable: it has a pole at radius {radius:.8f}, "
                f"and the most is {1 - _MARGIN}"
            )
    return sections / sections[:, 3:4]


def _poles(sections: np.ndarray) -> np.ndarray:
    return np.concatenate([np.roots(row[3:]) for row in sections])


def _grid(sections: np.ndarray) -> np.ndarray:
    """Frequencies in cycles per sample, closer together at both ends and round each pole."""
    ends = np.geomspace(1e-6, 0.25, 600)
    poles = _poles(sections)
    near = np.abs(np.angle(poles))[:, None] + np.outer(1 - np.abs(poles), np.linspace(-4, 4, 33))
    return np.r_[np.linspace(0, 0.5, 1025), ends, 0.5 - ends, near.ravel() / (2 * np.pi)]


def _scaled(sections: np.ndarray, cycles: np.ndarray) -> np.ndarray:
    """The same filter with a peak gain of 1 to every inner node. SciPy puts it all in the first section."""
    scaled = sections.copy()
    so_far = np.ones(len(cycles))
    for row in scaled[:-1]:
        so_far *= np.abs(response([row], cycles, 1))
        peak = so_far.max()
        row[:3] /= peak
        scaled[-1, :3] *= peak
        so_far /= peak
    return scaled


def _quantised(sections: np.ndarray, cycles: np.ndarray) -> tuple[np.ndarray, int, int]:
    """The shortest coefficients that keep the response."""
    ideal = decibels(response(sections, cycles, 1))
    judged = ideal > min(ideal.max(), 0) + _FLOOR_DB
    largest = np.abs(sections).max()
    if largest > 256:
        raise ParameterError(f"this filter's gain needs a coefficient of {largest:,.0f}, and the most is 256")
    for passes, bits in (1, LIMB_BITS), (2, 2 * LIMB_BITS - 1):
        shift = bits - 2 - math.floor(math.log2(largest * 1.001))
        integers = np.rint(sections * 2.0**shift).astype(np.int64)
        for row, exact in zip(integers, sections, strict=True):
            # A pole near 0 Hz or the Nyquist frequency is set by 1 ± a1 + a2, so that sum is what is rounded.
            side = 1 if exact[4] < 0 else -1
            row[4] = round((exact[4] + side * exact[5]) * 2.0**shift) - side * row[5]
            # A numerator such as 1 −2 1 keeps its zeros exactly, so that a high-pass lets no offset through.
            if exact[0]:
                shape = exact[:3] / exact[0]
                if np.allclose(shape, np.rint(shape), rtol=0, atol=1e-9) and np.abs(shape).max() < 3:
                    row[:3] = row[0] * np.rint(shape)
        actual = integers / 2.0**shift
        if np.abs(_poles(actual)).max() >= 1 - _MARGIN / 2:
            continue
        if np.abs(decibels(response(actual, cycles, 1)) - ideal)[judged].max() <= _TOLERANCE_DB:
            return integers, shift, passes
    raise ParameterError(
        f"{bits}-bit coefficients cannot hold this filter within {_TOLERANCE_DB} dB; "
        "move its corners away from 0 Hz and the Nyquist frequency, or lower the sample rate"
    )


def _worst_gains(sections: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The most that each section's output can be for an input within ±1, and for rounding errors within ±1.

    These are sums of absolute impulse responses, with 1 % added for the tails.
    """
    slowest_decay = 1 - np.abs(_poles(sections)).max()
    impulse = signal.unit_impulse(100 + int((20 + 4 * len(sections)) / slowest_decay))

    def gains(path: np.ndarray) -> list[float]:
        sums = []
        wave = impulse
        for row in path:
            wave = signal.lfilter(row[:3], row[3:], wave)
            sums.append(1.01 * np.abs(wave).sum())
        return sums

    errors = np.zeros(len(sections))
    for first, row in enumerate(sections):
        errors[first:] += gains(np.vstack([np.r_[1, 0, 0, row[3:]], sections[first + 1 :]]))
    return np.array(gains(sections)), errors
