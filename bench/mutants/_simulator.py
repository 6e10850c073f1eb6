"""Running a core's cocotb testbench, unchanged, on all of its mutants at once.

`_Simulator` stands where Icarus does, behind the module through which cocotb reaches any simulator. The
testbench sees the original core, and the mutants follow on the same inputs. Until a mutant's outputs differ,
its own run would have been the same. When they do, the process forks, and in the child the testbench goes on
with that mutant in the original's place. The mutant is caught only if a test then fails.
"""

import heapq
import itertools
import json
import logging
import multiprocessing
import os
import resource
from collections.abc import Callable, Iterator, Mapping
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from ._machine import Machine, Mutants

#: A mutant's run is stopped after this much CPU time, in seconds. It then counts as missed.
_PATIENCE_S = 60
#: The exit code of a child in which a test failed.
_CAUGHT = 42
#: The most edges of the clock that are made in one call.
_MOST_EDGES = 1 << 24


class Run(NamedTuple):
    #: The mutants that failed a test, each with the clock of the whole run at which it first differed.
    caught: dict[int, int]
    #: The mutants whose outputs differed, though every test passed.
    overlooked: list[int]
    #: The mutants whose outputs never differed.
    silent: list[int]
    clocks: int


def run_testbench(core: str, parameters: Mapping[str, Any], mutants: Mutants) -> Run:
    """Run the testbench of `core`, in a process of its own, since cocotb can start only once."""
    receiver, sender = multiprocessing.Pipe(duplex=False)
    context = multiprocessing.get_context("fork")
    process = context.Process(target=_serve, args=(core, parameters, mutants, sender))
    process.start()
    sender.close()
    result = receiver.recv()
    process.join()
    if isinstance(result, str):
        raise AssertionError(f"the testbench of {core} fails on the core itself: {result}")
    return Run(*result)


