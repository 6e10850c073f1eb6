"""Designing a decimating low-pass FIR from rates in hertz, with the droop of a CIC taken out."""

import bisect
import dataclasses
import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from ...support.errors import ParameterError
from ...support.parameters import check_int, check_real
from ..filters.cic import CicDesign

__all__ = ["FirDesign"]

MAX_TAPS = 1024
#: The attenuation, in dB, that is kept in hand for rounding the coefficients.
_SPARE_DB = 1.5
#: The share of the ripple that is kept in hand for rounding the coefficients.
_SPARE_RIPPLE = 0.03
#: The number of frequencies at which a response is checked.
_GRID = 1 << 15


class _Rounded(NamedTuple):
    coefficients: np.ndarray
    shift: int


@dataclass(frozen=True, kw_only=True)
class FirDesign:
    """The coefficients of `fir_decimator`, designed from its specification.

    Args:
        input_hz, output_hz, pass_hz, stop_hz, ripple_db, attenuation_db: As for `FirDecimator`.
        cic_order, cic_ratio, input_width, full_scale, output_width, taps: As for `FirDecimator`.

    Raises:
        ParameterError: No filter can meet the specification. The message gives the nearest that can.
    """

    input_hz: float = 4000.0
    output_hz: float = 500.0
    pass_hz: float = 100.0
    stop_hz: float = 150.0
    ripple_db: float = 0.1
    attenuation_db: float = 80.0
    cic_order: int = 3
    cic_ratio: int = 16
    input_width: int = 14
    full_scale: int | None = None
    output_width: int = 20
    taps: int | None = None

    def __post_init__(self) -> None:
        check_real("input_hz", self.input_hz, 1e-3, 1e9)
        check_real("output_hz", self.output_hz, self.input_hz / 256, self.input_hz)
        exact = self.input_hz / self.output_hz
        if not math.isclose(exact, self.decimation, rel_tol=1e-9):
            low = self.input_hz / math.ceil(exact)
            high = self.input_hz / math.floor(exact)
            raise ParameterError(
                f"output_hz must divide {self.input_hz:,.10g} Hz, and {self.output_hz:,.10g} does not; "
                f"the nearest that do are {low:.12g} and {high:.12g}"
            )
        check_real("pass_hz", self.pass_hz, self.output_hz / 1000, 0.48 * self.output_hz)
        check_real("stop_hz", self.stop_hz, self.pass_hz, self._highest_stop_hz)
        check_real("ripple_db", self.ripple_db, 0.001, 3)
        check_real("attenuation_db", self.attenuation_db, 20, 120)
        check_int("cic_order", self.cic_order, 0, 6)
        check_int("cic_ratio", self.cic_ratio, 2, 1024)
        check_int("input_width", self.input_width, 2, 32)
        check_int("output_width", self.output_width, 2, 32)
        if self.full_scale is not None:
            check_int("full_scale", self.full_scale, 1, 2 ** (self.input_width - 1))
        if self.taps is not None:
            check_int("taps", self.taps, 8, 2 * MAX_TAPS)
            if self.taps % 2:
                raise ParameterError(f"taps must be even, such as {self.taps + 1}, not {self.taps}")
        _design(self)

    @property
    def decimation(self) -> int:
        """The input samples for each result."""
        return round(self.input_hz / self.output_hz)

    @property
    def coefficients(self) -> np.ndarray:
        """The taps, as symmetric integers."""
        return _design(self).coefficients

    @property
    def shift(self) -> int:
        """The bits by which a sum of products is shifted right, with rounding, to give a result."""
        return _design(self).shift

    @property
    def coefficient_width(self) -> int:
        """The bits of a signed coefficient."""
        return int(np.abs(self.coefficients).max()).bit_length() + 1

    @property
    def delay_s(self) -> float:
        """The FIR's own delay, which is the same at every frequency."""
        return (len(self.coefficients) - 1) / 2 / self.input_hz

    def gain(self, hz: npt.ArrayLike) -> np.ndarray:
        """The magnitude response at `hz`, the CIC's included. A gain of 1 takes full scale to full scale."""
        frequency = np.asarray(hz, float) / self.input_hz
        fir = np.polyval(self.coefficients / (self._scale * 2.0**self.shift), np.exp(2j * np.pi * frequency))
        return np.abs(fir) * self._droop(frequency)

    @property
    def _scale(self) -> float:
        return 2 ** (self.output_width - 1) / (self.full_scale or 2 ** (self.input_width - 1))

    @property
    def _highest_stop_hz(self) -> float:
        """Above this, what passes would alias into the passband."""
        return min(self.output_hz - self.pass_hz, 0.49 * self.input_hz)

    def _droop(self, frequency: np.ndarray) -> np.ndarray:
        if not self.cic_order:
            return np.ones_like(frequency)
        return CicDesign(order=self.cic_order, ratio=self.cic_ratio).gain(frequency)


