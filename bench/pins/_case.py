"""What a case says: which designs to build, what to wire to them, and what the recording must hold."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from heartwire.systems import Result


@dataclass(frozen=True, kw_only=True)
class Case:
    #: A recorder; or a sensor and its receiver, which the harness joins by the radio that `settings` names.
    designs: tuple[str, ...]
    #: Called inside the simulator with the first design and its system's parameters, to attach the parts.
    wire_up: Callable[[Any, Any], object]
    #: Called with the decoded recording and the parameters. It asserts, and says what it found.
    #: The summary also has `first_clock_hz`, the clock that the board gave the first design.
    check: Callable[[Result, Any], str]
    #: For how long the first design runs.
    seconds: float
    settings: Mapping[str, str] = field(default_factory=dict)
    #: The designs that are too large for an iCEstick. A UPduino's netlist stands in for their bitstream,
    #: since icebox_vlog cannot turn a UP5K's DSP blocks back into Verilog.
    large: tuple[str, ...] = ()
    #: The first design's clock, where the board's 12 MHz would take too long to simulate.
    clock_hz: float | None = None
    #: False for a second case of a design, which need not be repeated for each family.
    on_every_board: bool = True

    @property
    def name(self) -> str:
        return self.designs[0] + self._variant

    @property
    def title(self) -> str:
        return " to ".join(self.designs) + self._variant

    @property
    def _variant(self) -> str:
        return ", log=flash" if "log" in self.settings else ""


CASES: dict[str, Case] = {}


def add_case(*designs: str, **fields: Any) -> None:
    case = Case(designs=designs, **fields)
    CASES[case.name] = case


def same_samples(result: Result, expected: np.ndarray, scale: float, *, least: int) -> str:
    """The recording, in steps of 1 / `scale`, must begin as `expected` does, for `least` samples."""
    assert result.signal
    got = np.rint(result.signal.read() * scale)
    assert len(got) >= least, f"only {len(got)} samples came"
    assert np.array_equal(got, expected[: len(got)]), "the samples differ"
    assert np.ptp(got[:, 0]), "the samples are all the same"
    assert not any(result.summary.get(loss) for loss in ("bytes_skipped", "packets_lost", "frames_damaged"))
    return f"{len(got):,} samples on {got.shape[1]} channels, each as expected"
