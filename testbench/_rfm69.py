"""What a sound RFM69 answers to `rfm69_controller`."""

import numpy as np

from ..model.link.rfm69_controller import LAP_SLOTS, MODE_SLOT, READ_SLOTS, SLEEP, Rfm69Settings


def right_answers(settings: Rfm69Settings, wake: np.ndarray) -> np.ndarray:
    """`rfm_miso` on each clock, from a module that holds its settings and the mode that it was given."""
    slot_clocks = settings.lap_clocks // LAP_SLOTS
    slots = len(wake) // slot_clocks + 1
    registers = np.zeros(LAP_SLOTS, np.uint8)
    registers[READ_SLOTS.start :][: len(settings.checked)] = list(settings.checked.values())
    answers = np.resize(registers, slots)
    for slot in range(MODE_SLOT, slots, LAP_SLOTS):
        answers[slot] = settings.mode if wake[slot * slot_clocks - 1] else SLEEP
    # A slot is as long as four bytes, and the answer is the second.
    data = np.zeros((slots, 4), np.uint8)
    data[:, 1] = answers
    return np.unpackbits(data).repeat(2 * settings.step_clocks)[: len(wake)]
