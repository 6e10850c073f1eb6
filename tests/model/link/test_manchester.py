import numpy as np

from heartwire.model.link.manchester import half_bits


def text(levels):
    return "".join(map(str, levels))


def test_the_fabricated_chips_vector():
    assert text(half_bits(0xF555)[0]) == "000111" + "10101010" + "011001100110011001100110" + "10"


def test_each_word_has_its_own_sync():
    zeros, one = half_bits([0, 1], [True, False])
    assert text(zeros) == "111000" + "01" * 16 + "10"
    assert text(one) == "000111" + "01" * 15 + "10" + "01"


def test_every_word_has_odd_parity_and_is_balanced():
    levels = half_bits(np.arange(1 << 16))
    assert (levels[:, 6::2].sum(axis=1) % 2 == 1).all() and (levels.sum(axis=1) == 20).all()
