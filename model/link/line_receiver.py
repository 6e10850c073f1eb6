"""Golden models of the Manchester decoder and the line receiver, exact to the clock."""

from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt
from numba import njit

from ..design import decoder as design
from ._small_decoder import SmallDecoderModel

__all__ = ["LineReceiverModel", "ManchesterDecoderModel", "Words"]

_DELAY = 3  # clocks from a sample on `rx` to its part in the vote
_HUNTING = -1  # in place of a count of half-bits, between words
_WORD_HALVES = 34
_DATA_SYNC = 0b000111
_COMMAND_SYNC = 0b111000


class _Sizes(NamedTuple):
    """An argument of the kernel, not its globals: Numba's cache would not notice a change in another file."""

    window: int
    doubt: int
    faint_lead: int
    clear_lead: int
    phase_bits: int
    step: int
    #: Half-bits from a word's end to the next sync's end, on a grid; 0 if there is none.
    between: int
    last_half: int
    #: Whether it has a squelch and follows the line's polarity.
    is_receiver: bool
    error_bits: int = design.ERROR_BITS
    search_shift: int = design.SEARCH_SHIFT
    steady_shift: int = design.STEADY_SHIFT
    word_shift: int = design.WORD_SHIFT
    fraction_bits: int = design.RATE_FRACTION_BITS
    rate_limit: int = 1 << (design.RATE_WHOLE_BITS + design.RATE_FRACTION_BITS - 1)
    words_to_lock: int = design.WORDS_TO_LOCK
    patience: int = design.PATIENCE
    faint_limit: int = design.FAINT_LIMIT
    inversion_words: int = design.INVERSION_WORDS
    message_words: int = design.MESSAGE_WORDS
    grid_words: int = design.GRID_WORDS


#: What the decoder remembers from one clock to the next, with its value after reset.
_RESET = {
    # Timing.
    "level": 1,
    "phase": 0,
    "rate": 0,
    "edges": 0,
    "searching": design.WORDS_TO_LOCK,
    "message_left": 0,
    # The word being read.
    "vote": -1,
    "first": 0,
    "history": 0b11110,
    "halves": _HUNTING,
    "bits": 0,
    "command": 0,
    "ended_at": -1,
    "violated": 0,
    "doubts": 0,
    "last_doubt": 0,
    "clear": 0,
    # The grid, the squelch and the polarity.
    "steady": 0,
    "against": 0,
    "until_due": 0,
    "shifted_at": -1,
    "noisy": 0,
    "suspects": 0,
    "inverted": 0,
}


class Words(NamedTuple):
    """The words that a decoder gives, with one element of each array for each word.

    Args:
        cycle: The clock on which `o_valid` is high, counted from reset.
        data, command, error: The ports `o_data`, `o_command` and `o_error` on that clock.
        inverted: The port `inverted` of `line_receiver`.
    """

    cycle: np.ndarray
    data: np.ndarray
    command: np.ndarray
    error: np.ndarray
    inverted: np.ndarray


_COLUMNS = len(Words._fields) + 2


