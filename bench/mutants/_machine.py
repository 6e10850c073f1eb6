"""A core with all its mutants: drawing them, compiling them, and running them in lockstep."""

import ctypes
import hashlib
import json
import re
import sys
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from heartwire.sim import tools
from heartwire.support.cache import cached_file

from .._common import yosys
from ._faults import draw_faults, plant
from ._netlist import Translation

NETLIST = "netlist"
#: The number of the core as it was exported. Its mutants count from 1.
ORIGINAL = 0

#: The mutants in one vector, as in _machine.cpp.
_LANES = 8
_SELECT_BITS = 16
_DRIVER = Path(__file__).with_suffix(".cpp")
_PREPARE = (
    "read_verilog -nomem2reg core.v; proc -norom; opt -nodffe -nosdff -keepdc; wreduce -keepdc; pmuxtree; "
    "memory_collect; opt_clean; "
)
#: The cells that Yosys may mutate: neither those that select a fault, nor those that have a clock.
_MUTABLE = "w:fault %co3 t:$*dff t:$mem_v2 %u %u %n"
#: The translation recurses once for each cell on a path, and several calls deep each time.
_RECURSION_LIMIT = 20_000


class Mutant(NamedTuple):
    kind: str
    description: str


class Mutants:
    """Up to `count` mutants of each kind, of the export `verilog`."""

    def __init__(self, verilog: str, count: int, seed: int) -> None:
        self._verilog = verilog
        self._faults = dict(enumerate(draw_faults(verilog, count, seed), 1))
        planted = plant(verilog, {f"(fault == {_SELECT_BITS}'d{n})": f for n, f in self._faults.items()})
        select = f" input wire [{_SELECT_BITS - 1}:0] fault,"
        self._planted = re.sub(r"^module \w+ \(", rf"\g<0>{select}", planted, flags=re.M)
        control = f"-ctrl fault {_SELECT_BITS} {len(self._faults) + 1}"
        script = f"{_PREPARE} mutate -list {count} -seed {seed} {control} -o list.ys {_MUTABLE}; "
        script += "script list.ys; opt_clean; write_json core.json"

        def mutate(path: Path) -> None:
            (path.parent / "core.v").write_text(self._planted, encoding="utf-8")
            yosys(script, path.parent)
            (module,) = json.loads((path.parent / "core.json").read_text())["modules"].values()
            commands = (path.parent / "list.ys").read_text().splitlines()
            path.write_text(json.dumps({"module": module, "commands": commands}))

        made = json.loads(cached_file("mutants", _key(self._planted, script) + ".json", mutate).read_text())
        self._commands = dict(enumerate(made["commands"], len(self._faults) + 1))
        self.by_number = {n: Mutant(fault.kind, fault.description) for n, fault in self._faults.items()}
        self.by_number |= {n: Mutant(NETLIST, _described(command)) for n, command in self._commands.items()}
        sys.setrecursionlimit(_RECURSION_LIMIT)
        self.translation = Translation(made["module"])
        self.library = _compile(self.translation.text())

    def verilog(self, number: int) -> str:
        """One mutant alone, with the core's own ports."""
        if number in self._faults:
            return plant(self._verilog, {"1'b1": self._faults[number]})
        command = re.sub(r"-ctrl \S+ \d+ \d+ ", "", self._commands[number])
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            (folder / "core.v").write_text(self._planted, encoding="utf-8")
            (folder / "one.ys").write_text(command)
            untie = "delete -port w:fault; setundef -undriven -zero; opt_expr; opt_clean"
            yosys(f"{_PREPARE} script one.ys; {untie}; write_verilog -noattr one.v", folder)
            return (folder / "one.v").read_text(encoding="utf-8")


def _described(command: str) -> str:
    options = dict(re.findall(r" -(\w+) (\S+)", command))
    found = re.search(r"core\.v:(\d+)", command)
    cell = options["cell"].split("$")[1]
    where = f"line {found[1]}: " if found else ""
    wire = f", {options['wire']}[{options['wirebit']}]" if "wire" in options else ""
    return f"{where}{options['mode']} on {options['port']}[{options['portbit']}] of {cell}{wire}"


def _key(*texts: str) -> str:
    return hashlib.sha256("".join(texts).encode()).hexdigest()[:32]


def _compile(core: str) -> Path:
    def build(library: Path) -> None:
        (library.parent / "core.h").write_text(core, encoding="utf-8")
        flags = ["-O1", "-march=native", "-shared", "-fPIC", "-fno-semantic-interposition", "-w", "-I."]
        tools.run_tool([*tools.compiler(), *flags, _DRIVER, "-o", library.name], library.parent)

    return cached_file("mutants", _key(core, _DRIVER.read_text(encoding="utf-8")) + ".so", build)


