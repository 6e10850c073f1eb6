"""Pin-level models of the radios: the RFM69HCW, and the Radiometrix TX2 and RX2."""

import itertools
import math
import random
import statistics
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import cocotb
from cocotb.simtime import get_sim_time
from cocotb.triggers import Timer

from ._timing import Chip, Levels, Output, edge

__all__ = ["Burst", "Rfm69", "Rx2", "Tx2"]

_TX2_HZ = 433.92e6
_TX2_DEVIATION_HZ = 25e3
#: The RX2 hears a carrier that is this close to its own.
_RX2_REACH_HZ = 100e3


class Burst(NamedTuple):
    """A stretch of time for which a transmitter was on the air.

    Args:
        carrier_hz: The frequency of its carrier.
        deviation_hz: How far each of its two tones lies from the carrier.
        changes: The time in nanoseconds of its start and of each change, with the level from then on. The
            level None ends it.
    """

    carrier_hz: float
    deviation_hz: float
    changes: list[tuple[float, int | None]]


class _Transmitter(Chip):
    """Keeps what its data pin does while it is on the air, and checks that no pulse is too short."""

    def __init__(self, inputs: Mapping[str, Any], timing: Mapping[str, float] | None, strict: bool) -> None:
        super().__init__(inputs, timing, strict)
        #: All that it has sent.
        self.bursts: list[Burst] = []
        self._level: int | None = None
        self._starting: Any = None
        self._on_air = False

    def _switch_on(self, after_ns: float, carrier_hz: float, deviation_hz: float) -> None:
        async def start() -> None:
            await Timer(max(after_ns, 0.001), "ns", round_mode="ceil")
            self.bursts.append(Burst(carrier_hz, deviation_hz, [(get_sim_time("ns"), self._level or 0)]))
            self._on_air = True
            self._forget("the data changed")

        self._starting = cocotb.start_soon(start())

    def _switch_off(self) -> None:
        if self._on_air:
            self.bursts[-1].changes.append((get_sim_time("ns"), None))
        elif self._starting:
            self._starting.cancel()
        self._on_air = False
        self._starting = None

    def _modulate(self, levels: Levels, pin: str) -> None:
        if self._on_air and levels[pin] != self._level:
            self._at_least("tPULSE", "the data changed")
            self._mark("the data changed")
            self.bursts[-1].changes.append((get_sim_time("ns"), self._known(levels, pin)))
        self._level = levels[pin]


async def _play(pin: Any, bursts: Sequence[Burst], hears: Any, quiet_ns: float) -> None:
    """Drive `pin` with each burst that `hears` accepts.

    Between bursts an FM receiver gives noise, if it is listening at all, which `hears(None)` tells.
    """
    noise = random.Random(0)
    for burst in bursts:
        until = get_sim_time("ns") + quiet_ns
        while get_sim_time("ns") < until:
            pin.value = noise.getrandbits(1) if hears(None) else 0
            await Timer(noise.randrange(1000, 12_000), "ns")
        for (time, level), (following, _) in zip(burst.changes, burst.changes[1:], strict=False):
            pin.value = level if hears(burst) else 0
            await Timer(max(following - time, 0.001), "ns", round_mode="round")
    pin.value = 0


class Tx2(_Transmitter):
    """A Radiometrix TX2 transmitter for 160 kbit/s, on 433.92 MHz. `bursts` lists what it has sent.

    Args:
        txd: The simulator's handle of its data input.
        supply: The handle of the switch on its supply, or 1 if it is always on.
        timing, strict: As for `Ad7865Bus`.
    """

    NAME = "TX2"
    # The shortest pulse is 6,250 ns. A part in a thousand is left for the clock's own tolerance.
    TIMING: ClassVar[Mapping[str, float]] = {"tPULSE": 6_244, "tON": 100_000}

    def __init__(
        self, *, txd: Any, supply: Any = 1, timing: Mapping[str, float] | None = None, strict: bool = True
    ) -> None:
        super().__init__({"TXD": txd, "SUPPLY": supply}, timing, strict)

    def _react(self, before: Levels, now: Levels) -> None:
        if now["SUPPLY"] != 1:
            self._switch_off()
        elif before["SUPPLY"] != 1:
            self._switch_on(self.timing["tON"], _TX2_HZ, _TX2_DEVIATION_HZ)
        self._modulate(now, "TXD")


