"""The MIL-STD-1553 word decoder."""

from typing import Any

from amaranth import Cat, Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...model.design.decoder import DecoderDesign
from ..core import Core
from ._demodulator import Demodulator
from ._framer import WORD
from ._small_decoder import SmallDecoder

__all__ = ["ManchesterDecoder"]


class ManchesterDecoder(Core):
    """Reads MIL-STD-1553 Manchester words from a noisy line, and follows the sender's clock.

    At 16 clocks per bit or more, a zero crossing may be 0.15 bit early or late, as MIL-STD-1553 requires. A
    word that another sync cuts short is dropped.

    It has no squelch. The hiss of a radio whose sender is off gives many flagged words, and now and then
    one with no flag. Behind a radio, use `line_receiver`.

    Args:
        clocks_per_bit: The clocks in each bit, 8 to 100, odd or even. More clocks withstand more noise.
        wires: 1 for a single line, or 2 for a MIL-STD-1553 bus transceiver.
        small: 1 for the least logic, on one clean wire. Each half-bit is then sampled once, so no noise is
            filtered and the margin on crossings does not hold. The sender may be 5 % fast or slow.

    Ports:
        rx: The line. It may be asynchronous, and may idle high or low for any time.
        rx_p, rx_n: With `wires=2`, in place of `rx`: the transceiver's outputs, both low when the bus is
            idle. Their pulses may be 0.15 bit too narrow.
        o_valid: High for one clock at the end of each word. It cannot stall.
        o_data: The word. It and the two flags mean nothing unless `o_valid` is high.
        o_command: 1 after a command sync (high, then low); 0 after a data sync.
        o_error: The parity is even, or a bit had no transition in its middle. With two wires, a word that
            runs on past its parity bit is flagged too.

    Timing:
        `o_valid` comes three or four clocks after the word's end, give or take the line's jitter, and one bit
        time later with two wires. On a clean line at the nominal rate, the first word after reset is decoded.
        With `small=1`, `o_valid` comes four clocks after the middle of the word's last half-bit.
    """

    core_name = "manchester_decoder"

    def __init__(self, *, clocks_per_bit: int = 16, wires: int = 1, small: bool = False) -> None:
        self._size = DecoderDesign(clocks_per_bit=clocks_per_bit, wires=wires, small=small)
        self.clocks_per_bit = clocks_per_bit
        line = dict.fromkeys(["rx"] if wires == 1 else ["rx_p", "rx_n"], In(1))
        super().__init__(line | {"o": Out(stream.Signature(WORD, always_ready=True))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        demodulator = SmallDecoder(self.clocks_per_bit) if self._size.small else Demodulator(self._size)
        m.submodules.demodulator = demodulator
        m.d.comb += demodulator.rx.eq(self.rx if self._size.wires == 1 else Cat(self.rx_p, self.rx_n))
        wiring.connect(m, demodulator.o, wiring.flipped(self.o))
        return m