class ManchesterDecoderModel:
    """The golden model of `manchester_decoder`. It starts from reset, and keeps its state between runs.

    Args:
        clocks_per_bit, wires, small: As for `ManchesterDecoder`.

    Raises:
        ParameterError: A value is out of range.
    """

    _latency = 1  # clocks from judging the last half-bit to `o_valid`

    def __init__(
        self, *, clocks_per_bit: int = design.SAMPLES_PER_BIT, wires: int = 1, small: bool = False
    ) -> None:
        self._reset(design.DecoderDesign(clocks_per_bit=clocks_per_bit, wires=wires, small=small))

    def _reset(self, size: design.DecoderDesign) -> None:
        between = 2 * size.frame - _WORD_HALVES if size.frame else 0
        last_half = _WORD_HALVES + 2 if size.wires == 2 else _WORD_HALVES
        votes = size.window, size.doubt, size.faint_lead, size.clear_lead
        self._sizes = _Sizes(*votes, size.phase_bits, size.step, between, last_half, size.squelch)
        self._wires = size.wires
        self._small = SmallDecoderModel(size.clocks_per_bit) if size.small else None
        self._recent = np.ones(size.window + _DELAY, np.uint8)
        self._state = np.array([tuple(_RESET.values())], [(name, np.int64) for name in _RESET])
        self._early = np.empty((0, _COLUMNS), np.int64)
        #: Clock cycles run since reset.
        self.cycle = 0

    def run(self, rx: npt.ArrayLike) -> Words:
        """Take one sample of the line on each clock, and give the words that come out on those clocks.

        With two wires, `rx` has a row for each clock: `rx_p`, then `rx_n`.
        """
        return self.run_in_detail(rx)[0]

    def run_in_detail(self, rx: npt.ArrayLike) -> tuple[Words, np.ndarray, np.ndarray]:
        """As `run` on `rx`. Also give, for each word, whether it came on a held grid and had even parity."""
        samples = np.asarray(rx, np.uint8)
        if self._wires == 2:
            positive, negative = samples.reshape(-1, 2).T
            # While the two wires are alike, the line keeps the last level on which they differed.
            driven_at = np.where(positive != negative, np.arange(1, len(positive) + 1), 0)
            samples = np.r_[self._recent[-1], positive][np.maximum.accumulate(driven_at)]
        found = self._find(samples)
        self.cycle += len(samples)
        found[:, 0] += self._latency
        rows = np.concatenate([self._early, found])
        due = np.searchsorted(rows[:, 0], self.cycle)
        self._early = rows[due:]
        cycle, data, *flags = rows[:due].T
        *flags, steady, even = (flag.astype(np.uint8) for flag in flags)
        return Words(cycle.copy(), data.astype(np.uint16), *flags), steady, even

    def _find(self, samples: np.ndarray) -> np.ndarray:
        """A row for each word: the fields of `Words`, whether it came on a held grid, and its even parity."""
        if self._small:
            words = self._small.find(samples)
            rows = [(self.cycle + end, data, *flags, 0, 0, even) for end, data, *flags, even in words]
            return np.array(rows, np.int64).reshape(-1, _COLUMNS)
        line = np.concatenate([self._recent, samples])
        self._recent = line[len(samples) :].copy()
        # A word has 34 half-bits, and the loop never strobes on two clocks running.
        found = np.empty((len(samples) // 68 + 1, _COLUMNS), np.int64)
        return found[: _decode(line, self.cycle, self._sizes, self._state, found)]


class LineReceiverModel(ManchesterDecoderModel):
    """The golden model of `line_receiver`, on a clock of exactly 16 times the bit rate.

    Args:
        frame: As for `LineReceiver`.

    Raises:
        ParameterError: A value is out of range.

    Example:
        >>> from heartwire.model.link.line_receiver import LineReceiverModel
        >>> from heartwire.model.link.manchester import half_bits
        >>> line = half_bits([0x1234, 0xBEEF, 0]).repeat(8)
        >>> [hex(word) for word in LineReceiverModel().run(line).data]
        ['0x1234', '0xbeef']
    """

    _latency = 2

    def __init__(self, *, frame: int | None = None) -> None:
        self._reset(design.DecoderDesign(frame=frame, squelch=True))


@njit(cache=True, nogil=True)
def _decode(line: np.ndarray, start: int, sizes: _Sizes, state: np.ndarray, found: np.ndarray) -> int:
    """Run the clocks from `start` on. `line` begins with the samples that are still in the pipeline."""
    s = state[0]
    half_turn = 1 << (sizes.phase_bits - 1)
    count = 0
    ones = np.int64(line[: sizes.window].sum())
    level = s.level
    phase = s.phase
    vote = s.vote
    rate = s.rate
    for n in range(len(line) - sizes.window - _DELAY):
        ones += np.int64(line[n + sizes.window]) - np.int64(line[n])
        cycle = start + n
        advance = sizes.step + (rate >> sizes.fraction_bits)
        edge = (2 * ones > sizes.window) != level
        ended = cycle == s.ended_at
        if edge or ended:
            if ended:
                s.until_due = sizes.between
                s.shifted_at = -1
            if edge:
                level = 1 - level
                phase, rate = _follow_edge(s, sizes, phase, rate, cycle)
            if ended:
                _settle_word(s, sizes)
        phase += advance
        # The half-bit whose middle was the clock before.
        if vote >= 0:
            if _read_half(s, sizes, vote, cycle):
                _put_out(s, sizes, cycle, found[count])
                count += 1
            vote = -1
        if phase >= half_turn:
            phase = phase - 2 * half_turn
            vote = ones
    s.level = level
    s.phase = phase
    s.vote = vote
    s.rate = rate
    return count


@njit(cache=True)
def _follow_edge(s: Any, sizes: _Sizes, phase: int, rate: int, cycle: int) -> tuple[int, int]:
    """Each edge of the majority pulls the phase towards 0, and trims the rate."""
    after_long_run = s.history % 8 == 0 or s.history % 8 == 7
    after_rest = not sizes.between and (s.history % 32 == 0 or s.history % 32 == 31)
    around_sync = after_long_run or s.halves == _HUNTING
    quarter_turn = 1 << (sizes.phase_bits - 2)
    far = around_sync and not s.steady and not -quarter_turn <= phase < quarter_turn
    searching = s.searching and not s.steady
    in_message = s.message_left > 0
    error = phase >> (sizes.phase_bits - sizes.error_bits)

    if searching:
        trim = 0 if after_long_run else error << sizes.search_shift
    else:
        trim = error >> sizes.steady_shift if s.steady else error
        if around_sync:
            trim = 0
    if -sizes.rate_limit <= rate - trim < sizes.rate_limit:
        rate -= trim
    if searching or after_rest:
        phase = 0
    elif after_long_run and in_message:
        phase = phase // 2 - phase // 4
    elif far or (around_sync and in_message):
        phase //= 2
    else:
        phase -= phase >> (sizes.word_shift + s.steady - in_message)

    if far and s.shifted_at < 0:
        s.shifted_at = cycle
    s.edges += 1
    # A word that has just ended is in time.
    if s.edges > sizes.patience and (cycle != s.ended_at or s.violated):
        s.searching = sizes.words_to_lock
        s.noisy = sizes.is_receiver and not s.steady
    if s.edges == 2 * sizes.patience:
        s.edges = rate = 0
    if after_rest:
        # A word that ends on this clock is no part of the new message.
        s.message_left = sizes.message_words + (cycle == s.ended_at and not s.violated)
    return phase, rate


@njit(cache=True)
def _settle_word(s: Any, sizes: _Sizes) -> None:
    """On the clock after a word, what it has shown takes effect."""
    if not s.violated:
        s.edges = 0
        s.searching = max(s.searching - 1, 0)
        s.message_left = max(s.message_left - 1, 0)
    if s.clear:
        s.noisy = 0
    if s.steady:
        s.against = s.against + 1 if s.violated else 0
        if s.against == sizes.grid_words:
            s.steady = s.against = 0


@njit(cache=True)
def _read_half(s: Any, sizes: _Sizes, vote: int, cycle: int) -> bool:
    """Take a half-bit of which `vote` samples were high, and say whether it ends a word."""
    first = s.first
    s.first = vote
    s.history = (2 * s.history + (2 * vote > sizes.window)) % 64
    due = s.until_due == 1
    s.until_due = max(s.until_due - 1, 0)
    wrong_halves = _count_ones(s.history ^ (_COMMAND_SYNC if s.inverted else _DATA_SYNC))
    starts = due if s.steady else s.history in (_DATA_SYNC, _COMMAND_SYNC)
    if starts:
        s.halves = 0
        s.bits = 0
        s.doubts = 0
        s.last_doubt = 0
        s.clear = 1
        s.violated = s.steady and wrong_halves > 1
        s.command = not s.steady and wrong_halves > 0
    if due and not s.steady:
        s.against = s.against + 1 if wrong_halves == 0 and not 0 <= s.shifted_at < cycle else 0
        if s.against == sizes.grid_words:
            s.steady = 1
            s.against = 0
            s.noisy = 0
    if starts or s.halves == _HUNTING:
        return False
    s.halves += 1
    if s.halves % 2:
        return False
    if s.halves > _WORD_HALVES:
        s.violated |= (2 * first > sizes.window) != (2 * vote > sizes.window)
    else:
        _read_bit(s, sizes, first, vote)
    if s.halves != sizes.last_half:
        return False
    s.halves = _HUNTING
    s.ended_at = cycle + 1
    return True


@njit(cache=True)
def _read_bit(s: Any, sizes: _Sizes, first: int, second: int) -> None:
    s.bits = 2 * s.bits + ((first > second) ^ s.inverted)
    s.clear &= abs(first - second) >= sizes.clear_lead
    alike = max(first, second) <= sizes.doubt or min(first, second) >= sizes.window - sizes.doubt
    faint = not alike and abs(first - second) <= sizes.faint_lead
    if s.steady:
        doubtful = alike or faint
        s.doubts += doubtful
        s.violated |= s.doubts >= sizes.faint_limit or (doubtful and s.last_doubt > 0)
        s.last_doubt = doubtful
    else:
        s.doubts += faint
        s.violated |= alike
        if s.doubts == sizes.faint_limit:
            s.halves = _HUNTING


@njit(cache=True)
def _put_out(s: Any, sizes: _Sizes, cycle: int, row: np.ndarray) -> None:
    even = 1 - _count_ones(s.bits) % 2
    if sizes.is_receiver and not s.violated:
        s.suspects = s.suspects + 1 if even and not s.steady else 0
        if s.suspects == sizes.inversion_words:
            s.suspects = 0
            s.inverted = 1 - s.inverted
    error = s.violated or even or (s.noisy and not s.clear)
    row[0] = cycle
    row[1] = s.bits >> 1
    row[2] = s.command
    row[3] = error > 0
    row[4] = s.inverted
    row[5] = s.steady
    row[6] = even


@njit(cache=True)
def _count_ones(value: int) -> int:
    count = 0
    while value:
        count = count + 1
        value = value & (value - 1)
    return count
