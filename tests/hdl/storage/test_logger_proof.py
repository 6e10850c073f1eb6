"""A proof that the logger never erases or programs outside its area, whatever the chip answers."""

from _formal import cover, prove, refute
from amaranth import Cat, Module, Signal
from amaranth.hdl import Assert, Cover
from amaranth.lib import wiring
from amaranth.lib.wiring import In

from heartwire.hdl.storage.flash_logger import FlashLogger
from heartwire.model.world import flash

#: An iCEBreaker's start, and an end below the top, as for a bootloader that lies there.
START = 0x4_0000
END = 0xFC_0000
HARMLESS = (
    flash.READ_DATA,
    flash.READ_STATUS,
    flash.WRITE_ENABLE,
    flash.RELEASE_POWER_DOWN,
    flash.POWER_DOWN,
)
#: The clocks of a command's opcode and address, and a few more.
DEPTH = 68


class Watched(wiring.Component):
    """The logger, and the first 32 bits of each command as a chip would take them from its pins."""

    valid: In(1)
    data: In(9)
    miso: In(1)

    def __init__(self, start=START, end=END):
        self.logger = FlashLogger(start=start, end=end, depth=16, clock_hz=1e4)
        super().__init__()

    def elaborate(self, platform):
        m = Module()
        m.submodules.dut = dut = self.logger
        m.d.comb += [dut.i.valid.eq(self.valid), dut.i.payload.eq(self.data), dut.flash_miso.eq(self.miso)]
        # The chip has no reset.
        count = Signal(range(34), reset_less=True)
        bits = Signal(32, reset_less=True)
        was_high = Signal(reset_less=True)
        m.d.sync += was_high.eq(dut.flash_sck)
        with m.If(dut.flash_cs_n):
            m.d.sync += count.eq(0)
        with m.Elif(count >= 32):
            m.d.sync += count.eq(33)
        with m.Elif(dut.flash_sck & ~was_high):
            m.d.sync += [count.eq(count + 1), bits.eq(Cat(dut.flash_mosi, bits))]

        address = bits[:24]
        is_write = (count == 32) & bits[24:].matches(flash.PAGE_PROGRAM, flash.SECTOR_ERASE)
        with m.If(count == 8):
            m.d.comb += Assert(bits[:8].matches(*HARMLESS, flash.PAGE_PROGRAM, flash.SECTOR_ERASE))
        with m.If(is_write):
            m.d.comb += Assert((address >= START) & (address < END))
        m.d.comb += Cover(is_write & (address >> 12 == START >> 12))
        # What the induction needs to know of the state.
        area = dut.settings
        m.d.comb += Assert((dut._sector >= area.start >> 12) & (dut._sector < area.end >> 12))
        return m


def test_no_command_can_touch_the_bitstream():
    prove(Watched(), DEPTH, with_reset=True)


def about_to_erase(sector):
    """The way from reset to a first erase is too long for a solver."""
    harness = Watched(sector << 12, END)
    dut = harness.logger
    dut._slot = Signal.like(dut._slot, init=0)
    dut._command = Signal.like(dut._command, init=3)
    dut._job = Signal.like(dut._job, init=2)
    dut._sector = Signal(12, init=sector)
    return harness


def test_the_watch_sees_an_erase():
    cover(about_to_erase(START >> 12), DEPTH)


def test_a_log_that_begins_one_sector_too_low_is_caught():
    refute(about_to_erase((START >> 12) - 1), DEPTH)
