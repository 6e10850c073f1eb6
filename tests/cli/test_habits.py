"""What every command does alike: a default for -o, choices in any letter case, and shell completion."""

import io
import json
import re
import sys
from pathlib import Path

import click
import pytest

from heartwire import HeartwireError
from heartwire.cli import main
from heartwire.cli.entry import heartwire as group


def parsed(command, *arguments):
    return group.commands[command].make_context(command, list(arguments)).params


@pytest.mark.parametrize(
    ("arguments", "output"),
    [
        ("analyze ward/heart.m4a --force", "heart-analyze"),
        ("analyze a.wav b.wav", "heartwire-analyze"),
        ("analyze ..", "heartwire-analyze"),
        ("analyze -o here heart.m4a", "here"),
        ("simulate pcg heart.wav", "heart-simulate"),
        ("decode line.sr", "line-decode"),
        ("locate array.wav", "array-locate"),
        ("denoise heart.m4a", r"heart-denoise\.wav"),
        ("calibrate tone.wav", r"tone-calibrate\.json"),
        ("record COM3", r"record-\d{4}-\d\d-\d\d-\d{6}"),
    ],
)
def test_the_output_has_a_default(arguments, output):
    assert re.fullmatch(output, str(parsed(*arguments.split())["output"]))


def test_no_command_demands_an_output():
    options = [option for command in group.commands.values() for option in command.params]
    assert [option for option in options if "-o" in option.opts and option.required] == []


def test_the_default_output_is_named_and_not_overwritten(heartwire, examples_folder):
    done = heartwire("Analyze", "recording.wav", "--signal", "PCG", "--method", "None", "--no-report")
    assert done.code == 0 and "recording-analyze" in done.out
    assert json.loads(Path("recording-analyze/summary.json").read_text())["signal"] == "pcg"
    assert "already exists" in heartwire("analyze", "recording.wav").err


def test_choices_ignore_letter_case(heartwire, tmp_path):
    for command in group.commands.values():
        for option in command.params:
            for choice in option.type.choices if isinstance(option.type, click.Choice) else ():
                assert option.type.convert(choice.upper(), option, None) == choice
    assert parsed("simulate", "PCG", "a.csv", "--separator", "Tab")["separator"] == "tab"
    assert parsed("emulate", "Ecg")["system"].name == "ecg"
    assert parsed("build", "SelfTest", "--board", "iCEBreaker")["design"] == "selftest"
    assert parsed("testbench", "CIC_Decimator")["core"] == "cic_decimator"
    parameters = parsed("emulate", "pcg")["system"].parameters
    assert parameters.from_settings({"front_end": "Bessel"}) == parameters(front_end="bessel")


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("ana", ["analyze"]),
        ("analyze --signal e", ["ecg"]),
        ("simulate pcg --eng", ["--engine"]),
        ("x --z", []),
    ],
)
def test_the_shell_completes_words(heartwire, monkeypatch, capfd, typed, offered):
    monkeypatch.setenv("_HEARTWIRE_COMPLETE", "bash_complete")
    monkeypatch.setenv("COMP_WORDS", f"heartwire {typed}")
    monkeypatch.setenv("COMP_CWORD", str(len(typed.split())))
    with pytest.raises(SystemExit):
        heartwire()
    assert capfd.readouterr().out.split() == [f"plain,{word}" for word in offered]


@pytest.mark.parametrize(
    ("encoding", "printed"),
    [("cp1252", r"10 kohm, -3 µV, \u5fc3"), ("cp932", "10 kΩ, −3 uV, 心"), ("utf-8", "10 kΩ, −3 µV, 心")],
)
def test_any_text_can_be_printed_in_any_encoding(monkeypatch, encoding, printed):
    def say():
        click.echo("10 kΩ, −3 µV, 心")
        raise HeartwireError("no file \udcff")

    monkeypatch.setattr(group.commands["doctor"], "callback", say)
    for name in "stdout", "stderr":
        monkeypatch.setattr(sys, name, io.TextIOWrapper(io.BytesIO(), encoding))
    assert main(["doctor"]) == 1
    assert sys.stdout.buffer.getvalue().strip() == printed.encode(encoding)
    assert sys.stderr.buffer.getvalue().strip() == rb"heartwire: no file \udcff"
    assert sys.stdout.errors == "strict"
