"""Traces of a core whose output `o` is a strobe."""

from typing import Any

import numpy as np

from heartwire.sim.engine import open_engine


def strobed_traces(
    core: Any, field: str, window: slice = slice(None), **inputs: np.ndarray
) -> dict[str, Any]:
    """`inputs`, `o_valid`, `o`'s `field` and any plain outputs, a value per clock of `window`."""
    length = len(next(iter(inputs.values())))
    with open_engine("icarus", core) as engine:
        out = engine.run(length, **inputs)
    valid = np.zeros(length, int)
    values = np.full(length, None)
    valid[out["o_cycle"]] = 1
    values[out["o_cycle"]] = [str(value) for value in out[f"o_{field}"]]
    plain = {name: trace for name, trace in out.items() if not name.startswith(("i_", "o_"))}
    traces = {**inputs, "o_valid": valid, f"o_{field}": values, **plain}
    return {name: trace[window] for name, trace in traces.items()}
