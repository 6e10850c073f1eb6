"""Setting up an RFM69HCW so that its DIO2 pin carries the line."""

import dataclasses
from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from ...model.link.rfm69_controller import (
    LAP_SLOTS,
    MODE_SLOT,
    OP_MODE,
    RESET_SLOTS,
    SLEEP,
    SLOT_STEPS,
    WRITE_SLOTS,
    Rfm69Settings,
)
from ..core import Core

__all__ = ["Rfm69Controller"]


class Rfm69Controller(Core):
    """Sets up an RFM69HCW radio module over SPI so that it acts as a wire, and keeps checking its registers.

    The module is put in continuous FSK (frequency-shift keying) mode, in which its DIO2 pin is the data input
    of a transmitter or the data output of a receiver. The line itself does not pass through this core.

    Args:
        role: `transmitter` or `receiver`.
        symbol_hz: The line's levels a second, up to 300,000. For Manchester code that is twice the bit rate.
        band_mhz: The carrier: 290 to 340, 424 to 510 or 862 to 1,020 MHz. Each module is made for one band.
        power_dbm: The transmitter's power, -2 to 13 dBm.
        synchronizer: 1 makes a receiver's module retime the levels. The sender must then be within 6.5 % of
            `symbol_hz`.
        clock_hz: The frequency of `clk`. The waits stay long enough if it runs up to 25 % fast.

    Ports:
        rfm_nss, rfm_sck, rfm_mosi, rfm_miso: SPI in mode 0, at up to 655 kHz. `rfm_miso` is read as `rfm_sck`
            falls.
        rfm_reset: The module's RESET, which is active high.
        wake: High to transmit or receive; low to put the module to sleep, in which it keeps its registers.
        ready: The registers read back as they were written. Hold DIO2 low until this rises, because after a
            reset that pin is an output of the module.
        missing: They did not, or the module is in the wrong mode. It is then reset and set up again, until
            all is right.
        led: Blinks about five times a second while `missing` is high.

    Timing:
        The registers are read back about every 27 ms, and `ready` or `missing` rises after the first time. At
        12 MHz a change of `wake` reaches the module within 0.11 ms, and a transmitter is on the air 0.71 ms
        later. The mode is read back too, if `wake` has not changed for 12 ms.
    """

    core_name = "rfm69_controller"

    rfm_nss: Out(1, init=1)
    rfm_sck: Out(1)
    rfm_mosi: Out(1)
    rfm_miso: In(1)
    rfm_reset: Out(1)
    wake: In(1)
    ready: Out(1)
    missing: Out(1)
    led: Out(1)

    def __init__(
        self,
        *,
        role: str = "transmitter",
        symbol_hz: float = 168_000.0,
        band_mhz: float = 915.0,
        power_dbm: int = 0,
        synchronizer: bool = False,
        clock_hz: float = 12e6,
    ) -> None:
        given = locals()
        self.settings = Rfm69Settings(
            **{field.name: given[field.name] for field in dataclasses.fields(Rfm69Settings)}
        )
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        settings = self.settings
        clock = Signal(range(max(settings.step_clocks, 2)))
        step = Signal(range(SLOT_STEPS))
        slot = Signal(range(LAP_SLOTS))
        lap = Signal(3)
        time = Cat(step, slot, lap)
        step_ends = clock == settings.step_clocks - 1
        m.d.sync += clock.eq(Mux(step_ends, 0, clock + 1))
        with m.If(step_ends):
            m.d.sync += time.eq(time + 1)

        # The slot's transfer, if it has one. A read sends the byte that it expects, which the module ignores.
        awake = Signal()
        told = Signal()
        telling = Signal()
        word = Signal(16)
        busy = Signal()
        reading = Signal()
        index = slot[:4]
        second_half = slot[4]
        resetting = slot[5:] == RESET_SLOTS.start >> 5
        # The module has had some milliseconds to reach the mode that it was last given.
        settled = Signal()
        with m.If(telling):
            m.d.sync += settled.eq(0)
        with m.Elif(resetting):
            m.d.sync += settled.eq(self.ready)
        with m.If(telling | (settled & (slot == MODE_SLOT))):
            m.d.comb += [busy.eq(1), reading.eq(~telling)]
            m.d.comb += word.eq(telling << 15 | OP_MODE << 8 | Mux(awake, settings.mode, SLEEP))
        with m.Elif((slot[5:] == WRITE_SLOTS.start >> 5) & (second_half | ~self.ready)):
            m.d.comb += reading.eq(second_half & (index < len(settings.checked)))
            m.d.comb += busy.eq(Mux(second_half, reading, index < len(settings.registers)))
            with m.Switch(index):
                for number, (address, byte) in enumerate(settings.registers.items()):
                    with m.Case(number):
                        m.d.comb += word.eq(Cat(~second_half) << 15 | address << 8 | byte)
        shifting = busy & ~step[5]
        bit = word.bit_select(~step[1:5], 1)
        m.d.sync += [
            self.rfm_nss.eq(~(shifting | busy & (step[:5] == 0))),
            self.rfm_sck.eq(shifting & step[0]),
            self.rfm_mosi.eq(shifting & bit),
            self.rfm_reset.eq(resetting & ~self.ready),
        ]

        wrong = Signal()
        with m.If(step_ends & reading & (step[4:] == 1) & step[0] & (self.rfm_miso != bit)):
            m.d.sync += wrong.eq(1)
        with m.If(step_ends & step.all()):
            m.d.sync += [awake.eq(self.wake), told.eq(self.ready)]
            m.d.sync += telling.eq(self.ready & (~told | (awake != self.wake)))
            with m.If(slot.all()):
                m.d.sync += [self.ready.eq(~wrong), self.missing.eq(wrong), wrong.eq(0)]
        m.d.comb += self.led.eq(self.missing & lap[-1])
        return m
