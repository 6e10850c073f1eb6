"""The case of the radio's controller."""

import numpy as np

from heartwire.model.link.rfm69_controller import LAP_SLOTS, MODE_SLOT, rfm69_pins
from heartwire.testbench._rfm69 import right_answers
from heartwire.testbench._stimulus import coin, held

from ._harness import Trial, case


@case(
    {"clock_hz": 1e6},
    {},
    {"role": "receiver", "band_mhz": 433.92, "symbol_hz": 42_000, "synchronizer": True, "clock_hz": 3e6},
    states=("set up", "lost", "wake changes during a read", "mode read back"),
)
def rfm69_controller(t: Trial) -> None:
    settings = t.core.settings
    lap = settings.lap_clocks
    slot = settings.lap_clocks // LAP_SLOTS
    count = max(t.block // lap, 4) * lap
    # In some laps `wake` is steady, so that the mode is read back. In some, noise spoils a few answers.
    steady = (t.random.random(count // lap) < 0.5).repeat(lap)
    wake = np.where(steady, coin(t.random, count // lap).repeat(lap), held(t.random, count, 2, 20 * slot))
    noisy = (t.random.random(count // lap) < 0.4).repeat(lap) & (t.random.random(count) < 0.02)
    inputs = {"wake": wake, "rfm_miso": right_answers(settings, wake) ^ noisy}
    inputs["rfm_miso"] ^= coin(t.random, count) & ((np.arange(count) + 1) % (2 * settings.step_clocks) > 0)
    out = t.run(count, **inputs)
    t.compare(out, rfm69_pins(settings, **inputs))
    changes = np.diff(out["ready"].astype(int))
    t.reach("set up", changes == 1)
    t.reach("lost", changes == -1)
    wakes = np.diff(inputs["wake"][slot - 1 :: slot], prepend=0) & out["ready"][slot - 1 :: slot]
    t.reach("wake changes during a read", wakes.reshape(-1, LAP_SLOTS)[:, -16:-4])
    # By the slot's third step, a read has sent a 0 and a write a 1.
    first_bits = slice(MODE_SLOT * slot + 2 * settings.step_clocks, None, lap)
    t.reach("mode read back", (out["rfm_nss"][first_bits] | out["rfm_mosi"][first_bits]) == 0)
