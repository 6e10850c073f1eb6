"""The cases of the FLAC encoder and the flash logger."""

import numpy as np

from heartwire.model.storage.flac_encoder import PREDICTORS, VERBATIM, FlacEncoderModel
from heartwire.model.storage.flash_logger import FlashLoggerModel
from heartwire.model.storage.log import SECTOR
from heartwire.testbench._storage import BLOCK_KINDS, flac_block, offers, used_flash

from ._harness import Trial, case

_TYPES = {f"predictor {n}": predictor.subframe_type for n, predictor in enumerate(PREDICTORS, 1)}
_TYPES["verbatim"] = VERBATIM


@case(
    {"block": 256},
    {},
    {"channels": 2, "block": 512, "sample_hz": 48_000},
    {"width": 8, "block": 256},
    {"width": 24, "channels": 2, "block": 4096},
    states=(*_TYPES, "end of a stream"),
    rare_states=("frame number of two bytes",),
)
def flac_encoder(t: Trial) -> None:
    format = t.core.format
    model = FlacEncoderModel(format)
    for number, _ in enumerate(t.blocks()):
        channels = [
            np.concatenate([flac_block(t.random, format, kind) for kind in t.random.permutation(BLOCK_KINDS)])
            for _ in range(format.channels)
        ]
        ends = number in (1, 2, 40)
        data = np.column_stack(channels)[: t.random.integers(1, 2 * format.block) if ends else None].ravel()
        is_last = (np.arange(len(data)) == len(data) - 1) & ends
        frames = model.run(data, last=ends)
        out = t.exchange({"i_data": data, "i_last": is_last}, drain=400 * format.block * format.channels)
        expected = np.frombuffer(b"".join(frames), np.uint8)
        marks = np.isin(np.arange(len(expected)) + 1, np.cumsum([len(frame) for frame in frames]))
        t.compare(out, {"o_data": expected, "o_last": marks})
        first_subframe = 6 + 2 * format.states_rate
        for name, kind in _TYPES.items():
            t.reach(name, [frame[4] < 0x80 and frame[first_subframe] == kind << 1 for frame in frames])
        t.reach("end of a stream", ends)
        t.reach("frame number of two bytes", [frame[4] >= 0x80 for frame in frames])


@case(
    {"clock_hz": 1e6, "tag": 0x89AB_CDEF},
    {},
    {"start": 0, "end": 3 * SECTOR, "depth": 16, "clock_hz": 1e4},
    {"start": 2**24 - 300 * SECTOR, "end": 2**24, "depth": 4096, "clock_hz": 66e6},
    states=("log full", "FIFO full"),
    rare_states=("write-protected",),
)
def flash_logger(t: Trial) -> None:
    settings = t.core.settings
    chip = used_flash(t.random, settings, int(t.random.choice([1, 2, 3, 5, 9, SECTOR])))
    chip.protected = t.random.random() < 0.15
    model = FlashLoggerModel(settings, chip, offers(t.random, settings, 10 * SECTOR))
    for visit in model.visits():
        pins = visit.pins()
        ready = pins["i_ready"]
        inputs = {name: pins.pop(name)[ready] for name in ("i_valid", "i_data", "i_last")}
        t.compare(t.run(len(ready), flash_miso=pins.pop("flash_miso"), **inputs), pins)
        t.reach("FIFO full", not ready.all())
    t.reach("log full", model.full)
    t.reach("write-protected", model.failed)
