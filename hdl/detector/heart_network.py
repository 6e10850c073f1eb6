"""A small convolutional network, one product on each clock, with its weights in a ROM."""

import itertools
from typing import Any

import numpy as np
from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import data, memory, stream
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from ...model.detector import heart_network as network
from ...model.detector.heart_network import CHANNELS, GUARD_BITS, LAYERS, WEIGHT_BITS
from ..arithmetic import saturated
from ..core import Core

__all__ = ["HeartNetwork"]

#: The clocks of one frame while neither stream stalls.
FRAME_CLOCKS = 16_600
#: The RAM is a ring of rows, one for each frame that a layer remembers. It turns by one row in each frame.
_ROWS = 256
_ROW = 32
_OLDEST = 63
#: What the sequencer needs to know of one tap of one layer. `target` is the row that the layer writes.
_TAP = data.StructLayout(
    {"row": 8, "age": 6, "kept": 1, "last": 1, "last_input": 5, "last_output": 5, "target": 8}
)


def _taps() -> dict[tuple[int, int], dict[str, int]]:
    rows = list(itertools.accumulate((max(layer.ages) + 1 for layer in LAYERS), initial=0))
    assert rows[-1] <= _ROWS and max(max(layer.ages) for layer in LAYERS) <= _OLDEST
    return {
        (n, tap): {
            "row": rows[n] + age,
            "age": age,
            "kept": age == layer.kept,
            "last": tap == len(layer.ages) - 1,
            "last_input": layer.inputs - 1,
            "last_output": layer.outputs - 1,
            "target": rows[n + 1],
        }
        for n, layer in enumerate(LAYERS)
        for tap, age in enumerate(layer.ages)
    }


def _roms() -> tuple[list[int], list[int]]:
    """The weights in the order of use, four to a word and without their lowest bit; and the biases."""
    weights, biases = zip(*network.load_weights(network.WEIGHTS), strict=True)
    codes = np.concatenate([each.ravel() for each in weights]).astype(int) >> 1 & 15
    return (codes.reshape(-1, 4) @ 16 ** np.arange(4)).tolist(), np.concatenate(biases).tolist()


class HeartNetwork(Core):
    """A small neural network that finds S1 and S2, the two sounds of a heartbeat, in band levels.

    Its 16,080 weights have 4 bits each. They were fitted to the CirCor DigiScope recordings (Oliveira et al.
    2022, PhysioNet, ODC-By) and to those of the PhysioNet/CinC Challenge 2016 (Liu et al. 2016).

    Ports:
        i_valid, i_ready, i_data: The 18 levels of each frame, as `band_levels` gives them.
        o_valid, o_ready, o_data: Four signed, saturated results for each frame. The first three are 16 times
            the natural logarithm of the odds that an S1 is centred on the frame, that an S2 is, and that
            there is a heart at all. The fourth is the time from the frame to the sound's centre, in steps of
            2 ms.

    Timing:
        The results describe the frame that is 36 before the newest, so those of the first 36 frames mean
        nothing. A frame takes about 16,600 clocks, during which `i_ready` is low.
    """

    core_name = "heart_network"

    i: In(stream.Signature(signed(8)))
    o: Out(stream.Signature(signed(8)))

    def __init__(self) -> None:
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        words, numbers = _roms()
        m.submodules.weights = weights = memory.Memory(shape=16, depth=1 << ceil_log2(len(words)), init=words)
        m.submodules.biases = biases = memory.Memory(
            shape=signed(16), depth=1 << ceil_log2(len(numbers)), init=numbers
        )
        values = memory.Memory(shape=signed(16), depth=_ROWS * _ROW, init=[], attrs={"no_init": 1})
        m.submodules.values = values
        word = weights.read_port()
        bias = biases.read_port()
        read = values.read_port()
        write = values.write_port()

        layer = Signal(range(len(LAYERS)))
        tap = Signal(2)
        current_tap = Signal(_TAP)
        with m.Switch(Cat(tap, layer)):
            for (n, number), fields in _taps().items():
                with m.Case(4 * n + number):
                    m.d.comb += current_tap.eq(_TAP.const(fields))
        source = Signal(range(CHANNELS))
        neuron = Signal(range(CHANNELS))
        weight_count = Signal(range(4 * len(words) + 1))
        bias_count = Signal(range(len(numbers)))
        newest = Signal(range(_ROWS))
        frames = Signal(range(_OLDEST + 1))
        row = Signal(range(_ROWS))
        column = Signal(range(_ROW))
        address = Signal(range(_ROWS * _ROW))
        m.d.comb += [word.addr.eq(weight_count[2:]), bias.addr.eq(bias_count)]
        m.d.comb += [row.eq(current_tap.row), column.eq(source), address.eq(Cat(column, newest + row))]
        m.d.comb += [read.addr.eq(address), write.addr.eq(address), read.en.eq(~write.en)]

        # A clock after each read. Rows from before the reset count as zero, so the RAM is never cleared.
        is_summed = Signal()
        is_kept = Signal()
        quarter = Signal(2)
        total = Signal(signed(28))
        kept = Signal(signed(16))
        weight = Signal(signed(5))
        m.d.sync += [is_summed.eq(0), is_kept.eq(0), quarter.eq(weight_count)]
        m.d.comb += weight.eq(Cat(1, word.data.word_select(quarter, 4)))
        with m.If(is_summed & ((layer == 0) | ~read.data[-1])):
            m.d.sync += total.eq(total + read.data * weight)
        with m.If(is_summed & is_kept):
            m.d.sync += kept.eq(read.data)
        result = Signal(signed(16))
        final = layer == len(LAYERS) - 1
        m.d.comb += result.eq(saturated(total.shift_right(WEIGHT_BITS) + bias.data + kept, 16))
        m.d.comb += self.o.payload.eq(saturated(result.shift_right(GUARD_BITS), 8))

        def step(counter: Signal, last: Any) -> Any:
            m.d.sync += counter.eq(Mux(last, 0, counter + 1))
            return m.If(last)

        with m.FSM():
            with m.State("take"):
                m.d.comb += [self.i.ready.eq(1), write.en.eq(self.i.valid)]
                m.d.comb += write.data.eq(self.i.payload << GUARD_BITS)
                with m.If(self.i.valid), step(source, source == current_tap.last_input):
                    m.next = "read"
            with m.State("read"):
                m.d.sync += [
                    is_summed.eq(current_tap.age <= frames),
                    is_kept.eq(current_tap.kept & (source == neuron)),
                ]
                m.d.sync += weight_count.eq(weight_count + 1)
                with step(source, source == current_tap.last_input), step(tap, current_tap.last):
                    m.next = "add_the_last"
            with m.State("add_the_last"):
                m.next = "write"
            with m.State("write"):
                m.d.comb += [row.eq(current_tap.target), column.eq(neuron), write.data.eq(result)]
                m.d.comb += [write.en.eq(~final), self.o.valid.eq(final)]
                with m.If(~final | self.o.ready):
                    m.d.sync += [total.eq(0), kept.eq(0), bias_count.eq(bias_count + 1)]
                    m.next = "read"
                    with step(neuron, neuron == current_tap.last_output), step(layer, final):
                        m.d.sync += [weight_count.eq(0), bias_count.eq(0), newest.eq(newest - 1)]
                        m.d.sync += frames.eq(frames + (frames != _OLDEST))
                        m.next = "take"
        return m
