"""Running a component over arrays, under any of three simulators."""

from types import TracebackType
from typing import Self

import numpy as np
import numpy.typing as npt
from amaranth.lib import wiring

from ..hdl.flatten import Flat
from ..support.errors import ParameterError
from ..support.parameters import check_choice, unknown
from ._compiled import WillNotLoad as WillNotLoad
from ._compiled import open_cxxrtl, open_verilator
from ._icarus import Icarus
from ._wiring import Backend, Lane, plan

__all__ = ["Engine", "open_engine"]

_BACKENDS = {"cxxrtl": open_cxxrtl, "icarus": Icarus, "verilator": open_verilator}


class Engine:
    """Runs a component over arrays. It starts just out of reset, and keeps its state between runs.

    Ports go by their Verilog names. Outputs are sampled just before each rising clock edge.

    Args:
        name, component: As for `open_engine`.
    """

    def __init__(self, name: str, component: wiring.Component) -> None:
        check_choice("engine", name, _BACKENDS)
        flat = Flat(component)
        for port in flat.ports:
            if not 1 <= port.width <= 64:
                raise ParameterError(f"an engine takes ports of 1 to 64 bits; {port.name} has {port.width}")
        self._wiring = plan(flat.ports)
        self._backend: Backend | None = _BACKENDS[name](flat, self._wiring)  # type: ignore[assignment]
        # The values that each input has yet to take. A stream's `ready` starts with a 1, which it then keeps.
        self._waiting: dict[str, np.ndarray] = {}
        for lane in self._wiring.feeds:
            is_ready = lane.port.name == f"{lane.port.stream}_ready"
            self._waiting[lane.port.name] = np.array([1] if is_ready else [], lane.dtype)
        #: Clock cycles run since reset.
        self.cycle = 0

    def run(self, cycles: int, **inputs: npt.ArrayLike) -> dict[str, np.ndarray]:
        """Run the component for some clocks.

        Args:
            cycles: The number of clocks.
            inputs: Values for the input ports, by name. A plain input takes one value on each clock and keeps
                its last, so a single number holds it steady. Inputs start at 0, except that a stream's
                `ready` starts at 1. An input stream that can stall takes one value whenever it is ready, and
                its `valid` is high while values remain, unless you give that too. Values that are left over
                wait for the next run.

        Returns:
            An array for each output port. A plain output has one value for each clock. An output stream `o`
            has one for each transfer, and `o_cycle` gives the clocks of those transfers, counted from reset.

        Raises:
            ParameterError: There is no such input.
        """
        if self._backend is None:
            raise ValueError("the engine is closed")
        for name in inputs.keys() - self._waiting.keys():
            raise unknown("input", name, self._waiting)
        feeds = [self._queue(lane, inputs) for lane in self._wiring.feeds]
        used, recorded = self._backend.run(cycles, feeds)
        for name, feed, count in zip(self._waiting, feeds, used, strict=True):
            self._waiting[name] = feed[count:]
        taps = self._wiring.taps
        outputs = {}
        for lane, values in zip(taps, recorded[: len(taps)], strict=True):
            outputs[lane.port.name] = _sign_extend(lane, values)
        for stream, stamps in zip(self._wiring.stamps, recorded[len(taps) :], strict=True):
            outputs[f"{stream}_cycle"] = stamps + self.cycle
        self.cycle += cycles
        return outputs

    def close(self) -> None:
        """Stop the simulator. A `with` block does this too."""
        if self._backend is not None:
            self._backend.close()
            self._backend = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self.close()

    def _queue(self, lane: Lane, inputs: dict[str, npt.ArrayLike]) -> np.ndarray:
        """The values for an input in this run: those given, after any that a stream has left over."""
        port = lane.port
        waiting = self._waiting[port.name]
        given = inputs.get(port.name)
        if given is None and lane.when and port.name == f"{port.stream}_valid":
            fields = [other.port.name for other in self._wiring.feeds if other.port.stream == port.stream]
            transfers = max(np.size(inputs.get(name, ())) for name in fields)
            given = np.ones(transfers, np.uint8)
        if given is None:
            return waiting
        mask = lane.dtype.type((1 << port.width) - 1)
        values = np.atleast_1d(given).astype(lane.dtype, copy=False) & mask
        return np.concatenate([waiting, values]) if lane.when and len(waiting) else values


def open_engine(name: str, component: wiring.Component) -> Engine:
    """Start a simulation of a component. Compiled designs are cached between runs.

    Args:
        name: "cxxrtl", which compiles the design as C++; "icarus"; or "verilator".
        component: Any Amaranth component whose ports have at most 64 bits.

    Returns:
        The engine. Close it, or use it in a `with` block.

    Raises:
        ParameterError: The engine is unknown, or a port is too wide.
        ToolError: The simulator or the compiler is missing, or failed.

    Example:
        >>> from heartwire.hdl.filters.cic import CicDecimator
        >>> from heartwire.sim.engine import open_engine
        >>> with open_engine("icarus", CicDecimator(order=2, ratio=10)) as engine:
        ...     engine.run(45, i_valid=1, i_bit=1)["o_data"].tolist()
        [55, 100, 100]
    """
    return Engine(name, component)


def _sign_extend(lane: Lane, values: np.ndarray) -> np.ndarray:
    if not lane.port.signed:
        return values
    spare = 64 - lane.port.width
    return values.astype(np.int64) << spare >> spare
