"""Proofs that each export is the circuit that Amaranth made: `./run bench equivalence [CORE...]`.

Yosys reads both the export and Amaranth's own Verilog. Each register of the export is paired with one of
Amaranth's, and each memory likewise. A SAT solver then shows that, from any common state and for any inputs,
both give the same outputs, clocks, resets, next state and writes. Initial values and ROMs are compared
directly. By induction the two are alike on every clock. The exporter says which registers to pair, but a
wrong pairing can only make a proof fail.
"""

import itertools
import json
import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from amaranth.lib import wiring

from heartwire.hdl.export import cores, find_core
from heartwire.hdl.tidy import Tidied, elaborate_with_names, tidy
from heartwire.hdl.yosys import to_verilog_text
from heartwire.support.progress import progress, show_progress

from ._common import publish, yosys
from .differential import CASES

Bits = list[int | str]

_READ = "read_verilog -nomem2reg {0}.v; hierarchy -top top; proc -norom; flatten -noscopeinfo; "
_SAVE = "memory_collect; write_json {0}.json; design -reset; "
# ABC merges the logic that it can show to be equal, from the inputs on, which leaves the solver little.
_PROVE = (
    "read_json miter.json; opt_merge; opt_clean; techmap; abc -g AND -script +strash;ifraig;strash;map; "
    "tee -q -o proof.txt sat -prove differs 0 -show differs"
)


class NotEquivalent(AssertionError):
    """The message names what differs."""


def prove(component: wiring.Component, *, asic: bool = False) -> int:
    """Prove the export of `component`, and give the number of bits that were shown to be equal."""
    flat = elaborate_with_names(component, reset_all=asic)
    return prove_text(to_verilog_text(flat, "top"), tidy(flat, "top", asic=asic), asic=asic)


