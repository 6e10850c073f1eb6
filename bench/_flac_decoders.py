"""Two FLAC decoders that were written elsewhere, and libFLAC's encoder as a peer."""

import io

import av
import numpy as np
import soundfile

from heartwire.model.storage.flac import FlacFormat


def by_libflac(file: bytes, format: FlacFormat) -> np.ndarray:
    """A file's samples as [frames, channels]."""
    return soundfile.read(io.BytesIO(file), dtype="int32", always_2d=True)[0] >> 32 - format.width


def by_ffmpeg(file: bytes, format: FlacFormat) -> np.ndarray:
    with av.open(io.BytesIO(file), "r") as container:
        container.streams.audio[0].codec_context.options = {"err_detect": "crccheck+explode"}
        samples: np.ndarray = np.hstack([frame.to_ndarray().ravel() for frame in container.decode(audio=0)])
    return samples.reshape(-1, format.channels) >> 8 * samples.itemsize - format.width


def libflac_best_bytes(samples: np.ndarray, rate: int) -> int:
    """The size of 16-bit samples at libFLAC's highest setting, without the file's metadata."""
    file = io.BytesIO()
    soundfile.write(file, samples.astype(np.int16), rate, format="FLAC", compression_level=1.0)
    data = file.getvalue()
    position = 4
    is_last = False
    while not is_last:
        is_last = data[position] >= 0x80
        position += 4 + int.from_bytes(data[position + 1 : position + 4])
    return len(data) - position
