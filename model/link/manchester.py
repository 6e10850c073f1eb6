"""MIL-STD-1553 words as levels on a line, and the encoder's golden model."""

import numpy as np
import numpy.typing as npt

__all__ = ["BITS_PER_WORD", "encoder_pins", "half_bits"]

#: The bit times in a word: three of sync, sixteen of data and one of parity.
BITS_PER_WORD = 20


def half_bits(data: npt.ArrayLike, command: npt.ArrayLike = False) -> np.ndarray:
    """Encode words as the levels of a MIL-STD-1553 Manchester line.

    A data sync is low and then high, and a command sync is the reverse. The most significant bit goes first,
    and a one is high and then low. The last bit makes the number of ones odd.

    Args:
        data: 16-bit words.
        command: Whether they have a command sync: one value for all, or one for each.

    Returns:
        One level for each half of a bit, as [words, 40]. `.ravel()` puts the words back to back.
    """
    words = np.atleast_1d(data).astype(np.uint16)
    bits = np.empty((len(words), 17), np.uint8)
    bits[:, :16] = np.unpackbits(words.astype(">u2").view(np.uint8)).reshape(-1, 16)
    bits[:, 16] = ~np.bitwise_count(words) & 1
    levels = np.empty((len(words), 2 * BITS_PER_WORD), np.uint8)
    levels[:, :3] = np.asarray(command, bool).reshape(-1, 1)
    levels[:, 3:6] = 1 - levels[:, :3]
    levels[:, 6::2] = bits
    levels[:, 7::2] = 1 - bits
    return levels


def encoder_pins(
    valid: npt.ArrayLike,
    data: npt.ArrayLike,
    command: npt.ArrayLike,
    *,
    clocks_per_bit: int = 2,
    wires: int = 1,
) -> dict[str, np.ndarray]:
    """The golden model of `manchester_encoder`.

    Args:
        valid, data, command: The ports `i_valid`, `i_data` and `i_command` on each clock from reset.
        clocks_per_bit, wires: As for `ManchesterEncoder`.

    Returns:
        Each output on each clock, by port name.
    """
    valid, data, command = np.broadcast_arrays(valid, data, command)
    cycles = len(valid)
    word_clocks = BITS_PER_WORD * clocks_per_bit
    lengths = np.tile([(clocks_per_bit + 1) // 2, clocks_per_bit // 2], BITS_PER_WORD)
    ready = np.zeros(cycles, np.uint8)
    tx, idle = np.ones((2, cycles + word_clocks + 2), np.uint8)
    cycle = clocks_per_bit - 1
    offered = valid.astype(bool).tobytes()
    while cycle < cycles:
        ready[cycle] = 1
        cycle += word_clocks if offered[cycle] else clocks_per_bit
    taken = np.flatnonzero(np.logical_and(ready, valid))
    sending = np.add.outer(taken + 2, np.arange(word_clocks))
    tx[sending] = half_bits(data[taken], command[taken]).repeat(lengths, axis=1)
    idle[sending] = 0
    tx = tx[:cycles]
    idle = idle[:cycles]
    if wires == 2:
        return {"i_ready": ready, "tx_p": tx - idle, "tx_n": 1 - tx, "inhibit": idle}
    return {"i_ready": ready, "tx": tx}
