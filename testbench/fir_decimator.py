"""`fir_decimator` against its golden model, at the full rate and with both sides stalling."""

from typing import Any

import cocotb
import numpy as np

from ..model.design.fir import FirDesign
from ..model.filters.fir import Filtered, FirModel, clocks_per_output
from ._strobes import check_with_stalls, strobed
from ._support import check_every_cycle, parameters, start


def _design() -> FirDesign:
    """From the core's parameters, or from a `design` that holds them."""
    return FirDesign(**parameters().get("design", parameters(FirDesign)))


def _traffic(design: FirDesign, channels: int, seed: int) -> tuple[dict[str, Any], dict[str, Any]]:
    """Noise, then the two inputs that give the largest sums; and the results."""
    rng = np.random.default_rng(seed)
    top = 1 << design.input_width - 1
    worst = np.pad(design.coefficients > 0, (-len(design.coefficients) % design.decimation, 0))
    rails = np.where(np.r_[worst, ~worst], top - 1, -top)
    data = np.r_[rng.integers(-top, top, (len(worst), channels)), np.tile(rails[:, None], channels)]
    marks = np.zeros(data.shape, bool)
    marks[len(worst) + seed, -1] = True
    results = [FirModel(design).run(data[:, n], marks[:, n]) for n in range(channels)]
    expected = {name: np.stack([getattr(r, name) for r in results], 1).ravel() for name in Filtered._fields}
    assert all(0 < expected[flag].mean() < 1 for flag in ("marked", "starting"))
    if channels > 1:
        expected["channel"] = np.arange(len(expected["data"])) % channels
    return {"data": data.ravel(), "mark": marks.ravel()}, expected


@cocotb.test()
async def every_pin_at_the_full_rate(dut: Any) -> None:
    design = _design()
    channels = parameters()["channels"]
    clocks = clocks_per_output(design, serial=parameters()["serial"])
    group = design.decimation * channels
    sent, expected = _traffic(design, channels, 1)
    turn, place = np.divmod(np.arange(len(sent["data"])), group)
    arrivals = turn * channels * clocks + place
    results = group - 1 + clocks * (1 + np.arange(len(expected["data"])))
    length = results[-1] + 4
    await start(dut, i_valid=0, i_data=0, i_mark=0, o_ready=1)
    pins = strobed(length, "o", results, **expected) | {"i_ready": np.ones(length)}
    await check_every_cycle(dut, strobed(length, "i", arrivals, **sent), pins)


@cocotb.test()
async def stalls_on_both_sides_after_a_reset_with_a_full_history(dut: Any) -> None:
    await start(dut, i_valid=0, i_data=0, i_mark=0, o_ready=0)
    sent, expected = _traffic(_design(), parameters()["channels"], 2)
    clocks = 5000 + clocks_per_output(_design(), serial=parameters()["serial"])
    await check_with_stalls(dut, sent, expected, limit=clocks * len(expected["data"]))