def prove_text(reference: str, export: Tidied, *, asic: bool) -> int:
    """As `prove`, for Amaranth's Verilog and the export, both as modules called `top`."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "ours.v").write_text(export.text, encoding="utf-8")
        (folder / "theirs.v").write_text(reference, encoding="utf-8")
        roms = "memory_collect; memory_map -rom-only; setundef -undriven -zero; " * asic
        yosys((_READ + roms + _SAVE).format("theirs") + (_READ + _SAVE).format("ours"), folder)
        theirs, ours = (
            json.loads((folder / f"{n}.json").read_text())["modules"]["top"] for n in ("theirs", "ours")
        )
        miter = _Miter(theirs, ours, export, asic)
        (folder / "miter.json").write_text(json.dumps({"modules": {"miter": miter.module()}}))
        yosys(_PROVE, folder)
        proof = (folder / "proof.txt").read_text()
    if "no model found: SUCCESS" not in proof:
        flags = re.findall(r"\\differs .* ([01]+)$", proof, re.M)[0][::-1]
        raise NotEquivalent(
            ", ".join(name for name, flag in zip(miter.checks, flags, strict=True) if flag == "1")
        )
    return miter.compared


def _require(holds: bool, what: str) -> None:
    if not holds:
        raise NotEquivalent(what)


class _Miter:
    """The logic of both netlists on shared inputs and state, with an output for each comparison."""

    def __init__(self, theirs: dict[str, Any], ours: dict[str, Any], export: Tidied, asic: bool) -> None:
        self.checks: dict[str, int | str] = {}
        self.compared = 0
        self._numbers = itertools.count(2)
        self._cells: list[dict[str, Any]] = []
        self._asic = asic
        self._theirs = _Side(theirs, self._numbers, "0")
        self._ours = _Side(ours, self._numbers, None)
        ports = [
            {n: (p["direction"], len(p["bits"])) for n, p in side["ports"].items()} for side in (theirs, ours)
        ]
        _require(list(ports[0].items()) == list(ports[1].items()), "the ports")
        pairs = self._pair_registers(export)
        for name, port in ours["ports"].items():
            if port["direction"] == "input":
                self._ours.nets |= zip(port["bits"], self._theirs(theirs["ports"][name]["bits"]), strict=True)
        for name, port in ours["ports"].items():
            if port["direction"] == "output":
                self._check(name, self._theirs(theirs["ports"][name]["bits"]), self._ours(port["bits"]))
        for name, bits in pairs.items():
            self._check_register(name, bits)
        for name, memory in self._ours.memories.items():
            self._check_memory(name, self._theirs.memories[export.memories[name]], memory)
        for side in self._theirs, self._ours:
            for cell in side.logic:
                self._cells.append(
                    cell | {"connections": {p: side(b) for p, b in cell["connections"].items()}}
                )

    def _pair_registers(self, export: Tidied) -> dict[str, list[tuple[int, int]]]:
        """Each register of ours takes its state from its twin. One that has no twin is left free."""
        pairs = {}
        for name, (path, places) in export.registers.items():
            twins = self._theirs.names.get(path, [])
            _require(max(places) < len(twins), f"{name}, whose twin {path} is missing")
            both = zip((twins[n] for n in places), self._ours.names.get(name, []), strict=False)
            pairs[name] = [(twin, bit) for twin, bit in both if bit in self._ours.flip_flops]
            for twin, bit in pairs[name]:
                _require(twin in self._theirs.flip_flops, f"{name} is no register in Amaranth's netlist")
                self._ours.nets[bit] = self._theirs([twin])[0]
        return pairs

    def _check_register(self, name: str, pairs: list[tuple[int, int]]) -> None:
        theirs: Bits = []
        ours: Bits = []
        for twin, bit in pairs:
            (their_kind, their_pins) = self._theirs.flip_flops[twin]
            (kind, pins) = self._ours.flip_flops[bit]
            _require(kind == their_kind, f"the clock's edge or the reset of {name}")
            initial = "x" if self._asic else self._theirs.initial.get(twin, "x")
            _require(self._ours.initial.get(bit, "x") == initial, f"the initial value of {name}")
            theirs += self._theirs(their_pins)
            ours += self._ours(pins)
        if pairs:
            self._check(name, theirs, ours)

    def _check_memory(self, name: str, theirs: dict[str, Any], ours: dict[str, Any]) -> None:
        """Ours may be padded with further words and further bits, which are left out of the comparison."""
        for key in "OFFSET", "WR_PORTS", "WR_CLK_ENABLE", "WR_CLK_POLARITY", "WR_PRIORITY_MASK":
            _require(theirs["parameters"][key] == ours["parameters"][key], f"the {key} of {name}")
        their_words = _contents(theirs)
        width = len(their_words[0])
        our_words = [word[:width] for word in _contents(ours)[: len(their_words)]]
        expected = ["x" * width] * len(their_words) if self._asic else their_words
        _require(our_words == expected, f"the contents of {name}")

        writes: list[Bits] = []
        reads: list[tuple[Bits, Bits]] = []
        for side, memory in (self._theirs, theirs), (self._ours, ours):
            _require("1" not in memory["parameters"]["RD_CLK_ENABLE"], f"the read ports of {name}")
            writes.append([])
            for clock, address, data, enable in _ports(side, memory, "WR", "CLK", "ADDR", "DATA", "EN"):
                written = address + data[:width]
                enable = enable[:width]
                enabled = self._cell("$reduce_or", 1, A=enable) * len(address)
                masked = self._cell("$and", len(written), A=written, B=enabled + enable)
                writes[-1] += clock + enable + masked
            # A word that is read may be anything, except that two reads of one address agree.
            for address, data in _ports(side, memory, "RD", "ADDR", "DATA"):
                word: Bits = [next(self._numbers) for _ in range(width)]
                for other_address, other in reads:
                    same = self._cell("$eq", 1, A=address, B=other_address)
                    word = self._cell("$mux", width, A=word, B=other, S=same)
                reads.append((address, data[:width]))
                self._cell("$pos", width, A=word, Y=data[:width])
        if writes[0]:
            self._check(f"the writes to {name}", *writes)

    def _check(self, name: str, theirs: Bits, ours: Bits) -> None:
        _require(len(theirs) == len(ours), f"the width of {name}")
        self.checks[f"{name} " if name in self.checks else name] = self._cell("$ne", 1, A=theirs, B=ours)[0]
        self.compared += len(ours)

    def _cell(self, kind: str, width: int, **pins: Bits) -> Bits:
        pins.setdefault("Y", [next(self._numbers) for _ in range(width)])
        sizes = {f"{pin}_WIDTH": len(bits) for pin, bits in pins.items()}
        sizes |= {f"{pin}_SIGNED": 0 for pin in pins if pin != "Y"}
        self._cells.append(
            {"type": kind, "parameters": {"WIDTH": width} if kind == "$mux" else sizes, "connections": pins}
        )
        return pins["Y"]

    def module(self) -> dict[str, Any]:
        """In Yosys's JSON. Every net that nothing drives is an input."""
        nets = {bit for cell in self._cells for bits in cell["connections"].values() for bit in bits}
        nets -= {"0", "1", *(bit for cell in self._cells for bit in cell["connections"]["Y"])}
        ports = {
            "free": {"direction": "input", "bits": sorted(nets)},
            "differs": {"direction": "output", "bits": list(self.checks.values())},
        }
        return {"ports": ports, "cells": {f"${n}": cell for n, cell in enumerate(self._cells)}}


