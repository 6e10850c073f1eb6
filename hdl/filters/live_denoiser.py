"""The causal two-microphone denoiser."""

from typing import Any

from amaranth import Module
from amaranth.lib import wiring

from ...model.filters.live_denoiser import WIDTH
from ..core import Core
from ._denoiser_program import DenoiserProgram
from ._processor import Processor
from ._samples import sample_ports

__all__ = ["LiveDenoiserCore"]

#: The clocks of one hop while neither stream stalls, and the clocks after reset that clear the RAM.
HOP_CLOCKS = 34_100
CLEARING_CLOCKS = 2_700


class LiveDenoiserCore(Core):
    """Removes room noise and mains hum from heart sounds, with the help of a second microphone in the room.

    Its results equal those of the host's `live` denoising method, bit for bit.

    Args:
        sample_hz: The sample rate, 200 to 4,000. It tunes the 50 and 60 Hz hum cancellers, and changes
            nothing else.

    Ports:
        i_valid, i_ready, i_data: Signed samples, which take turns from reset: chest, then ambient.
        o_valid, o_ready, o_data: The cleaned chest signal, saturated: 16 results after every 16 pairs of
            samples.

    Timing:
        Result n belongs to pair n - 80. Sixteen pairs take about 34,000 clocks, so 2,000 pairs a second need
        a clock of 4.3 MHz. `i_ready` is low for most of that time, so a source that cannot wait needs a FIFO.
        After reset, the core spends about 2,700 clocks on clearing its RAM.
    """

    core_name = "live_denoiser"

    def __init__(self, *, sample_hz: float = 2000.0) -> None:
        self._processor = Processor(DenoiserProgram(sample_hz))
        super().__init__(sample_ports(WIDTH))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.processor = processor = self._processor
        wiring.connect(m, wiring.flipped(self.i), processor.i)
        wiring.connect(m, processor.o, wiring.flipped(self.o))
        return m
