"""The LED of a design that logs, and the epochs of a beats-only one."""

import numpy as np
import pytest
from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from heartwire.hdl.systems._log import BeatLog
from heartwire.hdl.systems.design import Clocking
from heartwire.model.storage.beat_records import BEAT, EPOCH, beat_record
from heartwire.model.storage.log import SECTOR
from heartwire.model.systems.qrs import Qrs
from heartwire.sim.engine import open_engine

pytestmark = pytest.mark.slow
CLOCK_HZ = 100_000
WORKS, PROTECTED, FULL, ABSENT = range(4)


class WithChip(wiring.Component):
    """A log of one sector, in a chip that is never busy. It reads as blank until it has been programmed."""

    beat: In(1)
    chip: In(2)
    led: Out(1)
    bus: Out(3)

    def elaborate(self, platform):
        m = Module()
        m.submodules.log = log = BeatLog(Qrs(log="flash", log_start=0, log_end=SECTOR), Clocking(CLOCK_HZ, 0))
        with m.If(self.beat | log.i.ready):
            m.d.sync += log.i.valid.eq(self.beat)
        opcode = Signal(9, init=1)
        written = Signal()
        with m.If(log.flash_cs_n):
            m.d.sync += opcode.eq(1)
        with m.Elif(log.flash_sck & ~opcode[8]):
            m.d.sync += opcode.eq(Cat(log.flash_mosi, opcode))
        with m.If((opcode == 0x102) & (self.chip == WORKS)):
            m.d.sync += written.eq(1)
        is_blank = (opcode == 0x103) & ~written & (self.chip != FULL)
        m.d.comb += [
            log.i.p.time.eq(77),
            log.i.p.interval.eq(400),
            log.flash_miso.eq(is_blank | (self.chip == ABSENT)),
            self.led.eq(log.led),
            self.bus.eq(Cat(log.flash_cs_n, log.flash_sck, log.flash_mosi)),
        ]
        return m


def run(chip, seconds):
    """With a beat at each of the first six seconds."""
    beat = np.zeros(seconds * CLOCK_HZ, np.uint8)
    beat[CLOCK_HZ : 7 * CLOCK_HZ : CLOCK_HZ] = 1
    with open_engine("cxxrtl", WithChip()) as engine:
        return engine.run(len(beat), beat=beat, chip=chip)


def lit(led):
    """When the LED comes on, and for how long, in seconds."""
    edges = np.flatnonzero(np.diff(led, prepend=0, append=0)).reshape(-1, 2) / CLOCK_HZ
    return [(round(on, 1), round(off - on, 1) or round(off - on, 2)) for on, off in edges.tolist()]


def test_it_flashes_at_beats_once_they_reach_the_flash_and_blinks_slowly_without_them():
    times = lit(run(WORKS, 12)["led"])
    assert [on for on, _ in times] == pytest.approx([0, 2, 3, 4, 5, 6, 9, 11], abs=0.11)
    assert [length >= 0.9 for _, length in times] == [True, *[False] * 5, True, True]


def test_with_no_chip_it_never_shows_a_beat():
    assert np.ravel(lit(run(ABSENT, 7)["led"])) == pytest.approx([0, 1, 2, 1, 4, 1, 6, 1], abs=0.11)


@pytest.mark.parametrize("chip", [FULL, PROTECTED])
def test_it_stays_on_when_nothing_can_be_logged(chip):
    assert run(chip, 7)["led"][2 * CLOCK_HZ :].all()


def test_an_epoch_is_logged_after_32_768_ms():
    bus = run(WORKS, 33)["bus"]
    sent = np.flatnonzero(bus & 2)

    def first_clock_of(record):
        pattern = np.unpackbits(np.frombuffer(record, np.uint8)).tobytes()
        return sent[(bus[sent] >> 2).tobytes().index(pattern)]

    assert first_clock_of(beat_record(EPOCH, 0)) < first_clock_of(beat_record(BEAT, 77))
    assert first_clock_of(beat_record(EPOCH, 1)) / CLOCK_HZ == pytest.approx(32.772, abs=0.004)
