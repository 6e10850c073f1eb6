"""Pin-level models of the two halves of the HI-15530, a MIL-STD-1553 encoder and decoder.

An input takes a simulator handle, or 0 or 1 if it is tied. An output that is left out is not connected.
"""

from collections import deque
from collections.abc import Mapping
from typing import Any, ClassVar

from ._timing import Chip, Levels, Output, edge

__all__ = ["Hi15530Decoder", "Hi15530Encoder"]

#: The half bits of a sync, by the level of SYNC SELECT or COMMAND/DATA SYNC.
_SYNCS = ([0, 0, 0, 1, 1, 1], [1, 1, 1, 0, 0, 0])
_SYNC_HALVES = 6
_WORD_HALVES = 40
#: The periods of the encoder's shift clock that carry the data.
_DATA_PERIODS = range(3, 19)
#: The period that carries the parity, which is a word's last.
_PARITY_PERIOD = 19
#: The half bits from which the decoder knows a word: its sync and two bits.
_OPENING_HALVES = 10
#: The periods of the decoder's clock in a half bit.
_CLOCKS_PER_HALF = 6


class Hi15530Encoder(Chip):
    """Sends a word in 20 periods of ENCODER SHIFT CLK, which is SEND CLK IN divided by two.

    ENCODER ENABLE at a falling shift edge starts a word, and SYNC SELECT is read at the next rising one.
    SEND DATA is high in periods 3 to 18, whose rising edges read SERIAL DATA IN and start its bit on the
    line. BIPOLAR ZERO OUT equals the line; both outputs are high when idle or inhibited. MASTER RESET
    abandons the word at the next rising SEND CLK IN, and holds the shift clock low.

    Args:
        send_clk, serial_data_in, encoder_enable, sync_select, master_reset, output_inhibit_n: The chip's
            inputs: each a simulator's handle, or 0 or 1 if it is tied.
        shift_clk, send_data, bipolar_zero_out, bipolar_one_out: Handles for its outputs. One that is left out
            is not connected.
        timing, strict: As for `Ad7865Bus`.
    """

    NAME = "HI-15530 encoder"
    TIMING: ClassVar = {"tSEND": 400, "tsu": 75, "th": 75, "tMR": 150, "tpd": 125}

    def __init__(
        self,
        *,
        send_clk: Any,
        serial_data_in: Any,
        encoder_enable: Any = 1,
        sync_select: Any = 0,
        master_reset: Any = 0,
        output_inhibit_n: Any = 1,
        shift_clk: Any = None,
        send_data: Any = None,
        bipolar_zero_out: Any = None,
        bipolar_one_out: Any = None,
        timing: Mapping[str, float] | None = None,
        strict: bool = True,
    ) -> None:
        inputs = {
            "SEND CLK": send_clk,
            "DATA": serial_data_in,
            "ENABLE": encoder_enable,
            "SYNC SELECT": sync_select,
            "RESET": master_reset,
            "INHIBIT": output_inhibit_n,
        }
        super().__init__(inputs, timing, strict)
        #: Every half bit sent so far.
        self.half_bits: list[int] = []
        self._shift_clk = Output(shift_clk, 0)
        self._send_data = Output(send_data, 0)
        self._zero_out = Output(bipolar_zero_out, 1)
        self._one_out = Output(bipolar_one_out, 1)
        self._clear()

    def _clear(self) -> None:
        self._shift = 0
        self._parity = 1
        self._reset_seen = False
        self._period: int | None = None
        self._level: int | None = None
        self._waiting: deque[int] = deque()

    def _react(self, before: Levels, now: Levels) -> None:
        if edge(before, now, "SEND CLK", 1):
            self._at_least("tSEND", "SEND CLK rose")
            self._mark("SEND CLK rose")
            if self._reset_seen or before["RESET"]:
                self._clear()
            else:
                self._step(before)
        for pin in ("DATA", "ENABLE", "SYNC SELECT"):
            if before[pin] != now[pin]:
                self._at_least("th", f"{pin} was read")
                self._mark(f"{pin} changed")
        if edge(before, now, "RESET", 1):
            self._mark("RESET rose")
            self._reset_seen = True
        elif edge(before, now, "RESET", 0):
            self._at_least("tMR", "RESET rose")

        delay = self.timing["tpd"]
        level = self._level if now["INHIBIT"] else None
        self._shift_clk.drive(self._shift, delay)
        self._send_data.drive(int(self._period in _DATA_PERIODS), delay)
        self._zero_out.drive(int(level != 0), delay)
        self._one_out.drive(int(level != 1), delay)

    def _step(self, levels: Levels) -> None:
        self._shift ^= 1
        if not self._shift:
            if self._period is None or self._period == _PARITY_PERIOD:
                self._period = 0 if self._read(levels, "ENABLE") else None
            else:
                self._period += 1
        elif self._period == 0:
            self._waiting += _SYNCS[self._read(levels, "SYNC SELECT")]
            self._parity = 1
        elif self._period in (*_DATA_PERIODS, _PARITY_PERIOD):
            bit = self._parity if self._period == _PARITY_PERIOD else self._read(levels, "DATA")
            self._waiting += [bit, 1 - bit]
            self._parity ^= bit
        self._level = self._waiting.popleft() if self._waiting else None
        if self._level is not None:
            self.half_bits.append(self._level)

    def _read(self, levels: Levels, pin: str) -> int:
        """An input must be steady from `tsu` before SEND CLK IN's edge to `th` after the shift clock's."""
        self._at_least("tsu", f"{pin} changed")
        self._mark(f"{pin} was read", self.timing["tpd"])
        return self._known(levels, pin)


