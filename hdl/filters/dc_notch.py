"""DC removal and a mains notch, on one one-bit adder."""

import dataclasses
import enum
from typing import Any, NamedTuple

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, memory, stream
from amaranth.lib.wiring import In, Out

from ...model.filters.dc_notch import SAMPLE_TOP, WORD_BITS, DcNotchDesign, Terms
from ..core import Core
from ..microcode import program_rom

__all__ = ["DcNotch"]


class _Register(enum.IntEnum):
    """The first two are constants, which gates supply."""

    ZERO = 0
    HALF = 1  # half of the output's last place
    X = 2
    MEAN = 3
    LAST = 4
    BEFORE_LAST = 5
    RESONANCE = 6
    DRIVE = 7


_ZERO, _HALF, _X, _MEAN, _LAST, _BEFORE_LAST, _RESONANCE, _DRIVE = _Register


class _Op(enum.IntEnum):
    ADD = 0  # target = left + (right >> shift)
    SUBTRACT = 1  # target = left - (right >> shift)
    LOAD = 2  # target = the input
    STORE = 3  # the output = left, saturated if the step before overflowed


_STEP = data.StructLayout({"op": 2, "target": 3, "left": 3, "right": 3, "shift": 5})


class _Step(NamedTuple):
    op: _Op
    target: _Register
    left: _Register = _ZERO
    right: _Register = _ZERO
    shift: int = 0

    def __str__(self) -> str:
        if self.op == _Op.STORE:
            return f"output = {self.left.name}, saturated"
        if self.op == _Op.LOAD:
            return f"{self.target.name} = input"
        sign = "+" if self.op == _Op.ADD else "-"
        term = f"({self.right.name} >> {self.shift})" if self.shift else self.right.name
        return f"{self.target.name} = {self.left.name} {sign} {term}"


def _add_product(target: _Register, left: _Register, right: _Register, terms: Terms) -> list[_Step]:
    """target = left + right * coefficient"""
    return [
        _Step(_Op.ADD if sign > 0 else _Op.SUBTRACT, target, target if n else left, right, shift)
        for n, (sign, shift) in enumerate(terms)
    ]


def _program(design: DcNotchDesign) -> list[_Step]:
    """What is done for each sample."""
    steps = [_Step(_Op.LOAD, _X)]
    if design.dc_hz:
        steps += [_Step(_Op.SUBTRACT, _X, _X, _MEAN), *_add_product(_MEAN, _MEAN, _X, design.leak)]
    if design.notch_hz:
        steps += [
            _Step(_Op.SUBTRACT, _RESONANCE, _ZERO, _BEFORE_LAST),
            *_add_product(_RESONANCE, _RESONANCE, _LAST, design.tuning),
            _Step(_Op.ADD, _X, _X, _BEFORE_LAST),
            _Step(_Op.SUBTRACT, _DRIVE, _X, _RESONANCE),
            *_add_product(_RESONANCE, _RESONANCE, _DRIVE, design.damping),
            _Step(_Op.SUBTRACT, _X, _X, _RESONANCE),
            _Step(_Op.ADD, _BEFORE_LAST, _LAST),
            _Step(_Op.ADD, _LAST, _RESONANCE),
        ]
    return [*steps, _Step(_Op.ADD, _X, _X, _HALF), _Step(_Op.STORE, _X, _X)]


#: Run once after reset, which does not clear a RAM.
_CLEAR = [_Step(_Op.ADD, register) for register in (_MEAN, _LAST, _BEFORE_LAST)]


