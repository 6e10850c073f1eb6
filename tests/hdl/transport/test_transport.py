"""`packet_transport` against its golden model, and through the host's parser."""

import numpy as np
import pytest

from heartwire.hdl.transport.transport import PacketTransport
from heartwire.host.packets import PacketParser
from heartwire.model.transport.packet import StreamFormat
from heartwire.model.transport.transport import TransportModel, TransportSettings
from heartwire.sim.engine import open_engine
from heartwire.sim.serial import UartReader
from heartwire.support.errors import ParameterError

LINK = {
    "format": {"record_bytes": 2, "tick_hz": 6000, "period": 42},
    "clock_hz": 1e6,
    "baud": 1e6,
    "fifo_depth": 128,
}
SAMPLED = {"format": {"record_bytes": 7, "tick_hz": 9e4, "period": 1, "options": 0xCAFE1234}, "baud": 4e6}
EVENTS = {"format": {"record_bytes": 1, "tick_hz": 3e4, "period": 0, "system": 9}, "baud": 6e6}


def settings_of(given):
    return TransportSettings(**given | {"format": StreamFormat(**given["format"])})


@pytest.mark.parametrize("given", [LINK, SAMPLED, EVENTS], ids=["link", "sampled", "events"])
def test_long_traffic_matches_the_model_and_every_loss_is_counted(given):
    settings = settings_of(given)
    rng = np.random.default_rng(1)
    size = settings.format.record_bytes
    model = TransportModel(settings)
    reader = UartReader(settings.divider)
    parser = PacketParser()
    offered = []
    flags = 0
    expected = []
    actual = []
    with open_engine("cxxrtl", PacketTransport.from_settings(settings)) as engine:
        for spacing in [*rng.choice([3, 31, 55, 63, 64, 250, 900], 60), None]:
            cycles = int(rng.integers(1, 30_000)) if spacing else 80_000
            start = engine.cycle
            valid = np.arange(cycles) % spacing == 0 if spacing else np.zeros(cycles, bool)
            flagged = (rng.random(cycles) < 1e-4) & bool(spacing)
            tick = rng.random(cycles) < rng.choice([0.5, 1])
            data = rng.integers(2 ** (8 * size), size=cycles, dtype=np.uint64)
            records = [int(value).to_bytes(size, "little") for value in data[valid]]
            status = int(rng.integers(256))
            pin = engine.run(cycles, i_valid=valid, i_data=data, tick=tick, flagged=flagged, status=status)[
                "uart_tx"
            ]
            actual.append(reader.read(pin))
            expected.append(
                model.run(
                    cycles,
                    start + np.flatnonzero(valid),
                    b"".join(records),
                    tick_cycles=start + np.flatnonzero(tick),
                    flagged_cycles=start + np.flatnonzero(flagged),
                    status_changes=([start], [status]),
                )
            )
            offered += records
            flags += int(flagged.sum())

    stream = b"".join(part.data for part in actual)
    starts = np.concatenate([part.cycle for part in actual])
    assert stream == b"".join(part.data for part in expected)[: len(stream)]
    assert np.array_equal(starts, np.concatenate([part.cycle for part in expected])[: len(starts)])

    packets = parser.feed(stream)
    assert [packet.sequence for packet in packets] == list(range(len(packets)))
    assert parser.skipped_bytes == 0
    last = packets[-1]
    assert last.overflowed > 100
    assert (sum(packet.count for packet in packets) + last.overflowed - len(offered)) % 2**16 == 0
    assert last.flagged == flags
    assert max(packet.count for packet in packets) <= settings.format.max_records
    # Each packet is an unbroken run of what was offered, in order.
    everything = b"".join(offered)
    at = 0
    for packet in packets:
        at = everything.index(packet.payload, at) + len(packet.payload)


@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"baud": 7e6}, "the nearest is 6,000,000"),
        ({"fifo_depth": 200}, "power of two"),
        ({"fifo_depth": 32}, "fifo_depth must be a whole number from 61"),
        ({"record_bytes": 0}, "record_bytes"),
    ],
)
def test_impossible_parameters_are_refused(parameters, message):
    with pytest.raises(ParameterError, match=message):
        PacketTransport(**parameters)


def test_the_last_packet_ends_although_the_ticks_stop_with_the_records():
    settings = settings_of({"format": {"period": 1, "tick_hz": 500}, "clock_hz": 1e5, "baud": 1e5})
    valid = np.zeros(90_000, bool)
    valid[100:20_000:200] = True
    with open_engine("cxxrtl", PacketTransport.from_settings(settings)) as engine:
        pin = engine.run(len(valid), i_valid=valid, tick=valid, i_data=0x1234)["uart_tx"]
    sent = UartReader(settings.divider).read(pin)
    packets = PacketParser().feed(sent.data)
    assert [len(packet.payload) // 2 for packet in packets] == [63, 37, 0, 0]
    assert np.diff(sent.cycle, prepend=0).max() <= 0.2 * settings.clock_hz

    model = TransportModel(settings)
    cycles = np.flatnonzero(valid)
    first = model.run(25_000, cycles, b"\x34\x12" * len(cycles), tick_cycles=cycles)
    rest = model.run(65_000, [], b"", tick_cycles=[])
    assert first.data + rest.data == sent.data
    assert np.array_equal(np.r_[first.cycle, rest.cycle], sent.cycle)
