"""The RFM69HCW's registers, from the band, the power and the line; and its controller's golden model.

Addresses, fields and limits are those of Semtech's SX1231H, the chip on the module.
"""

import math
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from ...support.errors import ParameterError
from ...support.parameters import check_choice, check_real, listed

__all__ = ["Rfm69Settings", "rfm69_pins"]

CRYSTAL_HZ = 32e6
#: The step of the carrier and of the deviation.
STEP_HZ = CRYSTAL_HZ / 2**19
BANDS_MHZ = ((290, 340), (424, 510), (862, 1020))
FASTEST_SYMBOL_HZ = 300_000
#: RegOpMode, and its values.
OP_MODE = 0x01
SLEEP = 0x00
TRANSMIT = 0x0C
RECEIVE = 0x10
#: From a write of TRANSMIT in sleep to a signal: the crystal, the synthesiser and the amplifier's ramp.
WAKE_S = 500e-6 + 150e-6 + 60e-6
#: By how much the two modules' crystals may differ.
_CRYSTALS = 40e-6
#: Thermal noise, a noise figure of 7 dB, and the 8 dB that the demodulator needs (section 3.4.3.2).
_SENSITIVITY_DBM_IN_1_HZ = -174 + 7 + 8

#: The steps in a slot, which has room for one SPI transfer. A step is half a bit.
SLOT_STEPS = 64
#: The slots in the lap that the controller repeats.
LAP_SLOTS = 512
#: The slots of a lap in which RESET is high, the registers are written, and they are read back.
RESET_SLOTS = range(256, 288)
WRITE_SLOTS = range(480, 496)
READ_SLOTS = range(496, 512)
#: The slot in which RegOpMode is read back, unless it has been written since `RESET_SLOTS`. That register
#: shows the present mode, which takes a while to follow a write.
MODE_SLOT = 510
#: The shortest step. RESET then comes 10 ms after power-up even if the clock is a quarter too fast.
_STEP_S = 1.25 * 0.01 / (RESET_SLOTS.start * SLOT_STEPS)


@dataclass(frozen=True, kw_only=True)
class Rfm69Settings:
    """The parameters of `rfm69_controller`, and the module's registers that follow from them.

    Args:
        role, symbol_hz, band_mhz, power_dbm, synchronizer, clock_hz: As for `Rfm69Controller`.

    Raises:
        ParameterError: A value is out of range.
    """

    role: str = "transmitter"
    symbol_hz: float = 168_000.0
    band_mhz: float = 915.0
    power_dbm: int = 0
    synchronizer: bool = False
    clock_hz: float = 12e6

    def __post_init__(self) -> None:
        check_choice("role", self.role, ("transmitter", "receiver"))
        check_real("symbol_hz", self.symbol_hz, 1200, FASTEST_SYMBOL_HZ)
        check_real("band_mhz", self.band_mhz, BANDS_MHZ[0][0], BANDS_MHZ[-1][1])
        if not any(low <= self.band_mhz <= high for low, high in BANDS_MHZ):
            bands = listed(f"{low} to {high:,}" for low, high in BANDS_MHZ)
            raise ParameterError(f"band_mhz must be from {bands}, not {self.band_mhz:g}")
        if self.power_dbm not in range(-2, 14):
            raise ParameterError(f"power_dbm must be a whole number from -2 to 13, not {self.power_dbm!r}")
        check_choice("synchronizer", self.synchronizer, (False, True))
        check_real("clock_hz", self.clock_hz, 1e4, 1e9)

    @property
    def deviation_hz(self) -> float:
        """The frequency deviation, for a modulation index of 2; a slow line gets an index of up to 10.

        With its gain fixed, the receiver handles a strong signal only at an index of 2 or more (data sheet,
        section 3.4.2). The index is twice the deviation over the symbol rate.
        """
        fastest_hz = max(self.symbol_hz, CRYSTAL_HZ / round(CRYSTAL_HZ / self.symbol_hz))
        return min(max(fastest_hz, 50e3), 5 * self.symbol_hz)

    @property
    def width_hz(self) -> float:
        """The signal's width on the air, by Carson's rule."""
        return 2 * self.deviation_hz + self.symbol_hz

    @property
    def checked(self) -> dict[int, int]:
        """The registers that are written and then read back, by address."""
        reach = self.width_hz / 2 + _CRYSTALS * self.band_mhz * 1e6
        # The bits of RxBw for each bandwidth of the channel filter.
        filters = {}
        for mantissa in range(3):
            for exponent in range(8):
                bandwidth_hz = CRYSTAL_HZ / ((16 + 4 * mantissa) << (exponent + 2))
                filters[bandwidth_hz] = mantissa << 3 | exponent
        passband_hz = min(hz for hz in filters if hz >= reach)
        sensitivity_dbm = _SENSITIVITY_DBM_IN_1_HZ + 10 * math.log10(2 * passband_hz)
        fields = [
            (0x02, 1, 0x40 if self.synchronizer else 0x60),  # DataModul: continuous FSK, no shaping
            (0x03, 2, round(CRYSTAL_HZ / self.symbol_hz)),  # Bitrate
            (0x05, 2, math.ceil(self.deviation_hz / STEP_HZ)),  # Fdev
            (0x07, 3, round(self.band_mhz * 1e6 / STEP_HZ)),  # Frf
            (0x11, 1, 0x40 | int(self.power_dbm) + 18),  # PaLevel: PA1, since PA0 does not reach the antenna
            (0x19, 1, 0x40 | filters[passband_hz]),  # RxBw
            (0x26, 1, 0x07),  # DioMapping2: no clock output
            (0x29, 1, min(round(-2 * sensitivity_dbm), 255)),  # RssiThresh: no weaker signal is received
            (0x6F, 1, 0x30),  # TestDagc, as advised for every use
        ]
        registers = {}
        for address, size, value in fields:
            for offset, byte in enumerate(value.to_bytes(size, "big")):
                registers[address + offset] = byte
        return registers

    @property
    def registers(self) -> dict[int, int]:
        """Every register that is written, by address, in the order of writing.

        The last, RegLna, is not read back, because the module changes some of its bits. It sets full gain,
        since the automatic gain would stay where the first signal put it.
        """
        return self.checked | {0x18: 0x89}

    @property
    def mode(self) -> int:
        """The value of RegOpMode while the module is awake."""
        return TRANSMIT if self.role == "transmitter" else RECEIVE

    @property
    def step_clocks(self) -> int:
        """The clocks in one step of the controller's sequence."""
        return math.ceil(_STEP_S * self.clock_hz)

    @property
    def lap_clocks(self) -> int:
        """The clocks from one reading of all the registers to the next."""
        return self.step_clocks * SLOT_STEPS * LAP_SLOTS

    @property
    def wake_s(self) -> float:
        """The longest time from the rise of `wake` to a signal on the air."""
        return 2 * SLOT_STEPS * self.step_clocks / self.clock_hz + WAKE_S