class DcNotch(Core):
    """Removes the offset and the mains hum from one slow channel, with a high-pass filter and a notch.

    Args:
        sample_hz: The sample rate.
        dc_hz: The corner of the first-order high-pass, which is met within 3 %. 0 leaves that filter out.
        notch_hz: The centre of the notch, which is at least 60 dB deep there. 0 leaves that filter out.
        notch_width_hz: The notch's width between its -3 dB points, which is met within 5 %.
        width: The bits of a sample, 4 to 28.
        lead_in: The samples that the input itself takes to settle after reset. `o_starting` lasts that much
            longer.

    Ports:
        i_valid, i_ready, i_data: A signed sample. `i_ready` is low from then until the result has been taken,
            and for 196 clocks after reset.
        o_valid, o_ready, o_data: The result, rounded half up and saturated. It is held until it is taken.
        o_saturated: The result did not fit.
        o_starting: The filters have not yet removed 99 % of the offset and hum that were there at reset, so
            do not use the result. It lasts about 1.5 s at the defaults.

    Timing:
        The arithmetic is bit-serial, so a sample takes 65 clocks for each addition, and one more: 1,431
        clocks at the defaults.
    """

    core_name = "dc_notch"

    def __init__(
        self,
        *,
        sample_hz: float = 500.0,
        dc_hz: float = 0.5,
        notch_hz: float = 50.0,
        notch_width_hz: float = 2.0,
        width: int = 20,
        lead_in: int = 0,
    ) -> None:
        self.design = DcNotchDesign(
            sample_hz=sample_hz,
            dc_hz=dc_hz,
            notch_hz=notch_hz,
            notch_width_hz=notch_width_hz,
            width=width,
            lead_in=lead_in,
        )
        result = data.StructLayout({"data": signed(width), "saturated": 1, "starting": 1})
        super().__init__({"i": In(stream.Signature(signed(width))), "o": Out(stream.Signature(result))})

    @classmethod
    def from_design(cls, design: DcNotchDesign) -> "DcNotch":
        """The core with the parameters of `design`."""
        return cls(**dataclasses.asdict(design))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        # A step reads bits 0 to 63 and writes each a clock later, so its last clock reads nothing.
        bit = Signal(range(WORD_BITS + 1), init=WORD_BITS)
        written_bit = Signal(range(WORD_BITS))
        between = bit[-1]
        writing = Signal()
        idle = Signal()
        step = self._sequence(m, bit, idle, writing)
        m.d.sync += [writing.eq(~idle & ~between), written_bit.eq(bit)]

        lowest = SAMPLE_TOP - self.design.width
        m.submodules.registers = registers = memory.Memory(
            shape=1, depth=8 * WORD_BITS, init=[], attrs={"no_rw_check": 1}
        )
        left = registers.read_port()
        right = registers.read_port()
        write = registers.write_port()
        shifted = bit[:-1] + step.shift
        m.d.comb += [
            left.addr.eq(Cat(bit[:-1], step.left)),
            right.addr.eq(Cat(shifted[:-1], step.right)),
            right.en.eq(~shifted[-1]),  # past the top, the port holds the sign
            write.addr.eq(Cat(written_bit, step.target)),
            write.en.eq(writing),
        ]
        left_bit = (step.left != _ZERO) & left.data
        half = step.right[0] & (written_bit == lowest - 1)
        right_bit = Mux(step.right[1:].any(), right.data, half)
        total = self._add(m, left_bit, right_bit, step.op == _Op.SUBTRACT, writing)
        m.d.comb += write.data.eq(total)

        countdown = Signal(range(-self.design.settling_samples, 1), init=-self.design.settling_samples)
        m.d.comb += self.o.payload.starting.eq(countdown[-1])
        with m.If(self.o.valid & self.o.ready & countdown[-1]):
            m.d.sync += countdown.eq(countdown + 1)

        sample = self.o.payload.data
        beyond = self.o.payload.saturated
        negative = Signal()
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += sample.eq(self.i.payload)
        with m.Elif(writing):
            with m.If(step.op == _Op.LOAD):
                with m.If(written_bit >= lowest):
                    m.d.comb += write.data.eq(sample[0])
                    m.d.sync += sample.eq(Cat(sample[1:], sample[-1]))
            with m.Elif(step.op == _Op.STORE):
                rail = negative ^ (written_bit != SAMPLE_TOP - 1)
                with m.If(written_bit < SAMPLE_TOP):
                    m.d.sync += sample.eq(Cat(sample[1:], Mux(beyond, rail, total)))
            with m.Else():
                m.d.sync += negative.eq(total)
                m.d.sync += beyond.eq((written_bit >= SAMPLE_TOP) & (beyond | (total ^ negative)))
        return m

    def _sequence(self, m: Module, bit: Signal, idle: Signal, writing: Signal) -> Any:
        """Count through the program, and wait at its start for a sample. Gives the current step."""
        each_sample = _program(self.design)
        steps = _CLEAR + each_sample
        listing = ["# After reset:", *map(str, _CLEAR), "# For each sample:", *map(str, each_sample)]
        words = [step._asdict() for step in steps]
        m.submodules.program = rom = program_rom(_STEP, words, listing, rom_style="block")
        fetch = rom.read_port()
        counter = Signal(range(len(steps)))
        m.d.comb += [fetch.addr.eq(counter), self.i.ready.eq(idle & ~self.o.valid)]
        storing = fetch.data.op == _Op.STORE
        with m.If(bit[-1]):
            m.d.sync += bit.eq(0)
        with m.Elif(~idle):
            m.d.sync += bit.eq(bit + 1)
        with m.If(bit[:-1].all()):
            m.d.sync += counter.eq(Mux(storing, len(_CLEAR), counter + 1))
        m.d.sync += [
            idle.eq((bit[-1] & (counter == len(_CLEAR))) | (idle & ~(self.i.valid & self.i.ready))),
            self.o.valid.eq((bit[-1] & storing & writing) | (self.o.valid & ~self.o.ready)),
        ]
        return fetch.data

    def _add(self, m: Module, left: Value, right: Value, subtract: Value, active: Value) -> Value:
        carry = Signal()  # or borrow
        m.d.sync += carry.eq(active & Mux(right ^ carry, left ^ subtract, carry))
        return left ^ right ^ carry
