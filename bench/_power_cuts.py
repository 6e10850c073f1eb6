"""Cutting a Holter recorder's power at random clocks, and checking what its flash then holds."""

import copy
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from heartwire.hdl.storage.flash_logger import FlashLogger
from heartwire.host.files import ArraySource
from heartwire.host.storage import Stored, decode_stored, find_recordings
from heartwire.model.storage.flash_logger import SLOT, FlashLoggerModel, Offer, Transfer
from heartwire.model.storage.log import PAGE, SECTOR
from heartwire.model.systems.holter import FORMAT, Holter, holter_samples
from heartwire.model.world import flash
from heartwire.model.world.ad8232 import Ad8232Module
from heartwire.support.errors import InputError
from heartwire.systems import SYSTEMS, Rig, check_visit

#: What the logger or the chip may be doing when the power goes.
MOMENTS = ("at any clock", "during a command", "during a program", "during an erase")
#: The logger's clock here. A board's 12 MHz would only add clocks on which it waits.
CLOCK_HZ = 2e6
#: The recordings that one chip gets, each ended by a cut.
_CUTS_ON_A_CHIP = 10
_SYSTEM = Holter(log_start=4 * SECTOR, log_end=96 * SECTOR)


class Input(NamedTuple):
    """An ECG as the recorder's records, each with its time, and the samples that they should hold."""

    records: list[tuple[float, bytes]]
    samples: np.ndarray


class Cut(NamedTuple):
    moment: str
    #: The seconds before the cut that the decoded recording lacks.
    lost_s: float
    #: Samples outside the listed gaps that differ, and earlier recordings or other data that have changed.
    wrong: int


def recorded(ecg_mv: np.ndarray, rig: Rig) -> Input:
    """`ecg_mv` has 500 samples a second."""
    chain = SYSTEMS["holter"].chain(_SYSTEM, rig)
    chain.source = ArraySource(ecg_mv, chain.input_hz)
    wave = ecg_mv / _SYSTEM.front_end().full_scale_mv
    records = list(chain.records([wave[:, None]]))
    module = Ad8232Module(_SYSTEM.front_end())
    codes, off, _ = module.convert(wave)
    kept = slice(module.delay, module.delay + (len(wave) - module.delay) // 2 * 2)
    return Input(records, holter_samples(codes[kept], 3 * off[kept]))


def cuts(inputs: Sequence[Input], engine: str, seed: int, *, reach: int = PAGE) -> Iterator[Cut]:
    """Cut after cut, for ever. A torn program may spoil anything within `reach`."""
    random = np.random.default_rng(seed)
    while True:
        chip = flash.SpiFlash(_SYSTEM.log_end)
        chip.cells[: _SYSTEM.log_start] = bitstream = random.bytes(_SYSTEM.log_start)
        earlier: list[Stored] = []
        for _ in range(_CUTS_ON_A_CHIP):
            played = inputs[int(random.integers(len(inputs)))]
            moment = str(random.choice(MOMENTS))
            chip.times = flash.WORST if random.random() < 0.2 else flash.TYPICAL
            cut_s, differences = _run_until_cut(chip, played, moment, random, Rig(engine))
            chip.cut_power(cut_s, random, reach=reach)
            found = find_recordings(bytes(chip.cells))
            kept_s, wrong = _compare(found[len(earlier) :], played)
            wrong += differences + (found[: len(earlier)] != earlier) + (not chip.cells.startswith(bitstream))
            earlier = found
            yield Cut(moment, cut_s - kept_s, wrong)


def _run_until_cut(
    chip: flash.SpiFlash, played: Input, moment: str, random: np.random.Generator, rig: Rig
) -> tuple[float, int]:
    """Gives the second of the cut, and the gateware's differences from the model up to it.

    A first run on a copy of the chip shows when each command comes, so that the cut can be aimed.
    """
    settings = _SYSTEM.logger(CLOCK_HZ)
    offers = [Offer(round(time_s * CLOCK_HZ), record) for time_s, record in played.records[:-2]]
    visits = list(FlashLoggerModel(settings, copy.deepcopy(chip), offers).visits())
    transfers = [transfer for visit in visits for transfer in visit.transfers]
    cut = _choose_clock(transfers, moment, chip.times, random)
    logger = rig.start(lambda: FlashLogger(**vars(settings)))
    for visit in visits:
        if logger and visit.start < cut:
            check_visit(rig, logger, visit, stop=cut)
    rig.close()
    for slot, sent, _ in transfers:
        if SLOT * (slot + len(sent)) < cut:
            chip.transfer(SLOT * slot / CLOCK_HZ, SLOT * (slot + len(sent)) / CLOCK_HZ, sent)
    return cut / CLOCK_HZ, rig.mismatches or 0


def _choose_clock(
    transfers: list[Transfer], moment: str, times: flash.BusyTimes, random: np.random.Generator
) -> int:
    def busy_after(opcode: int, busy_s: float) -> list[range]:
        ends = [transfer.clocks.stop for transfer in transfers if transfer.sent[0] == opcode]
        return [range(end, end + round(busy_s * CLOCK_HZ) - 1) for end in ends]

    spans = (
        [range(transfers[-1].clocks.stop)],
        [transfer.clocks for transfer in transfers if transfer.sent[0] != flash.READ_STATUS],
        busy_after(flash.PAGE_PROGRAM, times.program_s),
        busy_after(flash.SECTOR_ERASE, times.erase_s),
    )[MOMENTS.index(moment)]
    span = spans[random.integers(len(spans))]
    return int(random.integers(span.start, span.stop))


def _compare(new: list[Stored], played: Input) -> tuple[float, int]:
    """The seconds that the newest recording holds, and its samples that are wrong."""
    if not new:
        return 0.0, 0
    (stored,) = new
    with tempfile.TemporaryDirectory() as folder:
        try:
            recording, _ = decode_stored(stored, Path(folder))
        except InputError:
            return 0.0, 0
        samples = soundfile.read(Path(folder, "signal.flac"), dtype="int16")[0]
    is_kept = np.ones(len(samples), bool)
    for gap in recording.gaps:
        if gap.cause == "damaged flash":
            is_kept[round(gap.start_s * FORMAT.sample_hz) : round(gap.end_s * FORMAT.sample_hz)] = False
    wrong = np.count_nonzero(is_kept & (samples != played.samples[: len(samples)]))
    return np.count_nonzero(is_kept) / FORMAT.sample_hz, int(wrong)