class _Shared(ctypes.Structure):
    """`Machine` of _machine.cpp."""

    _fields_ = (
        *((name, ctypes.c_void_p) for name in ("state", "alive", "differs", "pins")),
        *((name, ctypes.c_int64) for name in ("groups", "last_clk", "any_differs")),
    )


class Machine:
    """The original and the mutants `numbers`, from power-up. The original leads: it drives the outputs."""

    def __init__(self, mutants: Mutants, numbers: Iterable[int]) -> None:
        ports = mutants.translation.ports
        self.places = {name: place for place, name in enumerate(ports) if name != "fault"}
        self.widths = {name: len(ports[name]["bits"]) for name in self.places}
        self.inputs = [name for name in self.places if ports[name]["direction"] == "input"]
        #: Each port's value, by its place.
        self.pins = (ctypes.c_uint64 * len(ports))()
        self._shared = _Shared(pins=ctypes.addressof(self.pins))
        self._pointer = ctypes.addressof(self._shared)
        self._library = ctypes.CDLL(str(mutants.library))
        address = ctypes.c_void_p
        self._library.evaluate.argtypes = [address]
        self._library.toggle_clock.argtypes = [address, ctypes.c_int64, ctypes.c_uint64]
        self._library.feed.argtypes = [address, ctypes.c_int64, address, *[ctypes.c_int] * 3]
        self._select = list(ports).index("fault")
        everyone = [ORIGINAL, *numbers]
        lanes = np.tile(np.array(mutants.translation.initial, np.uint64), (len(everyone), 1))
        lanes[:, self._select] = everyone
        self._load(lanes)

    @property
    def followers(self) -> list[int]:
        """The mutants that are still compared with the leader."""
        return self._numbers[1:]

    def evaluate(self) -> None:
        """Follow a change of the inputs."""
        self._library.evaluate(self._pointer)

    def toggle_clock(self, edges: int, watched: int) -> int:
        """Make up to `edges` edges, until a mutant differs or a port with its bit in `watched` changes."""
        return int(self._library.toggle_clock(self._pointer, edges, watched))

    def differing(self) -> list[int]:
        """The mutants whose outputs are not the leader's now."""
        if not self._shared.any_differs:
            return []
        return [self._numbers[lane] for lane in np.flatnonzero(self._differs)]

    def keep(self, numbers: Iterable[int]) -> None:
        """Go on with only these. The first leads."""
        lanes = self._state.transpose(0, 2, 1).reshape(-1, self._state.shape[1])
        self._load(lanes[[self._numbers.index(number) for number in numbers]])

    def drop(self, numbers: list[int]) -> None:
        """Go on without these."""
        self.keep([number for number in self._numbers if number not in numbers])

    def feed(self, clocks: int, inputs: Mapping[str, np.ndarray], per_transfer: Iterable[str] = ()) -> None:
        """Run `clocks` clocks, and drop each mutant that differs. Inputs repeat when they run out.

        An input in `per_transfer` keeps its value while `i_valid` is high and `i_ready` low.
        """
        arrays = {name: np.asarray(values).astype(np.uint32).ravel() for name, values in inputs.items()}
        rows = []
        for name, values in arrays.items():
            values &= 2 ** self.widths[name] - 1
            rows.append([values.ctypes.data, len(values), 0, self.places[name], name in per_transfer])
        feeds = np.array(rows, np.int64)
        handshake = [self.places.get(name, 0) for name in ("i_valid", "i_ready")]
        while clocks and self.followers:
            clocks -= self._library.feed(self._pointer, clocks, feeds.ctypes.data, len(feeds), *handshake)
            if differing := self.differing():
                self.drop(differing)

    def _load(self, lanes: np.ndarray) -> None:
        """Take a row of state for each mutant. Copies of the leader fill the last group."""
        self._numbers: list[int] = lanes[:, self._select].tolist()
        padded = np.vstack([lanes, *[lanes[0]] * (-len(lanes) % _LANES)])
        self._state = padded.reshape(-1, _LANES, lanes.shape[1]).transpose(0, 2, 1).copy()
        self._alive = np.where(np.arange(len(padded)) < len(lanes), -1, 0)
        self._differs = np.zeros(len(padded), np.uint64)
        self._shared.state = self._state.ctypes.data
        self._shared.alive = self._alive.ctypes.data
        self._shared.differs = self._differs.ctypes.data
        self._shared.groups = len(self._state)
        self._shared.any_differs = 0
