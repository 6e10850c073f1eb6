"""The auscultation system: its front end, and the recorder for boards."""

import dataclasses
import itertools
from typing import Any

from amaranth import Cat, Module, Signal, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...model.systems.lung import CHANNELS, COUNT_BITS, WIDTH, Lung
from ...model.transport.transport import TransportSettings
from ...support.errors import ParameterError
from ..converters.pdm_interface import PdmInterface
from ..core import Core
from ..filters.biquad_cascade import BiquadCascade
from ..filters.cic import CicDecimator
from ..filters.dc_blocker import DcBlocker
from ..filters.fir import FirDecimator
from ..filters.linear_highpass import LinearHighpass
from ..filters.resampler import Resampler
from ..filters.step_gain import StepGain
from ..transport.transport import PacketTransport
from .design import Clocking, Design

__all__ = ["LungFrontEnd"]


class LungFrontEnd(Core):
    """A digital stethoscope: it reads one or two PDM microphones, and applies a gain and a set of filters.

    A PDM (pulse-density modulation) microphone gives one bit on each period of its clock. A `clk` that is too
    slow for the filters is refused, and the message gives one that will do.

    Args:
        filters: The filter set: `published`, `corsa` or `heart`.
        filter_hz: The sample rate at which the filters run: 20,000, 40,000 or 80,000.
        output_hz: 9,600 to resample the output. By default it comes at `filter_hz`.
        highpass_hz: A corner in place of the set's own high-pass corner.
        lowpass_hz: A corner in place of the set's own low-pass corner.
        channels: 2, or 1 for the chest microphone alone.
        microphone: The part, as for `pdm_interface`.
        microphone_hz: The microphones' clock, a multiple of twice `filter_hz`.
        startup_s: The microphones' bits are discarded for this long after reset.
        clock_hz: The frequency of `clk`.

    Ports:
        pdm_clk, pdm_data: The microphones. The chest microphone drives the data wire while `pdm_clk` is low.
        step: The gain, 0 to 15, in steps of 3 dB. It may change on any clock.
        o_valid: High for one clock for each output sample. It cannot stall.
        o_chest, o_ambient: Signed samples. At step 0, a bitstream of all ones is full scale.
        clips: The number of samples that the gain has saturated since reset.

    Timing:
        Samples begin `startup_s` after reset. They are 0 for 512 periods of `filter_hz`, while the core finds
        the microphones' offsets. A sound takes 1.3 ms to come through at the defaults, and 36 ms with
        `filters=corsa`. Resampling to 9,600 adds 1 ms.
    """

    core_name = "lung_front_end"

    def __init__(
        self,
        *,
        filters: str = "published",
        filter_hz: int = 20_000,
        output_hz: int | None = None,
        highpass_hz: float | None = None,
        lowpass_hz: float | None = None,
        channels: int = 2,
        microphone: str = "mp34dt05",
        microphone_hz: float = 2.4e6,
        startup_s: float = 0.05,
        clock_hz: float = 12e6,
    ) -> None:
        given = locals()
        self.system = system = Lung(**{name: given[name] for name in _PARAMETERS})
        self._pdm = _interface(system, clock_hz)
        self._filters = _Filters(system)
        shared = {name: self._filters.signature.members[name] for name in ("step", "o", "clips")}
        super().__init__({"pdm_clk": Out(1), "pdm_data": In(1), **shared})

    @classmethod
    def from_system(cls, system: Lung, *, clock_hz: float = 12e6) -> "LungFrontEnd":
        """The front end with the parameters of `system`, on a clock of `clock_hz`."""
        return cls(**{name: getattr(system, name) for name in _PARAMETERS}, clock_hz=clock_hz)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.filters = filters = self._filters
        _attach(m, self, self._pdm, filters.i)
        wiring.connect(m, filters.o, wiring.flipped(self.o))
        m.d.comb += [filters.step.eq(self.step), self.clips.eq(filters.clips)]
        return m


_PARAMETERS = [field.name for field in dataclasses.fields(Lung) if field.name != "gain_step"]
_BITS = stream.Signature(2, always_ready=True)


def _interface(system: Lung, clock_hz: float) -> PdmInterface:
    """The microphones' interface, on a clock with which the filters keep up."""
    settings = system.pdm(clock_hz)
    if settings.divider < system.least_divider:
        raise ParameterError(
            f"these filters need a clock of {system.least_divider * system.microphone_hz:,.0f} Hz to keep "
            f"up, not {clock_hz:,.0f}"
        )
    return PdmInterface(**vars(settings))


def _attach(m: Module, pins: Any, pdm: PdmInterface, bits: Any) -> None:
    m.submodules.pdm = pdm
    m.d.comb += [pins.pdm_clk.eq(pdm.pdm_clk), pdm.pdm_data.eq(pins.pdm_data)]
    wiring.connect(m, pdm.o, bits)