class Hi15530Decoder(Chip):
    """Decodes UNIPOLAR DATA IN with a clock of twelve times the bit rate.

    TAKE DATA rises after a sync and two valid bits, and stays high for 16 periods of DECODER SHIFT CLK;
    SERIAL DATA OUT changes as that falls. Then VALID WORD rises, if the parity was odd and every bit had
    its transition, and stays high until the next word. DECODER RESET abandons a word.

    Args:
        decoder_clk, unipolar_data_in, decoder_reset: The chip's inputs: each a simulator's handle, or 0 or 1
            if it is tied.
        shift_clk, take_data, serial_data_out, command_sync, valid_word: Handles for its outputs. One that is
            left out is not connected.
        timing, strict: As for `Ad7865Bus`.
    """

    NAME = "HI-15530 decoder"
    TIMING: ClassVar = {"tDC": 66.6, "tPULSE": 10, "tpd": 40}

    def __init__(
        self,
        *,
        decoder_clk: Any,
        unipolar_data_in: Any,
        decoder_reset: Any = 0,
        shift_clk: Any = None,
        take_data: Any = None,
        serial_data_out: Any = None,
        command_sync: Any = None,
        valid_word: Any = None,
        timing: Mapping[str, float] | None = None,
        strict: bool = True,
    ) -> None:
        super().__init__(
            {"CLK": decoder_clk, "DATA": unipolar_data_in, "RESET": decoder_reset}, timing, strict
        )
        #: `(data, command, valid)` for every word so far.
        self.words: list[tuple[int, bool, bool]] = []
        self._shift_clk = Output(shift_clk, 0)
        self._take_data = Output(take_data, 0)
        self._data_out = Output(serial_data_out, 0)
        self._command_sync = Output(command_sync, 0)
        self._valid_word = Output(valid_word, 0)
        self._clock_ns = 0.0
        self._phase = 0
        self._sampled = 1
        self._shift = 0
        self._recent: deque[int] = deque(maxlen=_OPENING_HALVES)
        self._word: list[int] = []  # half bits from the sync on; empty while waiting for one

    def _react(self, before: Levels, now: Levels) -> None:
        if edge(before, now, "CLK", 1):
            self._at_least("tDC", "CLK rose")
            self._clock_ns = self._since("CLK rose")
            self._mark("CLK rose")
            level = self._known(before, "DATA") if self._recent else before["DATA"]
            if level is not None:
                # Every transition restarts the division by six, and a half bit is read near its middle.
                self._phase = (self._phase + 1) % _CLOCKS_PER_HALF if level == self._sampled else 0
                self._sampled = level
                if self._phase == 2:
                    self._take_half_bit(level, reset=bool(before["RESET"]))
        if edge(before, now, "DATA", 0) or edge(before, now, "DATA", 1):
            self._at_least("tPULSE", "DATA changed", self._clock_ns)
            self._mark("DATA changed")

    def _take_half_bit(self, level: int, *, reset: bool) -> None:
        delay = self.timing["tpd"]
        self._recent.append(level)
        self._shift ^= 1
        recent = list(self._recent)
        if reset and self._shift:
            self._word = []
        elif self._word:
            self._word.append(level)
        elif _opens_a_word(recent):
            self._word = recent
            self._shift = 0
            self._command_sync.drive(recent[0], delay)
            self._valid_word.drive(0, delay)
        if len(self._word) == _WORD_HALVES + 2:  # the last bit is shifted out one bit time late
            halves = self._word[_SYNC_HALVES:_WORD_HALVES]
            bits = halves[::2]
            valid = _is_manchester(halves) and sum(bits) % 2 == 1
            self.words.append((int("".join(map(str, bits[:16])), 2), bool(self._word[0]), valid))
            self._valid_word.drive(int(valid), delay)
            self._word = []
        elif self._word and not self._shift:
            self._data_out.drive(self._word[-4], delay)
        self._take_data.drive(int(bool(self._word)), delay)
        self._shift_clk.drive(self._shift, delay)


def _opens_a_word(halves: list[int]) -> bool:
    return (
        len(halves) == _OPENING_HALVES
        and halves[:_SYNC_HALVES] in _SYNCS
        and _is_manchester(halves[_SYNC_HALVES:])
    )


def _is_manchester(halves: list[int]) -> bool:
    return all(first != second for first, second in zip(halves[::2], halves[1::2], strict=True))