@functools.lru_cache(maxsize=64)
def _design(spec: FirDesign) -> _Rounded:
    _check_cic(spec)
    fewest = _fewest_taps(spec, spec.stop_hz) if spec.taps is None else spec.taps
    if fewest is None:
        raise _too_sharp(spec)
    ideal = _equiripple(spec, spec.stop_hz, fewest)
    if ideal is not None:
        for width in range(16, 29):
            coefficients, shift = rounded = _round(ideal * spec._scale, width)
            if _meets(spec, spec.stop_hz, coefficients / (spec._scale * 2.0**shift), spare=False):
                coefficients.flags.writeable = False
                return rounded
    nearest = len(dataclasses.replace(spec, taps=None).coefficients) if spec.taps else None
    cure = f"taps={nearest} does" if nearest else "lower attenuation_db"
    raise ParameterError(f"a filter of {fewest} taps cannot meet this specification; {cure}")


def _check_cic(spec: FirDesign) -> None:
    """The FIR passes the images of its passband, so the CIC alone must stop them."""
    edge = (spec.pass_hz + spec.stop_hz) / 2 / spec.input_hz
    per_order = alias_rejection_db(CicDesign(order=1, ratio=spec.cic_ratio), edge)
    reach = per_order * spec.cic_order
    if spec.cic_order and reach < spec.attenuation_db:
        order = math.ceil(spec.attenuation_db / per_order)
        raise ParameterError(
            f"a CIC of order {spec.cic_order} leaves aliases only {reach:.1f} dB down, not "
            f"{spec.attenuation_db:g}; the nearest that works is "
            + (f"cic_order={order}" if order <= 6 else f"attenuation_db={math.floor(reach)}")
        )


def alias_rejection_db(cic: CicDesign, edge: float) -> float:
    """How far `cic` lowers what folds onto `edge`, which is a share of its output rate."""
    return float(20 * np.log10(cic.gain(edge) / cic.gain(1 - edge)))


def _too_sharp(spec: FirDesign) -> ParameterError:
    problem = f"no filter of up to {MAX_TAPS:,} taps falls {spec.attenuation_db:g} dB"
    problem += f" from {spec.pass_hz:g} to {spec.stop_hz:g} Hz"
    width = max(spec.stop_hz - spec.pass_hz, _length_by_width(spec) / MAX_TAPS)
    while (stop_hz := float(f"{spec.pass_hz + width:.4g}")) <= spec._highest_stop_hz:
        if _fewest_taps(spec, stop_hz):
            return ParameterError(f"{problem}; the nearest that works is stop_hz={stop_hz:g}")
        width *= 1.1
    return ParameterError(f"{problem}; lower pass_hz, attenuation_db or input_hz")


def _deviations(spec: FirDesign) -> tuple[float, float]:
    """The ripples to aim at. DC is held at 1 and lies on a ripple's peak, so the passband gets half."""
    return (1 - 10 ** (-spec.ripple_db / 20)) / 2, 10 ** (-(spec.attenuation_db + _SPARE_DB) / 20)