def _serve(core: str, parameters: Mapping[str, Any], mutants: Mutants, sender: Connection) -> None:
    os.environ.update(
        COCOTB_TEST_MODULES=f"heartwire.testbench.{core}",
        COCOTB_RANDOM_SEED="1",
        COCOTB_RESULTS_FILE=os.devnull,
        COCOTB_REWRITE_ASSERTION_FILES="",
        HEARTWIRE_LENGTH="default",
        HEARTWIRE_PARAMETERS=json.dumps(dict(parameters)),
    )
    import cocotb.simulator
    from cocotb._init import init_package_from_simulation
    from cocotb.regression import _run_regression

    simulator = _Simulator(Machine(mutants, mutants.by_number), cocotb.simulator)

    class StopAtFailure(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if not simulator.is_mutant:
                sender.send(self.format(record))
            os._exit(_CAUGHT)

    # cocotb's regression logs nothing above INFO but a test's failure.
    logging.getLogger("cocotb.regression").addHandler(StopAtFailure(logging.WARNING))
    init_package_from_simulation()
    _run_regression()
    run = simulator.run()
    if not simulator.is_mutant:
        sender.send(run)
    os._exit(0)


class _Callback:
    """What cocotb asked to be called, once."""

    __slots__ = ("function", "level")

    def __init__(self, function: Callable[[], None], level: int | None = None) -> None:
        self.function: Callable[[], None] | None = function
        #: For an edge, the level that it leads to.
        self.level = level

    def deregister(self) -> None:
        self.function = None

    def fire(self) -> None:
        if function := self.function:
            self.function = None
            function()


class _Handle:
    """The top module or one of its ports, with the methods that cocotb calls."""

    def __init__(self, simulator: "_Simulator", name: str, kind: int) -> None:
        self._simulator = simulator
        self._name = name
        self._kind = kind
        self._width = simulator.machine.widths.get(name, 0)
        self.place = simulator.machine.places.get(name, 0)

    def get_type(self) -> int:
        return self._kind

    def get_name_string(self) -> str:
        return self._name

    get_definition_name = get_definition_file = get_type_string = get_name_string

    def get_handle_by_name(self, name: str, *_: object) -> "_Handle | None":
        return self._simulator.ports.get(name)

    def iterate(self, _: int) -> Iterator["_Handle"]:
        return iter(self._simulator.ports.values())

    def get_const(self) -> bool:
        return False

    get_signed = get_const

    def get_num_elems(self) -> int:
        return self._width

    def get_range(self) -> tuple[int, int, int]:
        return self._width - 1, 0, self._simulator.interface.RANGE_DOWN

    def get_signal_val_binstr(self) -> str:
        return f"{self._simulator.machine.pins[self.place]:0{self._width}b}"

    def set_signal_val_binstr(self, action: int, bits: str) -> None:
        """There are only two levels here, so a pin that floats is low."""
        self.set_signal_val_int(action, int(bits.replace("X", "0").replace("Z", "0"), 2))

    def set_signal_val_int(self, _: int, value: int) -> None:
        self._simulator.write(self.place, value % 2**self._width)


class _Simulator:
    """Time in picoseconds, and a step's order of events: timers, the clock, writes, and then reads."""

    def __init__(self, machine: Machine, interface: Any) -> None:
        self.machine = machine
        self.interface = interface
        self.is_mutant = False
        self.ports = {
            name: _Handle(self, name, interface.LOGIC if width == 1 else interface.LOGIC_ARRAY)
            for name, width in machine.widths.items()
        }
        self._clk = machine.places["clk"]
        self._now = 0
        self._edges = 0
        self._half_period = 0
        self._next_edge: int | None = None
        self._is_running = True
        self._is_stale = True
        self._order = itertools.count()
        self._timers: list[tuple[int, int, _Callback]] = []
        self._writes: list[_Callback] = []
        self._reads: list[_Callback] = []
        #: By a port's place: its last value, and those who wait for it to change.
        self._watches: dict[int, tuple[int, list[_Callback]]] = {}
        self._caught: dict[int, int] = {}
        self._overlooked: list[int] = []
        top = _Handle(self, "top", interface.MODULE)
        vars(interface).update(
            get_root_handle=lambda _: top,
            root_iterate=lambda: None,
            package_iterate=lambda: None,
            get_precision=lambda: -12,
            get_sim_time=lambda: divmod(self._now, 2**32),
            get_simulator_args=list,
            get_simulator_product=lambda: "two-state, like Verilator",  # the chip models look for that name
            get_simulator_version=str,
            is_running=lambda: True,
            set_sim_event_callback=lambda _: None,
            initialize_logger=lambda *_: None,
            set_gpi_log_level=lambda _: None,
            clock_create=lambda _: self,
            register_timed_callback=self._after,
            register_rwsynch_callback=self._before_writes,
            register_readonly_callback=self._once_settled,
            register_value_change_callback=self._on_change,
            stop_simulator=self._finish,
        )

    def run(self) -> Run:
        """Until cocotb has run its last test."""
        self._settle()
        while self._is_running:
            if not self._run_freely():
                self._step()
        return Run(self._caught, self._overlooked, self.machine.followers, self._edges // 2)

    def start(self, period: int, _high: int, start_high: bool, _action: int) -> None:
        """Start `clk`. This and `stop` are the methods of cocotb's clock."""
        self.write(self._clk, int(start_high))
        self._half_period = period // 2
        self._next_edge = self._now + self._half_period

    def stop(self) -> None:
        self._next_edge = None

    def write(self, place: int, value: int) -> None:
        self.machine.pins[place] = value
        self._is_stale = True

    def _finish(self) -> None:
        self._is_running = False

    def _after(self, steps: int, function: Callable[[], None]) -> _Callback:
        callback = _Callback(function)
        heapq.heappush(self._timers, (self._now + steps, next(self._order), callback))
        return callback

    def _before_writes(self, function: Callable[[], None]) -> _Callback:
        self._writes.append(_Callback(function))
        return self._writes[-1]

    def _once_settled(self, function: Callable[[], None]) -> _Callback:
        self._reads.append(_Callback(function))
        return self._reads[-1]

    def _on_change(self, port: _Handle, function: Callable[[], None], edge: int) -> _Callback:
        levels = {self.interface.RISING: 1, self.interface.FALLING: 0}
        callback = _Callback(function, levels.get(edge))
        _, waiting = self._watches.setdefault(port.place, (self.machine.pins[port.place], []))
        waiting.append(callback)
        return callback

    def _run_freely(self) -> bool:
        """Make the clock's edges before the next timer, unless a test waits for one. Says if it did."""
        if self._next_edge is None or self._clk in self._watches:
            return False
        edges = _MOST_EDGES
        if self._timers:
            edges = min(-((self._next_edge - self._timers[0][0]) // self._half_period), edges)
        if edges <= 0:
            return False
        made = self.machine.toggle_clock(edges, sum(1 << place for place in self._watches))
        self._edges += made
        self._next_edge += made * self._half_period
        self._now = self._next_edge - self._half_period
        self._settle()
        return True

    def _step(self) -> None:
        """Go to the next timer or edge."""
        timers = self._timers
        self._now = timers[0][0] if timers else self._next_edge or 0
        if self._next_edge is not None:
            self._now = min(self._now, self._next_edge)
        while timers and timers[0][0] == self._now:
            heapq.heappop(timers)[2].fire()
        if self._next_edge == self._now:
            self._edges += 1
            self._next_edge += self._half_period
            self.write(self._clk, 1 - self.machine.pins[self._clk])
            self._report_changes()  # those who wait for the edge see the outputs as they were before it
        self._settle()

    def _settle(self) -> None:
        while True:
            if self._is_stale:
                self._is_stale = False
                self.machine.evaluate()
            if differing := self.machine.differing():
                self._try_each(differing)
            self._report_changes()
            if self._is_stale:
                continue
            if not self._writes and not self._reads:
                return
            (self._writes or self._reads).pop(0).fire()

    def _report_changes(self) -> None:
        pins = self.machine.pins
        for place in [place for place, (value, _) in self._watches.items() if pins[place] != value]:
            value = pins[place]
            _, waiting = self._watches.pop(place)
            due = [callback for callback in waiting if callback.level in (None, value)]
            if later := [callback for callback in waiting if callback.function and callback not in due]:
                self._watches[place] = (value, later)
            for callback in due:
                callback.fire()

    def _try_each(self, numbers: list[int]) -> None:
        """Fork for each of these mutants. The child returns with that mutant alone, as the leader."""
        for number in numbers:
            child = os.fork()
            if not child:
                resource.setrlimit(resource.RLIMIT_CPU, (_PATIENCE_S, _PATIENCE_S))
                self.is_mutant = True
                self.machine.keep([number])
                self.machine.evaluate()
                return
            _, status = os.waitpid(child, 0)
            if os.waitstatus_to_exitcode(status) == _CAUGHT:
                self._caught[number] = self._edges // 2
            else:
                self._overlooked.append(number)
        self.machine.drop(numbers)
