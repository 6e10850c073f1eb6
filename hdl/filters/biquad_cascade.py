"""Any number of biquads and channels on one multiplier."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, signed
from amaranth.lib import data, memory

from ...model.design.biquad import LIMB_BITS, BiquadDesign, Sections
from ...support.parameters import check_int
from ..arithmetic import rounded, saturated
from ..core import Core
from ..microcode import program_rom
from ._samples import sample_ports

__all__ = ["BiquadCascade"]

#: A coefficient that is too wide for one product is split. Its low part, or limb, has this many bits.
_LOW_BITS = LIMB_BITS - 1


class BiquadCascade(Core):
    """A recursive (IIR) filter made of second-order sections, for any number of channels on one multiplier.

    It chooses its own word lengths. No input can overflow its state, and silence in gives exact zeros out, so
    there are no limit cycles. An unstable filter, or one that it cannot hold to 0.02 dB, is refused.

    Args:
        sections: 1 to 16 rows of b0 b1 b2 a0 a1 a2, as SciPy writes them, in an array or as text. The name
            `published`, `corsa` or `heart` gives that filter set of the `lung` system, at 20 kHz.
        width: The bits of a sample, 4 to 32.
        channels: The number of channels, 1 to 64.

    Ports:
        i_valid, i_ready, i_data: A signed sample. Channels take turns, starting with channel 0.
        o_valid, o_ready, o_data: Its result, rounded half up and saturated.

    Timing:
        A result takes 5 clocks for each section, and 5 more. If the coefficients need more than 16 bits, each
        section takes 10. `i_ready` is low from a sample until the clock after its result is taken.
    """

    core_name = "biquad_cascade"

    def __init__(self, *, sections: Sections = "published", width: int = 20, channels: int = 1) -> None:
        check_int("channels", channels, 1, 64)
        self.design = BiquadDesign(sections=sections, width=width)
        self.channels = channels
        super().__init__(sample_ports(width))

    def _program(self) -> list[dict[str, int]]:
        """One product per step. Node 0 is the input, and node k + 1 is section k's output.

        A section's newest input comes last, which gives the section before it time to write it.
        """
        steps = []
        for node, (b0, b1, b2, _, a1, a2) in enumerate(self.design.coefficients.tolist()):
            taps = [(-a2, node + 1, 2), (-a1, node + 1, 1), (b2, node, 2), (b1, node, 1), (b0, node, 0)]
            if self.design.passes == 2:
                low = [(weight % (1 << _LOW_BITS), source, delay) for weight, source, delay in taps]
                taps = low + [(weight >> _LOW_BITS, source, delay) for weight, source, delay in taps]
            for n, (weight, source, delay) in enumerate(taps):
                steps.append(
                    {
                        "weight": weight,
                        "node": source,
                        "delay": delay,
                        "high": n == 5,
                        "last": n == len(taps) - 1,
                    }
                )
        return steps

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design = self.design
        program = self._program()
        nodes = len(design.sections) + 1
        layout = {"weight": signed(LIMB_BITS), "node": range(nodes), "delay": 2, "high": 1, "last": 1}
        m.submodules.program = rom = program_rom(data.StructLayout(layout), program, _listing(program))
        # Each node of each channel keeps its last four values, at the sample's number modulo 4.
        now = Signal(2)
        target = Signal(range(nodes))
        channel = Signal(range(max(self.channels, 2)))
        m.submodules.state = state = memory.Memory(
            shape=signed(design.state_width), depth=self.channels << len(now) + len(target), init=[]
        )
        fetch = rom.read_port()
        read = state.read_port()
        write = state.write_port()
        age = Signal(2)  # samples since reset, up to 2: anything older counts as zero

        # Stage 0: step through the program.
        counter = Signal(range(len(program)))
        running = Signal()
        busy = Signal()
        taken = self.i.valid & ~busy
        m.d.comb += [self.i.ready.eq(~busy), fetch.addr.eq(counter)]
        with m.If(taken):
            m.d.sync += [busy.eq(1), running.eq(1)]
        with m.If(running):
            m.d.sync += counter.eq(counter + 1)
            with m.If(counter == len(program) - 1):
                m.d.sync += [counter.eq(0), running.eq(0)]

        # Stage 1: fetch the sample.
        step = fetch.data
        fetched = Signal()
        weight = Signal(signed(LIMB_BITS))
        high = Signal(2)
        last = Signal(3)
        m.d.comb += read.addr.eq(Cat((now - step.delay)[:2], step.node, channel))
        m.d.sync += [
            fetched.eq(running),
            weight.eq(Mux(fetched & (step.delay <= age), step.weight, 0)),
            high.eq(Cat(fetched & step.high, high)),
            last.eq(Cat(fetched & step.last, last)),
        ]

        # Stages 2 and 3: multiply and add. The low limbs' sum is shifted down before the high ones join it.
        shift = design.shift - _LOW_BITS * (design.passes - 1)
        half = 1 << design.shift - 1
        product = Signal(signed(design.state_width + LIMB_BITS))
        total = Signal(signed(max(len(product) + 2, design.shift + 2)), init=half)
        carried = Mux(last[2], half, Mux(high[1], total.shift_right(_LOW_BITS), total))
        m.d.sync += [product.eq(read.data * weight), total.eq(carried + product)]

        # Stage 4: store the section's output.
        result = total[shift : shift + design.state_width].as_signed()
        m.d.comb += [
            write.en.eq(taken | last[2]),
            write.addr.eq(Cat(now, target, channel)),
            write.data.eq(Mux(busy, result, Cat(Const(0, design.guard_bits), self.i.payload).as_signed())),
        ]
        with m.If(write.en):
            m.d.sync += target.eq(target + 1)
            with m.If(target == nodes - 1):
                m.d.sync += [target.eq(0), self.o.valid.eq(1)]
                m.d.sync += self.o.payload.eq(saturated(rounded(result, design.guard_bits), design.width))
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += [self.o.valid.eq(0), busy.eq(0), channel.eq(channel + 1)]
            with m.If(channel == self.channels - 1):
                m.d.sync += [channel.eq(0), now.eq(now + 1), age.eq(age + ~age[1])]
        return m


def _listing(program: list[dict[str, int]]) -> list[str]:
    lines = [
        "# node0 is the input, and each further node a section's output. nodeK[N] is its value N samples ago."
    ]
    for step in program:
        line = f"sum += {step['weight']} * node{step['node']}[{step['delay']}]"
        if step["high"]:
            line = f"sum >>= {_LOW_BITS}; {line}"
        if step["last"]:
            line += f"; node{step['node'] + 1}[0] = sum, scaled"
        lines.append(line)
    return lines
