"""A stand-in for a phone's recording, for the first tutorial's test and its picture."""

from pathlib import Path

import av
import numpy as np

from heartwire.model.world.heartbeat import synthesize

_RATE = 44_100


def write_phone_recording(path: Path) -> None:
    """Save 40 s of the synthetic heart as a voice recorder would: one channel of AAC, in an M4A file."""
    sound = 0.5 * synthesize(40, rate=_RATE, noise=0.2).chest.astype(np.float32)
    frame = av.AudioFrame.from_ndarray(sound[None], format="fltp", layout="mono")
    frame.sample_rate = _RATE
    with av.open(str(path), "w") as file:
        stream = file.add_stream("aac", rate=_RATE, layout="mono")
        file.mux([*stream.encode(frame), *stream.encode(None)])
