"""Value change dumps (IEEE 1364, clause 18), from an analyser or a simulator."""

import re
from collections import Counter
from collections.abc import Generator
from pathlib import Path
from typing import TextIO

import numpy as np

from ...support.errors import InputError
from ...support.progress import progress
from ..files import open_text
from .capture import Capture, Levels

_CHUNK_CHARACTERS = 1 << 20
_EXPONENTS = {"s": 0, "ms": -3, "us": -6, "ns": -9, "ps": -12, "fs": -15}
#: An unknown or floating value is left out, so the line holds its level.
_LEVELS = {"0": 0, "l": 0, "L": 0, "1": 1, "h": 1, "H": 1}


def open_vcd(path: Path) -> Capture:
    with open_text(path) as file:
        header = _read_header(path, file)
    scopes: list[str] = []
    tick_s = None
    # Each wire's identifier code, its name, and its name with its scopes.
    wires: list[tuple[str, str, str]] = []
    for keyword, body in re.findall(r"\$(\w+)\s(.*?)\$end\b", header, re.DOTALL):
        words = body.split()
        if keyword == "scope":
            scopes.append("".join(words[1:]))
        elif keyword == "upscope":
            scopes = scopes[:-1]
        elif keyword == "timescale":
            scale = re.fullmatch(r"([1-9]\d*\.?\d*)([munpf]?s)", "".join(words))
            if scale:
                tick_s = float(f"{scale[1]}e{_EXPONENTS[scale[2]]}")
        elif keyword == "var" and len(words) > 3 and words[1] == "1" and words[0] not in ("real", "string"):
            name = " ".join(words[3:])
            wires.append((words[2], name, ".".join([*scopes, name])))
    if not wires:
        raise InputError(f"{path} holds no signal of one bit")
    uses = Counter(name for _, name, _ in wires)
    names = [name if uses[name] == 1 else full for _, name, full in wires]
    return Capture(names, tick_s, tick_s is None, lambda indices: _read(path, [wires[i][0] for i in indices]))


def _read_header(path: Path, file: TextIO) -> str:
    lines = []
    while line := file.readline():
        lines.append(line)
        if "$enddefinitions" in line:
            return "".join(lines)
    raise InputError(f"{path} is cut short or is not a VCD: it has no $enddefinitions")


def _read(path: Path, codes: list[str]) -> Generator[list[Levels]]:
    with open_text(path) as file, progress(path.stat().st_size / 1e6, f"Reading {path.name}", "MB") as bar:
        _read_header(path, file)
        time = 0.0
        # The last digit of a vector's value, while its identifier code is still to come.
        vector = None
        in_comment = False
        while text := file.read(_CHUNK_CHARACTERS) + file.readline():
            found: dict[str, list[float]] = {code: [] for code in codes}
            words = text.split()
            for word in words:
                first = word[0]
                if in_comment or word == "$comment":
                    in_comment = word != "$end"
                elif vector is not None:
                    if word in found and vector in _LEVELS:
                        found[word] += time, _LEVELS[vector]
                    vector = None
                elif first in _LEVELS:
                    if word[1:] in found:
                        found[word[1:]] += time, _LEVELS[first]
                elif first == "#":
                    if word[1:].isdecimal() and float(word[1:]) >= time:
                        time = float(word[1:])
                    elif not text.endswith(word):  # A dump that was stopped may end within a time.
                        raise InputError(f"{path} is damaged: the time {word[:30]} follows #{time:.0f}")
                elif first in "bBrRsS":
                    vector = word[-1]
            pairs = [np.array(found[code], np.float64).reshape(-1, 2) for code in codes]
            yield [Levels(pair[:, 0], pair[:, 1].astype(np.uint8)) for pair in pairs]
            bar.update(len(text) / 1e6)