def _length_by_width(spec: FirDesign) -> float:
    """Kaiser's estimate of an equiripple filter's taps, times its transition in hertz."""
    return (-10 * math.log10(math.prod(_deviations(spec))) - 13) / 14.6 * spec.input_hz


def _fewest_taps(spec: FirDesign, stop_hz: float) -> int | None:
    def enough(taps: int) -> bool:
        ideal = _equiripple(spec, stop_hz, taps)
        return ideal is not None and _meets(spec, stop_hz, ideal, spare=True)

    pairs = _length_by_width(spec) / max(stop_hz - spec.pass_hz, 1e-9) / 2
    lengths = range(max(2 * int(0.8 * pairs), 8), min(2 * int(1.3 * pairs) + 24, MAX_TAPS + 1), 2)
    at = bisect.bisect_left(lengths, True, key=enough)
    return lengths[at] if at < len(lengths) else None


def _equiripple(spec: FirDesign, stop_hz: float, taps: int) -> np.ndarray | None:
    """A Parks-McClellan low-pass in series with the droop's inverse; None if that does not converge."""
    from scipy.signal import remez

    lift = _compensator(spec)
    in_pass, in_stop = _deviations(spec)
    bands = [0, spec.pass_hz, stop_hz, spec.input_hz / 2]
    try:
        low_pass = remez(taps - len(lift) + 1, bands, [1, 0], weight=[in_stop, in_pass], fs=spec.input_hz)
    except ValueError:
        return None
    both = np.convolve(low_pass, lift)
    return both / both.sum() if np.isfinite(both).all() and both.sum() > 0.5 else None


def _compensator(spec: FirDesign) -> np.ndarray:
    """The shortest symmetric filter, of up to seven taps, that undoes the droop over the passband."""
    frequency = np.linspace(0, spec.pass_hz / spec.input_hz, 64)
    for terms in range(1, 5):
        basis = np.cos(2 * np.pi * np.outer(frequency, range(terms))) * spec._droop(frequency)[:, None]
        weights = np.linalg.lstsq(basis, np.ones(len(frequency)), rcond=None)[0]
        if np.abs(basis @ weights - 1).max() < _deviations(spec)[0] / 20:
            break
    return np.r_[weights[:0:-1] / 2, weights[0], weights[1:] / 2]


def _meets(spec: FirDesign, stop_hz: float, taps: np.ndarray, *, spare: bool) -> bool:
    frequency = np.arange(_GRID if spec.cic_order else _GRID // 2) / _GRID
    edges = np.array([spec.pass_hz, stop_hz]) / spec.input_hz
    spectrum = np.r_[np.fft.fft(taps, _GRID)[: len(frequency)], np.polyval(taps, np.exp(2j * np.pi * edges))]
    frequency = np.r_[frequency, edges]
    gain_db = 20 * np.log10(np.abs(spectrum) * spec._droop(frequency) + 1e-30)
    ripple_db = spec.ripple_db
    attenuation_db = spec.attenuation_db
    if spare:
        ripple_db *= 1 - _SPARE_RIPPLE
        attenuation_db += _SPARE_DB
    flat = np.abs(gain_db[frequency <= edges[0]]).max() <= ripple_db
    return bool(flat and gain_db[frequency >= edges[1]].max() <= -attenuation_db)


def _round(ideal: np.ndarray, width: int) -> _Rounded:
    """Integers of `width` bits whose sum keeps the gain at DC: the largest remainders round up."""
    shift = math.floor(math.log2((2 ** (width - 1) - 2) / np.abs(ideal).max()))
    exact = ideal[: len(ideal) // 2] * 2.0**shift
    half = np.floor(exact).astype(np.int64)
    shortfall = round(exact.sum()) - half.sum()
    by_remainder = np.argsort(half - exact, kind="stable")
    half[by_remainder[:shortfall]] += 1
    if shift < 0:
        half = half << -shift
        shift = 0
    return _Rounded(np.r_[half, half[::-1]], shift)
