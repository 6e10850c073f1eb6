"""From a filter's specification to the capacitors of a cascade of switched-capacitor biquads.

The flow is that of K. Kaya's MSc thesis (Boğaziçi University, 2022); docs/reference/capacitors.md gives its
equations.
"""

import contextlib
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt
from scipy import optimize

from ...support.errors import ParameterError
from ...support.parameters import check_choice, check_int, check_real
from .sections import decibels, design_sections, response

__all__ = ["Biquad", "CapacitorDesign", "HighQBiquad", "design_capacitors"]

#: Errors are judged wherever the ideal response is within this many dB of its peak.
JUDGED_DB = 40
#: Rounding may move the capacitors round one amplifier by this factor against each other.
_LATITUDE = 1.4
#: Each section keeps this many roundings for the search over the whole cascade.
_SHORTLIST = 200
#: The error, in dB, that is worth one more unit capacitor.
_DB_PER_UNIT = 1e-3
#: An error in the pass band's gain counts for this much of an error in the shape.
_GAIN_WEIGHT = 0.1


class Biquad(NamedTuple):
    """The capacitors of one switched-capacitor biquad in the low-Q circuit, relative to each other.

    Args:
        c1, c2, ca: Those at the first amplifier: from the input, from the output, and the integrating
            capacitor.
        c4, c3, cb: Those at the second: the damping capacitor, the one from the first amplifier, and the
            integrating capacitor.
        c1_switched: C1′, the switched path from the input to the second amplifier.
        c1_direct: C1″, the unswitched path from the input to the second amplifier.
    """

    c1: float
    c2: float
    ca: float
    c4: float
    c3: float
    c1_switched: float
    c1_direct: float
    cb: float

    def section(self) -> np.ndarray:
        """The section as SciPy writes it, without the circuit's inversion."""
        return self._sections(np.array(self, float))

    def _groups(self) -> tuple[list[int], list[int]]:
        """The capacitors that meet at the first amplifier's input, and at the second's."""
        return [0, 1, 2], [3, 4, 5, 6, 7]

    def _first_amplifier(self, cycles: np.ndarray) -> np.ndarray:
        """The gain to the first amplifier's output, without its sign, at `cycles` per clock."""
        return (
            (self.c1 - self.c2 * response([self.section()], cycles, 1))
            / (1 - np.exp(-2j * np.pi * cycles))
            / self.ca
        )

    @staticmethod
    def _sections(capacitors: np.ndarray) -> np.ndarray:
        """SciPy's six coefficients for each row of eight capacitors."""
        c1, c2, ca, c4, c3, switched, direct, cb = np.moveaxis(capacitors, -1, 0)
        numerator = [switched + direct, c1 * c3 / ca - switched - 2 * direct, direct]
        denominator = [cb + c4, c2 * c3 / ca - c4 - 2 * cb, cb]
        return np.stack([*numerator, *denominator], axis=-1) / (cb + c4)[..., None]

    @classmethod
    def _matching(cls, numerator: np.ndarray, first: float, second: float) -> "Biquad":
        """Match −(a2 z² + a1 z + a0) / (b2 z² + b1 z + 1) to the circuit."""
        a2, a1, a0 = (numerator / second).tolist()
        b2 = 1 / second
        b1 = first / second
        c2 = math.sqrt(b1 + b2 + 1)
        return cls((a0 + a1 + a2) / c2, c2, 1.0, b2 - 1, c2, a2 - a0, a0, 1.0)


class HighQBiquad(Biquad):
    """The capacitors of a biquad in the high-Q circuit, which suits a Q of 3 or more.

    Args:
        c1, c2, ca, c3, c1_direct, cb: As for `Biquad`.
        c4, c1_switched: Here these two are unswitched, and go to the first amplifier.
    """

    def _groups(self) -> tuple[list[int], list[int]]:
        return [0, 1, 2, 3, 5], [4, 6, 7]

    def _first_amplifier(self, cycles: np.ndarray) -> np.ndarray:
        unswitched = self.c1_switched - self.c4 * response([self.section()], cycles, 1)
        return super()._first_amplifier(cycles) + unswitched / self.ca

    @staticmethod
    def _sections(capacitors: np.ndarray) -> np.ndarray:
        c1, c2, ca, c4, c3, coupled, direct, cb = np.moveaxis(capacitors, -1, 0)
        onward = c3 / ca
        numerator = [direct, (c1 + coupled) * onward - 2 * direct, direct - coupled * onward]
        denominator = [cb, (c2 + c4) * onward - 2 * cb, cb - c4 * onward]
        return np.stack([*numerator, *denominator], axis=-1) / cb[..., None]

    @classmethod
    def _matching(cls, numerator: np.ndarray, first: float, second: float) -> Biquad:
        a2, a1, a0 = numerator.tolist()
        c2 = math.sqrt(1 + first + second)
        return cls((a0 + a1 + a2) / c2, c2, 1.0, (1 - second) / c2, c2, (a2 - a0) / c2, a2, 1.0)


