"""A lossless encoder that makes standard FLAC frames."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model.storage.flac import FlacFormat
from ...model.storage.flac_encoder import (
    NUMBER_BITS,
)
from ..core import Core
from ._blocks import Blocks, sample_stream
from ._sequencer import Sequencer
from .bit_writer import BYTES, BitWriter

__all__ = ["FlacEncoder"]


class FlacEncoder(Core):
    """A lossless encoder: samples in, standard FLAC frames out. It needs no multiplier.

    For each block and channel it takes the best of three predictors, and a Rice parameter for every 32
    samples. A block that will not shrink is stored as it is. The frames are in FLAC's streamable subset. To
    make a file of them, put the 42 bytes of `FlacFormat.file_header` in front.

    Args:
        width: The bits of a sample: 8, 16 or 24. Sign-extend narrower samples, which costs almost nothing.
        channels: 1 or 2. Each is coded on its own.
        block: The samples of each channel in a frame: 256, 512, 1024, 2048 or 4096. The RAM holds two blocks.
        sample_hz: The sample rate that the frames state: up to 65,535, or 88,200, 96,000, 176,400 or 192,000.

    Ports:
        i_valid, i_ready, i_data: A signed sample. Channels take turns, starting with channel 0.
        i_last: With a sample of the last channel, it ends the stream. That block is sent at once, as it is,
            and the next stream's frames are numbered from 0. For an endless stream tie it low; the frames'
            numbers then wrap after 2,097,152.
        o_valid, o_ready, o_data: The frames' bytes.
        o_last: Marks a frame's last byte.

    Timing:
        A frame begins when its block is complete, and the next block is taken in meanwhile. With `o_ready`
        high, a frame of 16-bit samples takes at most 160 clocks a sample.
    """

    core_name = "flac_encoder"

    def __init__(
        self, *, width: int = 16, channels: int = 1, block: int = 1024, sample_hz: int = 250
    ) -> None:
        self.format = FlacFormat(width=width, channels=channels, block=block, sample_hz=sample_hz)
        self._frame_number = Signal(NUMBER_BITS, name="frame_number")
        super().__init__({"i": In(sample_stream(width)), "o": Out(BYTES)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.blocks = blocks = Blocks(self.format)
        m.submodules.writer = writer = BitWriter()
        wiring.connect(m, wiring.flipped(self.i), blocks.i)
        wiring.connect(m, writer.o, wiring.flipped(self.o))
        Sequencer(m, self.format, blocks, writer, self._frame_number).build()
        return m
