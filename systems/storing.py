"""The end of a simulation that logs: records go through `flash_logger` into a model of the flash chip."""

import contextlib
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ..hdl.storage.flash_logger import FlashLogger
from ..host.capture import Recording, Window
from ..host.files import Marker
from ..host.storage import IMAGE, decode_stored, find_recordings
from ..model.storage.flash_logger import FlashLoggerModel, Offer, Visit
from ..model.storage.log import without_blank_end
from ..model.systems.logged import Logged
from ..model.world.flash import SpiFlash
from ..sim.engine import Engine
from ..support.errors import HeartwireError
from ..support.progress import warn
from .chain import Chain
from .rig import Rig

#: The logger's clock. It runs only from when it has work until the chip sleeps again.
LOGGER_HZ = 12e6
_STREAM = ("i_valid", "i_data", "i_last")
_BUS = ("flash_cs_n", "flash_sck", "flash_mosi", "flash_miso")


def store(chain: Chain, blocks: Iterable[np.ndarray], folder: Path) -> tuple[Recording, list[Marker]]:
    """Play the input into a blank flash, save the log's area as flash.bin, and decode that."""
    system: Logged = chain.parameters
    rig = chain.rig
    settings = system.logger(LOGGER_HZ)
    chip = SpiFlash(system.log_end)
    with contextlib.closing(rig):
        logger = rig.start(lambda: FlashLogger(**vars(settings)))
        offers = (Offer(round(time_s * LOGGER_HZ), record) for time_s, record in chain.records(blocks))
        model = FlashLoggerModel(settings, chip, offers)
        for visit in model.visits():
            if logger or rig.vcd:
                check_visit(rig, logger, visit)
        for _ in offers:  # The gateware ahead of a full flash is still checked to the input's end.
            pass
    image = bytes(chip.cells[system.log_start :])
    (folder / IMAGE).write_bytes(without_blank_end(image))
    if not (recordings := find_recordings(image)):
        raise HeartwireError("nothing was logged: the sensor waits for its first sure beat, and found none")
    if model.full:
        warn("The flash was full before the input ended, so the recording ends there.")
    window = Window(chain.length(chain.source), gaps=chain.source.gaps)
    return decode_stored(recordings[0], folder, None if model.full else window)


def check_visit(rig: Rig, logger: Engine | None, visit: Visit, *, stop: int | None = None) -> None:
    """Run the gateware through a visit, or up to the clock `stop`. The chip answers as it did the model.

    The chip's answers depend on nothing but the logger's pins. So where those equal the model's on every
    clock, the chip has met the gateware itself.
    """
    length = None if stop is None else stop - visit.start
    pins = {name: pin[:length] for name, pin in visit.pins().items()}
    if logger:
        ready = pins["i_ready"]
        offered = {name: pins[name][ready] for name in _STREAM}
        outputs = logger.run(len(ready), flash_miso=pins["flash_miso"], **offered)
        for name, levels in outputs.items():
            rig.check(f"the logger's {name}", levels, pins[name])
        pins |= outputs
    rig.watch({name: pins[name] for name in _BUS}, visit.start, LOGGER_HZ)
