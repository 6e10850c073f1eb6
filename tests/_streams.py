"""Receiver bytes for the host's tests, made by the transport's golden model."""

import numpy as np
import soundfile

from heartwire.host.capture import CaptureDecoder
from heartwire.model.systems.pcg import Pcg
from heartwire.model.transport.transport import TransportModel, TransportSettings

FORMAT = Pcg().stream_format()


def random_codes(seconds, seed=0):
    """Chest and ambient codes at 2 kHz."""
    return np.random.default_rng(seed).integers(4096, size=(round(2000 * seconds), 2), dtype=np.uint16)


def words_of(codes):
    return np.column_stack([0xF000 | codes[:, 1], 0xA000 | codes[:, 0]]).ravel().astype("<u2")


def pcg_stream(codes, *, lost=(), rate_error=0.0, baud=1_344_000, jitter=0, extra=()):
    """What a receiver sends for `codes` if the words numbered in `lost` never come.

    `jitter` is in ticks, and `extra` holds (position in words, word) for words that nobody sent.
    """
    words = words_of(codes)
    kept = np.ones(len(words), bool)
    kept[np.asarray(lost, int)] = False
    places = np.r_[np.flatnonzero(kept), [place for place, _ in extra]]
    words = np.r_[words[kept], [word for _, word in extra]].astype("<u2")
    order = np.argsort(places)
    ticks = (places[order] + 1) * FORMAT.period / (1 + rate_error) + 12
    ticks += np.random.default_rng(1).uniform(-jitter, jitter, len(ticks))
    model = TransportModel(TransportSettings(format=FORMAT, clock_hz=FORMAT.tick_hz, baud=baud))
    cycles = round(2 * len(codes) * FORMAT.period / (1 + rate_error))
    # The capture ends once the UART has sent what it holds, before the sensor could be missed.
    cycles += 16 * FORMAT.period if baud == FORMAT.tick_hz and kept.any() else 2 * FORMAT.flush_ticks
    return model.run(cycles, ticks.astype(int), words[order].tobytes()).data


def decode_bytes(folder, *pieces, window=None):
    """Decode bytes, with a number among them for a pause; gives the recording and its codes."""
    decoder = CaptureDecoder(folder, window=window)
    for piece in pieces:
        decoder.feed(piece) if isinstance(piece, bytes) else decoder.pause(piece)
    return decoder.finish(), read_codes(folder)


def read_codes(folder):
    return soundfile.read(folder / "signal.wav", always_2d=True)[0] * 2048 + 2048


def outside(gaps, length, rate=2000):
    """Which samples lie in no gap. Takes `Gap`s, or the dictionaries of summary.json."""
    clear = np.ones(length, bool)
    for gap in gaps:
        start, duration = (
            (gap["start_s"], gap["duration_s"]) if isinstance(gap, dict) else (gap.start_s, gap.duration_s)
        )
        clear[round(start * rate) : round((start + duration) * rate)] = False
    return clear
