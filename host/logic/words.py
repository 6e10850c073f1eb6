"""From a capture file to the words on its line."""

import contextlib
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...model.design.decoder import SAMPLES_PER_BIT
from ...model.link.line_receiver import Words
from ...support.errors import InputError
from ...support.parameters import check_real, listed
from ...support.progress import notice, warn
from ..files import find_channel, reading, stated_dialect
from .capture import Capture
from .line import Line
from .opening import open_capture
from .search import Fit, search

#: A bit rate below this, in bits a second, suggests that the file states a wrong sample rate.
_SLOWEST_BIT_RATE = 100
#: The most channels that a message names.
_MOST_NAMED = 16


class LineWords(NamedTuple):
    """The words on a line, with one element of each array for each word.

    Args:
        channel: The name of the analyser's channel that carried them.
        bit_rate: The bits a second, as measured.
        inverted: Whether the captured line is upside down. The words are the right way up.
        cycle: When the receiver gave the word, just after its end, in sixteenths of a bit from the capture's
            start.
        data: The 16-bit words.
        command: 1 for a word with a command sync, 0 for one with a data sync.
        error: 1 for a word with bad parity or a Manchester error.
    """

    channel: str
    bit_rate: float
    inverted: bool
    cycle: np.ndarray
    data: np.ndarray
    command: np.ndarray
    error: np.ndarray


def find_words(
    path: str | Path,
    *,
    rate: float | None = None,
    channel: str | int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
) -> LineWords:
    """Decode the Manchester words in a logic analyser's capture. It finds their bit rate and polarity itself.

    Args:
        path: A sigrok session, a VCD, or a CSV file of samples or of edges.
        rate: The analyser's sample rate in hertz, for a file that gives none or a wrong one.
        channel: The channel's name, or its number from 0. By default it is the one that carries words.
        separator, decimal: The marks of a text table, as for `open_signal`.

    Returns:
        The words and their times.

    Raises:
        InputError: The file cannot be read, or holds no words.
    """
    path = Path(path)
    if rate is not None:
        check_real("rate", rate, 1, 1e12)
    with reading(path):
        capture = open_capture(path, stated_dialect(separator, decimal))
        index, fit = _choose(path, capture, channel)
        tick_s = 1 / rate if rate and capture.sampled else capture.tick_s
        if tick_s is None:
            raise InputError(
                f"{path} has words on {capture.names[index]} but no sample rate; give it with --rate"
            )
        words = _decode(capture, index, fit)
    stretch = _stretch(words)
    bit_rate = float(1 / (fit.ticks_per_bit * stretch * tick_s))
    if rate and not capture.sampled:
        warn(f"{path} states its own times; --rate is only for captures that count samples")
    elif bit_rate < _SLOWEST_BIT_RATE and capture.sampled:
        warn(f"{path} gives only {bit_rate:.3g} bit/s; if its sample rate is wrong, pass --rate")
    cycle = np.rint(words.cycle / stretch).astype(np.int64)
    return LineWords(
        capture.names[index], bit_rate, fit.inverted, cycle, words.data, words.command, words.error
    )


def _choose(path: Path, capture: Capture, channel: str | int | None) -> tuple[int, Fit]:
    names = capture.names
    indices = list(range(len(names))) if channel is None else [find_channel(path, names, channel)]
    with contextlib.closing(capture.read(indices)) as blocks:
        fits = {indices[k]: fit for k, fit in search(blocks, len(indices)).items()}
    if not fits:
        tried = [names[index] for index in indices[:_MOST_NAMED]]
        if len(indices) > _MOST_NAMED:
            tried.append(f"{len(indices) - _MOST_NAMED} more")
        noun = "channels" if len(tried) > 1 else "channel"
        raise InputError(
            f"found no words in {path} on {noun} {listed(tried, 'and')}; "
            "probe the radio's data pin, with at least 5 samples for each bit"
        )
    best = max(fits, key=lambda index: fits[index].score)
    if len(fits) > 1:
        found = listed([names[index] for index in fits], "and")
        notice(f"{path} has words on {found}: using {names[best]}; to change that, pass --channel")
    return best, fits[best]


def _decode(capture: Capture, index: int, fit: Fit) -> Words:
    """A coarse capture is played both as it is and with its pulses rounded, and the better is kept."""
    lines: list[Line] = []
    for (levels,) in capture.read([index]):
        if not len(levels.times):
            continue
        if not lines:
            for snap in (False, True) if fit.coarse else (False,):
                lines.append(Line(fit.ticks_per_bit, fit.inverted, levels.times[0], snap=snap))
                lines[-1].lock()
        for line in lines:
            line.feed(levels)
    return max((line.finish() for line in lines), key=lambda words: int((words.error == 0).sum()))


def _stretch(words: Words) -> float:
    """The true bit length over the fitted one, from neighbouring words that lie whole bits apart."""
    steps = np.diff(words.cycle[words.error == 0]) / SAMPLES_PER_BIT
    steps = steps[steps < 64]
    if len(steps) < 8 or np.mean(np.abs(steps - np.rint(steps)) < 0.35) < 0.9:
        return 1.0
    stretch = float(steps.sum() / np.rint(steps).sum())
    return stretch if abs(stretch - 1) < 0.01 else 1.0
