"""The cases of the I2S microphones' cores."""

import numpy as np

from heartwire.model.converters.i2s_front_end import CHANNELS, Health, I2sFrontEndModel
from heartwire.model.converters.i2s_interface import i2s_levels, i2s_wire
from heartwire.model.design.i2s_filters import WIDTH
from heartwire.testbench._scenarios import i2s_words
from heartwire.testbench._stimulus import coin, held, noise_except

from ._harness import Trial, case


@case({"startup_s": 0.001}, {"clock_hz": 4.8e6, "startup_s": 0}, {"clock_hz": 16e6}, states=("all ones",))
def i2s_interface(t: Trial) -> None:
    wire = coin(t.random, t.block) | held(t.random, t.block, 2, 300)
    out = t.run(len(wire), i2s_sd=wire)
    t.compare_pins(out, i2s_levels(t.core.settings, wire))
    t.reach("all ones", out["o_data"] == -1)


@case(
    {"startup_s": 0.002},
    {"filters": "lung", "startup_s": 0},
    {"channels": 1, "corner_hz": 0, "clock_hz": 16e6},
    {"filters": "lung", "corner_hz": 120, "clock_hz": 8.2e6},
    states=("clipped", "absent", "stuck", "at a rail"),
    short=10**7,
    long=4 * 10**8,
)
def i2s_front_end(t: Trial) -> None:
    design = t.core.design
    model = I2sFrontEndModel(design)
    i2s = design.i2s
    pins = i2s_levels(i2s, np.zeros(i2s.frame_clocks))
    # The wire is noise but for the clock before each rise of SCK, and in the last seven bits of a slot.
    read = i2s_wire(i2s, [[-1, -1]]) & np.roll(pins["i2s_sck"], -1) & ~pins["i2s_sck"]
    for clocks in t.blocks():
        count = clocks // len(read)
        words = i2s_words(t.random, count)
        wire = noise_except(t.random, i2s_wire(i2s, words), read == 1)
        out = t.run(len(wire), i2s_sd=wire)
        heard = model.run(words[:, : design.channels])
        t.compare(out, {name: np.tile(pins[name], count) for name in ("i2s_sck", "i2s_ws")})
        for name, column, health in zip(CHANNELS, heard.samples.T, heard.health.T, strict=False):
            t.compare(out, {f"o_{name}": column, f"o_{name}_health": health}, slack=1)
        for state in list(Health)[1:]:
            t.reach(state.name.lower(), heard.health == state)
        t.reach("at a rail", heard.samples == -(2 ** (WIDTH - 1)))
