"""A beats-only sensor's log, as events.csv."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage

from ...model.detector.wavelet_bank import SAMPLE_RATE as TICK_HZ
from ...model.storage.beat_records import BEAT, EPOCH, EPOCH_TICKS, NUMBER_BITS, RECORD_BYTES
from ...model.storage.flac import crc8
from ...support.errors import InputError
from ..files import Gap
from ..systems import EVENTS, EVENTS_HEADING, MARGIN
from .holter import DAMAGED
from .image import Stored

#: The ticks after which a beat's time wraps: 2.3 hours.
_WRAP = 2**NUMBER_BITS
#: A beat is damaged if its time since its epoch is this many ticks from that of the beats around it.
_FURTHEST = 2 * EPOCH_TICKS
#: No sensor is taken to have run for longer than this many ticks, which is a year.
_LONGEST = 366 * 86_400 * TICK_HZ


def decode_beats(
    stored: Stored, folder: Path, length: int | None, label: str
) -> tuple[dict[str, Any], list[Gap]]:
    """Write each beat under `label`, up to `length` ticks if that is known. Gives the summary and gaps."""
    kind, number, is_sound = _records(stored)
    epochs = _epochs(np.flatnonzero(is_sound & (kind == EPOCH)), number)
    # Each beat is placed by the epoch before it, or else the first. The two clocks may drift apart slowly.
    places = np.flatnonzero(is_sound & (kind != EPOCH))
    epoch_times = EPOCH_TICKS * number[epochs[np.maximum(epochs.searchsorted(places) - 1, 0)]]
    leads = (number[places] - epoch_times + _WRAP // 2) % _WRAP - _WRAP // 2
    is_near = np.abs(leads - ndimage.median_filter(leads, 5, mode="mirror")) < _FURTHEST
    is_sound[places[~is_near]] = False
    places = places[is_near]
    times = epoch_times[is_near] + np.unwrap(leads[is_near], period=_WRAP).astype(np.int64)
    end = length or int(max(times.max(initial=0) + 1, EPOCH_TICKS * number[epochs].max()))
    in_order = times > np.maximum.accumulate(np.r_[-1, times])[:-1]
    places = places[in_order & (times < end)]
    times = times[in_order & (times < end)]

    # The last record is dropped if a power cut has torn it, and one beside it. That only ends the recording.
    damaged_so_far = np.cumsum(~is_sound)
    follows_damage = np.diff(damaged_so_far[places], prepend=0) > 0
    earlier = np.r_[-MARGIN, times][:-1]
    spans = list(zip(earlier[follows_damage].tolist(), times[follows_damage].tolist(), strict=True))
    last_sound = np.flatnonzero(is_sound)[-1]
    if len(places) and damaged_so_far[last_sound] > damaged_so_far[places[-1]]:
        spans.append((int(times[-1]), end + MARGIN))
    gaps = [
        Gap((before + MARGIN) / TICK_HZ, max(after - before - 2 * MARGIN, 1) / TICK_HZ, DAMAGED)
        for before, after in spans
    ]

    has_interval = (kind[places] == BEAT) & ~follows_damage & (earlier >= 0)
    intervals_ms = np.where(has_interval, 1000 * (times - earlier) // TICK_HZ, 0)
    with (folder / EVENTS).open("w", encoding="utf-8", newline="") as file:
        file.write(f"{EVENTS_HEADING}\n")
        for time, interval_ms in zip(times.tolist(), intervals_ms.tolist(), strict=True):
            file.write(f"{time / TICK_HZ:.3f},{label},{interval_ms or ''}\n")
    summary: dict[str, Any] = {"duration_s": end / TICK_HZ, "events_received": len(times)}
    return summary | {"records_damaged": int(damaged_so_far[-1])}, gaps


def _epochs(places: np.ndarray, number: np.ndarray) -> np.ndarray:
    """Of the `places` of epochs, those that count on from a neighbour. If none does, the first is trusted."""
    places = places[number[places] < _LONGEST // EPOCH_TICKS]
    if not len(places):
        raise InputError("it holds no whole record of its time, so it lasted only a moment or is damaged")
    counts_on = np.pad(np.diff(number[places]) == 1, 1)
    confirmed = places[counts_on[:-1] | counts_on[1:]]
    return confirmed if len(confirmed) else places[:1]


def _records(stored: Stored) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each record's kind and number, and whether it can be trusted.

    One damaged record in 256 passes its CRC. Damage comes in patches, so its neighbours must pass too.
    """
    written = stored.written
    stream = stored.stream[: written + -written % RECORD_BYTES]
    words = np.frombuffer(stream, ">u4", len(stream) // RECORD_BYTES).astype(np.int64)
    crc_table = np.array([crc8(bytes([byte])) for byte in range(256)])
    crc = np.zeros(len(words), np.int64)
    for shift in 24, 16, 8, 0:
        crc = crc_table[crc ^ words >> shift & 0xFF]
    kind = words >> 8 + NUMBER_BITS
    passes = np.pad((crc == 0) & (kind != 0), 1, constant_values=True)
    is_sound = passes[:-2] & passes[1:-1] & passes[2:]
    after_breaks = [place // RECORD_BYTES for place in stored.breaks]
    is_sound[[place for place in after_breaks if place < len(words)]] = False
    return kind, (words >> 8) % _WRAP, is_sound
