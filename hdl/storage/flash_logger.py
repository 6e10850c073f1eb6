"""Appending a stream to an SPI flash chip.

Everything moves on at the end of a slot of 16 clocks, which is the time of one byte on the bus. The logger
always has a job, such as erasing a sector. Between jobs it asks the chip whether it is still busy.
"""

from typing import Any

from amaranth import Array, Cat, Module, Mux, Signal, Value
from amaranth.lib import enum, memory
from amaranth.lib.wiring import In, Out

from ...model.storage.flash_logger import LoggerSettings
from ...model.storage.log import MARK, SECTOR, VERSION
from ..core import Core
from .bit_writer import BYTES

__all__ = ["FlashLogger"]


class _Opcode(enum.Enum, shape=8):  # type: ignore[call-arg]
    PAGE_PROGRAM = 0x02
    READ_DATA = 0x03
    READ_STATUS = 0x05
    WRITE_ENABLE = 0x06
    SECTOR_ERASE = 0x20
    RELEASE_POWER_DOWN = 0xAB
    POWER_DOWN = 0xB9


class _Job(enum.Enum, shape=3):  # type: ignore[call-arg]
    #: Read each sector's first bytes, from the top down, until one is in use.
    FIND_END = 0
    #: Read a whole sector, which must be blank.
    CHECK_BLANK = 1
    ERASE = 2
    WRITE_LABEL = 3
    #: Read the label's place again. If it is still blank, the chip takes no writes.
    CHECK_LABEL = 4
    APPEND = 5
    FULL = 6
    FAILED = 7


class _Command(enum.Enum, shape=3):  # type: ignore[call-arg]
    WAKE = 0
    POLL = 1
    ENABLE = 2
    #: The read, erase or program that the job needs.
    JOB = 3
    SLEEP = 4


class _Slot(enum.Enum, shape=3):  # type: ignore[call-arg]
    OPCODE = 0
    ADDRESS_HIGH = 1
    ADDRESS_MIDDLE = 2
    ADDRESS_LOW = 3
    DATA = 4
    #: From here on, the chip is deselected.
    DECIDE = 5
    WAIT = 6


