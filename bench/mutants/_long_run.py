"""The long differential run, which tells the mutants that change a core's outputs from those that do not.

It needs no golden model: the mutants run beside the original, at the default parameters.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.random import Generator

from heartwire.model.converters.ad7865_controller import Ad7865Settings
from heartwire.model.converters.i2s_interface import I2sSettings, i2s_wire
from heartwire.model.detector.wavelet_bank import WaveletBankModel
from heartwire.model.link.rfm69_controller import Rfm69Settings, rfm69_pins
from heartwire.testbench import _scenarios as scenarios
from heartwire.testbench._lines import line
from heartwire.testbench._stimulus import bits, coin, held, samples

from ._machine import Machine, Mutants

Inputs = dict[str, Any]

#: The run is in stretches between resets: how many of each length, and that length in clocks, on average.
_STRETCHES = ((100, 1_000), (40, 20_000), (20, 200_000), (3, 1_700_000), (1, 10_000_000))
CLOCKS = sum(count * length for count, length in _STRETCHES)
#: An input that is not the main one repeats after this many values, a prime, which saves time.
_REPEAT = 400_009


def distinguish(core: str, mutants: Mutants, numbers: Iterable[int]) -> set[int]:
    """Those of the mutants `numbers` whose outputs differ from the original's at some clock."""
    numbers = set(numbers)
    machine = Machine(mutants, sorted(numbers))
    random = np.random.default_rng(2**31)  # no testbench uses this seed
    ordinary = [name for name in machine.inputs if name not in ("clk", "rst")]
    per_transfer = [name for name in ordinary if name.startswith("i_") or name == "threshold"]
    for count, length in _STRETCHES:
        for _ in range(count):
            if not machine.followers:
                return numbers
            clocks = round(length * random.uniform(0.8, 1.2))
            special = _INPUTS[core](random, clocks) if core in _INPUTS else {}
            inputs = {
                name: special[name] if name in special else _any(random, name, machine.widths[name], clocks)
                for name in ordinary
            }
            machine.feed(2, dict.fromkeys(ordinary, np.zeros(1)) | {"rst": np.ones(1)})
            machine.feed(
                clocks, inputs | {"rst": np.zeros(1)}, per_transfer if "i_ready" in machine.places else ()
            )
    return numbers - set(machine.followers)


def _any(random: Generator, name: str, width: int, clocks: int) -> np.ndarray:
    """Values for an input that the core's entry in `_INPUTS` leaves out."""
    count = min(clocks, _REPEAT)
    if name == "i_data":
        return samples(random, count, width)
    if name in ("i_valid", "o_ready"):
        return coin(random, count) & held(random, count, 2, 300) | held(random, count, 2, 1000)
    if width == 1:
        return bits(random, count, 20_000)
    return held(random, count, 1 << width, 300)


def _line(clocks_per_tick: float, commands: float) -> Callable[[Generator, int], Inputs]:
    def inputs(random: Generator, clocks: int) -> Inputs:
        ticks = (np.arange(clocks) / clocks_per_tick).astype(np.int32)
        return {"rx": line(random, int(ticks[-1]) + 1, commands=commands)[ticks]}

    return inputs


