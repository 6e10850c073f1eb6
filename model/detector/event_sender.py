"""An event as a radio message, and the golden models of its sender and its receiver.

A message is a preamble of data words, then a command word and two data words. Read as one 48-bit
number, from the most significant bit down, these three hold:

    1   1 for a T, 0 for an R
    3   a count of messages
    12  the interval
    24  the time
    8   a check: the exclusive or of all six bytes is CHECK, which is also the format's version
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from ...support.parameters import check_int
from ..link.line_receiver import LineReceiverModel
from ..link.manchester import BITS_PER_WORD, half_bits
from ..link.ticks import Ticks
from ..transport.transport import SerialBytes, TransportModel, TransportSettings
from .beat_combiner import Events

__all__ = ["EventReceiverModel", "Message", "event_words", "read_message", "sender_pins"]

WORDS = 3
COUNT_BITS = 3
CHECK = 0xA1
PREAMBLE_WORD = 0x0000
#: 1.75 ms at 80 kbit/s, for the transmitter to start and the receiver's slicer to settle.
PREAMBLE = 7


class Message(NamedTuple):
    """One event, as it crosses the radio.

    Args:
        time, interval, t_wave: As in `Events`.
        number: The count of messages before it, modulo 8.
    """

    time: int
    interval: int
    t_wave: bool
    number: int


def check_sender(clocks_per_bit: int, preamble: int) -> None:
    check_int("clocks_per_bit", clocks_per_bit, 2, 1 << 20)
    check_int("preamble", preamble, 1, 60)


def event_words(events: Events, sent_before: int = 0) -> np.ndarray:
    """Encode events as the words of their radio messages.

    Args:
        events: The events.
        sent_before: The number of messages that went before them.

    Returns:
        Three 16-bit words for each event, as [events, 3].
    """
    count = (sent_before + np.arange(len(events.time))) % 2**COUNT_BITS
    head = np.asarray(events.t_wave, np.int64) << 15 | count << 12 | events.interval
    words = np.column_stack([head, events.time >> 8, events.time % 256 << 8])
    folded = np.bitwise_xor.reduce(words, axis=1)
    words[:, 2] |= (folded >> 8) ^ (folded % 256) ^ CHECK
    return words.astype(np.uint16)


def read_message(record: bytes) -> Message | None:
    """Decode one record from `qrs_receiver`.

    Args:
        record: The message's six bytes, low byte first.

    Returns:
        The message, or None if its check byte is wrong.
    """
    if np.bitwise_xor.reduce(list(record)) != CHECK:
        return None
    bits = int.from_bytes(record, "little")
    return Message(
        time=bits >> 8 & 0xFFFFFF, interval=bits >> 32 & 0xFFF, t_wave=bool(bits >> 47), number=bits >> 44 & 7
    )


def sender_pins(
    words: np.ndarray,
    offered: npt.ArrayLike,
    cycles: int,
    *,
    clocks_per_bit: int = 2,
    preamble: int = PREAMBLE,
) -> dict[str, np.ndarray]:
    """The golden model of `event_sender`.

    Args:
        words: Each event's three words, from `event_words`.
        offered: For each event, the clock from which it is valid.
        cycles: The number of clocks to run from reset.
        clocks_per_bit, preamble: As for `EventSender`.

    Returns:
        Each output on each clock, by port name.

    Raises:
        ParameterError: A value is out of range.
    """
    check_sender(clocks_per_bit, preamble)
    word_clocks = BITS_PER_WORD * clocks_per_bit
    lengths = np.tile([(clocks_per_bit + 1) // 2, clocks_per_bit // 2], BITS_PER_WORD * (preamble + WORDS))
    command = np.arange(preamble + WORDS) == preamble
    pins = {name: np.zeros(cycles, np.uint8) for name in ("i_ready", "radio_on", "tx")}
    free = 0
    for row, cycle in zip(words, np.asarray(offered).tolist(), strict=True):
        on = max(cycle, free) + 1
        first = on + (-on - 1) % clocks_per_bit
        last = first + (preamble + WORDS - 1) * word_clocks
        free = last + word_clocks + 2
        pins["i_ready"][last : last + 1] = 1
        pins["radio_on"][on:free] = pins["tx"][on:free] = 1
        levels = np.repeat(half_bits(np.r_[[PREAMBLE_WORD] * preamble, row], command), lengths)
        shown = pins["tx"][first + 2 :][: len(levels)]
        shown[:] = levels[: len(shown)]
    return pins


class EventReceiverModel:
    """The golden model of `qrs_receiver`. It starts from reset, and keeps its state between runs.

    Args:
        settings: The parameters of its `packet_transport`.
        clocks_per_tick: The clocks for each sample of the line. There are 16 such samples, or ticks, in a
            bit.
    """

    def __init__(self, settings: TransportSettings, *, clocks_per_tick: int | Fraction = 1) -> None:
        self._ticks = Ticks(clocks_per_tick)
        self._line = LineReceiverModel()
        self._transport = TransportModel(settings)
        self._gathered: list[int] = []

    def run(self, rx: np.ndarray) -> SerialBytes:
        """Take the level of `rx` on each tick, and give the bytes that begin on the UART meanwhile."""
        words = self._line.run(rx)
        words = words._replace(cycle=self._ticks.after(words.cycle))
        cycles = []
        records = b""
        for cycle, data, command, error in zip(*(column.tolist() for column in words[:4]), strict=True):
            if error:
                self._gathered = []
            elif command:
                self._gathered = [data]
            elif self._gathered:
                self._gathered.append(data)
            if len(self._gathered) == WORDS:
                cycles.append(cycle)
                records += np.array(self._gathered[::-1], "<u2").tobytes()
                self._gathered = []
        clocks, ticks = self._ticks.advance(len(rx))
        flagged = words.cycle[words.error != 0]
        return self._transport.run(clocks, cycles, records, tick_cycles=ticks, flagged_cycles=flagged)