class FlashLogger(Core):
    """Appends a stream of bytes to an SPI flash chip, and begins a new recording after each reset.

    It writes only between two addresses, and only in sectors that it has just read as blank. So it never
    overwrites anything, and stops when the area is full. The chip is in power-down between writes. Each
    sector of 4,096 bytes begins with a label of 16, which says what recording it belongs to.

    Args:
        start, end: The area's first address, and the address after its last. Both are multiples of 4,096.
            Keep `start` above the bitstream and any bootloader.
        tag: Any 32 bits for the labels, to say what the stream is.
        depth: The bytes in the FIFO: a power of two, from 16 to 16,384.
        clock_hz: The frequency of `clk`, up to 66 MHz. The bus runs at half of it.

    Ports:
        i_valid, i_ready, i_data: The bytes. `i_ready` is low only while the FIFO is full.
        i_last: Asks for everything up to this byte to be written now. Otherwise the chip is woken when the
            FIFO is half full.
        flash_cs_n, flash_sck, flash_mosi, flash_miso: To the chip's CS, CLK, DI and DO, in SPI mode 0. Its WP
            and HOLD must be high.
        recording: The chip has taken this recording's first label, and the logger has not stopped.
        full: It has stopped, because the area is full.
        failed: It has stopped, because the chip takes no writes. The chip may be write-protected.

    Timing:
        The search for the log's end starts 10 ms after reset, and takes 416 clocks for each blank sector. A
        new sector takes 66,000 clocks, an erase and a program. With a chip whose erase takes 400 ms at worst,
        a source that cannot wait may send `depth` bytes a second at 12 MHz.
    """

    core_name = "flash_logger"

    i: In(BYTES)
    flash_cs_n: Out(1, init=1)
    flash_sck: Out(1)
    flash_mosi: Out(1)
    flash_miso: In(1)
    recording: Out(1)
    full: Out(1)
    failed: Out(1)

    def __init__(
        self,
        *,
        start: int = 0x10_0000,
        end: int = 0x20_0000,
        tag: int = 0,
        depth: int = 512,
        clock_hz: float = 12e6,
    ) -> None:
        self.settings = LoggerSettings(start=start, end=end, tag=tag, depth=depth, clock_hz=clock_hz)
        self._first_sector = start // SECTOR
        self._last_sector = end // SECTOR - 1
        self._phase = Signal(4, name="phase")
        self._slot = Signal(_Slot, init=_Slot.WAIT, name="slot")
        self._command = Signal(_Command, name="command")
        self._job = Signal(_Job, name="job")
        self._sector = Signal(12, init=self._last_sector, name="sector")
        self._offset = Signal(12, name="offset")
        #: Whether every bit of the chip's reply was 1, and the last of them.
        self._blank = Signal(name="blank", reset_less=True)
        self._busy = Signal(name="busy", reset_less=True)
        #: Whether to wake the chip though the FIFO is not half full, as the search after reset must.
        self._flush = Signal(init=1, name="flush")
        self._empty = Signal(name="empty")
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.d.sync += self._phase.eq(self._phase + 1)
        m.d.comb += [self.full.eq(self._job == _Job.FULL), self.failed.eq(self._job == _Job.FAILED)]
        wait = Signal(range(self.settings.power_up_slots + 1), init=self.settings.power_up_slots)
        oldest_byte, half_full = self._fifo(m)
        self._drive_bus(m, oldest_byte)

        has_work = (self._flush | half_full) & ~self.full & ~self.failed
        with m.If(self._phase == 15), m.Switch(self._slot):
            with m.Case(_Slot.WAIT):
                with m.If(wait != 0):
                    m.d.sync += wait.eq(wait - 1)
                with m.Elif((self._command != _Command.WAKE) | has_work):
                    m.d.sync += self._slot.eq(_Slot.OPCODE)
            with m.Case(_Slot.DECIDE):
                m.d.sync += self._slot.eq(_Slot.WAIT)
                self._choose_command(m, wait)
            with m.Default():
                self._next_byte(m)
        with m.If(self.i.valid & self.i.ready & self.i.p.last):
            m.d.sync += self._flush.eq(1)
        return m

    def _job_is(self, *jobs: Any) -> Value:
        return self._job.as_value().matches(*jobs)

    def _fifo(self, m: Module) -> tuple[Value, Value]:
        """Gives its oldest byte, and whether it is half full."""
        depth = self.settings.depth
        # The place that is being written is not sent yet, so synthesis need add no bypass.
        m.submodules.ring = ring = memory.Memory(shape=8, depth=depth, init=[], attrs={"no_rw_check": 1})
        write = ring.write_port()
        read = ring.read_port()
        head = Signal(range(2 * depth))
        tail = Signal.like(head)
        level = Signal.like(head)
        m.d.comb += [
            level.eq(head - tail),
            self._empty.eq(level == 0),
            self.i.ready.eq(~level[-1]),
            write.addr.eq(head),
            write.data.eq(self.i.p.data),
            write.en.eq(self.i.valid & self.i.ready),
            read.addr.eq(tail),
        ]
        with m.If(write.en):
            m.d.sync += head.eq(head + 1)
        # A byte leaves one clock before its slot ends, so that the RAM has the next one ready in time.
        is_appending = (
            (self._slot == _Slot.DATA) & (self._command == _Command.JOB) & self._job_is(_Job.APPEND)
        )
        with m.If(is_appending & (self._phase == 14)):
            m.d.sync += tail.eq(tail + 1)
        return read.data, level[-2:].any()

    def _label_byte(self, m: Module) -> Value:
        origin = Signal.like(self._sector, reset_less=True)
        with m.If(~self.recording):
            m.d.sync += origin.eq(self._sector)
        fields = Array([MARK, VERSION, *self.settings.tag.to_bytes(4), origin[8:], origin[:8]])
        return fields[self._offset[:3]] ^ self._offset[3].replicate(8)

    def _drive_bus(self, m: Module, oldest_byte: Value) -> None:
        """The pins come from flip-flops, one clock behind the slots."""
        opcode = Signal(_Opcode, init=_Opcode.POWER_DOWN)
        with m.Switch(self._command):
            with m.Case(_Command.WAKE):
                m.d.comb += opcode.eq(_Opcode.RELEASE_POWER_DOWN)
            with m.Case(_Command.POLL):
                m.d.comb += opcode.eq(_Opcode.READ_STATUS)
            with m.Case(_Command.ENABLE):
                m.d.comb += opcode.eq(_Opcode.WRITE_ENABLE)
            with m.Case(_Command.JOB):
                with m.If(self._job_is(_Job.ERASE)):
                    m.d.comb += opcode.eq(_Opcode.SECTOR_ERASE)
                with m.Elif(self._job_is(_Job.WRITE_LABEL, _Job.APPEND)):
                    m.d.comb += opcode.eq(_Opcode.PAGE_PROGRAM)
                with m.Else():
                    m.d.comb += opcode.eq(_Opcode.READ_DATA)
            with m.Default():
                m.d.comb += opcode.eq(_Opcode.POWER_DOWN)

        label_byte = self._label_byte(m)
        address = Cat(self._offset, self._sector)
        sent = Signal(8)
        with m.Switch(self._slot):
            with m.Case(_Slot.OPCODE):
                m.d.comb += sent.eq(opcode)
            with m.Case(_Slot.ADDRESS_HIGH):
                m.d.comb += sent.eq(address[16:])
            with m.Case(_Slot.ADDRESS_MIDDLE):
                m.d.comb += sent.eq(address[8:16])
            with m.Case(_Slot.ADDRESS_LOW):
                m.d.comb += sent.eq(address[:8])
            with m.Case(_Slot.DATA), m.If(opcode == _Opcode.PAGE_PROGRAM):
                m.d.comb += sent.eq(Mux(self._job_is(_Job.APPEND), oldest_byte, label_byte))
        selected = self._slot.as_value() <= _Slot.DATA
        unsent = sent >> ~self._phase[1:]
        in_reply = Signal(reset_less=True)
        m.d.sync += [
            self.flash_cs_n.eq(~selected),
            self.flash_sck.eq(selected & self._phase[0]),
            self.flash_mosi.eq(unsent[0]),
            in_reply.eq(self._slot == _Slot.DATA),
        ]
        # The chip changes a bit as the clock falls. It is read a whole period later, at the next fall.
        with m.If(self.flash_sck):
            m.d.sync += [
                self._busy.eq(self.flash_miso),
                self._blank.eq(~in_reply | self._blank & self.flash_miso),
            ]

    def _next_byte(self, m: Module) -> None:
        slot = self._slot
        offset = self._offset
        m.d.sync += slot.eq(_Slot.DECIDE)
        with m.If(self._command == _Command.POLL):
            with m.If(slot == _Slot.OPCODE):
                m.d.sync += slot.eq(_Slot.DATA)
        with m.Elif(self._command == _Command.JOB):
            with m.If(slot == _Slot.DATA):
                m.d.sync += offset.eq(offset + 1)
                ends_label = offset[:4].all()
                ends_append = offset[:8].all() | self._empty
                ends_check = Mux(self._job_is(_Job.CHECK_BLANK), offset.all(), ends_label)
                with m.If(~Mux(self._job_is(_Job.APPEND), ends_append, ends_check)):
                    m.d.sync += slot.eq(_Slot.DATA)
            with m.Elif((slot != _Slot.ADDRESS_LOW) | ~self._job_is(_Job.ERASE)):
                m.d.sync += slot.eq(slot.as_value() + 1)

    def _choose_command(self, m: Module, wait: Signal) -> None:
        command = self._command
        pause = wait.eq(self.settings.pause_slots)
        needs_data = self._job_is(_Job.CHECK_BLANK, _Job.APPEND)
        with m.Switch(command):
            with m.Case(_Command.WAKE):
                m.d.sync += [command.eq(_Command.POLL), pause]
            with m.Case(_Command.POLL):
                with m.If(self._busy):
                    m.d.sync += pause
                with m.Elif(self.full | self.failed | (needs_data & self._empty)):
                    m.d.sync += [command.eq(_Command.SLEEP), self._flush.eq(0)]
                with m.Elif(self._job_is(_Job.ERASE, _Job.WRITE_LABEL, _Job.APPEND)):
                    m.d.sync += command.eq(_Command.ENABLE)
                with m.Else():
                    m.d.sync += command.eq(_Command.JOB)
            with m.Case(_Command.ENABLE):
                m.d.sync += command.eq(_Command.JOB)
            with m.Case(_Command.JOB):
                m.d.sync += command.eq(_Command.POLL)
                self._choose_job(m)
            with m.Default():
                m.d.sync += [command.eq(_Command.WAKE), pause]

    def _choose_job(self, m: Module) -> None:
        job = self._job
        sector = self._sector
        moves_on = Signal()
        with m.Switch(job):
            with m.Case(_Job.FIND_END):
                m.d.sync += self._offset.eq(0)
                with m.If(~self._blank):
                    m.d.comb += moves_on.eq(1)
                with m.Elif(sector == self._first_sector):
                    m.d.sync += job.eq(_Job.CHECK_BLANK)
                with m.Else():
                    m.d.sync += sector.eq(sector - 1)
            with m.Case(_Job.CHECK_BLANK):
                m.d.sync += job.eq(_Job.ERASE)
                m.d.comb += moves_on.eq(~self._blank)
            with m.Case(_Job.ERASE):
                m.d.sync += job.eq(_Job.WRITE_LABEL)
            with m.Case(_Job.WRITE_LABEL):
                m.d.sync += [job.eq(_Job.CHECK_LABEL), self._offset.eq(0)]
            with m.Case(_Job.CHECK_LABEL):
                m.d.sync += [
                    job.eq(Mux(self._blank, _Job.FAILED, _Job.APPEND)),
                    self.recording.eq(~self._blank),
                ]
            with m.Case(_Job.APPEND):
                m.d.comb += moves_on.eq(self._offset == 0)
        with m.If(moves_on):
            with m.If(sector == self._last_sector):
                m.d.sync += [job.eq(_Job.FULL), self.recording.eq(0)]
            with m.Else():
                m.d.sync += [job.eq(_Job.CHECK_BLANK), sector.eq(sector + 1)]