class _Filters(wiring.Component):
    """From both microphones' bits, on any clock or every clock, to frames of samples."""

    def __init__(self, system: Lung) -> None:
        self._system = system
        frame = data.StructLayout(dict.fromkeys(CHANNELS[: system.channels], signed(WIDTH)))
        output = stream.Signature(frame, always_ready=True)
        super().__init__({"i": In(_BITS), "step": In(4), "o": Out(output), "clips": Out(32)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        system = self._system
        channels = self._system.channels
        stages: dict[str, Any] = {"blocker": DcBlocker(**vars(system.blocker)), "gain": StepGain(width=WIDTH)}
        if system.highpass:
            stages["highpass"] = LinearHighpass(system.highpass)
        stages["biquads"] = BiquadCascade(sections=system.biquads.sections, width=WIDTH, channels=channels)
        if system.resampler:
            stages["resampler"] = Resampler(system.resampler)
        for name, stage in stages.items():
            m.submodules[name] = stage
        for earlier, later in itertools.pairwise(stages.values()):
            wiring.connect(m, earlier.o, later.i)

        decimated = self._decimate(m)
        first = stages["blocker"].i
        last = list(stages.values())[-1].o
        m.d.comb += [first.valid.eq(decimated.valid), first.payload.eq(decimated.payload.data)]
        m.d.comb += [decimated.ready.eq(first.ready), last.ready.eq(1)]
        m.d.comb += [stages["gain"].step.eq(self.step), self.clips.eq(stages["gain"].clips)]

        turn = Signal(range(channels))
        frame = self.o.payload.as_value()
        m.d.sync += self.o.valid.eq(last.valid & (turn == channels - 1))
        with m.If(last.valid):
            m.d.sync += [turn.eq(turn + 1), frame.eq(Cat(frame[WIDTH:], last.payload))]
        return m

    def _decimate(self, m: Module) -> Any:
        """A CIC for each microphone, then one FIR for both. Gives the FIR's output stream."""
        system = self._system
        m.submodules.fir = fir = FirDecimator.from_design(system.fir, channels=system.channels, serial=False)
        # The second CIC runs a clock behind the first, so that their outputs take turns.
        late_valid = Signal()
        late_bit = Signal()
        m.d.sync += [late_valid.eq(self.i.valid), late_bit.eq(self.i.payload[1])]
        inputs = [(self.i.valid, self.i.payload[0]), (late_valid, late_bit)]
        for name, (valid, bit) in zip(CHANNELS[: system.channels], inputs, strict=False):
            m.submodules[name] = cic = CicDecimator(**vars(system.cic))
            m.d.comb += [cic.i.valid.eq(valid), cic.i.payload.bit.eq(bit)]
            with m.If(cic.o.valid):
                unmarked = Cat(cic.o.payload[system.cic_spare_bits :], 0)
                m.d.comb += [fir.i.valid.eq(1), fir.i.payload.eq(unmarked)]
        return fir.o


class LungSender(wiring.Component):
    """From bits to packets. Each word of a record is a sample above four bits of the clip count."""

    i: In(_BITS)
    uart_tx: Out(1, init=1)

    def __init__(self, system: Lung, clocking: Clocking) -> None:
        self._system = system
        settings = TransportSettings(
            format=system.stream_format(), clock_hz=clocking.clock_hz, baud=clocking.baud, steady_tick=True
        )
        self.transport = PacketTransport.from_settings(settings)
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.filters = filters = _Filters(self._system)
        m.submodules.transport = transport = self.transport
        wiring.connect(m, wiring.flipped(self.i), filters.i)
        words = (
            Cat(filters.clips.word_select(n, COUNT_BITS), filters.o.payload[name])
            for n, name in enumerate(CHANNELS[: self._system.channels])
        )
        m.d.comb += [
            filters.step.eq(self._system.gain_step),
            transport.i.valid.eq(filters.o.valid),
            transport.i.payload.eq(Cat(words)),
            transport.tick.eq(filters.o.valid),
            self.uart_tx.eq(transport.uart_tx),
        ]
        return m


class _Recorder(wiring.Component):
    pdm_clk: Out(1)
    pdm_data: In(1)
    uart_tx: Out(1, init=1)

    def __init__(self, system: Lung, clocking: Clocking) -> None:
        self._pdm = _interface(system, clocking.clock_hz)
        self._sender = LungSender(system, clocking)
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.sender = self._sender
        _attach(m, self, self._pdm, self._sender.i)
        m.d.comb += self.uart_tx.eq(self._sender.uart_tx)
        return m


DESIGNS = [
    Design(
        name="lung_recorder",
        summary="digital stethoscope: one or two PDM microphones to serial port",
        system=Lung,
        make=_Recorder,
        pins={"pdm_clk": "both microphones' CLK", "pdm_data": "both microphones' DATA"},
        notes=(
            "Power the microphones from 3.3 V. Tie the chest microphone's select pin to ground, so that it "
            "drives DATA while CLK is low, and the ambient one's to 3.3 V. "
            "With only the chest microphone, set channels=1.",
        ),
    )
]
