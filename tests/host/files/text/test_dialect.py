"""Commas that could be either, the options that settle them, and text that a spreadsheet must not run."""

import csv

import numpy as np
import pytest

import heartwire as package
from heartwire.host.files import ArraySource, Gap, Marker, export, open_signal, write_gaps
from heartwire.host.files.sources.gaps import read_gaps
from heartwire.support.errors import InputError, ParameterError

#: A table, the option that reads its first row one way with that row, and the same for the other way.
COLUMNS = ({"separator": "comma"}, [1, 64]), ({"decimal": "comma"}, [1.064])
GROUPING = ({"decimal": "point"}, [1064]), ({"decimal": ","}, [1.064])
EITHER = {
    "id,ecg": ("id,ecg\n" + "1,064\n1,512\n" * 99, COLUMNS),
    "id,ecg, uneven": ("id,ecg\n" + "1,064\n1,71\n" * 99, COLUMNS),
    "two headings, uneven": ("a,b\n" + "1,064\n1,71\n" * 99, COLUMNS),
    "no heading": ("1,064\n1,512\n" * 99, COLUMNS),
    "a title": ("Ward three east\n" + "1,064\n1,512\n" * 99, COLUMNS),
    "one heading": ("ecg\n" + "1,064\n998\n" * 99, GROUPING),
    "labels": ("ecg:1,064\necg:998\n" * 99, GROUPING),
    "tabs": ("note\tecg\n" + "x\t1,064\n" * 99, GROUPING),
    "semicolons": ("note;ecg\n" + "x;1,064\nx;998\n" * 99, GROUPING),
}


@pytest.mark.parametrize("case", EITHER)
def test_a_comma_that_could_be_either_needs_an_option(tmp_path, case):
    content, readings = EITHER[case]
    (tmp_path / "a.csv").write_text(content)
    with pytest.raises(InputError, match=r"line \d: .*'1,064'.*--decimal comma"):
        open_signal(tmp_path / "a.csv", rate=250)
    for options, first_row in readings:
        with open_signal(tmp_path / "a.csv", rate=250, **options) as source:
            assert source.read(0, 1).tolist() == [first_row]


def test_a_comma_that_first_comes_late_is_no_guess(tmp_path):
    (tmp_path / "a.csv").write_text("note\tecg\n" + "x\t0\n" * 600 + "x\t1,064\n")
    with pytest.raises(InputError, match=r"line 602.*--decimal"):
        open_signal(tmp_path / "a.csv", rate=250)


def test_zeros_before_a_comma_show_two_columns(tmp_path):
    (tmp_path / "a.csv").write_text("0466,0487\n" * 50)
    with open_signal(tmp_path / "a.csv", rate=250) as source:
        assert source.read(0, 1).tolist() == [[466, 487]]


def test_an_unknown_mark_is_refused():
    with pytest.raises(ParameterError, match="separator must be tab, semicolon"):
        open_signal("a.csv", separator="::")


@pytest.mark.parametrize(
    "command",
    [
        "analyze --signal ecg --no-report",
        "denoise --method wavelet",
        "simulate ecg --engine model --no-report",
    ],
)
def test_the_options_reach_each_command(tmp_path, heartwire, command):
    (tmp_path / "a.csv").write_text("id,ecg\n" + "".join(f"1,{n * 7 % 200:03}\n" for n in range(3000)))
    arguments = [
        *command.split(),
        tmp_path / "a.csv",
        "--rate=1000",
        "--channel=ecg",
        "-o",
        tmp_path / "b.wav",
    ]
    assert "--separator comma" in heartwire(*arguments).err
    done = heartwire(*arguments, "--separator", ",")
    assert done.code == 0, done.err


@pytest.mark.parametrize("command", ["locate", "calibrate", "decode", "emulate ecg"])
def test_the_other_commands_check_the_options(tmp_path, heartwire, command):
    (tmp_path / "a.csv").write_text("time_s,a\n0,1\n1,0\n")
    output = [] if command.startswith("emulate") else ["-o", tmp_path / "out"]
    done = heartwire(*command.split(), tmp_path / "a.csv", "--decimal", "dash", *output)
    assert "decimal must be point or comma" in done.err


def test_the_options_reach_the_front_door(tmp_path):
    (tmp_path / "a.csv").write_text("1,064\n1,512\n" * 1000)
    with package.analyze(tmp_path / "a.csv", rate=250, signal="ecg", decimal="comma") as analysis:
        assert analysis.raw.read(0, 1).tolist() == [[1.064]]


@pytest.mark.parametrize("text", ["ECG;=1+1", "=1+1", "a\t@b", 'a;"-b', "a; +b;=c", "a\n=b", "a,=b"])
def test_no_spreadsheet_finds_a_formula_in_what_is_written(tmp_path, text):
    source = ArraySource(np.ones((50, 2)), 100, [text, "b"], units=["", text], markers=[Marker(0.1, text)])
    written = export(source, tmp_path / "a.csv", beats=([0.2], [text]))
    write_gaps(tmp_path / "gaps.csv", [Gap(0, 1, text)])
    for path in [*written, tmp_path / "gaps.csv"]:
        for delimiter in ",;\t":
            with path.open(newline="") as file:
                cells = [cell for row in csv.reader(file, delimiter=delimiter) for cell in row]
            assert not [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@"))]
    assert read_gaps(tmp_path / "gaps.csv") == [Gap(0, 1, text)]
    if "\n" not in text:
        with open_signal(written[0]) as back:
            assert back.names[0] == " ".join(text.split())
