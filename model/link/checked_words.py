"""The heart-sound sensor's checked words, which docs/reference/checked-words.md explains.

Words go in blocks of 16. A word's tag holds two of the 32 check bits of the block before, one bit of a
sequence that counts the words, and the channel. The check covers the low 14 bits of each word.
"""

import numpy as np

BLOCK_WORDS = 16
COVERED_BITS = 14
CHECK_BITS = 32
#: The generator of the BCH code (255, 223), less its top term. Two of its codewords differ in 9 bits or more.
POLYNOMIAL = 0xEE5B42FD
#: The count is the output of a shift register of this many bits, so it repeats after 15 words.
COUNT_REGISTER_BITS = 4
COUNT_PERIOD = 2**COUNT_REGISTER_BITS - 1


def _count_sequence() -> np.ndarray:
    """Four zeros, and then a one wherever the bits three and four places back are alike."""
    bits = [0] * COUNT_REGISTER_BITS
    while len(bits) < COUNT_PERIOD:
        bits.append(int(bits[-3] == bits[-4]))
    return np.array(bits, np.uint16)


def _remainders() -> np.ndarray:
    """The check bits of a block in which only one covered bit is set: a row for each word, from bit 0 up."""
    powers = [POLYNOMIAL]
    while len(powers) < BLOCK_WORDS * COVERED_BITS:
        doubled = powers[-1] << 1
        powers.append(doubled if doubled < 2**CHECK_BITS else doubled - 2**CHECK_BITS ^ POLYNOMIAL)
    return np.array(powers, np.int64).reshape(BLOCK_WORDS, COVERED_BITS)[::-1].copy()


COUNT_SEQUENCE = _count_sequence()
REMAINDERS = _remainders()


def known_bits(numbers: np.ndarray) -> np.ndarray:
    """The count and the channel, in bits 13 and 12, of the words of these numbers since reset."""
    return COUNT_SEQUENCE[numbers % COUNT_PERIOD] << 13 | (1 - numbers % 2).astype(np.uint16) << 12


def checked_words(codes: np.ndarray, first: int, earlier: np.ndarray) -> np.ndarray:
    """The words for `codes`, from word number `first` on. `earlier` ends with the 31 codes before them."""
    lead = first % BLOCK_WORDS + BLOCK_WORDS
    blocks = -(-(lead + len(codes)) // BLOCK_WORDS)
    covered = np.zeros(blocks * BLOCK_WORDS, np.uint16)
    covered[: lead + len(codes)] = np.r_[earlier[-lead:], codes]
    covered |= known_bits(np.arange(len(covered)) + first - lead)
    bits = covered.reshape(-1, BLOCK_WORDS, 1) >> np.arange(COVERED_BITS, dtype=np.uint16) & 1
    checks = np.bitwise_xor.reduce(bits * REMAINDERS, axis=(1, 2))
    if first < BLOCK_WORDS:
        checks[0] = 0  # there is no block before the first
    pairs = (checks[:-1, None] >> np.arange(CHECK_BITS - 2, -1, -2) & 3).astype(np.uint16)
    return (covered[BLOCK_WORDS:] | pairs.ravel() << COVERED_BITS)[lead - BLOCK_WORDS :][: len(codes)]
