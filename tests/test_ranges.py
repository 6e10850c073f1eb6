"""Every parameter has a checked range. They are found by introspection, so new ones are covered too."""

import contextlib
import inspect
import math
import re
import typing
from fractions import Fraction
from pathlib import Path

import click
import numpy as np
import pytest

from heartwire.cli.commands import COMMANDS
from heartwire.hdl.export import cores, find_core
from heartwire.hdl.systems import DESIGNS
from heartwire.model.design.biquad import BiquadDesign
from heartwire.model.design.capacitors import design_capacitors
from heartwire.model.design.wavelet_fit import fit_gaus1
from heartwire.model.storage.flac import FlacFormat
from heartwire.model.systems.ecg import Ecg
from heartwire.model.systems.pcg import Pcg
from heartwire.model.transport.packet import StreamFormat
from heartwire.model.transport.transport import TransportSettings
from heartwire.model.world.heartbeat import synthesize
from heartwire.model.world.radio import Faults
from heartwire.model.world.scene import Emitter
from heartwire.support.errors import HeartwireError
from heartwire.support.parameters import settable
from heartwire.systems import SYSTEMS
from manual.api import public

IMPOSSIBLE = {
    float: [math.nan, math.inf, -math.inf, 1e30, -1e30],
    Fraction: [math.nan, math.inf, 10**30, -1],
    int: [math.nan, math.inf, 10**30, -(10**30), 2.5],
    bool: [math.nan, 7],
    str: ["no such choice"],
}
#: Arguments that have no default, and the further modes in which some parameters go unused.
CASES = {
    "Array": [{}, {"microphones": "pdm"}],
    "ArraySource": [{"samples": [0.0], "rate": 500}],
    "BiquadModel": [{"design": BiquadDesign()}],
    "ClockEnable": [{"clock_hz": 12e6, "rate_hz": 1e6}],
    "Clocking": [{"clock_hz": 12e6, "baud": 1e6}],
    "DcNotch": [{}, {"notch_hz": 0}, {"dc_hz": 0}],
    "DroppingAdapter": [{"shape": 8}],
    "Ecg": [{}, {"raw": True}],
    "EcgReceiverModel": [{"system": Ecg(), "baud": 1_280_000}],
    "EventReceiverModel": [{"settings": TransportSettings(format=StreamFormat())}],
    "FlacEncoderModel": [{"format": FlacFormat()}],
    "LiveDenoiser": [{"rate": 2000}],
    "Lung": [{}, {"filters": "corsa"}, {"filters": "heart"}],
    "PcgReceiverModel": [{"system": Pcg()}],
    "Radio": [{"faults": Faults(), "bit_rate": 80_000, "levels_per_bit": 2}],
    "Scene": [{"sources": (Emitter(),)}],
    "TransportSettings": [{"format": StreamFormat()}],
    "Window": [{"length": 10}],
}
#: Public classes that hold results, files or text rather than parameters.
NOT_PARAMETERS = {
    *(
        "Analysis",
        "AveragedBeat",
        "Build",
        "Calibration",
        "CapacitorDesign",
        "Design",
        "Draft",
        "Engine",
        "Heartbeat",
        "Located",
        "Murmur",
        "Outcome",
        "Stretch",
        "Study",
        "System",
    ),
    *("Recording", "Report", "Result", "SoundMap", "Source", "Variability", "WavWriter"),
}
#: Public functions that make something from parameters alone.
FUNCTIONS = [design_capacitors, fit_gaus1, synthesize]


def public_classes():
    for module, names in public().items():
        for found in names.values() if "testbench." not in module else ():
            if inspect.isclass(found) and not issubclass(found, Exception):
                yield found


def has_parameters(found):
    return not hasattr(found, "_fields") and found.__name__ not in NOT_PARAMETERS and settable(found)


FACTORIES = {
    *public_classes(),
    *FUNCTIONS,
    *map(find_core, cores()),
    *(system.parameters for system in SYSTEMS.values()),
}


