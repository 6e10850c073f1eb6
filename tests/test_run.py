"""The `run` script, with a stand-in for the virtual environment that it fills."""

import ast
import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


@pytest.fixture
def checkout(tmp_path):
    """Each program in its .venv adds its name and arguments to the file `called`."""
    scripts = tmp_path / "a checkout" / ".venv" / "bin"
    scripts.mkdir(parents=True)
    for name in "run", "pyproject.toml", "constraints.txt":
        shutil.copy(ROOT / name, tmp_path / "a checkout")
    for name in "python", "heartwire", "pytest", "ruff", "mypy", "lint-imports":
        ending = 'test "$FAILING" != ' + name
        (scripts / name).write_text(f'#!/bin/sh\necho {name} "$@" >> "{tmp_path}/called"\n{ending}\n')
        (scripts / name).chmod(0o755)

    def run(*words, failing=""):
        (tmp_path / "called").write_text("")
        # With no apt on the path, nothing is installed on this computer.
        environment = os.environ | {"PATH": str(tmp_path), "FAILING": failing}
        command = [sys.executable, tmp_path / "a checkout" / "run", *words]
        code = subprocess.run(command, env=environment, capture_output=True).returncode
        return code, (tmp_path / "called").read_text().splitlines()

    return run


def test_a_command_installs_once_and_gives_its_exit_code(checkout):
    code, called = checkout("listen", "--no-browser")
    assert code == 0 and "pip install" in called[-2] and called[-1] == "heartwire listen --no-browser"
    assert checkout("demo", failing="heartwire") == (1, ["heartwire demo"])


def test_the_developers_tasks_fail_when_a_check_does(checkout):
    code, called = checkout("test", "--quick", "-x", failing="pytest")
    assert code == 1 and called[-2].endswith(".[dev]") and called[-1].endswith("-m not slow -x")
    assert checkout("lint")[0] == 0
    for tool in "ruff", "mypy", "lint-imports":
        code, called = checkout("lint", failing=tool)
        assert (code, len(called)) == (1, 4)


def test_an_old_python_looks_for_a_newer_one(monkeypatch, tmp_path):
    ast.parse((ROOT / "run").read_text(), feature_version=(3, 8))
    find_python = runpy.run_path(str(ROOT / "run"))["find_python"]
    monkeypatch.setenv("PATH", str(tmp_path))
    with monkeypatch.context() as patch:
        patch.setattr(sys, "version_info", (3, 9, 6))
        with pytest.raises(SystemExit, match=r"3\.11 or later is needed"):
            find_python()
        (tmp_path / "python3.12").symlink_to(sys.executable)
        assert find_python() == ["python3.12"]
