"""The auscultation front end: PDM microphones, a gain in 16 steps, and a set of filters."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import numpy.typing as npt

from ...support.errors import ParameterError
from ...support.parameters import check_choice, check_int
from ..converters.pdm_interface import PdmSettings
from ..design.biquad import BiquadDesign
from ..design.fir import FirDesign
from ..design.sections import FILTER_SETS, PUBLISHED_HZ, filter_set, response
from ..filters.biquad_cascade import BiquadModel
from ..filters.cic import CicDesign, CicModel
from ..filters.dc_blocker import DcBlockerModel, DcBlockerSettings
from ..filters.fir import FirModel, clocks_per_output
from ..filters.linear_highpass import HighpassDesign, HighpassModel
from ..filters.resampler import ResamplerDesign, ResamplerModel
from ..filters.step_gain import StepGainModel
from ..transport.packet import StreamFormat
from ._words import LOW_BITS, WORD_BYTES, pack_words, unpack_words
from .parameters import Parameters

__all__ = ["Lung", "LungModel"]

CHANNELS = ("chest", "ambient")
#: The bits of a sample. A record has a word for each channel: the sample above four bits of the clip count.
WIDTH = 20
COUNT_BITS = LOW_BITS
FILTER_RATES = (20_000, 40_000, 80_000)
#: The rate of the published design's converter.
PUBLISHED_OUTPUT_HZ = 9600
#: One more than the microphones' modulator, so that its noise does not fold back.
_CIC_ORDER = 5
#: The decimators are flat up to this share of the filter rate.
_FLAT = 0.2


@dataclass(frozen=True, kw_only=True)
class Lung(Parameters):
    """The parameters of the `lung` system: a digital stethoscope with PDM microphones.

    A simulation of an input with one channel has one channel, whatever `channels` says.

    Args:
        filters, filter_hz, output_hz, highpass_hz, lowpass_hz: As for `LungFrontEnd`.
        channels, microphone, microphone_hz, startup_s: As for `LungFrontEnd`.
        gain_step: The gain, 0 to 15, in steps of 3 dB.

    Raises:
        ParameterError: A value is out of range.
    """

    name = "lung"
    wire_id = 4
    signal = None

    filters: str = "published"
    filter_hz: int = PUBLISHED_HZ
    output_hz: int | None = None
    gain_step: int = 0
    highpass_hz: float | None = None
    lowpass_hz: float | None = None
    channels: int = 2
    microphone: str = "mp34dt05"
    microphone_hz: float = 2.4e6
    startup_s: float = 0.05

    def __post_init__(self) -> None:
        check_choice("filter_hz", self.filter_hz, FILTER_RATES)
        if self.output_hz is not None:
            check_choice("output_hz", self.output_hz, (PUBLISHED_OUTPUT_HZ, self.filter_hz))
        check_int("gain_step", self.gain_step, 0, 15)
        check_int("channels", self.channels, 1, 2)
        self.pdm(2 * self.microphone_hz)
        if self.microphone_hz % (2 * self.filter_hz):
            raise ParameterError(
                f"microphone_hz must be a multiple of twice filter_hz, {2 * self.filter_hz:,} Hz, "
                f"and {self.microphone_hz:,.0f} is not"
            )
        _ = self.biquads
        if (self.lowpass_hz or 0) > _FLAT * self.filter_hz:
            raise ParameterError(
                f"lowpass_hz={self.lowpass_hz:g} is beyond the decimator's pass band, which ends at "
                f"a fifth of filter_hz, {_FLAT * self.filter_hz:,g} Hz"
            )

    @property
    def sample_hz(self) -> int:
        """The output's sample rate."""
        return self.output_hz or self.filter_hz

    def pdm(self, clock_hz: float) -> PdmSettings:
        """The parameters of its `pdm_interface`, on a clock of `clock_hz`."""
        return PdmSettings(
            clock_hz=clock_hz,
            microphone=self.microphone,
            microphone_hz=self.microphone_hz,
            startup_s=self.startup_s,
        )

    @property
    def cic(self) -> CicDesign:
        """The parameters of its CIC."""
        return CicDesign(order=_CIC_ORDER, ratio=round(self.microphone_hz / (2 * self.filter_hz)))

    @property
    def cic_spare_bits(self) -> int:
        """The number of the CIC's low bits that the FIR is not given."""
        return max(self.cic.width - (WIDTH + 2), 0)

    @functools.cached_property
    def fir(self) -> FirDesign:
        """The design of its `fir_decimator`."""
        return FirDesign(
            input_hz=2 * self.filter_hz,
            output_hz=self.filter_hz,
            pass_hz=_FLAT * self.filter_hz,
            stop_hz=0.335 * self.filter_hz,
            ripple_db=0.05,
            cic_order=self.cic.order,
            cic_ratio=self.cic.ratio,
            input_width=self.cic.width - self.cic_spare_bits,
            full_scale=self.cic.full_scale >> self.cic_spare_bits,
            output_width=WIDTH,
        )

    @property
    def blocker(self) -> DcBlockerSettings:
        """The parameters of its `dc_blocker`, whose corner is 0.4 Hz at every rate."""
        return DcBlockerSettings(width=WIDTH, channels=self.channels, shift=12 + self._scale.bit_length())

    @property
    def highpass(self) -> HighpassDesign | None:
        """The design of the linear-phase high-pass of the `corsa` set; None for another set."""
        if self.filters != "corsa":
            return None
        return HighpassDesign(scale=self._scale, width=WIDTH, channels=self.channels)

    @functools.cached_property
    def biquads(self) -> BiquadDesign:
        """The design of its `biquad_cascade`."""
        sections = filter_set(
            self.filters, rate_hz=self.filter_hz, highpass_hz=self.highpass_hz, lowpass_hz=self.lowpass_hz
        )
        return BiquadDesign(sections=sections, width=WIDTH)

    @functools.cached_property
    def resampler(self) -> ResamplerDesign | None:
        """The design of the filter that gives `output_hz`; None if the rate does not change."""
        if self.sample_hz == self.filter_hz:
            return None
        return ResamplerDesign(
            input_hz=self.filter_hz,
            output_hz=self.sample_hz,
            pass_hz=3400,
            stop_hz=5800,
            width=WIDTH,
            channels=self.channels,
        )

    @property
    def least_clocks(self) -> int:
        """The fewest clocks in a period of `filter_hz` with which every stage keeps up."""
        costs = [self.biquads.clocks_per_sample, clocks_per_output(self.fir, serial=False) + 1]
        if resampler := self.resampler:
            # Outputs fall due a whole number of inputs apart, and the shorter spacing counts.
            costs.append(math.ceil(resampler.clocks_per_sample / (resampler.down // resampler.up)))
        return max(costs) * self.channels + 1

    @property
    def least_divider(self) -> int:
        """The fewest clocks in a period of the microphones' clock with which every stage keeps up."""
        divider = max(2, math.ceil(self.least_clocks * self.filter_hz / self.microphone_hz))
        return 4 if divider == 3 else divider

    @property
    def delay_s(self) -> float:
        """From a sound to the output sample's own time: the group delay in the middle of the pass band.

        Output sample n has the time n / `sample_hz` after the first bit that is kept.
        """
        hz = np.geomspace(30, self.filter_hz / 2, 400)
        gain = np.abs(response(self.biquads.sections, hz, self.filter_hz))
        band = hz[gain >= gain.max() / math.sqrt(2)]
        below, above = response(
            self.biquads.sections, math.sqrt(band[0] * band[-1]) + np.r_[-0.5, 0.5], self.filter_hz
        )
        delay = float(np.angle(below / above)) / (2 * math.pi) + self.fir.delay_s
        # A decimator's output n ends with the last input of block n.
        delay += (self.cic.order * (self.cic.ratio - 1) / 2 - (2 * self.cic.ratio - 1)) / self.microphone_hz
        delay += self.highpass.delay / self.filter_hz if self.highpass else 0
        return delay + (self.resampler.delay_s if self.resampler else 0)

    def designed_gain(self, hz: npt.ArrayLike) -> np.ndarray:
        """The magnitude response at `hz` that the chain is designed to have, at gain step 0."""
        hz = np.asarray(hz, float)
        gain = self.fir.gain(hz) * np.abs(response(self.biquads.sections, hz, self.filter_hz))
        if self.highpass:
            gain *= np.abs(np.polyval(self.highpass.taps, np.exp(2j * np.pi * hz / self.filter_hz)))
        if self.resampler:
            taps = self.resampler.taps
            up = self.resampler.up
            gain *= np.abs(np.polyval(taps / up, np.exp(2j * np.pi * hz / (up * self.filter_hz))))
        return gain

    def stream_format(self) -> StreamFormat:
        return StreamFormat(
            system=self.wire_id,
            record_bytes=WORD_BYTES * self.channels,
            tick_hz=self.sample_hz,
            period=1,
            options=FILTER_SETS.index(self.filters)
            | FILTER_RATES.index(self.filter_hz) << 4
            | self.gain_step << 8,
        )

    @property
    def _scale(self) -> int:
        return self.filter_hz // PUBLISHED_HZ


class LungModel:
    """The golden model of `lung_front_end`, from the microphones' bits on. It keeps its state between runs.

    Args:
        system: The `lung` system's parameters.
    """

    def __init__(self, system: Lung) -> None:
        self._system = system
        self._decimators = [(CicModel(system.cic), FirModel(system.fir)) for _ in range(system.channels)]
        self._blocker = DcBlockerModel(system.blocker)
        self._gain = StepGainModel(width=WIDTH)
        self._filters: list[HighpassModel | BiquadModel | ResamplerModel] = []
        if system.highpass:
            self._filters.append(HighpassModel(system.highpass))
        self._filters.append(BiquadModel(system.biquads, channels=system.channels))
        if system.resampler:
            self._filters.append(ResamplerModel(system.resampler))
        #: For each sample of the last `run`, about what `clips` stood at when it left.
        self.counts = np.zeros(0, int)

    @property
    def clips(self) -> int:
        """The samples that the gain has saturated."""
        return self._gain.clips

    def run(self, bits: np.ndarray) -> np.ndarray:
        """The samples that `bits` complete. Both have a column for each channel."""
        columns = [
            fir.run(cic.run(column) >> self._system.cic_spare_bits).data
            for (cic, fir), column in zip(self._decimators, bits.T, strict=True)
        ]
        before = self.clips
        frames = self._gain.run(self._blocker.run(np.column_stack(columns)), self._system.gain_step)
        for stage in self._filters:
            frames = stage.run(frames)
        counts = before + np.cumsum(self._gain.saturated.sum(axis=1))
        # The resampler gives fewer outputs than inputs, so each takes the count at its share of the run.
        last_inputs = np.arange(1, len(frames) + 1) * len(counts) // max(len(frames), 1) - 1
        self.counts = counts[last_inputs]
        return frames


def pack_records(samples: np.ndarray, counts: np.ndarray) -> bytes:
    """Records for rows of samples, and the clip count at each."""
    nibbles = counts[:, None] >> COUNT_BITS * np.arange(samples.shape[1]) & 15
    return pack_words(samples, nibbles)


def unpack_records(records: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From a row of bytes for each record, its samples and as much of the clip count as it holds."""
    samples, nibbles = unpack_words(records)
    return samples, nibbles @ 16 ** np.arange(nibbles.shape[1])


def settings_of(options: int) -> dict[str, Any]:
    """The parameters that a stream's `options` give."""
    filters = options & 15
    rate = options >> 4 & 15
    return {
        "filters": dict(enumerate(FILTER_SETS)).get(filters),
        "filter_hz": dict(enumerate(FILTER_RATES)).get(rate),
        "gain_step": options >> 8 & 15,
    }
