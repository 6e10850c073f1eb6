"""The cases of the sensors, the converters' controllers and the microphones' front ends."""

import dataclasses

import numpy as np

from heartwire.model.converters.ad7865_controller import controller_pins
from heartwire.model.converters.ecg_sensor import EcgSensorModel
from heartwire.model.converters.pcg_forerunner import forerunner_pins, forerunner_sync_pins
from heartwire.model.converters.pcg_sensor import PcgSensorModel
from heartwire.model.converters.pdm_array import PdmArrayModel
from heartwire.model.converters.pdm_interface import PdmSettings, pdm_levels
from heartwire.model.systems.lung import CHANNELS, LungModel
from heartwire.testbench._scenarios import busy_pins
from heartwire.testbench._stimulus import bits, coin, held, noise_except, samples

from ._harness import Trial, case

_RAILS = ("codes at a rail",)


def _codes(t: Trial, count: int) -> np.ndarray:
    codes = samples(t.random, count, 12, 500) + 2048
    t.reach("codes at a rail", codes % 4095 == 0)
    return codes


@case(
    {"clock_enable": True},
    {},
    {"frame": 20, "clocks_per_bit": 2},
    {"clocks_per_bit": 10},
    {"checked": True, "clock_enable": True},
    {"checked": True, "frame": 20, "clocks_per_bit": 2},
    states=_RAILS,
)
def pcg_sensor(t: Trial) -> None:
    core = t.core
    model = PcgSensorModel(frame=core.frame, clocks_per_bit=core.clocks_per_bit, checked=core.checked)
    read = (model.count >= 8) & (model.count < 20)
    read &= np.arange(len(read)) % core.clocks_per_bit == model.lag - 1
    for clocks in t.blocks():
        pins = model.run(_codes(t, clocks // model.frame_clocks))
        inputs = {"adc_dout": noise_except(t.random, pins.pop("adc_dout"), read)}
        if core.clock_enable:
            lengths = 1 + coin(t.random, len(pins["tx"])) * held(t.random, len(pins["tx"]), 3, 1000)
            en = np.zeros(lengths.sum(), np.uint8)
            en[lengths.cumsum() - 1] = 1
            inputs = {
                "en": en,
                "adc_dout": inputs["adc_dout"].repeat(lengths) ^ coin(t.random, len(en)) & ~en,
            }
            pins = {name: pin.repeat(lengths) for name, pin in pins.items()}
        t.compare(t.run(len(pins["tx"]), **inputs), pins)


@case({}, {"long_reset": True}, states=_RAILS, engine="verilator", short=10**6)
def pcg_sensor_ripple(t: Trial) -> None:
    model = PcgSensorModel(**t.settings)
    for clocks in t.blocks():
        pins = model.run(_codes(t, clocks // model.frame_clocks))
        dout = noise_except(t.random, pins.pop("adc_dout"), (model.count >= 8) & (model.count < 20))
        t.compare(t.run(len(dout), adc_dout=dout), pins)


@case(*({"clocks_per_bit": n} for n in (4, 2, 10)), states=_RAILS)
def pcg_forerunner(t: Trial) -> None:
    clocks = t.core.clocks_per_bit
    count, clock = np.divmod(np.arange(20 * clocks), clocks)
    pins = forerunner_pins(_codes(t, t.block // len(count)), **t.settings)
    dout = noise_except(t.random, pins.pop("adc_dout"), (count >= 8) & (clock == clocks // 2 - 1))
    t.compare(t.run(len(dout), adc_dout=dout), pins)


@case(states=(*_RAILS, "encoder out of step"))
def pcg_forerunner_sync(t: Trial) -> None:
    """Every few frames `send_data` is wrong for a clock, and the model's pins begin again."""
    lengths = t.random.integers(2, 160, t.block // 80)
    whole = forerunner_sync_pins(_codes(t, 4 * len(lengths)))
    ends = lengths.cumsum()
    clock = np.arange(ends[-1]) - (ends - lengths).repeat(lengths)
    index = clock + 160 * np.arange(len(lengths)).repeat(lengths)
    running = clock > 0
    pins = {name: pin[index] for name, pin in whole.items()}
    pins["send_data"][ends - 1] ^= 1
    dout = pins.pop("adc_dout") ^ coin(t.random, len(index)) & ((clock - 1) % 40 < 16)
    out = t.run(len(index), adc_dout=dout, send_data=pins.pop("send_data"))
    t.compare(out, {"master_reset": ~running})
    del pins["master_reset"]
    t.compare({name: out[name][running] for name in pins}, {name: pin[running] for name, pin in pins.items()})
    t.reach("encoder out of step", len(lengths) - 1)


@case({}, {"clocks_per_sample": 47}, {"clocks_per_sample": 2, "raw": True}, states=("words at a rail",))
def ecg_sensor(t: Trial) -> None:
    model = EcgSensorModel(**t.settings)
    clocks_per_sample = t.core.clocks_per_sample
    for clocks in t.blocks():
        taken = bits(t.random, clocks // clocks_per_sample // 16 * 16, 5000)
        comparator = noise_except(
            t.random, taken.repeat(clocks_per_sample), np.arange(clocks_per_sample) == 0
        )
        t.compare(t.run(len(comparator), comparator=comparator), model.run(taken))
        t.reach("words at a rail", taken.reshape(-1, 16).sum(axis=1) % 16 == 0)


@case(
    {},
    {"converters": 1, "clock_hz": 2e6, "sample_hz": 30_000},
    {"converters": 3, "clock_hz": 100e6, "sample_hz": 50_000},
    states=("missing results", "BUSY falls at the deadline"),
)
def ad7865_controller(t: Trial) -> None:
    settings = t.core.settings
    busy = busy_pins(t.random, settings, t.block // settings.period)
    db = t.random.integers(1 << 14, size=busy.size, dtype=np.uint16)
    out = t.run(busy.size, busy=busy, db=db)
    t.compare_pins(out, controller_pins(settings, busy, db))
    t.reach("missing results", out["o_missing"])
    by_period = busy.reshape(-1, settings.period)
    t.reach(
        "BUSY falls at the deadline",
        by_period[:, settings.deadline - 3] & ~by_period[:, settings.deadline - 2] != 0,
    )


@case(
    {"wires": 3, "startup_s": 0.001},
    {"clock_hz": 4.8e6, "startup_s": 0},
    {"wires": 8, "microphone_hz": 1.2e6},
    states=("all ones",),
)
def pdm_interface(t: Trial) -> None:
    settings = t.core.settings
    data = t.random.integers(1 << settings.wires, size=t.block, dtype=np.uint8)
    data |= held(t.random, t.block, 1 << settings.wires, 100)
    out = t.run(len(data), pdm_data=data)
    t.compare_pins(out, pdm_levels(settings, data))
    t.reach("all ones", out["o_data"] == 4**settings.wires - 1)


def _listen(t: Trial, pdm: PdmSettings, clocks: int, step: int) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Run with loud microphones on the wires. Gives the outputs, and the bits that come after start-up."""
    periods = clocks // pdm.divider
    low = pdm.divider - pdm.divider // 2
    asleep = max(pdm.startup_bits - t.engine.cycle // pdm.divider, 0)
    heard = np.stack([bits(t.random, periods, 30_000) for _ in range(2 * pdm.wires)])
    # The wires are noise but for the last clock of each half period.
    data = t.random.integers(1 << pdm.wires, size=(periods, pdm.divider), dtype=np.uint8)
    for half, clock in enumerate([low - 1, -1]):
        data[:, clock] = sum(wire << n for n, wire in enumerate(heard[half::2]))
    out = t.run(data.size, pdm_data=data.ravel(), step=step)
    t.compare(out, {"pdm_clk": np.tile(np.arange(pdm.divider) >= low, periods)})
    return out, heard.T[asleep:]


@case(
    {"startup_s": 0.001},
    {"sample_hz": 8000, "startup_s": 0, "remove_dc": False},
    states=("at a rail",),
    engine="verilator",  # CXXRTL is slow with its wide memory words
)
def pdm_array(t: Trial) -> None:
    model = PdmArrayModel(t.core.settings)
    step = int(t.random.integers(1, 5))
    for clocks in t.blocks():
        out, heard = _listen(t, t.core.settings.pdm, clocks, step)
        frames = model.run(heard, step)
        t.compare(out, {"o_data": frames, "o_last": np.tile(np.arange(16) == 15, len(frames))}, slack=32)
        t.reach("at a rail", (frames == 32_767) | (frames == -32_768))


@case(
    {"filters": "corsa", "output_hz": 9600, "clock_hz": 4.8e6, "startup_s": 0.001},
    {"clock_hz": 12e6},
    {"filters": "heart", "filter_hz": 40_000, "channels": 1, "clock_hz": 4.8e6, "startup_s": 0},
    states=("clips",),
)
def lung_front_end(t: Trial) -> None:
    system = dataclasses.replace(t.core.system, gain_step=int(t.random.integers(1, 5)))
    model = LungModel(system)
    pin = np.array([0], np.uint32)
    for clocks in t.blocks():
        out, heard = _listen(t, system.pdm(t.settings["clock_hz"]), clocks, system.gain_step)
        before = model.clips
        frames = model.run(heard[:, : system.channels])
        channels = {f"o_{name}": column for name, column in zip(CHANNELS, frames.T, strict=False)}
        t.compare(out, channels, slack=2)
        pin = np.r_[pin[-1:], out["clips"]]
        new_counts = pin[1:][pin[1:] != pin[:-1]]
        t.compare({"clips": new_counts}, {"clips": np.arange(before, model.clips) + 1}, slack=4)
        t.reach("clips", model.clips - before)
