"""The whole detector: filter bank, scale detectors and beat combiner."""

from typing import Any

from amaranth import Array, Module, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...model.detector.qrs_detector import Thresholds
from ...model.detector.scale_detector import FLOOR
from ...model.detector.wavelet_bank import CENTRES_HZ, WIDTH
from ..core import Core
from .beat_combiner import EVENT, BeatCombiner
from .scale_detector import PULSED, ScaleDetector
from .wavelet_bank import WaveletBank

__all__ = ["QrsDetector"]


class QrsDetector(Core):
    """Finds the R and T peaks, of either polarity, in an ECG at 500 samples a second.

    It is `wavelet_bank`, `scale_detector` and `beat_combiner` in a row. The defaults suit any QRS complex
    from 300 steps high to full scale. A beat needs a pulse from at least one of the five wavelet scales.

    Args:
        floor: Wavelet coefficients up to this magnitude are ignored.
        threshold_96, threshold_48, threshold_24, threshold_12, threshold_6: The threshold of the scale that
            is centred at that many hertz. 0 lets it adapt to the signal.
        positive_first: 1 makes a scale fire only on an upward wave, as in the published design.

    Ports:
        i_valid, i_ready, i_data: Signed samples. From the `ecg` system's 20-bit samples, take the top 16
            bits.
        o_valid, o_ready: An event. While one waits to be taken, the input runs on until the next event is
            due.
        o_t_wave: 0 for an R peak, 1 for a T peak.
        o_time: The number of the sample at the peak, counted from 0 at reset. It wraps after 9.3 hours.
        o_interval: The samples since the previous R. It is 0 if there was none within 8.19 s, or if this R is
            doubtful because the signal does not look like an ECG.
        pulses: One bit for each scale, from bit 0 (96 Hz) to bit 4 (6 Hz). It is high for one sample when
            that scale fires.
        tap_valid, tap_data, tap_scale, tap_pulse: Each wavelet coefficient as it passes, for one clock. These
            may be left open.

    Timing:
        An R comes about 0.3 s after its peak, and a T about 0.3 s after the end of the window in which it is
        sought. A sample takes about 150 clocks and at most 700, so a clock of 350 kHz always keeps up.
    """

    core_name = "qrs_detector"

    i: In(stream.Signature(signed(WIDTH)))
    o: Out(stream.Signature(EVENT))
    pulses: Out(len(CENTRES_HZ))
    tap: Out(stream.Signature(PULSED, always_ready=True))

    def __init__(
        self,
        *,
        floor: int = FLOOR,
        threshold_96: int = 0,
        threshold_48: int = 0,
        threshold_24: int = 0,
        threshold_12: int = 0,
        threshold_6: int = 0,
        positive_first: bool = False,
    ) -> None:
        self.thresholds = Thresholds(
            floor=floor,
            threshold_96=threshold_96,
            threshold_48=threshold_48,
            threshold_24=threshold_24,
            threshold_12=threshold_12,
            threshold_6=threshold_6,
            positive_first=positive_first,
        )
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.bank = bank = WaveletBank()
        m.submodules.scales = scales = ScaleDetector(
            floor=self.thresholds.floor, positive_first=self.thresholds.positive_first
        )
        m.submodules.combiner = combiner = BeatCombiner()
        wiring.connect(m, wiring.flipped(self.i), bank.i)
        wiring.connect(m, bank.o, scales.i)
        wiring.connect(m, scales.o, combiner.i)
        wiring.connect(m, combiner.o, wiring.flipped(self.o))
        m.d.comb += [
            scales.threshold.eq(Array(self.thresholds.by_scale)[bank.o.p.scale]),
            self.tap.valid.eq(scales.o.valid & scales.o.ready),
            self.tap.payload.eq(scales.o.payload),
        ]
        with m.If(self.tap.valid):
            m.d.sync += self.pulses.bit_select(self.tap.p.scale, 1).eq(self.tap.p.pulse)
        return m
