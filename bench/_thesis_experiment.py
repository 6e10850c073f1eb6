"""The heart-sound thesis's comparison of denoising methods, as nearly as public recordings allow."""

import itertools
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy import signal

from heartwire.host.denoising import denoise, sdr_by_second
from heartwire.host.files import ArraySource
from heartwire.support.progress import progress

from ._common import data_folder, publish, table

_RATE = 2000
_ROOMS = 3
#: The thesis's gains for its normal heart and its five murmurs, with like microphones and the front one in
#: contact (table 4.3, configuration 1). They are natural logarithms, and so 2.303 times the gain in dB.
_PRINTED = {
    "Received SDR": (0.59, (-3.21, -0.95, -3.77, -4.78, -2.30)),
    "subtract": (4.30, (1.45, 0.45, -0.27, 0.43, 0.68)),
    "lms": (1.75, (1.18, 0.44, 0.45, 0.53, 0.85)),
    "rls": (2.87, (1.11, 0.35, 0.28, 0.99, 1.17)),
    "wavelet": (5.91, (3.69, 1.07, 2.36, 1.45, 2.76)),
    "issc": (7.59, (3.31, -0.36, 1.31, 2.20, 2.11)),
}
_METHODS = [
    *((method, {"published": True}) for method in list(_PRINTED)[1:]),
    *((method, {}) for method in ("lms", "rls", "issc", "spectral", "live", "auto")),
]
#: What the skin does to the room's noise on its way to the front microphone, where it does anything.
_DAMPED = signal.butter(1, 300, fs=_RATE)


def _back_to_back(clean: np.ndarray, noise: np.ndarray, damped: bool, seed: int) -> np.ndarray:
    random = np.random.default_rng(seed)
    count = len(clean)
    path = random.normal(size=40) * np.exp(-np.arange(40) / 10)
    back = signal.fftconvolve(np.resize(np.roll(noise, random.integers(len(noise))), count), path)[:count]
    front = 0.7 * signal.lfilter(*_DAMPED, back) if damped else back
    hum = 0.2 * np.sin(2 * np.pi * (50 + random.uniform(-0.2, 0.2)) * np.arange(count) / _RATE)
    channels = np.array([clean + front / front.std(), 0.1 * clean + back / front.std()])
    channels += hum + 0.03 * random.normal(size=(2, count))
    return 0.9 * channels.T / np.abs(channels).max()


def repeat_the_experiment(load: Callable[[Path], np.ndarray]) -> None:
    data = data_folder()
    speech = load(data / "noise/speech.ogg")
    music = load(data / "noise/trumpet.ogg")
    noise = speech + 0.5 * np.resize(music, len(speech))
    paths = sorted(data.glob("pcg/manikin/heart/*.wav"))
    groups = [[load(path) for path in paths if re.search(kind, path.stem)] for kind in ("_N_", "[SD]M_")]
    columns = []
    with progress(2 * _ROOMS * sum(map(len, groups)), "The thesis's experiment", "recordings") as bar:
        for damped, hearts in itertools.product((False, True), groups):
            results = []
            for seed, clean in enumerate(hearts * _ROOMS):
                source = ArraySource(_back_to_back(clean, noise, damped, seed), _RATE)
                received = sdr_by_second(clean, source.read()[:, 0], _RATE)
                cleaned = (denoise(source, method=method, **settings).read() for method, settings in _METHODS)
                results.append(
                    [received, *(sdr_by_second(clean, each, _RATE) - received for each in cleaned)]
                )
                bar.update()
            columns.append(np.mean(results, axis=0))

    def pair(values: object) -> str:
        return " / ".join(f"{round(value, 1) + 0.0:.1f}" for value in np.ravel(np.asarray(values))).replace(
            "-", "−"
        )

    rows = []
    for n, (method, settings) in enumerate([("Received SDR", {"published": True}), *_METHODS]):
        name = method
        if n:
            name = f"`{method}`, `published=1`" if settings else f"`{method}`"
        printed = pair([np.mean(each) / np.log(10) for each in _PRINTED[method]]) if settings else ""
        rows.append([name, printed, pair([c[n] for c in columns[:2]]), pair([c[n] for c in columns[2:]])])
    header = ["Normal / murmurs", "The thesis, corrected", "The same noise at both", "Damped at the front"]
    counts = f"{len(groups[0])} normal hearts and {len(groups[1])} with murmurs, each in {_ROOMS} rooms."
    publish("validation/denoising.md", "thesis", f"{table(header, rows)}\n\n{counts}")