class Rx2:
    """A Radiometrix RX2 receiver.

    Args:
        rxd: The simulator's handle of its data output.
    """

    def __init__(self, *, rxd: Any) -> None:
        self._rxd = rxd

    async def hear(self, bursts: Sequence[Burst], *, quiet_ns: float = 200_000) -> None:
        """Play a transmitter's `bursts` from now on, with `quiet_ns` of noise before each."""

        def hears(burst: Burst | None) -> bool:
            return burst is None or abs(burst.carrier_hz - _TX2_HZ) < _RX2_REACH_HZ

        await _play(self._rxd, bursts, hears, quiet_ns)


# The addresses of the registers that the model heeds, under the data sheet's names.
_OP_MODE = 0x01
_DATA_MODUL = 0x02
_BITRATE = 0x03
_FDEV = 0x05
_FRF = 0x07
_PA_LEVEL = 0x11
_LNA = 0x18
_RX_BW = 0x19
_RSSI_THRESH = 0x29
#: By a register's address, its value after a reset and those of the registers that follow it.
_RESET_RUNS = {
    _OP_MODE: "04 00",
    _BITRATE: "1a 0b",
    _FDEV: "00 52",
    _FRF: "e4 c0 00",
    0x10: "24 9f",
    _LNA: "08 86",
    0x26: "05",
    _RSSI_THRESH: "ff",
}
_AFTER_RESET = {
    address: byte
    for first, run in _RESET_RUNS.items()
    for address, byte in enumerate(bytes.fromhex(run), first)
}
#: RegDataModul for continuous FSK with no shaping: with the bit synchroniser, and without it.
_CONTINUOUS_FSK = (0x40, 0x60)
#: The bit of RegDataModul that is 0 in packet mode.
_CONTINUOUS = 0x40
_SLEEP, _STANDBY, _SYNTHESISER, _TRANSMIT, _RECEIVE = range(5)
_CRYSTAL_HZ = 32e6
#: For each gain that RegLna can fix, the input in dBm at which the amplifier compresses by 1 dB.
_COMPRESSION_DBM = {1: -37, 2: -31, 3: -26, 4: -14, 5: -6, 6: 0}
#: The least modulation index above that input. Half a percent is left for the error in measuring it.
_LEAST_STRONG_INDEX = 2 * 0.995
#: The strongest input within the module's operating range.
_STRONGEST_DBM = 0
#: What reaches a receiver from a transmitter of 0 dBm at 915 MHz, between dipoles that are 10 cm apart.
_AT_10_CM_DBM = -7.4


