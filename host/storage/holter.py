"""A Holter recorder's stream, as signal.flac and signal.wav."""

import io
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from ...model.storage.flac_encoder import short_frame
from ...model.storage.log import LARGEST_FLASH, PAGE
from ...model.systems.holter import FORMAT, FULL_SCALE
from ...model.systems.logged import SYSTEM_SHIFT
from ...support import progress as bars
from ...support.errors import InputError
from ..files import Gap, Marker, WavWriter
from ..systems.ad8232 import LEAD_OFF, SETTLING, SETTLING_S
from .frames import LONGEST_FRAME, markers_beside, whole_frames
from .image import Stored

DAMAGED = "damaged flash"
#: A subframe that says that every sample is 0. It stands in for a damaged one, so that time stays true.
_SILENCE = bytes(3)
#: No flash holds more frames than this, since each takes at least a bit for every sample.
_MOST_FRAMES = 8 * LARGEST_FLASH // FORMAT.block
#: A power cut leaves at most this many bytes after the last whole frame: a page, and a frame on either side.
_LONGEST_TORN = PAGE + 2 * LONGEST_FRAME


def decode_holter(
    stored: Stored, folder: Path, length: int | None
) -> tuple[dict[str, Any], list[Gap], list[Marker]]:
    """Write the two files, of `length` samples if that is known. Gives the summary, gaps and markers."""
    frames, marked, torn_bytes = _read_stream(stored.stream)
    samples = _samples(frames).reshape(-1, FORMAT.block)
    # One torn frame in 65,536 passes its CRC. Its samples are then hardly ever in range.
    in_range = (samples.min(axis=1) >= -FULL_SCALE) & (samples.max(axis=1) <= FULL_SCALE + 3)
    frames = {number: frame for number, frame in frames.items() if in_range[number]}
    is_damaged = np.array([number not in frames for number in range(len(samples))])
    samples[is_damaged] = 0
    signal = samples.ravel()[:length]
    (folder / "signal.flac").write_bytes(_flac_file(frames, len(signal), signal))

    rate = FORMAT.sample_hz
    full_scale_mv = stored.tag % 2**SYSTEM_SHIFT / 1000
    is_off = signal > FULL_SCALE
    with WavWriter(folder / "signal.wav", rate, 1, ["ecg"], units=["mV"], floating=True) as wav:
        wav.write(np.where(is_off, 0, signal) * np.float32(full_scale_mv / FULL_SCALE))
    gaps = _gaps(is_off, is_damaged.repeat(FORMAT.block)[:length])
    summary = {
        "sample_rate_hz": rate,
        "channels": ["ecg"],
        "samples": len(signal),
        "duration_s": len(signal) / rate,
        "unit": "mV",
        "full_scale_mv": full_scale_mv,
        "lead_off_s": np.count_nonzero(is_off) / rate,
        "frames": len(frames),
        "frames_damaged": int(is_damaged.sum()),
        "bits_per_sample": round(8 * sum(map(len, frames.values())) / max(len(frames), 1) / FORMAT.block, 3),
        "notices": [],
    }
    if torn_bytes > _LONGEST_TORN:
        summary["notices"] = [
            f"The recording went on after this, but its last {torn_bytes:,} bytes are damaged."
        ]
    presses = [sample for sample in marked if sample < len(signal)]
    return summary, gaps, [Marker(sample / rate, f"Button {n}") for n, sample in enumerate(presses, 1)]


def _read_stream(stream: bytes) -> tuple[dict[int, bytes], list[int], int]:
    """The whole frames by their numbers, the samples that are marked, and the bytes left over at the end."""
    frames = {}
    marked: set[int] = set()
    end = 0
    with bars.progress(len(stream) / 1e3, "Checking the frames", unit="kB") as bar:
        for frame in whole_frames(stream):
            if frame.number < _MOST_FRAMES:
                frames[frame.number] = stream[frame.start : frame.stop]
                marked.update(markers_beside(stream, frame))
            bar.update((frame.stop - end) / 1e3)
            end = frame.stop
    if not frames:
        raise InputError("it holds no whole frame, so it lasted only a moment or is damaged")
    return frames, sorted(marked), len(stream[end:].rstrip(b"\xff"))


def _flac_file(frames: dict[int, bytes], length: int, signal: np.ndarray | None = None) -> bytes:
    """A file of `length` samples. If that ends within a frame, that one is made anew from the `signal`."""
    whole = length // FORMAT.block
    parts = [frames.get(number) or FORMAT.frame(number, _SILENCE) for number in range(whole)]
    if signal is not None and length % FORMAT.block:
        parts.append(short_frame(FORMAT, whole, signal[whole * FORMAT.block :].astype(np.int64)))
    return FORMAT.file_header(length) + b"".join(parts)


def _samples(frames: dict[int, bytes]) -> np.ndarray:
    """As libFLAC decodes them."""
    file = io.BytesIO(_flac_file(frames, (max(frames) + 1) * FORMAT.block))
    try:
        return soundfile.read(file, dtype="int16")[0]
    except soundfile.SoundFileError as error:
        raise InputError(f"its frames pass their CRCs, but cannot be decoded ({error})") from None


def _gaps(is_off: np.ndarray, is_damaged: np.ndarray) -> list[Gap]:
    rate = FORMAT.sample_hz
    settling = np.zeros_like(is_off)
    for _, stop in _runs(is_off):
        settling[stop : stop + round(SETTLING_S * rate)] = True
    causes = {LEAD_OFF: is_off, SETTLING: settling & ~is_off & ~is_damaged, DAMAGED: is_damaged}
    return [
        Gap(start / rate, (stop - start) / rate, cause)
        for cause, marked in causes.items()
        for start, stop in _runs(marked)
    ]


def _runs(marked: np.ndarray) -> list[list[int]]:
    return np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2).tolist()
