"""The end that every logging design shares: the logger, and the LED that shows how it is doing."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...model.detector.wavelet_bank import SAMPLE_RATE as TICK_HZ
from ...model.storage.beat_records import EPOCH_TICKS
from ...model.systems.logged import Logged
from ..clocking import ClockEnable
from ..detector.beat_combiner import EVENT
from ..storage.bit_writer import BYTES
from ..storage.flash_logger import FlashLogger
from ..storage.records import BeatRecords
from ._pins import pass_pins
from .design import Clocking

FLASH_PINS = {
    "flash_cs_n": Out(1, init=1),
    "flash_sck": Out(1),
    "flash_mosi": Out(1),
    "flash_miso": In(1),
}
#: The LED's times are counted in steps of this many a second.
_LED_HZ = 64
#: The steps for which the LED is lit at a beat.
_FLASH_STEPS = 3


class Log(wiring.Component):
    """The LED flashes at each `beat` while the flash is being written.

    After two seconds with no such beat, it is on for a second and off for a second. It stays on when the
    flash is full or takes no writes, or when the design has `halted`.
    """

    def __init__(self, system: Logged, clocking: Clocking) -> None:
        self._logger = FlashLogger(**vars(system.logger(clocking.clock_hz)))
        self._step = ClockEnable(clock_hz=clocking.clock_hz, rate_hz=_LED_HZ, tolerance=0.01)
        super().__init__({"i": In(BYTES), "beat": In(1), "halted": In(1), **FLASH_PINS, "led": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.logger = logger = self._logger
        m.submodules.step = step = self._step
        wiring.connect(m, wiring.flipped(self.i), logger.i)
        m.d.comb += pass_pins(self, logger, FLASH_PINS)
        # The steps since a beat. From two seconds on, it goes round between two and four.
        quiet = Signal(range(4 * _LED_HZ), init=3 * _LED_HZ)
        with m.If(self.beat & logger.recording & logger.i.ready):
            m.d.sync += quiet.eq(0)
        with m.Elif(step.tick):
            m.d.sync += quiet.eq(Mux(quiet.all(), 2 * _LED_HZ, quiet + 1))
        stopped = logger.full | logger.failed | self.halted
        m.d.sync += self.led.eq(stopped | (quiet < _FLASH_STEPS) | (quiet >= 3 * _LED_HZ))
        return m


class BeatLog(wiring.Component):
    """Takes a detector's events in place of `event_sender`, and logs the beats."""

    def __init__(self, system: Logged, clocking: Clocking) -> None:
        self._log = Log(system, clocking)
        self._epoch_clocks = round(clocking.clock_hz * EPOCH_TICKS / TICK_HZ)
        super().__init__({"i": In(stream.Signature(EVENT)), **FLASH_PINS, "led": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.records = records = BeatRecords()
        m.submodules.log = log = self._log
        wiring.connect(m, wiring.flipped(self.i), records.i)
        wiring.connect(m, records.o, log.i)
        clocks_left = Signal(range(-1, self._epoch_clocks), init=self._epoch_clocks - 2)
        m.d.sync += clocks_left.eq(Mux(records.epoch, clocks_left.init, clocks_left - 1))
        m.d.comb += [
            records.epoch.eq(clocks_left < 0),
            log.beat.eq(self.i.ready & is_sure_beat(self.i)),
            *pass_pins(self, log, [*FLASH_PINS, "led"]),
        ]
        return m


def is_sure_beat(events: Any) -> Any:
    """Whether a stream offers an R or an S1 that has an interval."""
    return events.valid & ~events.p.t_wave & events.p.interval.any()
