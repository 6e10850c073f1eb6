"""The cases of the filters."""

import numpy as np

from heartwire.model.filters.biquad_cascade import BiquadModel
from heartwire.model.filters.cic import CicModel
from heartwire.model.filters.dc_blocker import DcBlockerModel
from heartwire.model.filters.dc_notch import DcNotchModel
from heartwire.model.filters.fir import Filtered, FirModel, clocks_per_output
from heartwire.model.filters.step_gain import StepGainModel
from heartwire.model.filters.two_phase_clock import two_phase_levels
from heartwire.testbench._stimulus import bits, coin, held, samples

from ._harness import Ports, Trial, case

_STATES = ("at a rail", "result kept waiting")


def _frames(t: Trial, count: int, channels: int, width: int, longest: int = 2000) -> np.ndarray:
    return np.column_stack(
        [samples(t.random, count // channels + 1, width, longest) for _ in range(channels)]
    )


def _check(t: Trial, out: Ports, results: np.ndarray, width: int, latency: int) -> None:
    """For a core with one result for each sample, which takes `latency` clocks if it is not kept waiting."""
    t.compare(out, {"o_data": results})
    waits = out["o_cycle"] - out["i_cycle"]
    t.compare({"latency": waits.min()}, {"latency": latency})
    t.reach("at a rail", (results == -(1 << width - 1)) | (results == (1 << width - 1) - 1))
    t.reach("result kept waiting", waits > latency)


@case(
    {}, {"order": 1, "ratio": 2}, {"order": 6, "ratio": 5}, {"order": 4, "ratio": 1000}, states=("at a rail",)
)
def cic_decimator(t: Trial) -> None:
    design = t.core.design
    taken = 0
    model = CicModel(design)
    for clocks in t.blocks():
        valid = bits(t.random, clocks, 50_000) | held(t.random, clocks, 2, 5000)
        bit = bits(t.random, clocks, 50_000)
        cycles = np.flatnonzero(valid)
        sums = model.run(bit[cycles])
        ends = cycles[(-taken - 1) % design.ratio :: design.ratio]
        expected = {"o_data": sums, "o_cycle": t.engine.cycle + ends + design.latency}
        t.compare(t.run(clocks, i_valid=valid, i_bit=bit), expected, slack=design.latency // design.ratio + 1)
        taken += len(cycles)
        t.reach("at a rail", np.abs(sums) == design.full_scale)


_SMALL_FIR = {"input_hz": 3000, "output_hz": 1000, "stop_hz": 700, "attenuation_db": 40}


@case(
    _SMALL_FIR | {"input_width": 6, "channels": 3},
    {},
    _SMALL_FIR | {"input_width": 24, "output_width": 24, "channels": 2, "serial": False},
    states=("saturated", "marked", "input held back"),
)
def fir_decimator(t: Trial) -> None:
    design = t.core.design
    channels = t.core.channels
    models = [FirModel(design) for _ in range(channels)]
    each = clocks_per_output(design, serial=t.core.serial)
    for clocks in t.blocks():
        data = _frames(t, clocks // each * design.decimation, channels, design.input_width, 1000)
        top = 1 << design.input_width - 1
        taps = len(design.coefficients)
        data[:taps] = np.where(design.coefficients > 0, top - 1, -top)[:, None]  # the largest sum
        data = data[: len(data) - len(data) % design.decimation]
        marks = t.random.random(data.shape) < 0.3 / taps
        out = t.exchange({"i_data": data.ravel(), "i_mark": marks.ravel()}, drain=4 * channels * each)
        results = [model.run(data[:, n], marks[:, n]) for n, model in enumerate(models)]
        expected = {
            f"o_{name}": np.stack([getattr(r, name) for r in results], 1) for name in Filtered._fields
        }
        if channels > 1:
            expected["o_channel"] = np.tile(range(channels), len(results[0].data))
        t.compare(out, expected)
        t.reach("saturated", expected["o_saturated"])
        t.reach("marked", expected["o_marked"])
        t.reach("input held back", np.diff(out["i_cycle"]) > each)


@case(
    {"channels": 2},
    {"sections": [[0.001, 0.002, 0.001, 1, -1.98, 0.99]], "width": 12, "channels": 3},
    {"sections": "heart", "width": 24},
    states=_STATES,
)
def biquad_cascade(t: Trial) -> None:
    design = t.core.design
    channels = t.core.channels
    model = BiquadModel(design, channels=channels)
    for clocks in t.blocks():
        data = _frames(t, clocks // design.latency, channels, design.width)
        out = t.exchange({"i_data": data.ravel()}, drain=2 * design.latency)
        _check(t, out, model.run(data), design.width, design.latency)


@case(
    {"width": 12, "channels": 3, "shift": 7},
    {},
    {"width": 32, "channels": 16, "shift": 24},
    states=_STATES,
    short=10**6,
)
def dc_blocker(t: Trial) -> None:
    settings = t.core.settings
    model = DcBlockerModel(settings)
    for clocks in t.blocks():
        data = _frames(t, clocks // 4, settings.channels, settings.width, 20_000)
        _check(t, t.exchange({"i_data": data.ravel()}, drain=4), model.run(data), settings.width, 1)


@case(
    {},
    {"notch_hz": 0, "dc_hz": 2.5, "width": 12, "lead_in": 40},
    {"sample_hz": 250, "notch_hz": 60, "dc_hz": 0},
    states=_STATES,
    short=4 * 10**6,
)
def dc_notch(t: Trial) -> None:
    design = t.core.design
    model = DcNotchModel(design)
    for clocks in t.blocks():
        data = samples(t.random, clocks // design.latency, design.width, 500)
        out = t.exchange({"i_data": data}, drain=2 * design.latency)
        results, saturated = model.run(data)
        _check(t, out, results, design.width, design.latency)
        t.compare(out, {"o_saturated": saturated, "o_starting": model.starting})


@case({}, {"width": 4}, {"width": 32}, states=_STATES, short=10**6)
def step_gain(t: Trial) -> None:
    model = StepGainModel(**t.settings)
    width = t.core.width
    for clocks in t.blocks():
        data = samples(t.random, clocks // 4, width, 20_000)
        start = t.engine.cycle
        out = t.exchange({"i_data": data}, drain=4, step=lambda count: t.random.integers(16, size=count))
        _check(t, out, model.run(data, out["step"][out["i_cycle"] - start]), width, 1)
        t.compare({"clips": out["clips"][-1]}, {"clips": model.clips})


@case(
    {"clock_hz": 1.6e6, "gap_s": 0},
    {},
    {"phase_hz": 1000, "gap_s": 1e-4},
    states=("speed changes in a pulse",),
)
def two_phase_clock(t: Trial) -> None:
    speed = held(t.random, t.block, 4, 2000) ^ coin(t.random, t.block) * held(t.random, t.block, 2, 2000)
    phi1, phi2 = two_phase_levels(t.core.settings, speed)
    t.compare(t.run(len(speed), speed=speed), {"phi1": phi1, "phi2": phi2})
    t.reach("speed changes in a pulse", (speed[1:] != speed[:-1]) & (phi1 | phi2)[1:])
