"""The decoder's first stage: a sliding vote over one half-bit."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out


class SlidingVote(wiring.Component):
    """Counts the high samples among the last `window`, three clocks behind the asynchronous `rx`.

    With two `wires`, a sample is high if bit 0 was the last to be high alone, and low if bit 1 was. Holding
    the level in this way fills the time between a transceiver's narrow pulses.
    """

    def __init__(self, window: int, wires: int = 1) -> None:
        self._window = window
        self.samples = Signal(window, init=(1 << window) - 1)  # it starts as an idle line: high
        super().__init__({"rx": In(wires), "ones": Out(range(window + 1), init=window), "level": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        wires = len(self.rx)
        samples = self.samples
        synchroniser = Signal(2 * wires, init=0b11 if wires == 1 else 0, attrs={"ASYNC_REG": "TRUE"})
        newest = synchroniser[wires]
        oldest = samples[-1]
        if wires == 2:
            newest = Mux(newest != synchroniser[-1], newest, samples[0])
        m.d.sync += [synchroniser.eq(Cat(self.rx, synchroniser)), samples.eq(Cat(newest, samples))]
        with m.If(newest != oldest):
            m.d.sync += self.ones.eq(self.ones + Cat(1, oldest).as_signed())
        m.d.comb += self.level.eq(self.ones.matches(*range(self._window // 2 + 1, self._window + 1)))
        return m