#: The two published filters, and their published unit capacitors.
PUBLISHED: dict[str, dict[str, Any]] = {
    "lowpass": {"kind": "lowpass", "family": "butterworth", "corner_hz": 2000.0},
    "highpass": {"kind": "highpass", "family": "bessel-phase", "corner_hz": 80.0},
}
PUBLISHED_UNITS = {
    "lowpass": (
        Biquad(8, 8, 26, 24, 24, 0, 2, 9),
        Biquad(14, 14, 30, 24, 24, 0, 3, 16),
        Biquad(6, 11, 20, 6, 13, 0, 1, 16),
    ),
    "highpass": (
        Biquad(0, 1, 36, 2, 1, 0, 38, 36),
        Biquad(0, 1, 38, 1.5, 1, 0, 39, 38),
        Biquad(0, 1, 43, 1, 1, 0, 43, 50),
    ),
}


@dataclass(frozen=True)
class CapacitorDesign:
    """The result of each step of `design_capacitors`, with one entry for each section.

    Args:
        kind, corner_hz, clock_hz: As for `design_capacitors`.
        ratios: Capacitors for CA = CB = 1.
        peaks: The peak gains to the first and the second amplifier's output, before scaling.
        scaled: The ratios after dynamic-range scaling.
        units: Whole numbers of unit capacitors.
    """

    kind: str
    corner_hz: float
    clock_hz: float
    ratios: tuple[Biquad, ...]
    peaks: tuple[tuple[float, float], ...]
    scaled: tuple[Biquad, ...]
    units: tuple[Biquad, ...]

    def response(self, hz: npt.ArrayLike, biquads: Sequence[Biquad] | None = None) -> np.ndarray:
        """The complex gain at the frequencies `hz` of `biquads`, which by default are `units`."""
        return response([biquad.section() for biquad in biquads or self.units], hz, self.clock_hz)

    def error_db(self, biquads: Sequence[Biquad] | None = None) -> float:
        """The largest error of `biquads` from the ideal response above −40 dB, at equal pass-band gain."""
        hz = _judged(self.ratios, self.kind, self.corner_hz / self.clock_hz, 2000) * self.clock_hz
        error = decibels(self.response(hz, biquads) / self.response(hz, self.ratios))
        return float(np.abs(error - error[0]).max())

    def gain_db(self, biquads: Sequence[Biquad] | None = None) -> float:
        """The gain of `biquads` at 0 Hz for a low-pass, or at half the clock for a high-pass."""
        return float(decibels(self.response(0 if self.kind == "lowpass" else self.clock_hz / 2, biquads))[0])

    def half_power_hz(self, biquads: Sequence[Biquad] | None = None) -> float:
        """The frequency at which `biquads` are 3 dB below their pass band."""
        level = self.gain_db(biquads) - 10 * math.log10(2)
        return optimize.brentq(
            lambda hz: decibels(self.response(hz, biquads))[0] - level, 0, self.clock_hz / 2
        )