def rfm69_pins(
    settings: Rfm69Settings, wake: npt.ArrayLike, rfm_miso: npt.ArrayLike
) -> dict[str, np.ndarray]:
    """The golden model of `rfm69_controller`.

    Args:
        settings: The core's parameters.
        wake, rfm_miso: Its inputs on each clock from reset.

    Returns:
        Each output on each clock, by port name.
    """
    wake = np.asarray(wake)
    miso = np.asarray(rfm_miso)
    clocks = settings.step_clocks
    slot_clocks = SLOT_STEPS * clocks
    slots = len(miso) // slot_clocks + 1
    spi = {
        name: np.zeros((slots, SLOT_STEPS), np.uint8)
        for name in ("rfm_nss", "rfm_sck", "rfm_mosi", "rfm_reset")
    }
    spi["rfm_nss"][:] = 1
    flags = np.zeros((slots, 3), np.uint8)
    writes = {
        slot: 0x8000 | at << 8 | byte
        for slot, (at, byte) in zip(WRITE_SLOTS, settings.registers.items(), strict=False)
    }
    reads = dict(zip(READ_SLOTS, settings.checked.items(), strict=False))
    ready = missing = wrong = False
    # The level of `wake` that the module was last told of, and whether that is being done in this slot.
    told = None
    telling = False
    # The number of the last slot in which it was told.
    told_in = 0
    for number in range(slots):
        lap, slot = divmod(number, LAP_SLOTS)
        start = number * slot_clocks
        word = None
        flags[number] = ready, missing, missing and lap % 8 >= 4
        spi["rfm_reset"][number] = slot in RESET_SLOTS and not ready
        mode = settings.mode if told else SLEEP
        read = reads.get(slot)
        if slot == MODE_SLOT and ready and told_in < lap * LAP_SLOTS + RESET_SLOTS[-1]:
            read = OP_MODE, mode
        if telling:
            word = 0x8000 | OP_MODE << 8 | mode
            told_in = number
        elif slot in writes and not ready:
            word = writes[slot]
        elif read:
            at, byte = read
            word = at << 8 | byte
            answer = miso[start + 18 * clocks - 1 :: 2 * clocks][:8]
            wrong |= answer.tolist() != _bits(byte, 8)
        if word is not None:
            spi["rfm_nss"][number, :33] = 0
            spi["rfm_sck"][number, 1:32:2] = 1
            spi["rfm_mosi"][number, :32] = np.repeat(_bits(word, 16), 2)
        wanted = bool(wake[min(start + slot_clocks, len(wake)) - 1]) if ready else None
        telling = ready and wanted != told
        told = wanted
        if slot == LAP_SLOTS - 1:
            ready = not wrong
            missing = wrong
            wrong = False
    pins = {name: np.r_[np.uint8(name == "rfm_nss"), steps.repeat(clocks)] for name, steps in spi.items()}
    pins |= dict(zip(("ready", "missing", "led"), flags.T.repeat(slot_clocks, axis=1), strict=True))
    return {name: pin[: len(miso)] for name, pin in pins.items()}


def _bits(value: int, count: int) -> list[int]:
    return [int(digit) for digit in f"{value:0{count}b}"]