@pytest.mark.parametrize(
    "factory", sorted(filter(has_parameters, FACTORIES), key=str), ids=lambda f: f.__name__
)
def test_every_parameter_refuses_the_impossible(factory):
    accepted = []
    for case in CASES.get(factory.__name__, [{}]):
        factory(**case)
        for name, parameter in settable(factory).items():
            kinds = typing.get_args(parameter.annotation) or [parameter.annotation]
            for value in next(IMPOSSIBLE[kind] for kind in IMPOSSIBLE if kind in kinds):
                with contextlib.suppress(HeartwireError):
                    factory(**case | {name: value})
                    accepted.append(f"{name}={value}")
    assert not accepted


def test_every_design_takes_its_settings_from_a_system_that_is_swept():
    assert {design.system for design in DESIGNS.values()} <= FACTORIES


@pytest.mark.parametrize("setting", ["microphone_hz=-1", "startup_s=-1", "converters=0"])
@pytest.mark.parametrize("microphones", ["analogue", "pdm"])
def test_a_setting_that_the_mode_does_not_use_is_checked_too(heartwire, tmp_path, microphones, setting):
    settings = "--set", f"microphones={microphones}", "--set", setting
    done = heartwire("simulate", "array", "example", "-o", tmp_path / "out", *settings)
    assert done.code == 2 and f"{setting.partition('=')[0]} must be" in done.err


#: For each command with a numeric option, arguments that are otherwise in order.
ARGUMENTS = {
    "analyze": ["one.csv", "--rate", 2000],
    "build": ["pcg_receiver", "--board", "icebreaker"],
    "calibrate": ["many.csv", "--rate", 8000],
    "capacitors": ["lowpass"],
    "decode": ["packets.bin"],
    "demo": ["--live", "--no-browser"],
    "emulate": ["pcg", "one.csv", "--rate", 2000, "--engine", "model"],
    "denoise": ["one.csv", "--rate", 2000],
    "listen": ["--no-browser"],
    "locate": ["many.csv", "--rate", 8000],
    "record": ["no-port"],
    "simulate": ["pcg", "one.csv", "--rate", 2000, "--engine", "model"],
}
_REFUSAL = "must|Invalid value|limits|takes|at least|cannot hold|not below"
OPTIONS = [
    (command.name, option)
    for command in COMMANDS
    for option in command.params
    if isinstance(option.type, click.types.FloatParamType | click.types.IntParamType)
    or ":" in (option.metavar or option.type.name)
    if command.name != "flash"  # it shares its options with `build`
]


@pytest.mark.parametrize(
    ("command", "option"), OPTIONS, ids=[f"{name} {option.opts[-1]}" for name, option in OPTIONS]
)
def test_every_numeric_option_refuses_the_impossible(heartwire, tmp_path, monkeypatch, command, option):
    monkeypatch.chdir(tmp_path)
    noise = np.random.default_rng(0).standard_normal((200, 16))
    np.savetxt("one.csv", noise[:, 0])
    np.savetxt("many.csv", noise, delimiter=",")
    Path("packets.bin").write_bytes(bytes(504))
    arguments = ARGUMENTS[command]
    if command == "simulate" and option.name in SYSTEMS["array"].chain.option_names:
        arguments = ["array", "example", "--engine", "model"]
    if command == "record" and option.name in SYSTEMS["array"].chain.option_names:
        arguments = [*arguments, "--scope", "--no-browser"]
    output = {"denoise": ["-o", "out.wav"], "emulate": []}.get(command, ["-o", "out"])
    for value in ("nan", "inf", "-inf", 10**30, -(10**30)):
        texts = [f"{value}:1", f"0:{value}"] if "START" in option.type.name else [value]
        for text in texts:
            done = heartwire(command, *arguments, *output, option.opts[-1], *[text] * option.nargs)
            assert done.code and re.search(_REFUSAL, done.err), (text, done.err)
            assert not list(Path().glob("out*"))
