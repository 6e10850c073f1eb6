"""Taking a microphone's offset away before the gain multiplies it."""

from typing import Any

from amaranth import Module, Signal, signed

from ...model.filters.dc_blocker import FAST_BITS, FAST_SHIFT, SETTLING, DcBlockerSettings
from ..arithmetic import saturated
from ..core import Core
from ._samples import sample_ports

__all__ = ["DcBlocker"]


class DcBlocker(Core):
    """Removes a constant offset with a first-order high-pass filter that settles quickly after reset.

    The time constant starts at 16 samples and grows with the number of samples seen, so that a sound at the
    start is not mistaken for an offset.

    Args:
        width: The bits of a sample, 4 to 32.
        channels: The number of channels, 1 to 64.
        shift: 5 to 24. The final time constant is 2 to the power of `shift` samples. At 20,000 samples a
            second, 13 gives a corner of 0.4 Hz.

    Ports:
        i_valid, i_ready, i_data: A signed sample. Channels take turns, starting with channel 0.
        o_valid, o_ready, o_data: Its result, saturated. A constant input gives exactly 0. Each channel's
            first 512 results are 0, while the core finds the offset.

    Timing:
        A result comes one clock after its sample. The core takes a sample on every clock for as long as
        `o_ready` is high.
    """

    core_name = "dc_blocker"

    def __init__(self, *, width: int = 20, channels: int = 1, shift: int = 13) -> None:
        self.settings = DcBlockerSettings(width=width, channels=channels, shift=shift)
        super().__init__(sample_ports(width))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        width = self.settings.width
        channels = self.settings.channels
        shift = self.settings.shift
        # The channels' offsets go round a ring, so the one that is needed is always first.
        offsets = [Signal(signed(width + shift), name=f"offset{n}") for n in range(channels)]
        channel = Signal(range(channels))
        # Each channel's samples so far. The count stops when its top bit is set.
        seen = Signal(max((shift | 1) + 1, SETTLING.bit_length()))
        difference = Signal(signed(width + 1))
        m.d.comb += difference.eq(self.i.payload - offsets[0].shift_right(shift))
        step = Signal(signed(width + 1 + shift - FAST_SHIFT))
        m.d.comb += step.eq(difference.shift_left(shift - FAST_SHIFT))
        for bit in range(FAST_BITS, len(seen)):
            odd = bit if bit % 2 else bit - 1
            with m.If(seen[bit]):
                m.d.comb += step.eq(difference.shift_left(max(shift - odd, 0)))
        updated = offsets[0] + step

        m.d.comb += self.i.ready.eq(~self.o.valid | self.o.ready)
        with m.If(self.i.ready):
            m.d.sync += self.o.valid.eq(self.i.valid)
            with m.If(self.i.valid):
                m.d.sync += [a.eq(b) for a, b in zip(offsets, [*offsets[1:], updated], strict=True)]
                m.d.sync += channel.eq(channel + 1)
                with m.If(channel == channels - 1):
                    m.d.sync += [channel.eq(0), seen.eq(seen + ~seen[-1])]
                with m.If(seen >= SETTLING):
                    m.d.sync += self.o.payload.eq(saturated(difference, width))
        return m
