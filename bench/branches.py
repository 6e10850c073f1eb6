"""What rearranging CXXRTL's code buys, in sim/_branches.py: `./run bench branches`.

It also runs random components through the rearranged code, against Amaranth's simulator.
"""

import sys
import time
from typing import Any
from unittest import mock

import numpy as np

from heartwire.hdl.export import find_core
from heartwire.sim import _compiled
from heartwire.sim.engine import open_engine

from ._common import publish, table
from .verilog_writer.compare import in_amaranth, random_steps
from .verilog_writer.components import RandomComponent

_CLOCKS = 5_000_000
_RANDOM_COMPONENTS = 6


def _million_clocks_a_second(core: str, inputs: dict[str, Any]) -> float:
    with open_engine("cxxrtl", find_core(core)()) as engine:
        began = time.process_time()
        engine.run(_CLOCKS, **inputs)
        return _CLOCKS / 1e6 / (time.process_time() - began)


def _differs(seed: int) -> bool:
    component = RandomComponent(seed, 24)
    # An engine starts with two clocks of reset, and has none after that.
    steps = [step | {"rst": 0} for step in random_steps(component, 200, seed)]
    reset = dict.fromkeys(component.inputs, 0) | {"rst": 1}
    expected = in_amaranth(component, [reset, reset, *steps])[2:]
    with open_engine("cxxrtl", component) as engine:
        outputs = engine.run(
            len(steps), **{name: [step[name] for step in steps] for name in component.inputs}
        )
    return any(
        int(outputs[name][clock]) % (1 << len(bits)) != int(bits, 2)
        for clock, row in enumerate(expected)
        for name, bits in zip(component.outputs, row, strict=True)
    )


def main() -> None:
    for seed in range(_RANDOM_COMPONENTS):
        if _differs(seed):
            sys.exit(f"the cxxrtl engine differs from Amaranth's simulator on component {seed}")
    bits = np.random.default_rng(0).integers(2, size=_CLOCKS // 8, dtype=np.uint8).repeat(8)
    stimuli = {
        "pcg_receiver": {"rx": bits},
        "ecg_receiver": {"rx": bits},
        "lung_front_end": {"pdm_data": bits},
    }
    rows = []
    for core, inputs in stimuli.items():
        rearranged = _million_clocks_a_second(core, inputs)
        with mock.patch.object(_compiled, "_settles_in_one_pass", return_value=False):
            plain = _million_clocks_a_second(core, inputs)
        rows.append([f"`{core}`", f"{plain:.1f}", f"{rearranged:.1f}"])
    header = ["Million clocks for each CPU second", "As CXXRTL writes it", "Rearranged"]
    publish("validation/simulation.md", "branches", table(header, rows))
