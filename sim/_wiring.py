"""How an engine feeds a component's input ports and records its outputs."""

from dataclasses import dataclass
from typing import Protocol

import jinja2
import numpy as np

from ..hdl.flatten import Port


@dataclass(frozen=True)
class Lane:
    """One port, with the one-bit ports that must all be high for it to take or give a value."""

    port: Port
    when: tuple[str, ...]

    @property
    def dtype(self) -> np.dtype:
        """The smallest unsigned type that holds the port."""
        size = next(size for size in (1, 2, 4, 8) if 8 * size >= self.port.width)
        return np.dtype(f"u{size}")


@dataclass(frozen=True)
class Wiring:
    #: The inputs, which are fed from arrays.
    feeds: list[Lane]
    #: The outputs, which are recorded into arrays.
    taps: list[Lane]
    #: For each output stream, the ports that mark a transfer; its cycle numbers are recorded.
    stamps: dict[str, tuple[str, ...]]

    def recorded(self) -> list[tuple[str, np.dtype]]:
        """The name and the type of each array that a run records: the taps, and then the stamps."""
        taps = [(lane.port.name, lane.dtype) for lane in self.taps]
        stamps = [(stream, np.dtype(np.int64)) for stream in self.stamps]
        return taps + stamps

    def render(self, template: str, **values: object) -> str:
        loader = jinja2.PackageLoader(__package__, "_templates")
        environment = jinja2.Environment(loader=loader, trim_blocks=True, lstrip_blocks=True)
        return environment.get_template(template).render(wiring=self, **values)


class Backend(Protocol):
    def run(self, cycles: int, feeds: list[np.ndarray]) -> tuple[list[int], list[np.ndarray]]:
        """Give how much of each feed was used, and each tap's values followed by each stamp's cycles.

        A feed that runs out keeps its last value if it is read every cycle, and is zero if it is a stream.
        """

    def close(self) -> None: ...


def plan(ports: list[Port]) -> Wiring:
    outputs = {port.name for port in ports if not port.is_input}
    names = {port.name for port in ports}
    feeds = []
    taps = []
    stamps: dict[str, tuple[str, ...]] = {}
    for port in ports:
        valid = f"{port.stream}_valid"
        ready = f"{port.stream}_ready"
        transfer = (valid, ready) if ready in names else (valid,)
        if port.is_input:
            feeds.append(Lane(port, (ready,) if ready in outputs else ()))
        elif port.name == valid:
            stamps[str(port.stream)] = transfer
        elif valid in outputs:
            taps.append(Lane(port, transfer))
        else:
            taps.append(Lane(port, ()))
    return Wiring(feeds, taps, stamps)
