"""A lost word is a filled, listed gap of the right length: never a shift in time or a swap of channels."""

import numpy as np
import pytest
from _streams import FORMAT, decode_bytes, outside, pcg_stream, random_codes, words_of

from heartwire.host._timeline import ReceiverClock
from heartwire.host.capture import CaptureDecoder
from heartwire.host.packets import Packet, PacketParser
from heartwire.host.systems.sink import Window
from heartwire.model.transport.packet import StreamFormat
from heartwire.model.transport.transport import TransportModel, TransportSettings
from heartwire.support.errors import InputError


def assert_only_these_are_lost(recording, got, codes, lost):
    assert got.shape == codes.shape
    missing = np.zeros(codes.size, bool)
    missing[np.asarray(lost, int)] = True
    missing = missing.reshape(-1, 2)[:, ::-1]
    assert np.array_equal(got[~missing], codes[~missing])
    assert np.array_equal(outside(recording.gaps, len(codes)), ~missing.any(axis=1))
    assert recording.summary["words_lost"] == missing.sum()


@pytest.mark.parametrize("piece", [37, 4096, 1 << 20])
def test_a_clean_stream_is_exact_in_pieces_of_any_size(tmp_path, piece):
    codes = random_codes(0.5)
    stream = pcg_stream(codes)
    recording, got = decode_bytes(tmp_path, *(stream[at : at + piece] for at in range(0, len(stream), piece)))
    assert_only_these_are_lost(recording, got, codes, [])
    assert (recording.system, recording.summary["sample_rate_hz"]) == ("pcg", 2000)


@pytest.mark.parametrize("rate_error", [-0.2, -0.1, 0, 0.0137, 0.1, 0.2])
@pytest.mark.parametrize("share", [0.001, 0.05, 0.4])
def test_scattered_losses_keep_their_places(tmp_path, rate_error, share):
    codes = random_codes(2)
    # Lone words are not trusted until a run has given the period, so the first few arrive.
    lost = 4 + np.flatnonzero(np.random.default_rng(2).random(codes.size - 4) < share)
    stream = pcg_stream(codes, lost=lost, rate_error=rate_error, jitter=3)
    pieces = (stream[at : at + 999] for at in range(0, len(stream), 999))
    recording, got = decode_bytes(tmp_path, *pieces, window=Window(len(codes)))
    assert_only_these_are_lost(recording, got, codes, lost)
    assert recording.summary["sensor_clock_error"] == pytest.approx(rate_error, abs=1e-3)


@pytest.mark.parametrize("rate_error", [-0.1, 0.0001, 0.1])
@pytest.mark.parametrize("start", [0, 21, 4000, 7950])
def test_a_five_second_dropout_has_its_exact_length(tmp_path, rate_error, start):
    codes = random_codes(7)
    lost = np.arange(start, start + 20_001)
    stream = pcg_stream(codes, lost=lost, rate_error=rate_error, jitter=3)
    assert_only_these_are_lost(*decode_bytes(tmp_path, stream, window=Window(len(codes))), codes, lost)


@pytest.mark.parametrize("place", [9000.5, 9000.3, 13_001.4])
def test_noise_that_looks_like_a_word_shifts_nothing(tmp_path, place):
    codes = random_codes(7)
    lost = np.arange(4000, 24_000)
    stream = pcg_stream(codes, lost=lost, rate_error=0.1, extra=[(place, 0xA123), (place + 777.3, 0x3123)])
    recording, got = decode_bytes(tmp_path, stream)
    assert got.shape == codes.shape
    assert np.array_equal(got[12_000:], codes[12_000:])
    assert recording.summary["words_lost"] >= len(lost) - 1


def test_a_gap_is_bridged_by_a_straight_line(tmp_path):
    codes = random_codes(0.2)
    _, got = decode_bytes(tmp_path, pcg_stream(codes, lost=np.arange(200, 206)))
    assert np.allclose(got[99:104], np.linspace(codes[99], codes[103], 5), atol=1e-3)


def test_a_gap_of_minutes_is_bridged_too(tmp_path):
    codes = random_codes(140)
    lost = np.arange(4001, 556_000)
    recording, got = decode_bytes(tmp_path, pcg_stream(codes, lost=lost))
    assert_only_these_are_lost(recording, got, codes, lost)
    assert np.abs(np.diff(got[2001:278_000], axis=0)).max() < 0.1


