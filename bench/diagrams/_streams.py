"""Traces of a core that takes many clocks over its input."""

from typing import Any

import numpy as np

from heartwire.sim.engine import open_engine


def around_a_result(
    core: Any, samples: np.ndarray, cycles: int, number: int, *, before: int, after: int
) -> dict[str, np.ndarray]:
    """Offer `samples` as fast as they are taken, and show the clocks round one transfer of `o`."""
    with open_engine("cxxrtl", core) as engine:
        out = engine.run(cycles, i_data=samples.ravel())
    transfers = out.pop("o_cycle")
    ready = out.pop("i_ready")
    offered = np.append(samples.astype(str), "")[np.minimum(np.cumsum(ready) - ready, samples.size)]
    traces = {"clk": 0 * ready, "i_valid": (offered != "") * 1, "i_ready": ready, "i_data": offered}
    traces["o_valid"] = np.isin(np.arange(cycles), transfers) * 1
    for name, values in out.items():
        traces[name] = np.full(cycles, "", "U9") if name.startswith("o_") else values
        if name.startswith("o_"):
            traces[name][transfers] = values.astype(str)
    at = int(transfers[number])
    return {name: trace[at - before : at + after] for name, trace in traces.items()}
