"""`fir_decimator` against its golden model, at the full rate and with both sides stalling."""

from typing import Any

import cocotb
import numpy as np

from ..model.design.fir import FirDesign
from ..model.filters.fir import Filtered, FirModel, clocks_per_output
from ._cycles import check_every_cycle, strobed
from ._handshakes import check_stream
from ._length import stream_runs
from ._samples import noise
from ._stimulus import samples
from ._support import parameters, reset, start


def _design() -> FirDesign:
    """From the core's parameters, or from a `design` that holds them."""
    return FirDesign(**parameters().get("design", parameters(FirDesign)))


def _largest_sums(design: FirDesign, channels: int) -> np.ndarray:
    """The inputs that give the largest sum and then the smallest, as [samples, channels]."""
    top = 1 << design.input_width - 1
    worst = np.pad(design.coefficients > 0, (-len(design.coefficients) % design.decimation, 0))
    rails = np.where(np.r_[worst, ~worst], top - 1, -top)
    return np.tile(rails[:, None], channels)


def _results(design: FirDesign, data: np.ndarray, marks: np.ndarray) -> dict[str, np.ndarray]:
    """Each field of `o`, in the order of the transfers."""
    channels = data.shape[1]
    results = [FirModel(design).run(data[:, n], marks[:, n]) for n in range(channels)]
    expected = {name: np.stack([getattr(r, name) for r in results], 1).ravel() for name in Filtered._fields}
    if channels > 1:
        expected["channel"] = np.arange(len(expected["data"])) % channels
    return expected


@cocotb.test()
async def every_pin_at_the_full_rate(dut: Any) -> None:
    design = _design()
    channels = parameters()["channels"]
    work = clocks_per_output(design, serial=parameters()["serial"])
    group = design.decimation * channels
    rails = _largest_sums(design, channels)
    data = np.r_[noise(design.input_width, len(rails) // 2, channels), rails]
    marks = np.zeros(data.shape, bool)
    marks[len(rails) // 2 + 1, -1] = True
    sent = {"data": data.ravel(), "mark": marks.ravel()}
    expected = _results(design, data, marks)
    assert all(0 < expected[flag].mean() < 1 for flag in ("marked", "starting"))
    turn, place = np.divmod(np.arange(len(sent["data"])), group)
    arrivals = turn * channels * work + place
    results = group - 1 + work * (1 + np.arange(len(expected["data"])))
    length = results[-1] + 4
    await start(dut, i_valid=0, i_data=0, i_mark=0, o_ready=1)
    pins = strobed(length, "o", results, **expected) | {"i_ready": np.ones(length)}
    await check_every_cycle(dut, strobed(length, "i", arrivals, **sent), pins)


@cocotb.test()
async def stalls_on_both_sides_and_forgets_at_a_reset(dut: Any) -> None:
    design = _design()
    channels = parameters()["channels"]
    work = clocks_per_output(design, serial=parameters()["serial"])
    taps = len(design.coefficients)
    random = np.random.default_rng(0)
    await start(dut, i_valid=0, i_data=0, i_mark=0, o_ready=0)
    for results, is_cut in stream_runs(random, brief=4, resets=20, longest=300):
        count = (results + 3) * design.decimation
        data = np.column_stack(
            [samples(random, count, design.input_width, 2 * taps) for _ in range(channels)]
        )
        marks = random.random(data.shape) < 0.5 / taps
        expected = {f"o_{name}": values for name, values in _results(design, data, marks).items()}
        cut_at = (results + 1) * channels * work + int(random.integers(2 * work)) if is_cut else None
        await check_stream(
            dut,
            random,
            {"i_data": data, "i_mark": marks},
            expected,
            within=work + 2,
            pause=work // 4,
            stall=4 * work,
            stop_after=cut_at,
        )
        await reset(dut, i_valid=0)
