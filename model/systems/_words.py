"""Records of three-byte words, each a signed 20-bit sample above four further bits."""

import numpy as np

WORD_BYTES = 3
LOW_BITS = 4


def pack_words(samples: np.ndarray, low: np.ndarray) -> bytes:
    """A record for each row."""
    words = np.ascontiguousarray(samples << LOW_BITS | low, "<i4")
    return words.view(np.uint8).reshape(-1, 4)[:, :WORD_BYTES].tobytes()


def unpack_words(records: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From a row of bytes for each record, its samples and their further bits."""
    octets = records.reshape(len(records), records.shape[1] // WORD_BYTES, WORD_BYTES)
    words = octets[..., 2].view(np.int8).astype(int) << 16 | octets[..., 1].astype(int) << 8 | octets[..., 0]
    return words >> LOW_BITS, words & (1 << LOW_BITS) - 1
