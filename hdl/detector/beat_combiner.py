"""From five scales to R and T events: a datapath with one adder, and the rules in a ROM."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import data, memory, stream
from amaranth.lib.wiring import In, Out

from ...model.detector.beat_combiner import FRACTION, INTERVAL_BITS, TIME_BITS
from ..core import Core
from ..microcode import program_rom
from ._beat_rules import BeatRules
from ._program import VARIABLES, Op
from .scale_detector import PULSED

__all__ = ["BeatCombiner"]

EVENT = data.StructLayout({"time": TIME_BITS, "interval": INTERVAL_BITS, "t_wave": 1})
_WORD = signed(TIME_BITS)


class BeatCombiner(Core):
    """Turns five wavelet scales and their pulses into an ECG's R and T events, with thresholds that adapt.

    Ports:
        i_valid, i_ready, i_data, i_pulse: The output of `scale_detector`: scales 0 to 4 in turn from reset.
            The values must be no larger than `wavelet_bank` can make them.
        i_scale: Not used.
        o_valid, o_ready: An event. While one waits to be taken, the input runs on until the next event is
            due.
        o_t_wave: 0 for an R peak, 1 for a T peak.
        o_time: The number of the input sample of `wavelet_bank` at the peak, counted from 0 at reset. It
            wraps after 9.3 hours.
        o_interval: The samples since the previous R. It is 0 if there was none within 8.19 s, or if this R is
            doubtful because the signal does not look like an ECG.

    Timing:
        An R comes 200 ms after the peak of the envelope, and a T comes 222 ms after the end of the window in
        which it is sought. A sample takes about 140 clocks, and at most 700. After reset, the core spends
        about 270 more clocks on writing its first values into its RAM.
    """

    core_name = "beat_combiner"

    i: In(stream.Signature(PULSED))
    o: Out(stream.Signature(EVENT))

    def __init__(self) -> None:
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        rules = BeatRules()
        layout = data.StructLayout({"op": Op, "address": range(max(2 * VARIABLES, len(rules.code)))})
        code = [instruction._asdict() for instruction in rules.code]
        m.submodules.rom = rom = program_rom(layout, code, rules.listing())
        m.submodules.ram = ram = memory.Memory(
            shape=_WORD, depth=2 * VARIABLES, init=[], attrs={"no_rw_check": 1}
        )
        fetch = rom.read_port()
        read = ram.read_port()
        write = ram.write_port()

        # An instruction takes two clocks: its operand is read, then it acts while the next is fetched.
        # Reset starts with a fetch, and makes whatever the ROM's output holds count for nothing.
        acting = Signal(init=1)
        running = Signal()
        op = fetch.data.op
        target = fetch.data.address
        following = Signal(range(len(code)))
        head = Signal(range(VARIABLES))
        accumulator = Signal(_WORD, init=1)  # from which the program works out its constants
        pulsed = Signal()

        def does(*ops: Op) -> Any:
            return op.matches(*ops)

        in_delay_line = target[len(head)]
        waiting = running & ((does(Op.TAKE) & ~self.i.valid) | (does(Op.STAMP) & self.o.valid))
        negative = accumulator[-1]
        jumping = running & (
            does(Op.JUMP)
            | (does(Op.JUMP_IF_NEGATIVE) & negative)
            | (does(Op.JUMP_UNLESS_NEGATIVE) & ~negative)
            | (does(Op.JUMP_UNLESS_PULSED) & ~pulsed)
        )
        m.d.comb += [
            read.addr.eq(Cat((target + Mux(in_delay_line, head, 0))[: len(head)], in_delay_line)),
            read.en.eq(~acting),
            write.addr.eq(read.addr),
            write.data.eq(accumulator),
            write.en.eq(acting & running & does(Op.STORE)),
            fetch.addr.eq(Mux(jumping, target, following)),
            fetch.en.eq(acting & ~waiting),
            self.i.ready.eq(acting & running & does(Op.TAKE)),
        ]

        negate = does(Op.SUBTRACT_FROM) | (does(Op.ABSOLUTE) & negative)
        left = Mux(does(Op.LOAD), 0, Mux(negate, ~accumulator, accumulator))
        right = Mux(does(Op.ABSOLUTE), 0, Mux(does(Op.SUBTRACT), ~read.data, read.data))
        total = left + right + (negate | does(Op.SUBTRACT))

        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(~acting):
            m.d.sync += [acting.eq(1), running.eq(1)]
        with m.Elif(~waiting):
            m.d.sync += [acting.eq(0), following.eq(fetch.addr + 1)]
            with m.If(running), m.Switch(op):
                with m.Case(Op.LOAD, Op.ADD, Op.SUBTRACT, Op.SUBTRACT_FROM, Op.ABSOLUTE):
                    m.d.sync += accumulator.eq(total)
                with m.Case(Op.TAKE):
                    m.d.sync += [
                        accumulator.eq(self.i.p.data << FRACTION),
                        pulsed.eq(pulsed | self.i.p.pulse),
                    ]
                with m.Case(Op.SHIFT_1):
                    m.d.sync += accumulator.eq(accumulator >> 1)
                with m.Case(Op.SHIFT_4):
                    m.d.sync += accumulator.eq(accumulator >> 4)
                with m.Case(Op.STORE):
                    m.d.sync += head.eq(head + in_delay_line)
                with m.Case(Op.STAMP):
                    m.d.sync += self.o.p.time.eq(accumulator)
                with m.Case(Op.SEND_R, Op.SEND_T):
                    m.d.sync += [self.o.p.interval.eq(accumulator), self.o.p.t_wave.eq(does(Op.SEND_T))]
                    m.d.sync += self.o.valid.eq(1)
                with m.Case(Op.JUMP_UNLESS_PULSED):
                    m.d.sync += pulsed.eq(0)
        return m
