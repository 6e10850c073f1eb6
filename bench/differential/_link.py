"""The cases of the link's cores, the transport and the receivers."""

import re
from fractions import Fraction

import numpy as np

from heartwire.model.design.decoder import PATIENCE, DecoderDesign
from heartwire.model.detector.beat_combiner import Events
from heartwire.model.detector.event_sender import EventReceiverModel, event_words, sender_pins
from heartwire.model.link.clock_recovery import ClockRecoveryModel
from heartwire.model.link.line_receiver import LineReceiverModel, ManchesterDecoderModel, Words
from heartwire.model.link.manchester import encoder_pins
from heartwire.model.link.word_unpacker import WordUnpackerModel
from heartwire.model.systems.ecg_receiver import EcgReceiverModel
from heartwire.model.systems.pcg import Pcg
from heartwire.model.systems.pcg_receiver import PcgReceiverModel
from heartwire.model.transport.packet import COUNTERS
from heartwire.model.transport.transport import SerialBytes, TransportModel
from heartwire.sim.serial import UartReader
from heartwire.testbench._lines import line
from heartwire.testbench._scenarios import records_and_losses, word_arrivals
from heartwire.testbench._stimulus import bits, coin, held

from ._harness import Ports, Trial, case

_RECEIVER = {"short": 8 * 10**6, "long": 10**9}


@case(
    *({"clocks_per_bit": n} for n in (2, 5, 16)),
    {"clocks_per_bit": 3, "wires": 2},
    states=("back to back", "after a pause"),
)
def manchester_encoder(t: Trial) -> None:
    inputs = {
        "i_valid": bits(t.random, t.block, 10_000),
        "i_data": t.random.integers(1 << 16, size=t.block, dtype=np.uint16),
        "i_command": coin(t.random, t.block),
    }
    pins = encoder_pins(*inputs.values(), **t.settings)
    offers = {name: values[pins["i_ready"] == 1] for name, values in inputs.items()}
    t.compare(t.run(t.block, **offers), pins)
    valid = offers["i_valid"]
    t.reach("back to back", valid[1:] & valid[:-1])
    t.reach("after a pause", valid[1:] > valid[:-1])


