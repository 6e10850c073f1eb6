"""Every denoising method on mixtures of real heart sounds and real noise: `./run bench denoising`."""

import functools
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import signal

from heartwire.host.denoising import METHODS, LiveDenoiser, denoise, sdr, snri
from heartwire.host.files import ArraySource, open_signal, resampled
from heartwire.host.report import BLUE, GREY, INK, new_figure
from heartwire.support.progress import progress

from ._common import data_folder, publish, publish_headline, run_parts, save_plot, table
from ._thesis_experiment import repeat_the_experiment

_PAGE = "validation/denoising.md"
_RATE = 2000
_LONGEST_S = 20
_PATH_TAPS = 40
#: The RMS of the room's noise in each channel, where the heart's is 1.
_NOISE = 1.4
#: The gain from the heart to the ambient microphone.
_LEAK = 0.1
#: The amplitude of the mains hum, where the heart's RMS is 1.
_HUM = 0.2
#: The RMS of each microphone's own noise, where the heart's is 1.
_HISS = 0.03
#: The methods are compared, and the harder paths tried, on every fifth recording.
_FEW = 5
#: `live` is judged once it has had this long to learn.
_LEARNING_S = 3


@dataclass(frozen=True)
class _Mixture:
    clean: np.ndarray
    channels: np.ndarray
    #: For each sample, CirCor's state: 1 and 3 are S1 and S2, 2 and 4 lie between them.
    states: np.ndarray
    noise: str


def load(path: Path) -> np.ndarray:
    with open_signal(path) as source:
        samples = resampled(source, _RATE).read(0, _LONGEST_S * _RATE).mean(axis=1)
    return (samples - samples.mean()) / samples.std()


def _states(path: Path, length: int) -> np.ndarray:
    states = np.zeros(length, int)
    for start, end, state in np.loadtxt(path.with_suffix(".tsv"), ndmin=2):
        states[round(start * _RATE) : round(end * _RATE)] = state
    return states


