"""Running one core beside its golden model. A case supplies the stimulus and says what must be equal."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import numpy.typing as npt

from heartwire.hdl.export import find_core
from heartwire.sim.engine import Engine, open_engine

Ports = dict[str, np.ndarray]
#: About the most clocks that are held in memory at a time.
_BLOCK = 1 << 22
#: The most clocks for which the stalls keep one mean length.
_STALLS_CLOCKS = 1 << 15


class Difference(AssertionError):
    """The gateware and its model disagree."""


@dataclass
class Tally:
    clocks: int = 0
    compared: int = 0
    reached: Counter[str] = field(default_factory=Counter)

    def require(self, states: Iterable[str]) -> None:
        missed = [state for state in states if not self.reached[state]]
        if missed:
            raise AssertionError(f"the stimulus never reached: {', '.join(missed)}")


@dataclass
class Trial:
    """One core from one reset."""

    core: Any
    settings: dict[str, Any]
    engine: Engine
    random: np.random.Generator
    #: The clocks that are still wanted of this parameter set.
    clocks: int
    _tally: Tally
    _bar: Any
    _outputs: set[str] = field(default_factory=set)
    _unmatched: dict[str, tuple[np.ndarray, np.ndarray]] = field(default_factory=dict)
    _matched: Counter[str] = field(default_factory=Counter)

    @property
    def block(self) -> int:
        """About how many clocks to run next."""
        return min(max(self.clocks, 1 << 16), _BLOCK)

    def blocks(self) -> Iterator[int]:
        """`block`, until enough clocks have run. A case that ends sooner is run again from a new reset."""
        while self.clocks > 0:
            yield self.block

    def run(self, cycles: int, **inputs: npt.ArrayLike) -> Ports:
        """As `Engine.run`."""
        outputs = self.engine.run(cycles, **inputs)
        self._outputs.update(outputs)
        self.clocks -= cycles
        self._tally.clocks += cycles
        if self._bar is not None:
            self._bar.update(min(cycles / 1e6, self._bar.total - self._bar.n))
        return outputs

    def exchange(self, sent: Ports, *, drain: int, idles: bool = True, **levels: Any) -> Ports:
        """Offer `sent` on `i` and take from `o`, both in fits and starts, then run `drain` more clocks.

        `idles` needs a core whose `i_ready` does not wait for `i_valid`. Each of `levels` gives another
        input's values for a number of clocks. Gives the outputs, those inputs, and `i_cycle`.
        """
        count = len(next(iter(sent.values())))
        valid = np.ones(count, bool)
        if idles:
            valid = self.random.random(2 * count) < 0.8
            valid = valid[: np.flatnonzero(valid)[count - 1] + 1]
            index = np.cumsum(valid) - 1  # an idle clock carries the complement of the last sample
            sent = {name: np.where(valid, values[index], ~values[index]) for name, values in sent.items()}
        start = self.engine.cycle
        left = len(valid)
        inputs = {**sent, "i_valid": valid}
        pieces = []
        while left > 0:
            ready = self._stalls()
            driven = {name: level(len(ready)) for name, level in levels.items()}
            pieces.append(self.run(len(ready), o_ready=ready, **inputs, **driven) | driven)
            left -= int(np.count_nonzero(pieces[-1]["i_ready"]))
            inputs = {}
            if self.engine.cycle - start > 100 * _BLOCK:
                raise Difference("the gateware has stopped taking its input")
        driven = {name: level(drain) for name, level in levels.items()}
        pieces.append(self.run(drain, o_ready=1, **driven) | driven)
        ports = {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
        return ports | {"i_cycle": start + np.flatnonzero(ports["i_ready"])[: len(valid)][valid]}

    def _stalls(self) -> np.ndarray:
        """A stretch of `o_ready`. A stall lasts from one clock to long enough for the core to fill."""
        mean = 4.0 ** self.random.integers(7)
        spells = self.random.geometric(1 / mean, 1 << 12)
        # Each spell of readiness is followed by a stall of a third of its length.
        lengths = 1 + np.column_stack([spells, spells // 3]).ravel()
        ends = np.minimum(lengths.cumsum(), _STALLS_CLOCKS)
        return np.resize(np.array([1, 0], np.uint8), len(ends)).repeat(np.diff(ends, prepend=0))

    def compare(self, actual: Mapping[str, Any], expected: Mapping[str, Any], *, slack: int = 0) -> None:
        """Each of `expected` must equal its namesake. One side may be `slack` values ahead for now."""
        for name, values in expected.items():
            got = np.ravel(actual[name])
            want = np.ravel(values)
            early_got, early_want = self._unmatched.get(name, ((), ()))
            if len(early_got) or len(early_want):
                got = np.concatenate([early_got, got])
                want = np.concatenate([early_want, want])
            both = min(len(got), len(want))
            wrong = np.flatnonzero(got[:both] != want[:both])
            if len(wrong):
                n = wrong[0]
                raise Difference(f"value {self._matched[name] + n:,} of {name} is {got[n]}, not {want[n]}")
            if abs(len(got) - len(want)) > slack:
                raise Difference(f"{name} has {len(got):,} more values, not {len(want):,}")
            self._unmatched[name] = got[both:], want[both:]
            self._matched[name] += both
            self._tally.compared += both

    def compare_pins(self, actual: Ports, pins: Mapping[str, Any]) -> None:
        """As `compare`, for a model that gives every pin on every clock from reset, those of `o` too."""
        if "o_valid" in pins:
            cycles = np.flatnonzero(pins["o_valid"])
            pins = {name: np.asarray(pin)[cycles] if name[:2] == "o_" else pin for name, pin in pins.items()}
            del pins["o_valid"]
            pins["o_cycle"] = cycles
        self.compare(actual, pins)

    def reach(self, state: str, times: npt.ArrayLike) -> None:
        """Count a hard state: `times` is a number, or an array that is true where it occurred."""
        self._tally.reached[state] += int(np.sum(times))

    def unchecked(self) -> list[str]:
        """The outputs, other than handshakes, of which no value has been compared."""
        names = [name for name in self._outputs if not self._matched[name]]
        return sorted(name for name in names if not name.endswith(("_ready", "_cycle")))


@dataclass(frozen=True)
class Case:
    name: str
    function: Callable[[Trial], None]
    #: The core's parameter sets. The test suite runs the first, and the benchmark all.
    settings: Sequence[dict[str, Any]]
    #: The hard states that every run must reach.
    states: tuple[str, ...]
    #: The hard states that only the benchmark must reach.
    rare_states: tuple[str, ...] = ()
    #: The clocks that the test suite runs.
    short: int = 2 * 10**6
    #: The clocks that the benchmark runs, over all parameter sets.
    long: int = 10**8
    engine: str = "cxxrtl"

    def run(self, settings: dict[str, Any], clocks: int, seed: int, tally: Tally, bar: Any = None) -> None:
        random = np.random.default_rng(seed)
        while clocks > 0:
            core = find_core(self.name)(**settings)
            with open_engine(self.engine, core) as engine:
                trial = Trial(core, settings, engine, random, clocks, tally, bar)
                try:
                    self.function(trial)
                except Difference as error:
                    where = f"{self.name} with {settings} and seed {seed}, by clock {engine.cycle:,}"
                    raise Difference(f"{where}: {error}") from None
            unchecked = trial.unchecked()
            if unchecked:
                raise AssertionError(f"the case of {self.name} does not check {', '.join(unchecked)}")
            clocks = trial.clocks


CASES: dict[str, Case] = {}


def case(*settings: dict[str, Any], **options: Any) -> Callable[[Callable[[Trial], None]], Any]:
    """Register a function as the case of the core that it is named after. `options` are `Case`'s."""

    def register(function: Callable[[Trial], None]) -> Callable[[Trial], None]:
        CASES[function.__name__] = Case(function.__name__, function, settings or ({},), **options)
        return function

    return register
