"""Correcting the heart-sound sensor's checked words, a block at a time.

See docs/reference/checked-words.md.
"""

import functools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numba import njit

from ...model.link import checked_words as code
from ...model.systems.pcg import TAGS
from .._timeline import LINK, Causes, Run

#: A block is accepted if changing this many of its bits, or fewer, satisfies every check and parity bit.
MOST_ERRORS = 3
_WORDS = code.BLOCK_WORDS
#: The words' numbers repeat after this many, in both the count and the place within a block.
_CYCLE = _WORDS * code.COUNT_PERIOD
_SAMPLE_BITS = 12
_PARITY_WRONG = 1 << 16
#: A recording starts with its first whole block, unless more words than this come before that.
_START = 3 * _WORDS
#: A receiver may miss this many of a sensor's first words.
_ACQUISITION = 4


class _Tables(NamedTuple):
    #: The remainder of each value of a word's covered bits, for each word of a block.
    remainders: np.ndarray
    #: The count and channel bits of each word number.
    known: np.ndarray
    #: The syndrome of an error at each place: the samples' bits, word by word, and then the check bits.
    single: np.ndarray
    #: The syndromes of errors at up to two places, sorted, and those places, with -1 for none.
    syndromes: np.ndarray
    places: np.ndarray


@functools.cache
def _tables() -> _Tables:
    bits = np.arange(2**code.COVERED_BITS)[:, None] >> np.arange(code.COVERED_BITS) & 1
    remainders = np.array([np.bitwise_xor.reduce(bits * row, axis=1) for row in code.REMAINDERS])
    single = np.r_[code.REMAINDERS[:, :_SAMPLE_BITS].ravel(), 1 << np.arange(code.CHECK_BITS)]
    places = np.r_[[(-1, -1)], np.transpose(np.triu_indices(len(single) + 1, 1)) - 1]
    syndromes = np.bitwise_xor.reduce(np.r_[single, 0][places], axis=1)
    order = np.argsort(syndromes)
    known = code.known_bits(np.arange(_CYCLE)).astype(np.int64)
    return _Tables(remainders, known, single, syndromes[order], places[order])