def mix(clean: np.ndarray, noise: np.ndarray, case: str, seed: int) -> np.ndarray:
    random = np.random.default_rng(seed)
    count = len(clean)

    def through_room(delay: int = 0) -> np.ndarray:
        path = random.normal(size=_PATH_TAPS)
        if case != "flat":
            path *= np.exp(-np.arange(_PATH_TAPS) / 10)
        heard = signal.fftconvolve(np.resize(np.roll(noise, delay), count), path)[:count]
        return _NOISE * heard / heard.std()

    front = through_room()
    back = through_room()
    if case == "shared":
        back = front
    if case == "changing":
        front = np.where(np.arange(count) < random.uniform(0.4, 0.6) * count, front, through_room())
    if case == "harsh":
        front = (front + through_room(len(noise) // 2 + 777)) / np.sqrt(2)
    hertz = random.choice([50, 60]) + random.uniform(-0.2, 0.2)
    hum = _HUM * np.sin(2 * np.pi * (hertz * np.arange(count) / _RATE + random.uniform(size=(2, 1))))
    channels = [clean + front, _LEAK * clean + back] + hum + _HISS * random.normal(size=(2, count))
    return 0.9 * channels.T / np.abs(channels).max()


def mixtures(
    hearts: dict[Path, np.ndarray], case: str = "usual", every: int = 1, seed: int = 0
) -> Iterator[_Mixture]:
    noises = [(path.stem, load(path)) for path in sorted((data_folder() / "noise").glob("*.ogg"))]
    for index, (path, clean) in list(enumerate(hearts.items()))[::every]:
        name, noise = noises[index % len(noises)]
        yield _Mixture(clean, mix(clean, noise, case, seed + index), _states(path, len(clean)), name)


def _cleaned(channels: np.ndarray, method: str = "auto", rate: float = _RATE) -> np.ndarray:
    return denoise(ArraySource(channels, rate), method=method).read()[:, 0]


def _measures(mixture: _Mixture, samples: np.ndarray) -> np.ndarray:
    labelled = mixture.states > 0
    contrast = snri(samples[labelled], mixture.states[labelled] % 2) if labelled.sum() > _RATE else np.nan
    return np.array([sdr(mixture.clean, samples), contrast])


def _gains(mixed: list[_Mixture], method: str, channels: int = 2) -> np.ndarray:
    """The gain in SDR and in SNRi, for each mixture."""
    gains = []
    with progress(len(mixed), method, "recordings") as bar:
        for mixture in mixed:
            cleaned = _cleaned(mixture.channels[:, :channels], method)
            gains.append(_measures(mixture, cleaned) - _measures(mixture, mixture.channels[:, 0]))
            bar.update()
    return np.array(gains)


def _decibels(value: float) -> str:
    return "over 60" if value > 60 else f"{round(value, 1) + 0.0:.1f}".replace("-", "−")


def _mean_and_worst(values: np.ndarray) -> list[str]:
    return [_decibels(values.mean()), _decibels(values.min())]


def _speed(channels: np.ndarray, method: str, rate: float = _RATE) -> str:
    """Times real time, on one core."""
    _cleaned(channels[: round(2 * rate)], method, rate)  # compiles what needs compiling
    began = time.process_time()
    _cleaned(channels, method, rate)
    speed = len(channels) / rate / (time.process_time() - began)
    two_figures = float(f"{speed:.2g}")
    return f"{two_figures:,.0f}"


def _compare(hearts: dict[Path, np.ndarray]) -> None:
    usual = list(mixtures(hearts, "usual", _FEW))
    shared = list(mixtures(hearts, "shared", _FEW))
    harsh = list(mixtures(hearts, "harsh", _FEW))
    long = np.tile(usual[0].channels, (6, 1))
    rows = []
    for method, channels in [*((method, 2) for method in METHODS), ("auto", 1)]:
        gains = _gains(usual, method, channels)
        alike = _gains(shared, method, channels)
        harsher = _gains(harsh, method, channels)
        name = f"`{method}`" + (", chest alone" if channels == 1 else "")
        figures = [*_mean_and_worst(gains[:, 0]), _decibels(np.nanmean(gains[:, 1]))]
        figures.append(_decibels(alike[:, 0].mean()))
        rows.append([name, *figures, *_mean_and_worst(harsher[:, 0]), _speed(long[:, :channels], method)])
    header = [
        "Method",
        "SDR gain",
        "Worst",
        "SNRi gain",
        "Shared path: SDR gain",
        "Harsher: SDR gain",
        "Worst",
        "× real time",
    ]
    speeds = [
        f"{_speed(signal.resample_poly(long, rate, _RATE), 'auto', rate)} at {rate / 1000:g} kHz"
        for rate in (4000, 20_000, 44_100)
    ]
    note = f"{len(usual)} recordings. At other rates, `auto` runs at these multiples of real time: "
    publish(_PAGE, "methods", f"{table(header, rows)}\n\n{note}{', '.join(speeds)}.")
    _plot(next(mixture for mixture in usual if mixture.noise == "speech"))


def _default(hearts: dict[Path, np.ndarray]) -> None:
    mixed = list(mixtures(hearts, "usual", 1))
    gains = _gains(mixed, "auto")[:, 0]
    noises = np.array([mixture.noise for mixture in mixed])
    cases = {"All noises": gains}
    cases |= {f"Only {name.replace('_', ' ')}": gains[noises == name] for name in sorted(set(noises))}
    for name, case in (("Echoes that do not decay", "flat"), ("The chest's path changes midway", "changing")):
        cases[name] = _gains(list(mixtures(hearts, case, _FEW)), "auto")[:, 0]
    cases["All noises, chest alone"] = _gains(mixed, "auto", 1)[:, 0]
    cases["The same by `wavelet`"] = _gains(mixed, "wavelet", 1)[:, 0]
    rows = [[name, len(values), *_mean_and_worst(values)] for name, values in cases.items()]
    publish(_PAGE, "default", table(["Mixture", "Recordings", "SDR gain", "Worst"], rows))


def _quiet(hearts: dict[Path, np.ndarray]) -> None:
    random = np.random.default_rng(0)
    ambients: list[Callable[[np.ndarray], list[np.ndarray]]] = [
        lambda clean: [],
        lambda clean: [random.normal(size=len(clean))],
        lambda clean: [_LEAK * clean + _HISS * random.normal(size=len(clean))],
        lambda clean: [clean],
    ]
    cases = []
    for ambient in ambients:
        cleaned = {
            path: _cleaned(np.column_stack([clean, *ambient(clean)])) for path, clean in hearts.items()
        }
        cases.append([sdr(hearts[path], cleaned[path]) for path in hearts])
    ratios = np.array(cases)
    median = _decibels(np.median(ratios, axis=1).min())
    altered = np.sum(ratios < 25, axis=1).max()
    text = (
        f"In the worst of those cases, the median SDR of {len(hearts)} recordings is {median} dB, "
        f"{altered} are under 25 dB, and the lowest is {_decibels(ratios.min())} dB."
    )
    publish(_PAGE, "quiet", text)


def _live(hearts: dict[Path, np.ndarray]) -> None:
    def gains(mixed: Iterator[_Mixture]) -> np.ndarray:
        late = slice(_LEARNING_S * _RATE, None)
        return np.array(
            [
                sdr(each.clean[late], _cleaned(each.channels, "live")[late])
                - sdr(each.clean[late], each.channels[late, 0])
                for each in mixed
            ]
        )

    others = {path: load(path) for path in sorted((data_folder() / "pcg/circor_more").glob("*.wav"))}
    cases = {
        "The mixtures above": gains(mixtures(hearts, "usual", 1)),
        "Other subjects and other echo paths": gains(mixtures(others, "usual", 1, len(hearts))),
        "Echoes that do not decay": gains(mixtures(hearts, "flat", _FEW)),
        "The chest's path changes midway": gains(mixtures(hearts, "changing", _FEW)),
        "The harsher case": gains(mixtures(hearts, "harsh", _FEW)),
    }
    rows = [[name, len(each), *_mean_and_worst(each), np.sum(each < 8)] for name, each in cases.items()]
    random = np.random.default_rng(0)
    quiet = [
        sdr(clean, _cleaned(np.c_[clean, _LEAK * clean + _HISS * random.normal(size=len(clean))], "live"))
        for clean in hearts.values()
    ]
    note = (
        f"The delay is {1000 * LiveDenoiser(_RATE).delay_s:g} ms. With nothing added to the chest, and only "
        f"leaked heart sound and hiss in the ambient channel, the median SDR is {np.median(quiet):.0f} dB "
        f"and the worst {min(quiet):.0f} dB."
    )
    header = ["Mixture", "Recordings", "SDR gain", "Worst", "Under 8 dB"]
    publish(_PAGE, "live", f"{table(header, rows)}\n\n{note}")
    publish_headline(live_gain_db=cases["Other subjects and other echo paths"].mean())


def _plot(mixture: _Mixture) -> None:
    first = int(np.argmax(mixture.states == 1))
    shown = np.arange(len(mixture.clean))[max(first - _RATE // 5, 0) :][: 3 * _RATE]
    cleaned = _cleaned(mixture.channels)
    clean = mixture.clean * (cleaned @ mixture.clean) / (mixture.clean @ mixture.clean)
    figure, axes = new_figure(3, height=4.2, sharex=True, sharey=True)
    titles = ("The chest microphone, with speech and hum", "Denoised", "The heart sounds alone")
    traces = (mixture.channels[:, 0], cleaned, clean)
    for plot, title, trace, color in zip(axes, titles, traces, (GREY, BLUE, INK), strict=True):
        plot.plot(shown / _RATE, trace[shown], color=color, linewidth=0.7)
        plot.set_title(title)
    axes[-1].set_xlabel("seconds")
    save_plot(figure, "denoising.png")


def main() -> None:
    hearts = {path: load(path) for path in sorted((data_folder() / "pcg/circor").glob("*.wav"))}
    parts = {"default": _default, "quiet": _quiet, "methods": _compare, "live": _live}
    parts["thesis"] = lambda hearts: repeat_the_experiment(load)
    run_parts({name: functools.partial(part, hearts) for name, part in parts.items()})
