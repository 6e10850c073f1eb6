"""Running a component in Amaranth's simulator and its export in Icarus, on the same inputs."""

import random
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from amaranth import Cat, ClockDomain, Module, Signal
from amaranth.lib import wiring
from amaranth.sim import Simulator

from .components import interesting_bits

#: The value of each input on one clock, `rst` among them.
Step = dict[str, int]


def _ports(component: wiring.Component, flow: wiring.Flow) -> dict[str, Signal]:
    members = component.signature.members
    return {name: getattr(component, name) for name in members if members[name].flow == flow}


def random_steps(component: wiring.Component, clocks: int, seed: int) -> list[Step]:
    """Inputs for a component with plain ports, with a reset now and then."""
    source = random.Random(seed)
    inputs = _ports(component, wiring.In)
    steps = []
    for _ in range(clocks):
        step = {name: interesting_bits(source, len(signal)) for name, signal in inputs.items()}
        steps.append(step | {"rst": int(source.random() < 0.05)})
    return steps


def differences(component: wiring.Component, verilog: str, steps: list[Step]) -> Iterator[str]:
    """Each output of `verilog`, a module `top`, that is not Amaranth's, on the first clock that has any."""
    outputs = _ports(component, wiring.Out)
    rows = zip(in_amaranth(component, steps), _in_icarus(component, verilog, steps), strict=True)
    for clock, (expected, actual) in enumerate(rows):
        for name, wanted, got in zip(outputs, expected, actual, strict=True):
            if got != wanted:
                yield f"on clock {clock}, {name} is {got} where Amaranth gives {wanted}"
        if actual != expected:
            return


def in_amaranth(component: wiring.Component, steps: list[Step]) -> list[list[str]]:
    """Each output's bits before each rising edge."""
    top = Module()
    top.domains.sync = sync = ClockDomain()
    top.submodules.component = component
    inputs = _ports(component, wiring.In) | {"rst": sync.rst}
    outputs = _ports(component, wiring.Out).values()
    rows = []

    async def bench(context: Any) -> None:
        for step in steps:
            bits = "".join(f"{step[name]:0{len(signal)}b}" for name, signal in reversed(inputs.items()))
            context.set(Cat(inputs.values()), int(bits, 2))
            rows.append([f"{context.get(y) % (1 << len(y)):0{len(y)}b}" for y in outputs])
            context.set(sync.clk, 1)
            context.set(sync.clk, 0)

    simulator = Simulator(top)
    simulator.add_testbench(bench)
    simulator.run()
    return rows


def _in_icarus(component: wiring.Component, verilog: str, steps: list[Step]) -> list[list[str]]:
    outputs = _ports(component, wiring.Out)
    lines = ["module bench;", "reg clk = 0, rst;"]
    lines += [f"reg [{len(x) - 1}:0] {name};" for name, x in _ports(component, wiring.In).items()]
    lines += [f"wire [{len(y) - 1}:0] {name};" for name, y in outputs.items()]
    lines.append("top top(.*);")
    lines.append(f'task show; $display("{" %b" * len(outputs)}", {", ".join(outputs)}); endtask')
    lines.append("initial begin")
    for step in steps:
        lines += [f"{name} = 'd{value};" for name, value in step.items()]
        lines.append("#1 show; clk = 1; #1 clk = 0;")
    lines += ["end", "endmodule"]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "top.v").write_text(verilog, encoding="utf-8")
        Path(folder, "bench.v").write_text("\n".join(lines), encoding="utf-8")
        subprocess.run(["iverilog", "-g2012", "-o", "bench", "bench.v", "top.v"], cwd=folder, check=True)
        printed = subprocess.check_output(["vvp", "-n", "bench"], cwd=folder, text=True)
    return [line.split() for line in printed.splitlines()]