class _Side:
    """One netlist. Calling it renumbers bits for the miter; an X becomes `unknown`, or else a free input."""

    def __init__(self, design: dict[str, Any], numbers: Iterator[int], unknown: str | None) -> None:
        self._numbers = numbers
        self._unknown = unknown
        self.nets: dict[int | str, int | str] = {"0": "0", "1": "1"}
        self.names = {name: net["bits"] for name, net in design["netnames"].items()}
        self.initial = {
            bit: value
            for net in design["netnames"].values()
            for bit, value in zip(net["bits"], net["attributes"].get("init", "")[::-1], strict=False)
            if value != "x"
        }
        #: By its output: each flip-flop's edges and reset value, and its data, clock and reset pins.
        self.flip_flops: dict[int, tuple[list[str], Bits]] = {}
        self.memories = {}
        self.logic = []
        for name, cell in design["cells"].items():
            pins = cell["connections"]
            given = cell["parameters"]
            if cell["type"] == "$mem_v2":
                self.memories[name] = cell
            elif cell["type"] in ("$dff", "$adff"):
                for n, bit in enumerate(pins["Q"]):
                    kind = [given[key][-1] for key in ("CLK_POLARITY", "ARST_POLARITY") if key in given]
                    kind += given.get("ARST_VALUE", "")[::-1][n : n + 1]
                    self.flip_flops[bit] = kind, [pins["D"][n], *pins["CLK"], *pins.get("ARST", ())]
            else:
                _require("Y" in pins, f"a cell of the kind {cell['type']}")
                self.logic.append({key: cell[key] for key in ("type", "parameters", "connections")})

    def __call__(self, bits: Bits) -> Bits:
        return [
            self._unknown or next(self._numbers)
            if bit in ("x", "z")
            else self.nets.setdefault(bit, next(self._numbers))
            for bit in bits
        ]


def _contents(memory: dict[str, Any]) -> list[str]:
    """A memory's first words, each with its lowest bit first."""
    bits = memory["parameters"]["INIT"][::-1]
    width = int(memory["parameters"]["WIDTH"], 2)
    return [bits[low : low + width] for low in range(0, len(bits), width)]


def _ports(side: _Side, memory: dict[str, Any], way: str, *pins: str) -> Iterator[list[Bits]]:
    count = int(memory["parameters"][f"{way}_PORTS"], 2)
    for n in range(count):
        words = [memory["connections"][f"{way}_{pin}"] for pin in pins]
        yield [side(bits[n * len(bits) // count : (n + 1) * len(bits) // count]) for bits in words]


def main() -> None:
    names = [find_core(name).core_name for name in sys.argv[1:]] or list(cores())
    jobs: list[tuple[str, dict[str, Any], bool]] = [
        (name, {}, asic) for name in names for asic in (False, True)
    ]
    jobs += [(name, settings, False) for name in names for settings in CASES[name].settings if settings]
    bits = 0
    failures = []
    with show_progress(), progress(len(jobs), "Proving", unit="exports") as bar:
        for name, settings, asic in jobs:
            try:
                bits += prove(find_core(name)(**settings), asic=asic)
            except NotEquivalent as error:
                failures.append(f"{name} with {settings}{' for an ASIC' * asic} differs in {error}")
            bar.update()
    if failures:
        sys.exit("\n".join(failures))
    result = f"{len(jobs)} exports of {len(names)} cores are proved, over {bits:,} pairs of bits."
    if sys.argv[1:]:
        print(result)
    else:
        publish("validation/verification.md", "equivalence", result)
