"""Sixteen PDM microphones through the auscultation front end's stages, one of each."""

from typing import Any

from amaranth import Module, Signal, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...model.converters.pdm_array import MICROPHONES, OUTPUT_WIDTH, WIDTH, WIRES, PdmArraySettings
from ..core import Core
from ..filters.dc_blocker import DcBlocker
from ..filters.fir import FirDecimator
from ..filters.shared_cic import SharedCic
from ..filters.step_gain import StepGain
from .pdm_interface import PdmInterface

__all__ = ["PdmArray"]


class PdmArray(Core):
    """Reads sixteen PDM microphones on eight wires, and decimates them all on shared arithmetic.

    A PDM (pulse-density modulation) microphone gives one bit on each period of its clock. The response is
    flat within 0.1 dB up to 0.12 of the sample rate, and aliases are 70 dB down.

    Args:
        sample_hz: The output's sample rate. It is rounded so that it divides `microphone_hz` by an even
            number, which gives 16,666.7 Hz by default.
        clock_hz: The frequency of `clk`, at least ten times `microphone_hz`.
        microphone: The part, as for `pdm_interface`.
        microphone_hz: The microphones' clock.
        startup_s: Their bits are discarded for this long after reset.
        remove_dc: 1 adds a high-pass filter at 2.6 Hz. The first 512 samples are then 0, while it finds the
            offsets.

    Ports:
        pdm_clk: The clock of every microphone.
        pdm_data: Microphone 2w drives wire w while `pdm_clk` is low, and microphone 2w + 1 while it is high.
        step: The gain, 0 to 15, in steps of 3 dB.
        o_valid, o_data: Each microphone's signed sample in turn, starting with microphone 0. It cannot stall.
            At step 0, a bitstream of all ones is full scale.
        o_last: High with microphone 15's sample.

    Timing:
        The filters delay the sound by 0.7 ms, and all sixteen results leave within the next sample period.
        The odd microphones are read half a period of `pdm_clk` after the even ones.
    """

    core_name = "pdm_array"

    pdm_clk: Out(1)
    pdm_data: In(WIRES)
    step: In(4)
    o: Out(stream.Signature(data.StructLayout({"data": signed(OUTPUT_WIDTH), "last": 1}), always_ready=True))

    def __init__(
        self,
        *,
        sample_hz: float = 16_621.0,
        clock_hz: float = 12e6,
        microphone: str = "mp34dt05",
        microphone_hz: float = 1.2e6,
        startup_s: float = 0.05,
        remove_dc: bool = True,
    ) -> None:
        self.settings = PdmArraySettings(
            sample_hz=sample_hz,
            clock_hz=clock_hz,
            microphone=microphone,
            microphone_hz=microphone_hz,
            startup_s=startup_s,
            remove_dc=remove_dc,
        )
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        settings = self.settings
        m.submodules.pdm = pdm = PdmInterface(**vars(settings.pdm))
        m.submodules.cic = cic = SharedCic(settings.cic, pairs=WIRES)
        m.submodules.fir = fir = FirDecimator.from_design(settings.fir, channels=MICROPHONES, serial=False)
        m.submodules.gain = gain = StepGain(width=WIDTH)
        wiring.connect(m, pdm.o, cic.i)
        decimated = gain.i
        if settings.remove_dc:
            m.submodules.blocker = blocker = DcBlocker(**vars(settings.blocker))
            wiring.connect(m, blocker.o, gain.i)
            decimated = blocker.i
        channel = Signal(range(MICROPHONES))
        with m.If(gain.o.valid):
            m.d.sync += channel.eq(channel + 1)
        m.d.comb += [
            self.pdm_clk.eq(pdm.pdm_clk),
            pdm.pdm_data.eq(self.pdm_data),
            fir.i.valid.eq(cic.o.valid),
            fir.i.payload.data.eq(cic.o.payload),
            cic.o.ready.eq(fir.i.ready),
            decimated.valid.eq(fir.o.valid),
            decimated.payload.eq(fir.o.payload.data),
            fir.o.ready.eq(decimated.ready),
            gain.step.eq(self.step),
            gain.o.ready.eq(1),
            self.o.valid.eq(gain.o.valid),
            self.o.payload.data.eq(gain.o.payload[-OUTPUT_WIDTH:]),
            self.o.payload.last.eq(channel == MICROPHONES - 1),
        ]
        return m