@case({}, {"clocks_per_bit": 5, "preamble": 1}, states=("had to wait", "count wraps"))
def event_sender(t: Trial) -> None:
    message = 20 * (t.core.preamble + 3) * t.core.clocks_per_bit
    pauses = t.random.integers(1, 4 * message, t.block // (2 * message))
    events = Events(*(t.random.integers(1 << width, size=len(pauses)) for width in (24, 12, 1, 1)))
    pieces = [
        t.run(pause, i_time=time, i_interval=interval, i_t_wave=t_wave)
        for pause, time, interval, t_wave in zip(pauses.tolist(), *events[:3], strict=True)
    ]
    offered = pauses.cumsum() - pauses
    pins = sender_pins(event_words(events), offered, pauses.sum(), **t.settings)
    t.compare({name: np.concatenate([piece[name] for piece in pieces]) for name in pins}, pins)
    t.reach("had to wait", pins["radio_on"][offered])
    t.reach("count wraps", pins["i_ready"].sum() // 8)


def _word_ports(words: Words) -> Ports:
    return {f"o_{name}": getattr(words, name) for name in ("cycle", "data", "command", "error")}


def _count_patience(t: Trial, rx: np.ndarray, words: Words, start: int) -> None:
    """Count the good words that end on the very edge that would start a search, and those that end later."""
    window = DecoderDesign(**t.settings).window
    high = np.asarray(sum(rx[n : len(rx) - window + n] for n in range(window))) > window // 2
    edges = start + np.flatnonzero(high[1:] != high[:-1]) + window + 3
    seen = edges.searchsorted(words.cycle, "right")
    both_good = (words.error[1:] | words.error[:-1]) == 0
    between = np.where(both_good, np.diff(seen), 0)
    t.reach("word on the 65th edge", (between == PATIENCE + 1) & (edges[seen[1:] - 1] == words.cycle[1:]))
    t.reach("lock lost", between > PATIENCE + 1)


@case(
    *({"clocks_per_bit": n} for n in (16, 8, 25)),
    {"clocks_per_bit": 16, "wires": 2},
    *({"clocks_per_bit": n, "small": True} for n in (8, 11)),
    states=("flagged", "lock lost", "word on the 65th edge"),
    **_RECEIVER,
)
def manchester_decoder(t: Trial) -> None:
    model = ManchesterDecoderModel(**t.settings)
    for clocks in t.blocks():
        rx = line(t.random, clocks, clocks_per_bit=t.core.clocks_per_bit)
        pins = {"rx": rx}
        if t.settings.get("wires") == 2:
            # Stretches of narrow pulses, of both wires high at once, and of a clean pair.
            pins = {"rx_p": rx & (np.roll(rx, 2) | bits(t.random, clocks, 50_000)), "rx_n": 1 - rx}
            pins["rx_n"] ^= (
                bits(t.random, clocks, 20_000) & bits(t.random, clocks, 300) & coin(t.random, clocks)
            )
        words = model.run(np.column_stack([*pins.values()]) if len(pins) == 2 else rx)
        t.compare(t.run(clocks, **pins), _word_ports(words))
        t.reach("flagged", words.error)
        _count_patience(t, rx, words, model.cycle - clocks)


@case(
    {"clock_hz": 25e6, "bit_rate": 1e6},
    {"clock_hz": 16e6, "bit_rate": 1e6, "frame": 20},
    {"clock_hz": 25e6, "bit_rate": 1e6, "frame": 21},
    states=("flagged", "polarity changes"),
    rare_states=("grid held, then lost",),
    **_RECEIVER,
)
def line_receiver(t: Trial) -> None:
    clocks, ticks = Fraction(int(t.settings["clock_hz"]), 16 * int(t.settings["bit_rate"])).as_integer_ratio()
    pattern = np.isin(np.arange(clocks), -(-np.arange(ticks) * clocks // ticks))
    model = LineReceiverModel(frame=t.settings.get("frame"))
    pin = np.array([0], np.uint8)
    inverted = np.array([0], np.uint8)
    for block in t.blocks():
        tick = np.tile(pattern, block // clocks)
        start = t.engine.cycle
        samples = line(t.random, block // clocks * ticks)
        rx = coin(t.random, len(tick))
        rx.reshape(-1, clocks)[:, pattern] = samples.reshape(-1, ticks)  # between ticks the line is noise
        out = t.run(len(rx), rx=rx)
        words, on_grid, _ = model.run_in_detail(samples)
        t.reach("grid held, then lost", on_grid[1:] < on_grid[:-1])
        words = words._replace(cycle=-(-(words.cycle - 1) * clocks // ticks) + 1)
        pin = np.r_[pin[-1:], out["inverted"]]
        inverted = np.r_[inverted[-1:], words.inverted]
        out["inverted"] = start + np.flatnonzero(pin[1:] != pin[:-1])
        changes = words.cycle[inverted[1:] != inverted[:-1]]
        t.compare(out, _word_ports(words) | {"inverted": changes}, slack=1)
        t.compare(out, {"tick": tick})
        t.reach("flagged", words.error)
        t.reach("polarity changes", len(changes))


@case(states=("bit under 13 ticks", "bit over 20 ticks"), **_RECEIVER)
def clock_recovery(t: Trial) -> None:
    model = ClockRecoveryModel()
    before = 0
    for clocks in t.blocks():
        tick = coin(t.random, clocks) | bits(t.random, clocks, 100_000)
        start = t.engine.cycle
        cycles = np.flatnonzero(tick)
        rx = line(t.random, clocks, clocks_per_bit=32)
        ticks, decided = model.run(rx[cycles])
        expected = {"o_cycle": start + cycles[ticks - before] + 1, "o_bit": decided}
        t.compare(t.run(clocks, rx=rx, tick=tick), expected, slack=1)
        before += len(cycles)
        t.reach("bit under 13 ticks", np.diff(ticks) < 13)
        t.reach("bit over 20 ticks", np.diff(ticks) > 20)


@case(states=("filled", "word meets its stand-in"), short=4 * 10**6)
def word_unpacker(t: Trial) -> None:
    scale = int(t.random.choice([1, 1, 2, 3]))
    clocks = t.block
    arrivals = word_arrivals(t.random, clocks, scale)
    valid = np.zeros(clocks, np.uint8)
    data = t.random.integers(1 << 16, size=clocks, dtype=np.uint16)
    valid[arrivals] = 1
    slots = WordUnpackerModel(clocks_per_tick=scale).run(clocks, arrivals, data[arrivals])
    out = t.run(clocks, tick=np.tile(np.arange(scale) == 0, clocks)[:clocks], i_valid=valid, i_data=data)
    out["filled"] = np.flatnonzero(out["filled"])
    cycles = np.add.outer(slots.cycle, range(16))
    sent = np.unpackbits(slots.data.astype(">u2").view(np.uint8))
    t.compare(out, {"o_cycle": cycles, "o_bit": sent}, slack=16)
    t.compare(out, {"filled": slots.cycle[slots.filled]}, slack=1)
    t.reach("filled", slots.filled)
    t.reach("word meets its stand-in", len(arrivals) - np.count_nonzero(~slots.filled))


class _Uart:
    """Compares a core's bytes and their clocks, and counts what the packets' trailers tell of."""

    def __init__(self, trial: Trial) -> None:
        self._trial = trial
        self._settings = trial.core.settings
        self._reader = UartReader(self._settings.divider)
        self._last = [(0,) * 7]

    @staticmethod
    def _ports(sent: SerialBytes) -> Ports:
        return {"uart_tx": np.frombuffer(sent.data, np.uint8), "start bit": sent.cycle}

    def compare(self, outputs: Ports, expected: SerialBytes) -> None:
        t = self._trial
        format = self._settings.format
        got = self._ports(self._reader.read(outputs["uart_tx"]))
        t.compare(got, self._ports(expected), slack=1)
        ends = (found.start() for found in re.finditer(re.escape(format.to_bytes()), expected.data))
        rows = [
            COUNTERS.unpack_from(expected.data, end - COUNTERS.size) for end in ends if end >= COUNTERS.size
        ]
        _, flagged, overflowed, _, _, count, sequence = np.transpose(self._last + rows)
        self._last = rows[-1:] or self._last
        t.reach("packets after a flagged word", np.diff(flagged) != 0)
        t.reach("packets after an overflow", np.diff(overflowed) != 0)
        t.reach("full packets", count[1:] == format.max_records)
        t.reach("empty packets", count[1:] == 0)
        t.reach("loss count wraps", np.diff([flagged, overflowed]) < 0)
        t.reach("sequence wraps", np.diff(sequence) < 0)


_LOSSES = ("packets after a flagged word", "packets after an overflow")


@case(
    {"tick_hz": 20e3, "period": 20, "clock_hz": 1e6, "fifo_depth": 128},
    {"tick_hz": 500.0, "period": 1, "record_bytes": 7, "clock_hz": 3e6},
    {"tick_hz": 1e3, "period": 0, "record_bytes": 4, "clock_hz": 1e6, "fifo_depth": 64},
    states=(*_LOSSES, "full packets", "empty packets", "record and flag together"),
    rare_states=("loss count wraps", "sequence wraps"),
    long=3 * 10**8,
)
def packet_transport(t: Trial) -> None:
    model = TransportModel(t.core.settings)
    uart = _Uart(t)
    size = t.core.settings.format.record_bytes
    for clocks in t.blocks():
        start = t.engine.cycle
        records, flags = records_and_losses(t.random, clocks)
        valid = np.zeros(clocks, np.uint8)
        valid[records] = 1
        flagged = np.zeros(clocks, np.uint8)
        flagged[flags] = 1
        tick = bits(t.random, clocks, 20_000)
        status = held(t.random, clocks, 256, 1000)
        data = t.random.integers(1 << 8 * size, size=clocks, dtype=np.uint64)
        changes = np.r_[0, 1 + np.flatnonzero(np.diff(status))]
        expected = model.run(
            clocks,
            start + records,
            data[records].astype("<u8").view(np.uint8).reshape(-1, 8)[:, :size].tobytes(),
            tick_cycles=start + np.flatnonzero(tick),
            flagged_cycles=start + flags,
            status_changes=(start + changes, status[changes]),
        )
        uart.compare(
            t.run(clocks, i_valid=valid, i_data=data, tick=tick, flagged=flagged, status=status), expected
        )
        t.reach("record and flag together", valid & flagged)


@case(
    {"clock_hz": 1_344_000, "baud": 168_000, "fifo_depth": 128},
    {"clock_hz": 1_344_000, "baud": 1_344_000},
    {"clock_hz": 1_344_000, "baud": 1_344_000, "checked": True},
    {"frame": 20, "clock_hz": 1_280_000, "baud": 640_000, "fifo_depth": 64},
    states=(*_LOSSES, "full packets"),
    rare_states=("loss count wraps", "sequence wraps"),
    **_RECEIVER,
)
def pcg_receiver(t: Trial) -> None:
    system = Pcg(frame=t.settings.get("frame", 21), checked=t.settings.get("checked", False))
    settings = t.core.settings
    model = PcgReceiverModel(system, baud=settings.baud, fifo_depth=settings.fifo_depth)
    uart = _Uart(t)
    for clocks in t.blocks():
        rx = line(t.random, clocks, commands=0.003)
        uart.compare(t.run(clocks, rx=rx), model.run(rx))


@case(
    {"clock_hz": 1_280_000, "baud": 40_000},
    {"clock_hz": 1_280_000, "baud": 1_280_000},
    states=_LOSSES,
    rare_states=("loss count wraps", "sequence wraps"),
    **_RECEIVER,
)
def qrs_receiver(t: Trial) -> None:
    model = EventReceiverModel(t.core.settings)
    uart = _Uart(t)
    for clocks in t.blocks():
        rx = line(t.random, clocks, commands=0.3)
        uart.compare(t.run(clocks, rx=rx), model.run(rx))


@case(
    {"clock_hz": 1_280_000, "baud": 80_000, "dc_hz": 0.5, "notch_hz": 50},
    {"clock_hz": 1_280_000, "baud": 1_280_000},
    {"clock_hz": 2_048_000, "baud": 1_024_000, "raw": True},
    states=_LOSSES,
    rare_states=("loss count wraps",),
    short=4 * 10**6,
    long=10**9,
)
def ecg_receiver(t: Trial) -> None:
    system = t.core.system
    settings = t.core.settings
    scale = round(settings.clock_hz / (16 * system.bit_rate))
    model = EcgReceiverModel(system, clocks_per_tick=scale, baud=settings.baud)
    uart = _Uart(t)
    for clocks in t.blocks():
        rx = line(t.random, clocks // scale, clocks_per_bit=32 if system.raw else 16, commands=0.003)
        uart.compare(t.run(len(rx) * scale, rx=rx.repeat(scale)), model.run(rx))