class Rfm69(_Transmitter):
    """An RFM69HCW radio module in continuous FSK mode, whose supply comes on when the model is made.

    Besides timing violations, it reports settings with which a real module would send or hear nothing, and a
    design that drives DIO2 while the module does.

    Args:
        nss, sck, mosi, miso, reset: The simulator's handles of its SPI port and its reset.
        dio2_in: The handle of DIO2, for a design that drives that pin.
        dio2_out: The handle of DIO2, for a design that reads it.
        timing, strict: As for `Ad7865Bus`.
    """

    NAME = "RFM69HCW"
    TIMING: ClassVar[Mapping[str, float]] = {
        "tSCK": 100,
        "tCH": 50,
        "tCL": 50,
        "tSETUP": 30,
        "tHOLD": 60,
        "tNSETUP": 30,
        "tNHOLD": 100,
        "tNHIGH": 20,
        "tDATA": 25,
        "tPOR": 10_000_000,
        "tRESET": 100_000,
        "tREADY": 5_000_000,
        "tOSC": 500_000,
        "tFS": 150_000,
        "tTR": 60_000,
        "tPULSE": 3_330,
    }

    def __init__(
        self,
        *,
        nss: Any,
        sck: Any,
        mosi: Any,
        miso: Any,
        reset: Any = 0,
        dio2_in: Any = 0,
        dio2_out: Any = None,
        timing: Mapping[str, float] | None = None,
        strict: bool = True,
    ) -> None:
        super().__init__(
            {"NSS": nss, "SCK": sck, "MOSI": mosi, "RESET": reset, "DIO2": dio2_in}, timing, strict
        )
        #: By address. A test may change them, as a dip in the supply would.
        self.registers = dict(_AFTER_RESET)
        #: For each write to RegOpMode, its time in seconds and the mode: 0 sleep, 3 transmit, 4 receive.
        self.modes: list[tuple[float, int]] = []
        self._miso = Output(miso, 0)
        self._dio2_out = dio2_out
        self._bits: list[int] | None = None
        self._mark("power-up")

    @property
    def mode(self) -> int:
        """The present mode: 0 for sleep, 3 for transmit and 4 for receive."""
        return self.registers[_OP_MODE] >> 2 & 7

    @property
    def carrier_hz(self) -> float:
        """The carrier that its registers set."""
        return self._field(_FRF, 3) * _CRYSTAL_HZ / 2**19

    @property
    def deviation_hz(self) -> float:
        """The frequency deviation that its registers set."""
        return self._field(_FDEV, 2) * _CRYSTAL_HZ / 2**19

    @property
    def bit_rate(self) -> float:
        """The bit rate that its registers set."""
        return _CRYSTAL_HZ / max(self._field(_BITRATE, 2), 1)

    @property
    def bandwidth_hz(self) -> float:
        """The width of the receiver's filter, on each side of the carrier."""
        mantissa, exponent = divmod(self.registers[_RX_BW] & 0x1F, 8)
        return _CRYSTAL_HZ / ((16 + 4 * mantissa) * 2 ** (exponent + 2))

    @property
    def power_dbm(self) -> float:
        """The power at the antenna, which on this module only the amplifiers PA1 and PA2 reach."""
        amplifiers, level = divmod(self.registers[_PA_LEVEL], 32)
        return {0b010: level - 18, 0b011: level - 14}.get(amplifiers, -math.inf)

    async def hear(
        self, bursts: Sequence[Burst], *, quiet_ns: float = 200_000, input_dbm: float = _AT_10_CM_DBM
    ) -> None:
        """Play a transmitter's `bursts` from now on, with `quiet_ns` of noise before each.

        DIO2 follows them only while the module receives, if its filter holds both of their tones, and if
        their strength, `input_dbm`, reaches its threshold. By default they are as strong as from 10 cm away.
        It is a violation if they overload a fixed gain, and their modulation index is under 2.
        """
        for burst in bursts:
            self._check_strength(burst, input_dbm)

        def hears(burst: Burst | None) -> bool:
            if burst and input_dbm < -self.registers[_RSSI_THRESH] / 2:
                return False
            reach = abs(burst.carrier_hz - self.carrier_hz) + burst.deviation_hz if burst else 0
            return (
                self.mode == _RECEIVE and self._since("the mode is ready") >= 0 and reach < self.bandwidth_hz
            )

        await _play(self._dio2_out, bursts, hears, quiet_ns)

    def _check_strength(self, burst: Burst, input_dbm: float) -> None:
        if input_dbm > _STRONGEST_DBM:
            self._violate(f"ANT: {input_dbm:g} dBm is above the operating range")
        compression_dbm = _COMPRESSION_DBM.get(self.registers[_LNA] & 7, math.inf)
        index = 2 * burst.deviation_hz * _symbol_s(burst)
        if input_dbm > compression_dbm and index < _LEAST_STRONG_INDEX:
            self._violate(
                f"RegLna: with this fixed gain, an input above {compression_dbm} dBm needs a modulation "
                f"index of 2, not {index:.2f}"
            )

    def _field(self, address: int, size: int) -> int:
        return int.from_bytes(bytes(self.registers[address + n] for n in range(size)), "big")

    def _react(self, before: Levels, now: Levels) -> None:
        if edge(before, now, "RESET", 1):
            self._at_least("tPOR", "power-up")
            self._mark("RESET rose")
            self._switch_off()
            self.registers = dict(_AFTER_RESET)
        elif edge(before, now, "RESET", 0):
            self._at_least("tRESET", "RESET rose")
            self._mark("RESET fell")
        if now["DIO2"] and not self.registers[_DATA_MODUL] & _CONTINUOUS:
            self._violate("DIO2: driven high in packet mode, where it is the module's output")
        self._modulate(now, "DIO2")
        if edge(before, now, "NSS", 0):
            self._select(now)
        if self._bits is not None:
            self._shift(before, now, self._bits)

    def _select(self, levels: Levels) -> None:
        for symbol, event in ("tPOR", "power-up"), ("tREADY", "RESET fell"), ("tNHIGH", "NSS rose"):
            self._at_least(symbol, event)
        if levels["RESET"] or levels["SCK"]:
            self._violate("NSS: it fell while RESET or SCK was high")
        self._mark("NSS fell")
        self._bits = []

    def _shift(self, before: Levels, now: Levels, bits: list[int]) -> None:
        if before["MOSI"] != now["MOSI"]:
            self._at_least("tHOLD", "SCK rose")
            self._mark("MOSI changed")
        if edge(before, now, "SCK", 1):
            limits = {"tNSETUP": "NSS fell", "tSETUP": "MOSI changed", "tCL": "SCK fell", "tSCK": "SCK rose"}
            for symbol, event in limits.items():
                self._at_least(symbol, event)
            self._mark("SCK rose")
            bits.append(self._known(now, "MOSI"))
            # The first byte is a write flag and an address. Each further byte belongs to the next register.
            if bits[0] and len(bits) > 8 and len(bits) % 8 == 0:
                self._write(_number(bits[1:8]) + len(bits) // 8 - 2, _number(bits[-8:]))
        elif edge(before, now, "SCK", 0):
            self._at_least("tCH", "SCK rose")
            self._mark("SCK fell")
            if len(bits) >= 8:
                byte = self.registers.get(_number(bits[1:8]) + len(bits) // 8 - 1, 0)
                place = 7 - len(bits) % 8
                self._miso.drive(byte >> place & 1, self.timing["tDATA"], unsettled=True)
        if edge(before, now, "NSS", 1):
            self._at_least("tNHOLD", "SCK fell")
            self._mark("NSS rose")
            if len(bits) % 8:
                self._violate(f"NSS: it rose after {len(bits)} bits, in the middle of a byte")
            self._bits = None

    def _write(self, address: int, byte: int) -> None:
        was = self.mode
        self.registers[address] = byte
        if address != _OP_MODE:
            return
        self.modes.append((get_sim_time("sec"), self.mode))
        if self.mode == was:
            return
        self._switch_off()
        delay_ns = self.timing["tFS"] + self.timing["tTR"]
        if was == _SLEEP:
            delay_ns += self.timing["tOSC"]
        self._mark("the mode is ready", delay_ns)
        if self.mode in (_TRANSMIT, _RECEIVE):
            self._check_settings()
        if self.mode == _TRANSMIT:
            self._switch_on(delay_ns, self.carrier_hz, self.deviation_hz)

    def _check_settings(self) -> None:
        if self.registers[_DATA_MODUL] not in _CONTINUOUS_FSK:
            self._violate("RegDataModul: not continuous FSK with no shaping")
        if self.deviation_hz + self.bit_rate / 2 > 500e3:
            self._violate("RegFdev: deviation and half the bit rate exceed 500 kHz")
        if self.mode == _TRANSMIT and self.power_dbm < -2:
            self._violate("RegPaLevel: PA0 does not reach the antenna")
        if self.mode == _RECEIVE and self.bit_rate >= 2 * self.bandwidth_hz:
            self._violate("RegRxBw: below half the bit rate")


def _symbol_s(burst: Burst) -> float:
    """The mean length of the pulses that last one symbol. The burst's ends cut two pulses short."""
    pulses = [end - start for (start, _), (end, _) in itertools.pairwise(burst.changes[1:-1])]
    if not pulses:
        return math.inf
    shortest = sorted(pulses)[len(pulses) // 20]  # not the very shortest, which may be a stray one
    return 1e-9 * statistics.fmean(pulse for pulse in pulses if shortest / 1.5 <= pulse <= 1.5 * shortest)


def _number(bits: Sequence[int]) -> int:
    return int("".join(map(str, bits)), 2)
