"""The speed and memory of `simulate`. `speed REVISION` compares it with an earlier revision instead."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile

from heartwire.model.world.heartbeat import synthesize

from ._common import DOCS, Cost, publish, run_measured, table

#: The seconds of input for each system. The long runs take `_LONGER` times as much.
_SECONDS = {"pcg": 300, "lung": 40, "ecg": 30, "qrs": 300, "array": 3}
_LONGER = 4


def _check_out(revision: str, folder: Path) -> dict[str, str]:
    """Unpack `revision`, and give the environment in which it is the one that Python imports."""
    package = folder / "heartwire"
    package.mkdir(parents=True)
    archive = subprocess.run(["git", "archive", revision], cwd=DOCS.parent, capture_output=True, check=False)
    if archive.returncode:
        sys.exit(f"git cannot give the revision {revision}: {archive.stderr.decode().strip()}")
    subprocess.run(["tar", "-x"], cwd=package, input=archive.stdout, check=True)
    environment = os.environ | {"PYTHONPATH": str(folder)}
    probe = [sys.executable, "-c", "import heartwire.cli as cli; print(cli.__file__)"]
    if not subprocess.check_output(probe, env=environment, text=True).startswith(str(package)):
        sys.exit(f"Python imports the installed Heartwire in place of revision {revision}")
    return environment


def _write_input(system: str, seconds: int, folder: Path) -> Path:
    if system == "array":
        path = folder / "scene.toml"
        path.write_text(f'duration_s = {seconds}\n[[sources]]\nsound = "S1"\n')
        return path
    heart = synthesize(seconds)
    samples = heart.ecg if system in ("ecg", "qrs") else heart.stereo
    path = folder / "in.wav"
    soundfile.write(path, 0.5 * samples / np.abs(samples).max(), round(heart.rate))
    return path


def _simulate(system: str, path: Path, output: Path, environment: dict[str, str] | None = None) -> Cost:
    cost = run_measured("simulate", system, path, "-o", output, "--force", environment=environment)
    if json.loads((output / "summary.json").read_text())["model_mismatches"] != 0:
        sys.exit(f"{system}: the gateware was not run, or differs from its golden model")
    return cost


def _signal(output: Path) -> bytes:
    """The received samples, or the packets of a system that sends none."""
    if (output / "signal.wav").exists():
        return soundfile.read(output / "signal.wav")[0].tobytes()
    return (output / "capture.bin").read_bytes()


def _costs(system: str, folder: Path, sides: dict[str, dict[str, str] | None]) -> list[Cost]:
    """Each side's mean cost over two runs. With two sides, the order is old, new, new, old."""
    costs: dict[str, list[Cost]] = {side: [] for side in sides}
    for side, environment in sides.items():  # fills the caches of compiled code
        _simulate(system, _write_input(system, min(_SECONDS[system], 20), folder), folder / side, environment)
    path = _write_input(system, _SECONDS[system], folder)
    for side in [*sides, *reversed(sides)]:
        costs[side].append(_simulate(system, path, folder / side, sides[side]))
    return [Cost(*np.mean([list(vars(cost).values()) for cost in costs[side]], axis=0)) for side in sides]


def _measure(folder: Path) -> None:
    rows = []
    for system, seconds in _SECONDS.items():
        (cost,) = _costs(system, folder, {system: None})
        long = _simulate(system, _write_input(system, _LONGER * seconds, folder), folder / f"long_{system}")
        speeds = (f"{value:.1f}" for value in (seconds / cost.wall_s, cost.wall_s, cost.cpu_s))
        rows.append([f"`{system}`", seconds, *speeds, f"{cost.peak_mb:.0f}", f"{long.peak_mb:.0f}"])
    header = ["System", "Input, s", "× real time", "Wall s", "CPU s", "Peak MB"]
    publish(
        "validation/simulation.md", "speed", table([*header, f"Peak MB, {_LONGER} times the input"], rows)
    )


def _compare(folder: Path, revision: str) -> None:
    earlier = _check_out(revision, folder / "earlier")
    rows = []
    for system in _SECONDS:
        old, new = _costs(system, folder, {f"old_{system}": earlier, f"new_{system}": None})
        same = _signal(folder / f"old_{system}") == _signal(folder / f"new_{system}")
        gains = (f"{gain:.1f}" for gain in (old.wall_s / new.wall_s, old.cpu_s / new.cpu_s))
        rows.append([f"`{system}`", *gains, "yes" if same else "no"])
    print(table(["System", f"× as fast as {revision}", "The same by CPU time", "Same signal"], rows))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        if sys.argv[1:]:
            _compare(Path(folder), sys.argv[1])
        else:
            _measure(Path(folder))