def test_a_word_with_the_wrong_tag_is_a_gap(tmp_path):
    codes = random_codes(0.2)
    stream = pcg_stream(codes, lost=[128, 301], extra=[(128, 0xA123), (301, 0x6123)])
    assert_only_these_are_lost(*decode_bytes(tmp_path, stream), codes, [128, 301])


def test_a_sensor_reset_never_swaps_the_channels(tmp_path):
    codes = random_codes(1)
    words = words_of(codes)
    # The sensor restarts after an ambient word, so two of those come in a row with no pause.
    restarted = [(place - 1, words[place]) for place in range(1002, len(words))]
    recording, got = decode_bytes(
        tmp_path, pcg_stream(codes, lost=np.arange(1001, len(words)), extra=restarted)
    )
    clear = outside(recording.gaps, len(got))
    assert clear.sum() > len(codes) - 70
    assert np.array_equal(got[clear], codes[: len(got)][clear])


def test_overflow_is_counted_and_listed(tmp_path):
    codes = random_codes(1)
    recording, got = decode_bytes(tmp_path, pcg_stream(codes, baud=67_200), window=Window(len(codes)))
    clear = outside(recording.gaps, len(codes))
    assert np.array_equal(got[clear], codes[clear])
    assert recording.summary["words_overflowed"] == recording.summary["words_lost"] > 500
    assert recording.gaps[0].cause == "overflow"


def test_joining_mid_stream_and_losing_bytes(tmp_path):
    codes = random_codes(1)
    stream = pcg_stream(codes)
    recording, got = decode_bytes(tmp_path, stream[100:3000], stream[4000:])
    clear = outside(recording.gaps, len(got))
    assert np.array_equal(got[clear], codes[64:][clear])
    assert [gap.cause for gap in recording.gaps] == ["serial"]
    assert recording.summary["packets_lost"] in (4, 5)


@pytest.mark.parametrize(("pause", "gap_s"), [((), 0), ((3.0,), 3)])
def test_a_receiver_reset_is_a_listed_gap(tmp_path, pause, gap_s):
    before = random_codes(1)
    after = random_codes(1, seed=1)
    first = pcg_stream(before)
    first = first[: first.rindex(words_of(before)[-2:].tobytes()) + 4 + 33]
    recording, got = decode_bytes(tmp_path, first, *pause, pcg_stream(after))
    assert np.array_equal(got[:2000], before)
    assert np.array_equal(got[-2000:], after)
    (gap,) = recording.gaps
    assert (gap.cause, gap.start_s, gap.duration_s) == ("receiver restart", 1, pytest.approx(gap_s, abs=0.05))


def test_the_time_and_the_counters_wrap():
    clock = ReceiverClock(FORMAT)
    packets = [
        Packet(FORMAT, b"\0\xf0", time % 2**32, count % 2**16, 0, 0, time % 2**16, 1, sequence % 2**16)
        for time, count, sequence in [(2**32 - 5, 2**16 - 1, 2**16 - 1), (2**32 + 9000, 2**16 + 2, 2**16 + 2)]
    ]
    first, second = clock.stamp(packets)
    assert second.last - first.last == 9005
    assert (clock.losses.words_flagged, clock.losses.packets_lost, clock.losses.receiver_restarts) == (
        3,
        2,
        0,
    )


def test_a_repeated_packet_is_used_once(tmp_path):
    codes = random_codes(0.2)
    stream = pcg_stream(codes)
    size = 256 + 33
    assert len(PacketParser().feed(stream[:size])) == 1
    assert_only_these_are_lost(*decode_bytes(tmp_path, stream[:size], stream), codes, [])


def test_streams_that_cannot_be_read_are_explained(tmp_path):
    with pytest.raises(InputError, match="no Heartwire packets"):
        decode_bytes(tmp_path, bytes(range(256)) * 20)
    with pytest.raises(InputError, match="newer format"):
        decode_bytes(tmp_path, pcg_stream(random_codes(0.2)).replace(b"\x01\xb7\x48", b"\x02\xb7\x48"))
    stranger = TransportModel(TransportSettings(format=StreamFormat(system=200))).run(10**6, [], b"").data
    with pytest.raises(InputError, match="system number 200"):
        CaptureDecoder(tmp_path).feed(stranger)
