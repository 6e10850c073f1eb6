"""Hostile input for `flac_encoder` and `flash_logger`."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from ..model.storage.flac import FlacFormat
from ..model.storage.flash_logger import SLOT, LoggerSettings, Offer
from ..model.storage.log import LABEL_BYTES, SECTOR
from ..model.world.flash import BusyTimes, SpiFlash
from ._stimulus import log_uniform, samples

#: The kinds of block that `flac_block` makes.
BLOCK_KINDS = 8


def flac_block(random: Generator, format: FlacFormat, kind: int) -> np.ndarray:
    """One channel's block. The kinds favour each predictor in turn, or none, or lie near a choice."""
    count = format.block
    top = 1 << format.width - 1
    size = log_uniform(random, 1, top / 256 + 1)
    noise = random.normal(size=count)
    time = np.arange(count)
    match kind:
        case 0:  # the linear predictor, with every Rice parameter in turn
            swell = np.geomspace(1, top / 8, count)
            wave = swell * (4 * np.sin(0.6 * time) + 0.03 * noise)
        case 1:  # order 1, and steps between the rails
            wave = size * noise + 2 * top * np.sign(np.sin(0.013 * time)) * (time > count / 2)
        case 2:  # order 2, in a close race with the others
            wave = size * (noise.cumsum() + random.uniform(0.05, 1) * noise.cumsum().cumsum()) / 8
        case 3:  # noise that is barely worth coding, or barely not
            wave = random.uniform(0.11, 0.17) * top * noise
        case 4:  # silence, but for a partition that no Rice parameter can code
            wave = top * (-1) ** time * (time // 32 == random.integers(count // 32))
        case 5:  # a constant, which every predictor codes alike
            wave = np.full(count, random.integers(-top, top))
        case 6:  # the largest residuals that there are
            wave = top * (-1) ** time
        case _:
            wave = samples(random, count, format.width, count)
    return np.clip(np.rint(wave), -top, top - 1).astype(np.int64)


def used_flash(random: Generator, settings: LoggerSettings, blank: int) -> SpiFlash:
    """A quick chip, whose log has no more than `blank` sectors left.

    One bit marks the last sector that is in use. The second sector after it holds a bit that the search for
    the end does not see.
    """
    pause_s = SLOT * (settings.pause_slots + 5) / settings.clock_hz
    chip = SpiFlash(settings.end, BusyTimes(random.uniform(0, 2) * pause_s, random.uniform(1, 3) * pause_s))
    first_blank = max(settings.end - blank * SECTOR, settings.start)
    if first_blank > settings.start:
        _clear_a_bit(random, chip, first_blank - SECTOR + random.choice([0, LABEL_BYTES - 1]))
    if first_blank + 2 * SECTOR < settings.end:
        _clear_a_bit(random, chip, first_blank + SECTOR + random.choice([LABEL_BYTES, 2048, SECTOR - 1]))
    return chip


def _clear_a_bit(random: Generator, chip: SpiFlash, address: int) -> None:
    chip.cells[address] ^= 1 << int(random.integers(8))


def offers(random: Generator, settings: LoggerSettings, total: int) -> Iterator[Offer]:
    """About `total` bytes: single ones and floods, flushed or not, at every phase of the logger's work."""
    clock = 0
    while total > 0:
        edges = [settings.depth // 2 - 1, 1, settings.depth + 1]
        size = int(random.choice([*edges, *(log_uniform(random, 1, 2 * settings.depth) for _ in range(4))]))
        size = min(size, total)
        total -= size
        yield Offer(clock, random.bytes(size), flush=not total or random.random() < 0.6)
        busy_slots = 6 * settings.pause_slots + 2 * size
        clock = max(clock, SLOT * settings.power_up_slots) + int(random.integers(2 * SLOT * busy_slots))
