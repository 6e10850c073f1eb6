"""The wireless electrode: a sigma-delta bitstream by radio, decimated at the receiver."""

import functools
import math
from dataclasses import dataclass, replace

from ...support.errors import ParameterError
from ...support.parameters import check_choice, check_real
from ..design.fir import FirDesign, alias_rejection_db
from ..filters.cic import CicDesign
from ..filters.dc_notch import DcNotchDesign
from ..filters.fir import clocks_per_output
from ..link.manchester import BITS_PER_WORD
from ..link.word_unpacker import WORD_BITS
from ..transport.packet import StreamFormat
from ..world.modulator import Modulator
from .parameters import Parameters

__all__ = ["Ecg"]

#: A record is a signed sample of this many bits, then these flags, in three bytes.
SAMPLE_BITS = 21
FLAGS = ("filled", "starting", "saturated")
#: The receiver's samples of the line in each of its bits.
OVERSAMPLING = 16
_ATTENUATION_DB = 80.0
#: The highest rate into the FIR at which it has enough taps, as a multiple of `band_hz`.
_FIR_BANDS = 128


@dataclass(frozen=True, kw_only=True)
class Ecg(Parameters):
    """The parameters of the `ecg` system: a wireless electrode that sends a sigma-delta bitstream.

    Args:
        modulator_hz, sample_hz, band_hz, dc_hz, notch_hz, raw: As for `EcgReceiver`.
        modulator_order, leak, offset, swing: The modulator's analogue half, as for `Modulator`. They change
            no gateware.

    Raises:
        ParameterError: A value is out of range.
    """

    name = "ecg"
    wire_id = 2
    signal = "ecg"

    modulator_hz: float = 64_000.0
    sample_hz: float = 500.0
    band_hz: float = 100.0
    dc_hz: float = 0.0
    notch_hz: float = 0.0
    raw: bool = False
    modulator_order: int = 1
    leak: float = 0.0
    offset: float = 0.0
    swing: float = 16.0

    def __post_init__(self) -> None:
        check_real("modulator_hz", self.modulator_hz, 2000, 512_000)
        check_real("sample_hz", self.sample_hz, max(100, self.modulator_hz / 2048), self.modulator_hz / 10)
        check_real("band_hz", self.band_hz, self.sample_hz / 20, self.sample_hz * 0.4)
        check_choice("raw", self.raw, (False, True))
        exact = self.modulator_hz / self.sample_hz
        if not math.isclose(exact, self.ratio, rel_tol=1e-9) or not self._cic_for(self.ratio):
            raise self._no_ratio(exact)
        self.modulator()
        _ = self.fir, self.dc_notch

    def modulator(self) -> Modulator:
        """A new model of its modulator."""
        return Modulator(order=self.modulator_order, leak=self.leak, offset=self.offset, swing=self.swing)

    @property
    def ratio(self) -> int:
        """The modulator's bits for each sample."""
        return round(self.modulator_hz / self.sample_hz)

    @property
    def bit_rate(self) -> float:
        """The bits a second on the radio."""
        return self.modulator_hz * (1 if self.raw else BITS_PER_WORD / WORD_BITS)

    @functools.cached_property
    def cic(self) -> CicDesign:
        """The parameters of the receiver's CIC."""
        cic = self._cic_for(self.ratio)
        assert cic
        return cic

    @functools.cached_property
    def fir(self) -> FirDesign:
        """The design of the receiver's FIR, whose length is chosen to delay the signal by whole samples."""
        cic = self.cic
        shortest = FirDesign(
            input_hz=self.modulator_hz / cic.ratio,
            output_hz=self.sample_hz,
            pass_hz=self.band_hz,
            stop_hz=self._stop_hz,
            attenuation_db=_ATTENUATION_DB,
            cic_order=cic.order,
            cic_ratio=cic.ratio,
            input_width=cic.width - 1,
            full_scale=cic.full_scale // 2,
            output_width=SAMPLE_BITS,
        )
        taps = len(shortest.coefficients)
        return replace(shortest, taps=taps + -(taps + cic.order - 1) % (2 * shortest.decimation))

    @property
    def dc_notch(self) -> DcNotchDesign | None:
        """The design of the receiver's high-pass and notch; None if it has neither."""
        if not self.dc_hz and not self.notch_hz:
            return None
        return DcNotchDesign(
            sample_hz=self.sample_hz,
            dc_hz=self.dc_hz,
            notch_hz=self.notch_hz,
            width=SAMPLE_BITS,
            lead_in=2 * (self.delay_samples + 1),
        )

    @property
    def delay_samples(self) -> int:
        """Sample `delay_samples + n` is centred on bit `ratio * n + delay_bits`."""
        return (len(self.fir.coefficients) + self.cic.order - 1) // (2 * self.fir.decimation) - 1

    @property
    def delay_bits(self) -> float:
        """The part of the filters' delay that is less than a sample, in modulator bits."""
        return self.cic.order / 2 - 1

    @property
    def held_outputs(self) -> int:
        """The number of the CIC's outputs that one lost word affects."""
        return max(WORD_BITS // self.cic.ratio, 1) + self.cic.order - 1

    def slowest_clock_hz(self, rate_error: float = 0.2) -> float:
        """The receiver clock that keeps up with a sensor whose own is `rate_error` fast."""
        clocks = clocks_per_output(self.fir, serial=True)
        if self.dc_notch:
            clocks = max(clocks, self.dc_notch.latency + 1)
        return max(OVERSAMPLING * self.bit_rate, (clocks + 1) * self.sample_hz * (1 + rate_error))

    def stream_format(self) -> StreamFormat:
        """What each packet says about the stream. `options` is `ratio`, or 0 in raw mode."""
        options = 0 if self.raw else self.ratio
        return StreamFormat(
            system=self.wire_id, record_bytes=3, tick_hz=self.sample_hz, period=1, options=options
        )

    @property
    def _stop_hz(self) -> float:
        """Close to the band, since the modulator's noise rises steeply beyond it."""
        return 1.5 * self.band_hz

    def _cic_for(self, total: int) -> CicDesign | None:
        """The CIC that leaves the FIR least to do. Its order is odd, which keeps the delay whole, and its
        blocks begin and end with words, so that a lost word spoils as few as can be.
        """
        for order in 3, 5:
            for ratio in *range(512, 0, -WORD_BITS), 8, 4, 2:
                if (
                    total % ratio == 0
                    and total // ratio >= order
                    and self.modulator_hz / ratio <= _FIR_BANDS * self.band_hz
                ):
                    cic = CicDesign(order=order, ratio=ratio)
                    edge = (self.band_hz + self._stop_hz) / 2 * ratio / self.modulator_hz
                    if edge < 0.5 and cic.width <= 33 and alias_rejection_db(cic, edge) > _ATTENUATION_DB + 2:
                        return cic
        return None

    def _no_ratio(self, exact: float) -> ParameterError:
        usable = [n for n in range(10, 2049, 2) if 2.5 <= self.modulator_hz / n / self.band_hz <= 20]
        usable = [n for n in usable if self.modulator_hz / n >= 100 and self._cic_for(n)]
        nearest = sorted(sorted(usable, key=lambda n: abs(n - exact))[:2], reverse=True)
        rates = " or ".join(f"{self.modulator_hz / n:.12g}" for n in nearest)
        cure = (
            f"the nearest that work are sample_hz={rates}"
            if nearest
            else "raise modulator_hz or lower band_hz"
        )
        return ParameterError(
            f"the CIC and the FIR cannot divide {self.modulator_hz:,.10g} Hz by {exact:.6g} to give "
            f"{self.sample_hz:,.10g} Hz; {cure}"
        )
