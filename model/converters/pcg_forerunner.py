"""Golden models of the one-channel forerunner: every pin on every clock from reset, one code a frame."""

import numpy as np
import numpy.typing as npt

from ..link.manchester import half_bits
from .pcg_sensor import TAGS, check_timing, checked_codes

__all__ = ["forerunner_pins", "forerunner_sync_pins"]


def forerunner_pins(codes: npt.ArrayLike, *, clocks_per_bit: int = 4) -> dict[str, np.ndarray]:
    """The golden model of `pcg_forerunner`.

    Args:
        codes: The converter's 12-bit result in each frame from reset. A word leaves a frame after its
            conversion, so the last code does not reach `tx`.
        clocks_per_bit: As for `PcgForerunner`.

    Returns:
        Each pin on each clock, by port name. `adc_dout` is an ideal converter's, with 0 where it would float.

    Raises:
        ParameterError: A value is out of range.
    """
    check_timing(20, clocks_per_bit)
    words = checked_codes(codes) | TAGS[1] << 12
    half = clocks_per_bit // 2
    frames = _half_counts(words)
    pins = {name: np.repeat(frames[name], half) for name in ("adc_cs_n", "adc_clk", "adc_dout")}
    line = np.concatenate([np.ones(21 * clocks_per_bit + 1, np.uint8), np.repeat(half_bits(words), half)])
    return pins | {"tx": line[: len(pins["adc_clk"])]}


def forerunner_sync_pins(codes: npt.ArrayLike) -> dict[str, np.ndarray]:
    """The golden model of `pcg_forerunner_sync`, with an ideal converter and an encoder that stays in step.

    Args:
        codes: The converter's 12-bit result in each frame from reset.

    Returns:
        Each pin on each clock, by port name.

    Raises:
        ParameterError: A value is out of range.
    """
    frames = _half_counts(checked_codes(codes) | TAGS[1] << 12)
    # The first clock is still in master reset, and looks like the start of count 0.
    pins = {name: np.concatenate([levels[:1], levels]) for name, levels in frames.items()}
    return pins | {"master_reset": (np.arange(len(pins["adc_clk"])) == 0).astype(np.uint8)}


def _half_counts(words: np.ndarray) -> dict[str, np.ndarray]:
    count = np.tile(np.arange(40) // 2, len(words))
    bit = np.repeat(words, 40) >> (19 - count) & 1
    levels = {
        "adc_cs_n": count < 5,
        "adc_clk": np.arange(len(count)) % 2,
        "adc_dout": bit & (count >= 8),
        "serial_data": bit,
        "send_data": count >= 4,
    }
    return {name: level.astype(np.uint8) for name, level in levels.items()}
