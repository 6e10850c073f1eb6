"""Sounds that go into the page whole, as WAV files for its players."""

import base64
import io
from collections.abc import Mapping
from typing import Any

import numpy as np
import soundfile

from ..files import Source, resampled

#: The lowest sample rate, in hertz, that browsers play.
_LOWEST_RATE = 8000
#: The highest sample rate in the page, in hertz, which keeps lung sounds flat to 5 kHz.
_HIGHEST_RATE = 12_000
_LONGEST_S = 120
_PEAK = 0.9


def players(sources: Mapping[str, Source]) -> dict[str, Any]:
    """Each label with its sound as a data URL, and a note on how the sounds differ from the recording."""
    first = next(iter(sources.values()))
    rate = round(min(max(first.rate, _LOWEST_RATE), _HIGHEST_RATE))
    sounds = [
        np.nan_to_num(resampled(source.select([0]), rate).read(0, _LONGEST_S * rate)[:, 0])
        for source in sources.values()
    ]
    gain = _PEAK / (max(np.abs(sound).max(initial=0) for sound in sounds) or _PEAK)
    note = f"Played with a gain of {20 * np.log10(gain):+.0f} dB."
    if first.duration > _LONGEST_S:
        note += f" The page holds the first {_LONGEST_S // 60} minutes; the WAV files hold the rest."
    urls = [_data_url(gain * sound, rate) for sound in sounds]
    return {"players": list(zip(sources, urls, strict=True)), "note": note}


def _data_url(sound: np.ndarray, rate: int) -> str:
    file = io.BytesIO()
    soundfile.write(file, sound, rate, "PCM_16", format="WAV")
    return f"data:audio/wav;base64,{base64.b64encode(file.getvalue()).decode()}"
