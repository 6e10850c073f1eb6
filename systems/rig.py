"""What surrounds the gateware in a simulation: engines, the radio, the checks and the VCD."""

import collections
import contextlib
from collections.abc import Callable, Mapping

import numpy as np
from amaranth.lib import wiring

from ..model.world.radio import Faults
from ..sim.engine import Engine, WillNotLoad, open_engine
from ..sim.serial import Comparison
from ..sim.vcd import PinRecorder
from ..support.parameters import check_choice, check_int
from ..support.progress import warn

MODEL = "model"


class Rig:
    """What surrounds the gateware in one simulation: its engines, the radio's faults, the checks and the VCD.

    Args:
        engine, faults, seed, vcd: As for `simulate`.
        real_time: Whether the run is that of `emulate`. The input then never ends, and the receiver must run
            through every clock, silences included.

    Raises:
        ParameterError: A value is out of range.
    """

    def __init__(
        self,
        engine: str = "cxxrtl",
        *,
        faults: Faults | None = None,
        seed: int = 0,
        vcd: tuple[float, float] | None = None,
        real_time: bool = False,
    ) -> None:
        check_choice("engine", engine, ("cxxrtl", "icarus", "verilator", MODEL))
        check_int("seed", seed, 0, 2**32 - 1)
        self.engine = engine
        self.faults = faults or Faults()
        self.seed = seed
        self.vcd = PinRecorder(*vcd) if vcd else None
        check_choice("real_time", real_time, (0, 1))
        self.real_time = real_time
        #: Samples of the input that were beyond full scale. The chain adds to it.
        self.clipped = 0
        self._checks: dict[str, Comparison] = collections.defaultdict(Comparison)
        self._ahead: dict[str, int] = {}
        self._engines = contextlib.ExitStack()

    def start(self, make: Callable[[], wiring.Component]) -> Engine | None:
        """Start an engine for the component that `make` returns. It runs until `close`.

        The result is None if the golden model runs alone, as it does from then on if the compiled gateware
        will not load.
        """
        if self.engine == MODEL:
            return None
        try:
            return self._engines.enter_context(open_engine(self.engine, make()))
        except WillNotLoad as error:
            warn(f"The golden model runs in place of the gateware, since {error}")
            self.engine = MODEL
            return None

    def check(self, what: str, actual: np.ndarray, expected: np.ndarray, *, ahead: int = 0) -> None:
        """Compare the gateware's `actual` values with the model's `expected` ones, under the name `what`.

        Either side may come in pieces of any length. At the end, the model may be `ahead` values ahead.
        """
        self._checks[what].add(actual, expected)
        self._ahead[what] = ahead

    def watch(self, pins: Mapping[str, np.ndarray], first_cycle: int, clock_hz: float) -> None:
        """Offer one-bit `pins` to the VCD: a level for each clock of `clock_hz`, from `first_cycle` on."""
        if self.vcd:
            self.vcd.add(pins, first_cycle, clock_hz)

    @property
    def differences(self) -> dict[str, int]:
        """For each check, the values that were wrong, missing or extra."""
        return {what: check.mismatches(unfinished=self._ahead[what]) for what, check in self._checks.items()}

    @property
    def mismatches(self) -> int | None:
        """All the differences together; None if the golden model ran alone."""
        return None if self.engine == MODEL else sum(self.differences.values())

    def close(self) -> None:
        """Stop the engines."""
        self._engines.close()
