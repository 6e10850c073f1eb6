"""Finding a C++ compiler on computers that have odd ones."""

import json
import os
import shutil

import pytest

from heartwire.sim import tools

REAL = shutil.which("g++") or shutil.which("c++")
APPLES_STUB = "echo 'xcode-select: note: No developer tools were found, requesting install.' >&2; exit 1"


def script(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return str(path)


@pytest.fixture(autouse=True)
def no_choice(monkeypatch):
    monkeypatch.delenv("CXX", raising=False)
    yield
    tools._compiles.cache_clear()


@pytest.mark.parametrize("stub", [APPLES_STUB, "exit 0"])
def test_a_stub_is_passed_over_for_a_compiler_that_works(tmp_path, monkeypatch, stub):
    script(tmp_path / "c++", stub)
    works = script(tmp_path / "g++", f'PATH="{os.environ["PATH"]}" exec {REAL} "$@"')
    monkeypatch.setenv("PATH", str(tmp_path))
    assert tools.find_compiler() == [works]


def test_with_only_stubs_the_demo_runs_the_model(heartwire, tmp_path, monkeypatch):
    for name in "c++", "g++", "clang++":
        script(tmp_path / name, APPLES_STUB)
    monkeypatch.setenv("PATH", str(tmp_path))
    done = heartwire("demo", "--no-report", "-o", tmp_path / "demo")
    assert done.code == 0 and "xcode-select --install" in done.err
    assert json.loads((tmp_path / "demo/summary.json").read_text())["engine"] == "model"


def test_apples_stub_is_not_even_started(tmp_path, monkeypatch):
    script(tmp_path / "xcode-select", "exit 2")
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setattr(tools.platform, "system", lambda: "Darwin")
    assert tools._is_apples_stub("/usr/bin/c++") and not tools._is_apples_stub("/opt/homebrew/bin/g++")
    script(tmp_path / "xcode-select", "exit 0")
    assert not tools._is_apples_stub("/usr/bin/c++")


@pytest.mark.parametrize(
    ("name", "form", "options"),
    [
        (r"C:\msys64\bin\g++", "{}", []),
        (r"C:\msys64\bin\g++", "{} -O1", ["-O1"]),
        (r"C:\Program Files\g++", "{}", []),
        (r"C:\Program Files\g++", '"{}" -O1', ["-O1"]),
    ],
)
def test_cxx_keeps_its_backslashes_and_spaces(tmp_path, monkeypatch, name, form, options):
    path = script(tmp_path / name, f'exec {REAL} "$@"')
    monkeypatch.setenv("CXX", form.format(path))
    assert tools.find_compiler() == [path, *options]


def test_cxx_may_be_written_for_a_shell_or_badly(tmp_path, monkeypatch):
    path = script(tmp_path / "my tools" / "g++", f'exec {REAL} "$@"')
    monkeypatch.setenv("CXX", path.replace(" ", "\\ "))
    assert tools.find_compiler() == [path]
    monkeypatch.setenv("CXX", f'"{path}')
    assert tools.find_compiler() is None