class BlockDecoder:
    """Turns runs of checked records into runs of published words. Only verified blocks come out.

    The timeline places words by their arrival. Each block's count then corrects that place.
    With `from_reset`, word 0 is known to be the sensor's first.
    """

    def __init__(self, *, from_reset: bool) -> None:
        self._words = np.zeros(0, np.int64)
        self._start = 0
        # A word's place is the timeline's plus `_shift`, and its number is its place plus `_origin`.
        self._shift = 0
        self._origin = 0
        self._found = from_reset
        self._end = 0
        self._causes: Causes = ()
        #: Bits of samples that have been corrected.
        self.corrected = 0

    @property
    def waiting(self) -> int:
        """The words from the end of the last verified block to the last that has arrived."""
        return max(self._start + len(self._words) + self._shift - self._end, 0)

    def add(self, runs: Iterable[Run]) -> Iterator[Run]:
        for run in runs:
            records = np.frombuffer(run.payload, np.uint8).reshape(-1, 3) @ 256 ** np.arange(3)
            if run.start != self._start + len(self._words):
                self._words = records[:0]
                self._start = run.start
                self._causes = run.causes or self._causes
            self._words = np.concatenate([self._words, records])
            yield from self._decode()

    def _decode(self) -> Iterator[Run]:
        while len(self._words) >= 2 * _WORDS:
            number = (self._start + self._shift + self._origin) % _CYCLE if self._found else -1
            codes = np.empty(len(self._words), np.uint16)
            skipped, number, count, corrected = _verify(self._words, number, _tables(), codes)
            self._start = self._start + skipped
            self.corrected = self.corrected + corrected
            if count:
                self._place(number)
                words = codes[:count] | np.resize(TAGS, count).astype(np.uint16) << _SAMPLE_BITS
                yield Run(
                    self._start + self._shift, words.astype("<u2").tobytes(), self._causes or [(1, LINK)]
                )
                self._end = self._start + self._shift + count
                self._causes = ()
            self._words = self._words[skipped + count :]
            self._start = self._start + count

    def _place(self, number: int) -> None:
        """The next word has this number: move it to the nearest place that agrees."""
        place = self._start + self._shift
        moved = place + (number - place - self._origin + _CYCLE // 2) % _CYCLE - _CYCLE // 2
        if not self._found or moved < self._end:
            # This is the first block, or the sensor has been reset. Any even place will do.
            moved = max(place + place % 2, self._end + 2)
            if not self._found and place < _START:
                # A capture that began with the sensor keeps its first blocks' time, even if they failed.
                moved = number if 0 <= number - place < _ACQUISITION else 0
        self._shift = moved - self._start
        self._origin = (number - moved) % _CYCLE
        self._found = True


@njit(cache=True, nogil=True)
def _verify(words: np.ndarray, number: int, tables: _Tables, codes: np.ndarray) -> tuple[int, int, int, int]:
    """Find the next stretch of good blocks, where word 0 is thought to have this `number` (-1 if unknown).

    Gives the words passed over, the stretch's first number, its length and the bits corrected in it.
    """
    for at in range(len(words) - 2 * _WORDS + 1):
        first = (number + at) % _CYCLE if number >= 0 else -1
        if first % _WORDS or first < 0 or _correct(words[at:], first, tables, MOST_ERRORS, codes) < 0:
            # Many places are tried for another numbering, so only a block with no error is believed.
            first = _number_of(words[at:], tables)
            if first < 0 or _correct(words[at:], first, tables, 0, codes) < 0:
                continue
            # Now that the numbering is known, the blocks just before may have errors corrected after all.
            while at >= _WORDS:
                earlier = (first - _WORDS) % _CYCLE
                if _correct(words[at - _WORDS :], earlier, tables, MOST_ERRORS, codes) < 0:
                    break
                at = at - _WORDS
                first = earlier
        count = 0
        corrected = 0
        while at + count + 2 * _WORDS <= len(words):
            changed = _correct(
                words[at + count :], (first + count) % _CYCLE, tables, MOST_ERRORS, codes[count:]
            )
            if changed < 0:
                break
            count = count + _WORDS
            corrected = corrected + changed
        return at, first, count, corrected
    return len(words) - 2 * _WORDS + 1, -1, 0, 0


@njit(cache=True)
def _number_of(words: np.ndarray, tables: _Tables) -> int:
    """The block's first number, if its count and channel bits are exactly those of some block; else -1."""
    for first in range(0, _CYCLE, _WORDS):
        word = 0
        while word < _WORDS and words[word] & 0x3000 == tables.known[first + word]:
            word += 1
        if word == _WORDS:
            return first
    return -1


@njit(cache=True)
def _correct(words: np.ndarray, first: int, tables: _Tables, most: int, codes: np.ndarray) -> int:
    """Put the block's samples into `codes` and give the bits changed; or -1 if it has over `most` errors."""
    syndrome = 0
    odd_words = 0  # has a bit for each word whose parity is still wrong
    for word in range(_WORDS):
        known = tables.known[first + word]
        codes[word] = words[word] & 0xFFF
        # The count and the channel are known, so errors in them are simply put right.
        wrong = (words[word] ^ known) >> _SAMPLE_BITS
        odd_words |= ((words[word] >= _PARITY_WRONG) ^ wrong ^ wrong >> 1) % 2 << word
        syndrome ^= tables.remainders[word, known | codes[word]]
        syndrome ^= (words[_WORDS + word] >> 14 & 3) << 2 * (_WORDS - 1 - word)
    # Up to two errors are in the table. For three, each place is tried as the third.
    for third in range(-1, len(tables.single) if most > 2 else 0):
        rest = syndrome if third < 0 else syndrome ^ tables.single[third]
        row = min(np.searchsorted(tables.syndromes, rest), len(tables.syndromes) - 1)
        if tables.syndromes[row] != rest:
            continue
        errors = 0
        changed = 0
        for place in (third, tables.places[row, 0], tables.places[row, 1]):
            errors += place >= 0
            if 0 <= place < _WORDS * _SAMPLE_BITS:
                codes[place // _SAMPLE_BITS] ^= 1 << place % _SAMPLE_BITS
                odd_words = odd_words ^ 1 << place // _SAMPLE_BITS
                changed = changed + 1
        # A parity that is still wrong needs an error in the parity bit, or in the last block's check bits.
        for word in range(_WORDS):
            errors += odd_words >> word & 1
        return changed if errors <= most else -1
    return -1