def design_capacitors(
    *,
    kind: str = "lowpass",
    family: str = "butterworth",
    order: int = 6,
    corner_hz: float = 2000.0,
    clock_hz: float = 20_000.0,
    spread: int = 50,
    scaling: str = "section",
    high_q: float = 3.0,
) -> CapacitorDesign:
    """Design a switched-capacitor filter as whole numbers of unit capacitors.

    Args:
        kind, family, corner_hz: As for `design_sections`.
        order: An even number from 2 to 16.
        clock_hz: The frequency at which the capacitors are switched.
        spread: The most unit capacitors that one capacitor may have.
        scaling: With "section", as published, each amplifier peaks at the level of its own section's input.
            With "cascade" it peaks at the level of the filter's input, and the filter's gain is 1.
        high_q: A section with this Q or more is a `HighQBiquad`, unless only low-Q ones fit the spread.

    Returns:
        The capacitors after each step.

    Raises:
        ParameterError: A value is out of range, or the filter needs a larger spread.

    Example:
        >>> from heartwire.model.design.capacitors import design_capacitors
        >>> design = design_capacitors(order=4, corner_hz=3000, clock_hz=40_000)
        >>> len(design.units), round(design.half_power_hz(), -2)
        (2, 3000.0)
    """
    check_int("spread", spread, 2, 1000)
    check_choice("scaling", scaling, ("section", "cascade"))
    check_real("high_q", high_q, 0, 1000)
    sections = design_sections(family=family, kind=kind, order=order, corner_hz=corner_hz, rate_hz=clock_hz)
    if order % 2:
        raise ParameterError(f"order must be even, since each biquad makes two poles, not {order}")
    share = np.prod(sections[:, 0]) ** (1 / len(sections))
    shape = np.array([1, 2 if kind == "lowpass" else -2, 1])
    ratios = tuple(
        (HighQBiquad if _quality(a1, a2) >= high_q else Biquad)._matching(share * shape, a1, a2)
        for a1, a2 in sections[:, 4:].tolist()
    )

    corner = corner_hz / clock_hz
    cycles = np.geomspace(corner / 1000, 0.5, 20_000)
    before = np.ones(len(cycles), complex)
    peaks = []
    scaled = []
    for ratio in ratios:
        second = response([ratio.section()], cycles, 1)
        first = ratio._first_amplifier(cycles)
        first_peak = float(np.abs(before * first).max())
        second_peak = float(np.abs(before * second).max())
        peaks.append((first_peak, second_peak))
        # Every capacitor that an amplifier's output drives grows by that amplifier's peak gain.
        factors = [1, second_peak, first_peak, second_peak, first_peak, 1, 1, second_peak]
        scaled.append(type(ratio)(*np.multiply(ratio, factors).tolist()))
        if scaling == "cascade":
            before *= second / second_peak
    try:
        units = _round(scaled, spread, _judged(ratios, kind, corner, 48))
    except ParameterError:
        if not any(isinstance(ratio, HighQBiquad) for ratio in ratios):
            raise
        # In a low-pass, the low-Q circuit may need a little less spread, and so just fit.
        same: dict[str, Any] = {
            "kind": kind,
            "family": family,
            "order": order,
            "corner_hz": corner_hz,
            "clock_hz": clock_hz,
        }
        with contextlib.suppress(ParameterError):
            return design_capacitors(**same, spread=spread, scaling=scaling, high_q=1000)
        raise
    return CapacitorDesign(kind, corner_hz, clock_hz, ratios, tuple(peaks), tuple(scaled), units)


def _quality(first: float, second: float) -> float:
    """The Q of the analogue poles that the bilinear transform turns into those of z² + first z + second."""
    return math.sqrt((1 + first + second) * (1 - first + second)) / (2 * (1 - second))


def _judged(ideal: Sequence[Biquad], kind: str, corner: float, count: int) -> np.ndarray:
    """Frequencies, in cycles per clock, from the far end of the pass band to where it is 40 dB down."""
    # Even steps on the bilinear transform's own axis suit a corner near half the clock as well as a low one.
    warped = math.tan(math.pi * corner) * np.geomspace(1 / 30, 30, 6000)
    cycles = np.arctan(warped if kind == "lowpass" else warped[::-1]) / np.pi
    level = decibels(response([biquad.section() for biquad in ideal], cycles, 1))
    cycles = cycles[level >= level.max() - JUDGED_DB]
    picked = cycles[np.linspace(0, len(cycles) - 1, count).astype(int)]
    return np.r_[0 if kind == "lowpass" else 0.5, picked]


