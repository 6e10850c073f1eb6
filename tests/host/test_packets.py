"""The packet parser, fuzzed: no crash, no invented sample, and no loss beyond the packets that were hit."""

import struct
import zlib

import numpy as np
from _streams import decode_bytes, outside, pcg_stream, random_codes
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from heartwire.host.packets import PacketParser
from heartwire.model.transport.packet import MAGIC

CODES = random_codes(0.4)
STREAM = pcg_stream(CODES, lost=[300, 302, 900])
PACKETS = PacketParser().feed(STREAM)
ENDS = np.cumsum([len(packet.payload) + 33 for packet in PACKETS])

junk = st.binary(max_size=40) | st.sampled_from([MAGIC, b"\x01" + MAGIC, STREAM[256:289], MAGIC * 300])
#: Each edit replaces up to 400 bytes at some place with junk: a drop, a flip or an insertion.
edits = st.lists(
    st.tuples(st.integers(289, len(STREAM) - 1), st.sampled_from([0, 1, 2, 400]), junk), max_size=4
)


def damage(changes):
    stream = STREAM
    hit = set()
    limit = len(STREAM)
    for at, length, inserted in sorted(changes, reverse=True):
        stop = min(at + length, limit)
        stream = stream[:at] + inserted + stream[stop:]
        limit = at
        hit |= set(np.searchsorted(ENDS, np.arange(at, max(stop, at + 1)), "right").tolist())
    return stream, hit


def test_a_packet_built_by_hand_from_the_documented_layout():
    body = b"\x34\xf2\x78\xa6" + struct.pack("<IHHBHBH", 70_000, 3, 4, 1, 69_664 % 2**16, 2, 9)
    body += struct.pack("<BBHIfB", 2, 1, 336, 0, 1_344_000, 1) + b"\xb7\x48"
    (packet,) = PacketParser().feed(b"noise" + body + struct.pack("<I", zlib.crc32(body)))
    assert packet[1:] == (b"\x34\xf2\x78\xa6", 70_000, 3, 4, 1, 4128, 2, 9)
    assert (packet.format.system, packet.format.period, packet.format.tick_hz) == (1, 336, 1_344_000)


@settings(max_examples=300)
@given(edits, st.integers(1, 700))
def test_only_the_packets_that_were_hit_are_lost(changes, piece):
    stream, hit = damage(changes)
    parser = PacketParser()
    found = [packet for at in range(0, len(stream), piece) for packet in parser.feed(stream[at : at + piece])]
    assert set(found) <= set(PACKETS)
    assert set(found) >= {packet for number, packet in enumerate(PACKETS) if number not in hit}
    assert found == PacketParser().feed(stream)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(changes=edits)
def test_no_sample_is_invented_or_moved(tmp_path, changes):
    recording, got = decode_bytes(tmp_path, damage(changes)[0])
    clear = outside(recording.gaps, len(got))
    assert np.array_equal(got[clear], CODES[: len(got)][clear])


@given(st.lists(junk, max_size=30))
def test_junk_holds_no_packet_and_takes_no_memory(pieces):
    parser = PacketParser()
    assert not [packet for piece in pieces for packet in parser.feed(piece)]
    assert len(parser._buffer) < 1000
    assert parser.feed(STREAM) == PACKETS
    assert parser.skipped_bytes == sum(map(len, pieces))
