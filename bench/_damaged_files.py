"""Small recordings in every format that a native library reads, to be damaged on purpose."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import av
import h5py
import numpy as np
import soundfile
from scipy.io import savemat

RATE = 16_000
DURATION_S = 6
_TIMES = np.arange(DURATION_S * RATE) / RATE
SOUND = 0.4 * np.sin(2 * np.pi * 100 * _TIMES) + np.random.default_rng(0).normal(0, 0.05, len(_TIMES))
_ECG = np.sin(np.arange(100) / 3)
_FIELDS = np.dtype([("time", float), ("ecg", float)])
_VARIABLES = {"fs": 250.0, "ecg": _ECG, "notes": {"text": "at rest", "beats": [3, 40]}}


def encode(
    path: Path, codec: str, *, restamp: Callable[[float], float | None] | None = None, **options: str
) -> None:
    """Save `SOUND` through FFmpeg. `restamp` maps each packet's time to another, or to None to drop it."""
    with av.open(path, "w", options=options) as media:
        stream: Any = media.add_stream(codec, rate=RATE, layout="mono")
        stream.bit_rate = 32_000
        frame = av.AudioFrame.from_ndarray(SOUND[None].astype(np.float32), "fltp", "mono")
        frame.sample_rate = RATE
        frame.pts = 0
        for packet in [*stream.encode(frame), *stream.encode(None)]:
            if restamp and packet.pts is not None:
                time_s = restamp(float(packet.pts * packet.time_base))
                if time_s is None:
                    continue
                packet.pts = packet.dts = round(time_s / packet.time_base)
            media.mux(packet)


def save_hdf5_matlab(path: Path, variables: dict[str, Any]) -> None:
    """A file of MATLAB's version 7.3."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            file.create_dataset(name, data=np.atleast_2d(value), compression="gzip")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def _sound(**options: str) -> Callable[[Path], None]:
    return partial(soundfile.write, data=SOUND, samplerate=RATE, **options)


#: By file name, what writes it. These have a time stamp on each packet.
STAMPED: dict[str, Callable[..., None]] = {
    "opus.webm": partial(encode, codec="libopus", cluster_time_limit="1000"),
    "streamed.webm": partial(encode, codec="libopus", live="1"),
    "aac.mka": partial(encode, codec="aac"),
    "mp3.mka": partial(encode, codec="libmp3lame"),
    "aac.m4a": partial(encode, codec="aac", movflags="faststart"),
    "alac.m4a": partial(encode, codec="alac"),
    "opus.mp4": partial(encode, codec="libopus"),
    "fragments.mp4": partial(encode, codec="aac", movflags="empty_moov", frag_duration="1000000"),
    "wma.wma": partial(encode, codec="wmav2"),
}
SOUNDS: dict[str, Callable[..., None]] = STAMPED | {
    "raw.aac": partial(encode, codec="aac"),
    "stated.mp3": _sound(),
    "unstated.mp3": partial(encode, codec="libmp3lame", write_xing="0"),
    "vorbis.ogg": _sound(),
    "opus.ogg": _sound(subtype="OPUS"),
    "flac.flac": _sound(),
    "alac.caf": _sound(subtype="ALAC_16"),
    "adpcm.wav": _sound(subtype="IMA_ADPCM"),
    "pcm.aiff": _sound(),
    "pcm.w64": _sound(),
}
ARRAYS: dict[str, Callable[..., None]] = {
    "4.mat": partial(savemat, mdict={"fs": 250.0, "ecg": _ECG}, format="4"),
    "5.mat": partial(savemat, mdict=_VARIABLES),
    "packed.mat": partial(savemat, mdict=_VARIABLES, do_compression=True),
    "7.3.mat": partial(save_hdf5_matlab, variables={"fs": 250.0, "ecg": _ECG}),
    "fields.npy": partial(np.save, arr=np.rec.fromarrays([np.arange(100) / 250, _ECG], _FIELDS)),
    "named.npz": partial(np.savez_compressed, fs=250.0, ecg=_ECG),
}
