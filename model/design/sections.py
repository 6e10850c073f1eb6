"""Filters as SciPy's second-order sections, and the `lung` system's three sets of them."""

import numpy as np
import numpy.typing as npt
from scipy import signal

from ...support.errors import ParameterError
from ...support.parameters import check_choice, check_int, check_real

__all__ = ["design_sections", "filter_set", "response"]

FAMILIES = ("butterworth", "bessel", "bessel-phase")
KINDS = ("lowpass", "highpass")
FILTER_SETS = ("published", "corsa", "heart")
#: The clock for which the published filters were designed.
PUBLISHED_HZ = 20_000


def design_sections(*, family: str, kind: str, order: int, corner_hz: float, rate_hz: float) -> np.ndarray:
    """Design a digital low-pass or high-pass filter.

    Args:
        family: "butterworth" or "bessel", which are 3 dB down at the corner; or "bessel-phase", which has
            half of its phase shift there and is much further down.
        kind: "lowpass" or "highpass".
        order: 1 to 16.
        corner_hz: The corner, below half of `rate_hz`.
        rate_hz: The sample rate.

    Returns:
        Second-order sections in SciPy's form, with the lowest Q first.

    Raises:
        ParameterError: A value is out of range.
    """
    check_choice("family", family, FAMILIES)
    check_choice("kind", kind, KINDS)
    check_int("order", order, 1, 16)
    check_real("the filter's rate in Hz", rate_hz, 1, 1e9)
    if corner_hz >= rate_hz / 2:
        raise ParameterError(
            f"a {kind} corner of {corner_hz:,g} Hz is not below the Nyquist frequency, "
            f"{rate_hz / 2:,g} Hz at {rate_hz:,g} samples/s"
        )
    check_real(f"the {kind} corner in Hz", corner_hz, rate_hz * 1e-6, rate_hz / 2)
    if family == "butterworth":
        return signal.butter(order, corner_hz, kind, fs=rate_hz, output="sos")
    norm = "phase" if family == "bessel-phase" else "mag"
    return signal.bessel(order, corner_hz, kind, fs=rate_hz, output="sos", norm=norm)


def filter_set(
    name: str,
    *,
    rate_hz: float = PUBLISHED_HZ,
    highpass_hz: float | None = None,
    lowpass_hz: float | None = None,
) -> np.ndarray:
    """Design one of the `lung` system's filter sets.

    Args:
        name: "published", "corsa" or "heart". For "corsa" only the low-pass is given, because its high-pass
            has linear phase and so is no cascade of sections.
        rate_hz: The sample rate.
        highpass_hz, lowpass_hz: Corners in place of the set's own.

    Returns:
        Second-order sections in SciPy's form, with the high-pass first.

    Raises:
        ParameterError: A value is out of range.
    """
    check_choice("filters", name, FILTER_SETS)
    scale = rate_hz / PUBLISHED_HZ
    filters = {
        "published": {
            "highpass": ("bessel-phase", 6, 80 * scale),
            "lowpass": ("butterworth", 6, 2000 * scale),
        },
        "corsa": {"lowpass": ("butterworth", 6, 4000.0)},
        "heart": {"highpass": ("bessel", 4, 25.0), "lowpass": ("bessel", 4, 1000.0)},
    }[name]
    if highpass_hz is not None and "highpass" not in filters:
        raise ParameterError(f"the {name} filters' linear-phase high-pass is fixed; leave highpass_hz out")
    given = {"highpass": highpass_hz, "lowpass": lowpass_hz}
    sections = []
    corners = []
    for kind, (family, order, own) in filters.items():
        corner = given[kind]
        corners.append(own if corner is None else corner)
        sections.append(
            design_sections(family=family, kind=kind, order=order, corner_hz=corners[-1], rate_hz=rate_hz)
        )
    if len(corners) == 2 and corners[0] >= corners[1]:
        raise ParameterError(
            f"the high-pass corner, {corners[0]:,g} Hz, must be below the low-pass corner, {corners[1]:,g} Hz"
        )
    return np.concatenate(sections)


def response(sections: npt.ArrayLike, hz: npt.ArrayLike, rate_hz: float) -> np.ndarray:
    """Work out a filter's frequency response.

    Args:
        sections: Second-order sections in SciPy's form.
        hz: The frequencies.
        rate_hz: The sample rate.

    Returns:
        The complex gain at each frequency.
    """
    return signal.sosfreqz(sections, np.atleast_1d(np.asarray(hz, float)), fs=rate_hz)[1]


def decibels(gain: npt.ArrayLike) -> np.ndarray:
    """An amplitude ratio in dB, with a floor in place of minus infinity."""
    return 20 * np.log10(np.maximum(np.abs(gain), 1e-15))
