"""The MIL-STD-1553 word encoder."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream
from amaranth.lib.wiring import In, Out

from ...model.link.manchester import BITS_PER_WORD
from ...support.parameters import check_choice, check_int
from ..core import Core

__all__ = ["ManchesterEncoder"]

# Bit times are counted from _START, so that the count wraps to zero at the parity bit, and rests there.
_START = 32 - (BITS_PER_WORD - 1)


class ManchesterEncoder(Core):
    """Sends 16-bit words in MIL-STD-1553 Manchester code.

    A word is a sync of three bit times, the data with the most significant bit first, and an odd parity bit.
    A one is high, then low.

    Args:
        clocks_per_bit: The clocks in each bit, 2 or more. If it is odd, the first half of each bit is one
            clock longer than the second.
        wires: 1 for a single line, or 2 for a MIL-STD-1553 bus transceiver.

    Ports:
        i_valid, i_ready: A word is taken on a clock when both are high.
        i_data: The word.
        i_command: 1 for a command sync (high, then low); 0 for a data sync.
        tx: The line, straight from a flip-flop. It is high when idle.
        tx_p, tx_n, inhibit: With `wires=2`, in place of `tx`. `tx_p` is the line and `tx_n` its complement,
            and both are low when idle. `inhibit` is high when idle.

    Timing:
        A word starts two clocks after it is taken, and lasts 20 bit times. `i_ready` is high for the last
        clock of each word and of each idle bit time, whatever `i_valid` does. So words that are waiting go
        with no gap, and every gap is a whole number of bits.
    """

    core_name = "manchester_encoder"

    def __init__(self, *, clocks_per_bit: int = 2, wires: int = 1) -> None:
        check_choice("wires", wires, (1, 2))
        check_int("clocks_per_bit", clocks_per_bit, 2, 1 << 20)
        self.clocks_per_bit = clocks_per_bit
        self._wires = wires
        self._clock = Signal(range(clocks_per_bit))
        self._count = Signal(5)
        self._last = Signal(init=1)  # in the parity bit, or idle
        self._busy = Signal()
        self._shifter = Signal(16, reset_less=True)
        self._spare = Signal(reset_less=True)  # the sync's first level, and then the parity so far
        word = data.StructLayout({"data": 16, "command": 1})
        line = {"tx": Out(1, init=1)}
        if wires == 2:
            line = {"tx_p": Out(1), "tx_n": Out(1), "inhibit": Out(1, init=1)}
        super().__init__({"i": In(stream.Signature(word)), **line})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        bit_ends, second_half = self._bit_clock(m)

        count = self._count
        last = self._last
        busy = self._busy
        shifter = self._shifter
        spare = self._spare
        in_data = count[4]

        m.d.comb += self.i.ready.eq(bit_ends & last)
        with m.If(bit_ends):
            with m.If(last):
                m.d.sync += [busy.eq(self.i.valid), last.eq(~self.i.valid), spare.eq(self.i.p.command)]
                m.d.sync += count.eq(Mux(self.i.valid, _START, 0))
            with m.Else():
                m.d.sync += [count.eq(count + 1), last.eq(count.all())]
                m.d.sync += spare.eq(Mux(in_data, spare ^ shifter[-1], spare | count[:2].all()))
            with m.If(last | in_data):
                m.d.sync += shifter.eq(Mux(last, self.i.p.data, Cat(0, shifter[:-1])))

        # The sync takes counts 13 to 15, and changes level in the middle of 14.
        sync_turned = count[1] & (count[0] | second_half)
        level = Mux(in_data, shifter[-1] ^ second_half, ~busy | (spare ^ Mux(last, second_half, sync_turned)))
        if self._wires == 1:
            m.d.sync += self.tx.eq(level)
        else:
            m.d.sync += [self.tx_p.eq(busy & level), self.tx_n.eq(~level), self.inhibit.eq(~busy)]
        return m

    def _bit_clock(self, m: Module) -> tuple[Signal, Signal]:
        """Signals that are high on a bit's last clock, and through its second half."""
        second_half = Signal()
        if self.clocks_per_bit == 2:
            m.d.sync += second_half.eq(~second_half)
            return second_half, second_half
        clock = self._clock
        bit_ends = Signal()
        m.d.sync += [clock.eq(clock + 1), bit_ends.eq(clock == self.clocks_per_bit - 2)]
        with m.If(bit_ends):
            m.d.sync += [clock.eq(0), second_half.eq(0)]
        with m.Elif(clock == (self.clocks_per_bit - 1) // 2):
            m.d.sync += second_half.eq(1)
        return bit_ends, second_half
