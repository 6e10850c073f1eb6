"""Estimating the wrong words that parity let through, from the errors that were seen.

See docs/reference/radio.md.
"""

import numpy as np

#: The longest run of lost words that counts as bit errors. A longer one is a dropout.
_SCATTERED = 3
#: If a share f of the words is lost, a share of `_PAIRS` × f² has two wrong bits and passes parity.
_PAIRS = 0.27
#: The pairs of bits among a word's 17.
_ALL_PAIRS = 136
#: The pairs with neither bit in the 4-bit tag.
_OUTSIDE_TAG = 78
#: The pairs with exactly one bit in the tag.
_ONE_IN_TAG = 52
#: The pairs of neighbouring bits within the tag.
_NEIGHBOURS_IN_TAG = 3
#: A burst spoils neighbouring bits, and this many such pairs lie outside the tag.
_NEIGHBOURS_OUTSIDE = 12
#: A tie between a bit's halves reads as 0, and tags are mostly ones, so their bits fail this much more often.
_TAG_EXCESS = 1.4
#: The weight, in wrong tags, of the prior estimate that the share of lost words gives.
_PRIOR_TAGS = 3


def wrong_words(lost: int, received: int) -> float:
    """The unflagged words with two wrong bits, where independent errors have cost `lost` words."""
    return _PAIRS * lost**2 / max(received, 1)


class UndetectedErrors:
    """For heart-sound words, whose tags are known. Wrong tags are a sample of what parity misses."""

    def __init__(self) -> None:
        self.wrong_tags = 0
        self._lost = 0
        # The tags with one wrong bit, and those with two neighbouring ones.
        self._one_bit = 0
        self._neighbours = 0

    def note_loss(self, words: int) -> None:
        """Take the length of a run of words that the link lost."""
        if words <= _SCATTERED:
            self._lost += words

    def note_tags(self, wrong_bits: np.ndarray) -> None:
        """Take the bits of each word's tag that were wrong."""
        patterns = np.bincount(wrong_bits[wrong_bits != 0], minlength=16)
        self.wrong_tags += int(patterns.sum())
        self._one_bit += int(patterns[[0b0001, 0b0010, 0b0100, 0b1000]].sum())
        self._neighbours += int(patterns[[0b0011, 0b0110, 0b1100]].sum())

    def wrong_samples(self, received: int) -> float:
        """The words with two wrong bits and a right tag."""
        expected = wrong_words(self._lost, received) * _ONE_IN_TAG / _ALL_PAIRS
        # While wrong tags are too few to count on, this stays near what the losses predict.
        per_pair = expected * (self._one_bit + _PRIOR_TAGS) / (expected + _PRIOR_TAGS) / _ONE_IN_TAG
        per_burst_pair = max(self._neighbours / _NEIGHBOURS_IN_TAG - per_pair, 0)
        return round(per_pair * _OUTSIDE_TAG / _TAG_EXCESS + per_burst_pair * _NEIGHBOURS_OUTSIDE, 2)