def _round(scaled: Sequence[Biquad], spread: int, cycles: np.ndarray) -> tuple[Biquad, ...]:
    """Shortlist each section's roundings, then choose them so that their errors cancel."""
    lists = [_shortlist(biquad, spread, cycles, number) for number, biquad in enumerate(scaled, 1)]
    chosen = [0] * len(lists)
    groups = list(itertools.combinations(range(len(lists)), 2)) * 2
    for one, two in groups:
        rest = sum(errors[chosen[n]] for n, (_, errors) in enumerate(lists) if n not in (one, two))
        (units_one, errors_one) = lists[one]
        (units_two, errors_two) = lists[two]
        cost = np.abs(rest + errors_one[:, None] + errors_two).max(axis=-1)
        cost += _DB_PER_UNIT * np.add.outer(units_one.sum(axis=1), units_two.sum(axis=1))
        chosen[one], chosen[two] = divmod(int(cost.argmin()), cost.shape[1])
    return tuple(
        type(ideal)(*units[n].tolist()) for ideal, (units, _), n in zip(scaled, lists, chosen, strict=True)
    )


def _shortlist(ideal: Biquad, spread: int, cycles: np.ndarray, number: int) -> tuple[np.ndarray, np.ndarray]:
    """The best whole-unit versions of one section, and their errors in dB: the gain's, then the shape's."""
    target = _within_spread(ideal, spread, number)
    first_group, second_group = ideal._groups()
    first = _roundings(target[first_group], spread)
    second = _roundings(target[second_group], spread)
    units = np.hstack([np.repeat(first, len(second), axis=0), np.tile(second, (len(first), 1))])
    units = units[:, np.argsort(np.concatenate(ideal._groups()))]
    sections = ideal._sections(np.vstack([ideal, units]))
    stable = (np.abs(sections[1:, 4]) < 1 + sections[1:, 5]) & (sections[1:, 5] < 1)

    def errors(rows: np.ndarray, at: np.ndarray) -> np.ndarray:
        delays = np.exp(-2j * np.pi * np.outer(range(3), at))
        rows = sections[np.r_[0, rows + 1]]
        level = decibels((rows[:, :3] @ delays) / (rows[:, 3:] @ delays))
        error = level[1:] - level[0]
        return np.column_stack([_GAIN_WEIGHT * error[:, 0], error[:, 1:] - error[:, :1]])

    rows = np.flatnonzero(stable)
    for at, keep in ((cycles[::6], 10 * _SHORTLIST), (cycles, _SHORTLIST)):
        cost = np.abs(errors(rows, at)).max(axis=1) + _DB_PER_UNIT * units[rows].sum(axis=1)
        rows = rows[np.argsort(cost, kind="stable")[:keep]]
    return units[rows], errors(rows, cycles)


def _within_spread(scaled: Biquad, spread: int, number: int) -> np.ndarray:
    """Give up as little of the first amplifier's swing as brings the capacitors within `spread`.

    Enlarging CA and C3 together lowers that swing and leaves the response as it is.
    """
    options = np.tile(scaled, (200, 1))
    options[:, [2, 4]] *= np.geomspace(1, 100, len(options))[:, None]
    present = np.ma.masked_less(options, 1e-12)
    needed = np.maximum(
        *(present[:, group].max(axis=1) / present[:, group].min(axis=1) for group in scaled._groups())
    )
    if needed.min() > spread * _LATITUDE:
        raise ParameterError(
            f"section {number} needs capacitors in the ratio {needed.min():,.0f} to 1, beyond a spread of "
            f"{spread}; allow a larger spread, or move the corner or the clock"
        )
    return options[np.argmax(needed <= max(spread, needed.min()))]


def _roundings(ideal: np.ndarray, spread: int) -> np.ndarray:
    """Whole numbers in nearly the proportions of `ideal`. A capacitor that is absent stays so."""
    present = ideal >= 1e-12
    shares = ideal[present] / ideal.max()
    least = 1 / shares.min() / _LATITUDE
    exact = np.outer(np.geomspace(least, spread * 1.15, 60), shares)
    steps = np.array(list(itertools.product((0, 1), repeat=len(shares))))
    found = np.unique(np.clip(exact.astype(int)[:, None] + steps, 1, spread).reshape(-1, len(shares)), axis=0)
    moved = (found / shares).max(axis=1) / (found / shares).min(axis=1)
    found = found[moved <= max(_LATITUDE, moved.min())]
    units = np.zeros((len(found), len(ideal)), int)
    units[:, present] = found
    return units
