"""A system written outside the package is simulated, decoded and built like the five inside it."""

import ast
import dataclasses
import importlib
from pathlib import Path

import numpy as np
import pytest

from heartwire import boards
from heartwire.hdl.systems import DESIGNS
from heartwire.host.systems import SINKS
from heartwire.model.world.heartbeat import synthesize
from heartwire.support.errors import InputError, ParameterError
from heartwire.systems import SYSTEMS, decode, register, simulate

EXAMPLE = Path(__file__).with_name("outside_system.py")


def test_it_imports_only_public_names():
    nodes = [node for node in ast.walk(ast.parse(EXAMPLE.read_text())) if isinstance(node, ast.ImportFrom)]
    ours = [node for node in nodes if node.module.startswith("heartwire")]
    assert ours
    for node in ours:
        assert {alias.name for alias in node.names} <= set(importlib.import_module(node.module).__all__)


def test_it_is_simulated_and_decoded(outside_system, tmp_path):
    heart = synthesize(12)
    sound = heart.stereo[:, 0] / np.abs(heart.stereo[:, 0]).max()
    result = simulate(outside_system["Flash"](sample_hz=2000), sound, rate=2000, gain=0.9, output=tmp_path)
    assert (result.mismatches, result.gaps) == (0, [])
    assert np.array_equal(result.signal.read()[:, 0] * 128, np.rint(sound * 0.9 * 128))
    assert result.analysis.heart_rate_bpm == pytest.approx(heart.heart_rate_bpm, abs=1.5)
    assert "Differences from the golden model" in (tmp_path / "report.html").read_text()

    again = decode(tmp_path / "capture.bin")
    assert again.system == "flash8"
    assert np.array_equal(again.signal.read(0, len(sound)), result.signal.read())
    del SINKS[128]
    with pytest.raises(InputError, match="system number 128"):
        decode(tmp_path)


def test_it_is_built(outside_system, tmp_path):
    built = boards.build("flash8_recorder", "icestick", output=tmp_path, settings={"sample_hz": 4000})
    assert b"\x7e\xaa\x99\x7e" in built.bitstream.read_bytes()[:64]
    assert built.summary["parameters"] == {"sample_hz": 4000}
    assert [wire.signal for wire in built.wires] == ["clk", *(f"code[{n}]" for n in range(8)), "uart_tx"]


def test_it_cannot_take_anothers_number(outside_system):
    thief = type("Thief", (outside_system["Flash"],), {"name": "thief", "wire_id": 1})
    with pytest.raises(ParameterError, match="wire_id 1 belongs to the pcg system"):
        register(dataclasses.replace(SYSTEMS["flash8"], parameters=thief))


def test_the_lower_layers_know_the_same_systems():
    assert {system.parameters.wire_id: system.sink for system in SYSTEMS.values() if system.sink} == SINKS
    assert {design.name: design for system in SYSTEMS.values() for design in system.designs} == DESIGNS
