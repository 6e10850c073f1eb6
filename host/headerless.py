"""The published array's USB packets: 14 samples of 18 words, 504 bytes, and no header."""

from pathlib import Path
from typing import Any

import numpy as np

from ..model.converters.ad7865_controller import BITS
from ..model.systems.array import CHANNELS, Array
from ..support.errors import InputError
from ..support.progress import progress, warn
from .files import WavWriter

PACKET_BYTES = 504
_SPARE_BITS = 16 - BITS


def decode_headerless(path: Path, folder: Path, *, big_endian: bool, rate: float | None) -> dict[str, Any]:
    """Write signal.wav from words that hold a result in their low 14 bits, and give the summary.

    Nothing in the packets shows a lost byte but the two spare bits, which must be zeros or repeat the sign.
    The file is read up to the first packet in which they do not.
    """
    size = path.stat().st_size
    rate = Array.sample_hz if rate is None else rate
    if size < PACKET_BYTES:
        raise InputError(f"{path}: {size} bytes is less than one packet of {PACKET_BYTES}")
    packets = 0
    with (
        path.open("rb") as file,
        WavWriter(folder / "signal.wav", rate, len(CHANNELS), CHANNELS) as wav,
        progress(size / 1e6, "Decoding", unit="MB") as bar,
    ):
        while len(block := file.read(4096 * PACKET_BYTES)) >= PACKET_BYTES:
            whole_bytes = len(block) - len(block) % PACKET_BYTES
            words = np.frombuffer(block, ">i2" if big_endian else "<i2", whole_bytes // 2)
            codes = words << _SPARE_BITS >> _SPARE_BITS
            valid = ((words == codes) | (words >> BITS == 0)).reshape(-1, PACKET_BYTES // 2).all(axis=1)
            good = len(valid) if valid.all() else int(valid.argmin())
            wav.write(codes[: good * PACKET_BYTES // 2].reshape(-1, len(CHANNELS)) / 2 ** (BITS - 1))
            packets += good
            bar.update(len(block) / 1e6)
            if good < len(valid):
                break
        samples = wav.length
    if not packets:
        raise InputError(f"{path}: these are not 14-bit results in 16-bit words; is the byte order right?")
    if skipped := size - packets * PACKET_BYTES:
        warn(f"{path}: bytes were lost in or after packet {packets:,}, so the last {skipped:,} are left out")
    summary = {"system": Array.name, "sample_rate_hz": rate, "channels": list(CHANNELS), "samples": samples}
    summary |= {"duration_s": samples / rate, "packets": packets, "bytes_skipped": skipped}
    return summary | {"gap_count": 0, "gap_seconds": 0, "gaps": []}
