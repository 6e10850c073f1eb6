"""The golden model of `manchester_decoder` with `small=1`: runs of one level become half-bits, then words."""

import numpy as np

_SYNC_HALVES = 6
#: The half-bits of the data and the parity.
_BODY_HALVES = 34
_SYNCS = (0b000111, 0b111000)
#: The clocks from a level on `rx` to its use. The line counts as high for that long before reset ends.
_DELAY = 3


class SmallDecoderModel:
    """It starts from reset, and keeps its state between runs."""

    def __init__(self, clocks_per_bit: int) -> None:
        self._clocks_per_bit = clocks_per_bit
        self._delayed = np.ones(_DELAY, np.uint8)
        self._level = 1
        #: The samples so far in the present run of one level.
        self._run_length = 0
        #: Enough of the last half-bits for a word that ends with the next one. At first they hold no sync.
        self._halves = np.resize([0, 1], _SYNC_HALVES + _BODY_HALVES - 1)

    def find(self, samples: np.ndarray) -> list[tuple[int, int, int, int, int]]:
        """For each word: the index of the sample on which it is complete, its data, and three flags.

        The flags are for a command sync, for an error of either kind, and for even parity.
        """
        if not len(samples):
            return []
        line = np.r_[self._delayed, samples]
        self._delayed = line[-_DELAY:]
        taken = self._middles(line[:-_DELAY])
        kept = len(self._halves)
        halves = np.r_[self._halves, line[taken]].astype(np.int64)
        self._halves = halves[-kept:]

        patterns = np.convolve(halves, 2 ** np.arange(_SYNC_HALVES), "valid")
        starts = np.flatnonzero(np.isin(patterns, _SYNCS)) + _SYNC_HALVES
        # A word is lost if it is not complete before the next sync is.
        limits = np.r_[starts[1:] - 1, len(halves)][: len(starts)]
        words = []
        for start in starts[starts + _BODY_HALVES <= limits].tolist():
            first, second = halves[start : start + _BODY_HALVES].reshape(-1, 2).T
            even = first.sum() % 2 == 0
            data = int(first[:16] @ 2 ** np.arange(15, -1, -1))
            end = taken[start + _BODY_HALVES - 1 - kept]
            words.append((end, data, halves[start - 1] == 0, even or (first == second).any(), even))
        return words

    def _middles(self, line: np.ndarray) -> np.ndarray:
        """The samples that lie a quarter or three quarters of a bit into a run, or whole bits after that."""
        index = np.arange(len(line))
        is_edge = line != np.r_[self._level, line[:-1]]
        age = index - np.maximum.accumulate(np.where(is_edge, index, -self._run_length))
        self._level = int(line[-1])
        self._run_length = int(age[-1]) + 1
        quarters = [self._clocks_per_bit * n // 4 for n in (1, 3)]
        return np.flatnonzero(np.isin(age % self._clocks_per_bit, quarters))