def _converters(random: Generator, clocks: int) -> Inputs:
    settings = Ad7865Settings()
    busy = scenarios.busy_pins(random, settings, min(clocks, 4 * _REPEAT) // settings.period + 1)
    return {"busy": busy, "db": random.integers(1 << 14, size=min(clocks, _REPEAT))}


def _combiner(random: Generator, clocks: int) -> Inputs:
    waves = WaveletBankModel().run(scenarios.heartbeats(random, clocks // 100 + 1))
    return {"i_data": waves, "i_pulse": scenarios.pulses(random, len(waves))}


def _scales(random: Generator, clocks: int) -> Inputs:
    count = min(clocks, _REPEAT) // 5
    waves = np.column_stack([samples(random, count, 16, 4000) for _ in range(5)])
    thresholds = random.choice([0, 0, int(2 ** random.uniform(0, 15))], 5)
    return {"i_data": waves, "i_scale": np.arange(5), "threshold": thresholds, "i_valid": [1]}


def _i2s(random: Generator, clocks: int) -> Inputs:
    settings = I2sSettings()
    return {"i2s_sd": i2s_wire(settings, scenarios.i2s_words(random, clocks // settings.frame_clocks + 1))}


def _pdm(wires: int, divider: int) -> Callable[[Generator, int], Inputs]:
    def inputs(random: Generator, clocks: int) -> Inputs:
        periods = clocks // divider + 1
        levels = np.zeros((periods, 2), np.uint8)
        for wire in range(wires):
            levels |= np.column_stack([bits(random, periods, 30_000) for _ in range(2)]) << wire
        data = levels.repeat([divider - divider // 2, divider // 2], axis=1)
        return {"pdm_data": data, "step": random.integers(16, size=8).repeat(min(clocks, _REPEAT) // 8)}

    return inputs


def _radio_module(random: Generator, clocks: int) -> Inputs:
    settings = Rfm69Settings()
    lap = settings.lap_clocks
    echo = np.roll(rfm69_pins(settings, np.ones(lap), np.ones(lap))["rfm_mosi"], -1) if clocks > lap else [0]
    noisy = (random.random(clocks // lap + 1) < 0.4).repeat(lap)[:clocks]
    wake = held(random, min(clocks, _REPEAT), 2, 10_000)
    return {"rfm_miso": np.resize(echo, clocks) ^ coin(random, clocks) & noisy, "wake": wake}


def _flash_chip(random: Generator, clocks: int) -> Inputs:
    """Mostly ones, which read as blank, and a zero now and then, which may read as not busy."""
    return {"flash_miso": (random.random(clocks) > 0.3) | held(random, clocks, 2, 300_000).astype(bool)}


def _encoder_in_step(random: Generator, clocks: int) -> Inputs:
    count = min(clocks, _REPEAT)
    in_step = (np.arange(count) - 1) % 40 >= 8
    return {"send_data": in_step ^ (random.random(count) < 0.002)}


def _strobe(cycles: np.ndarray, clocks: int) -> np.ndarray:
    pin = np.zeros(clocks, np.uint8)
    pin[cycles] = 1
    return pin


def _records(random: Generator, clocks: int) -> Inputs:
    records, flags = scenarios.records_and_losses(random, clocks)
    return {"i_valid": _strobe(records, clocks), "flagged": _strobe(flags, clocks)}


def _words(random: Generator, clocks: int) -> Inputs:
    scale = int(random.choice([1, 1, 2, 3]))
    arrivals = scenarios.word_arrivals(random, clocks, scale)
    return {"i_valid": _strobe(arrivals, clocks), "tick": np.arange(scale) == 0}


#: For a core whose inputs must have a form, those inputs for a number of clocks. Its clock is 12 MHz.
_INPUTS: dict[str, Callable[[Generator, int], Inputs]] = {
    "ad7865_controller": _converters,
    "beat_combiner": _combiner,
    "beat_tracker": lambda random, clocks: {"i_data": scenarios.network_results(random, clocks // 16)},
    "clock_recovery": lambda random, clocks: {"rx": line(random, clocks, clocks_per_bit=32)},
    "ecg_receiver": _line(12e6 / (16 * 80_000), 0.003),
    "event_sender": lambda random, clocks: {"i_valid": random.random(min(clocks, _REPEAT)) < 0.005},
    "flac_encoder": lambda random, clocks: {"i_last": random.random(min(clocks, _REPEAT)) < 2e-5},
    "flash_logger": _flash_chip,
    "i2s_front_end": _i2s,
    "line_receiver": _line(12e6 / (16 * 84_000), 0.1),
    "live_denoiser": lambda random, clocks: {
        "i_data": scenarios.microphone_pairs(random, clocks // 2000 + 16)
    },
    "lung_front_end": _pdm(wires=1, divider=5),
    "manchester_decoder": _line(1, 0.1),
    "packet_transport": _records,
    "pcg_forerunner_sync": _encoder_in_step,
    "pcg_receiver": _line(12e6 / (16 * 84_000), 0.003),
    "pcg_sensor_ripple": lambda random, clocks: {"adc_dout": coin(random, clocks // 4).repeat(4)},
    "pdm_array": _pdm(wires=8, divider=10),
    "qrs_detector": lambda random, clocks: {"i_data": scenarios.heartbeats(random, clocks // 100 + 1)},
    "qrs_receiver": _line(12e6 / (16 * 80_000), 0.3),
    "rfm69_controller": _radio_module,
    "scale_detector": _scales,
    "word_unpacker": _words,
}
