"""Pin-level models of I2S microphones: the INMP441, the ICS-43434 and the SPH0645."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, ClassVar

import cocotb
from cocotb.simtime import get_sim_time
from cocotb.triggers import ReadOnly, Timer

from ._timing import Chip, level_of

__all__ = ["Ics43434", "Inmp441", "Sph0645"]

#: A microphone's signed 24-bit words: one for each frame, a function of time in seconds, or None if absent.
Sound = Iterable[int] | Callable[[float], float] | None

_SLOT_BITS = 32
_WORD_BITS = 24


class _Microphones(Chip):
    """One or two microphones on one wire, which a resistor pulls low whenever neither drives it.

    They wake `tWAKE` after SCK starts, at the next fall of WS, and then take their first words; after
    their last they send zeros. SD changes as late as it may.
    """

    #: The level to which SCK goes when SD changes.
    _CHANGES_ON: ClassVar[int] = 0
    #: The low bits of a word that the part always sends as 0.
    _UNUSED_BITS: ClassVar[int] = 0

    def __init__(
        self,
        *,
        sck: Any,
        ws: Any,
        sd: Any,
        left: Sound = None,
        right: Sound = None,
        timing: Mapping[str, float] | None = None,
        strict: bool = True,
    ) -> None:
        super().__init__({"SCK": sck, "WS": ws}, timing, strict)
        #: The left and the right word of each frame since SCK started, 0 where nothing was sent.
        self.frames: list[list[int]] = [[0, 0]]
        self._sd = sd
        self._sources = [_words(left), _words(right)]
        self._bits: Iterator[int] = iter(())
        #: WS at the last rise of SCK.
        self._selected: int | None = None
        #: The rises of SCK since WS changed; NaN, which passes every check, until it has.
        self._count = math.nan
        sd.value = 0

    async def _watch(self) -> None:
        """SCK makes millions of edges a second, so this loop does as little as it can for each."""
        sck = self._inputs["SCK"]
        timing = self.timing
        delay = Timer(max(timing["tSD"], 0.001), "ns", round_mode="ceil")
        change = sck.value_change
        await ReadOnly()
        while level_of(sck) != 0 or level_of(self._inputs["WS"]) is None:  # the design may be in reset
            await Timer(10, "ns")
            await ReadOnly()
        self._ws = level_of(self._inputs["WS"])
        cocotb.start_soon(self._watch_ws())
        driven = 0
        while True:
            await change
            level = level_of(sck)
            if level is None:
                self._violate("SCK: X or Z where a level is needed")
            elif level:
                self._clock_rises()
            else:
                self._at_least("tSCH", "SCK rose")
                self._mark("SCK fell")
            if level == self._CHANGES_ON:
                bit = next(self._bits, 0)
                if bit != driven:
                    await delay
                    self._sd.value = bit
                    driven = bit

    async def _watch_ws(self) -> None:
        while True:
            await self._inputs["WS"].value_change
            await ReadOnly()
            self._ws = self._known({"WS": level_of(self._inputs["WS"])}, "WS")
            self._at_least("tWSH", "SCK rose")
            self._mark("WS changed")

    def _clock_rises(self) -> None:
        self._at_least("tSCL", "SCK fell")
        if not self.timing["tSCP"] <= self._since("SCK rose") <= self.timing["tSCPmax"]:
            self._at_least("tSCP", "SCK rose")
            self._at_most("tSCPmax", "SCK rose")
        self._mark("SCK rose")
        self._count += 1
        if self._selected is None:
            self._mark("SCK started")
        elif self._ws != self._selected:
            self._start_slot()
        elif self._count == _SLOT_BITS:
            self._violate(f"WS: a slot has more than {_SLOT_BITS} periods of SCK")
        self._selected = self._ws

    def _start_slot(self) -> None:
        self._at_least("tWSS", "WS changed")
        if self._count < _SLOT_BITS:
            self._violate(f"WS: a slot has {self._count:.0f} periods of SCK, not {_SLOT_BITS}")
        self._count = 0
        if not self._ws:
            awake = self._since("SCK started") >= self.timing["tWAKE"]
            used = -1 << self._UNUSED_BITS
            self.frames.append([next(words, 0) & used if awake else 0 for words in self._sources])
        word = self.frames[-1][bool(self._ws)]
        self._bits = iter([word >> n & 1 for n in reversed(range(_WORD_BITS))])


def _words(sound: Sound) -> Iterator[int]:
    if sound is None:
        return iter(())
    values = (sound(get_sim_time("sec")) for _ in itertools.count()) if callable(sound) else sound
    limit = 1 << _WORD_BITS - 1
    return (int(min(max(value, -limit), limit - 1)) for value in values)


class Inmp441(_Microphones):
    """One or two INMP441 microphones on an I2S wire. They change SD after SCK falls.

    Args:
        sck, ws, sd: The simulator's handles of the bit clock, the word select and the data wire.
        left, right: Each microphone's signed 24-bit words: one for each frame from waking on, or a function
            of time in seconds. None is a microphone that is not fitted.
        timing, strict: As for `Ad7865Bus`.

    Attributes:
        frames: The words that have been sent.
    """

    NAME = "INMP441"
    TIMING: ClassVar[Mapping[str, float]] = {
        "tSCP": 312,
        "tSCPmax": 2_000,
        "tSCH": 50,
        "tSCL": 50,
        "tWSS": 0,
        "tWSH": 20,
        "tSD": 75,
        "tWAKE": 87_400_000,  # 2**18 periods of 3 MHz
    }


class Ics43434(_Microphones):
    """One or two ICS-43434 microphones on an I2S wire, in their high-performance mode.

    Args:
        sck, ws, sd, left, right, timing, strict: As for `Inmp441`.
    """

    NAME = "ICS-43434"
    TIMING: ClassVar[Mapping[str, float]] = {
        **Inmp441.TIMING,
        "tSCP": 303,
        "tSCPmax": 679,
        "tWAKE": 20_000_000,
    }


class Sph0645(_Microphones):
    """One or two SPH0645 microphones on an I2S wire. They send 18 bits, and change SD after SCK rises.

    Args:
        sck, ws, sd, left, right, timing, strict: As for `Inmp441`.
    """

    NAME = "SPH0645"
    TIMING: ClassVar[Mapping[str, float]] = {
        "tSCP": 244,
        "tSCPmax": 489,
        "tSCH": 85,
        "tSCL": 85,
        "tWSS": 85,
        "tWSH": 85,
        "tSD": 66,
        "tWAKE": 50_000_000,
    }
    _CHANGES_ON = 1
    _UNUSED_BITS = 6
