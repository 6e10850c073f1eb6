"""The decimating FIR, which designs its own coefficients."""

import dataclasses
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, memory, stream
from amaranth.lib.wiring import In, Out

from ...model.design.fir import FirDesign
from ...support.parameters import check_choice, check_int
from ..core import Core

__all__ = ["FirDecimator"]


class FirDecimator(Core):
    """A linear-phase (FIR) low-pass filter that lowers the sample rate, and designs its own coefficients.

    It also corrects the droop in the pass band of a `cic_decimator` ahead of it. The ripple and the
    attenuation hold for the two filters together, with the coefficients rounded. A filter that cannot meet
    them is refused, and the message gives the nearest that can.

    Args:
        input_hz: The input's sample rate.
        output_hz: The output's sample rate, which must divide `input_hz`.
        pass_hz: The top of the pass band. The gain at 0 Hz is 1.
        stop_hz: The bottom of the stop band.
        ripple_db: The most that the pass band may depart from flat, either way.
        attenuation_db: The least attenuation in the stop band, the CIC's images included.
        cic_order: The order of the CIC ahead; 0 if there is none.
        cic_ratio: The ratio of that CIC.
        input_width: The bits of an input sample, 2 to 32.
        full_scale: The input that fills the output. By default it is the full range of `input_width`. After a
            CIC, give `cic_ratio` to the power of `cic_order`.
        output_width: The bits of a result, 2 to 32.
        taps: The filter's length, an even number. By default it is the shortest that will do.
        channels: The number of channels, 1 to 64, which share one datapath.
        serial: 1 needs no multiplier; 0 makes one product on each clock. Both give the same results.

    Ports:
        i_valid, i_ready, i_data: A signed sample. Channels take turns, starting with channel 0.
        i_mark: Marks the sample, for instance as a stand-in for a lost one.
        o_valid, o_ready, o_data: A result, rounded half up and saturated. It is held until it is taken.
        o_channel: With `channels=2` or more, the result's channel.
        o_marked: A marked sample is among those that made the result.
        o_starting: The result depends on the input before reset, which counts as zero.
        o_saturated: The result is at or beyond full scale.

    Timing:
        From the sample that completes it, a result takes `taps` / 2 + 4 clocks, or `input_width` x `taps` / 2
        + 4 with `serial`. Samples are taken meanwhile, and `i_ready` falls only when two results are overdue.
        The signal is delayed by (`taps` - 1) / 2 input samples.
    """

    core_name = "fir_decimator"

    def __init__(
        self,
        *,
        input_hz: float = 4000.0,
        output_hz: float = 500.0,
        pass_hz: float = 100.0,
        stop_hz: float = 150.0,
        ripple_db: float = 0.1,
        attenuation_db: float = 80.0,
        cic_order: int = 3,
        cic_ratio: int = 16,
        input_width: int = 14,
        full_scale: int | None = None,
        output_width: int = 20,
        taps: int | None = None,
        channels: int = 1,
        serial: bool = True,
    ) -> None:
        given = locals()
        self.design = FirDesign(**{field.name: given[field.name] for field in dataclasses.fields(FirDesign)})
        check_int("channels", channels, 1, 64)
        check_choice("serial", serial, (False, True))
        self.channels = channels
        self.serial = serial
        self._channel_bits = (channels - 1).bit_length()
        self._sample = data.StructLayout({"data": signed(input_width), "mark": 1})
        result = {"data": signed(output_width), "marked": 1, "starting": 1, "saturated": 1}
        if channels > 1:
            result["channel"] = range(channels)
        super().__init__(
            {"i": In(stream.Signature(self._sample)), "o": Out(stream.Signature(data.StructLayout(result)))}
        )

    @classmethod
    def from_design(cls, design: FirDesign, *, channels: int = 1, serial: bool = True) -> "FirDecimator":
        """The core for `design`. `channels` and `serial` are as for the class."""
        return cls(**dataclasses.asdict(design), channels=channels, serial=serial)

    def resolved(self) -> dict[str, object]:
        return {"taps": len(self.design.coefficients)}

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design = self.design
        pairs = len(design.coefficients) // 2
        passes = design.input_width if self.serial else 1
        index_bits = (2 * pairs + 2 * design.decimation - 1).bit_length()
        channel = Signal(range(max(self.channels, 2)))
        m.submodules.history = history = memory.Memory(
            shape=self._sample, depth=1 << index_bits + self._channel_bits, init=[], attrs={"no_rw_check": 1}
        )
        due = Signal()
        busy = Signal()
        primed = Signal()
        self._store(m, history, index_bits, due=due, busy=busy, primed=primed)

        # Stage 0: walk outwards from the centre of the window, once for each pass.
        centre = Signal(index_bits + 1, init=(design.decimation - pairs) % (2 << index_bits))
        pair = Signal(range(pairs))
        bit = Signal(range(passes))
        reading = Signal()
        last_pair = pair == pairs - 1
        last_pass = bit == passes - 1 if self.serial else Const(1)
        with m.If(reading):
            m.d.sync += pair.eq(Mux(last_pair, 0, pair + 1))
        if self.serial:
            with m.If(reading & last_pair):
                m.d.sync += bit.eq(Mux(last_pass, 0, bit + 1))
        # Lone flags are written as gates: an iCE40 tile has one enable for its eight flip-flops.
        taken = self.o.valid & self.o.ready
        finish = taken & self._is_last(channel)
        start = due & ~busy
        if self.channels > 1:
            next_channel = Signal()
            m.d.sync += next_channel.eq(taken & ~finish)
            start = start | next_channel
        m.d.sync += [
            reading.eq(start | (reading & ~(last_pair & last_pass))),
            busy.eq(start | (busy & ~finish)),
        ]

        # Stage 1: the two samples that share a coefficient.
        fetched = Signal()
        samples = []
        absent = []
        m.d.sync += fetched.eq(reading)
        for name, index in ("newer", centre + pair), ("older", centre + ~Cat(pair, Const(0, len(centre)))):
            port = history.read_port()
            before_reset = Signal(name=f"{name}_before_reset")
            m.d.comb += port.addr.eq(Cat(channel[: self._channel_bits], index[:index_bits]))
            m.d.sync += before_reset.eq(index[index_bits] & ~primed)
            samples.append(port.data)
            absent.append(before_reset)
        result = self.o.payload
        marked = Cat(sample.mark & ~gone for sample, gone in zip(samples, absent, strict=True)).any()
        for flag, seen in (result.marked, marked), (result.starting, absent[1]):
            m.d.sync += flag.eq((flag & ~taken) | (fetched & seen))

        # Stage 2: the sum.
        operands = [(sample.data, fetched & ~gone) for sample, gone in zip(samples, absent, strict=True)]
        if self.serial:
            total, rounded = self._sum_by_bits(m, operands, pair, bit, reading)
        else:
            total, rounded = self._sum_by_products(m, operands, pair)
        self._saturate(m, rounded)
        adding = Signal()
        m.d.sync += [adding.eq(fetched), self.o.valid.eq((adding & ~fetched) | (self.o.valid & ~taken))]
        with m.If(taken):
            m.d.sync += [total.eq(total.init), channel.eq(self._next(channel))]
        with m.If(finish):
            m.d.sync += centre.eq(centre + design.decimation)
        if self.channels > 1:
            m.d.comb += result.channel.eq(channel)
        return m

    def _is_last(self, channel: Signal) -> Value:
        return channel == self.channels - 1 if self.channels > 1 else Const(1)

    def _next(self, channel: Signal) -> Value:
        return Mux(self._is_last(channel), 0, channel + 1) if self.channels > 1 else Const(0)

    def _store(
        self, m: Module, history: memory.Memory, index_bits: int, *, due: Signal, busy: Signal, primed: Signal
    ) -> None:
        """Write samples round the history. Sets `due` for each output, and `primed` after one round."""
        write = history.write_port()
        decimation = self.design.decimation
        channel = Signal(range(max(self.channels, 2)), name="write_channel")
        index = Signal(index_bits)
        phase = Signal(range(max(decimation, 2)))
        last_channel = self._is_last(channel)
        last_phase = phase == decimation - 1
        m.d.comb += [
            self.i.ready.eq(~(due & last_phase)),
            write.en.eq(self.i.valid & self.i.ready),
            write.addr.eq(Cat(channel[: self._channel_bits], index)),
            write.data.eq(self.i.payload),
        ]
        stored = write.en & last_channel
        m.d.sync += [due.eq((due & busy) | (stored & last_phase)), primed.eq(primed | (stored & index.all()))]
        with m.If(write.en):
            m.d.sync += channel.eq(self._next(channel))
        with m.If(stored):
            m.d.sync += [index.eq(index + 1), phase.eq((phase + 1) & (~last_phase).replicate(len(phase)))]

    def _coefficient(self, m: Module, pair: Signal, negated: Value) -> Signal:
        """The coefficient `pair` places from the centre, a clock later. `negated` has one bit, or none."""
        taps = self.design.coefficients.tolist()
        half = taps[len(taps) // 2 :] + [0] * ((1 << len(pair)) - len(taps) // 2)
        table = half + [-tap for tap in half] if len(negated) else half
        shape = signed(self.design.coefficient_width)
        m.submodules.coefficients = rom = memory.Memory(shape=shape, depth=len(table), init=table)
        port = rom.read_port()
        m.d.comb += port.addr.eq(Cat(pair, negated))
        return port.data

    def _sum_by_products(
        self, m: Module, operands: list[tuple[Value, Value]], pair: Signal
    ) -> tuple[Signal, Value]:
        """One product a clock. Gives the accumulator, and the part of it that is the result."""
        design = self.design
        newer, older = (Mux(present, sample, 0) for sample, present in operands)
        product = (newer + older) * self._coefficient(m, pair, Cat())
        half = 1 << design.shift >> 1
        largest = (int(abs(design.coefficients).sum()) << design.input_width - 1) + half
        term = Signal(product.shape())
        total = Signal(signed(largest.bit_length() + 1), init=half)
        m.d.sync += [term.eq(product), total.eq(total + term)]
        return total, total.shift_right(design.shift)

    def _sum_by_bits(
        self, m: Module, operands: list[tuple[Value, Value]], pair: Signal, bit: Signal, reading: Signal
    ) -> tuple[Signal, Value]:
        """Distributed arithmetic: a pass adds the coefficients of the samples that have one bit set.

        The sum is halved before each pass, lowest bit first, and the sign bit's pass subtracts. The bits
        that fall off the end lie below the result's, so the rounding is exact.
        """
        design = self.design
        coefficient = self._coefficient(m, pair, bit == design.input_width - 1)
        fetched_bit = Signal.like(bit)
        pass_begins = Signal()
        halve = Signal()
        m.d.sync += [fetched_bit.eq(bit), pass_begins.eq(reading & (pair == 0)), halve.eq(pass_begins)]
        newer, older = (sample.bit_select(fetched_bit, 1) & present for sample, present in operands)
        term = Signal(signed(len(coefficient) + 1))
        m.d.sync += term.eq(Mux(newer & older, coefficient.shift_left(1), Mux(newer | older, coefficient, 0)))

        surplus = design.shift - (design.input_width - 1)
        kept = max(-surplus, 0)
        half = 1 << design.shift >> 1
        largest = 2 * (int(abs(design.coefficients).sum()) + half) << kept
        total = Signal(signed(largest.bit_length() + 1), init=2 * half << kept)
        m.d.sync += total.eq(Mux(halve, total.shift_right(1), total) + term.shift_left(kept))
        return total, total.shift_right(surplus + kept)

    def _saturate(self, m: Module, rounded: Value) -> None:
        width = self.design.output_width
        result = self.o.payload
        sign = rounded[-1]
        above = rounded[min(width, len(rounded)) - 1 :]
        beyond = above.any() & ~above.all()
        m.d.comb += [
            result.data.eq(Mux(beyond, Cat((~sign).replicate(width - 1), sign), rounded)),
            result.saturated.eq(beyond | (sign & (rounded[: width - 1] == 0))),
        ]
